//! One rule of a monitor: the rows that it still needs, and the join that it runs on them.

use nfer_base::Limit;
use nfer_base::interval::Order;
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{Minimality, Operator, Rule, Side};

use super::channel::Channel;
use super::frontier::{Frontier, Timing};
use super::holdback::{Holdback, can_supersede};
use super::relocation::Relocation;
use super::{Environment, Step};
use crate::forward::candidates::Candidates;
use crate::forward::join::{Batch, Join};
use crate::forward::plan::{JoinPlan, Keep, Pending};
use crate::forward::pushdown::Per;
use crate::forward::rows::{Rows, period};
use crate::forward::selection::Selector;
use crate::forward::times::Times;

#[derive(Debug)]
pub struct Node {
    pub rule: Rule,
    per: Option<Vec<Per>>,
    /// The rows of each operand. An `unless` or a `group` on one name keeps all in the first.
    inputs: [Rows; 2],
    /// How many rows of each operand's channel, and of the head's, this step has taken.
    taken: [u32; 3],
    /// For each operand, how many rows the join has seen, and how many the last sweep left.
    joined: [u32; 2],
    kept: [u32; 2],
    /// For each operand, a frontier that admits its rows.
    oldest: [Frontier; 2],
    /// The join, for as long as the rows that it has indexed stay where they are.
    join: Option<Join>,
    holdback: Option<Holdback>,
    /// The frontier of the results yet to come.
    pub future: Frontier,
    /// How far the watermark must at least move for a waiting result to be settled.
    pub due_in: Option<i128>,
}

impl Node {
    pub fn new(
        rule: Rule,
        per: Option<Vec<Per>>,
        minimality: Minimality,
        channels: &[Channel],
    ) -> Node {
        let rows = |side| {
            let name = rule.operand(side).unwrap_or(&rule.left).name;
            Rows { keys: channels[name.0].seen.rows.keys.clone(), words: Vec::new() }
        };
        let selection = Selector::of(per.as_deref(), minimality, &channels[rule.head.0].seen.rows);
        let holdback = selection.map(|selection| Holdback::new(&rule, per.as_deref(), selection));
        Node {
            inputs: [Left, Right].map(rows),
            rule,
            per,
            taken: [0; 3],
            joined: [0; 2],
            kept: [0; 2],
            oldest: [Frontier::CLOSED; 2],
            join: None,
            holdback,
            future: Frontier::OPEN,
            due_in: None,
        }
    }

    fn is_inclusive(&self) -> bool {
        matches!(self.rule.operator, Operator::Inclusive(_))
    }

    fn shares_rows(&self) -> bool {
        !self.is_inclusive()
            && self.rule.operands().all(|operand| operand.name == self.rule.left.name)
    }

    fn operands(inputs: &[Rows; 2], are_shared: bool) -> [&Rows; 2] {
        [&inputs[0], &inputs[usize::from(!are_shared)]]
    }

    fn futures(&self, frontiers: &[Frontier]) -> [Frontier; 2] {
        [Left, Right].map(|side| {
            self.rule.operand(side).map_or(Frontier::CLOSED, |operand| frontiers[operand.name.0])
        })
    }

    /// Takes the rows that have come since the last call, and says whether there were any.
    pub fn take_input(&mut self, channels: &[Channel], minimality: Minimality) -> bool {
        let sides = if self.shares_rows() { 1 } else { 2 };
        let mut has_grown = false;
        for (side, operand) in self.rule.operands().enumerate().take(sides) {
            let Channel { seen, fresh, .. } = &channels[operand.name.0];
            let first = std::mem::replace(&mut self.taken[side], seen.rows.len()).max(*fresh);
            let new = &seen.rows.words[first as usize * seen.rows.width()..];
            self.oldest[side] = new
                .chunks_exact(seen.rows.width())
                .map(Frontier::of)
                .fold(self.oldest[side], Frontier::or);
            self.inputs[side].words.extend_from_slice(new);
            has_grown |= !new.is_empty();
        }
        if let (Minimality::Pool, Some(Holdback { selection, .. })) =
            (minimality, &mut self.holdback)
        {
            let Channel { seen, fresh, .. } = &channels[self.rule.head.0];
            let first = std::mem::replace(&mut self.taken[2], seen.rows.len()).max(*fresh);
            (first..seen.rows.len())
                .for_each(|row| selection.earlier.add(period(seen.rows.get(row))));
        }
        has_grown
    }

