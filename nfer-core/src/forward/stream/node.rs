//! One rule of a monitor: the rows that it still needs, and the join that it runs on them.

use nfer_base::Limit;
use nfer_base::cell::Heap;
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{Minimality, Operator, Rule, Side};

use super::channel::Channel;
use super::frontier::{Frontier, Timing};
use super::selection::{Rivals, Selection, can_supersede};
use super::{Environment, Step};
use crate::forward::candidates::Candidates;
use crate::forward::innermost::Sieve;
use crate::forward::join::Join;
use crate::forward::plan::{Keep, Plan};
use crate::forward::pushdown::Per;
use crate::forward::rows::{Rows, period};

#[derive(Debug)]
pub struct Node {
    /// The rule, without the guard of its deadline: a stream's end is not known beforehand.
    pub rule: Rule,
    deadline: Option<u64>,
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
    selection: Option<Selection>,
    /// The frontier of the results yet to come.
    pub future: Frontier,
    /// How far the watermark must at least move for a waiting result to be settled.
    pub due_in: Option<i128>,
}

impl Node {
    pub fn new(
        mut rule: Rule,
        per: Option<Vec<Per>>,
        minimality: Minimality,
        channels: &[Channel],
    ) -> Node {
        let deadline = rule.deadline.take();
        rule.guard.pop_if(|_| deadline.is_some());
        let rows = |side| {
            let name = rule.operand(side).unwrap_or(&rule.left).name;
            Rows { keys: channels[name.0].seen.rows.keys.clone(), words: Vec::new() }
        };
        let selects = per.is_some() || minimality != Minimality::Off;
        let selection = selects
            .then(|| Selection::new(&rule, per.as_deref(), &channels[rule.head.0].seen.rows));
        Node {
            inputs: [Left, Right].map(rows),
            rule,
            deadline,
            per,
            taken: [0; 3],
            joined: [0; 2],
            kept: [0; 2],
            oldest: [Frontier::CLOSED; 2],
            join: None,
            selection,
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
        if let (Minimality::Pool, Some(Selection { rivals: Rivals::All(earlier), .. })) =
            (minimality, &mut self.selection)
        {
            let Channel { seen, fresh, .. } = &channels[self.rule.head.0];
            let first = std::mem::replace(&mut self.taken[2], seen.rows.len()).max(*fresh);
            (first..seen.rows.len()).for_each(|row| earlier.add(period(seen.rows.get(row))));
        }
        has_grown
    }

    /// The frontier of the candidates yet to come, given that of each name.
    pub fn future_candidates(&self, frontiers: &[Frontier]) -> Frontier {
        let (timing, future) = (Timing::new(&self.rule, [None; 2]), self.futures(frontiers));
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
        let unsettled = Timing::new(&self.rule, [None; 2]).usable(Left, future[1]);
        let (deadline, is_inclusive) = (self.deadline, self.is_inclusive());
        let waits = |row: &[u64]| {
            !is_inclusive
                && (unsettled.admits(row)
                    || deadline.is_some_and(|ticks| {
                        row[1].checked_add(ticks).is_none_or(|due| due > step.end)
                    }))
        };
        let context = environment.context(Node::operands(&self.inputs, are_shared));
        let (width, left) = (head.seen.rows.width(), context.operands[0]);
        let join = self.join.get_or_insert_with(|| {
            let keep = Keep::of(self.per.is_some(), environment.minimality);
            let sieve = self.per.as_ref().map(|per| Sieve::new(per, &head.seen.rows));
            Join::new(
                Plan::new(&self.rule, &head.seen.rows, keep, &context),
                sieve,
                width,
                environment.tuning,
            )
        });
        // Left rows that an exclusive rule has not excluded so far; a group keeps all that wait.
        let mut stays =
            vec![self.rule.is_group(); if is_inclusive { 0 } else { left.len() as usize }];
        let mut added = 0;
        join.begin_after(
            if self.per.is_some() && is_inclusive { [0; 2] } else { self.joined },
            &context,
        );
        while !join.is_idle() {
            for mut part in join.step(u64::MAX, None, &context)?.parts {
                if !is_inclusive {
                    part.iter().for_each(|(_, premises)| stays[premises.left as usize] = true);
                    part.retain(&Vec::from_iter(
                        part.iter().map(|(_, premises)| !waits(left.get(premises.left))),
                    ));
                }
                let new = match &mut self.selection {
                    Some(selection) => {
                        selection.offer(&part);
                        part.len() as u64
                    }
                    None => {
                        head.add_results(part.iter().map(|(row, _)| row), self.rule.origin.silent)
                    }
                };
                join.credit(new);
                added += new;
            }
            context.meter.check_room(added as usize * width * size_of::<u64>())?;
            context.meter.check_time()?;
        }
        if is_inclusive {
            self.joined = context.operands.map(Rows::len);
        } else {
            let mut waiting = Rows { keys: left.keys.clone(), words: Vec::new() };
            let is_waiting =
                |&row: &u32| row >= self.joined[0] && stays[row as usize] && waits(left.get(row));
            let numbers: Vec<u32> = (0..left.len()).filter(is_waiting).collect();
            numbers.iter().for_each(|&row| waiting.words.extend_from_slice(left.get(row)));
            self.due_in = waiting.iter().map(|row| unsettled.distance_past(row).max(1)).min();
            self.set_waiting(waiting, &numbers, future[0]);
        }
        Ok(if self.selection.is_some() { 0 } else { added })
    }

    /// Leaves an `unless` or a `group` with the left rows that wait, which had these numbers.
    fn set_waiting(&mut self, waiting: Rows, numbers: &[u32], future_left: Frontier) {
        self.oldest[0] = waiting.iter().map(Frontier::of).fold(Frontier::CLOSED, Frontier::or);
        if self.shares_rows() {
            // The others stay for as long as they are of use as right rows.
            let (usable, mut number) = (self.usable_right(future_left), 0..);
            self.inputs[0].retain(|row| {
                number.next().is_some_and(|at| numbers.binary_search(&at).is_err())
                    && usable.admits(row)
            });
        } else {
            self.inputs[0].words.clear();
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
    fn usable_right(&self, future_left: Frontier) -> Frontier {
        let left = if self.rule.is_group() { future_left.or(self.oldest[0]) } else { future_left };
        Timing::new(&self.rule, [None; 2]).usable(Right, left)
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
        let (end, future) =
            (self.future_candidates(step.frontiers).or(rivals).end, self.futures(step.frontiers));
        let context = environment.context(Node::operands(&self.inputs, self.shares_rows()));
        let Some(selection) = &mut self.selection else { return Ok(0) };
        let mut add = |results: Candidates| {
            head.add_results(results.iter().map(|(row, _)| row), self.rule.origin.silent)
        };
        let mut added = add(selection.release(end, &context)?);
        // Under minimality, a later partner at the same time could give a lesser map.
        let has_ties = self.per.is_none() && !self.rule.map.is_empty();
        if can_supersede(&self.rule) && !has_ties && rivals == Frontier::CLOSED {
            added += add(selection.release_early(
                &Timing::new(&self.rule, [None; 2]),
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
        let end = self.future_candidates(step.frontiers).or(rivals).end;
        let supersedes = self.selection.as_ref().filter(|_| can_supersede(&self.rule));
        let context = environment.context(Node::operands(&self.inputs, self.shares_rows()));
        let of_use = supersedes
            .map(|selection| selection.still_of_use(end, future[1].start, &context))
            .transpose()?;
        let timing = Timing::new(&self.rule, [None; 2]);
        let usable = [timing.usable(Left, future[1]), self.usable_right(future[0])];
        if self.is_inclusive() {
            self.sweep(Left, usable[0], of_use, environment)?;
        }
        if !self.shares_rows() {
            self.sweep(Right, usable[1], None, environment)?;
        }
        self.future = self.future_candidates(step.frontiers);
        let context = environment.context(Node::operands(&self.inputs, self.shares_rows()));
        if let Some(selection) = &mut self.selection {
            let is_told = can_supersede(&self.rule) && selection.drops_superseded();
            // A join for `minimal per` makes the candidates of its old rows again at each step, and
            // what displaced them must outlast them.
            let remade = match (&self.per, self.rule.operator) {
                (Some(_), Operator::Inclusive(_)) => {
                    Timing::new(&self.rule, [None; 2]).results(self.oldest)
                }
                _ => Frontier::CLOSED,
            };
            let start = if is_told { future[0].start } else { self.future.or(remade).start };
            selection.forget(Frontier { start, end }, &context);
            if self.future != Frontier::CLOSED {
                self.future.start = self.future.start.max(selection.earliest_start(end));
            }
            self.future =
                selection.open_results().map(Frontier::of).fold(self.future, Frontier::or);
            let due_in = selection.open_results().map(|row| i128::from(row[1]) - end + 1).min();
            let others =
                self.due_in.filter(|_| !matches!(self.rule.operator, Operator::Inclusive(_)));
            self.due_in = due_in.filter(|_| selection.open > 0).into_iter().chain(others).min();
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
        self.waiting().1.len() + self.selection.as_ref().map_or(0, |selection| selection.open)
    }

    /// How many rows the rule keeps.
    pub fn rows(&self) -> usize {
        self.inputs.iter().map(|rows| rows.len() as usize).sum()
    }

    pub fn relocate(&mut self, from: &Heap, to: &Heap) {
        self.inputs.iter_mut().for_each(|rows| rows.relocate(from, to));
        self.selection.iter_mut().for_each(|selection| selection.relocate(from, to));
        self.join = None;
    }

    pub fn bytes(&self) -> usize {
        let rows: usize = self.inputs.iter().map(|rows| 2 * size_of_val(&*rows.words)).sum();
        rows + self.join.as_ref().map_or(0, Join::bytes)
            + self.selection.as_ref().map_or(0, Selection::bytes)
    }
}
