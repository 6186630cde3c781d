//! What the readers share: comments, and pointing at a piece of the text.

use nfer_core::{Diagnostic, DiagnosticKind, Source};

/// Finds, and points at, a slice of the source's own text.
pub(crate) trait PointAt {
    fn offset_of(&self, piece: &str) -> usize;
    fn line_at(&self, piece: &str) -> usize;
    fn error_at(&self, piece: &str, message: impl Into<String>) -> Diagnostic;
    fn warning_at(&self, piece: &str, message: impl Into<String>) -> Diagnostic;
}

impl PointAt for Source {
    fn offset_of(&self, piece: &str) -> usize {
        piece.as_ptr().addr() - self.text().as_ptr().addr()
    }

    fn line_at(&self, piece: &str) -> usize {
        self.line_of(self.offset_of(piece))
    }

    fn error_at(&self, piece: &str, message: impl Into<String>) -> Diagnostic {
        let start = self.offset_of(piece);
        in_problem(self.error(start..start + piece.len(), message))
    }

    fn warning_at(&self, piece: &str, message: impl Into<String>) -> Diagnostic {
        let start = self.offset_of(piece);
        in_problem(self.warning(start..start + piece.len(), message))
    }
}

/// Marks a diagnostic as one about a machine, a formula or a net.
pub(crate) fn in_problem(diagnostic: Diagnostic) -> Diagnostic {
    diagnostic.of_kind(DiagnosticKind::Problem)
}

/// The empty slice just after `piece`, where something is missing.
pub(crate) fn end_of(piece: &str) -> &str {
    &piece[piece.len()..]
}

/// The run of letters, digits and `_` that starts the text, or else its first character.
pub(crate) fn first_word(text: &str) -> Option<&str> {
    let first = text.chars().next()?;
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
    Some(&text[..end.max(first.len_utf8())])
}

/// The line without its comment, which `#` or `//` starts.
pub(crate) fn uncommented(line: &str) -> &str {
    let start = [line.find('#'), line.find("//")].into_iter().flatten().min();
    &line[..start.unwrap_or(line.len())]
}
