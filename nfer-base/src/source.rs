//! Text files as the parsers see them: decoded, and able to point a message at a range of bytes.
//!
//! A specification and the files that it includes are [joined] into one source, so that a single
//! offset identifies both a file and a position in it. Their texts can be taken out as [`files`]
//! and [restored] later, to parse the specification again without the disk.

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, DiagnosticKind};
use crate::text::{Decoded, Encoding, Purpose, Utf8Stream, decode, utf8_stream, with_line_feeds};
use crate::wording::list;

/// The most text that is held whole, so that an endless stream ends in an error.
const MAX_BYTES: usize = 1 << 30;

/// A range of bytes in a [`Source`]'s text.
pub type Span = Range<usize>;

/// A decoded text with the name that messages call it by. Cloning one is cheap.
#[derive(Clone, Debug)]
pub struct Source(Arc<Contents>);

#[derive(Clone, Debug)]
struct Contents {
    name: String,
    text: String,
    line_starts: Vec<usize>,
    warning: Option<Diagnostic>,
    /// The file that the text was read from, and the encoding that was asked for.
    file: Option<(PathBuf, Option<Encoding>)>,
    /// The offset and the name of each further file whose text was [appended](joined).
    appended: Vec<(usize, String)>,
    /// The names and texts that stand in for the files which it includes, if it was [restored].
    copies: Option<Arc<[(String, String)]>>,
}

impl Source {
    /// A source from text in memory. A byte-order mark is dropped, and lines end in `\n`.
    pub fn new(name: impl Into<String>, text: &str) -> Source {
        Source::with_warning(name.into(), text, None)
    }

    fn with_warning(name: String, text: &str, warning: Option<Diagnostic>) -> Source {
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        let text = with_line_feeds(text);
        let after_newlines = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        Source(Arc::new(Contents {
            name,
            text,
            line_starts,
            warning,
            file: None,
            appended: Vec::new(),
            copies: None,
        }))
    }

    /// A source from the bytes of a file, gzipped or not, in UTF-8 or UTF-16.
    ///
    /// Other text is read as Windows-1252, with a [warning](Source::warnings), if it looks Western
    /// European, and is refused otherwise.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Source, Diagnostic> {
        Source::from_reader(name, bytes, None)
    }

    /// Reads a file, and decodes it as [`Source::decode`] does.
    ///
    /// Rules that are read in this way can `include` other files, which rules given as text cannot.
    pub fn read(path: impl AsRef<Path>) -> Result<Source, Diagnostic> {
        read(path.as_ref(), None)
    }

    /// Reads a stream, which is in `encoding` unless it is evidently Unicode.
    pub fn from_reader(
        name: impl Into<String>,
        reader: impl Read + Send,
        encoding: Option<Encoding>,
    ) -> Result<Source, Diagnostic> {
        let name = name.into();
        let unreadable = |error: std::io::Error| match error.kind() {
            std::io::ErrorKind::InvalidData => {
                Diagnostic::error(format!("cannot read {name}: {error}"))
                    .of_kind(DiagnosticKind::Encoding)
            }
            _ => Diagnostic::unreadable(&name, &error),
        };
        let Utf8Stream { bytes: mut stream, encoding: known, .. } =
            utf8_stream(&name, reader, encoding, Purpose::Source, false)?;
        let mut bytes = Vec::new();
        // A zero byte is refused below, so there is no need to read on after one.
        let mut checked = 0;
        while (&mut stream).take(1 << 20).read_to_end(&mut bytes).map_err(unreadable)? > 0
            && !bytes[checked..].contains(&0)
        {
            checked = bytes.len();
            if checked > MAX_BYTES {
                let message =
                    format!("the file is larger than the limit of {} MiB", MAX_BYTES >> 20);
                return Err(Diagnostic::error(message).in_file(name).of_kind(DiagnosticKind::Io));
            }
        }
        let locate = |error: Diagnostic| error.in_file(&name).of_kind(DiagnosticKind::Encoding);
        let Decoded { text, guess } = decode(&bytes, known.is_some()).map_err(locate)?;
        let warning = guess.map(locate);
        Ok(Source::with_warning(name, &text, warning))
    }

    /// What had to be assumed to decode the file.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.0.warning.as_slice()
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
        let lines_through = |offset| self.0.line_starts.partition_point(|&start| start <= offset);
        lines_through(offset) + 1 - lines_through(file_at(self, offset).0)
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
        let line = self.0.line_starts.partition_point(|&start| start <= span.start);
        let start = self.0.line_starts[line - 1];
        let end = self.0.line_starts.get(line).map_or(self.text().len(), |next| next - 1);
        let within = span.start - start..span.end.max(span.start) - start;
        let placed =
            diagnostic.in_file(file_at(self, span.start).1).on_line(self.line_of(span.start));
        placed.showing(&self.text()[start..end], within)
    }
}

