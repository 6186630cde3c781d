//! One rule of a monitor: the rows that it still needs, and the join that it runs on them.
//!
//! In a *turn* the rule is [applied](Node::apply), [releases](Node::release) the results that are
//! final, and [forgets](Node::forget) the rows that nothing can match any more.

mod lending;

use foldhash::HashSet;
use nfer_base::Limit;
use nfer_base::interval::{Order, Time};
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{Endpoint, Minimality, Operator, Rule, Side, Split};

use super::channel::Channel;
use super::frontier::{Frontier, Timing};
use super::holdback::{Holdback, can_supersede};
use super::relocation::Relocation;
use super::shelf::{Key, Slot, Wanted};
use super::stock::{Keeping, Stock};
use super::{Environment, Step};
use crate::forward::code::Context;
use crate::forward::join::{Batch, Join};
use crate::forward::plan::{JoinPlan, Keep, Pending};
use crate::forward::pushdown::Per;
use crate::forward::rows::{Rows, period};
use crate::forward::selection::Selector;
use crate::forward::times::Times;

/// What a rule is given a turn for.
#[derive(Debug)]
pub enum Turn {
    /// To process its new rows, and those that the frontiers of its operands have settled.
    Usual,
    /// To give the results of these waiting left rows. No future interval with their keys can match
    /// them, although time alone does not show that.
    Settled(Vec<Slot>),
    /// To release these open results. No future candidate with their keys can displace them,
    /// although time alone does not show that.
    Final(Vec<Slot>),
}

