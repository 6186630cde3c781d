//! The paper's semantics, written as plainly as possible.
//!
//! This is the definition that the engines are tested against. The checker takes from it what a
//! rule makes of given intervals. [`Reference`] joins by nested loops and repeats whole passes, so
//! it suits small inputs only.

mod clock;
mod group;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use clock::{combine, related};
pub use group::{
    Summary, aggregates, group_with, partition, span_and_aggregates, summarise, summarise_all,
    window,
};
use nfer_base::budget::{Account, Exhausted, Limit, Meter};
use nfer_base::interval::{Interval, Order, Period, Place, Placed, Rank, placed};
use nfer_base::timeline::LATEST;
use nfer_base::value::{Int, Value, heap_bytes};

use crate::program::{
    Component, Conjunct, Deadline, Expr, Minimality, NameId, Operands, Operator, Program, Rule,
    RuleId, Side, exhausted,
};

/// The operands of one application of a rule. An atomic rule has its one operand twice.
#[derive(Clone, Copy, Debug)]
pub struct Pair<'a>(pub &'a Interval, pub &'a Interval);

impl Pair<'_> {
    fn side(&self, side: Side) -> &Interval {
        if side == Side::Left { self.0 } else { self.1 }
    }

    /// Whether every conjunct is true.
    pub fn satisfies(&self, program: &Program, conjuncts: &[Conjunct]) -> Result<bool, Limit> {
        all_hold(program, conjuncts, self)
    }
}

