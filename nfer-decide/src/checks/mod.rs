//! Judges a specification's expectations on a trace, and runs its tests.

mod judge;
mod junit;
mod large;
mod suite;
mod text;

use std::collections::BTreeSet;

use judge::{Evaluate, judge};
pub use large::gate_log;
use nfer_base::budget::Meter;
use nfer_base::source::file_at;
use nfer_base::text::cited;
use nfer_core::{
    Budget, Diagnostic, DiagnosticKind, Specification, Trace, TraceError, TraceOptions,
    target_warnings, trace_options,
};
use nfer_lang::checks::{Expecting, TestHead, expectations, expecting, tests};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::RuleId;
use nfer_trace::rows::Events;
pub use suite::{Case, Outcome, Suite};
use suite::{Kind, Place};

use crate::show::explain::{Explanation, pools};

/// Judges every expectation that stands outside a test, in one evaluation.
///
/// It is an error if there is none, or if the trace has no line at all. Findings have the text of their
/// log lines if the trace was read with [`TraceOptions::keep_lines`].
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
    gate_by(specification, trace, budget, judge::to_the_end)
        .unwrap_or_else(|| Err(lacks_expectations(specification)))
}

fn lacks_expectations(specification: &Specification) -> Diagnostic {
    lacking(specification, "expectation", "expect no NAME")
}

/// The same with this way of evaluating, or nothing if there is no expectation.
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