#[derive(Debug)]
pub struct Node {
    pub rule: Rule,
    has_sieve: bool,
    /// Whether it reads `trace.begin`, and whether `trace.end`.
    reads_trace: [bool; 2],
    /// The rows of each operand. The left rows of an `unless` or a `group` are those that wait.
    /// An `all` has only left rows: the members of its open groups.
    pub stocks: [Stock; 2],
    /// How many rows of each operand's channel, and of the head's, this step has taken.
    taken: [u32; 3],
    join: Option<Join>,
    pub holdback: Option<Holdback>,
    /// The keys that a join for `minimal per` has been lent in this turn.
    wanted: Option<Wanted>,
    /// How far the search for rows to lend has got: the left rows that end before this were
    /// considered in an earlier turn.
    compared: i128,
    /// The keys of the left rows that the last turn has left waiting.
    pub left_waiting: Vec<Key>,
    /// The frontier of the results yet to come.
    pub future: Frontier,
    /// The frontier of the left rows yet to come. It is set only for an `unless` or a `group` whose
    /// results have the periods of their left rows.
    future_left: Option<Frontier>,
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
        let head = &channels[rule.head.0].seen.rows;
        let selection = Selector::of(per.as_deref(), minimality, head);
        let holdback = selection.map(|it| Holdback::new(&rule, per.as_deref(), it, head));
        let is_inclusive = matches!(rule.operator, Operator::Inclusive(_));
        // Results that can displace one another must come from rows of one key.
        let key = match &holdback {
            Some(holdback) if is_inclusive => holdback.equalities.clone(),
            _ => rule.equalities().cloned().collect(),
        };
        let stock = |side: Side| {
            let is_indexed = match rule.operator {
                Operator::Inclusive(_) => per.is_none(),
                Operator::Exclusive(_) => side == Right && !rule.reads_one_name_twice(),
                _ => false,
            };
            let halves = key.iter().map(|equality| &equality.sides[side as usize]);
            Stock::new(
                if is_indexed { Keeping::Indexed } else { Keeping::Shelved },
                &channels[rule.operand(side).unwrap_or(&rule.left).name.0].seen.rows.keys,
                halves.chain(rule.partition.iter().flat_map(|it| &it.per)).cloned().collect(),
            )
        };
        Node {
            stocks: [Left, Right].map(stock),
            reads_trace: [Endpoint::Start, Endpoint::End].map(|at| rule.awaits(at)),
            rule,
            has_sieve: per.is_some(),
            taken: [0; 3],
            join: None,
            holdback,
            wanted: None,
            compared: 0,
            left_waiting: Vec::new(),
            future: Frontier::OPEN,
            future_left: None,
            due_in: None,
        }
    }

    pub fn is_inclusive(&self) -> bool {
        matches!(self.rule.operator, Operator::Inclusive(_))
    }

    /// Whether the rule must wait because it reads `trace.begin` or `trace.end`, and `trace` does
    /// not have that yet.
    pub fn awaits(&self, trace: [Option<Time>; 2]) -> bool {
        self.reads_trace.into_iter().zip(trace).any(|(reads, time)| reads && time.is_none())
    }

    fn context<'a>(stocks: &'a [Stock; 2], environment: &'a Environment) -> Context<'a> {
        environment.context(stocks.each_ref().map(|stock| &stock.at_hand))
    }

    fn futures(&self, frontiers: &[Frontier]) -> [Frontier; 2] {
        [Left, Right].map(|side| {
            self.rule.operand(side).map_or(Frontier::CLOSED, |operand| frontiers[operand.name.0])
        })
    }

    /// Takes the rows that have come since the last call, and says whether there were any.
    pub fn take_input(&mut self, channels: &[Channel], minimality: Minimality) -> bool {
        let mut has_grown = false;
        for (side, operand) in
            self.rule.operands().enumerate().take(if self.rule.is_all() { 1 } else { 2 })
        {
            let new = channels[operand.name.0].take_new(&mut self.taken[side]);
            self.stocks[side].add(new);
            has_grown |= !new.is_empty();
        }
        if let (Minimality::Pool, Some(holdback)) = (minimality, &mut self.holdback) {
            let head = &channels[self.rule.head.0];
            let new = head.take_new(&mut self.taken[2]).chunks_exact(head.seen.rows.width());
            new.for_each(|row| holdback.selection.earlier.add(period(row)));
        }
        has_grown
    }

    /// The frontier of the candidates yet to come, given those of the rows kept and of the rows to
    /// come.
    pub fn candidates(&self, kept: [Frontier; 2], future: [Frontier; 2], times: Times) -> Frontier {
        let timing = Timing::of(&self.rule, times);
        match self.is_inclusive() {
            true => timing.future_results(kept, future),
            false => timing.results([future[0].or(kept[0]), Frontier::OPEN]),
        }
    }

    /// The frontier of the rule's future candidates, over all keys.
    pub fn future_candidates(&self, step: &Step) -> Frontier {
        let (mut kept, future) =
            (self.stocks.each_ref().map(|it| it.oldest), self.futures(step.frontiers));
        // The first members of an open session may be old, but its end must be recent, or it would
        // have closed.
        if self.rule.is_all() {
            kept[0] = kept[0].and(self.unsettled(future[0], step.times));
        }
        // What still waits at the end of the input is a pending deadline, and never a result.
        match step.outlook.is_last {
            true => Frontier::CLOSED,
            false => self.candidates(kept, future, step.times),
        }
    }

    /// The left rows that a right row of this frontier may still exclude, or join in a group.
    pub fn unsettled(&self, right: Frontier, times: Times) -> Frontier {
        Timing::of(&self.rule, times).usable(Left, right)
    }

    /// Applies the rule to what it has taken, and hands the results that are final to its head.
    pub fn apply(
        &mut self,
        turn: &Turn,
        head: &mut Channel,
        step: &Step,
        environment: &Environment,
    ) -> Result<u64, Limit> {
        let unsettled = match turn {
            Turn::Settled(_) => Frontier::CLOSED,
            _ => self.unsettled(self.futures(step.frontiers)[1], step.times),
        };
        let open_from = [unsettled.start, unsettled.end];
        let pending =
            Pending::at(step.outlook.end, self.rule.deadline.as_ref(), open_from, step.times);
        let is_inclusive = self.is_inclusive();
        match is_inclusive {
            false if let Some(Split::Gap(gap)) = self.rule.split() => {
                self.lend_for_sessions(gap, unsettled.end, environment)?
            }
            false => self.lend_for_waiting_rows(turn, pending, environment)?,
            true if self.has_sieve => self.lend_for_selection(turn, step, environment)?,
            true => {}
        }
        let (stocks, width) = (&self.stocks, head.seen.rows.width());
        let shared;
        let right = match self.rule.operator {
            Operator::All => &stocks[0].at_hand,
            _ if !is_inclusive && self.rule.reads_one_name_twice() => {
                shared = left_rows_first(stocks);
                &shared
            }
            _ => &stocks[1].at_hand,
        };
        let context = environment.context([&stocks[0].at_hand, right]);
        let join = self.join.get_or_insert_with(|| {
            let keep = Keep::of(self.has_sieve, environment.minimality);
            let sieve = self.holdback.as_ref().and_then(|it| it.selection.class.clone());
            let plan = JoinPlan::new(&self.rule, &head.seen.rows, keep, step.outlook.end, &context);
            Join::new(plan, sieve, width, environment.tuning)
        });
        join.set_pending(pending);
        let new = stocks.each_ref().map(Stock::new_rows);
        if !is_inclusive && context.operands[0].len() > 0 || new.iter().any(|it| !it.is_empty()) {
            join.begin_after(stocks.each_ref().map(|stock| stock.joined), &context);
        }
        let (mut added, mut waits) = (0, Vec::new());
        while !join.is_idle() {
            let Batch { parts, pending, .. } = join.step(u64::MAX, None, &context)?;
            waits.extend(pending);
            for part in parts {
                let count = match &mut self.holdback {
                    // Two rows that were both lent have made their candidate in an earlier step.
                    Some(holdback) => holdback.offer(&part, |premises| {
                        !is_inclusive
                            || new[0].contains(&premises.left)
                            || premises.right.is_some_and(|row| new[1].contains(&row))
                            || !self.has_sieve
                    }),
                    None => {
                        head.add_results(part.iter().map(|(row, _)| row), self.rule.origin.silent)
                    }
                };
                join.credit(count);
                added += count;
            }
            // Allow four times the results' size, since they also need a table that detects repeats
            // and are copied to be printed.
            context.meter.check_room(4 * added as usize * width * size_of::<u64>())?;
            context.meter.check_time()?;
        }
        if !is_inclusive {
            let left = &mut self.stocks[0];
            let mut is_kept = vec![false; left.at_hand.len() as usize];
            waits.iter().for_each(|&row| is_kept[row as usize] = true);
            self.left_waiting = left.keys(waits, environment)?;
            left.keep(&is_kept, Frontier::OPEN, environment)?;
        } else if !self.has_sieve {
            self.stocks.iter_mut().for_each(|stock| stock.joined = stock.at_hand.len());
        }
        Ok(if self.holdback.is_some() { 0 } else { added })
    }

    /// Hands the selected results that have become final to the head. `rivals` is the frontier of
    /// the other intervals that can displace them.
    pub fn release(
        &mut self,
        (turn, rivals): (&Turn, Frontier),
        head: &mut Channel,
        step: &Step,
        environment: &Environment,
    ) -> Result<u64, Limit> {
        let (end, future) =
            (self.future_candidates(step).or(rivals).end, self.futures(step.frontiers));
        let context = Node::context(&self.stocks, environment);
        let Some(holdback) = &mut self.holdback else { return Ok(0) };
        let mut released = holdback.release(turn, self.wanted.take(), end, &context)?;
        // Under minimality, a later partner at the same time could give a lesser map.
        let has_ties = !self.has_sieve && !self.rule.map.is_empty();
        // Line order needs no early release, since there a result that ends with an event already
        // lies before the watermark.
        if can_supersede(&self.rule)
            && !has_ties
            && step.times.order() == Order::Time
            && rivals == Frontier::CLOSED
        {
            let timing = Timing::of(&self.rule, step.times);
            holdback.release_early(&timing, future, &mut released, &context)?;
        }
        Ok(head.add_results(released.iter(), self.rule.origin.silent))
    }

    /// Ends a step in which the rule could not run, and only stored its input.
    pub fn hold(&mut self) {
        self.taken = [0; 3];
    }

    /// Ends a turn: forgets what no future interval can use, and moves the rule's frontier.
    pub fn forget(
        &mut self,
        rivals: Frontier,
        step: &Step,
        environment: &Environment,
    ) -> Result<(), Limit> {
        let (future, times) = (self.futures(step.frontiers), step.times);
        let end = self.future_candidates(step).or(rivals).end;
        let timing = Timing::of(&self.rule, times);
        // An `unless` has tried each right row on the left rows that wait. A group has yet to.
        let left = if self.rule.is_group() { self.stocks[0].oldest } else { Frontier::CLOSED };
        let usable = [timing.usable(Left, future[1]), timing.usable(Right, left.or(future[0]))];
        if self.is_inclusive() {
            let context = Node::context(&self.stocks, environment);
            let of_use = (self.holdback.as_ref())
                .filter(|_| can_supersede(&self.rule) && self.stocks[0].first_to_judge() == 0)
                .map(|holdback| holdback.still_of_use(end, future[1].start, &context));
            self.sweep(Left, usable[0], of_use.transpose()?, environment)?;
        }
        self.sweep(Right, usable[1], None, environment)?;
        self.future = self.future_candidates(step);
        let keeps_periods =
            !self.rule.is_monotone() && !self.rule.is_all() && self.rule.endpoints.is_none();
        self.future_left = (keeps_periods && self.holdback.is_none()).then_some(future[0]);
        self.due_in = self.next_settled(usable[0], step);
        if let Some(holdback) = &mut self.holdback {
            let is_told = can_supersede(&self.rule) && holdback.drops_superseded();
            let start = if is_told { future[0].start } else { self.future.start };
            holdback.forget(Frontier { start, end }, &Node::context(&self.stocks, environment));
            if self.future != Frontier::CLOSED {
                self.future.start = self.future.start.max(holdback.earliest_start(end));
            }
            let open = holdback.open().oldest();
            self.future = self.future.or(open);
            let due_in = Frontier::of_ends(end).distance_past(open, times);
            self.due_in = due_in.into_iter().chain(self.due_in).min();
        }
        self.taken = [0; 3];
        Ok(())
    }

    /// How far the watermark must at least move to settle a waiting left row.
    fn next_settled(&self, unsettled: Frontier, step: &Step) -> Option<i128> {
        let (left, name) = (&self.stocks[0], self.rule.left.name.0);
        match self.rule.split() {
            _ if self.waiting() == 0 => None,
            None => unsettled.distance_past(left.oldest, step.times),
            Some(Split::Whole) => None,
            Some(Split::Gap(_)) => {
                let open = Frontier::of_ends(unsettled.end);
                open.distance_past(left.shelf.oldest_from(open), step.times)
            }
            // The watermark itself closes the windows of the keys that nothing holds up.
            Some(Split::Every(length)) => {
                let starts = [step.frontiers[name], step.outlook.events[name]]
                    .map(|it| step.times.time(it.start));
                starts.map(|time| i128::from(length) - time % i128::from(length)).into_iter().min()
            }
        }
    }

    /// Drops an operand's rows that are of no more use.
    fn sweep(
        &mut self,
        side: Side,
        usable: Frontier,
        of_use: Option<Vec<bool>>,
        environment: &Environment,
    ) -> Result<(), Limit> {
        let (stock, context) =
            (&self.stocks[side as usize], Node::context(&self.stocks, environment));
        let rows = stock.at_hand.iter().skip(stock.first_to_judge() as usize);
        let mut is_kept = of_use.unwrap_or_else(|| vec![true; rows.len()]);
        for (row, is_kept) in rows.zip(&mut is_kept) {
            *is_kept = *is_kept
                && usable.admits(row)
                && (self.join.as_ref()).map_or(Ok(true), |it| it.may_match(side, row, &context))?;
        }
        if self.stocks[side as usize].keep(&is_kept, usable, environment)? {
            self.join.iter_mut().for_each(Join::drop_indexes);
        }
        Ok(())
    }

    /// Whether the rule may yet derive this row again, in which case the channel must remember it.
    /// The frontier alone would not do: one left row that waits for ever holds it back, and every
    /// later result would be remembered.
    pub fn may_repeat(&self, row: &[u64]) -> bool {
        let starts_alike =
            || self.stocks[0].shelf.oldest_from(Frontier::of(row)).start == i128::from(row[0]);
        self.future_left.is_none_or(|future| future.admits(row) || starts_alike())
    }

    /// How many left rows wait for their results to be settled.
    pub fn waiting(&self) -> usize {
        if self.is_inclusive() { 0 } else { self.stocks[0].len() }
    }

    /// How many results are not settled yet.
    pub fn open(&self) -> usize {
        self.waiting() + self.holdback.as_ref().map_or(0, |holdback| holdback.open().len())
    }

    /// How many rows the rule keeps.
    pub fn rows(&self) -> usize {
        self.stocks.iter().map(Stock::len).sum()
    }

    pub fn relocate(&mut self, relocation: &mut Relocation) {
        self.stocks.iter_mut().for_each(|stock| stock.relocate(relocation));
        self.holdback.iter_mut().for_each(|holdback| holdback.relocate(relocation));
        self.compared = relocation.bound(self.compared);
        self.join = None;
    }

    pub fn bytes(&self) -> usize {
        self.stocks.iter().map(Stock::bytes).sum::<usize>()
            + self.join.as_ref().map_or(0, Join::bytes)
            + self.holdback.as_ref().map_or(0, Holdback::bytes)
    }
}

/// The left rows, followed by the right rows that are not among them. If both operands have the
/// same name, the join recognises a row that meets itself by its number, so each row must have the
/// same number on both sides.
fn left_rows_first([left, right]: &[Stock; 2]) -> Rows {
    // Both have taken the same new rows, and differ only in those that they were lent.
    let (mut all, new) = (left.at_hand.clone(), left.new_rows().len());
    let known = HashSet::from_iter(left.at_hand.iter().skip(new));
    all.words.extend(right.at_hand.iter().skip(new).filter(|row| !known.contains(row)).flatten());
    all
}