fn all_hold(
    program: &Program,
    conjuncts: &[Conjunct],
    operands: &impl Operands,
) -> Result<bool, Limit> {
    for conjunct in conjuncts {
        if conjunct.expr.truth(operands, program.bound())? != Some(true) {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Operands for Pair<'_> {
    fn field(&self, side: Side, key: &str) -> Option<Value> {
        self.side(side).map().get(key).cloned()
    }

    fn period(&self, side: Side) -> Period {
        self.side(side).into()
    }

    fn places(&self, side: Side) -> Period<Place> {
        self.side(side).places()
    }
}

/// What a rule makes of a pair, leaving exclusion and minimality aside. An atomic or exclusive rule
/// reads only the left interval. A `group` or an `all` makes nothing of a pair: see [`summarise`].
pub fn apply(program: &Program, rule: &Rule, pair: Pair) -> Result<Option<Interval>, Limit> {
    let (period, conjuncts) = match rule.operator {
        Operator::Atomic => (Some(pair.0.places()), &rule.condition),
        Operator::Inclusive(op) => (combine(op, pair.0.places(), pair.1.places()), &rule.condition),
        Operator::Exclusive(_) if is_pending(program, rule, pair.0) => return Ok(None),
        Operator::Exclusive(_) => (Some(pair.0.places()), &rule.guard),
        Operator::Group(_) | Operator::All => return Ok(None),
    };
    match period {
        Some(period) if pair.satisfies(program, conjuncts)? => result(program, rule, period, &pair),
        _ => Ok(None),
    }
}

/// Whether the trace ends before the deadline that a rule sets for a left interval.
pub fn is_pending(program: &Program, rule: &Rule, left: &Interval) -> bool {
    let due = |deadline: &Deadline| &Int::from(left.end()) + &deadline.ticks;
    rule.deadline.as_ref().is_some_and(|deadline| due(deadline) > program.trace_end().into())
}

/// The interval that a rule makes of operands that match, given the operator's period.
fn result(
    program: &Program,
    rule: &Rule,
    mut period: Period<Place>,
    operands: &impl Operands,
) -> Result<Option<Interval>, Limit> {
    if let Some(endpoints) = &rule.endpoints {
        let evaluate = |expr: &Expr| expr.evaluate(operands, program.bound());
        let Some(own) = own_period(evaluate(&endpoints[0])?, evaluate(&endpoints[1])?)? else {
            return Ok(None);
        };
        if program.order() == Order::Line && own.end > LATEST {
            return Err(Limit::Place);
        }
        period = program.order().around(own);
        for (place, expr) in [&mut period.start, &mut period.end].into_iter().zip(endpoints) {
            if let Some(rank) = expr.rank()
                && let Some(Value::Int(rank)) = evaluate(&rank)?
            {
                place.rank = rank.to_u64().expect("a rank is small") as Rank;
            }
        }
        if period.start > period.end {
            return Ok(None);
        }
    }

    let mut map = Vec::new();
    for (key, expr) in &rule.map {
        if let Some(value) = expr.evaluate(operands, program.bound())? {
            map.push((key.clone(), rule.map_reduction().apply(value, program.bound())));
        }
    }
    Ok(Some(placed(program.names().text(rule.head).clone(), period, map.into_iter().collect())))
}

/// The period that a rule's own `begin` and `end` give, if they are numbers in order.
pub fn own_period(begin: Option<Value>, end: Option<Value>) -> Result<Option<Period>, Limit> {
    let whole = |value| match value {
        Some(Value::Int(int)) => Some(int),
        Some(Value::Real(real)) => Int::truncating(real.get()),
        _ => None,
    };
    match (whole(begin), whole(end)) {
        (Some(begin), Some(end)) if Int::ZERO <= begin && begin <= end => {
            let (start, end) = begin.to_u64().zip(end.to_u64()).ok_or(Limit::Timestamp)?;
            Ok(Some(Period { start, end }))
        }
        _ => Ok(None),
    }
}

/// Whether the right interval keeps an exclusive rule from using the left one, or is in the
/// left one's group.
pub fn excludes(program: &Program, rule: &Rule, pair: Pair) -> Result<bool, Limit> {
    let (Operator::Exclusive(op) | Operator::Group(op)) = rule.operator else { return Ok(false) };
    let itself = rule.operands().all(|operand| operand.name == rule.left.name) && pair.0 == pair.1;
    Ok(!itself
        && related(op, pair.0.places(), pair.1.places())
        && pair.satisfies(program, &rule.condition)?)
}

/// Whether minimality prefers `rival` to `candidate` when a rule proposes both at once.
pub fn supersedes(rival: &Interval, candidate: &Interval) -> bool {
    let (inner, outer) = (rival.places(), candidate.places());
    outer.covers(inner) && (inner != outer || rival.map() < candidate.map())
}

/// A pool, as a set of intervals for each name, and the rules' way of growing it.
#[derive(Debug)]
pub struct Reference<'a> {
    program: &'a Program,
    pool: Vec<BTreeSet<Interval>>,
    /// What each rule has yielded, after minimality.
    outputs: Vec<BTreeSet<Interval>>,
    derived: u64,
    account: Account,
}

impl<'a> Reference<'a> {
    /// The pool of a trace, given the events of each name.
    pub fn new<E: Iterator<Item = Interval>>(
        program: &'a Program,
        events_named: impl Fn(&str) -> E,
        meter: &Arc<Meter>,
    ) -> Reference<'a> {
        let names = program.names();
        let events = |name| match names.is_hidden(name) {
            true => BTreeSet::new(),
            false => events_named(names.text(name)).collect(),
        };
        Reference {
            program,
            pool: names.ids().map(events).collect(),
            outputs: vec![BTreeSet::new(); program.rules().len()],
            derived: 0,
            account: Account::open(meter),
        }
    }

    /// The intervals of one name, events included.
    pub fn named(&self, name: NameId) -> &BTreeSet<Interval> {
        &self.pool[name.0]
    }

    /// The paper's T: takes each component to its fixed point in turn.
    pub fn run<'c>(
        &mut self,
        components: impl IntoIterator<Item = &'c Component>,
    ) -> Result<(), Exhausted> {
        for component in components {
            while self.pass(&component.rules).map_err(|limit| self.exhausted(limit))?
                && component.cyclic
            {}
        }
        Ok(())
    }

    /// The paper's S: applies each rule once, in order, and says whether the pool grew.
    fn pass(&mut self, rules: &[RuleId]) -> Result<bool, Limit> {
        let before = self.derived;
        for &id in rules {
            let head = self.program.rule(id).head;
            let candidates = self.candidates(self.program.rule(id))?;
            let kept = match self.program.minimality() {
                Minimality::Off => candidates,
                Minimality::Pool => self.minimality(&candidates, self.named(head))?,
                Minimality::PerRule => self.minimality(&candidates, &self.outputs[id.0])?,
            };
            let mut bytes = self.account.bytes();
            for interval in kept {
                if self.outputs[id.0].insert(interval.clone()) {
                    bytes += 2 * footprint(&interval);
                    self.derived += u64::from(self.pool[head.0].insert(interval));
                }
            }
            self.account.report(bytes)?;
            self.account.meter().check_intervals(self.derived)?;
        }
        Ok(self.derived > before)
    }

    /// The paper's R: all that one rule makes of the pool.
    fn candidates(&self, rule: &Rule) -> Result<BTreeSet<Interval>, Limit> {
        let mut made = BTreeSet::new();
        let mut bytes = 0;
        let mut keep = |result: Option<Interval>| {
            let Some(interval) = result else { return Ok(()) };
            let size = footprint(&interval);
            bytes += if made.insert(interval) { size } else { 0 };
            self.account.meter().check_room(bytes)
        };
        if rule.is_all() {
            for members in partition(self.program, rule, self.named(rule.left.name))? {
                keep(summarise_all(self.program, rule, &members)?)?;
            }
            return Ok(made);
        }
        for left in self.named(rule.left.name) {
            self.account.meter().check_time()?;
            let rights = rule.right.iter().flat_map(|right| self.named(right.name));
            match rule.operator {
                Operator::Inclusive(_) => {
                    for right in rights {
                        keep(apply(self.program, rule, Pair(left, right))?)?;
                    }
                }
                Operator::Group(_) if Pair(left, left).satisfies(self.program, &rule.guard)? => {
                    let values = aggregates(self.program, rule, left, &self.members(rule, left)?)?;
                    keep(summarise(self.program, rule, Summary(left, &values))?)?;
                }
                _ if self.excluder(rule, left)?.is_some() => {}
                _ => keep(apply(self.program, rule, Pair(left, left))?)?,
            }
        }
        Ok(made)
    }

    /// The intervals of the pool that are in the group of `left`.
    fn members(&self, rule: &Rule, left: &Interval) -> Result<Vec<&Interval>, Limit> {
        let mut members = Vec::new();
        for right in rule.right.iter().flat_map(|right| self.named(right.name)) {
            if excludes(self.program, rule, Pair(left, right))? {
                members.push(right);
            }
        }
        Ok(members)
    }

    /// An interval of the pool that keeps an exclusive rule from using `left`.
    pub fn excluder(&self, rule: &Rule, left: &Interval) -> Result<Option<&Interval>, Limit> {
        for right in rule.right.iter().flat_map(|right| self.named(right.name)) {
            if excludes(self.program, rule, Pair(left, right))? {
                return Ok(Some(right));
            }
        }
        Ok(None)
    }

    /// The paper's `minimality`: the candidates that cover no earlier interval and that no other
    /// candidate supersedes.
    fn minimality(
        &self,
        candidates: &BTreeSet<Interval>,
        earlier: &BTreeSet<Interval>,
    ) -> Result<BTreeSet<Interval>, Limit> {
        let mut kept = BTreeSet::new();
        for candidate in candidates {
            self.account.meter().check_time()?;
            let covers_earlier =
                earlier.iter().any(|other| candidate.places().covers(other.places()));
            if !covers_earlier && !candidates.iter().any(|rival| supersedes(rival, candidate)) {
                kept.insert(candidate.clone());
            }
        }
        Ok(kept)
    }

    /// A limit, with the rule that has grown most.
    fn exhausted(&self, limit: Limit) -> Exhausted {
        exhausted(limit, self.program, self.outputs.iter().map(|output| output.len() as u64))
    }

    /// What `eval` prints: the results of the rules that are neither hidden nor silent, without
    /// those that are among the events, in order.
    pub fn printed(&self, events: impl Iterator<Item = Interval>) -> Vec<Interval> {
        let events: BTreeSet<Interval> = events.collect();
        let rules = self.program.rules().iter().zip(&self.outputs);
        let loud = rules.filter(|(rule, _)| !rule.is_hidden() && !rule.origin.silent);
        let derived: BTreeSet<Interval> = loud.flat_map(|(_, output)| output).cloned().collect();
        derived.difference(&events).cloned().collect()
    }
}

/// Roughly the memory that an interval takes in a set.
pub fn footprint(interval: &Interval) -> usize {
    let entries = interval.map().iter().map(|(_, value)| 64 + heap_bytes(value));
    2 * size_of::<Interval>() + entries.sum::<usize>()
}
