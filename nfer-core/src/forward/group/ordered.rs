//! The aggregates of a group whose `where` compares one value of the two operands, as `b.v > a.v`
//! and `b.host != a.host` do.
//!
//! The right rows are sorted by that value, so those that pass the comparison form one or two
//! contiguous *runs*. Each aggregate has a segment tree over all the rows, in which only those
//! inside the window of time count. It can then be read for a run in logarithmic time.

use std::collections::BTreeSet;
use std::ops::Range;

use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_base::value::{ExactSum, Value};
use nfer_lang::program::{Side, Statistic};

use super::Running;
use super::ranked::Ranked;
use super::sweep::{Member, Sweep};
use crate::forward::code::Context;
use crate::forward::index::Index;
use crate::forward::plan::{JoinPlan, Position, ValueAxis, Window};

/// The state of each of a rule's aggregates, on the right rows of one key.
pub struct OrderedTallies<'a> {
    context: &'a Context<'a>,
    /// The axis of the value, with its number.
    axis: (usize, &'a ValueAxis),
    /// The coordinate and the number of each row, in order. A row's *point* is its position here.
    rows: Vec<(u64, u32)>,
    each: Vec<Tally>,
    /// The points that pass the current left row's comparison.
    runs: [Range<usize>; 2],
    pub changes: usize,
}

/// The state of one aggregate. Where it has `cells`, they hold the aggregate's argument at each
/// point.
enum Tally {
    Count(Tree<u32>),
    Sum {
        cells: Vec<Cell>,
        sums: Tree<ExactSum>,
        is_mean: bool,
    },
    /// For `min`, `max`, `first` and `last`. `values` is sorted with the best one last, `ranks`
    /// gives each point's position in it counting from 1, and `best` finds the greatest rank in a
    /// run. A point that the statistic skips has the rank 0.
    Extreme {
        values: Vec<Cell>,
        ranks: Vec<u32>,
        best: Tree<u32>,
    },
    /// `points` lists each value in the window with the points that have it. Each value has a mark
    /// at one of its points, so that counting the marks in a run counts distinct values. A value
    /// that every left row must count has no mark, and is counted in `unmarked`.
    Distinct {
        cells: Vec<Cell>,
        points: BTreeSet<(u64, u32)>,
        marks: Tree<u32>,
        mark: Mark,
        unmarked: u32,
    },
}

/// Which of a value's points carries its mark. It is chosen so that the value occurs in the runs
/// exactly if the mark does.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    /// The first point, if runs always start at the first row, as for `b.v < a.v`.
    First,
    /// The last point, if runs always end at the last row, as for `b.v > a.v`.
    Last,
    /// For `!=`, whose runs leave out one coordinate. Only a value whose points all have the same
    /// coordinate can be missed, so only such a value is marked.
    Lone,
}

impl<'a> OrderedTallies<'a> {
    /// Empty tallies for the rows of one group of an index, with the sweep that feeds them. Returns
    /// `None` if the rule or the values do not allow this method.
    pub fn new(
        plan: &'a JoinPlan,
        index: &Index,
        group: u32,
        context: &'a Context<'a>,
    ) -> Result<Option<(Sweep, Self)>, Limit> {
        let Some(axis) = plan.cases[0][0].only_value_axis(&plan.condition) else { return Ok(None) };
        let mut members = Vec::from_iter(index.members(group));
        members.sort_by_key(|(_, point)| point[axis.0]);
        let rows = Vec::from_iter(members.iter().map(|&(row, point)| (point[axis.0], row)));
        // Huge numbers share the outermost coordinates, and so are in no order.
        let has_huge =
            !axis.1.bands().is_empty() && rows.iter().any(|&(at, _)| at == 0 || at == u64::MAX);
        if has_huge || !index.is_clear() {
            return Ok(None);
        }
        context
            .meter
            .check_room(rows.len() * (1 + plan.aggregates.len()) * 2 * size_of::<ExactSum>())?;

        let floors = || axis.1.bands().iter().map(|band| band.is_floor(Side::Left));
        let mark = match axis.1 {
            ValueAxis::Unequal(_) => Some(Mark::Lone),
            _ if floors().all(|is_floor| is_floor) => Some(Mark::Last),
            _ if floors().all(|is_floor| !is_floor) => Some(Mark::First),
            _ => None,
        };
        let (mut each, count) = (Vec::new(), rows.len());
        for (statistic, argument) in &plan.aggregates {
            if argument.expr().mentions(Side::Left) {
                return Ok(None);
            }
            let cell =
                |&(_, row): &(u64, u32)| argument.run(&[context.operands[1].get(row); 2], context);
            let cells = rows.iter().map(cell).collect::<Result<Vec<Cell>, _>>()?;
            each.push(match (statistic, mark) {
                (Statistic::Count, _) => Tally::Count(Tree::new(count)),
                (Statistic::Sum | Statistic::Mean, _) => Tally::Sum {
                    cells,
                    sums: Tree::new(count),
                    is_mean: *statistic == Statistic::Mean,
                },
                (Statistic::Min | Statistic::Max | Statistic::First | Statistic::Last, _) => {
                    let ranked = |(&cell, &(_, row))| {
                        Ranked::of(statistic, cell, context.operands[1].get(row), context.heap)
                    };
                    Tally::extreme(cells.iter().zip(&rows).map(ranked))
                }
                (Statistic::Distinct, Some(mark)) => {
                    let cells = cells.into_iter().map(|cell| context.canonical(cell)).collect();
                    Tally::Distinct {
                        cells,
                        points: BTreeSet::new(),
                        marks: Tree::new(count),
                        mark,
                        unmarked: 0,
                    }
                }
                (Statistic::Distinct, None) | (Statistic::Percentile(_), _) => return Ok(None),
            });
        }
        let tallies = OrderedTallies { context, axis, rows, each, runs: [0..0, 0..0], changes: 0 };
        Ok(Some((Sweep::new(members.into_iter(), plan.same_name), tallies)))
    }

