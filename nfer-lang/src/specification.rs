//! A specification: its text parsed, checked and flattened.

use std::borrow::Cow;

use crate::check::Pattern;
use crate::classify::{self, Classification};
use crate::options::{Options, Settings};
use crate::program::Program;
use crate::syntax::{Findings, Notes, ReadingLine};
use crate::{check, lint, syntax};
use nfer_base::interval::Clock;
use nfer_base::source::Source;
use nfer_base::{Diagnostic, DiagnosticKind};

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
    settings: Settings,
    target: Option<String>,
    expect: Option<bool>,
    patterns: Vec<Pattern>,
    reading: Vec<ReadingLine>,
    warnings: Vec<Diagnostic>,
    remarks: Findings,
}

impl Specification {
    /// Parses and checks a specification, or gives its first error.
    pub fn parse(source: &Source, options: &Options) -> Result<Specification, Diagnostic> {
        Specification::read(source, options, None)
    }

    /// The specification with its durations in the ticks of a trace, and its deadlines held against
    /// that trace's end. Whatever evaluates rules on a trace starts with this.
    #[doc(hidden)]
    pub fn timed_by(&self, clock: Clock) -> Result<Cow<'_, Specification>, Diagnostic> {
        if self.program.is_timed_by(clock) {
            return Ok(Cow::Borrowed(self));
        }
        Specification::read(self.program.source(), &self.settings.to_options(), Some(clock))
            .map(Cow::Owned)
    }

    fn read(
        source: &Source,
        options: &Options,
        clock: Option<Clock>,
    ) -> Result<Specification, Diagnostic> {
        let mut notes = Notes::default();
        let file = syntax::parse(source, options.compat, &mut notes)
            .map_err(|error| error.of_kind(DiagnosticKind::Syntax))?;
        let defaults = &file.directives;
        let settings = Settings {
            bound: options.bound.clone().or_else(|| defaults.bound.clone()),
            minimal: options.minimal.or(defaults.minimal).unwrap_or(options.compat),
            compat: options.compat,
            module: options.module.clone(),
        };
        let meaningless = |error: Diagnostic| error.of_kind(DiagnosticKind::Specification);
        let (program, patterns) =
            check::check(source, &file, &settings, clock, &mut notes).map_err(meaningless)?;
        classify::refuse_exclusion_on_cycles(&program).map_err(meaningless)?;
        Ok(Specification {
            program,
            settings,
            target: file.directives.target,
            expect: file.directives.expect,
            patterns,
            reading: file.directives.reading,
            warnings: notes.warnings.finish(source),
            remarks: notes.remarks,
        })
    }

    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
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
        &self.patterns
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