/// The warnings about a gate's trace, or about its outline.
fn mismatches(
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

/// Runs each `test` on its own trace, and lists the rules that derived nothing in any of them.
///
/// It is an error if there is no test, or if the trace of one cannot be read.
pub fn run_tests(specification: &Specification, budget: &Budget) -> Result<Suite, Diagnostic> {
    if tests(specification).is_empty() {
        return Err(lacking(
            specification,
            "test",
            "test \"what it shows\" { trace = 'A|1'  expect 1 X }",
        ));
    }
    let program = specification.program();
    let mut suite = Suite::new(Kind::Tests, program.source().name());
    // A rule is known by where it starts, since line order may flatten it into other parts.
    let mut fired = BTreeSet::new();
    for (number, test) in tests(specification).iter().enumerate() {
        let mut case = Case::new(&test.title, Place::of(program.source(), &test.span));
        let within_test = |error: Diagnostic| match error.file() == Some(program.source().name()) {
            true => error,
            false => error.with_help(format!(
                "this is the trace of the test {}, at {}",
                cited(&test.title),
                case.place
            )),
        };
        match read(specification, test, budget) {
            Ok((trace, warnings)) => {
                suite.warn(warnings.into_iter().map(within_test));
                suite.warn(run_test(specification, (number, test), &trace, budget, &mut case)?);
                fired.extend(firing(specification, &trace, budget)?);
            }
            Err(TraceError::Invalid(error)) => return Err(within_test(error)),
            Err(exhausted) => {
                case.reason = Some(exhausted.to_string());
                fired.extend(program.rules().iter().map(|rule| rule.origin.span.start));
            }
        }
        suite.cases.push(case);
    }
    let rules = program.rules().iter().filter(|rule| !rule.is_hidden());
    let unfired = rules.filter(|rule| !fired.contains(&rule.origin.span.start)).map(|rule| {
        (
            program.names().text(rule.head).to_string(),
            Place::of(program.source(), &rule.origin.span),
        )
    });
    suite.unfired = unfired.map(|(name, place)| suite::Unfired { name, place }).collect();
    Ok(suite)
}

fn lacking(specification: &Specification, noun: &str, form: &str) -> Diagnostic {
    Diagnostic::error(format!("the specification has no {noun}"))
        .in_file(specification.program().source().name())
        .with_help(format!("write one as `{form}`"))
        .of_kind(DiagnosticKind::Specification)
}

/// The trace of a test, with the warnings of reading it.
fn read(
    specification: &Specification,
    test: &TestHead,
    budget: &Budget,
) -> Result<(Trace, Vec<Diagnostic>), TraceError> {
    let fault = |span, message: String| {
        specification.program().source().error(span, message).of_kind(DiagnosticKind::Specification)
    };
    if test.traces.is_empty() {
        return Err(fault(test.span.clone(), "this test has no `trace`".to_owned()).into());
    }
    let mut given = TraceOptions::default().budget(budget).keep_lines(true);
    for line in &test.settings {
        given = given.set(line.option, &line.value).map_err(|cause| {
            fault(line.span.clone(), format!("this is no value for `{}`", line.option))
                .with_help(cause.message())
        })?;
    }
    let (options, mut warnings) = trace_options(specification, given);
    let files = test
        .traces
        .iter()
        .map(|(name, text)| (name.as_deref().unwrap_or("trace").to_owned(), text.as_bytes()));
    let trace = Trace::from_readers(files, &options)?;
    // The one mismatch that reading finds is a `source` block which no file takes, and a test needs few of them.
    warnings.extend(
        trace.warnings().iter().filter(|it| it.kind() != DiagnosticKind::Mismatch).cloned(),
    );
    Ok((trace, warnings))
}

/// Fills in the case of a test, and gives the warnings about its expectations.
fn run_test(
    specification: &Specification,
    (number, test): (usize, &TestHead),
    trace: &Trace,
    budget: &Budget,
    case: &mut Case,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let (expected, source) =
        (&expecting(specification, Expecting::Test(number))?, specification.program().source());
    let Suite { cases, pending, mut warnings, .. } =
        judge(expected, trace, budget, judge::to_the_end)?;
    if cases.is_empty() {
        let error = source.error(test.span.clone(), "this test has no `expect`, so it cannot fail");
        return Err(error.of_kind(DiagnosticKind::Specification));
    }
    (case.outcome, case.expectations) = (Outcome::of_all(&cases), cases);
    // A test leaves most patterns and names idle, so what does not fit the rules is only a hint for a failure.
    let lines = source.line_of(test.span.start)..=source.line_of(test.span.end);
    let is_own = |warning: &Diagnostic| {
        warning.file() == Some(file_at(source, test.span.start).1)
            && warning.line().is_some_and(|it| lines.contains(&it))
    };
    let mismatches = target_warnings(
        expected,
        trace,
        &Vec::from_iter(case.expectations.iter().map(|it| it.name.clone())),
        budget,
    );
    let (own, hints): (Vec<_>, Vec<_>) = mismatches.into_iter().partition(is_own);
    warnings.extend(own);
    if case.outcome == Outcome::Failed {
        case.hints = pending.into_iter().chain(hints).collect();
        for failed in case.expectations.iter_mut().filter(|it| it.outcome == Outcome::Failed) {
            let is_absent = failed.count == Some(0) && failed.rejected.is_empty();
            failed.explanation = is_absent
                .then(|| Explanation::of_absence(specification, trace, &failed.name, budget));
        }
    }
    Ok(warnings)
}

/// Where each rule starts that derives something from a trace, or that a spent budget leaves in doubt.
fn firing(
    specification: &Specification,
    trace: &Trace,
    budget: &Budget,
) -> Result<Vec<usize>, Diagnostic> {
    let timed = specification.timed_by(Events::of(trace).clock())?;
    let program = timed.program();
    let written =
        || (0..program.rules().len()).map(RuleId).filter(|&id| !program.rule(id).is_hidden());
    let names = Vec::from_iter(written().map(|id| program.rule(id).head));
    let (forward, _) = pools::evaluate(program, trace, &names, &Meter::start(budget));
    Ok(written()
        .filter(|id| forward.counts()[id.0] > 0 || !forward.is_complete(program.rule(*id).head))
        .map(|id| program.rule(id).origin.span.start)
        .collect())
}
