//! Runs a specification's `test` blocks, each of which has its own trace and expectations.

use std::collections::BTreeSet;

use nfer_base::budget::Meter;
use nfer_base::source::file_at;
use nfer_base::wording::cited;
use nfer_core::{
    Budget, Diagnostic, DiagnosticKind, Specification, Trace, TraceError, TraceOptions,
    target_warnings, trace_options,
};
use nfer_lang::checks::{Expecting, TestHead, expecting, tests};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::RuleId;
use nfer_trace::rows::Events;

use super::judge::{judge, to_the_end};
use super::lacking;
use super::suite::{Case, Kind, Outcome, Place, Suite, Unfired};
use crate::show::capped;
use crate::show::explain::Explanation;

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
    // A rule is identified by its offset in the text, since a test in line order may lower it to
    // different flat rules.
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
    let unfired =
        rules.filter(|rule| !fired.contains(&rule.origin.span.start)).map(|rule| Unfired {
            name: program.names().text(rule.head).to_string(),
            place: Place::of(program.source(), &rule.origin.span),
        });
    suite.unfired = unfired.collect();
    Ok(suite)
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
    // The only mismatch that reading reports is a `source` block without a file. That is normal in
    // a test, which gives only the files that it needs.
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
    let Suite { cases, pending, mut warnings, .. } = judge(expected, trace, budget, to_the_end)?;
    if cases.is_empty() {
        let error = source.error(test.span.clone(), "this test has no `expect`, so it cannot fail");
        return Err(error.of_kind(DiagnosticKind::Specification));
    }
    (case.outcome, case.expectations) = (Outcome::of_all(&cases), cases);
    // A test uses few of the patterns and names. So a mismatch outside the test's own lines is no
    // warning, and is shown only as a hint if the test fails.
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

/// The text offset of each rule that derives something from the trace. A rule whose evaluation the
/// budget cut short counts too.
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
    let (forward, _) = capped::evaluate(program, trace, &names, &Meter::start(budget));
    Ok(written()
        .filter(|id| forward.counts()[id.0] > 0 || !forward.is_complete(program.rule(*id).head))
        .map(|id| program.rule(id).origin.span.start)
        .collect())
}
