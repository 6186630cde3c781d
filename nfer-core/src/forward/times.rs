//! What the first two words of a row mean.

use nfer_base::budget::Limit;
use nfer_base::interval::{Order, Period, Place, Time};
use nfer_base::timeline::{LATEST, Timeline};
use nfer_trace::rows::Events;

/// A row starts with its two timestamps, or in line order with the numbers that a timeline gives
/// its places. Either way, comparing the words is what operators and minimality need. Only what
/// speaks of time has to come through here.
#[derive(Clone, Copy, Debug, Default)]
pub struct Times<'a>(pub Option<&'a Timeline>);

impl<'a> Times<'a> {
    /// The meaning of the first two words in rows that are loaded from these events.
    pub fn of(events: &'a Events) -> Times<'a> {
        Times(events.timeline().map(|it| &**it))
    }

    pub fn order(self) -> Order {
        self.0.map_or(Order::Time, |_| Order::Line)
    }

    #[inline]
    pub fn place(self, word: u64) -> Place {
        self.0.map_or(Place::first(word), |timeline| timeline.place(word))
    }

    /// The places of a row.
    #[inline]
    pub fn places(self, row: &[u64]) -> Period<Place> {
        Period { start: self.place(row[0]), end: self.place(row[1]) }
    }

    /// The word of a place.
    #[inline]
    pub fn word(self, place: Place) -> Result<u64, Limit> {
        match self.0 {
            None => Ok(place.time),
            Some(_) if place.time > LATEST => Err(Limit::Place),
            Some(timeline) => Ok(timeline.number(place)),
        }
    }

    /// The timestamp of a bound on words. One that lies beyond all words stays as it is.
    #[inline]
    pub fn time(self, bound: i128) -> i128 {
        u64::try_from(bound).map_or(bound, |word| self.place(word).time.into())
    }

    /// The least word with a timestamp. For a time that no row can have, it is beyond all words.
    #[inline]
    pub fn first(self, time: i128) -> i128 {
        self.bound(time, Place::first)
    }

    /// The greatest word with a timestamp. For a time that no row can have, it is beyond all words.
    #[inline]
    pub fn last(self, time: i128) -> i128 {
        self.bound(time, Place::last)
    }

    #[inline]
    fn bound(self, time: i128, place: fn(Time) -> Place) -> i128 {
        let Ok(time) = Time::try_from(time) else { return time };
        self.word(place(time)).map_or(1 << u64::BITS, i128::from)
    }
}
