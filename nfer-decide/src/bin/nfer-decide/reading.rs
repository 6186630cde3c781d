//! The flags that say how a trace is read.

use clap::Args;
use nfer_core::{Encoding, InputFormat, TimeFormat, TimeUnit, TraceOptions};

use crate::flags::{one_of, parsed, set};

#[derive(Debug, Args)]
#[command(next_help_heading = "Input")]
pub struct TraceFlags {
    /// The trace's format [default: found from its contents]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    #[arg(value_parser = one_of::<InputFormat>(&["pipe", "csv", "tsv", "jsonl", "json"]))]
    input_format: Option<InputFormat>,
    /// The column or field that holds the names [default: name, event or label]
    #[arg(long, value_name = "HEADING")]
    name_column: Option<String>,
    /// The column or field that holds the times [default: time, timestamp or ts]
    #[arg(long, value_name = "HEADING")]
    time_column: Option<String>,
    /// Read intervals, which end at the time in this column or field
    #[arg(long, value_name = "HEADING")]
    end_column: Option<String>,
    /// One tick: ns, us, ms, s, min, h, d or 10ms; numbers are then seconds [default for dates: ms]
    #[arg(long, value_name = "UNIT", value_parser = parsed::<TimeUnit>)]
    time_unit: Option<TimeUnit>,
    /// What times that are numbers count: s, ms, us or ns
    #[arg(long, value_name = "FORMAT", value_parser = parsed::<TimeFormat>)]
    time_format: Option<TimeFormat>,
    /// Until when the trace was recorded [default: its latest time]
    #[arg(long, value_name = "TIME")]
    trace_end: Option<String>,
    /// Whether a table writes 1.5 or 1,5
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal_mark: Option<String>,
}

impl TraceFlags {
    pub fn options(&self, encoding: Option<Encoding>) -> TraceOptions {
        let options = set(TraceOptions::default(), self.input_format, TraceOptions::format);
        let options = set(options, self.name_column.as_deref(), TraceOptions::name_column);
        let options = set(options, self.time_column.as_deref(), TraceOptions::time_column);
        let options = set(options, self.end_column.as_deref(), TraceOptions::end_column);
        let options = set(options, self.time_unit, TraceOptions::time_unit);
        let options = set(options, self.time_format.clone(), TraceOptions::time_format);
        let options = set(options, self.trace_end.as_deref(), TraceOptions::trace_end);
        let comma = self.decimal_mark.as_ref().map(|mark| mark == "comma");
        let options = set(options, comma, TraceOptions::decimal_comma);
        set(options, encoding, TraceOptions::encoding)
    }
}
