//! What a caller may say about a trace that the file does not.

use std::str::FromStr;

use nfer_base::budget::Budget;
use nfer_base::interval::Symbol;
use nfer_base::text::{Encoding, Purpose, composed};
use nfer_base::wording::cited;
use nfer_base::{Diagnostic, DiagnosticKind};

use super::sources::SourceBlock;
use super::time::{TimeFormat, TimeUnit, Zone};
use crate::number::Mark;

/// The formats that a trace may come in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// `NAME|TIME|key;key|value;value`, with no header.
    Pipe,
    /// A table with a header, whose cells are divided by commas, semicolons, tabs or bars.
    Csv,
    /// A table with a header, whose cells are divided by tabs.
    Tsv,
    /// JSON objects, one after another or in an array.
    Json,
}

impl FromStr for InputFormat {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<InputFormat, Diagnostic> {
        match name.to_ascii_lowercase().as_str() {
            "pipe" => Ok(InputFormat::Pipe),
            "csv" => Ok(InputFormat::Csv),
            "tsv" => Ok(InputFormat::Tsv),
            "json" | "jsonl" | "ndjson" => Ok(InputFormat::Json),
            _ => Err(Diagnostic::error(format!(
                "{} is not pipe, csv, tsv, jsonl or json",
                cited(name)
            ))),
        }
    }
}

impl InputFormat {
    pub(super) fn name(self) -> &'static str {
        match self {
            InputFormat::Pipe => "pipe",
            InputFormat::Csv => "csv",
            InputFormat::Tsv => "tsv",
            InputFormat::Json => "json",
        }
    }
}

/// How to read a trace. Whatever is not set is found from the contents.
#[derive(Clone, Debug, Default)]
pub struct TraceOptions {
    pub(super) format: Option<InputFormat>,
    pub(super) name_column: Option<String>,
    pub(super) time_column: Option<String>,
    pub(super) end_column: Option<String>,
    pub(super) time_unit: Option<TimeUnit>,
    pub(super) time_format: Option<TimeFormat>,
    pub(super) trace_end: Option<String>,
    pub(super) since: Option<String>,
    pub(super) until: Option<String>,
    pub(super) skips_bad_lines: Option<bool>,
    pub(super) encoding: Option<Encoding>,
    pub(super) decimal_mark: Option<Mark>,
    pub(super) message_column: Option<String>,
    pub(super) headings: Option<Vec<String>>,
    pub(super) name: Option<String>,
    pub(super) year: Option<i16>,
    pub(super) timezone: Option<Zone>,
    pub(super) sequence: Option<bool>,
    pub(super) line_order: Option<bool>,
    pub(super) text_keys: Vec<String>,
    pub(super) patterns: Vec<(Symbol, String)>,
    pub(super) sources: Vec<SourceBlock>,
    pub(super) forgets_lines: bool,
    pub(super) budget: Budget,
}

impl TraceOptions {
    /// The headings that the options ask for.
    pub(super) fn chosen_columns(&self) -> impl Iterator<Item = &str> {
        let parts = self
            .time_column
            .iter()
            .filter(|list| list.contains(','))
            .flat_map(|list| list.split(','));
        let whole = [&self.name_column, &self.time_column, &self.end_column, &self.message_column];
        whole.into_iter().flat_map(Option::as_deref).chain(parts.map(str::trim))
    }

    /// Whether the names come from elsewhere than a column.
    pub(super) fn gives_names(&self) -> bool {
        self.name.is_some() || self.message_column.is_some()
    }

    /// Whether the trace is a raw log.
    pub(super) fn reads_lines(&self) -> bool {
        !self.patterns.is_empty() && self.message_column.is_none()
    }

    pub(super) fn is_sequenced(&self) -> bool {
        self.sequence == Some(true)
    }

    pub(super) fn is_in_line_order(&self) -> bool {
        self.line_order == Some(true)
    }

    /// Whether rows have no time written in them.
    pub(super) fn lacks_times(&self) -> bool {
        self.time_format.as_ref().is_some_and(|format| format.notation.is_unwritten())
    }

    #[inline]
    pub(super) fn is_text_key(&self, key: &str) -> bool {
        self.text_keys.iter().any(|text_key| text_key == key)
    }

