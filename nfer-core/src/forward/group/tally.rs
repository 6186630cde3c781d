//! The aggregates of a set of rows that members join and leave.

use foldhash::HashMap;
use nfer_base::cell::Cell;
use nfer_base::value::ExactSum;
use nfer_base::{Limit, Value};
use nfer_lang::program::Statistic;

use super::Running;
use super::ranked::{Ranked, Ranking, passed_over};
use super::sweep::Member;
use crate::forward::code::{Code, Context};
use crate::forward::plan::JoinPlan;

/// The state of each of a rule's aggregates.
pub struct Tallies<'a> {
    plan: &'a JoinPlan,
    context: &'a Context<'a>,
    members: i64,
    each: Vec<Tally<'a>>,
    pub changes: usize,
}

enum Tally<'a> {
    Count,
    /// How often each value occurs.
    Distinct(HashMap<Cell, u32>),
    Sum(ExactSum),
    /// The values for a statistic that selects one of them, in a group that members also leave.
    Sliding(Ranking<'a>),
    /// The values for a percentile, in a group that members only join.
    Listed(Vec<Ranked<'a>>),
    /// The best value so far for `min`, `max`, `first` or `last`, in a group that members only
    /// join.
    Best(Option<Ranked<'a>>),
}

impl<'a> Tallies<'a> {
    /// The tallies of an empty group that members will join and leave.
    pub fn sliding(plan: &'a JoinPlan, context: &'a Context<'a>) -> Self {
        Tallies::new(plan, context, |_| Tally::Sliding(Ranking::default()))
    }

    /// The tallies of an empty group that members will only join.
    pub fn gathering(plan: &'a JoinPlan, context: &'a Context<'a>) -> Self {
        Tallies::new(plan, context, |statistic| match statistic {
            Statistic::Percentile(_) => Tally::Listed(Vec::new()),
            _ => Tally::Best(None),
        })
    }

    fn new(
        plan: &'a JoinPlan,
        context: &'a Context<'a>,
        selecting: fn(Statistic) -> Tally<'a>,
    ) -> Self {
        let each = plan.aggregates.iter().map(|&(statistic, _)| match statistic {
            Statistic::Count => Tally::Count,
            Statistic::Distinct => Tally::Distinct(HashMap::default()),
            Statistic::Sum | Statistic::Mean => Tally::Sum(ExactSum::default()),
            _ => selecting(statistic),
        });
        Tallies { plan, context, members: 0, each: each.collect(), changes: 0 }
    }

    /// Replaces the members by these rows, which lie one after another in order of time.
    pub fn replace_members(&mut self, left: &[u64], words: &[u64]) -> Result<(), Limit> {
        let (context, rows) = (self.context, words.chunks_exact(self.context.operands[1].width()));
        self.members = rows.len() as i64;
        for (tally, aggregate) in self.each.iter_mut().zip(&self.plan.aggregates) {
            tally.clear();
            let mut rows = rows.clone();
            while let Some(row) =
                if aggregate.0 == Statistic::Last { rows.next_back() } else { rows.next() }
            {
                match tally {
                    Tally::Count => break,
                    Tally::Best(Some(best)) if best.outranks_all_beyond(row) => break,
                    _ => tally.change(aggregate, [left, row], true, context)?,
                }
                self.changes += 1;
                context.pace(self.changes)?;
            }
        }
        Ok(())
    }
}

impl<'a> Tally<'a> {
    fn clear(&mut self) {
        match self {
            Tally::Count => {}
            // Clearing a table costs as much as the largest group that it has held.
            Tally::Distinct(values) if values.capacity() > 4 * values.len() + 64 => {
                *values = HashMap::default()
            }
            Tally::Distinct(values) => values.clear(),
            Tally::Sum(sum) => *sum = ExactSum::default(),
            Tally::Sliding(ranking) => *ranking = Ranking::default(),
            Tally::Listed(values) => values.clear(),
            Tally::Best(best) => *best = None,
        }
    }

    /// Adds the pair's second row to the group of the first if it `joins`, and otherwise removes
    /// it.
    #[inline(always)]
    fn change(
        &mut self,
        (statistic, argument): &'a (Statistic, Code),
        pair: [&[u64]; 2],
        joins: bool,
        context: &'a Context,
    ) -> Result<(), Limit> {
        let cell = argument.run(&pair, context)?;
        match self {
            Tally::Count => {}
            _ if cell == Cell::ABSENT => {}
            Tally::Distinct(values) => {
                let value = context.canonical(cell);
                let count = values.entry(value).or_default();
                *count = if joins { *count + 1 } else { *count - 1 };
                if *count == 0 {
                    values.remove(&value);
                }
            }
            Tally::Sum(sum) => match context.heap.value(cell) {
                Some(value) if joins => sum.add(&value),
                Some(value) => sum.remove(&value),
                None => {}
            },
            selecting => match (selecting, Ranked::of(statistic, cell, pair[1], context.heap)) {
                (Tally::Sliding(ranking), Some(value)) => ranking.change(value, joins),
                (Tally::Listed(values), Some(value)) => values.push(value),
                (Tally::Best(best), Some(value)) if best.is_none_or(|best| value < best) => {
                    *best = Some(value)
                }
                _ => {}
            },
        }
        Ok(())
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
        for (tally, aggregate) in self.each.iter_mut().zip(&self.plan.aggregates) {
            if !matches!(tally, Tally::Count) {
                tally.change(aggregate, [left, context.operands[1].get(row)], joins, context)?;
            }
        }
        Ok(())
    }

    fn read(&mut self, cells: &mut Vec<u64>) -> Result<(), Limit> {
        cells.clear();
        let stored =
            |value: Option<Value>| value.map(|value| self.context.store(&value)).transpose();
        for (tally, &(statistic, _)) in self.each.iter_mut().zip(&self.plan.aggregates) {
            let cell = match tally {
                Tally::Count => Cell::small_int(self.members),
                Tally::Distinct(values) => Cell::small_int(values.len() as i64),
                Tally::Sum(sum) if statistic == Statistic::Mean => stored(sum.mean())?,
                Tally::Sum(sum) => stored(sum.sum())?,
                Tally::Sliding(ranking) => ranking.select(statistic).map(|it| it.cell),
                Tally::Listed(values) if values.is_empty() => None,
                Tally::Listed(values) => {
                    let place = passed_over(statistic, values.len());
                    Some(values.select_nth_unstable(place).1.cell)
                }
                Tally::Best(best) => best.map(|it| it.cell),
            };
            cells.push(cell.unwrap_or(Cell::ABSENT).0);
        }
        Ok(())
    }
}
