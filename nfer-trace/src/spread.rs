//! What became of the events that shared a timestamp, in a trace read with `sequence`.

use nfer_base::interval::{Period, Time};

/// The ticks that were given to events, against the times that the file has for them.
#[derive(Clone, Debug, Default)]
pub struct Spread {
    /// From a timestamp to the last tick that one of its events took, if that is later. Sorted.
    runs: Vec<Period>,
    longest_move: u64,
    step: u64,
}

impl Spread {
    /// Takes each timestamp with a tick that one of its events took, the last among them, in order.
    pub(crate) fn of(moves: impl IntoIterator<Item = Period>) -> Spread {
        let (mut spread, mut previous) = (Spread::default(), None);
        for run @ Period { start, end } in moves {
            let mut gap = start - previous.replace(start).unwrap_or(start);
            // Euclid's algorithm, from the side on which it mostly ends at once.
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
