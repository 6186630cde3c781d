//! The checker of witnesses, and of verdicts that it reaches by evaluating the rules itself.

mod absence;
mod events;
mod group;
mod rejection;
mod replay;
mod window;

use std::sync::Arc;
use std::time::Duration;

pub use group::groups;
use nfer_base::budget::Meter;
use nfer_base::interval::{Clock, Period};
use nfer_base::{Budget, Diagnostic, Interval, Limit};
use nfer_lang::Specification;
use nfer_lang::program::{Component, NameId, Program};
use nfer_trace::Trace;
use nfer_trace::rows::Events;
pub use rejection::{Fault, Rejection, Stop, Unverified, Verification};
pub use replay::{Replayed, check_semantics, replay, timed};

use crate::evaluate::Evaluator;
use crate::witness::Witness;

/// The seconds that checking may take where the budget is silent. Evidence is someone else's
/// file, and the fixed point that it asks for may be endless.
const DEFAULT_SECONDS: u64 = 60;

/// Checks that a witness derives its target from a trace.
///
/// The specification must have been read with [`Witness::options`]. Replaying the steps takes
/// linear time. What rests on absence (an exclusive step, a group, or survival under minimality)
/// is derived again within the budget, which by default allows that a minute.
///
/// It is an error if the trace holds an integer outside the bound.
pub fn verify(
    specification: &Specification,
    trace: &Trace,
    witness: &Witness,
    budget: &Budget,
) -> Result<Verification, Diagnostic> {
    judge(specification, trace, budget, |timed, meter| check_witness(timed, trace, witness, meter))
}

/// Runs a check on the specification as the trace times it.
pub fn judge(
    specification: &Specification,
    trace: &Trace,
    budget: &Budget,
    check: impl FnOnce(&Specification, &Arc<Meter>) -> Result<(), Stop>,
) -> Result<Verification, Diagnostic> {
    let specification = &*specification.timed_by(Events::of(trace).clock())?;
    let program = specification.program();
    Events::of(trace).check_bound(program.bound(), &program.keys_read())?;
    let meter = Meter::start(budget);
    let timeout = Duration::from_secs(meter.elapsed().as_secs() + DEFAULT_SECONDS);
    Ok(match check(specification, &meter.or_limits(timeout, usize::MAX)) {
        Ok(()) => Verification::Accepted,
        Err(Stop::Rejected(rejection)) => Verification::Rejected(rejection),
        Err(Stop::Unknown(unverified)) => Verification::Unknown(unverified),
    })
}

pub fn check_witness(
    timed: &Specification,
    trace: &Trace,
    witness: &Witness,
    meter: &Arc<Meter>,
) -> Result<(), Stop> {
    let program = timed.program();
    check_clock(program.needs_of(witness.clock), program.needs_of(Events::of(trace).clock()))?;
    let steps = replay(timed, witness, meter)?;
    events::check_events(trace, &steps)?;
    absence::check_absence(program, trace, &steps, meter)
}

/// A deadline that has passed stays passed, so the trace may have grown since.
fn check_clock(recorded: Clock, actual: Clock) -> Result<(), Stop> {
    let cause = match (recorded.tick, actual.tick) {
        (Some(made), Some(read)) if made != read => format!(
            "the witness was made with ticks of {made:?}, but those of the trace last {read:?}"
        ),
        _ if recorded.end > actual.end => format!(
            "the witness was made for a trace that lasts until {}, but this one ends at {}; \
             give ‹trace-end› again if it was used",
            recorded.end, actual.end
        ),
        _ => return Ok(()),
    };
    Err(Stop::rejected(None, Fault::OtherClock, cause))
}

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

/// An evaluator that has completed these names, or else has found an interval of `until`.
fn evaluated<'p>(
    program: &'p Program,
    trace: &Trace,
    names: &[NameId],
    until: Option<NameId>,
    meter: &Arc<Meter>,
) -> Result<Evaluator<'p>, Limit> {
    let components = program.components_for(names.iter().copied());
    let mut evaluator = Evaluator::new(program, meter);
    load(&mut evaluator, program, trace, &components, names, window::ALWAYS)?;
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

/// The events of a name. No event can pose as the inner part of a rule.
pub fn events_of<'a>(
    program: &Program,
    trace: &'a Trace,
    name: NameId,
) -> impl Iterator<Item = Interval> + use<'a> {
    let is_visible = !program.names().is_hidden(name);
    is_visible.then(|| Events::of(trace).named(program.names().text(name))).into_iter().flatten()
}

/// Gives an evaluator the events within a window that bear on the names asked for.
fn load(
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
