//! The meaning of `group` and `all`, which the paper's language lacks.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::Limit;
use nfer_base::interval::{Interval, Map, Order, Period, Place, Placed, Time, placed};
use nfer_base::timeline::LATEST;
use nfer_base::value::{ExactSum, Value, canonical};

use super::{Pair, all_hold, result};
use crate::program::{
    Operands, Program, Rule, Side, Split, Statistic, extreme, extreme_first, is_number,
};

/// What `having` and `map` see of a group: the left interval of a `group` or the span of an `all`,
/// and the value of each of the rule's aggregates.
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
        let mut placed = Vec::new();
        for member in members {
            let value = aggregate.argument.evaluate(&Pair(left, member), program.bound())?;
            placed.extend(value.map(|value| (member.places(), value)));
        }
        let values = Vec::from_iter(placed.iter().map(|(_, value)| value.clone()));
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
            Statistic::Percentile(share) => {
                let mut numbers = Vec::from_iter(numbers);
                numbers.sort_by(|a, b| extreme_first(false, a, b));
                numbers.get(share.of(numbers.len()).max(1) - 1).copied().cloned()
            }
            Statistic::First => placed.into_iter().min().map(|(_, value)| value),
            Statistic::Last => placed.into_iter().max().map(|(_, value)| value),
        });
    }
    Ok(results)
}

/// What a rule makes of a group, given its aggregates.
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

/// The groups that an `all` makes of some distinct intervals. No group is empty.
pub fn partition<'a>(
    program: &Program,
    rule: &Rule,
    intervals: impl IntoIterator<Item = &'a Interval>,
) -> Result<Vec<Vec<&'a Interval>>, Limit> {
    let partition = rule.partition.as_ref().expect("the rule is an `all`");
    let mut classes = BTreeMap::<Vec<Option<Value>>, Vec<&Interval>>::new();
    for interval in intervals {
        let alone = Pair(interval, interval);
        if alone.satisfies(program, &rule.condition)? {
            let values = partition
                .per
                .iter()
                .map(|expr| Ok(expr.evaluate(&alone, program.bound())?.map(canonical)));
            classes.entry(values.collect::<Result<_, Limit>>()?).or_default().push(interval);
        }
    }
    let mut groups: Vec<Vec<&Interval>> = Vec::new();
    for mut class in classes.into_values() {
        class.sort_by_key(|member| member.start());
        let (mut last_start, mut latest_end) = (None::<Time>, 0);
        for member in class {
            let joins = last_start.is_some_and(|last_start| match partition.split {
                Split::Whole => true,
                Split::Every(length) => member.start() / length == last_start / length,
                Split::Gap(gap) => member.start().saturating_sub(latest_end) <= gap,
            });
            match groups.last_mut().filter(|_| joins) {
                Some(group) => group.push(member),
                None => groups.push(vec![member]),
            }
            (last_start, latest_end) = (Some(member.start()), latest_end.max(member.end()));
        }
    }
    Ok(groups)
}

/// The group of the [`partition`] that holds `member`. It is empty if no group does.
pub fn group_with<'a>(
    program: &Program,
    rule: &Rule,
    intervals: impl IntoIterator<Item = &'a Interval>,
    member: &Interval,
) -> Result<Vec<&'a Interval>, Limit> {
    let mut groups = partition(program, rule, intervals)?.into_iter();
    Ok(groups.find(|group| group.contains(&member)).unwrap_or_default())
}

/// A group's span, if the rule is an `all`, and the values of its aggregates. Their left operand is
/// that span, or for a `group` the premise.
pub fn span_and_aggregates(
    program: &Program,
    rule: &Rule,
    premise: &Interval,
    members: &[&Interval],
) -> Result<(Option<Interval>, Vec<Option<Value>>), Limit> {
    let span = span(program, rule, members)?;
    let values = aggregates(program, rule, span.as_ref().unwrap_or(premise), members)?;
    Ok((span, values))
}

/// The span of an `all`'s group, which takes the place of a `group`'s left interval. It is `None`
/// for other rules, and without members.
fn span(program: &Program, rule: &Rule, members: &[&Interval]) -> Result<Option<Interval>, Limit> {
    let places = || members.iter().map(|member| member.places());
    let hull = places().map(|it| it.start).min().zip(places().map(|it| it.end).max());
    let Some((split, (start, end))) = rule.split().zip(hull) else { return Ok(None) };
    let places = match split {
        Split::Every(length) => window(start.time, length, program.order())?,
        Split::Whole | Split::Gap(_) => Period { start, end },
    };
    Ok(Some(placed(members[0].name().into(), places, Map::default())))
}

/// The window of so many ticks in which a time lies.
pub fn window(time: Time, length: Time, order: Order) -> Result<Period<Place>, Limit> {
    let start = time / length * length;
    match start.checked_add(length - 1).ok_or(Limit::Timestamp)? {
        end if order == Order::Line && end > LATEST => Err(Limit::Place),
        end => Ok(order.around(Period { start, end })),
    }
}

/// What an `all` makes of one of its groups.
pub fn summarise_all(
    program: &Program,
    rule: &Rule,
    members: &[&Interval],
) -> Result<Option<Interval>, Limit> {
    let Some(span) = span(program, rule, members)? else { return Ok(None) };
    summarise(program, rule, Summary(&span, &aggregates(program, rule, &span, members)?))
}
