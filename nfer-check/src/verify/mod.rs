//! The witness checker. It uses the reference semantics alone, and imports no engine.

mod absence;
mod events;
mod group;
mod rejection;
mod replay;

mod window;

use std::time::Duration;

pub use group::groups;
use nfer_base::budget::Meter;
use nfer_base::interval::Clock;
use nfer_base::{Budget, Diagnostic};
use nfer_lang::Specification;
use nfer_trace::Trace;
use nfer_trace::rows::Events;
pub use rejection::Stop;
pub use rejection::{Fault, Rejection, Unverified, Verification};
pub use replay::{Replayed, replay, timed};

use crate::witness::Witness;

/// What checking absence may spend where the budget is silent. The reference evaluator is slow,
/// and the fixed point that it is asked for may be endless.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
const DEFAULT_MEMORY: usize = 1 << 30;

/// Checks that a witness derives its target from a trace.
///
/// The specification must have been read with [`Witness::options`]. Replaying the steps takes
/// linear time. What rests on absence, an exclusive step or survival under minimality, is derived
/// again within the budget, which by default allows that a minute and 1 GiB.
///
/// It is an error if the trace holds an integer outside the bound.
pub fn verify(
    specification: &Specification,
    trace: &Trace,
    witness: &Witness,
    budget: &Budget,
) -> Result<Verification, Diagnostic> {
    let specification = &*specification.timed_by(Events::of(trace).clock())?;
    let program = specification.program();
    Events::of(trace).check_bound(program.bound(), &program.keys_read())?;
    let meter = Meter::start(budget);
    let checked =
        check_clock(program.needs_of(witness.clock), program.needs_of(Events::of(trace).clock()));
    let checked = checked.and_then(|()| replay(specification, witness, &meter)).and_then(|steps| {
        events::check_events(trace, &steps)?;
        absence::check_absence(
            program,
            trace,
            &steps,
            &meter.or_limits(DEFAULT_TIMEOUT, DEFAULT_MEMORY),
        )
    });
    Ok(match checked {
        Ok(()) => Verification::Accepted,
        Err(Stop::Rejected(rejection)) => Verification::Rejected(rejection),
        Err(Stop::Unknown(unverified)) => Verification::Unknown(unverified),
    })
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
