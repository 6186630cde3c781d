//! Minimality by sorting, in place of the definition's comparison of every pair.

use std::collections::BTreeMap;

use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::cell::Heap;
use nfer_base::interval::{Period, Time};

use super::candidates::Candidates;
use super::rows::{CELLS, compare_maps, period};
use super::sort::sort;

/// Below this many candidates, sorting on one thread is quicker than sharing the work.
const PARALLEL_SORT: usize = 1 << 15;

/// The candidates that minimality keeps, in order of time: those that contain no other candidate
/// and no `earlier` period. Of several with the same period, the one with the least map is kept.
pub fn survivors(
    candidates: &Candidates,
    earlier: &Staircase,
    heap: &Heap,
    meter: &Meter,
) -> Result<Candidates, Limit> {
    // In this order a candidate covers exactly the preceding ones that start no earlier.
    let keys = candidates.iter().enumerate().map(|(number, (row, _))| (row[1], !row[0], number));
    let mut keys: Vec<_> = keys.collect();
    sort(&mut keys, PARALLEL_SORT, meter)?;
    let mut latest_start = None;
    let kept = keys.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).filter_map(|ties| {
        let start = Some(!ties[0].1);
        if start <= latest_start {
            return None;
        }
        latest_start = start;
        let cells = |number: usize| &candidates.row(number)[CELLS..];
        let least =
            ties.iter().map(|key| key.2).min_by(|&a, &b| compare_maps(cells(a), cells(b), heap))?;
        (!earlier.has_period_within(period(candidates.row(least)))).then_some(least)
    });
    Ok(candidates.select(kept))
}

/// The periods of a set that contain no other. Of two such periods the one that starts later also
/// ends later, so they form a staircase.
#[derive(Debug, Default)]
pub struct Staircase {
    end_by_start: BTreeMap<Time, Time>,
    /// How many periods have been added.
    added: usize,
}

impl Staircase {
    #[inline]
    fn has_period_within(&self, outer: Period) -> bool {
        self.added > 0
            && self
                .end_by_start
                .range(outer.start..)
                .next()
                .is_some_and(|(_, &end)| end <= outer.end)
    }

    pub fn add(&mut self, period: Period) {
        self.added += 1;
        if self.has_period_within(period) {
            return;
        }
        while let Some((&start, &end)) = self.end_by_start.range(..=period.start).next_back()
            && end >= period.end
        {
            self.end_by_start.remove(&start);
        }
        self.end_by_start.insert(period.start, period.end);
    }

    /// The latest start of a period that ends no later than `end`.
    pub fn latest_start_until(&self, end: i128) -> Option<Time> {
        self.end_by_start
            .iter()
            .rev()
            .find(|&(_, &own)| i128::from(own) <= end)
            .map(|(&start, _)| start)
    }

    /// Forgets the periods that are not needed to judge candidates that end at `end` or later.
    pub fn forget_until(&mut self, end: i128) {
        if let Some(start) = self.latest_start_until(end) {
            self.end_by_start = self.end_by_start.split_off(&start);
        }
    }

    /// Maps each start and each end to a new word. The mapping must preserve their order.
    pub fn renumber(&mut self, mut word: impl FnMut(Time) -> Time) {
        self.end_by_start =
            self.end_by_start.iter().map(|(&start, &end)| (word(start), word(end))).collect();
    }

    pub fn periods(&self) -> impl Iterator<Item = Period> {
        self.end_by_start.iter().map(|(&start, &end)| Period { start, end })
    }

    pub fn added(&self) -> usize {
        self.added
    }

    pub fn bytes(&self) -> usize {
        self.end_by_start.len() * 4 * size_of::<Time>()
    }
}
