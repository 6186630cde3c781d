//! Keeps one row of a table that is dated far ahead from moving a stream's time.
//!
//! A *leap* is a row that starts over a day after the latest trusted start. In a raw log such a
//! line waits for its neighbour, since its time may also turn the year. A table's row is passed on
//! at once, but advances the stream's time only when the next row confirms it.

use nfer_base::Diagnostic;
use nfer_base::interval::Time;
use serde::{Deserialize, Serialize};

use super::strays::STRAY;
use crate::read::file::File;
use crate::read::marks::{DAY, YEAR};
use crate::read::time::TimeUnit;

/// Follows the starts of one table's rows.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Leaps {
    /// The latest start that is believed.
    trusted: Option<Time>,
    /// The start and the line of the last row, if that lies over a day later.
    doubtful: Option<(Time, usize)>,
}

impl Leaps {
    /// For a table that joins a stream which has reached this time.
    pub(super) fn after(time: Time) -> Leaps {
        Leaps { trusted: Some(time), doubtful: None }
    }

    /// Marks the rows that leap over a day ahead as strays, and gives the latest end among the
    /// others. `passed` is the batch's latest time, even of a row that made no event. A leap counts
    /// at once if it `is_sure`. A table may be out of order, so only a leap of over a year gets a
    /// warning.
    pub(super) fn judge(
        &mut self,
        file: &mut File,
        passed: Time,
        tick: TimeUnit,
        is_sure: impl Fn(Time) -> bool,
    ) -> Time {
        let [day, year] = [DAY, YEAR].map(|it| (it / i128::from(tick.nanoseconds)).max(1) as Time);
        if self.trusted.is_some_and(|it| passed <= it.saturating_add(day))
            && self.doubtful.is_none()
        {
            let starts = file.periods().map(|period| period.start);
            self.trusted = self.trusted.max(starts.max().or(Some(passed)));
            return passed;
        }
        let rows = file.blocks().flat_map(|block| {
            (0..block.rows().len()).map(move |row| (block.line(row), block.period(row)))
        });
        let mut rows = Vec::from_iter(rows.map(|(line, period)| (line, period.start, period.end)));
        rows.sort();
        if rows.iter().all(|row| row.2 < passed) && passed > 0 {
            rows.push((file.line_ends, passed, passed));
        }
        let (mut end, mut doubtful_end) = (0, 0);
        for (line, start, own_end) in rows {
            match self.doubtful.take() {
                Some((leap, line)) if start.saturating_add(day) < leap => {
                    file.strays.push(leap);
                    if leap - start > year {
                        let message = "this row's time lies over a year after both its neighbours'";
                        file.warn_once(Diagnostic::warning(message).on_line(line).with_help(STRAY));
                    }
                }
                Some((leap, _)) => {
                    (self.trusted, end) = (Some(leap), end.max(leap).max(doubtful_end))
                }
                None => {}
            }
            if self.trusted.is_some_and(|it| start > it.saturating_add(day)) && !is_sure(start) {
                (self.doubtful, doubtful_end) = (Some((start, line)), own_end);
            } else {
                (self.trusted, end) = (self.trusted.max(Some(start)), end.max(own_end));
            }
        }
        file.strays.extend(self.doubtful.map(|(start, _)| start));
        file.strays.sort_unstable();
        end
    }
}
