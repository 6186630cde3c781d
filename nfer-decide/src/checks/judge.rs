//! Counts what each expectation asks about, in one evaluation.
//!
//! Each expectation is lowered to a hidden rule, whose members are the intervals that meet its
//! `where`. A *finding* is such an interval of a failed expectation, shown with the log lines that
//! it is derived from.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use nfer_base::budget::{Account, Meter};
use nfer_base::suggest::did_you_mean;
use nfer_base::wording::cited;
use nfer_check::phrases::Voice;
use nfer_core::engine::{Aim, Fact, Forward, pending_warnings};
use nfer_core::{Budget, Diagnostic, DiagnosticKind, Specification, Trace};
use nfer_lang::checks::{Expectation, Quantity, expectations};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{NameId, Operand, Program, RuleId};
use nfer_trace::rows::Events;

use super::suite::{Case, Finding, Kind, LogLine, Outcome, Place, Suite};
use crate::show::derivations::{Derivations, Evaluation};
use crate::show::narrator::Narrator;

/// How many findings of a failed expectation are shown, and how many log lines of each.
pub(super) const MOST_FINDINGS: usize = 5;
const MOST_LINES: usize = 6;
/// How many steps of a derivation are searched for those lines.
const MOST_STEPS: usize = 10_000;

/// A function that evaluates some names and records how each interval is derived. If it stops
/// early, it also returns the reason.
pub(crate) type Evaluate =
    for<'a> fn(&'a Program, &'a Trace, &[NameId], &Arc<Meter>) -> (Forward<'a>, Option<String>);

/// Evaluates for as long as the budget allows.
pub(super) fn to_the_end<'a>(
    program: &'a Program,
    trace: &'a Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
) -> (Forward<'a>, Option<String>) {
    let mut forward = Forward::new(program, trace, Aim::Complete(names), true, meter);
    let stopped = forward.run().err().map(|exhausted| exhausted.to_string());
    (forward, stopped)
}

/// Makes a case for each expectation of `expected`, which comes from
/// [`expecting`](nfer_lang::checks::expecting). The suite's warnings are only those about the
/// expectations' text.
pub(super) fn judge(
    expected: &Specification,
    trace: &Trace,
    budget: &Budget,
    evaluate: Evaluate,
) -> Result<Suite, Diagnostic> {
    let (events, meter) = (Events::of(trace), &Meter::start(budget));
    let timed = &*expected.timed_by(events.clock())?;
    let (program, expectations) = (timed.program(), expectations(timed));
    events.check_bound(program.bound(), &program.keys_read())?;
    expectations
        .iter()
        .try_for_each(|it| check_name(timed, &program.rule(it.rule).left, events))?;

    let mut account = Account::open(meter);
    // The evaluation stops by itself if the trace alone takes more than the budget has.
    _ = account.report(events.bytes());
    let heads = Vec::from_iter(expectations.iter().map(|it| program.rule(it.rule).head));
    let (forward, stopped) = evaluate(program, trace, &heads, meter);
    // What was derived before a budget was spent may still settle an expectation.
    let afterwards = &Meter::start(&Budget::default());
    let mut suite = Suite::new(Kind::Expectations, program.source().name());
    let (voice, mut firsts) = (Narrator::new(program, trace), Vec::new());
    for expectation in expectations {
        let (case, found) = count(voice, &forward, (expectation, stopped.as_deref()), afterwards);
        suite.cases.push(case);
        firsts.push(found);
    }
    if firsts.iter().any(|found| !found.is_empty()) {
        let pools = Evaluation::pools(program, &forward);
        let evaluation = Evaluation::new(program, &forward, &pools, afterwards);
        for (case, found) in suite.cases.iter_mut().zip(firsts) {
            case.findings =
                found.into_iter().map(|fact| finding(&evaluation, voice, fact)).collect();
        }
    }
    (suite.pending, suite.warnings) =
        (pending_warnings(program, &forward), expected.warnings().to_vec());
    Ok(suite)
}

