//! Why one rule makes nothing, although its operands have intervals.

use std::borrow::Cow;
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_check::phrases;
use nfer_core::engine::Fact;
use nfer_core::{Interval, Limit};
use nfer_lang::program::{Conjunct, NameId, Operands, Operator, Rule, RuleId};
use nfer_lang::reference::{Pair, apply};

use super::line::{Line, LineKind};
use super::lost::Losses;
use super::nearest::Nearest;
use super::pools::Pools;
use crate::show::forms;
use crate::show::narrator::Narrator;
use crate::show::pairs::Allowance;
use crate::show::pool::Intervals;

/// How many intervals of a name that is too large to hold are looked at.
const SAMPLE: usize = 10_000;

/// Writes the lines of an explanation, and finds the causes at its leaves.
pub(super) struct Causes<'a> {
    pub pools: &'a Pools<'a>,
    pub voice: Narrator<'a>,
    pub allowance: Allowance<'a>,
    /// Found when first needed.
    pub losses: Option<Losses>,
    pub lines: Vec<Line>,
}

impl<'a> Causes<'a> {
    pub fn new(pools: &'a Pools<'a>, voice: Narrator<'a>, meter: &'a Arc<Meter>) -> Self {
        Causes { pools, voice, allowance: Allowance::new(meter), losses: None, lines: Vec::new() }
    }

    pub fn say(&mut self, depth: usize, kind: LineKind, text: impl Into<String>) {
        self.lines.push(Line::new(depth, kind, text));
    }

    /// Adds a line about intervals of these names.
    pub fn cite(&mut self, line: Line, cited: &[(NameId, &Interval)]) {
        self.lines.push(line.citing(self.pools.program, cited));
    }

    /// Says why a rule, none of whose premises is known to be empty, makes nothing.
    pub fn explain(&mut self, depth: usize, id: RuleId) {
        if let Err(limit) = self.try_to_explain(depth, id) {
            self.say(depth, LineKind::Note, format!("the search for the cause stopped: {limit}"));
        }
    }

    fn try_to_explain(&mut self, mut depth: usize, id: RuleId) -> Result<(), Limit> {
        let (pools, program) = (self.pools, self.pools.program);
        let rule = program.rule(id);
        let names = forms::paired(rule);
        let most = |name| if pools.is_complete(name) { usize::MAX } else { SAMPLE };
        let [lefts, rights] = names.map(|name| pools.of(name).sample(most(name)));

        let mut unfinished: Vec<_> = match rule.is_group() {
            true => rule.operands().map(|operand| operand.name).collect(),
            false => forms::premises(rule).collect(),
        };
        unfinished.retain(|&name| !pools.is_complete(name));
        unfinished.dedup();
        if !unfinished.is_empty() {
            let list: Vec<_> =
                unfinished.iter().map(|&name| phrases::name(program, name)).collect();
            let text = format!(
                "the cause is not known, since {} could not be evaluated in full",
                list.join(" and ")
            );
            let has_sample = lefts.len() > 0 && rights.len() > 0 && !rule.is_group();
            if !has_sample || self.allowance.meter.check_time().is_err() {
                self.say(depth, LineKind::Note, text);
                return Ok(());
            }
            self.say(depth, LineKind::Note, format!("{text}; of the first intervals derived:"));
            depth += 1;
        }

        let relaxed = &*match rule.is_all() {
            // An interval must meet the `where` of an `all` to be in any group. Treating it as a
            // guard lets the search below find the interval that comes nearest to that.
            true => Cow::Owned(Rule { guard: rule.condition.clone(), ..rule.clone() }),
            false => forms::without_deadline(rule),
        };
        let nearest = Nearest::find(program, relaxed, [&lefts, &rights], &mut self.allowance)?;
        if let Some(rows) = nearest.related {
            let facts = [0, 1].map(|side| Fact { name: names[side], row: rows[side] as u32 });
            let [left, right] = facts.map(|fact| pools.forward(fact.name).interval(fact));
            let pair = Pair(&left, &right);
            if rule.is_group() && pair.satisfies(program, &relaxed.guard)? {
                self.shortfall(depth, rule)?;
            } else if apply(program, relaxed, pair)?.is_none() {
                self.near_miss(depth, relaxed, pair, facts)?;
            } else if rule.is_exclusive() {
                self.all_excluded(depth, id, &lefts)?;
            } else {
                let text = format!("{} would match", phrases::pair(&self.voice, rule, pair));
                self.say(depth, LineKind::Note, text);
            }
        }
        if let Some([left, right]) = &nearest.unrelated {
            self.unrelated(depth, rule, Pair(left, right), nearest.related.is_some());
        }
        if nearest.capped {
            let text =
                "the search was capped: each interval was tried only with those nearest in time";
            self.say(depth, LineKind::Note, text);
        }
        if pools.stopped.is_none() { self.lost_premise(depth, id) } else { Ok(()) }
    }

    /// Reports a pair that is in the relation, but that fails the `where` or has no valid period.
    fn near_miss(
        &mut self,
        depth: usize,
        rule: &Rule,
        pair: Pair,
        facts: [Fact; 2],
    ) -> Result<(), Limit> {
        let noun =
            if matches!(rule.operator, Operator::Inclusive(_)) { "pair" } else { "interval" };
        let text =
            format!("no {noun} matches; the nearest is {}", phrases::pair(&self.voice, rule, pair));
        self.cite(
            Line::new(depth, LineKind::Cause, text),
            &[(facts[0].name, pair.0), (facts[1].name, pair.1)],
        );
        self.say_failures(depth + 1, rule, rule.written_requirements(), pair, Some(facts))
    }

    /// Says which conjuncts fail, or else that there is no period. Given the operands as facts, it
    /// also says where the values come from.
    pub fn say_failures(
        &mut self,
        depth: usize,
        rule: &Rule,
        conjuncts: &[Conjunct],
        operands: impl Operands + Copy,
        facts: Option<[Fact; 2]>,
    ) -> Result<(), Limit> {
        let failures = self.voice.failures(rule, conjuncts, operands)?;
        if failures.is_empty() {
            let values =
                phrases::values(&self.voice, rule, rule.endpoints.iter().flatten(), operands);
            self.say(depth, LineKind::Detail, phrases::with_values(phrases::NO_PERIOD, &values));
        }
        for failure in failures {
            self.say(depth, LineKind::Detail, failure.text);
            if let Some(text) = failure.compared {
                self.say(depth + 1, LineKind::Detail, text);
            }
            if let Some(facts) = facts {
                self.provenance(depth + 1, rule, &failure.conjunct.expr, facts)?;
            }
        }
        Ok(())
    }

    /// Reports a pair that is close in time, but not in the rule's temporal relation.
    fn unrelated(&mut self, depth: usize, rule: &Rule, pair: Pair, others_are_related: bool) {
        let (Operator::Inclusive(op), Some(right)) = (rule.operator, &rule.right) else { return };
        let (program, relation) = (self.pools.program, op.keyword());
        let both = phrases::pair(&self.voice, rule, pair);
        let line = if others_are_related {
            let text =
                format!("{both} meet the equalities, but are not in the relation `{relation}`");
            Line::new(depth, LineKind::Cause, text)
        } else {
            let [left, right] =
                [rule.left.name, right.name].map(|name| phrases::name(program, name));
            let text = format!("no pair of {left} and {right} is in the relation `{relation}`");
            self.say(depth, LineKind::Cause, text);
            Line::new(depth + 1, LineKind::Detail, format!("the nearest is {both}"))
        };
        self.cite(line, &[(rule.left.name, pair.0), (right.name, pair.1)]);
    }
}
