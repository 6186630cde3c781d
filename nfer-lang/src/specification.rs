//! A specification: its text parsed, checked and flattened.

use std::borrow::Cow;
use std::sync::Arc;

use nfer_base::interval::{Clock, Order};
use nfer_base::option::switch;
use nfer_base::source::Source;
use nfer_base::{Diagnostic, DiagnosticKind};

use crate::check::{Expectation, Expecting, Items, Pattern};
use crate::classify::{self, Classification};
use crate::options::{Options, Settings};
use crate::program::Program;
use crate::syntax::tree::File;
use crate::syntax::{Findings, Notes, ReadingLine, SourceHead, TestHead};
use crate::{check, lint, syntax};

/// A checked set of rules, with the semantics that they are read under.
///
/// ```
/// use nfer_base::{Bound, Source};
/// use nfer_lang::{Fragment, Options, Specification};
///
/// let source = Source::new("boot.nfer", "BOOT :- BOOT_S before BOOT_E");
/// let options = Options::new().bound(Bound::new(256).unwrap());
/// let classification = Specification::parse(&source, &options)?.classify();
/// assert_eq!(classification.fragment(), Fragment::CycleFreeFinite);
/// assert_eq!(classification.complexity(), "PSPACE-complete");
/// # Ok::<(), nfer_base::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Specification {
    program: Program,
    /// The syntax tree, kept only if the rules may have to be lowered again: for a trace's clock or
    /// order, or with expectations.
    tree: Option<Arc<File>>,
    settings: Settings,
    expecting: Expecting,
    target: Option<String>,
    expect: Option<bool>,
    items: Items,
    reading: Vec<ReadingLine>,
    warnings: Vec<Diagnostic>,
    remarks: Findings,
}

impl Specification {
    /// Parses and checks a specification, or gives its first error.
    pub fn parse(source: &Source, options: &Options) -> Result<Specification, Diagnostic> {
        let mut notes = Notes::default();
        let mut file = syntax::parse(source, options.compat, &mut notes)
            .map_err(|error| error.of_kind(DiagnosticKind::Syntax))?;
        let defaults = &file.directives;
        let settings = Settings {
            bound: options.bound.clone().or_else(|| defaults.bound.clone()),
            minimal: options.minimal.or(defaults.minimal).unwrap_or(options.compat),
            compat: options.compat,
            module: options.module.clone(),
        };
        let asks_for_lines =
            |line: &ReadingLine| line.option == "line-order" && switch(&line.value) == Some(true);
        let order =
            if defaults.reading.iter().any(asks_for_lines) { Order::Line } else { Order::Time };
        let expecting = Expecting::Nothing;
        let (program, items) = check::check(&file, &settings, expecting, None, order, &mut notes)
            .map_err(meaningless)?;
        classify::refuse_exclusion_on_cycles(&program).map_err(meaningless)?;
        let uses = program.time_uses();
        // In line order, lowering adds ranks to these rules.
        let depends_on_order = program.rules().iter().any(|rule| {
            rule.endpoints.is_some() || rule.origin.minimal_per.is_some() || rule.is_all()
        });
        let needs_tree = depends_on_order
            || !uses.durations.is_empty()
            || !uses.of_trace.is_empty()
            || file.modules.iter().any(|module| !module.checks.is_empty());
        Ok(Specification {
            settings,
            expecting,
            target: file.directives.target.take(),
            expect: file.directives.expect,
            items,
            reading: std::mem::take(&mut file.directives.reading),
            warnings: notes.warnings.finish(source),
            remarks: notes.remarks,
            tree: needs_tree.then(|| Arc::new(file)),
            program,
        })
    }

    /// The specification for a trace with this clock and order. Its rules are lowered again only if
    /// that could change them.
    fn lowered(&self, clock: Option<Clock>, order: Order) -> Result<Specification, Diagnostic> {
        let (own, tick) = (self.program.time_uses(), |clock: Clock| clock.tick);
        let has_its_ticks = own.durations.is_empty() || own.clock.map(tick) == clock.map(tick);
        let keeps_its_rules = has_its_ticks && own.of_trace.is_empty() && own.order == order;
        let program = match self.tree.as_deref().filter(|_| !keeps_its_rules) {
            Some(file) => {
                let notes = &mut Notes::default();
                let checked =
                    check::check(file, &self.settings, self.expecting, clock, order, notes);
                checked.map_err(meaningless)?.0
            }
            None => self.program.clone().with_clock(clock, order),
        };
        Ok(Specification { program, ..self.clone() })
    }

    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Whether some rule derives or reads this name.
    pub fn mentions(&self, name: &str) -> bool {
        self.program.names().find(name).is_some()
    }

