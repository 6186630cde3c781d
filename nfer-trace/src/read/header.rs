//! Finds a table's header among the first lines of a file.
//!
//! Each line is tried as a header under each delimiter, and scored by its [`likeness`]. Lines above
//! the header are *titles*, and are left out.

use nfer_base::Diagnostic;
use nfer_base::text::scalar::Kind;
use nfer_base::text::{count_lines, is_padding, unpadded};
use nfer_base::wording::counted;

use super::batch::Batch;
use super::cells::{Delimiter, TableCell};
use super::columns::likeness;
use super::context::Context;
use super::detect::with_other_formats;
use super::fault::offset_in;
use super::format::Format;
use super::options::{InputFormat, TraceOptions};
use super::pipe::{Pipe, is_comment, is_plainly_pipe, looks_like_event};
use super::table::Table;

/// The header is among this many lines that are neither blank nor comments.
pub(super) const LINES_SEARCHED: usize = 30;
const DELIMITERS: [Delimiter; 4] =
    [Delimiter(b','), Delimiter(b'\t'), Delimiter(b';'), Delimiter(b'|')];

pub(super) const NO_HEADER: &str =
    "if this is a table without a header, name its columns, as in ‹columns: name,time,id›";

/// A line that may be a header or an event.
#[derive(Clone, Copy)]
pub(super) struct Line<'t> {
    pub(super) number: usize,
    pub(super) text: &'t str,
    /// The rest of the sample from the start of this line, since a quoted heading may span lines.
    onward: &'t str,
    /// The delimiter that a first line such as Excel's `sep=;` declares.
    declared: Option<Delimiter>,
}

impl Line<'_> {
    /// The delimiters that the line may have, likeliest first.
    fn delimiters(&self, options: &TraceOptions) -> impl Iterator<Item = Delimiter> {
        let is_tsv = options.format == Some(InputFormat::Tsv);
        self.declared
            .into_iter()
            .chain(DELIMITERS)
            .filter(move |delimiter| !is_tsv || delimiter.0 == b'\t')
    }

    /// Points a diagnostic at this line.
    pub(super) fn mark(&self, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.on_line(self.number).showing(self.text, 0..self.text.len())
    }
}

/// The lines of a sample, leaving out a `sep=` line and those that have only padding, delimiters
/// and quotes.
fn filled_lines(sample: &str) -> impl Iterator<Item = Line<'_>> {
    let is_empty_row = |text: &str| text.chars().all(|c| is_padding(c) || ",;|\"".contains(c));
    let first = sample.lines().next().unwrap_or_default().trim_start_matches('"');
    let declaration = first
        .get(..4)
        .filter(|start| start.eq_ignore_ascii_case("sep="))
        .map(|_| &first.as_bytes()[4..]);
    let declared =
        declaration.and_then(|rest| rest.first().filter(|byte| byte.is_ascii() && **byte != b'"'));
    let declared = declared.filter(|_| !looks_like_event(first)).map(|&byte| Delimiter(byte));
    let lines = sample.split('\n').zip(1..).map(move |(text, number)| Line {
        number,
        text,
        onward: &sample[offset_in(sample, text)..],
        declared,
    });
    lines.skip(usize::from(declared.is_some())).filter(move |line| !is_empty_row(line.text))
}

/// The reader of a table whose headings the options give.
pub(super) fn headless(
    lines: &[Line],
    headings: &[String],
    options: &TraceOptions,
    before: &mut Batch,
) -> Result<Table, Diagnostic> {
    let delimiter = lines.first().and_then(|first| {
        before.line_ends = first.number - 1;
        first.delimiters(options).min_by_key(|delimiter| {
            let mut cells = Vec::new();
            let _ = delimiter.split_row(first.onward, &mut cells);
            (cells.len() != headings.len(), cells.len() < 2, cells.len().abs_diff(headings.len()))
        })
    });
    let table = Table::new(delimiter.unwrap_or(DELIMITERS[0]), headings.to_vec(), options)?;
    before.warnings.extend(table.doubts().iter().cloned());
    Ok(table)
}

