//! The *watermark*: the time before which no more rows may start.
//!
//! It is the latest start seen so far less the lateness. A row that starts before it is *late*,
//! and is left out with a warning.

use nfer_base::interval::Time;
use nfer_base::text::counted;
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_trace::Trace;
use nfer_trace::rows::{Block, Events};
use serde::{Deserialize, Serialize};

use super::lateness::spelt;

/// How many late rows get a warning each. Later ones get one only if they are later than any before.
const ALWAYS_REPORTED: u64 = 10;

/// The time that a stream has reached.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Watermark {
    #[serde(skip)]
    pub lateness: Time,
    /// The earliest time so far. It can no longer change once the watermark has reached it.
    #[serde(default)]
    begin: Option<Time>,
    /// The latest start of a row, or a later time that some source is known to have reached.
    foremost: Time,
    /// The same for ends.
    pub end: Time,
    /// How far time has moved towards the foremost, since a source that is behind holds it back.
    pub latest: Time,

    /// Results up to this time were final in an earlier run, which may have had a lesser lateness.
    floor: Time,
    /// What a wall clock last read. Time may be moved up to it, so advice must allow for that.
    #[serde(skip)]
    pub clock: Time,
    #[serde(skip)]
    pub late_rows: u64,
    /// The lateness that would have served for every row so far.
    #[serde(skip)]
    pub needed: Time,
}

/// The lines of a batch that have late rows, in order, each with the watermark that it met.
pub(super) struct LateRows(Vec<(usize, Time)>);

impl LateRows {
    #[inline]
    pub fn contains(&self, block: &Block, row: usize) -> bool {
        let found = || self.0.binary_search_by_key(&block.line(row), |&(line, _)| line);
        !self.0.is_empty() && found().is_ok_and(|at| block.period(row).start < self.0[at].1)
    }
}

impl Watermark {
    /// No row that is still to come starts before this.
    pub fn time(&self) -> Time {
        self.latest.saturating_sub(self.lateness).max(self.floor)
    }

    pub fn saved(&self) -> Watermark {
        Watermark { floor: self.time(), ..*self }
    }

    /// `trace.begin` and `trace.end`, as far as they are certain.
    pub fn span(&self, has_ended: bool) -> [Option<Time>; 2] {
        match has_ended {
            true => [Some(self.begin.unwrap_or(0)), Some(self.end)],
            false => [self.begin.filter(|&begin| begin <= self.time()), None],
        }
    }

    fn begin_by(&mut self, time: Option<Time>) {
        if self.span(false)[0].is_none() {
            self.begin = self.begin.into_iter().chain(time).min();
        }
    }

    pub fn advance(&mut self, time: Time) {
        self.begin_by(Some(time));
        self.reach(time, None);
        self.end = self.end.max(time);
    }

    /// Moves to the foremost time, unless a source that is behind is at an earlier one.
    pub fn hold_at(&mut self, behind: Option<Time>) {
        self.reach(self.foremost, behind);
    }

    /// One source reaches a time, while the last of the others is at its own.
    fn reach(&mut self, time: Time, others: Option<Time>) {
        self.foremost = self.foremost.max(time);
        self.latest = self.latest.max(others.map_or(time, |others| time.min(others)));
    }

    /// Passes over a batch in the order of its lines. Rows that share a line come at once.
    pub fn admit(
        &mut self,
        trace: &Trace,
        others: Option<Time>,
        warnings: &mut Vec<Diagnostic>,
    ) -> LateRows {
        let events = Events::of(trace);
        self.begin_by(events.begin());
        let blocks = || trace.names().flat_map(|name| events.blocks(name));
        let first = blocks().map(|block| block.line(0)).min().unwrap_or(0);
        let last = blocks().map(|block| block.line(block.rows().len() - 1)).max().unwrap_or(0);
        // The earliest and the latest start on each line.
        let (mut starts, mut last_end) = (vec![(Time::MAX, 0); last + 1 - first], None);
        for block in blocks() {
            for (number, row) in block.rows().enumerate() {
                let (earliest, latest) = &mut starts[block.line(number) - first];
                *earliest = row[0].min(*earliest);
                // A stray line says nothing of how late it is.
                if events.strays().binary_search(&row[0]).is_err() {
                    (*latest, last_end) = (row[0].max(*latest), last_end.max(Some(row[1])));
                }
            }
        }
        let mut late = LateRows(Vec::new());
        for (line, (earliest, latest)) in (first..).zip(starts) {
            if earliest < self.time() {
                warnings.extend(self.report(events, line, self.latest.max(self.clock) - earliest));
                late.0.push((line, self.time()));
            }
            self.reach(latest, others);
        }
        // A batch that ends after its last event has lines that made none, or was told its end.
        if Some(events.end()) > last_end.max(Some(self.end)) {
            self.reach(events.end(), others);
        }
        self.end = self.end.max(events.end());
        late
    }

    fn report(&mut self, events: &Events, line: usize, behind: Time) -> Option<Diagnostic> {
        self.late_rows += 1;
        let is_worst = behind > self.needed;
        self.needed = self.needed.max(behind);
        (is_worst || self.late_rows <= ALWAYS_REPORTED).then(|| {
            let ticks = || counted(behind as usize, "tick");
            let gap = events.tick().map_or_else(ticks, |tick| tick.spell(behind));
            let message = format!(
                "this row is late, and is left out: it starts {gap} before the latest time seen"
            );
            let warning =
                Diagnostic::warning(message).of_kind(DiagnosticKind::Late).in_file(events.file());
            warning.on_line(line).with_help(format!(
                "‹lateness: {}› would have served",
                spelt(behind, events.tick())
            ))
        })
    }
}
