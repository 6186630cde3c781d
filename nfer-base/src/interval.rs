//! Intervals: the things that rules match and make.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::value::Value;

/// A name or a key.
pub type Symbol = Arc<str>;

/// A timestamp, in ticks.
pub type Time = u64;

/// Where something lies among the events of its timestamp. In [line order](Order::Line) the events
/// count from 1; otherwise every rank is 0.
pub type Rank = u32;

/// A timestamp together with a rank within it. Operators and minimality compare places, so that in
/// line order they can tell which of two events with one timestamp came first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    /// The timestamp.
    pub time: Time,
    /// The position among the events of that timestamp.
    pub rank: Rank,
}

impl Place {
    /// The place before all events of a timestamp.
    pub const fn first(time: Time) -> Place {
        Place { time, rank: 0 }
    }

    /// The place after all events of a timestamp.
    pub const fn last(time: Time) -> Place {
        Place { time, rank: Rank::MAX }
    }
}

/// What puts one event before another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// Its timestamp alone, as in the paper.
    #[default]
    Time,
    /// Its timestamp, and then its line.
    Line,
}

impl Order {
    /// The places of a period that was computed, and so has no ranks of its own. It starts before
    /// all events of its first timestamp, and in line order it ends after all those of its last.
    pub fn around(self, Period { start, end }: Period) -> Period<Place> {
        let end = if self == Order::Line { Place::last(end) } else { Place::first(end) };
        Period { start: Place::first(start), end }
    }
}

/// The time from `start` to `end`, both included, in timestamps or else in places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Period<T = Time> {
    /// Where it starts.
    pub start: T,
    /// Where it ends, which is not before that.
    pub end: T,
}

impl<T: Ord> Period<T> {
    /// Whether `inner` lies within this period, or equals it.
    #[inline]
    pub fn covers(self, inner: Period<T>) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }
}

impl Period<Place> {
    /// The timestamps of the two places.
    #[inline]
    pub fn times(self) -> Period {
        Period { start: self.start.time, end: self.end.time }
    }
}

/// What a trace says about time, which durations and deadlines depend on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock {
    /// The length of a tick, if it is known.
    pub tick: Option<std::time::Duration>,
    /// The trace's earliest time. It is `None` while the trace is still being written, and
    /// `trace.begin` and `trace.end` are then not known yet.
    pub begin: Option<Time>,
    /// The time up to which the trace is complete.
    pub end: Time,
    /// What puts one of its events before another.
    pub order: Order,
}

/// An interval's data. Maps compare as lists of (key, value) sorted by key.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Map(Vec<(Symbol, Value)>);

impl Map {
    /// The value of a key.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let index = self.0.binary_search_by(|(other, _)| (**other).cmp(key)).ok()?;
        Some(&self.0[index].1)
    }

    /// The entries, sorted by key.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> + Clone {
        self.0.iter().map(|(key, value)| (&**key, value))
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Of entries with the same key, the first is kept.
impl<K: Into<Symbol>> FromIterator<(K, Value)> for Map {
    fn from_iter<I: IntoIterator<Item = (K, Value)>>(entries: I) -> Map {
        let mut entries: Vec<(Symbol, Value)> =
            entries.into_iter().map(|(key, value)| (key.into(), value)).collect();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        Map(entries)
    }
}

/// A named period of time with data. An event is an interval that starts when it ends.
///
/// Intervals are ordered as they are printed: by end, start, name and map. In line order, those in a
/// verdict or in evidence also know their places within their timestamps, and compare by those.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    name: Symbol,
    period: Period,
    ranks: [Rank; 2],
    map: Map,
}

impl Interval {
    /// The interval, or `None` if it would end before it starts.
    pub fn new(name: impl Into<Arc<str>>, start: u64, end: u64, map: Map) -> Option<Interval> {
        (start <= end).then(|| interval(name.into(), Period { start, end }, map))
    }

    /// An event.
    pub fn event(name: impl Into<Arc<str>>, time: u64, map: Map) -> Interval {
        interval(name.into(), Period { start: time, end: time }, map)
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The first tick.
    pub fn start(&self) -> u64 {
        self.period.start
    }

    /// The last tick.
    pub fn end(&self) -> u64 {
        self.period.end
    }

    /// The data.
    pub fn map(&self) -> &Map {
        &self.map
    }
}

/// An interval over a period that is known not to end before it starts.
pub fn interval(name: Symbol, period: Period, map: Map) -> Interval {
    debug_assert!(period.start <= period.end);
    Interval { name, period, ranks: [0; 2], map }
}

/// An interval between two places, of which the end is known not to lie before the start.
pub fn placed(name: Symbol, places: Period<Place>, map: Map) -> Interval {
    Interval { ranks: [places.start.rank, places.end.rank], ..interval(name, places.times(), map) }
}

impl From<&Interval> for Period {
    #[inline]
    fn from(interval: &Interval) -> Period {
        interval.period
    }
}

impl Ord for Interval {
    fn cmp(&self, other: &Interval) -> Ordering {
        let (ours, theirs) = (self.places(), other.places());
        (ours.end, ours.start, self.name(), self.map()).cmp(&(
            theirs.end,
            theirs.start,
            other.name(),
            other.map(),
        ))
    }
}

impl PartialOrd for Interval {
    fn partial_cmp(&self, other: &Interval) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The places of an [`Interval`] in line order. It is a trait so that it stays out of the stable
/// API.
pub trait Placed {
    /// The start and the end as operators and minimality see them.
    fn places(&self) -> Period<Place>;

    /// The interval without its ranks, as it is printed.
    #[must_use]
    fn unplaced(self) -> Interval;
}

impl Placed for Interval {
    #[inline]
    fn places(&self) -> Period<Place> {
        let place = |time, rank| Place { time, rank };
        Period {
            start: place(self.period.start, self.ranks[0]),
            end: place(self.period.end, self.ranks[1]),
        }
    }

    fn unplaced(self) -> Interval {
        Interval { ranks: [0; 2], ..self }
    }
}
