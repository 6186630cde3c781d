//! Judges the expectations that stand outside any test, on a trace that is held in memory.

use nfer_core::{Budget, Diagnostic, DiagnosticKind, Specification, Trace, target_warnings};
use nfer_lang::checks::{Expecting, expectations, expecting};
use nfer_trace::rows::Events;

use super::judge::{Evaluate, judge, to_the_end};
use super::{Suite, lacking};

/// Judges every expectation that stands outside a test, in one evaluation.
///
/// It is an error if there is none, or if the trace has no line at all. Findings have the text of their
/// log lines if the trace was read with [`TraceOptions::keep_lines`](nfer_core::TraceOptions::keep_lines).
///
/// ```
/// use nfer_core::{Budget, Options, Source, Specification, Trace, TraceOptions};
/// use nfer_decide::{Outcome, gate};
///
/// let rules = "BOOT :- ON before UP\nexpect 1 BOOT\nexpect no BOOT where BOOT.end - BOOT.begin > 3";
/// let specification = Specification::parse(&Source::new("boot.nfer", rules), &Options::default())?;
/// let trace = Trace::parse("log.events", "ON|1\nUP|6\n", &TraceOptions::default())?;
///
/// let suite = gate(&specification, &trace, &Budget::default())?;
/// let outcomes: Vec<Outcome> = suite.cases().iter().map(|case| case.outcome()).collect();
/// assert_eq!(outcomes, [Outcome::Held, Outcome::Failed]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn gate(
    specification: &Specification,
    trace: &Trace,
    budget: &Budget,
) -> Result<Suite, Diagnostic> {
    gate_by(specification, trace, budget, to_the_end)
        .unwrap_or_else(|| Err(lacks_expectations(specification)))
}

pub(super) fn lacks_expectations(specification: &Specification) -> Diagnostic {
    lacking(specification, "expectation", "expect no NAME")
}

/// Like [`gate`], with the caller's way of evaluating. Returns `None` if there is no expectation.
pub(crate) fn gate_by(
    specification: &Specification,
    trace: &Trace,
    budget: &Budget,
    evaluate: Evaluate,
) -> Option<Result<Suite, Diagnostic>> {
    let expected = expecting(specification, Expecting::Gate);
    if expected.as_ref().is_ok_and(|it| expectations(it).is_empty()) {
        return None;
    }
    Some(expected.and_then(|expected| {
        let mismatches = mismatches(&expected, trace, budget)?;
        let mut suite = judge(&expected, trace, budget, evaluate)?;
        suite.warnings.extend(mismatches);
        Ok(suite)
    }))
}

/// The warnings about where the trace does not fit the rules. It is an error if the trace is empty.
/// The outline of a large log may stand in for the trace.
pub(super) fn mismatches(
    expected: &Specification,
    trace: &Trace,
    budget: &Budget,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    if Events::of(trace).has_no_lines() {
        let error = Diagnostic::error("the trace is empty, so it would pass any `expect no`");
        return Err(error.in_file(Events::of(trace).file()).of_kind(DiagnosticKind::Trace));
    }
    let mut mismatches = target_warnings(expected, trace, &[], budget);
    if Events::of(trace).begin().is_none() && trace.is_empty() {
        let warning = Diagnostic::warning(
            "no line has a time or matches a pattern, so this may be no log at all",
        );
        mismatches.push(warning.in_file(Events::of(trace).file()).of_kind(DiagnosticKind::Trace));
    }
    Ok(mismatches)
}
