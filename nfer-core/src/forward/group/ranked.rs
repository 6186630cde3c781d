//! The aggregates that select one of their values: `min`, `max`, `percentile`, `first` and `last`.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use nfer_base::cell::{Cell, Heap};
use nfer_lang::program::{Statistic, extreme_first, is_number};

/// A member's value, ordered so that the one which its statistic prefers is the least.
#[derive(Clone, Copy)]
pub struct Ranked<'a> {
    pub cell: Cell,
    /// The member's start and end.
    period: [u64; 2],
    statistic: &'a Statistic,
    heap: &'a Heap,
}

impl<'a> Ranked<'a> {
    /// The value of a member, unless the statistic skips it.
    #[inline(always)]
    pub fn of(
        statistic: &'a Statistic,
        cell: Cell,
        member: &[u64],
        heap: &'a Heap,
    ) -> Option<Self> {
        let counts = match statistic.takes_numbers() {
            true => {
                cell.as_small_int().is_some() || heap.value(cell).is_some_and(|it| is_number(&it))
            }
            false => cell != Cell::ABSENT,
        };
        counts.then(|| Ranked { cell, period: [member[0], member[1]], statistic, heap })
    }

    fn compare_slowly(&self, other: &Self) -> Ordering {
        let by_time = || {
            self.period.cmp(&other.period).then_with(|| self.heap.compare(self.cell, other.cell))
        };
        let value = |it: &Self| self.heap.value(it.cell).expect("a ranked value is defined");
        match self.statistic {
            Statistic::First => by_time(),
            Statistic::Last => by_time().reverse(),
            statistic => extreme_first(*statistic == Statistic::Max, &value(self), &value(other)),
        }
    }

    /// Whether a search for the `first` or the `last` can stop at `row`. It visits rows in order of
    /// time from that end, so only a row with the same period could still beat this value.
    #[inline]
    pub fn outranks_all_beyond(&self, row: &[u64]) -> bool {
        matches!(self.statistic, Statistic::First | Statistic::Last)
            && self.period != [row[0], row[1]]
    }
}

impl Ord for Ranked<'_> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.statistic, self.cell.as_small_int().zip(other.cell.as_small_int())) {
            (Statistic::Max, Some((a, b))) => b.cmp(&a),
            (Statistic::Min | Statistic::Percentile(_), Some((a, b))) => a.cmp(&b),
            _ => self.compare_slowly(other),
        }
    }
}

impl PartialOrd for Ranked<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ranked<'_> {}

/// How many of `count` sorted values come before the one that a statistic selects.
pub fn passed_over(statistic: Statistic, count: usize) -> usize {
    if let Statistic::Percentile(share) = statistic { share.of(count).saturating_sub(1) } else { 0 }
}

/// A multiset from which a percentile or an extreme is selected as values come and go. It is split
/// in two just before the value that was last selected. As a window slides, the split moves by only
/// a few places.
#[derive(Default)]
pub struct Ranking<'a> {
    before: Bag<'a>,
    rest: Bag<'a>,
}

impl<'a> Ranking<'a> {
    /// Adds a value, or else takes away one that was added.
    #[inline]
    pub fn change(&mut self, value: Ranked<'a>, joins: bool) {
        match self.before.counts.last_key_value() {
            Some((last, _)) if value <= *last => self.before.change(value, joins),
            _ => self.rest.change(value, joins),
        }
    }

    pub fn select(&mut self, statistic: Statistic) -> Option<Ranked<'a>> {
        let wanted = passed_over(statistic, self.before.len + self.rest.len);
        while self.before.len != wanted {
            let grows = self.before.len < wanted;
            let (&moved, _) = if grows {
                self.rest.counts.first_key_value()
            } else {
                self.before.counts.last_key_value()
            }?;
            self.before.change(moved, grows);
            self.rest.change(moved, !grows);
        }
        self.rest.counts.keys().next().copied()
    }
}

/// A sorted multiset.
#[derive(Default)]
struct Bag<'a> {
    /// How often each value occurs.
    counts: BTreeMap<Ranked<'a>, u32>,
    len: usize,
}

impl<'a> Bag<'a> {
    #[inline]
    fn change(&mut self, value: Ranked<'a>, joins: bool) {
        self.len = if joins { self.len + 1 } else { self.len - 1 };
        match self.counts.entry(value) {
            entry if joins => *entry.or_default() += 1,
            Entry::Occupied(entry) if *entry.get() == 1 => _ = entry.remove(),
            entry => _ = entry.and_modify(|count| *count -= 1),
        }
    }
}
