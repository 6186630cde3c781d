//! Gives the evaluator the events that some names depend on, and runs it on them.

use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::interval::{Period, Time};
use nfer_base::{Interval, Limit};
use nfer_lang::program::{Component, NameId, Program};
use nfer_trace::Trace;
use nfer_trace::rows::Events;

use super::Evaluator;

/// The window that holds every interval.
pub const ALWAYS: Period = Period { start: 0, end: Time::MAX };

/// An interval of the target, if the rules derive one.
pub fn first_derived(
    program: &Program,
    trace: &Trace,
    target: NameId,
    meter: &Arc<Meter>,
) -> Result<Option<Interval>, Limit> {
    Ok(evaluated(program, trace, &[target], Some(target), meter)?.named(target).first().cloned())
}

/// Every interval of these names, by the checker's evaluator.
pub fn pool(
    program: &Program,
    trace: &Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
) -> Result<Vec<Interval>, Limit> {
    let evaluator = evaluated(program, trace, names, None, meter)?;
    Ok(names.iter().flat_map(|&name| evaluator.named(name)).cloned().collect())
}

/// An evaluator that has derived every interval of these names, or has stopped early at an interval
/// of `until`.
pub fn evaluated<'p>(
    program: &'p Program,
    trace: &Trace,
    names: &[NameId],
    until: Option<NameId>,
    meter: &Arc<Meter>,
) -> Result<Evaluator<'p>, Limit> {
    let components = program.components_for(names.iter().copied());
    let mut evaluator = Evaluator::new(program, meter);
    load(&mut evaluator, program, trace, &components, names, ALWAYS)?;
    components.iter().try_for_each(|component| evaluator.run(component, until))?;
    Ok(evaluator)
}

/// The names that are asked for, and those that these components read, each once.
pub fn names_for(program: &Program, components: &[&Component], asked: &[NameId]) -> Vec<NameId> {
    let rules = components.iter().flat_map(|part| &part.rules).map(|&id| program.rule(id));
    let operands = rules.flat_map(|rule| rule.operands()).map(|operand| operand.name);
    let mut names: Vec<NameId> = operands.chain(asked.iter().copied()).collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// The events of a name. A hidden name has none, even if some event bears the same text.
pub fn events_of<'a>(
    program: &Program,
    trace: &'a Trace,
    name: NameId,
) -> impl Iterator<Item = Interval> + use<'a> {
    let is_visible = !program.names().is_hidden(name);
    is_visible.then(|| Events::of(trace).named(program.names().text(name))).into_iter().flatten()
}

/// Gives an evaluator the events within a window that bear on the names asked for.
pub fn load(
    evaluator: &mut Evaluator,
    program: &Program,
    trace: &Trace,
    components: &[&Component],
    asked: &[NameId],
    window: Period,
) -> Result<(), Limit> {
    names_for(program, components, asked).into_iter().try_for_each(|name| {
        let events = events_of(program, trace, name);
        evaluator.add(name, events.filter(|event| window.covers(event.into())))
    })
}
