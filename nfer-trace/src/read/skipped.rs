//! The malformed lines that were left out on request.

use nfer_base::Diagnostic;
use nfer_base::wording::counted;

/// How many of them a warning shows.
const SHOWN: usize = 3;

/// The number of skipped lines, and the line and the message of the first few errors.
#[derive(Clone, Debug, Default)]
pub(super) struct Skipped {
    pub(super) count: usize,
    first: Vec<(usize, String)>,
}

impl Skipped {
    pub(super) fn add(&mut self, line: usize, error: &Diagnostic) {
        self.count += 1;
        self.first.extend((self.first.len() < SHOWN).then(|| (line, error.message().to_owned())));
    }

    /// Adds those of a later part of the file, which has this many lines before it.
    pub(super) fn absorb(&mut self, later: Skipped, lines_before: usize) {
        self.count += later.count;
        self.first
            .extend(later.first.into_iter().map(|(line, cause)| (lines_before + line, cause)));
        self.first.truncate(SHOWN);
    }

    /// Whether a stream should warn again, if its last warning counted `earlier` lines. It warns
    /// for the first few, and then at each power of ten.
    pub(super) fn is_news_after(&self, earlier: usize) -> bool {
        self.count > earlier && (earlier < SHOWN || self.count.ilog10() > earlier.ilog10())
    }

    pub(super) fn warning(&self) -> Option<Diagnostic> {
        let verb = if self.count == 1 { "was" } else { "were" };
        let warning = Diagnostic::warning(format!(
            "{} {verb} left out",
            counted(self.count, "malformed line")
        ));
        let causes = self.first.iter().map(|(line, cause)| format!("on line {line}, {cause}"));
        Some(causes.fold(warning.on_line(self.first.first()?.0), Diagnostic::with_help))
    }
}
