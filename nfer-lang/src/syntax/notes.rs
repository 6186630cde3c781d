//! What is found wrong with a specification that is accepted all the same.

use nfer_base::source::Source;
use nfer_base::{Diagnostic, DiagnosticKind};

/// How many findings are kept. Nobody reads more, and locating each costs a scan of its line.
const SHOWN: usize = 100;

/// Warnings, of which only the first are built and the rest counted.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    kept: Vec<Diagnostic>,
    omitted: usize,
}

impl Findings {
    pub fn add(&mut self, finding: impl FnOnce() -> Diagnostic) {
        if self.kept.len() < SHOWN {
            self.kept.push(finding());
        } else {
            self.omitted += 1;
        }
    }

    /// The findings in source order, and then the count of those left out.
    pub fn finish(mut self, source: &Source) -> Vec<Diagnostic> {
        let included = |finding: &Diagnostic| {
            finding.file().filter(|&file| file != source.name()).map(str::to_owned)
        };
        self.kept.sort_by_key(|finding| (included(finding), finding.line(), finding.column()));
        if self.omitted > 0 {
            let message = format!("further warnings are not shown: {}", self.omitted);
            self.kept.push(Diagnostic::warning(message).in_file(source.name()));
        }
        self.kept
            .into_iter()
            .map(|finding| finding.of_kind(DiagnosticKind::Specification))
            .collect()
    }
}

/// What parsing and checking have to say.
#[derive(Debug, Default)]
pub struct Notes {
    /// Shown whenever the specification is read.
    pub warnings: Findings,
    /// Shown only among the lints.
    pub remarks: Findings,
}

impl Notes {
    /// The list for findings about text that the C tool reads differently. They are warnings, but
    /// only lints for a user who has asked for the C tool's reading.
    pub fn dialect(&mut self, compat: bool) -> &mut Findings {
        if compat { &mut self.remarks } else { &mut self.warnings }
    }
}
