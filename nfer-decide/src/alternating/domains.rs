//! The timestamps and values that an interval of each name could have.
//!
//! In the paper every key ranges over 0 … k−1 and the Booleans, and every timestamp over those of
//! the trace. So it is here for what arithmetic stores. But a rule may also copy a string or a
//! real, set its own `begin` and `end`, or, if it is hidden, carry a timestamp unreduced, so each
//! key gets its own set. No `where` is consulted, and no key is related to another.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::budget::Meter;
use nfer_base::interval::{Period, Symbol, Time};
use nfer_base::value::ArithmeticOp;
use nfer_core::{Bound, Interval, Value};
use nfer_lang::program::{Component, Expr, Function, Program, Reduction, Rule, RuleId, Side};
use nfer_lang::reference::own_period;

use super::refusal::{MAX_PAIRS, MAX_UNIVERSE, Refusal, Unprepared};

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
        let mut domains =
            Domains { program, bound, meter, of_name: events.iter().map(of_events).collect() };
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
            Expr::Field(side, key) => domain(*side).keys.get(key).cloned().unwrap_or_default(),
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
                if *reduction == Reduction::Wraps && !left.iter().chain(&right).any(is_real) {
                    let k = self.bound.get().to_i64().filter(|&k| k <= MAX_UNIVERSE as i64)?;
                    (0..k).map(Value::from).collect()
                } else {
                    self.each_result(*op, *reduction, &left, &right)?
                }
            }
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
