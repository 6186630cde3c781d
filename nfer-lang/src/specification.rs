//! A specification: its text parsed, checked and flattened.

use std::borrow::Cow;
use std::sync::Arc;

use nfer_base::interval::{Clock, Order};
use nfer_base::source::Source;
use nfer_base::{Diagnostic, DiagnosticKind};

use crate::check::{Inputs, Pattern};
use crate::classify::{self, Classification};
use crate::options::{Options, Settings};
use crate::program::{Program, Rule};
use crate::syntax::tree::File;
use crate::syntax::{Findings, Notes, ReadingLine, SourceHead};
use crate::{check, lint, syntax};
use nfer_base::option::switch;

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
    /// The syntax tree, if the flat rules depend on the length of a tick or on the order.
    tree: Option<Arc<File>>,
    settings: Settings,
    target: Option<String>,
    expect: Option<bool>,
    inputs: Inputs,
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
        let (program, inputs) = check::check(source, &file, &settings, (None, order), &mut notes)
            .map_err(meaningless)?;
        classify::refuse_exclusion_on_cycles(&program).map_err(meaningless)?;
        let keeps_places =
            |rule: &Rule| rule.endpoints.is_some() || rule.origin.minimal_per.is_some();
        let needs_tree =
            !program.time_uses().durations.is_empty() || program.rules().iter().any(keeps_places);
        Ok(Specification {
            settings,
            target: file.directives.target.take(),
            expect: file.directives.expect,
            inputs,
            reading: std::mem::take(&mut file.directives.reading),
            warnings: notes.warnings.finish(source),
            remarks: notes.remarks,
            tree: needs_tree.then(|| Arc::new(file)),
            program,
        })
    }

    /// The specification with its durations in the ticks of a trace, and its deadlines held against
    /// that trace's end. Whatever evaluates rules on a trace starts with this.
    #[doc(hidden)]
    pub fn timed_by(&self, clock: Clock) -> Result<Cow<'_, Specification>, Diagnostic> {
        if self.program.is_timed_by(clock) {
            return Ok(Cow::Borrowed(self));
        }
        self.lowered(Some(clock), clock.order).map(Cow::Owned)
    }

    /// The specification for traces in this order, whatever its `//!` lines say.
    #[doc(hidden)]
    pub fn in_order(&self, order: Order) -> Result<Specification, Diagnostic> {
        self.lowered(self.program.time_uses().clock, order)
    }

    fn lowered(&self, clock: Option<Clock>, order: Order) -> Result<Specification, Diagnostic> {
        let (own, tick) = (self.program.time_uses(), |clock: Clock| clock.tick);
        let has_its_ticks = own.durations.is_empty() || own.clock.map(tick) == clock.map(tick);
        let program = match self.tree.as_deref().filter(|_| !has_its_ticks || own.order != order) {
            Some(file) => {
                let (source, notes) = (self.program.source(), &mut Notes::default());
                check::check(source, file, &self.settings, (clock, order), notes)
                    .map_err(meaningless)?
                    .0
            }
            None => self.program.clone().on(clock, order),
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

    /// The patterns, which make the trace a raw log.
    #[doc(hidden)]
    pub fn patterns(&self) -> &[Pattern] {
        &self.inputs.patterns
    }

    /// The `source` blocks, by the numbers that their patterns have for them.
    #[doc(hidden)]
    pub fn sources(&self) -> &[SourceHead] {
        &self.inputs.sources
    }

    /// The `//!` lines that say how the trace is read.
    #[doc(hidden)]
    pub fn reading(&self) -> &[ReadingLine] {
        &self.reading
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

    /// The flat rules. Engines take those of [`timed_by`](Self::timed_by).
    #[doc(hidden)]
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The semantics that the text was read under.
    #[doc(hidden)]
    pub fn settings(&self) -> &Settings {
        &self.settings
    }
}

fn meaningless(error: Diagnostic) -> Diagnostic {
    error.of_kind(DiagnosticKind::Specification)
}
