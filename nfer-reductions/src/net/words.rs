//! Splits the file of a net into words, and says what was expected in place of a wrong one.

use nfer_base::text::is_padding;
use nfer_base::wording::cited;
use nfer_core::{Diagnostic, Source};

use crate::text::{PointAt, end_of, first_word};

/// A cursor over the words of a file. A sign is a word too, and line ends are white space.
pub(super) struct Words<'a> {
    source: &'a Source,
    /// The word that was taken last.
    pub(super) latest: &'a str,
    /// The word to come, which is empty at the end of the file.
    pub(super) next: &'a str,
    /// The advice that goes with an error in the present section.
    pub(super) help: &'static str,
}

impl<'a> Words<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        let start = &source.text()[..0];
        let mut words = Words { source, latest: start, next: start, help: "" };
        words.take();
        words
    }

    pub(super) fn take(&mut self) -> &'a str {
        self.latest = self.next;
        let after = self.source.offset_of(end_of(self.latest));
        let mut rest = self.source.text()[after..].trim_start_matches(is_padding);
        while rest.starts_with('#') {
            rest = rest.trim_start_matches(|c| c != '\n').trim_start_matches(is_padding);
        }
        self.next = match first_word(rest) {
            // What is missing at the end belongs after the last word, not after the last comment.
            None => end_of(self.latest),
            _ if ["->", ">=", "<="].iter().any(|sign| rest.starts_with(sign)) => &rest[..2],
            Some(word) => word,
        };
        self.latest
    }

    /// Takes the next word if it is this one.
    pub(super) fn accept(&mut self, word: &str) -> bool {
        self.next == word && self.take() == word
    }

    pub(super) fn expect(&mut self, word: &str) -> Result<(), Diagnostic> {
        if self.accept(word) { Ok(()) } else { Err(self.expected(&cited(word))) }
    }

    /// The error for a next word that is not `what`.
    pub(super) fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.next {
            "" => "the end of the file".to_owned(),
            word => cited(word),
        };
        self.error_at(self.next, format!("expected {what}, found {found}"))
    }

    pub(super) fn error_at(&self, word: &str, message: impl Into<String>) -> Diagnostic {
        self.source.error_at(word, message).with_help(self.help)
    }
}