/// Refuses an unknown name that is surely a mistake, since `expect no` would always hold of it.
/// That is so if it looks like a misspelling of a defined name, or if only patterns make events.
/// Any other unknown name may be an event that a healthy log lacks, and gets only a warning.
pub(super) fn check_name(
    specification: &Specification,
    operand: &Operand,
    events: &Events,
) -> Result<(), Diagnostic> {
    let (program, patterns) = (specification.program(), specification.patterns());
    let name = &**program.names().text(operand.name);
    let heads = program
        .rules()
        .iter()
        .filter(|rule| !rule.is_hidden())
        .map(|rule| &**program.names().text(rule.head));
    let defined = Vec::from_iter(heads.chain(patterns.iter().map(|it| &*it.name)));
    if defined.contains(&name) || !events.blocks(name).is_empty() {
        return Ok(());
    }
    let has_only_patterns = !patterns.is_empty() && specification.sources().is_empty();
    let written = program.rules().iter().filter(|rule| !rule.origin.is_expectation);
    let is_read = written.flat_map(|rule| rule.operands()).any(|it| it.name == operand.name);
    let near = did_you_mean(name, defined).filter(|_| !is_read);
    if near.is_none() && !has_only_patterns {
        return Ok(());
    }
    let message = format!("no rule, pattern or event bears the name {}", cited(name));
    let error =
        program.source().error(operand.span.clone(), message).of_kind(DiagnosticKind::UnknownName);
    Err(near.into_iter().fold(error, Diagnostic::with_help))
}

/// The case of an expectation, with the first intervals that it counts if it has failed.
fn count(
    voice @ Narrator { program, .. }: Narrator,
    forward: &Forward,
    (expectation @ &Expectation { rule: id, .. }, stopped): (&Expectation, Option<&str>),
    meter: &Meter,
) -> (Case, Vec<Fact>) {
    let (count, mut found) = match forward.count_members(id, MOST_FINDINGS, meter) {
        Ok(counted) => counted,
        Err(limit) => {
            return (Case { reason: Some(limit.to_string()), ..case_of(program, id) }, Vec::new());
        }
    };
    let name = program.rule(id).left.name;
    let mut case =
        verdict(program, expectation, count, stopped.filter(|_| !forward.is_complete(name)));
    if case.outcome != Outcome::Failed {
        found.clear();
    } else if count == 0 {
        let others = forward.facts(name).take(MOST_FINDINGS);
        case.rejected = others.map(|fact| voice.interval(&forward.interval(fact))).collect();
    }
    (case, found)
}

fn case_of(program: &Program, id: RuleId) -> Case {
    let (span, source) = (&program.rule(id).origin.span, program.source());
    let title = source.text()[span.clone()].lines().map(str::trim);
    Case::new(&Vec::from_iter(title).join(" "), Place::of(source, span))
}

/// The case of an expectation that has counted `count` intervals. If evaluation was `stopped`, the
/// count is only a lower bound.
pub(super) fn verdict(
    program: &Program,
    &Expectation { quantity, rule }: &Expectation,
    count: u64,
    stopped: Option<&str>,
) -> Case {
    let outcome = match quantity {
        Quantity::AtLeastOne if count > 0 => Outcome::Held,
        Quantity::Exactly(wanted) if count > wanted => Outcome::Failed,
        _ if stopped.is_some() => Outcome::Unknown,
        _ if quantity == Quantity::Exactly(count) => Outcome::Held,
        _ => Outcome::Failed,
    };
    let name = program.names().text(program.rule(rule).left.name).to_string();
    Case {
        outcome,
        name,
        count: Some(count),
        reason: stopped.map(str::to_owned),
        ..case_of(program, rule)
    }
}

/// The finding for an interval, with the earliest log lines in its derivation.
pub(super) fn finding(evaluation: &Evaluation, voice: Narrator, fact: Fact) -> Finding {
    let (forward, mut is_whole) = (evaluation.forward, true);
    let (mut seen, mut pending) = (BTreeSet::from([fact]), VecDeque::from([fact]));
    while let Some(inference) = pending.pop_front().map(|fact| forward.inference(fact)) {
        let Some(inference) = inference else { continue };
        if seen.len() > MOST_STEPS {
            is_whole = false;
            break;
        }
        let (members, are_all) = evaluation.members(inference).unwrap_or((Vec::new(), true));
        is_whole &= are_all;
        pending.extend(inference.premises().chain(members).filter(|&it| seen.insert(it)));
    }
    let read = seen.into_iter().filter_map(|fact| Some((forward.origin(fact)?, fact)));
    let mut read = Vec::from_iter(read);
    read.sort_by_key(|(origin, fact)| (forward.places(*fact).start, origin.file, origin.line));
    read.dedup_by_key(|(origin, _)| (origin.file, origin.line));
    let has_more_lines = !is_whole || read.len() > MOST_LINES;
    let lines = read.into_iter().take(MOST_LINES).map(|(origin, event)| LogLine {
        place: Place { file: origin.file.to_owned(), line: origin.line },
        // The text of a table's row is not kept, so its event stands in for it.
        text: origin.text.unwrap_or_else(|| voice.interval(&evaluation.interval(event))),
    });
    let interval = evaluation.interval(fact);
    Finding { text: voice.interval(&interval), interval, lines: lines.collect(), has_more_lines }
}
