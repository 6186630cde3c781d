//! The flags that say how a trace is read. Their values stay text, for `TraceOptions::set` to
//! parse.

use clap::Args;
use nfer_core::{Diagnostic, Encoding, TraceOptions};

use crate::flags::set;

#[derive(Debug, Args)]
#[command(next_help_heading = "Input")]
pub struct TraceFlags {
    /// The trace's format [default: found from its contents]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    #[arg(value_parser = ["pipe", "csv", "tsv", "jsonl", "json"])]
    input_format: Option<String>,
    /// The headings of a table that has none
    #[arg(long, value_name = "A,B,…")]
    columns: Option<String>,
    /// The column or field that holds the names [default: name, event or label]
    #[arg(long, value_name = "HEADING")]
    name_column: Option<String>,
    /// Make every row an event of this name
    #[arg(long, value_name = "NAME", value_parser = value_of("name"))]
    name: Option<String>,
    /// Match the specification's patterns against this column or field, not against whole lines
    #[arg(long, value_name = "HEADING")]
    message_column: Option<String>,
    /// The column or field that holds the times, or several to join [default: time, timestamp or ts]
    #[arg(long, value_name = "HEADING,…")]
    time_column: Option<String>,
    /// Read intervals, which end at the time in this column or field
    #[arg(long, value_name = "HEADING")]
    end_column: Option<String>,
    /// A strftime pattern; s, ms, us or ns for numbers that count that unit; row for row numbers; or none for a table of facts
    #[arg(long, value_name = "FORMAT", value_parser = value_of("time-format"))]
    time_format: Option<String>,
    /// One tick: ns, us, ms, s, min, h, d or 10ms; numbers are then seconds [default for dates: ms]
    #[arg(long, value_name = "UNIT", value_parser = value_of("time-unit"))]
    time_unit: Option<String>,
    /// The year of the first line, for times without one
    #[arg(long, value_name = "YEAR", value_parser = value_of("year"))]
    year: Option<String>,
    /// The zone of times without an offset, such as Europe/Paris or +01:00 [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = value_of("timezone"), allow_hyphen_values = true)]
    timezone: Option<String>,
    #[command(flatten)]
    order: OrderFlag,
    /// Give events of one timestamp successive ticks, in the order of the file
    #[arg(long, value_name = "BOOL", value_parser = value_of("sequence"))]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    sequence: Option<String>,
    /// Until when the trace was recorded, for deadlines [default: its latest time]
    #[arg(long, value_name = "TIME", value_parser = value_of("trace-end"))]
    trace_end: Option<String>,
    /// Read only the rows that start at this time or later
    #[arg(long, value_name = "TIME", value_parser = value_of("since"))]
    since: Option<String>,
    /// Read only the rows that start at this time or earlier, and end the trace no later
    #[arg(long, value_name = "TIME", value_parser = value_of("until"))]
    until: Option<String>,
    /// Leave out malformed lines, with a warning that counts them
    #[arg(long, value_name = "BOOL", value_parser = value_of("skip-bad-lines"))]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    skip_bad_lines: Option<String>,
    /// Keys whose values are text, whatever they look like
    #[arg(long, value_name = "KEY,…")]
    text_keys: Vec<String>,
    /// Whether a table writes 1.5 or 1,5
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal_mark: Option<String>,
}

/// `--line-order` changes what rules mean, so commands that read no trace take it too.
#[derive(Debug, Args)]
pub struct OrderFlag {
    /// Put events of one timestamp in the order of their lines, without moving them
    #[arg(long, value_name = "BOOL", value_parser = value_of("line-order"))]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    line_order: Option<String>,
}

impl OrderFlag {
    /// Whether the flag turns line order on or off, if it is given.
    pub fn is_on(&self) -> Option<bool> {
        nfer_base::option::switch(self.line_order.as_ref()?)
    }
}

impl TraceFlags {
    pub fn options(&self, encoding: Option<Encoding>) -> Result<TraceOptions, Diagnostic> {
        let flags = [
            ("columns", &self.columns),
            ("decimal-mark", &self.decimal_mark),
            ("end-column", &self.end_column),
            ("input-format", &self.input_format),
            ("line-order", &self.order.line_order),
            ("message-column", &self.message_column),
            ("name", &self.name),
            ("name-column", &self.name_column),
            ("sequence", &self.sequence),
            ("since", &self.since),
            ("skip-bad-lines", &self.skip_bad_lines),
            ("text-keys", &Some(self.text_keys.join(","))),
            ("time-column", &self.time_column),
            ("time-format", &self.time_format),
            ("time-unit", &self.time_unit),
            ("timezone", &self.timezone),
            ("trace-end", &self.trace_end),
            ("until", &self.until),
            ("year", &self.year),
        ];
        let options = set(TraceOptions::default(), encoding, TraceOptions::encoding);
        let mut given = flags.iter().filter_map(|(name, text)| Some((name, text.as_ref()?)));
        given.try_fold(options, |options, (name, text)| options.set(name, text))
    }
}

/// Refuses a value that the option does not take, before any file is read.
fn value_of(option: &'static str) -> impl Fn(&str) -> Result<String, String> + Clone {
    move |text| match TraceOptions::default().set(option, text) {
        Ok(_) => Ok(text.to_owned()),
        Err(error) => Err(error.message().to_owned()),
    }
}
