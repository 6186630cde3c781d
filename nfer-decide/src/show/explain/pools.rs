//! The evaluation behind the explanation of a no: the intervals of each name, as far as they fit
//! within the caps.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::interval::Placed;
use nfer_base::timeline::Timeline;
use nfer_core::engine::Forward;
use nfer_core::{Interval, Limit, Trace};
use nfer_lang::program::{NameId, Operator, Program, Rule, RuleId};
use nfer_lang::reference::{Pair, excludes};
use nfer_trace::rows::Events;

use crate::show::capped::evaluate;
use crate::show::forms;
use crate::show::pairs::distance;
use crate::show::pool::{Intervals, Pool};

/// The fixed point of the rules that lead to a target, or a part of it.
pub(super) struct Pools<'a> {
    pub program: &'a Program,
    /// The numbering of the trace's places, if it is in line order.
    pub timeline: Option<&'a Arc<Timeline>>,
    /// The rules that lead to the target, in the order of evaluation.
    pub rules: Vec<RuleId>,
    /// Why the evaluation did not finish, if it did not.
    pub stopped: Option<String>,
    whole: Forward<'a>,
    /// A second evaluation, and the names that it is for: those that were unfinished only because
    /// the first spent its work on another name.
    rest: Option<(Forward<'a>, Vec<bool>)>,
    /// The names that are not known to have no interval.
    possible: Vec<bool>,
}

impl<'a> Pools<'a> {
    pub fn new(program: &'a Program, trace: &'a Trace, target: NameId, meter: &Arc<Meter>) -> Self {
        let components = program.components_for([target]);
        let rules: Vec<_> = components.iter().flat_map(|part| &part.rules).copied().collect();
        // Every name is evaluated in full, except the matches of a `minimal per`, which may be
        // many.
        let heads = rules.iter().filter(|&&id| program.rule(id).selected_by().is_none());
        let operands = rules
            .iter()
            .map(|&id| program.rule(forms::matching(program, id)))
            .flat_map(Rule::operands);
        let names: BTreeSet<_> = (heads.map(|&id| program.rule(id).head))
            .chain(operands.map(|operand| operand.name))
            .chain([target])
            .collect();
        let mut names = Vec::from_iter(names);
        let (whole, stopped) = evaluate(program, trace, &names, meter);
        let timeline = Events::of(trace).timeline();
        let mut pools =
            Pools { program, timeline, rules, stopped, whole, rest: None, possible: Vec::new() };
        if pools.stopped.is_some() {
            let waiting = pools.only_waiting();
            names.retain(|name| waiting[name.0]);
            pools.rest = Some((evaluate(program, trace, &names, meter).0, waiting));
        }
        pools.possible = pools.spread(
            |name| pools.of(name).len() > 0,
            |rule, marked| {
                !pools.is_complete(rule.head) && forms::premises(rule).all(|name| marked[name.0])
            },
        );
        pools
    }

    /// Marks the unfinished names that may finish in a second evaluation: those that do not depend
    /// on the unfinished rule with the most results.
    fn only_waiting(&self) -> Vec<bool> {
        let counts = self.whole.counts();
        let heads = self.rules.iter().map(|&id| (counts[id.0], self.program.rule(id).head));
        let unfinished: Vec<_> = heads.filter(|&(_, head)| !self.is_complete(head)).collect();
        let busiest = unfinished.iter().rev().max_by_key(|(count, _)| count).map(|&(_, head)| head);
        let blocked = self.spread(
            |name| Some(name) == busiest,
            |rule, marked| rule.operands().any(|operand| marked[operand.name.0]),
        );
        let mut waiting = vec![false; blocked.len()];
        unfinished.iter().for_each(|(_, head)| waiting[head.0] = !blocked[head.0]);
        waiting
    }

    /// Marks the seeds, and then the head of each rule that `passes` given the marks so far, until
    /// nothing changes.
    fn spread(
        &self,
        seed: impl Fn(NameId) -> bool,
        passes: impl Fn(&Rule, &[bool]) -> bool,
    ) -> Vec<bool> {
        let mut marked: Vec<bool> = self.program.names().ids().map(seed).collect();
        let mut readers = vec![Vec::new(); marked.len()];
        let mut pending: Vec<&Rule> = self.rules.iter().map(|&id| self.program.rule(id)).collect();
        for &rule in &pending {
            rule.operands().for_each(|operand| readers[operand.name.0].push(rule));
        }
        while let Some(rule) = pending.pop() {
            if !marked[rule.head.0] && passes(rule, &marked) {
                marked[rule.head.0] = true;
                pending.append(&mut readers[rule.head.0]);
            }
        }
        marked
    }

    /// The evaluation to which the facts of a name belong, and so also the premises of those facts.
    pub fn forward(&self, name: NameId) -> &Forward<'a> {
        match &self.rest {
            Some((rest, evaluated)) if evaluated[name.0] => rest,
            _ => &self.whole,
        }
    }

    /// The intervals of a name that are known.
    pub fn of(&self, name: NameId) -> Pool<'_> {
        Pool::of(self.forward(name), name)
    }

    pub fn is_complete(&self, name: NameId) -> bool {
        self.stopped.is_none() || self.forward(name).is_complete(name)
    }

    /// Whether the fixed point is known to have no interval of that name.
    pub fn is_empty(&self, name: NameId) -> bool {
        !self.possible[name.0]
    }

    /// The nearest interval that keeps an exclusive rule from using `left`.
    pub fn excluder(&self, rule: &Rule, left: &Interval) -> Result<Option<Interval>, Limit> {
        let (Operator::Exclusive(op), Some(right)) = (rule.operator, &rule.right) else {
            return Ok(None);
        };
        let pool = self.of(right.name);
        let mut nearest = None;
        for index in (0..pool.len()).filter(|&index| op.holds(left.places(), pool.places(index))) {
            let right = pool.interval(index);
            if excludes(self.program, rule, Pair(left, &right))? {
                let gap = distance(left.places(), right.places()).0;
                nearest = nearest.max(Some((Reverse(gap), right)));
            }
        }
        Ok(nearest.map(|(_, right)| right))
    }

    /// The interval for which minimality dropped this one: the first of that name that lies within
    /// it.
    pub fn rival(&self, name: NameId, dropped: &Interval) -> Option<Interval> {
        let pool = self.of(name);
        let within = (0..pool.len()).filter(|&index| dropped.places().covers(pool.places(index)));
        within.map(|index| pool.interval(index)).min()
    }
}
