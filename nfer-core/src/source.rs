//! Text files as the parsers see them.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::Diagnostic;

/// A range of bytes in a [`Source`]'s text.
pub type Span = Range<usize>;

/// A decoded text with the name that messages call it by. Cloning one is cheap.
#[derive(Clone, Debug)]
pub struct Source(Arc<Contents>);

#[derive(Debug)]
struct Contents {
    name: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Source {
    /// A source from text in memory. A byte-order mark is dropped, and lines end in `\n`.
    pub fn new(name: impl Into<String>, text: &str) -> Source {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let after_newlines = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        Source(Arc::new(Contents { name: name.into(), text, line_starts }))
    }

    /// A source from the bytes of a file.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Source, Diagnostic> {
        let name = name.into();
        match std::str::from_utf8(bytes) {
            Ok(text) => Ok(Source::new(name, text)),
            Err(error) => Err(Diagnostic::error(error.to_string()).in_file(name)),
        }
    }

    /// Reads and decodes a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Source, Diagnostic> {
        let name = path.as_ref().display().to_string();
        match std::fs::read(path) {
            Ok(bytes) => Source::decode(name, &bytes),
            Err(error) => Err(Diagnostic::error(format!("cannot read {name}: {error}"))),
        }
    }

    /// The name that messages use.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The text.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The number, from 1, of the line that holds a byte offset.
    pub fn line_of(&self, offset: usize) -> usize {
        self.0.line_starts.partition_point(|&start| start <= offset)
    }

    /// An error that points at a range of bytes of the text.
    pub fn error(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        self.locate(Diagnostic::error(message), span)
    }

    /// A warning that points at a range of bytes of the text.
    pub fn warning(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        self.locate(Diagnostic::warning(message), span)
    }

    fn locate(&self, diagnostic: Diagnostic, span: Span) -> Diagnostic {
        let line = self.line_of(span.start);
        let start = self.0.line_starts[line - 1];
        let end = self.0.line_starts.get(line).map_or(self.text().len(), |next| next - 1);
        let within = span.start - start..span.end.max(span.start) - start;
        diagnostic.in_file(self.name()).on_line(line).showing(&self.text()[start..end], within)
    }
}