    /// Finds the runs for a left row, and removes the bound on the value from `window`, so that the
    /// sweep goes by time alone. Returns false if the row's group must be gathered instead.
    pub fn aim(&mut self, left: &[u64], window: &mut Window) -> Result<bool, Limit> {
        let ((number, axis), rows, context) = (self.axis, &self.rows[..], self.context);
        let Position::At((low, high)) = axis.range(Side::Left, left, context)? else {
            return Ok(false);
        };
        let below = |at: u64| rows.partition_point(|row| row.0 < at);
        let through = |at: u64| rows.partition_point(|row| row.0 <= at);
        if matches!(axis, ValueAxis::Outside(_)) && low <= high {
            return Ok(false);
        }
        let (mut first, mut end) = (below(low), through(high));
        // Because of rounding, an edge may let a few values too many pass. So the rows at each edge
        // are tested against the inequality itself.
        for band in axis.bands() {
            let fails = |&(_, row): &(u64, u32)| {
                Ok::<_, Limit>(
                    band.test.run(&[left, context.operands[1].get(row)], context)? != Cell::TRUE,
                )
            };
            if band.is_floor(Side::Left) {
                while first < rows.len() && fails(&rows[first])? {
                    first += alike(rows[first..].iter());
                }
            } else {
                while end > 0 && fails(&rows[end - 1])? {
                    end -= alike(rows[..end].iter().rev());
                }
            }
        }
        self.runs = match axis {
            ValueAxis::Within(_) => [first..end.max(first), 0..0],
            ValueAxis::Unequal(_) if low <= high => [first..end, 0..0],
            _ => [0..end.min(first), first..rows.len()],
        };
        window[number] = (0, u64::MAX);
        Ok(true)
    }
}

/// How many of some sorted rows have the coordinate of the first. It is a galloping search, so a
/// short run is found in a few steps.
fn alike<'r>(rows: impl Iterator<Item = &'r (u64, u32)> + Clone) -> usize {
    let coordinate = |at: usize| rows.clone().nth(at).map(|row| row.0);
    let (mut last, mut step) = (0, 1);
    while step > 0 {
        let is_alike = coordinate(last + step) == coordinate(0);
        (last, step) = if is_alike { (last + step, 2 * step) } else { (last, step / 2) };
    }
    last + 1
}

impl Tally {
    fn extreme<'a>(of_points: impl ExactSizeIterator<Item = Option<Ranked<'a>>>) -> Tally {
        let mut ranks = vec![0; of_points.len()];
        let mut sorted =
            Vec::from_iter(of_points.zip(0..).filter_map(|(it, point)| Some((it?, point))));
        sorted.sort_unstable_by(|a, b| b.0.cmp(&a.0));
        sorted.iter().zip(1..).for_each(|(&(_, point), rank)| ranks[point] = rank);
        let values = sorted.into_iter().map(|(value, _)| value.cell).collect();
        Tally::Extreme { values, best: Tree::new(ranks.len()), ranks }
    }
}