    /// What the text is decoded for, which decides how strictly that is done.
    pub(super) fn purpose(&self) -> Purpose {
        if self.reads_lines() { Purpose::Log } else { Purpose::Trace }
    }

    /// Whether the options supply both the name and the time, so that no column has to.
    pub(super) fn needs_no_columns(&self) -> bool {
        self.name.is_some() && self.lacks_times()
    }

    /// Refuses options that contradict one another.
    pub(super) fn check(&self) -> Result<(), Diagnostic> {
        let (has_patterns, has_message) =
            (!self.patterns.is_empty(), self.message_column.is_some());
        let has_columns = self.format.is_some()
            || self.headings.is_some()
            || self.chosen_columns().next().is_some();
        let one = "leave one of them out";
        let (message, help) = match self {
            _ if has_message && !has_patterns => (
                "‹message-column› is given, but there are no patterns to match against it",
                "add patterns to the specification, as in `event FAILED = 'Failed for (?<user>\\S+)'`",
            ),
            _ if has_patterns && (self.name.is_some() || self.name_column.is_some()) => (
                "the patterns name the events, so ‹name› and ‹name-column› cannot",
                "leave the option out, or the patterns",
            ),
            _ if has_patterns && has_columns && !has_message => (
                "with patterns a trace is lines of text, which have no format and no columns",
                "give ‹message-column› to match the patterns against a column of a table or of JSON",
            ),
            TraceOptions { name: Some(_), name_column: Some(_), .. } => {
                ("‹name› and ‹name-column› both say what events are called", one)
            }
            _ if self.is_sequenced() && self.is_in_line_order() => (
                "‹line-order› and ‹sequence› both put the events of one timestamp in order",
                "keep ‹line-order›, which moves no event",
            ),
            _ if self.lacks_times()
                && (self.time_column.is_some() || self.end_column.is_some()) =>
            {
                (
                    "‹time-format› says that the rows have no times, but a column is given for them",
                    one,
                )
            }
            TraceOptions {
                format: Some(InputFormat::Pipe | InputFormat::Json),
                headings: Some(_),
                ..
            } => ("‹columns› is for tables, but ‹input-format› names another format", one),
            TraceOptions { format: Some(InputFormat::Pipe), .. } if has_message => {
                ("‹message-column› is for tables and JSON, but ‹input-format› is pipe", one)
            }
            _ => return Ok(()),
        };
        Err(Diagnostic::error(message).with_help(help).of_kind(DiagnosticKind::Usage))
    }

    /// Adds a pattern, which makes the trace a raw log: each line in which this regular expression
    /// is found becomes an event, with the named groups and `line` as its keys.
    #[must_use]
    pub fn pattern(mut self, name: &str, regex: &str) -> TraceOptions {
        self.patterns.push((composed(name).into(), regex.to_owned()));
        self
    }

    /// Reads a table or JSON, and matches the patterns against the column with this heading.
    #[must_use]
    pub fn message_column(self, heading: &str) -> TraceOptions {
        TraceOptions { message_column: Some(composed(heading).into()), ..self }
    }

    /// Says whether to keep the lines that patterns match, as by default, so that explanations can
    /// show them. They may take more memory than the events.
    #[must_use]
    pub fn keep_lines(self, keep: bool) -> TraceOptions {
        TraceOptions { forgets_lines: !keep, ..self }
    }