    /// The name that a `//! target:` line gives.
    pub fn target(&self) -> Option<&str> {
        self.target.as_deref()
    }

    /// Whether the target is expected to be derived, if a `//! expect:` line says.
    pub fn expects_target(&self) -> Option<bool> {
        self.expect
    }

    /// The tightest fragment that holds the specification, and why.
    pub fn classify(&self) -> Classification {
        Classification::of(&self.program)
    }

    /// The findings of a closer look than [`warnings`](Self::warnings) takes: rules that can
    /// never fire, results that depend on the order of the rules, and places that the C tool
    /// reads differently. No warning is repeated here.
    pub fn lints(&self) -> Vec<Diagnostic> {
        let mut findings = self.remarks.clone();
        lint::lint(&self.program, &mut findings);
        findings.finish(self.program.source())
    }

    /// The rule graph in Graphviz's DOT language, with cycles and exclusive rules marked.
    pub fn dot(&self) -> String {
        classify::dot(&self.program)
    }
}

/// The specification with a hidden rule for each of the chosen expectations. It has only the
/// warnings that those rules add.
pub fn expecting(
    specification: &Specification,
    expecting: Expecting,
) -> Result<Specification, Diagnostic> {
    let Specification { program, tree: Some(file), settings, warnings, .. } = specification else {
        return Ok(Specification { warnings: Vec::new(), ..specification.clone() });
    };
    let (uses, mut notes) = (program.time_uses(), Notes::default());
    let (program, items) =
        check::check(file, settings, expecting, uses.clock, uses.order, &mut notes)
            .map_err(meaningless)?;
    let mut own = notes.warnings.finish(&file.source);
    own.retain(|warning| !warnings.contains(warning));
    Ok(Specification { program, items, expecting, warnings: own, ..specification.clone() })
}

/// The expectations that [`expecting`] has given rules.
pub fn expectations(specification: &Specification) -> &[Expectation] {
    &specification.items.expectations
}

/// The tests. [`Expecting::Test`] holds an index into them.
pub fn tests(specification: &Specification) -> &[TestHead] {
    &specification.items.tests
}

/// The tokens that the results depend on, for a digest of the rules. Changes to layout, comments,
/// expectations and tests do not affect them.
pub fn words(specification: &Specification) -> impl Iterator<Item = &str> {
    let source = specification.program.source();
    let modules = specification.tree.iter().flat_map(|file| &file.modules);
    let checks = Vec::from_iter(modules.flat_map(|module| &module.checks));
    let spans = syntax::token_spans(source).filter(move |word| {
        word.is_empty() || checks.iter().all(|check| !check.contains(&word.start))
    });
    spans.map(|span| &source.text()[span])
}

fn meaningless(error: Diagnostic) -> Diagnostic {
    error.of_kind(DiagnosticKind::Specification)
}

/// What the toolkit's other crates read of a [`Specification`]. It is a trait so that it stays out
/// of the stable API.
pub trait Lowered {
    /// The flat rules. Engines take those of [`timed_by`](Self::timed_by).
    fn program(&self) -> &Program;

    /// The specification with its durations in the ticks of a trace, and its deadlines held against
    /// that trace's end. Whatever evaluates rules on a trace starts with this.
    fn timed_by(&self, clock: Clock) -> Result<Cow<'_, Specification>, Diagnostic>;

    /// The specification for traces in this order, whatever its `//!` lines say.
    fn in_order(&self, order: Order) -> Result<Specification, Diagnostic>;

    /// The semantics that the text was read under.
    fn settings(&self) -> &Settings;

    /// The patterns, which make the trace a raw log.
    fn patterns(&self) -> &[Pattern];

    /// The `source` blocks. [`Pattern::source`] is an index into them.
    fn sources(&self) -> &[SourceHead];

    /// The `//!` lines that say how the trace is read.
    fn reading(&self) -> &[ReadingLine];
}

impl Lowered for Specification {
    fn program(&self) -> &Program {
        &self.program
    }

    fn timed_by(&self, clock: Clock) -> Result<Cow<'_, Specification>, Diagnostic> {
        if self.program.is_timed_by(clock) {
            return Ok(Cow::Borrowed(self));
        }
        self.lowered(Some(clock), clock.order).map(Cow::Owned)
    }

    fn in_order(&self, order: Order) -> Result<Specification, Diagnostic> {
        self.lowered(self.program.time_uses().clock, order)
    }

    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn patterns(&self) -> &[Pattern] {
        &self.items.patterns
    }

    fn sources(&self) -> &[SourceHead] {
        &self.items.sources
    }

    fn reading(&self) -> &[ReadingLine] {
        &self.reading
    }
}