    /// The frontier of the candidates yet to come, given that of each name.
    pub fn future_candidates(&self, frontiers: &[Frontier], times: Times) -> Frontier {
        let (timing, future) = (Timing::of(&self.rule, times), self.futures(frontiers));
        match self.is_inclusive() {
            // What still waits at the end of the input is a pending deadline, and never a result.
            _ if future == [Frontier::CLOSED; 2] => Frontier::CLOSED,
            true => timing.future_results(self.oldest, future),
            false => timing.results([future[0].or(self.oldest[0]), Frontier::OPEN]),
        }
    }

    /// Applies the rule to what it has taken, and hands the results that are final to its head.
    pub fn apply(
        &mut self,
        head: &mut Channel,
        step: &Step,
        environment: &Environment,
    ) -> Result<u64, Limit> {
        let (future, are_shared) = (self.futures(step.frontiers), self.shares_rows());
        // A left row waits while a future interval may still exclude it, or join its group.
        let unsettled = Timing::of(&self.rule, step.times).usable(Left, future[1]);
        let is_inclusive = self.is_inclusive();
        let context = environment.context(Node::operands(&self.inputs, are_shared));
        let (width, left) = (head.seen.rows.width(), context.operands[0]);
        let join = self.join.get_or_insert_with(|| {
            let keep = Keep::of(self.per.is_some(), environment.minimality);
            let sieve = self.holdback.as_ref().and_then(|it| it.selection.class.clone());
            Join::new(
                JoinPlan::new(&self.rule, &head.seen.rows, keep, step.end, &context),
                sieve,
                width,
                environment.tuning,
            )
        });
        join.set_pending(Pending::at(
            step.end,
            self.rule.deadline.as_ref(),
            [unsettled.start, unsettled.end],
            step.times,
        ));
        let (mut added, mut numbers) = (0, Vec::new());
        join.begin_after(
            if self.per.is_some() && is_inclusive { [0; 2] } else { self.joined },
            &context,
        );
        while !join.is_idle() {
            let Batch { parts, pending, .. } = join.step(u64::MAX, None, &context)?;
            numbers.extend(pending);
            for part in parts {
                let new = match &mut self.holdback {
                    Some(holdback) => {
                        holdback.offer(&part);
                        part.len() as u64
                    }
                    None => {
                        head.add_results(part.iter().map(|(row, _)| row), self.rule.origin.silent)
                    }
                };
                join.credit(new);
                added += new;
            }
            // The results also need a table that tells repeats, and are copied to be printed.
            context.meter.check_room(4 * added as usize * width * size_of::<u64>())?;
            context.meter.check_time()?;
        }
        if is_inclusive {
            self.joined = context.operands.map(Rows::len);
        } else {
            let mut waiting = Rows { keys: left.keys.clone(), words: Vec::new() };
            numbers.sort_unstable();
            numbers.iter().for_each(|&row| waiting.words.extend_from_slice(left.get(row)));
            self.due_in =
                waiting.iter().map(|row| unsettled.distance_past(row, step.times).max(1)).min();
            self.set_waiting(waiting, &numbers, future[0], step.times);
        }
        Ok(if self.holdback.is_some() { 0 } else { added })
    }

