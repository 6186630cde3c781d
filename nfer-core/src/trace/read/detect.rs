//! Finds a trace's format from its first lines.

use super::cells::{Delimiter, TableCell};
use super::columns::likeness;
use super::fault::offset_in;
use super::json::Json;
use super::options::{InputFormat, TraceOptions};
use super::pieces::{Input, Tuning};
use super::pipe::{Pipe, is_comment, looks_like_event, whole_lines};
use super::rows::{Batch, Format};
use super::table::Table;
use crate::diagnostic::Diagnostic;
use crate::text::quote::starts_like_json;
use crate::text::scalar::Kind;
use crate::text::{count_lines, counted, decode, is_padding, unpadded};

/// The header is among this many lines that are neither blank nor comments.
const LINES_SEARCHED: usize = 30;
/// The search ends after this many bytes, unless most of them are one line.
const BYTES_SEARCHED: usize = 1 << 20;
const DELIMITERS: [Delimiter; 4] =
    [Delimiter(b','), Delimiter(b'\t'), Delimiter(b';'), Delimiter(b'|')];

/// The reader for a file. What comes before the first record is taken from the input, and is
/// accounted for in the batch.
pub(super) fn detect<'a>(
    input: &mut Input,
    options: &'a TraceOptions,
    tuning: Tuning,
) -> Result<(Box<dyn Format + 'a>, Batch), Diagnostic> {
    let mut length = 4 << 10;
    loop {
        let mut bytes = std::mem::take(&mut input.ahead);
        input.fill(&mut bytes, length)?;
        input.ahead = bytes;
        if let Some((json, before)) = json(input, options) {
            return Ok((Box::new(json), before));
        }
        // Decoding refuses a zero byte, so there is no need to wait for the end of its line.
        let is_all = input.ended || input.ahead.contains(&0);
        let whole = if is_all { Some(input.ahead.len()) } else { whole_lines(&input.ahead) };
        let sample = decode(&input.ahead[..whole.unwrap_or(0)], input.surely_utf8)?;
        let lines = significant_lines(&sample.text);
        let is_in_long_line = whole.is_none_or(|whole| whole < length / 2);
        let most = if is_in_long_line { tuning.longest_record } else { BYTES_SEARCHED };
        if lines.len() < LINES_SEARCHED && !input.ended && length < most {
            length *= 2;
            continue;
        }
        let mut before = Batch { warnings: Vec::from_iter(sample.guess), ..Batch::default() };
        let format: Box<dyn Format> = match header(&lines, options)? {
            None => {
                if let Some(first) =
                    lines.first().filter(|_| options.columns().iter().any(Option::is_some))
                {
                    let warning =
                        Diagnostic::warning("this trace has no header, so no column can be chosen");
                    before
                        .warnings
                        .push(first.mark(warning).with_help("it was read in the pipe format"));
                }
                Box::new(Pipe { shortcut: tuning.shortcut })
            }
            Some(header) => header.reader(&lines, options, tuning, &mut before)?,
        };
        drop_lines(&mut input.ahead, before.line_ends);
        return Ok((format, before));
    }
}

fn json<'a>(input: &mut Input, options: &'a TraceOptions) -> Option<(Json<'a>, Batch)> {
    let start = input.ahead.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let mut text = start.trim_start_matches(|c| is_padding(c) || c == '\u{1e}');
    while let Some((_, rest)) = text.split_once(['\n', '\r']).filter(|(line, _)| is_comment(line)) {
        text = rest.trim_start_matches(is_padding);
    }
    let is_json = match options.format {
        Some(format) => format == InputFormat::Json && (!text.is_empty() || input.ended),
        None => starts_like_json(text),
    };
    let in_array = text.starts_with('[');
    let taken = start.len() - text.len() + usize::from(in_array);
    is_json.then(|| {
        let line_ends = count_lines(&input.ahead[..taken]);
        input.ahead.drain(..taken);
        (Json { in_array, options }, Batch { line_ends, ..Batch::default() })
    })
}

fn drop_lines(bytes: &mut Vec<u8>, count: usize) {
    let is_end = |&at: &usize| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
    if let Some(last) = count.checked_sub(1) {
        let end = memchr::memchr2_iter(b'\n', b'\r', bytes).filter(is_end).nth(last);
        bytes.drain(..end.map_or(bytes.len(), |at| at + 1));
    }
}

/// A line that may be a header or an event.
#[derive(Clone, Copy)]
struct Line<'t> {
    number: usize,
    text: &'t str,
    /// The sample from the start of the line, since a quoted heading may go on in the next.
    onward: &'t str,
}

impl Line<'_> {
    fn mark(&self, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.on_line(self.number).showing(self.text, 0..self.text.len())
    }
}

fn significant_lines(sample: &str) -> Vec<Line<'_>> {
    let is_empty_row = |text: &str| text.chars().all(|c| is_padding(c) || ",;|\"".contains(c));
    let lines = sample.split('\n').zip(1..).map(|(text, number)| Line {
        number,
        text,
        onward: &sample[offset_in(sample, text)..],
    });
    lines
        .filter(|line| !is_empty_row(line.text) && !is_comment(line.text))
        .take(LINES_SEARCHED)
        .collect()
}