fn read(path: &Path, encoding: Option<Encoding>) -> Result<Source, Diagnostic> {
    let name = path.display().to_string();
    let file = std::fs::File::open(path).map_err(|error| Diagnostic::unreadable(&name, &error))?;
    Ok(of_file(Source::from_reader(name, file, encoding)?, path, encoding))
}

/// The source as the contents of a file, so that it can include the files beside that one.
pub fn of_file(mut source: Source, path: &Path, encoding: Option<Encoding>) -> Source {
    Arc::make_mut(&mut source.0).file = Some((path.to_owned(), encoding));
    source
}

/// A path that identifies the source's file, so that two spellings of one path compare equal.
pub fn identity(source: &Source) -> Option<PathBuf> {
    let (path, _) = source.0.file.as_ref()?;
    if source.0.copies.is_some() { Some(path.clone()) } else { path.canonicalize().ok() }
}

/// Reads a file by a path that is relative to a source's folder. It gives `None` if the source did
/// not come from a file.
pub fn read_beside(source: &Source, relative: &str) -> Option<Result<Source, Diagnostic>> {
    let (path, encoding) = source.0.file.as_ref()?;
    let path = path.with_file_name("").join(relative);
    Some(match &source.0.copies {
        Some(copies) => Ok(copy(&path.display().to_string(), copies)),
        None => read(&path, *encoding),
    })
}

/// The name and the text of each file in a [joined] source.
pub fn files(source: &Source) -> Vec<(String, String)> {
    let Contents { name, text, appended, .. } = &*source.0;
    let starts = [(0, name)].into_iter().chain(appended.iter().map(|(start, name)| (*start, name)));
    let ends = appended.iter().map(|(start, _)| start - 1).chain([text.len()]);
    starts
        .zip(ends)
        .map(|((start, name), end)| (name.clone(), text[start..end].to_owned()))
        .collect()
}

/// Rebuilds a source from its [`files`]. The result holds the first, and takes the files that it
/// includes from the others instead of from the disk.
pub fn restored(files: Vec<(String, String)>) -> Source {
    let name = files.first().map(|(name, _)| name.clone()).unwrap_or_default();
    copy(&name, &files.into())
}

/// The stored copy of a file. If there is none, the file was first included under another path. It
/// must not be included twice, so it reads as empty.
fn copy(name: &str, copies: &Arc<[(String, String)]>) -> Source {
    let text = copies.iter().find(|(own, _)| own == name).map_or("", |(_, text)| text);
    let mut source = of_file(Source::new(name, text), Path::new(name), None);
    Arc::make_mut(&mut source.0).copies = Some(copies.clone());
    source
}

/// Concatenates sources, each starting on a new line. A message about the result still names the
/// right file and line.
pub fn joined(first: &Source, others: &[Source]) -> Source {
    let mut all = Contents::clone(&first.0);
    for Source(other) in others {
        let offset = all.text.len() + 1;
        all.text.extend(["\n", &other.text]);
        all.line_starts.extend(other.line_starts.iter().map(|start| offset + start));
        all.appended.push((offset, other.name.clone()));
    }
    Source(Arc::new(all))
}

/// Where the text of the file that holds an offset starts, and that file's name.
pub fn file_at(source: &Source, offset: usize) -> (usize, &str) {
    let earlier = source.0.appended.partition_point(|(start, _)| *start <= offset);
    source.0.appended[..earlier].last().map_or((0, source.name()), |(start, name)| (*start, name))
}

/// A line as messages cite it: `line 3`, or in an appended file, `line 3 of common.nfer`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CitedLine {
    file: Option<Box<str>>,
    /// Its number within its own file, from 1.
    pub number: usize,
}

impl CitedLine {
    /// The line that holds a byte offset.
    pub fn at(source: &Source, offset: usize) -> CitedLine {
        let (start, name) = file_at(source, offset);
        CitedLine { file: (start > 0).then(|| name.into()), number: source.line_of(offset) }
    }

    /// `lines 1 and 3`, or each line in full if there is only one or if files must be told apart.
    pub fn list(lines: &[CitedLine]) -> String {
        match lines.len() > 1 && lines.iter().all(|line| line.file.is_none()) {
            true => format!("lines {}", list(lines.iter().map(|line| line.number.to_string()))),
            false => list(lines.iter().map(CitedLine::to_string)),
        }
    }
}

impl fmt::Display for CitedLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}", self.number)?;
        self.file.iter().try_for_each(|file| write!(f, " of {}", file.escape_debug()))
    }
}
