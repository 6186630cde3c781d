//! Gates on a log of any size.
//!
//! The intervals of the expected names are evaluated part by part and counted, with no record of
//! how they are derived. To show the log lines of a failure, its first few intervals are then
//! derived again from the events around them.

use std::io;

use nfer_base::budget::Meter;
use nfer_base::interval::Placed;
use nfer_check::phrases::Voice;
use nfer_core::large::{Log, all_of, either_way, neighbourhood};
use nfer_core::{
    Budget, Diagnostic, DiagnosticKind, EvaluationError, Exhausted, Interval, Pool, Specification,
    Trace,
};
use nfer_lang::checks::{Expectation, Expecting, expectations, expecting};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{NameId, Program};
use nfer_lang::reference::Pair;
use nfer_trace::rows::Events;
use nfer_trace::stow::Parcel;

use super::gate::{gate, lacks_expectations, mismatches};
use super::judge::{MOST_FINDINGS, check_name, finding, to_the_end, verdict};
use super::suite::{Finding, Kind, Outcome, Suite};
use crate::show::derivations::Evaluation;
use crate::show::narrator::Narrator;

/// The most intervals that are kept as candidates for findings. Those that start at the same time
/// are shown in the order of their lines, which is known only once they are derived again.
const MOST_TIED: usize = 64;

/// Judges as [`gate()`] does. A trace that does not fit in memory is evaluated part by part.
pub fn gate_log(
    specification: &Specification,
    mut log: Log,
    budget: &Budget,
) -> Result<Suite, EvaluationError> {
    let expected = &expecting(specification, Expecting::Gate)?;
    let timed = &*expected.timed_by(Events::of(log.outline()).clock())?;
    let program = timed.program();
    let mut names =
        Vec::from_iter(expectations(timed).iter().map(|it| program.rule(it.rule).left.name));
    names.sort_unstable();
    names.dedup();
    let is_cut_short = |suite: &Suite| suite.cases.iter().any(|case| case.reason.is_some());
    if names.is_empty() {
        return Err(lacks_expectations(specification).into());
    }
    let whole = |trace: &Trace| Ok(gate(specification, trace, budget)?);
    let parts = |log: &mut Log| {
        let mismatches = mismatches(expected, log.outline(), budget)?;
        let mut suite = by_parts(timed, &names, log)?;
        suite.warnings.extend(mismatches);
        Ok(suite)
    };
    let mut suite = either_way((program, &names), &mut log, (whole, is_cut_short), parts)?;
    for line in
        suite.cases.iter_mut().flat_map(|case| &mut case.findings).flat_map(|it| &mut it.lines)
    {
        if let Some(text) = log.line(&line.place.file, line.place.line)? {
            line.text = text;
        }
    }
    Ok(suite)
}

/// What one expectation has seen of the intervals that bear its name.
#[derive(Clone, Default)]
struct Tally {
    count: u64,
    /// The earliest of those that meet its `where`, and of those that do not.
    members: Vec<Interval>,
    others: Vec<Interval>,
}

/// Adds an interval to a sorted list, which keeps the [`MOST_FINDINGS`] that start first and any
/// that start together with the last of those.
fn offer(earliest: &mut Vec<Interval>, interval: &Interval) {
    let period = |it: &Interval| (it.start(), it.end());
    if earliest.get(MOST_FINDINGS - 1).is_none_or(|last| interval.start() <= last.start()) {
        earliest.insert(
            earliest.partition_point(|it| period(it) <= period(interval)),
            interval.clone(),
        );
        let last = earliest.get(MOST_FINDINGS - 1).map_or(u64::MAX, Interval::start);
        earliest.truncate(earliest.partition_point(|it| it.start() <= last).min(MOST_TIED));
    }
}

