//! Errors that point into the text being read, and the error that callers see.

use nfer_base::Diagnostic;
use nfer_base::budget::Exhausted;

/// Why a trace could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TraceError {
    /// The file is unreadable, malformed or ambiguous.
    #[error(transparent)]
    Invalid(#[from] Diagnostic),
    /// The budget was spent before the end of the file.
    #[error(transparent)]
    Exhausted(#[from] Exhausted),
}

/// An error about a slice of the text being read.
#[derive(Debug)]
pub(super) struct Fault<'t> {
    at: &'t str,
    pub(super) error: Diagnostic,
}

impl<'t> Fault<'t> {
    pub(super) fn new(
        at: &'t str,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Fault<'t> {
        Fault { at, error: Diagnostic::error(message).with_help(help) }
    }

    /// The same error about the same part of another text.
    pub(super) fn moved<'u>(self, to: impl Fn(&str) -> &'u str) -> Fault<'u> {
        Fault { at: to(self.at), error: self.error }
    }

    /// Whether the error is about just this slice.
    pub(super) fn is_about(&self, slice: &str) -> bool {
        std::ptr::eq(self.at, slice)
    }

    /// Adds more advice.
    pub(super) fn with_help(self, help: &str) -> Fault<'t> {
        Fault { error: self.error.with_help(help), ..self }
    }

    /// The error with its snippet and its line in `text`, which the slice is part of.
    pub(super) fn within(self, text: &str) -> Diagnostic {
        let start = offset_in(text, self.at);
        let from = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line = text[from..].split('\n').next().unwrap_or_default();
        let marked = start - from..line.len().min(start - from + self.at.len());
        self.error
            .on_line(memchr::memchr_iter(b'\n', &text.as_bytes()[..from]).count() + 1)
            .showing(line, marked)
    }
}

/// Where a slice of `text` starts.
pub(super) fn offset_in(text: &str, slice: &str) -> usize {
    slice.as_ptr().addr() - text.as_ptr().addr()
}

/// Turns an error into a [`Fault`] about a slice of the text.
pub(super) trait At<T> {
    fn at(self, slice: &str) -> Result<T, Fault<'_>>;
}

impl<T> At<T> for Result<T, Diagnostic> {
    #[inline]
    fn at(self, at: &str) -> Result<T, Fault<'_>> {
        self.map_err(|error| Fault { at, error })
    }
}