    /// Leaves an `unless` or a `group` with the left rows that wait, which had these numbers.
    fn set_waiting(&mut self, waiting: Rows, numbers: &[u32], future_left: Frontier, times: Times) {
        self.oldest[0] = waiting.iter().map(Frontier::of).fold(Frontier::CLOSED, Frontier::or);
        if self.shares_rows() {
            // The others stay for as long as they are of use as right rows.
            let (usable, mut number) = (self.usable_right(future_left, times), 0..);
            self.inputs[0].retain(|row| {
                number.next().is_some_and(|at| numbers.binary_search(&at).is_err())
                    && usable.admits(row)
            });
        } else {
            self.inputs[0].clear();
        }
        self.joined[0] = self.inputs[0].len();
        self.inputs[0].words.extend(waiting.words);
        // A group needs its right rows in one index.
        if self.rule.is_group() || self.shares_rows() {
            self.join = None;
        }
    }

    /// The right rows that an `unless` or a `group` may still need. An `unless` has tried each on
    /// the left rows that wait.
    fn usable_right(&self, future_left: Frontier, times: Times) -> Frontier {
        let left = if self.rule.is_group() { future_left.or(self.oldest[0]) } else { future_left };
        Timing::of(&self.rule, times).usable(Right, left)
    }

    /// Hands the selected results that have become final to the head. `rivals` is the frontier of
    /// the other intervals that can displace them.
    pub fn release(
        &mut self,
        head: &mut Channel,
        rivals: Frontier,
        step: &Step,
        environment: &Environment,
    ) -> Result<u64, Limit> {
        let (end, future) = (
            self.future_candidates(step.frontiers, step.times).or(rivals).end,
            self.futures(step.frontiers),
        );
        let context = environment.context(Node::operands(&self.inputs, self.shares_rows()));
        let Some(holdback) = &mut self.holdback else { return Ok(0) };
        let mut add = |results: Candidates| {
            head.add_results(results.iter().map(|(row, _)| row), self.rule.origin.silent)
        };
        let mut added = add(holdback.release(end, &context)?);
        // Under minimality, a later partner at the same time could give a lesser map.
        let has_ties = self.per.is_none() && !self.rule.map.is_empty();
        // In line order, a result that ends with an event already lies before the watermark.
        if can_supersede(&self.rule)
            && !has_ties
            && step.times.order() == Order::Time
            && rivals == Frontier::CLOSED
        {
            added += add(holdback.release_early(
                &Timing::of(&self.rule, step.times),
                future,
                end,
                &context,
            )?);
        }
        Ok(added)
    }

    /// Ends a step in which the rule only gathered its input.
    pub fn hold(&mut self) {
        self.taken = [0; 3];
    }

    /// Ends a step: forgets what no future interval can use, and moves the rule's frontier.
    pub fn forget(
        &mut self,
        rivals: Frontier,
        step: &Step,
        environment: &Environment,
    ) -> Result<(), Limit> {
        let future = self.futures(step.frontiers);
        let end = self.future_candidates(step.frontiers, step.times).or(rivals).end;
        let supersedes = self.holdback.as_ref().filter(|_| can_supersede(&self.rule));
        let context = environment.context(Node::operands(&self.inputs, self.shares_rows()));
        let of_use = supersedes
            .map(|holdback| holdback.still_of_use(end, future[1].start, &context))
            .transpose()?;
        let timing = Timing::of(&self.rule, step.times);
        let usable = [timing.usable(Left, future[1]), self.usable_right(future[0], step.times)];
        if self.is_inclusive() {
            self.sweep(Left, usable[0], of_use, environment)?;
        }
        if !self.shares_rows() {
            self.sweep(Right, usable[1], None, environment)?;
        }
        self.future = self.future_candidates(step.frontiers, step.times);
        let context = environment.context(Node::operands(&self.inputs, self.shares_rows()));
        if let Some(holdback) = &mut self.holdback {
            let is_told = can_supersede(&self.rule) && holdback.drops_superseded();
            // A join for `minimal per` makes the candidates of its old rows again at each step, and
            // what displaced them must outlast them.
            let remade = match (&self.per, self.rule.operator) {
                (Some(_), Operator::Inclusive(_)) => {
                    Timing::of(&self.rule, step.times).results(self.oldest)
                }
                _ => Frontier::CLOSED,
            };
            let start = if is_told { future[0].start } else { self.future.or(remade).start };
            holdback.forget(Frontier { start, end }, &context);
            if self.future != Frontier::CLOSED {
                self.future.start = self.future.start.max(holdback.earliest_start(end));
            }
            self.future = holdback.open_results().map(Frontier::of).fold(self.future, Frontier::or);
            let due_in = holdback
                .open_results()
                .map(|row| step.times.time(row[1].into()) - step.times.time(end) + 1)
                .min();
            let others =
                self.due_in.filter(|_| !matches!(self.rule.operator, Operator::Inclusive(_)));
            self.due_in = due_in.filter(|_| holdback.open > 0).into_iter().chain(others).min();
        }
        self.taken = [0; 3];
        Ok(())
    }

