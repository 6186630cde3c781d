//! The intervals of one name in a forward evaluation, as a list.

use nfer_base::interval::{Period, Place};
use nfer_core::Interval;
use nfer_core::engine::{Fact, Forward};
use nfer_lang::program::NameId;

/// A list of intervals, each of which may be built only when it is asked for.
pub(crate) trait Intervals {
    fn len(&self) -> usize;
    fn places(&self, index: usize) -> Period<Place>;
    fn interval(&self, index: usize) -> Interval;
}

/// The intervals of one name.
pub(crate) struct Pool<'a> {
    forward: &'a Forward<'a>,
    name: NameId,
    len: usize,
}

impl Intervals for Pool<'_> {
    fn len(&self) -> usize {
        self.len
    }

    fn places(&self, index: usize) -> Period<Place> {
        self.forward.places(Fact { name: self.name, row: index as u32 })
    }

    fn interval(&self, index: usize) -> Interval {
        self.forward.interval(Fact { name: self.name, row: index as u32 })
    }
}

impl<'a> Pool<'a> {
    pub fn of(forward: &'a Forward<'a>, name: NameId) -> Self {
        Pool { forward, name, len: forward.facts(name).len() }
    }

    /// The same pool, cut to its first `most` intervals.
    pub fn sample(self, most: usize) -> Self {
        Pool { len: self.len.min(most), ..self }
    }
}