/// The first lines that are neither blank nor comments.
pub(super) fn significant_lines(sample: &str) -> Vec<Line<'_>> {
    filled_lines(sample).filter(|line| !is_comment(line.text)).take(LINES_SEARCHED).collect()
}

pub(super) struct Header<'t> {
    line: Line<'t>,
    /// The number of its last line.
    last_line: usize,
    delimiter: Delimiter,
    headings: Vec<String>,
    /// The [`likeness`] of the headings, which is 2 if they offer both a name and a time.
    likeness: usize,
    /// Whether it is a comment above rows that the pipe format could read too.
    is_doubtful: bool,
}

/// The line as a header, under the delimiter that makes most sense of it.
fn as_header<'t>(line: Line<'t>, options: &TraceOptions) -> Option<Header<'t>> {
    let readings = line.delimiters(options).filter_map(|delimiter| {
        let mut cells = Vec::new();
        let after = delimiter.split_row(line.onward, &mut cells).ok()?;
        let row = line.onward[..line.onward.len() - after.len()].trim_end_matches('\n');
        let headings: Vec<_> = cells.iter().map(TableCell::label).collect();
        let likeness = if headings.len() > 1 || needs_one_column(options) {
            likeness(&headings, options)
        } else {
            0
        };
        let last_line = line.number + count_lines(row.as_bytes());
        Some(Header { line, last_line, delimiter, headings, likeness, is_doubtful: false })
    });
    readings.min_by_key(|header| std::cmp::Reverse((header.likeness, header.headings.len())))
}

/// Whether the options supply the name or the time, so that a single column makes a table.
fn needs_one_column(options: &TraceOptions) -> bool {
    options.gives_names() || options.lacks_times()
}

/// The header, unless the file is in the pipe format.
pub(super) fn header<'t>(
    sample: &'t str,
    lines: &[Line<'t>],
    options: &TraceOptions,
) -> Result<Option<Header<'t>>, Diagnostic> {
    let Some(first) = lines.first().filter(|_| options.format != Some(InputFormat::Pipe)) else {
        return Ok(None);
    };
    if first.text.strip_prefix("sep=").is_some_and(|rest| rest.chars().count() == 1)
        && first.number == 1
    {
        let error = first.mark(Diagnostic::error("this separator is not an ASCII character"));
        return Err(error.with_help("save the table with commas, semicolons or tabs"));
    }
    let is_event = |index: usize| lines.get(index).is_some_and(|line| looks_like_event(line.text));
    let is_table = matches!(options.format, Some(InputFormat::Csv | InputFormat::Tsv))
        || options.message_column.is_some();
    // The keys of `A|1|x;name;time|…` are no header.
    let is_pipe = |line: &Line| is_plainly_pipe(line.text);
    let readings = lines
        .iter()
        .filter(|line| is_table || !is_pipe(line))
        .filter_map(|&line| as_header(line, options));
    let candidates =
        readings.filter(|header| header.likeness == 2 || header.is_plausible(is_table));
    // With both the name and the time supplied, any line would do, but one with a number is data.
    let is_free = options.needs_no_columns();
    let is_text = |header: &Header| header.headings.iter().all(|it| Kind::of(it) == Kind::Str);
    let best = candidates
        .filter(|header| !is_free || (header.line.number == first.number && is_text(header)));
    let best = best.min_by_key(|header| std::cmp::Reverse(header.likeness));
    if best.as_ref().is_none_or(|header| header.likeness < 2)
        && let Some(header) = commented_header(sample, first, options)
    {
        return Ok(Some(header));
    }
    // A title such as `Report, 2024` looks like an event, but two such lines may be no title.
    if !is_table && is_event(0) && (is_pipe(first) || is_event(1)) {
        return match best.filter(|header| header.likeness == 2 && header.is_plausible(false)) {
            Some(header) if !is_pipe(first) => Err(header
                .line
                .mark(Diagnostic::error(
                    "this looks like a header, but the lines above like events",
                ))
                .with_help("if they are a title, give ‹input-format: csv›")),
            _ => Ok(None),
        };
    }
    match best {
        Some(header) if header.likeness == 2 || is_table => Ok(Some(header)),
        // Otherwise the first line is more likely a faulty event, which the pipe reader explains.
        Some(header) if !is_event(0) && (header.likeness == 1 || header.delimiter.0 != b'|') => {
            Ok(Some(header))
        }
        None if options.format == Some(InputFormat::Tsv) && !first.text.contains('\t') => {
            Err(first
                .mark(Diagnostic::error("‹input-format› is tsv, but this line has no tab"))
                .with_help(
                    "leave it out, or give ‹input-format: csv›, which takes any usual delimiter",
                ))
        }
        None if is_table || (!is_event(0) && has_other_delimiter(first.text)) => Err(first
            .mark(Diagnostic::error("this table has no header"))
            .with_help("start it with a row of headings, such as `name` and `time`")
            .with_help(NO_HEADER)
            .with_help("without a header, a line is NAME|TIME or NAME|TIME|key;key|value;value")),
        _ => Ok(None),
    }
}

