//! Warns of deadlines that the trace ends too early to settle.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::wording::counted;
use nfer_base::{Diagnostic, DiagnosticKind, Interval};
use nfer_lang::program::{NameId, Program, RuleId};
use nfer_trace::Trace;
use nfer_trace::people::{Calendar, date_or_ticks, in_words, inert};

use crate::forward::{Aim, Forward};
use crate::search::Search;

/// The fuel that [`pending_deadlines`] may spend for each event and each rule.
const FUEL: u64 = 256;

/// A warning for each rule with a pending deadline among those that an evaluation has run.
pub fn warnings(program: &Program, forward: &Forward) -> Vec<Diagnostic> {
    Deadlines::of(program, forward).warnings(program, forward.calendar)
}

/// For each rule that has pending deadlines, their number and the left operand of the first.
#[derive(Debug, Default)]
pub(crate) struct Deadlines(pub BTreeMap<RuleId, (usize, Interval)>);

impl Deadlines {
    pub(crate) fn of(program: &Program, forward: &Forward) -> Deadlines {
        let of_rule = |id: RuleId| {
            // A set, since a trace may repeat an event.
            let mut pending =
                BTreeSet::from_iter(forward.pending(id).map(|fact| forward.interval(fact)));
            Some((id, (pending.len(), pending.pop_first()?)))
        };
        Deadlines((0..program.rules().len()).map(RuleId).filter_map(of_rule).collect())
    }

    /// Adds those of another part of the trace.
    pub(crate) fn add(&mut self, other: Deadlines) {
        for (id, (count, first)) in other.0 {
            let own = self.0.entry(id).or_insert((0, first.clone()));
            *own = (own.0 + count, first.min(own.1.clone()));
        }
    }

    pub(crate) fn warnings(
        &self,
        program: &Program,
        calendar: Option<Calendar>,
    ) -> Vec<Diagnostic> {
        let of_rule = |(&id, (count, first)): (_, &(usize, _))| {
            warning(program, id, (*count, first), program.trace_end(), calendar)
        };
        self.0.iter().filter_map(of_rule).collect()
    }
}

/// The warning that `count` of a rule's deadlines are pending when the trace ends at `end`, or
/// `None` if the rule has no deadline.
pub(crate) fn warning(
    program: &Program,
    id: RuleId,
    (count, first): (usize, &Interval),
    end: u64,
    calendar: Option<Calendar>,
) -> Option<Diagnostic> {
    let rule = program.rule(id);
    let (deadline, name) = (rule.deadline.as_ref()?, program.names().text(rule.origin.name));
    let [end, due] = [end, deadline.due(first.end())].map(|time| date_or_ticks(time, calendar));
    let first = match calendar {
        Some(_) => in_words(first, calendar, "", inert),
        None => first.to_string(),
    };
    let verb = if count == 1 { "is" } else { "are" };
    let message = format!(
        "{} of `{name}` {verb} pending: the trace ends at {end}, too early to tell",
        counted(count, "deadline")
    );

    let warning =
        program.source().warning(deadline.span.clone(), message).of_kind(DiagnosticKind::Pending);
    Some(
        warning
            .with_help(format!("the first is that of {first}, due at {due}"))
            .with_help("if the trace is known to be silent for longer, give ‹trace-end: TIME›"),
    )
}

/// The warnings about pending deadlines in the rules that `names` depend on, for use beside an
/// engine that does not report them.
///
/// This runs those rules forward again, and gives up if they take far more work than on a typical
/// log.
pub fn pending_deadlines(
    program: &Program,
    trace: &Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
) -> Vec<Diagnostic> {
    let ids =
        program.components_for(names.iter().copied()).into_iter().flat_map(|part| &part.rules);
    let timed = ids.map(|&id| program.rule(id)).filter(|rule| rule.deadline.is_some());
    let heads: Vec<NameId> = timed.map(|rule| rule.head).collect();
    if heads.is_empty() {
        return Vec::new();
    }
    let mut forward = Forward::new(program, trace, Aim::Complete(&heads), false, meter);
    // If the fuel or the budget runs out, the deadlines found so far are still pending ones.
    _ = forward.advance(FUEL * (trace.len() + program.rules().len() + 4096) as u64);
    warnings(program, &forward)
}
