//! A record of how the option `sequence` moved events that shared a timestamp to successive ticks.
//!
//! Three events at time 10 are read as 10, 11 and 12. That is the *run* from 10 to 12.

use nfer_base::interval::{Period, Time};

/// Maps the ticks that events were moved to back to the times in the file.
#[derive(Clone, Debug, Default)]
pub struct Spread {
    /// The runs of more than one tick, in order.
    runs: Vec<Period>,
    longest_move: u64,
    step: u64,
}

impl Spread {
    /// Takes periods from a written timestamp to a tick that one of its events got, in order. If a
    /// timestamp comes several times, the last period counts.
    pub(crate) fn of(moves: impl IntoIterator<Item = Period>) -> Spread {
        let (mut spread, mut previous) = (Spread::default(), None);
        for run @ Period { start, end } in moves {
            let mut gap = start - previous.replace(start).unwrap_or(start);
            // Euclid's algorithm. Most gaps are multiples of the step, so one round is enough.
            while spread.step > 0 {
                (gap, spread.step) = (spread.step, gap % spread.step);
            }
            (spread.step, spread.longest_move) = (gap, spread.longest_move.max(end - start));
            spread.runs.pop_if(|last| last.start == start);
            spread.runs.extend((end > start).then_some(run));
        }
        spread
    }

    /// The time that the file has for the event at this tick.
    pub fn written(&self, tick: Time) -> Time {
        let run = self.runs.get(self.runs.partition_point(|run| run.end < tick));
        run.map_or(tick, |run| run.start.min(tick))
    }

    /// The most ticks by which an event was moved.
    pub fn longest_move(&self) -> u64 {
        self.longest_move
    }

    /// The greatest number of ticks that divides every gap between the file's timestamps, or 0 if
    /// there is no gap.
    pub fn step(&self) -> u64 {
        self.step
    }
}
