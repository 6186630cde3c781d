//! Numbers the places of a trace in line order, so that a place fits in one word and places
//! compare as their numbers do.
//!
//! Every timestamp has a place before its events and one after them. With two events at time 1:
//!
//! | number | 0 | 1 | 2 | 3 | 4 | 5 | 6 |
//! |---|---|---|---|---|---|---|---|
//! | time | 0 | 0 | 1 | 1 | 1 | 1 | 2 |
//! | rank | first | last | first | 1 | 2 | last | first |

use crate::interval::{Place, Rank, Time};

/// The latest timestamp whose places have numbers. In nanoseconds it lies in the year 2261.
pub const LATEST: Time = 9_200_000_000_000_000_000;

/// How many events each timestamp has.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    /// The timestamps that have events, in order, each with the number of events up to its last.
    totals: Vec<(Time, u64)>,
}

impl Timeline {
    /// Adds events after all that there are. Their time must not be before the last one's.
    pub fn push(&mut self, time: Time, count: Rank) {
        let total = self.total_before(self.totals.len()) + u64::from(count);
        self.totals.pop_if(|last| last.0 == time);
        self.totals.push((time, total));
    }

    /// Each timestamp that has events, in order, with their number.
    pub fn counts(&self) -> impl DoubleEndedIterator<Item = (Time, Rank)> {
        (0..self.totals.len()).map(|at| (self.totals[at].0, self.count_at(at)))
    }

    /// The number of events at a timestamp.
    pub fn count(&self, time: Time) -> Rank {
        self.find(time).1
    }

    /// The number of a place, whose time is at most [`LATEST`]. A rank beyond those of the events
    /// counts as the last event's.
    #[inline]
    pub fn number(&self, Place { time, rank }: Place) -> u64 {
        let (before, count) = self.find(time);
        2 * time
            + before
            + if rank == Rank::MAX { u64::from(count) + 1 } else { rank.min(count).into() }
    }

    /// The place with a number.
    #[inline]
    pub fn place(&self, number: u64) -> Place {
        let at = self.totals.partition_point(|&(time, total)| 2 * time + total + 1 < number);
        let rest = number - self.total_before(at);
        let (time, count) = match self.totals.get(at) {
            Some(&(time, _)) if 2 * time <= rest => (time, self.count_at(at)),
            _ => (rest / 2, 0),
        };
        let rank = Rank::try_from(rest - 2 * time).ok().filter(|&rank| rank <= count);
        Place { time, rank: rank.unwrap_or(Rank::MAX) }
    }

    /// The number of events before a timestamp, and at it.
    #[inline]
    fn find(&self, time: Time) -> (u64, Rank) {
        let at = self.totals.partition_point(|&(other, _)| other < time);
        let is_there = self.totals.get(at).is_some_and(|&(other, _)| other == time);
        (self.total_before(at), if is_there { self.count_at(at) } else { 0 })
    }

    #[inline]
    fn total_before(&self, at: usize) -> u64 {
        at.checked_sub(1).map_or(0, |before| self.totals[before].1)
    }

    #[inline]
    fn count_at(&self, at: usize) -> Rank {
        (self.totals[at].1 - self.total_before(at)) as Rank
    }

    /// The memory that the timeline takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.totals)
    }
}

/// The counts must come in order of time. Those of one timestamp add up.
impl FromIterator<(Time, Rank)> for Timeline {
    fn from_iter<I: IntoIterator<Item = (Time, Rank)>>(counts: I) -> Timeline {
        let mut timeline = Timeline::default();
        counts.into_iter().for_each(|(time, count)| timeline.push(time, count));
        timeline
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_places_are_numbered_in_order_and_without_gaps() {
        let counts = [(0, 1), (1, 2), (1, 1), (4, 1), (5, 3)];
        let timeline = Timeline::from_iter(counts);
        let places = (0..8).flat_map(|time| {
            let count: Rank = counts.iter().filter(|each| each.0 == time).map(|each| each.1).sum();
            (0..=count).chain([Rank::MAX]).map(move |rank| Place { time, rank })
        });
        for (place, number) in places.zip(0..) {
            assert_eq!((timeline.number(place), timeline.place(number)), (number, place));
        }
        assert_eq!(timeline.place(timeline.number(Place::last(LATEST))), Place::last(LATEST));
    }
}
