//! The timestamps and values that an interval of each name could have.
//!
//! In the paper every key ranges over 0 … k−1 and the Booleans, and every timestamp over those of
//! the trace. Here each key has just the values that its rules can compute from those of their
//! operands. Only the parts of a `where` that test one key narrow them. No key is related to
//! another, so a domain may hold intervals that are not derivable, and the algorithms must tell
//! them apart.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::budget::Meter;
use nfer_base::interval::{Period, Symbol, Time};
use nfer_base::value::ArithmeticOp;
use nfer_core::{Bound, Interval, Value};
use nfer_lang::program::{Component, Expr, Function, Program, Reduction, Rule, RuleId, Side};
use nfer_lang::reference::own_period;

use super::refusal::{MAX_PAIRS, MAX_UNIVERSE, Refusal, Unprepared};

/// Up to this bound, arithmetic on a cycle is taken to give every value.
const SMALL_BOUND: i64 = 1 << 14;

type Values = BTreeSet<Value>;

/// What some intervals are made of. Any key may also be absent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Domain {
    pub times: BTreeSet<Time>,
    pub keys: BTreeMap<Symbol, Values>,
}

impl Domain {
    fn absorb(&mut self, other: Domain) {
        self.times.extend(other.times);
        for (key, values) in other.keys {
            self.keys.entry(key).or_default().extend(values);
        }
    }

    /// How many intervals there are, or if there is no period, how many maps.
    fn intervals(&self) -> usize {
        let times = self.times.len();
        let periods = (times.saturating_mul(times + 1) / 2).max(1);
        self.keys.values().map(|values| values.len() + 1).fold(periods, usize::saturating_mul)
    }

    fn size(&self) -> usize {
        self.times.len() + self.keys.values().map(Values::len).sum::<usize>()
    }
}

/// The domain of each name. A method that returns `None` has found a set too large to list, or
/// has run out of time.
pub(super) struct Domains<'a> {
    program: &'a Program,
    bound: &'a Bound,
    meter: &'a Meter,
    of_name: Vec<Domain>,
    is_on_cycle: Vec<bool>,
}