    /// Drops an operand's rows that are of no more use. That costs the join its indexes, so it
    /// waits until the rows have doubled, unless the rule needs it done.
    fn sweep(
        &mut self,
        side: Side,
        usable: Frontier,
        of_use: Option<Vec<bool>>,
        environment: &Environment,
    ) -> Result<(), Limit> {
        let at = side as usize;
        if self.per.is_none() && !self.inputs[at].is_due_for_a_sweep(self.kept[at]) {
            return Ok(());
        }
        let context = environment.context(Node::operands(&self.inputs, false));
        let mut is_kept = of_use.unwrap_or_else(|| vec![true; self.inputs[at].len() as usize]);
        for (row, is_kept) in self.inputs[at].iter().zip(&mut is_kept) {
            *is_kept = *is_kept
                && usable.admits(row)
                && self
                    .join
                    .as_ref()
                    .map_or(Ok(true), |join| join.may_match(side, row, &context))?;
        }
        if is_kept.contains(&false) {
            let mut flags = is_kept.into_iter();
            self.inputs[at].retain(|_| flags.next() == Some(true));
            self.join.iter_mut().for_each(Join::drop_indexes);
        }
        self.oldest[at] =
            self.inputs[at].iter().map(Frontier::of).fold(Frontier::CLOSED, Frontier::or);
        (self.joined[at], self.kept[at]) = (self.inputs[at].len(), self.inputs[at].len());
        Ok(())
    }

    /// The left rows whose results are not settled yet.
    pub fn waiting(&self) -> (&Rows, std::ops::Range<u32>) {
        (
            &self.inputs[0],
            if self.is_inclusive() { 0..0 } else { self.joined[0]..self.inputs[0].len() },
        )
    }

    /// How many results are not settled yet.
    pub fn open(&self) -> usize {
        self.waiting().1.len() + self.holdback.as_ref().map_or(0, |holdback| holdback.open)
    }

    /// How many rows the rule keeps.
    pub fn rows(&self) -> usize {
        self.inputs.iter().map(|rows| rows.len() as usize).sum()
    }

    pub fn relocate(&mut self, relocation: &mut Relocation) {
        self.inputs.iter_mut().flat_map(Rows::iter_mut).for_each(|row| relocation.row(row));
        self.holdback.iter_mut().for_each(|holdback| holdback.relocate(relocation));
        self.oldest = self.oldest.map(|oldest| relocation.frontier(oldest));
        self.join = None;
    }

    pub fn bytes(&self) -> usize {
        let rows: usize = self.inputs.iter().map(|rows| 2 * size_of_val(&*rows.words)).sum();
        rows + self.join.as_ref().map_or(0, Join::bytes)
            + self.holdback.as_ref().map_or(0, |holdback| holdback.selection.bytes())
    }
}
