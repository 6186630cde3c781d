//! What a caller may say about a trace that the file does not.

use std::str::FromStr;

use super::time::{Clock, TimeUnit};
use crate::number::Mark;
use nfer_base::Diagnostic;
use nfer_base::budget::Budget;
use nfer_base::text::{Encoding, cited, composed};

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

/// How a trace writes its times, parsed from `s`, `ms`, `us` or `ns`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeFormat(TimeUnit);

impl FromStr for TimeFormat {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<TimeFormat, Diagnostic> {
        match text {
            "s" | "ms" | "us" | "ns" => text.parse().map(TimeFormat),
            _ => Err(Diagnostic::error(format!("{} is not s, ms, us or ns", cited(text)))),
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
    pub(super) encoding: Option<Encoding>,
    pub(super) decimal_mark: Option<Mark>,
    pub(super) budget: Budget,
}

impl TraceOptions {
    /// The headings given for the name, the time and the end.
    pub(super) fn columns(&self) -> [Option<&str>; 3] {
        [&self.name_column, &self.time_column, &self.end_column].map(Option::as_deref)
    }

    pub(super) fn clock(&self) -> Clock {
        let counted = self.time_format.as_ref().map(|format| format.0);
        Clock { tick: self.time_unit.or(counted), counted }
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

    /// Takes times from the column, or the JSON field, with this heading.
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

    /// Decodes the file from this encoding, unless it is evidently Unicode.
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
