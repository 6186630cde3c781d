//! Errors and warnings that point at their cause.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::option::{OptionMention, respell};

/// How much of a long line is shown on each side of the start of the fault, in bytes.
const CONTEXT: usize = 300;

/// An error or a warning about some input: what is wrong, where, and how to mend it.
///
/// `Display` gives the whole message with its snippet, without colour.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Parts>);

/// What a [`Diagnostic`] is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DiagnosticKind {
    /// A file cannot be opened, read or written.
    Io,
    /// A file is not text in a known encoding.
    Encoding,
    /// A specification does not follow the grammar.
    Syntax,
    /// A specification parses, but has no meaning or probably not the one intended.
    Specification,
    /// A trace is malformed or ambiguous.
    Trace,
    /// The rules and the trace do not fit each other.
    Mismatch,
    /// A name that was asked for is neither derived nor in the trace.
    UnknownName,
    /// A specification lies outside the fragment that was asked for.
    OutsideFragment,
    /// The engine that was asked for cannot take the instance.
    Declined,
    /// A deadline lies beyond the end of the trace.
    Pending,
    /// A row of a stream is further out of order than the lateness allows.
    Late,
    /// A stored witness or certificate is malformed.
    Evidence,
    /// A machine or formula for a reduction is malformed.
    Problem,
    /// An option has a bad value, or options contradict one another.
    #[default]
    Usage,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Parts {
    kind: Option<DiagnosticKind>,
    is_warning: bool,
    message: String,
    file: Option<String>,
    line: Option<usize>,
    excerpt: Option<Excerpt>,
    help: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    text: String,
    marked: Range<usize>,
    column: usize,
    starts_line: bool,
}

impl Diagnostic {
    /// An error with no place yet.
    pub fn error(message: impl Into<String>) -> Diagnostic {
        Diagnostic(Box::new(Parts { message: message.into(), ..Parts::default() }))
    }

    /// A warning with no place yet.
    pub fn warning(message: impl Into<String>) -> Diagnostic {
        let mut warning = Diagnostic::error(message);
        warning.0.is_warning = true;
        warning
    }

    /// The error for a file that cannot be opened or is not text.
    pub fn unreadable(file: &str, cause: &std::io::Error) -> Diagnostic {
        Diagnostic::error(format!("cannot read {file}: {cause}")).of_kind(DiagnosticKind::Io)
    }

    /// Sets the kind, unless one is set already. So a caller can give a general kind to every error
    /// that it passes on, and the more specific ones stay.
    #[must_use]
    pub fn of_kind(mut self, kind: DiagnosticKind) -> Diagnostic {
        self.0.kind.get_or_insert(kind);
        self
    }

    /// Names the file.
    #[must_use]
    pub fn in_file(mut self, file: impl Into<String>) -> Diagnostic {
        self.0.file = Some(file.into());
        self
    }

    /// Names the line, counted from 1.
    #[must_use]
    pub fn on_line(mut self, line: usize) -> Diagnostic {
        self.0.line = Some(line);
        self
    }

    /// Shows the text of the line, with a range of its bytes marked.
    #[must_use]
    pub fn showing(mut self, line: &str, marked: Range<usize>) -> Diagnostic {
        let start = line.floor_char_boundary(marked.start);
        let from = line.floor_char_boundary(start.saturating_sub(CONTEXT));
        let to = line.ceil_char_boundary(start + CONTEXT);
        let end = line.ceil_char_boundary(marked.end).clamp(start, to);
        self.0.excerpt = Some(Excerpt {
            text: line[from..to].to_owned(),
            marked: start - from..end - from,
            column: line[..start].chars().count() + 1,
            starts_line: from == 0,
        });
        self
    }

    /// Adds advice on how to mend the input.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Diagnostic {
        self.0.help.push(help.into());
        self
    }

    /// The same diagnostic with each option that it names spelt by `spell`, say as a flag.
    #[must_use]
    pub fn respelt(mut self, mut spell: impl FnMut(OptionMention) -> String) -> Diagnostic {
        for text in self.0.help.iter_mut().chain([&mut self.0.message]) {
            *text = respell(text, &mut spell);
        }
        self
    }

    /// What the diagnostic is about.
    pub fn kind(&self) -> DiagnosticKind {
        self.0.kind.unwrap_or_default()
    }

    /// Whether the input is accepted all the same.
    pub fn is_warning(&self) -> bool {
        self.0.is_warning
    }

    /// What is wrong, in one sentence.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file, if the fault lies in one.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The column, counted in characters from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.column)
    }

    /// The advice on how to mend the input.
    pub fn help(&self) -> &[String] {
        &self.0.help
    }

    /// The whole message with ANSI colours.
    pub fn styled(&self) -> String {
        self.render(&Renderer::styled())
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = if self.0.is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(self.message()));
        let origin = self.file().map(|file| match (self.line(), self.column()) {
            (Some(line), Some(column)) => Origin::path(file).line(line).char_column(column),
            (Some(line), None) => Origin::path(file).line(line),
            (None, _) => Origin::path(file),
        });
        if let (Some(excerpt), Some(line)) = (&self.0.excerpt, self.line()) {
            let snippet = Snippet::source(&excerpt.text)
                .line_start(line)
                .annotation(AnnotationKind::Primary.span(excerpt.marked.clone()));
            // A snippet counts columns from its own start, which is wrong for a cut line.
            group = match excerpt.starts_line {
                true => group.element(snippet.path(self.file())),
                false => group.elements(origin).element(snippet),
            };
        } else {
            group = group.elements(origin);
        }
        let help = self.help().iter().map(|help| Level::HELP.message(help));
        let text = renderer.render(&[group.elements(help)]);
        // The renderer indents by the width of the snippet's line numbers. Without a snippet the
        // `-->` before the file's name would touch the left edge, so it is indented here.
        match (self.file(), self.0.excerpt.as_ref().and(self.line())) {
            (Some(_), None) => text.replace('\n', "\n "),
            _ => text,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(&Renderer::plain()))
    }
}

impl std::error::Error for Diagnostic {}

/// An object with `message`, `file`, `line`, `column` and `help`.
impl Serialize for Diagnostic {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_struct("Diagnostic", 5)?;
        object.serialize_field("message", self.message())?;
        object.serialize_field("file", &self.file())?;
        object.serialize_field("line", &self.line())?;
        object.serialize_field("column", &self.column())?;
        object.serialize_field("help", self.help())?;
        object.end()
    }
}
