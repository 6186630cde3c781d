//! Warns of a number with no unit that was probably meant as seconds: on a dated log, `within 30`
//! is 30 ms.

use std::sync::Arc;
use std::time::Duration;

use nfer_base::Diagnostic;
use nfer_base::budget::Meter;
use nfer_base::source::Span;
use nfer_base::value::{Comparison, Int};
use nfer_lang::program::{
    Aggregate, Conjunct, Expr, Form, Operator, Program, Rule, RuleId, Split, Statistic,
    TimeRelation,
};
use nfer_trace::Trace;
use nfer_trace::rows::{Events, trace_of};

use crate::forward::{Aim, Forward};
use crate::search::Search as _;

const MOST_WARNINGS: usize = 5;
/// A `within` that matches nothing gets a warning if at least this many intervals would have a
/// partner were its number read as seconds.
const MANY: usize = 3;
/// How many events of each name are tried before all are.
const FIRST_EVENTS: usize = 1000;
/// The fuel that the search for partners may spend for each event.
const FUEL: u64 = 64;

/// The precisions in which logs write their dates.
const RESOLUTIONS: [(Duration, &str); 3] = [
    (Duration::from_secs(1), "seconds"),
    (Duration::from_millis(1), "milliseconds"),
    (Duration::from_micros(1), "microseconds"),
];

/// The warnings for `rules`, whose durations must already be in the trace's ticks. That nothing
/// meets a `within` counts as evidence only if the trace `is_ample`.
pub(super) fn warnings(
    program: &Program,
    rules: &[RuleId],
    (trace, is_ample): (&Trace, bool),
    meter: &Arc<Meter>,
) -> Vec<Diagnostic> {
    let (numbers, events) = (&program.time_uses().bare_ticks, Events::of(trace));
    let Some(unit) = events.date_unit().filter(|_| !numbers.is_empty()) else { return Vec::new() };
    let in_ticks = |time: Duration| (time.as_nanos() / unit.duration().as_nanos()) as u64;
    let blocks = program.names().visible().flat_map(|name| events.blocks(name));
    let times = Vec::from_iter(blocks)
        .into_iter()
        .flat_map(|block| block.rows())
        .flat_map(|row| [row[0], row[1]]);
    // One time in a thousand is a whole second by chance, so a small sample must have two different
    // times before it says anything about the log's precision.
    let is_telling = times
        .clone()
        .next()
        .is_some_and(|first| is_ample || times.clone().any(|time| time != first));
    let resolution = (RESOLUTIONS.into_iter().map(|(time, words)| (in_ticks(time), words)))
        .find(|&(ticks, _)| is_telling && ticks > 1 && times.clone().all(|time| time % ticks == 0));
    let second = in_ticks(Duration::from_secs(1)).max(1);
    let warnings = numbers.iter().filter_map(|(number, span)| {
        let ticks = number.unsigned_abs();
        let is_here = |rule: &&Rule| rule.origin.span.contains(&span.start);
        let mut own = rules.iter().map(|&id| program.rule(id)).filter(is_here);
        let why = match (own.clone().next()?.split(), resolution) {
            (_, Some((step, words))) if (1..step).contains(&ticks) => {
                format!("but the trace's times are whole {words}")
            }
            // Whoever writes `within 5000` has milliseconds in mind.
            _ if ticks.is_multiple_of(second) => return None,
            (Some(Split::Every(length) | Split::Gap(length)), _) if length == ticks => {
                format!("so it is only {}", unit.spell(ticks))
            }
            _ => {
                let rule = own
                    .find(|rule| is_ample && rule.condition.iter().any(|it| is_within(it, span)))?;
                let matched =
                    |scale, trace| partnered(program, widened(rule, span, scale), trace, meter);
                // If the number is right, the first few events usually have a match, which saves
                // running the rule on the whole trace.
                let first = program
                    .names()
                    .visible()
                    .flat_map(|name| events.named(name).take(FIRST_EVENTS));
                let first = &trace_of(first, events.timeline().cloned());
                (matched(1, first).0 == 0
                    && matched(1, trace) == (0, true)
                    && matched(second, trace).0 >= MANY)
                    .then(|| {
                        format!("and nothing is that close, though much is within {number} seconds")
                    })?
            }
        };
        let message = format!("this {number} counts ticks of {unit}, {why}");
        let help = format!(
            "write a duration, such as `{number}s`; with its unit, a short one gets no warning"
        );
        Some(program.source().warning(span.clone(), message).with_help(help))
    });
    warnings.take(MOST_WARNINGS).collect()
}

/// Whether a conjunct comes from the `within` whose number stands at this span of the source.
fn is_within(conjunct: &Conjunct, number: &Span) -> bool {
    matches!(conjunct.form, Form::Within(_)) && conjunct.span.contains(&number.start)
}

/// A *probe* for `rule`: a rule that yields each left operand that has a partner once the `within`
/// is made `scale` times as long.
fn widened(rule: &Rule, number: &Span, scale: u64) -> Rule {
    let span = || number.clone();
    let at_most = |a, b| Conjunct::new(Expr::compare(a, Comparison::LessOrEqual, b), span(), None);
    let widen = |conjunct: &Conjunct| match &conjunct.form {
        Form::Within(within) if is_within(conjunct, number) => {
            at_most(within.gap.clone(), Expr::Literal((&within.ticks * &Int::from(scale)).into()))
        }
        _ => conjunct.clone(),
    };
    let operator = match rule.operator {
        Operator::Inclusive(operator) => Operator::Group(TimeRelation::Like(operator)),
        Operator::Exclusive(relation) => Operator::Group(relation),
        other => other,
    };
    let count = Aggregate {
        statistic: Statistic::Count,
        argument: Expr::Literal(true.into()),
        span: span(),
    };
    let has_member = at_most(Expr::Literal(1.into()), Expr::Aggregate(0));
    let (aggregates, having) =
        rule.right.iter().map(|_| (count.clone(), has_member.clone())).unzip();
    let condition = rule.condition.iter().map(widen).collect();
    Rule {
        operator,
        condition,
        aggregates,
        having,
        deadline: None,
        map: Vec::new(),
        endpoints: None,
        ..rule.clone()
    }
}

/// How many results a probe gave, and whether it finished before its fuel ran out.
fn partnered(program: &Program, probe: Rule, trace: &Trace, meter: &Arc<Meter>) -> (usize, bool) {
    let (program, name) = program.with_probe(probe);
    let mut forward = Forward::new(&program, trace, Aim::Complete(&[name]), false, meter);
    let outcome = forward.advance(FUEL * (trace.len() as u64 + 4096));
    (forward.facts(name).len(), matches!(outcome, Ok(Some(_))))
}