    /// Reads a table that has no header, as if it had these headings.
    #[must_use]
    pub fn columns<'a>(self, headings: impl IntoIterator<Item = &'a str>) -> TraceOptions {
        TraceOptions {
            headings: Some(headings.into_iter().map(|it| composed(it).into()).collect()),
            ..self
        }
    }

    /// Makes every row of a table, or every JSON object, an event of this name.
    #[must_use]
    pub fn name(self, name: &str) -> TraceOptions {
        TraceOptions { name: Some(composed(name).into()), ..self }
    }

    /// Reads the values of these keys as text, whatever they look like.
    #[must_use]
    pub fn text_keys<'a>(self, keys: impl IntoIterator<Item = &'a str>) -> TraceOptions {
        TraceOptions {
            text_keys: keys.into_iter().map(|key| composed(key).into()).collect(),
            ..self
        }
    }

    /// Gives the year of the first line, for times that have none.
    #[must_use]
    pub fn year(self, year: u16) -> TraceOptions {
        TraceOptions { year: Some(year.min(10_000) as i16), ..self }
    }

    /// Gives the zone of times that have no offset. They may then mix with times that have one.
    #[must_use]
    pub fn timezone(self, zone: Zone) -> TraceOptions {
        TraceOptions { timezone: Some(zone), ..self }
    }

    /// Says whether operators and minimality see the events of one timestamp in the order of their
    /// lines. No timestamp changes, and a row that lasts is an error.
    #[must_use]
    pub fn line_order(self, line_order: bool) -> TraceOptions {
        TraceOptions { line_order: Some(line_order), ..self }
    }

    /// Says whether events of one timestamp take successive ticks, in the order of the file.
    #[must_use]
    pub fn sequence(self, sequence: bool) -> TraceOptions {
        TraceOptions { sequence: Some(sequence), ..self }
    }

    /// Says how times are written.
    #[must_use]
    pub fn time_format(self, format: TimeFormat) -> TraceOptions {
        TraceOptions { time_format: Some(format), ..self }
    }

    /// Says until when the trace was recorded, written as a time in the trace would be.
    #[must_use]
    pub fn trace_end(self, time: &str) -> TraceOptions {
        TraceOptions { trace_end: Some(time.to_owned()), ..self }
    }

    /// Reads only the rows that start at this time or later. It is written as a time in the trace
    /// would be.
    #[must_use]
    pub fn since(self, time: &str) -> TraceOptions {
        TraceOptions { since: Some(time.to_owned()), ..self }
    }

    /// Reads only the rows that start at this time or earlier, and ends the trace no later.
    #[must_use]
    pub fn until(self, time: &str) -> TraceOptions {
        TraceOptions { until: Some(time.to_owned()), ..self }
    }

    /// Says whether a malformed line is left out, with a warning, where it would be an error.
    #[must_use]
    pub fn skip_bad_lines(self, skip: bool) -> TraceOptions {
        TraceOptions { skips_bad_lines: Some(skip), ..self }
    }

    /// Reads this format, whatever the contents look like.
    #[must_use]
    pub fn format(self, format: InputFormat) -> TraceOptions {
        TraceOptions { format: Some(format), ..self }
    }

    /// Takes names from the column, or the JSON field, with this heading.
    #[must_use]
    pub fn name_column(self, heading: &str) -> TraceOptions {
        TraceOptions { name_column: Some(composed(heading).into()), ..self }
    }

    /// Takes times from the column, or the JSON field, with this heading. If there is none, the
    /// heading may list several, with commas, whose cells are joined by a space.
    #[must_use]
    pub fn time_column(self, heading: &str) -> TraceOptions {
        TraceOptions { time_column: Some(composed(heading).into()), ..self }
    }

    /// Reads intervals, which start at their time and end at the time in this column.
    #[must_use]
    pub fn end_column(self, heading: &str) -> TraceOptions {
        TraceOptions { end_column: Some(composed(heading).into()), ..self }
    }

    /// Sets the length of a tick, and reads times that are numbers as seconds.
    ///
    /// Without it, a number counts ticks and a date becomes milliseconds since 1970.
    #[must_use]
    pub fn time_unit(self, unit: TimeUnit) -> TraceOptions {
        TraceOptions { time_unit: Some(unit), ..self }
    }

    /// Decodes the file from this encoding, unless it has a byte-order mark or is in UTF-16.
    #[must_use]
    pub fn encoding(self, encoding: Encoding) -> TraceOptions {
        TraceOptions { encoding: Some(encoding), ..self }
    }

    /// Says whether the numbers in a table are written like `1.234,5` or like `1,234.5`.
    #[must_use]
    pub fn decimal_comma(self, comma: bool) -> TraceOptions {
        TraceOptions { decimal_mark: Some(if comma { Mark::Comma } else { Mark::Point }), ..self }
    }

    /// Stops reading when this budget's time or memory is spent.
    #[must_use]
    pub fn budget(self, budget: &Budget) -> TraceOptions {
        TraceOptions { budget: budget.clone(), ..self }
    }
}
