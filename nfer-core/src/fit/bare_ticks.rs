//! Warns of a number of ticks that is finer than a dated trace: `<= 60` where a tick is 1 ms.

use std::time::Duration;

use nfer_base::Diagnostic;
use nfer_base::source::Span;
use nfer_lang::program::{Program, RuleId};
use nfer_trace::rows::Events;

const MOST_WARNINGS: usize = 5;

/// The units that dates are written to.
const RESOLUTIONS: [(Duration, &str); 3] = [
    (Duration::from_secs(1), "seconds"),
    (Duration::from_millis(1), "milliseconds"),
    (Duration::from_micros(1), "microseconds"),
];

pub(super) fn warnings(program: &Program, rules: &[RuleId], events: &Events) -> Vec<Diagnostic> {
    let numbers = &program.time_uses().bare_ticks;
    let Some(unit) = events.date_unit().filter(|_| !numbers.is_empty()) else { return Vec::new() };
    let resolution = RESOLUTIONS.into_iter().find_map(|(resolution, words)| {
        let ticks = (resolution.as_nanos() / unit.duration().as_nanos()) as u64;
        let mut rows = program
            .names()
            .visible()
            .flat_map(|name| events.blocks(name))
            .flat_map(|block| block.rows());
        (ticks > 1 && rows.all(|row| row[0] % ticks == 0 && row[1] % ticks == 0))
            .then_some((ticks, words))
    });
    let Some((ticks, words)) = resolution else { return Vec::new() };
    let is_needed =
        |span: &Span| rules.iter().any(|&id| program.rule(id).origin.span.contains(&span.start));
    let too_fine = numbers
        .iter()
        .filter(|(number, span)| (1..ticks).contains(&number.unsigned_abs()) && is_needed(span));
    let warn = |(number, span): &(i64, Span)| {
        let message = format!(
            "this {number} counts ticks of {unit}, but the trace's times are whole {words}"
        );
        let help = format!("write a duration, such as `{number}s`");
        program.source().warning(span.clone(), message).with_help(help)
    };
    too_fine.take(MOST_WARNINGS).map(warn).collect()
}
