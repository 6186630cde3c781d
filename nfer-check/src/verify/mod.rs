//! The checker of witnesses, and what every check starts and ends with.

mod absence;
mod events;
mod group;
mod laps;
mod rejection;
mod replay;
mod window;

use std::sync::Arc;
use std::time::Duration;

pub use group::groups;
pub use laps::Laps;
use nfer_base::budget::Meter;
use nfer_base::interval::{Clock, Order};
use nfer_base::{Budget, Diagnostic};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_trace::Trace;
use nfer_trace::rows::Events;
pub use rejection::{Fault, Rejection, Stop, Unverified, Verification};
pub use replay::{Replayed, check_semantics, replay, timed};

use crate::witness::Witness;

/// The timeout if the budget has none. Evidence may come from anyone, and may ask for an infinite
/// fixed point.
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

/// Gives the specification the trace's clock, checks the trace against the bound, and runs a check
/// within the budget.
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

/// Checks that a witness's clock suits the trace. The trace may have grown since, because a
/// deadline that has passed stays passed, unless the rules read `trace.begin` or `trace.end`.
fn check_clock(recorded: Clock, actual: Clock) -> Result<(), Stop> {
    let cause = match (recorded.tick, actual.tick) {
        _ if recorded.order != actual.order => match recorded.order {
            Order::Line => "the witness was made in line order; give ‹line-order› again".to_owned(),
            Order::Time => "the witness was made without ‹line-order›".to_owned(),
        },
        (Some(made), Some(read)) if made != read => format!(
            "the witness was made with ticks of {made:?}, but those of the trace last {read:?}"
        ),
        _ if let Some(begin) = actual
            .begin
            .filter(|_| (recorded.begin, recorded.end) != (actual.begin, actual.end)) =>
        {
            format!(
                "the rules read the trace's span, from {begin} to {}, and the witness was made for another",
                actual.end
            )
        }
        _ if recorded.end > actual.end => format!(
            "the witness was made for a trace that lasts until {}, but this one ends at {}; \
             give ‹trace-end› again if it was used",
            recorded.end, actual.end
        ),
        _ => return Ok(()),
    };
    Err(Stop::rejected(None, Fault::OtherClock, cause))
}
