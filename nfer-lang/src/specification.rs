//! A specification: its text parsed, checked and flattened.

use crate::classify::{self, Classification};
use crate::options::{Options, Settings};
use crate::program::Program;
use crate::syntax::{Findings, Notes};
use crate::{check, lint, syntax};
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
    warnings: Vec<Diagnostic>,
    remarks: Findings,
}

impl Specification {
    /// Parses and checks a specification, or gives its first error.
    pub fn parse(source: &Source, options: &Options) -> Result<Specification, Diagnostic> {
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
        let program = check::check(source, &file, &settings, &mut notes).map_err(meaningless)?;
        classify::refuse_exclusion_on_cycles(&program).map_err(meaningless)?;
        Ok(Specification {
            program,
            settings,
            target: file.directives.target,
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

    /// The flat rules.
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