impl<'a> Domains<'a> {
    /// Starts from the events of each name, and widens until no rule adds anything.
    pub fn new(
        program: &'a Program,
        bound: &'a Bound,
        components: &[&Component],
        events: &[BTreeSet<Interval>],
        meter: &'a Meter,
    ) -> Result<Domains<'a>, Unprepared> {
        let mut is_on_cycle = vec![false; events.len()];
        let cyclic = components.iter().filter(|part| part.cyclic).flat_map(|part| &part.rules);
        cyclic.for_each(|&id| is_on_cycle[program.rule(id).head.0] = true);
        let of_name = events.iter().map(of_events).collect();
        let mut domains = Domains { program, bound, meter, of_name, is_on_cycle };
        let (mut total, mut listed) = (0, 0);
        for component in components {
            let mut grew = true;
            while std::mem::take(&mut grew) {
                for &id in &component.rules {
                    let rule = program.rule(id);
                    let results = domains.of_rule(id)?;
                    listed += results.intervals();
                    let head = &mut domains.of_name[rule.head.0];
                    let before = head.size();
                    head.absorb(results);
                    total += head.size() - before;
                    grew |= component.cyclic && head.size() > before;
                    // Many rules for one name may each list the same large domain.
                    if total > 2 * MAX_UNIVERSE || listed > MAX_PAIRS {
                        return Err(Refusal::Universe(id).into());
                    }
                }
            }
        }
        Ok(domains)
    }

    /// The domain of all that a rule could make.
    pub fn of_rule(&self, id: RuleId) -> Result<Domain, Unprepared> {
        let results = self.of_results(self.program.rule(id));
        self.meter.check_time()?;
        Ok(results.ok_or(Refusal::Universe(id))?)
    }

    fn of_results(&self, rule: &Rule) -> Option<Domain> {
        let mut results = Domain::default();
        if let Some(endpoints) = &rule.endpoints {
            for expr in endpoints {
                for value in self.values(rule, expr)? {
                    let instant = own_period(Some(value.clone()), Some(value)).ok()?;
                    results.times.extend(instant.map(|Period { start, .. }| start));
                }
            }
        } else {
            results.times.extend(rule.premises().flat_map(|name| &self.of_name[name.0].times));
        }
        for (key, expr) in &rule.map {
            let store = |value| rule.map_reduction().apply(value, self.program.bound());
            results
                .keys
                .insert(key.clone(), self.values(rule, expr)?.into_iter().map(store).collect());
        }
        Some(results).filter(|results| results.intervals() <= MAX_UNIVERSE)
    }

    fn values(&self, rule: &Rule, expr: &Expr) -> Option<Values> {
        self.meter.check_time().ok()?;
        let domain = |side: Side| &self.of_name[rule.operand(side).unwrap_or(&rule.left).name.0];
        Some(match expr {
            Expr::Literal(value) => [value.clone()].into(),
            Expr::Field(side, key) => {
                let all = domain(*side).keys.get(key).into_iter().flatten();
                all.filter(|value| self.may_pass(rule, expr, value)).cloned().collect()
            }
            Expr::Time(side, _) => {
                domain(*side).times.iter().map(|&time| Value::Int(time.into())).collect()
            }
            Expr::Call(function, arguments) => {
                let arguments = arguments.iter().map(|each| self.values(rule, each));
                self.each_call(function, &arguments.collect::<Option<Vec<_>>>()?)?
            }
            Expr::Aggregate(_) | Expr::Trace(_) => {
                unreachable!("the rules are timed, and have no groups")
            }
            Expr::Compare(..) | Expr::Not(_) | Expr::And(_) | Expr::Or(_) => {
                [false, true].map(Value::Bool).into()
            }
            Expr::Arithmetic(op, reduction, pair) => {
                let (left, right) = (self.values(rule, &pair[0])?, self.values(rule, &pair[1])?);
                let wraps =
                    *reduction == Reduction::Wraps && !left.iter().chain(&right).any(is_real);
                let k = self.bound.get().to_i64().filter(|&k| wraps && k <= MAX_UNIVERSE as i64);
                // A counter on a cycle would add one value in each pass, so under a small bound it
                // gets all values at once.
                match k.filter(|&k| self.is_on_cycle[rule.head.0] && k <= SMALL_BOUND) {
                    Some(k) => (0..k).map(Value::from).collect(),
                    None => (self.each_result(*op, *reduction, &left, &right))
                        .or_else(|| Some((0..k?).map(Value::from).collect()))?,
                }
            }
        })
    }

    /// Whether a value of a key meets the requirements of a rule that test only that key.
    fn may_pass(&self, rule: &Rule, field: &Expr, value: &Value) -> bool {
        rule.written_requirements().iter().all(|conjunct| {
            let is_other =
                |it: &Expr| matches!(it, Expr::Field(..) | Expr::Time(..)) && it != field;
            let closed = || {
                conjunct.expr.replacing(&|it| (it == field).then(|| Expr::Literal(value.clone())))
            };
            conjunct.expr.descendants().any(is_other)
                || closed()
                    .evaluate_closed(Some(self.bound))
                    .map_or(true, |it| it == Some(true.into()))
        })
    }

    /// A function's values on every choice of arguments, each of which may also be undefined.
    fn each_call(&self, function: &Function, arguments: &[Values]) -> Option<Values> {
        let options = |values: &Values| values.iter().cloned().map(Some).chain([None]).collect();
        let options: Vec<Vec<_>> = arguments.iter().map(options).collect();
        let count = options.iter().map(Vec::len).fold(1, usize::saturating_mul);
        let mut results = Values::new();
        for mut number in 0..Some(count).filter(|&count| count <= MAX_UNIVERSE)? {
            self.meter.check_time_at(number).ok()?;
            let digit = |options: &Vec<Option<Value>>| {
                let option = options[number % options.len()].clone();
                number /= options.len();
                option
            };
            results.extend(function.apply(&options.iter().map(digit).collect::<Vec<_>>()).ok()?);
        }
        Some(results)
    }

    fn each_result(
        &self,
        op: ArithmeticOp,
        reduction: Reduction,
        left: &Values,
        right: &Values,
    ) -> Option<Values> {
        left.len().checked_mul(right.len()).filter(|&pairs| pairs <= MAX_UNIVERSE)?;
        let mut results = Values::new();
        for (at, (a, b)) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))).enumerate()
        {
            self.meter.check_time_at(at).ok()?;
            let result = op.apply(a, b).ok()?;
            results.extend(result.map(|value| reduction.apply(value, Some(self.bound))));
        }
        Some(results)
    }
}

fn of_events(events: &BTreeSet<Interval>) -> Domain {
    let mut domain = Domain::default();
    for event in events {
        domain.times.extend([event.start(), event.end()]);
        for (key, value) in event.map().iter() {
            domain.keys.entry(key.into()).or_default().insert(value.clone());
        }
    }
    domain
}

pub(super) fn is_real(value: &Value) -> bool {
    matches!(value, Value::Real(_))
}
