//! Applies a `group` rule: the aggregates of each left row's partners, and what follows from them.
//!
//! The left rows of one key are taken in order of time, and their window slides along the right
//! rows of that key. If the `where` also compares one value of the two operands, the aggregates are
//! kept in order of that value. Where the operands mix in any other way, each left row's group is
//! gathered afresh. An `all` forms its groups in another way, and shares all the rest.

mod all;
mod ordered;
mod ranked;
mod sweep;
mod tally;

use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use nfer_base::Limit;
use nfer_lang::program::Side;
use ordered::OrderedTallies;
use rayon::prelude::*;
use sweep::{Member, Sweep};
use tally::Tallies;

use super::block::BLOCK;
use super::candidates::{Candidates, Premises};
use super::code::{Code, Context};
use super::index::{Fingers, Index, Lookup};
use super::plan::{Access, JoinPlan, Window};

/// How many left rows make one piece of work for a thread, unless one key has more.
const PIECE: usize = 1 << 14;

/// One application of a `group` or an `all`, whose right operand is complete.
pub struct Grouping<'a> {
    plan: &'a JoinPlan,
    access: &'a Access,
    /// The index of the right operand, unless that is empty.
    index: &'a [Index],
    /// The words in a row of the result.
    width: usize,
    context: &'a Context<'a>,
    /// How many times a row has joined or left a group.
    work: AtomicU64,
}

/// A left row, in the order of the sweep.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Probe {
    /// The index's group for its key, if any right row has that key.
    key: Option<u32>,
    start: u64,
    end: u64,
    row: u32,
}

impl<'a> Grouping<'a> {
    pub fn new(
        plan: &'a JoinPlan,
        index: &'a [Index],
        width: usize,
        context: &'a Context<'a>,
    ) -> Self {
        Grouping { plan, access: &plan.cases[0][0], index, width, context, work: AtomicU64::new(0) }
    }

    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    /// The results for these left rows. Those that must wait are listed as `pending`.
    pub fn run(&self, rows: Range<u32>, pending: &mut Vec<u32>) -> Result<Vec<Candidates>, Limit> {
        let mut probes = self.probes(rows, pending)?;
        let size = probes.len() + self.context.operands[1].len() as usize;
        let is_large = size >= self.context.tuning.parallel_from;
        self.context.sort(&mut probes)?;
        let (mut pieces, mut rest) = (Vec::new(), &mut probes[..]);
        while !rest.is_empty() {
            let last = rest[PIECE.min(rest.len()) - 1].key;
            let piece;
            (piece, rest) = rest.split_at_mut(rest.partition_point(|probe| probe.key <= last));
            pieces.push(piece);
        }
        let serve = |piece: &mut [Probe]| {
            let mut results = Candidates::new(self.width);
            for probes in piece.chunk_by_mut(|a, b| a.key == b.key) {
                self.serve(probes, &mut results)?;
            }
            Ok(results)
        };
        match is_large {
            true => pieces.into_par_iter().map(serve).collect(),
            false => pieces.into_iter().map(serve).collect(),
        }
    }

    fn probes(&self, rows: Range<u32>, pending: &mut Vec<u32>) -> Result<Vec<Probe>, Limit> {
        let (mut lookup, mut probes) = (Lookup::new(self.index), Vec::new());
        for block in Vec::from_iter(rows).chunks(BLOCK) {
            self.context.meter.check_time()?;
            lookup.prepare(block, self.access, &self.plan.condition, self.context)?;
            for (offset, &row) in block.iter().enumerate() {
                let words = self.context.operands[0].get(row);
                if self.plan.pending.holds(words) {
                    pending.push(row);
                } else if Code::all_hold(&self.plan.guard, &[words, words], self.context)? {
                    let key = lookup.groups(offset).next().map(|(_, group)| group);
                    probes.push(Probe { key, start: words[0], end: words[1], row });
                }
            }
        }
        Ok(probes)
    }

