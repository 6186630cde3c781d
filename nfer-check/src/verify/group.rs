//! Computes what a witness records of a `group` or an `all`, and compares that with a given record.

use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::budget::Meter;
use nfer_base::wording::counted;
use nfer_base::{Interval, Limit, Value};
use nfer_lang::derivation::Derivation;
use nfer_lang::program::{Program, Rule};
use nfer_lang::reference::span_and_aggregates;
use nfer_trace::Trace;

use crate::evaluate::evaluated;
use crate::phrases;
use crate::witness::{Group, stored};

/// How many members of a group a witness names.
const MEMBERS_NAMED: usize = 5;

/// The group of each step of a derivation that has one, by the step's index.
pub fn groups(
    program: &Program,
    trace: &Trace,
    derivation: &Derivation,
    meter: &Arc<Meter>,
) -> Result<HashMap<usize, Group>, Limit> {
    let steps = derivation.steps.iter().enumerate().filter_map(|(index, step)| {
        let inference = step.inference?;
        let left = &derivation.steps[inference.left].interval;
        program.rule(inference.rule).is_group().then_some((index, inference.rule, left))
    });
    let mut groups = HashMap::default();
    if steps.clone().next().is_none() {
        return Ok(groups);
    }
    let gathered = steps.clone().flat_map(|(_, id, _)| &program.rule(id).right);
    let gathered: Vec<_> = gathered.map(|right| right.name).collect();
    let mut evaluator = evaluated(program, trace, &gathered, None, meter)?;
    for (index, id, left) in steps {
        let members = evaluator.members(id, left, usize::MAX)?;
        let mut group = whole(program, program.rule(id), left, members)?;
        group.members.truncate(MEMBERS_NAMED);
        groups.insert(index, group);
    }
    Ok(groups)
}

/// The record of a group with these members. Unlike a stored one, it lists them all.
pub(super) fn whole(
    program: &Program,
    rule: &Rule,
    left: &Interval,
    mut members: Vec<&Interval>,
) -> Result<Group, Limit> {
    members.sort_unstable();
    let name = rule.right.as_ref().expect("a group has two operands").name;
    let (span, aggregates) = span_and_aggregates(program, rule, left, &members)?;
    Ok(Group {
        size: members.len() as u64,
        aggregates,
        span,
        members: members.iter().map(|member| stored(program, name, member)).collect(),
    })
}

/// The first difference between a step's record of a group and the real group, in words.
pub(super) fn difference(
    program: &Program,
    rule: &Rule,
    recorded: &Group,
    whole: &Group,
) -> Option<String> {
    if recorded.size != whole.size {
        let size = counted(whole.size as usize, "member");
        return Some(format!("has {size}, not {}", recorded.size));
    }
    if let Some(span) = whole.span.as_ref().filter(|_| recorded.span != whole.span) {
        return Some(format!("has another span, {}", phrases::interval(span)));
    }
    let mut values = rule.aggregates.iter().zip(whole.aggregates.iter().zip(&recorded.aggregates));
    if let Some((aggregate, (found, said))) = values.find(|(_, (found, said))| found != said) {
        let shown = |value: &Option<Value>| {
            value
                .as_ref()
                .map_or("undefined".to_owned(), |value| phrases::printable(&value.to_string()))
        };
        let aggregate = phrases::source(program, &aggregate.span);
        return Some(format!("has `{aggregate}` = {}, not {}", shown(found), shown(said)));
    }
    // The members are named in order, so each is looked for after the one before it.
    let mut rest = whole.members.iter();
    let stranger = recorded.members.iter().find(|&named| !rest.any(|member| member == named))?;
    Some(format!("does not hold {} at that place", phrases::interval(stranger)))
}