/// Judges the expectations without holding the whole trace in memory.
fn by_parts(
    timed: &Specification,
    names: &[NameId],
    log: &mut Log,
) -> Result<Suite, EvaluationError> {
    let (program, expectations, meter) =
        (timed.program(), expectations(timed), log.scratch().meter().clone());
    for Expectation { rule, .. } in expectations {
        check_name(timed, &program.rule(*rule).left, Events::of(log.outline()))?;
    }
    let (results, mut tallies) =
        (all_of(program, names, log)?, vec![Tally::default(); expectations.len()]);
    let mut count = |pool: &Pool| {
        meter.check_time()?;
        for interval in pool.intervals() {
            for (Expectation { rule, .. }, tally) in expectations.iter().zip(&mut tallies) {
                let rule = program.rule(*rule);
                if **program.names().text(rule.left.name) == *interval.name() {
                    let is_member =
                        Pair(&interval, &interval).satisfies(program, &rule.condition)?;
                    tally.count += u64::from(is_member);
                    offer(
                        if is_member { &mut tally.members } else { &mut tally.others },
                        &interval,
                    );
                }
            }
        }
        Ok(())
    };
    results.visit(|pool| {
        count(pool).map_err(|limit| io::Error::other(Exhausted::before_rules(limit)))
    })?;

    let mut suite = Suite::new(Kind::Expectations, program.source().name());
    let (pending, others) = results
        .warnings()
        .iter()
        .cloned()
        .partition(|it: &Diagnostic| it.kind() == DiagnosticKind::Pending);
    (suite.pending, suite.warnings) = (pending, [timed.warnings().to_vec(), others].concat());
    drop(results);
    let voice = Narrator::new(program, log.outline());
    for (expectation, Tally { count, members, others }) in expectations.iter().zip(&mut tallies) {
        let mut case = verdict(program, expectation, *count, None);
        if case.outcome != Outcome::Failed {
            members.clear();
        } else if *count == 0 {
            case.rejected =
                others.iter().take(MOST_FINDINGS).map(|it| voice.interval(it)).collect();
        }
        suite.cases.push(case);
    }
    for (case, Tally { members, .. }) in
        suite.cases.iter_mut().zip(tallies).filter(|it| !it.1.members.is_empty())
    {
        case.findings = findings(program, names, members, log);
    }
    Ok(suite)
}

/// The findings for the earliest of `members`, which all have one name. An interval that the events
/// around it do not derive again is shown without lines.
fn findings(
    program: &Program,
    names: &[NameId],
    members: Vec<Interval>,
    log: &mut Log,
) -> Vec<Finding> {
    let name = program.names().find(members[0].name()).expect("an expectation reads it");
    // The verdict is known, and does not depend on there being time or room for its lines.
    let near = neighbourhood(program, names, &members, log)
        .unwrap_or_else(|_| Parcel::default().into_trace(log.outline()));
    let meter = log.scratch().meter();
    let (forward, _) = to_the_end(program, &near, &[name], meter);
    let is_near = |&fact: &_| {
        let times = forward.places(fact).times();
        members.iter().any(|it| times == it.into())
    };
    let mut facts = Vec::from_iter(forward.facts(name).filter(is_near));
    let mut found = Vec::from_iter(members.iter().map(|interval| {
        let at = facts.iter().position(|&fact| forward.interval(fact).unplaced() == *interval);
        (at.map(|at| facts.remove(at)), interval)
    }));
    found.sort_by_key(|&(fact, interval)| {
        (fact.map_or(interval.places(), |it| forward.places(it)), fact)
    });
    // Use a fresh budget, as `judge` does: findings are worth showing even if the first is spent.
    let (pools, afterwards) =
        (Evaluation::pools(program, &forward), Meter::start(&Budget::default()));
    let evaluation = Evaluation::new(program, &forward, &pools, &afterwards);
    let voice = Narrator::new(program, &near);
    let show = |(fact, interval): (_, &Interval)| match fact {
        Some(fact) => finding(&evaluation, voice, fact),
        None => Finding {
            text: voice.interval(interval),
            interval: interval.clone(),
            lines: Vec::new(),
            has_more_lines: true,
        },
    };
    found.into_iter().take(MOST_FINDINGS).map(show).collect()
}
