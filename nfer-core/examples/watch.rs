//! A small `watch`: reads a log as it comes, and prints each missed deadline as CSV with dates.

use std::io;

use nfer_core::{
    Batches, Monitor, MonitorOptions, Options, OutputFormat, Source, Specification, TraceOptions,
    trace_options,
};

const RULES: &str = r"
event ASK   = 'ask (?<id>\d+)'
event REPLY = 'reply (?<id>\d+)'
LATE :- q:ASK unless before r:REPLY within 2s where q.id = r.id map { id -> q.id }";

const LOG: &str = "\
2024-03-01 10:00:00 ask 1
2024-03-01 10:00:01 ask 2
2024-03-01 10:00:02 reply 2
2024-03-01 10:00:05 reply 1
";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let specification =
        Specification::parse(&Source::new("late.nfer", RULES), &Options::default())?;
    let (options, _) = trace_options(&specification, TraceOptions::default());
    let mut monitor = Monitor::new(&specification, &MonitorOptions::default())?;
    let mut printer = monitor.printer(OutputFormat::Csv);
    printer.write_header(io::stdout())?;
    for batch in Batches::new("calls.log", LOG.as_bytes(), &options) {
        let batch = batch?;
        printer.use_dates_of(&batch);
        printer.write(&monitor.push(&batch)?, io::stdout())?;
    }
    Ok(printer.write(&monitor.finish()?, io::stdout())?)
}
