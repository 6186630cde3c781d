//! The *watermark*: the time before which no more rows may start.
//!
//! It is the latest start seen so far less the lateness. A row that starts before it is *late*,
//! and is left out with a warning.

use nfer_base::interval::Time;
use nfer_base::wording::counted;
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_trace::Trace;
use nfer_trace::rows::{Block, Events};
use serde::{Deserialize, Serialize};

use super::lateness::spelt;

/// How many late rows get a warning each. After those, a row gets one only if it is further behind
/// than any before.
const ALWAYS_REPORTED: u64 = 10;

/// The time that a stream has reached.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Watermark {
    #[serde(skip)]
    pub lateness: Time,
    /// The earliest time so far, which becomes `trace.begin` once the watermark has reached it.
    #[serde(default)]
    begin: Option<Time>,
    /// The latest time that any source has reached: the start of a row, or a time that it
    /// announced.
    foremost: Time,
    /// The latest end of a row, or a later time that was announced. It becomes `trace.end`.
    pub end: Time,
    /// The time that the watermark trails by the lateness. It is less than `foremost` while another
    /// source is still behind.
    pub latest: Time,

    /// The watermark of a restored state. Results before it are final already, so the watermark
    /// must not fall below it even if the lateness is now greater.
    floor: Time,
    /// The last reading of the wall clock. The stream may be advanced to it, so the lateness that a
    /// warning advises must reach back from there.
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

    /// Moves on to the `foremost` time, but not beyond that of a source that is `behind`.
    pub fn hold_at(&mut self, behind: Option<Time>) {
        self.reach(self.foremost, behind);
    }

    /// Records that one source has reached `time`. `others` is the time of the slowest other
    /// source, which `latest` must not pass.
    fn reach(&mut self, time: Time, others: Option<Time>) {
        self.foremost = self.foremost.max(time);
        self.latest = self.latest.max(others.map_or(time, |others| time.min(others)));
    }

    /// Moves the watermark through a batch line by line, and returns the rows that are late. The
    /// rows of one line all meet the same watermark.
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
                // The reader has judged a stray's time to be out of place in its log, so it must
                // not move the watermark.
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
        // A batch can end after its last event, if later lines matched no pattern or the end was
        // given. Time has then moved on as well.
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
