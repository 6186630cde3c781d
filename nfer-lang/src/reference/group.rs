//! The meaning of `group`, which is beside the paper's language.

use std::collections::BTreeSet;

use nfer_base::Limit;
use nfer_base::interval::{Interval, Period, Place};
use nfer_base::value::{ExactSum, Value, canonical};

use super::{Pair, all_hold, result};
use crate::program::{Operands, Program, Rule, Side, Statistic, extreme, is_number};

/// A left interval, with the value of each of the rule's aggregates on its group.
#[derive(Clone, Copy, Debug)]
pub struct Summary<'a>(pub &'a Interval, pub &'a [Option<Value>]);

impl Operands for Summary<'_> {
    fn field(&self, _: Side, key: &str) -> Option<Value> {
        self.0.map().get(key).cloned()
    }

    fn period(&self, _: Side) -> Period {
        self.0.into()
    }

    fn places(&self, _: Side) -> Period<Place> {
        self.0.places()
    }

    fn aggregate(&self, index: usize) -> Option<Value> {
        self.1.get(index).cloned().flatten()
    }
}

/// The value of each of a rule's aggregates on the members of one left interval's group.
pub fn aggregates(
    program: &Program,
    rule: &Rule,
    left: &Interval,
    members: &[&Interval],
) -> Result<Vec<Option<Value>>, Limit> {
    let mut results = Vec::new();
    for aggregate in &rule.aggregates {
        let mut values = Vec::new();
        for member in members {
            values.extend(aggregate.argument.evaluate(&Pair(left, member), program.bound())?);
        }
        let mut sum = ExactSum::default();
        values.iter().for_each(|value| sum.add(value));
        let numbers = values.iter().filter(|value| is_number(value));
        let count = |count: usize| Some(Value::from(count as i64));
        results.push(match aggregate.statistic {
            Statistic::Count => count(members.len()),
            Statistic::Distinct => {
                count(BTreeSet::from_iter(values.into_iter().map(canonical)).len())
            }
            Statistic::Sum => sum.sum(),
            Statistic::Mean => sum.mean(),
            Statistic::Min => extreme(false, numbers).cloned(),
            Statistic::Max => extreme(true, numbers).cloned(),
        });
    }
    Ok(results)
}

/// What a `group` makes of a left interval, given its aggregates.
pub fn summarise(
    program: &Program,
    rule: &Rule,
    summary: Summary,
) -> Result<Option<Interval>, Limit> {
    match all_hold(program, &rule.guard, &summary)? && all_hold(program, &rule.having, &summary)? {
        true => result(program, rule, summary.0.places(), &summary),
        false => Ok(None),
    }
}
