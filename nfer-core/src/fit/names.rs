//! Warns of events that rules miss: those of a pattern that matches nothing, and those whose name
//! is nearly one that the rules read.

use std::collections::BTreeSet;

use foldhash::HashMap;
use nfer_base::Diagnostic;
use nfer_base::text::gist;
use nfer_base::wording::{cited, counted};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Program, RuleId};
use nfer_trace::Trace;
use nfer_trace::rows::Events;

const MOST_WARNINGS: usize = 20;

/// The names of these rules' operands.
pub(super) fn read_by<'a>(program: &'a Program, rules: &[RuleId]) -> BTreeSet<&'a str> {
    let operands = rules.iter().flat_map(|&id| program.rule(id).operands());
    operands.map(|operand| &**program.names().text(operand.name)).collect()
}

pub(super) fn idle_patterns(
    specification: &Specification,
    events: &Events,
    is_needed: impl Fn(&str) -> bool,
) -> Vec<Diagnostic> {
    let source = specification.program().source();
    let has_matched = |index: usize| match events.patterns_matched() {
        // The trace was read without the patterns, and may hold their events all the same.
        [] => !events.blocks(&specification.patterns()[index].name).is_empty(),
        matched => matched.get(index) != Some(&false),
    };
    let patterns = specification.patterns().iter().enumerate();
    let idle = patterns.filter(|&(index, pattern)| {
        is_needed(&pattern.name) && !pattern.is_optional && !has_matched(index)
    });
    let warnings = idle.take(MOST_WARNINGS).map(|(_, pattern)| {
        let message = format!(
            "this pattern for {} matches no line of {}",
            cited(&pattern.name),
            events.file()
        );
        let help = "to see what each pattern finds, evaluate the rules with ‹with-events›";
        source.warning(pattern.span.clone(), message).with_help(help)
    });
    warnings.collect()
}

/// Warns of events that the rules ignore because their name is a near miss, such as `Login` among
/// many `LOGIN`. If no event has the right spelling, `operands` warns instead.
pub(super) fn near_spellings(
    program: &Program,
    read: &BTreeSet<&str>,
    trace: &Trace,
) -> Vec<Diagnostic> {
    let events = Events::of(trace);
    let borne = read.iter().copied().filter(|name| !events.blocks(name).is_empty());
    let read: HashMap<String, &str> = borne.map(|name| (gist(name), name)).collect();
    let unread = trace.names().filter(|name| program.names().find(name).is_none());
    let warnings = unread.filter_map(|name| {
        let wanted = read.get(&gist(name)).filter(|_| gist(name).len() > 1)?;
        let (count, first) =
            (events.count(name), events.origin_of_row(events.blocks(name).first()?, 0));
        let (wanted, ignored) = (cited(wanted), counted(count, "event"));
        let message =
            format!("the rules read {wanted}, and ignore {ignored} spelt {}", cited(name));
        let help = "names must agree exactly: mend the trace, or add a rule that derives the one \
                    from the other";
        Some(Diagnostic::warning(message).in_file(first.file).on_line(first.line).with_help(help))
    });
    warnings.take(MOST_WARNINGS).collect()
}