    /// Makes the results for the left rows of one key, which come in order of their starts.
    fn serve(&self, probes: &mut [Probe], results: &mut Candidates) -> Result<(), Limit> {
        let Grouping { plan, context, .. } = *self;
        let mixes_operands = !plan.condition.remainder.is_empty()
            || plan.aggregates.iter().any(|(_, argument)| argument.expr().mentions(Side::Left));
        let key = probes[0].key;
        let slides = key.filter(|_| !mixes_operands && probes.len() > 1);
        let mut sweep = slides.map(|key| Sweep::new(self.index[0].members(key), plan.same_name));
        let mut ordered: Option<(Sweep, OrderedTallies)> = None;
        // Gathering each group afresh is quicker while groups are small. So `OrderedTallies` is set
        // up only after gathering has visited `patience` rows.
        let size = key.map_or(0, |key| self.index[0].members(key).len()) + probes.len();
        let (mut visited, mut patience) = (0, Some(context.tuning.waste * size as u64 / 4));
        // Mo's algorithm: sorted by start, and by end within blocks of √q, q left rows move the
        // window over O(n √q) of n right rows in all, however their lengths vary.
        let block = probes.len().isqrt();
        probes.chunks_mut(block).for_each(|block| block.sort_by_key(|probe| probe.end));

        let (mut tallies, mut window, mut cells) =
            (Tallies::sliding(plan, context), Window::new(), Vec::new());
        for (probe, served) in probes.iter().zip(1..) {
            if served % BLOCK == 0 {
                context.meter.check_time()?;
            }
            let left = context.operands[0].get(probe.row);
            let has_window = self.access.window(left, &mut window, context)?;
            if let Some(key) = key
                && patience.take_if(|most| mixes_operands && visited >= *most).is_some()
            {
                ordered = OrderedTallies::new(plan, &self.index[0], key, context)?;
            }
            match (&mut sweep, key.filter(|_| has_window)) {
                (_, None) => Tallies::gathering(plan, context).read(&mut cells)?,
                (Some(sweep), _) => {
                    slide(sweep, &mut tallies, &window, (probe.row, left), &mut cells)?
                }
                _ if let Some((sweep, tallies)) = &mut ordered
                    && tallies.aim(left, &mut window)? =>
                {
                    slide(sweep, tallies, &window, (probe.row, left), &mut cells)?
                }
                (None, Some(key)) => {
                    self.gather(probe.row, key, &window, &mut visited)?.read(&mut cells)?
                }
            }
            self.conclude([left, &cells], probe.row, results)?;
        }
        let changes = tallies.changes + ordered.map_or(0, |(_, tallies)| tallies.changes);
        self.work.fetch_add(visited + changes as u64, Relaxed);
        Ok(())
    }

    /// Makes the result of a left row or a span with these aggregates, if they meet the `having`.
    #[inline]
    fn conclude(
        &self,
        summary: [&[u64]; 2],
        premise: u32,
        into: &mut Candidates,
    ) -> Result<(), Limit> {
        if !Code::all_hold(&self.plan.having, &summary, self.context)? {
            return Ok(());
        }
        self.access.output.emit(
            &summary,
            Premises { left: premise, right: None },
            into,
            self.context,
        )
    }

    /// The tallies of one left row's group, from a visit to each row in its window.
    fn gather(
        &self,
        probe: u32,
        key: u32,
        window: &Window,
        visited: &mut u64,
    ) -> Result<Tallies<'a>, Limit> {
        let Grouping { plan, context, .. } = *self;
        let (left, mut tallies) =
            (context.operands[0].get(probe), Tallies::gathering(plan, context));

        let mut visit = |row: u32| {
            *visited += 1;
            context.pace(*visited as usize)?;
            let pair = [left, context.operands[1].get(row)];
            if !(plan.same_name && row == probe)
                && Code::all_hold(&plan.condition.remainder, &pair, context)?
            {
                tallies.change(left, Member { row, point: 0 }, true)?;
            }
            Ok(())
        };
        let scan = self.index[0].scan(key, window, &mut Fingers::default(), |row, _| {
            visit(row).map_or_else(ControlFlow::Break, ControlFlow::Continue)
        });

        scan.break_value().map_or(Ok(tallies), Err)
    }
}

/// Aggregates that follow a window as it moves.
trait Running {
    /// Adds a right row to the group of `left` if it `joins`, and otherwise removes it.
    fn change(&mut self, left: &[u64], member: Member, joins: bool) -> Result<(), Limit>;

    /// Replaces `cells` by the value of each aggregate.
    fn read(&mut self, cells: &mut Vec<u64>) -> Result<(), Limit>;
}

/// Moves a window to a left row, given with its number, and reads the aggregates of its group.
#[inline]
fn slide(
    sweep: &mut Sweep,
    tallies: &mut impl Running,
    window: &Window,
    (number, left): (u32, &[u64]),
    cells: &mut Vec<u64>,
) -> Result<(), Limit> {
    sweep.move_to(window, |member, enters| tallies.change(left, member, enters))?;
    // No row is in its own group.
    let itself = sweep.find(number);
    itself.into_iter().try_for_each(|itself| tallies.change(left, itself, false))?;
    tallies.read(cells)?;
    itself.into_iter().try_for_each(|itself| tallies.change(left, itself, true))
}
