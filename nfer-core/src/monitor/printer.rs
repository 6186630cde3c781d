//! Writes the results of a monitor's steps as one output.

use std::io;

use nfer_base::Interval;
use nfer_trace::Trace;
use nfer_trace::output::Writer;
use nfer_trace::people::Calendar;
use nfer_trace::rows::Events;

use crate::pool::Pool;

/// Writes the results of a [`Monitor`](super::Monitor) in one format, step after step.
#[derive(Clone, Debug)]
pub struct Printer(pub(super) Writer);

impl Printer {
    /// Writes what comes before the first result, which in CSV is the headings.
    pub fn write_header(&self, mut out: impl io::Write) -> io::Result<()> {
        let mut text = Vec::new();
        self.0.header(&mut text);
        out.write_all(&text)
    }

    /// From now on writes times as dates in UTC, if this batch tells the length of a tick. Call it
    /// for each batch, since a log without years changes its calendar when it meets 29 February.
    pub fn use_dates_of(&mut self, batch: &Trace) {
        if let Some(calendar) = Events::of(batch).calendar().or(batch.tick().map(Calendar::new)) {
            self.0 = self.0.clone().with_dates(calendar);
        }
    }

    /// Writes the results of one step.
    pub fn write(&self, results: &Pool, out: impl io::Write) -> io::Result<()> {
        results.write_rows(&self.0, out)
    }

    /// Writes one result.
    pub fn write_interval(&self, result: &Interval, mut out: impl io::Write) -> io::Result<()> {
        let mut text = Vec::new();
        self.0.interval(&mut text, result);
        out.write_all(&text)
    }
}
