//! The aggregates of a set of rows that members join and leave.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use foldhash::HashMap;
use nfer_base::cell::Cell;
use nfer_base::value::ExactSum;
use nfer_base::{Limit, Value};
use nfer_lang::program::{Statistic, extreme_first, is_number};

use super::Running;
use super::sweep::Member;
use crate::forward::code::Context;
use crate::forward::plan::JoinPlan;

/// The state of each of a rule's aggregates.
pub struct Tallies<'a> {
    plan: &'a JoinPlan,
    context: &'a Context<'a>,
    members: i64,
    each: Vec<Tally>,
    pub changes: usize,
}

enum Tally {
    Count,
    /// How often each value occurs.
    Distinct(HashMap<Cell, u32>),
    Sum(ExactSum),
    /// How often each number occurs, the extreme one first.
    Extreme(BTreeMap<Ranked, u32>),
}

/// A number, and whether the greatest comes first.
#[derive(PartialEq, Eq)]
struct Ranked(Value, bool);

impl Ord for Ranked {
    fn cmp(&self, other: &Ranked) -> Ordering {
        match (&self.0, &other.0) {
            (Value::Int(a), Value::Int(b)) => {
                if self.1 {
                    b.cmp(a)
                } else {
                    a.cmp(b)
                }
            }
            (a, b) => extreme_first(self.1, a, b),
        }
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Ranked) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<'a> Tallies<'a> {
    /// The tallies of an empty group.
    pub fn new(plan: &'a JoinPlan, context: &'a Context<'a>) -> Self {
        let each = plan.aggregates.iter().map(|(statistic, _)| match statistic {
            Statistic::Count => Tally::Count,
            Statistic::Distinct => Tally::Distinct(HashMap::default()),
            Statistic::Sum | Statistic::Mean => Tally::Sum(ExactSum::default()),
            Statistic::Min | Statistic::Max => Tally::Extreme(BTreeMap::new()),
        });
        Tallies { plan, context, members: 0, each: each.collect(), changes: 0 }
    }
}

impl Running for Tallies<'_> {
    #[inline]
    fn change(
        &mut self,
        left: &[u64],
        Member { row, .. }: Member,
        joins: bool,
    ) -> Result<(), Limit> {
        let context = self.context;
        self.members += if joins { 1 } else { -1 };
        self.changes += 1;
        context.pace(self.changes)?;
        // Says whether a value still occurs.
        let count = |occurrences: &mut u32| {
            *occurrences = if joins { *occurrences + 1 } else { *occurrences - 1 };
            *occurrences > 0
        };
        for (tally, (statistic, argument)) in self.each.iter_mut().zip(&self.plan.aggregates) {
            let cell = || argument.run(&[left, context.operands[1].get(row)], context);
            let number = || Ok::<_, Limit>(context.heap.value(cell()?).filter(is_number));
            match tally {
                Tally::Count => {}
                Tally::Distinct(values) => {
                    let value = context.canonical(cell()?);
                    if value != Cell::ABSENT && !count(values.entry(value).or_default()) {
                        values.remove(&value);
                    }
                }
                Tally::Sum(sum) => match number()? {
                    Some(number) if joins => sum.add(&number),
                    Some(number) => sum.remove(&number),
                    None => {}
                },
                Tally::Extreme(numbers) => {
                    let Some(number) = number()? else { continue };
                    let mut entry =
                        match numbers.entry(Ranked(number, *statistic == Statistic::Max)) {
                            Entry::Occupied(entry) => entry,
                            Entry::Vacant(entry) => entry.insert_entry(0),
                        };
                    if !count(entry.get_mut()) {
                        entry.remove();
                    }
                }
            }
        }
        Ok(())
    }

    fn read(&self, cells: &mut Vec<u64>) -> Result<(), Limit> {
        cells.clear();
        for (tally, (statistic, _)) in self.each.iter().zip(&self.plan.aggregates) {
            let value = match tally {
                Tally::Count => Some(self.members.into()),
                Tally::Distinct(values) => Some((values.len() as i64).into()),
                Tally::Sum(sum) if *statistic == Statistic::Mean => sum.mean(),
                Tally::Sum(sum) => sum.sum(),
                Tally::Extreme(numbers) => numbers.keys().next().map(|first| first.0.clone()),
            };
            cells.push(value.map_or(Ok(Cell::ABSENT), |value| self.context.store(&value))?.0);
        }
        Ok(())
    }
}