/// A header behind a `#`, as many programs write it: a comment above the first row that names a
/// name and a time, has as many cells as that row, and does not just describe the pipe format.
fn commented_header<'t>(
    sample: &'t str,
    first_row: &Line,
    options: &TraceOptions,
) -> Option<Header<'t>> {
    let comments = filled_lines(sample).take_while(|line| line.number < first_row.number);
    let reading = |line: Line<'t>| {
        let after_mark = line.onward.trim_start_matches(is_padding).strip_prefix('#')?;
        // A `#` by itself heads a column of row numbers.
        let is_heading = DELIMITERS.iter().any(|each| after_mark.starts_with(char::from(each.0)));
        let onward = if is_heading { line.onward } else { after_mark };
        let header = as_header(Line { onward, ..line }, options)?;
        let mut cells = Vec::new();
        header.delimiter.split_row(first_row.onward, &mut cells).ok()?;
        let fits = header.likeness == 2 && cells.len() == header.headings.len();
        let may_be_pipe = b",|".contains(&header.delimiter.0) && looks_like_event(first_row.text);
        let is_doubtful = may_be_pipe && options.format.is_none();
        let describes_pipe = || {
            let table = Table::new(header.delimiter, header.headings.clone(), options);
            table.is_ok_and(|table| table.describes_pipe_format())
        };
        (fits && !(is_doubtful && describes_pipe())).then_some(Header { is_doubtful, ..header })
    };
    comments.filter_map(reading).last()
}

fn has_other_delimiter(line: &str) -> bool {
    unpadded(line).contains(['\t', ';']) && !line.contains('|')
}

impl Header<'_> {
    /// Whether it offers both a name and a time.
    pub(super) fn is_evident(&self) -> bool {
        self.likeness == 2
    }

    /// Whether this could be a header whose headings are unusual.
    fn is_plausible(&self, is_table: bool) -> bool {
        let filled = || self.headings.iter().filter(|heading| !heading.is_empty());
        filled().count() > 1
            && filled().all(|heading| Kind::of(heading) == Kind::Str)
            && (is_table || !looks_like_event(self.line.text))
    }

    pub(super) fn reader(
        self,
        lines: &[Line],
        context: Context,
        before: &mut Batch,
    ) -> Result<Box<dyn Format>, Diagnostic> {
        let Context { options, tuning, .. } = context;
        before.line_ends = self.last_line;
        let titles: Vec<_> =
            lines.iter().take_while(|line| line.number < self.line.number).collect();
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
        let table = Table::new(self.delimiter, self.headings, options).map_err(|error| {
            let is_unlike = self.likeness <= usize::from(needs_one_column(options));
            place(if is_unlike { with_other_formats(error) } else { error })
        })?;
        if self.delimiter.0 == b'|' && options.format.is_none() && table.has_pipe_columns() {
            return Ok(Box::new(Pipe { shortcut: tuning.shortcut }));
        }
        if self.is_doubtful {
            let warning = Diagnostic::warning("this comment was read as the header");
            let help = "give ‹input-format: csv› if it is one, and ‹input-format: pipe› if not";
            before.warnings.push(place(warning.with_help(help)));
        }
        before.warnings.extend(table.doubts().iter().cloned().map(place));
        Ok(Box::new(table))
    }
}
