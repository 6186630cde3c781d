//! Checks that the steps with no rule are in the trace.

use foldhash::{HashMap, HashSet};
use nfer_base::Interval;
use nfer_base::interval::Period;
use nfer_trace::Trace;
use nfer_trace::rows::Events;

use super::rejection::{Fault, Stop};
use super::replay::Replayed;
use crate::phrases::{self, quoted};

const FLAGS: &str = "a witness does not record how its trace was read, so give `‹time-unit›`, \
                     `‹input-format›` and the column flags again if they were used";

/// Checks that each step with no rule is an event. The events of each name are scanned at most
/// once.
pub(super) fn check_events(trace: &Trace, steps: &[Replayed]) -> Result<(), Stop> {
    let claimed = || steps.iter().filter(|step| step.inference.is_none());
    let mut unseen = HashMap::<&str, HashSet<&Interval>>::default();
    for step in claimed() {
        unseen.entry(step.interval.name()).or_default().insert(&step.interval);
    }
    for (name, unseen) in &mut unseen {
        let mut events = Events::of(trace).named(name);
        while let Some(event) = events.next().filter(|_| !unseen.is_empty()) {
            unseen.remove(&event);
        }
    }
    match claimed().find(|step| unseen[step.interval.name()].contains(&*step.interval)) {
        Some(step) => {
            Err(Stop::rejected(step.id, Fault::NotInTrace, absent(trace, &step.interval)))
        }
        None => Ok(()),
    }
}

fn absent(trace: &Trace, claimed: &Interval) -> String {
    let period = Period::from(claimed);
    let distance =
        |event: &Interval| (event.start().abs_diff(period.start), event.end().abs_diff(period.end));
    let instead = match Events::of(trace).named(claimed.name()).min_by_key(distance) {
        Some(nearest) => format!("whose nearest is {}", phrases::interval(&nearest)),
        None => format!("which has no {}", quoted(claimed.name())),
    };
    format!("{} is not in the trace, {instead}; {FLAGS}", phrases::interval(claimed))
}