struct Header<'t> {
    line: Line<'t>,
    /// The number of its last line.
    last_line: usize,
    delimiter: Delimiter,
    headings: Vec<String>,
    /// How many of a name and a time it offers.
    likeness: usize,
}

/// The line as a header, under the delimiter that makes most sense of it.
fn as_header<'t>(line: Line<'t>, options: &TraceOptions) -> Option<Header<'t>> {
    let is_allowed =
        |delimiter: &Delimiter| options.format != Some(InputFormat::Tsv) || delimiter.0 == b'\t';
    let readings = DELIMITERS.into_iter().filter(is_allowed).filter_map(|delimiter| {
        let mut cells = Vec::new();
        let after = delimiter.split_row(line.onward, &mut cells).ok()?;
        let row = line.onward[..line.onward.len() - after.len()].trim_end_matches('\n');
        let headings: Vec<_> = cells.iter().map(TableCell::label).collect();
        let likeness = if headings.len() > 1 { likeness(&headings, options) } else { 0 };
        let last_line = line.number + count_lines(row.as_bytes());
        Some(Header { line, last_line, delimiter, headings, likeness })
    });
    readings.min_by_key(|header| std::cmp::Reverse((header.likeness, header.headings.len())))
}

/// The header, unless the file is in the pipe format.
fn header<'t>(
    lines: &[Line<'t>],
    options: &TraceOptions,
) -> Result<Option<Header<'t>>, Diagnostic> {
    let Some(first) = lines.first() else { return Ok(None) };
    let is_event = |index: usize| lines.get(index).is_some_and(|line| looks_like_event(line.text));
    let is_table = matches!(options.format, Some(InputFormat::Csv | InputFormat::Tsv));
    // A title such as `Report, 2024` looks like an event, but two such lines are no title.
    let starts_with_events = is_event(0) && (first.text.contains('|') || is_event(1));
    if options.format == Some(InputFormat::Pipe) || (starts_with_events && !is_table) {
        return Ok(None);
    }
    // The keys of `A|1|x;name;time|…` are no header.
    let is_pipe = |line: &Line| line.text.contains('|') && looks_like_event(line.text);
    let readings = lines
        .iter()
        .filter(|line| is_table || !is_pipe(line))
        .filter_map(|&line| as_header(line, options));
    let candidates =
        readings.filter(|header| header.likeness == 2 || header.is_plausible(is_table));
    let best = candidates.min_by_key(|header| std::cmp::Reverse(header.likeness));
    match best {
        Some(header) if header.likeness == 2 || is_table => Ok(Some(header)),
        // Otherwise the first line is more likely a faulty event, which the pipe reader explains.
        Some(header) if !is_event(0) && (header.likeness == 1 || header.delimiter.0 != b'|') => {
            Ok(Some(header))
        }
        None if is_table || (!is_event(0) && has_other_delimiter(first.text)) => Err(first
            .mark(Diagnostic::error("this table has no header"))
            .with_help("start it with a row of headings, such as `name` and `time`")
            .with_help("without a header, a line is NAME|TIME or NAME|TIME|key;key|value;value")),
        _ => Ok(None),
    }
}

fn has_other_delimiter(line: &str) -> bool {
    unpadded(line).contains(['\t', ';']) && !line.contains('|')
}

impl Header<'_> {
    /// Whether this could be a header whose headings are unusual.
    fn is_plausible(&self, is_table: bool) -> bool {
        let filled = || self.headings.iter().filter(|heading| !heading.is_empty());
        filled().count() > 1
            && filled().all(|heading| Kind::of(heading) == Kind::Str)
            && (is_table || !looks_like_event(self.line.text))
    }

    fn reader(
        self,
        lines: &[Line],
        options: &TraceOptions,
        tuning: Tuning,
        before: &mut Batch,
    ) -> Result<Box<dyn Format>, Diagnostic> {
        before.line_ends = self.last_line;
        let is_title = |line: &&Line| !line.text.trim_start_matches('"').starts_with("sep=");
        let titles: Vec<_> = lines
            .iter()
            .take_while(|line| line.number < self.line.number)
            .filter(is_title)
            .collect();
        if let Some(title) = titles.first() {
            let message = format!(
                "{} above the header on line {} {} left out",
                counted(titles.len(), "line"),
                self.line.number,
                if titles.len() == 1 { "was" } else { "were" }
            );
            let warning = title.mark(Diagnostic::warning(message));
            before
                .warnings
                .push(warning.with_help("start a title with `# ` to mark it as a comment"));
        }
        let place = |diagnostic| self.line.mark(diagnostic);
        let table = Table::new(self.delimiter, self.headings, options).map_err(place)?;
        if self.delimiter.0 == b'|' && options.format.is_none() && table.has_pipe_columns() {
            return Ok(Box::new(Pipe { shortcut: tuning.shortcut }));
        }
        before.warnings.extend(table.doubts().iter().cloned().map(place));
        Ok(Box::new(table))
    }
}