impl Running for OrderedTallies<'_> {
    fn change(
        &mut self,
        _: &[u64],
        Member { point, .. }: Member,
        joins: bool,
    ) -> Result<(), Limit> {
        self.changes += 1;
        self.context.pace(self.changes)?;
        for tally in &mut self.each {
            match tally {
                Tally::Count(counts) => counts.set(point, joins.into(), add),
                Tally::Sum { cells, sums, .. } => {
                    let mut sum = ExactSum::default();
                    self.context
                        .heap
                        .value(cells[point])
                        .iter()
                        .filter(|_| joins)
                        .for_each(|term| sum.add(term));
                    sums.set(point, sum, ExactSum::plus);
                }
                Tally::Extreme { ranks, best, .. } => {
                    best.set(point, if joins { ranks[point] } else { 0 }, greater)
                }
                Tally::Distinct { cells, .. } if cells[point] == Cell::ABSENT => {}
                Tally::Distinct { cells, points, marks, mark, unmarked } => {
                    let Cell(value) = cells[point];
                    let mut count = |points: &BTreeSet<(u64, u32)>, counts: bool| {
                        let mut own =
                            points.range((value, 0)..=(value, u32::MAX)).map(|it| it.1 as usize);
                        let Some(first) = own.next() else { return };
                        let last = own.next_back().unwrap_or(first);
                        match mark {
                            Mark::Lone if self.rows[first].0 != self.rows[last].0 => {
                                *unmarked = if counts { *unmarked + 1 } else { *unmarked - 1 }
                            }
                            Mark::First | Mark::Lone => marks.set(first, counts.into(), add),
                            Mark::Last => marks.set(last, counts.into(), add),
                        }
                    };
                    count(points, false);
                    let entry = (value, point as u32);
                    _ = if joins { points.insert(entry) } else { points.remove(&entry) };
                    count(points, true);
                }
            }
        }
        Ok(())
    }

    fn read(&mut self, cells: &mut Vec<u64>) -> Result<(), Limit> {
        cells.clear();
        let count = |count: u32| Some(Value::from(i64::from(count)));
        for tally in &self.each {
            let value = match tally {
                Tally::Count(counts) => count(counts.fold(&self.runs, add)),
                Tally::Sum { sums, is_mean: true, .. } => {
                    sums.fold(&self.runs, ExactSum::plus).mean()
                }
                Tally::Sum { sums, .. } => sums.fold(&self.runs, ExactSum::plus).sum(),
                Tally::Extreme { values, best, .. } => {
                    let place = best.fold(&self.runs, greater).checked_sub(1);
                    place.and_then(|at| self.context.heap.value(values[at as usize]))
                }
                Tally::Distinct { marks, unmarked, .. } => {
                    count(unmarked + marks.fold(&self.runs, add))
                }
            };
            cells.push(value.map_or(Ok(Cell::ABSENT), |value| self.context.store(&value))?.0);
        }
        Ok(())
    }
}

fn add(a: &u32, b: &u32) -> u32 {
    a + b
}

fn greater(a: &u32, b: &u32) -> u32 {
    *a.max(b)
}

/// A segment tree. The leaves are the second half, and node `n` joins the nodes `2n` and `2n + 1`.
struct Tree<T>(Vec<T>);

impl<T: Clone + Default> Tree<T> {
    fn new(leaves: usize) -> Tree<T> {
        Tree(vec![T::default(); 2 * leaves])
    }

    fn set(&mut self, leaf: usize, value: T, join: impl Fn(&T, &T) -> T) {
        let mut node = self.0.len() / 2 + leaf;
        self.0[node] = value;
        while node > 1 {
            node /= 2;
            self.0[node] = join(&self.0[2 * node], &self.0[2 * node + 1]);
        }
    }

    /// Joins the leaves of some runs, in any order.
    fn fold(&self, runs: &[Range<usize>], join: impl Fn(&T, &T) -> T) -> T {
        let (mut all, first) = (T::default(), self.0.len() / 2);
        for run in runs {
            let (mut low, mut high) = (first + run.start, first + run.end);
            while low < high {
                if low % 2 == 1 {
                    all = join(&all, &self.0[low]);
                }
                if high % 2 == 1 {
                    all = join(&all, &self.0[high - 1]);
                }
                (low, high) = (low.div_ceil(2), high / 2);
            }
        }
        all
    }
}
