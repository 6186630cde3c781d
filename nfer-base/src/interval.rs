//! Intervals: the things that rules match and make.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::value::Value;

/// A name or a key.
pub type Symbol = Arc<str>;

/// A timestamp, in ticks.
pub type Time = u64;

/// The time from `start` to `end`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Period {
    /// The first tick.
    pub start: Time,
    /// The last tick, which is not before the first.
    pub end: Time,
}

impl Period {
    /// Whether `inner` lies within this period, or equals it.
    #[inline]
    pub fn covers(self, inner: Period) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }
}

/// What a trace says about time, which durations and deadlines depend on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock {
    /// The length of a tick, if it is known.
    pub tick: Option<std::time::Duration>,
    /// The time up to which the trace is complete.
    pub end: Time,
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
/// Intervals are ordered as they are printed: by end, start, name and map.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    name: Symbol,
    period: Period,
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

/// An interval over a period that is known to be in order.
pub fn interval(name: Symbol, period: Period, map: Map) -> Interval {
    debug_assert!(period.start <= period.end);
    Interval { name, period, map }
}

impl From<&Interval> for Period {
    #[inline]
    fn from(interval: &Interval) -> Period {
        interval.period
    }
}

impl Ord for Interval {
    fn cmp(&self, other: &Interval) -> Ordering {
        (self.end(), self.start(), self.name(), self.map()).cmp(&(
            other.end(),
            other.start(),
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
