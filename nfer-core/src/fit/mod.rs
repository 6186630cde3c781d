//! Warns where the rules and the trace do not fit each other, so that a result would be puzzling.

mod bare_ticks;
mod gaps;
mod kinds;
mod names;
mod operands;
mod ratios;
pub(crate) mod ties;
mod time_index;

use std::sync::Arc;

use kinds::KindsByKey;
pub(crate) use kinds::result_kinds;
use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_base::{Budget, Diagnostic, DiagnosticKind};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{NameId, Program, RuleId};
use nfer_trace::Trace;
use nfer_trace::rows::Events;

/// Warns of operands that no event or rule provides, of keys that an operand never has, of values
/// of another kind than a rule needs, and of other ways in which rules misread a trace.
pub fn trace_warnings(specification: &Specification, trace: &Trace) -> Vec<Diagnostic> {
    target_warnings(specification, trace, &[], &Budget::default())
}

/// As [`trace_warnings`], but without the warnings that cannot affect the `targets`, if any are
/// given. An unknown name or key, or a value of the wrong kind, is a mistake in any rule, so those
/// warnings always stay.
pub fn target_warnings(
    specification: &Specification,
    trace: &Trace,
    targets: &[String],
    budget: &Budget,
) -> Vec<Diagnostic> {
    let (program, events) = (specification.program(), Events::of(trace));
    let targets = Vec::from_iter(targets.iter().map(|target| composed(target)));
    let rules_of = |program: &Program| match targets.is_empty() {
        true => (0..program.rules().len()).map(RuleId).collect(),
        false => rules_for(program, targets.iter().filter_map(|name| program.names().find(name))),
    };
    let rules = rules_of(program);
    let read = names::read_by(program, &rules);
    let is_needed = |name: &str| {
        targets.is_empty() || targets.iter().any(|it| it == name) || read.contains(name)
    };

    let mut warnings = names::idle_patterns(specification, events, is_needed);
    let kinds = KindsByKey::find(program, events);
    warnings.extend(operands::warnings(specification, trace, &kinds));
    warnings.extend(ratios::warnings(program, &rules, &kinds));
    warnings.extend(names::near_spellings(program, &read, trace));
    // If the rules' durations cannot be converted to this trace's ticks, evaluation reports that as
    // an error.
    if let Ok(timed) = specification.timed_by(events.clock()) {
        let (program, meter) = (timed.program(), &Meter::start(budget));
        let rules = &rules_of(program);
        warnings.extend(ties::warnings(program, rules, trace, meter));
        warnings.extend(bare_ticks::warnings(program, rules, (trace, true), meter));
    }
    warnings.into_iter().map(|warning| warning.of_kind(DiagnosticKind::Mismatch)).collect()
}

/// Warns of the mistakes in `rules` that the first events of a stream can show. Most checks run
/// only if the sample `is_ample`, since a small one misleads: its few values may all be integers by
/// chance, for example.
pub(crate) fn slips(
    specification: &Specification,
    rules: &[RuleId],
    (sample, is_ample): (&Trace, bool),
    meter: &Arc<Meter>,
) -> Vec<Diagnostic> {
    let Ok(timed) = specification.timed_by(Events::of(sample).clock()) else { return Vec::new() };
    let program = specification.program();
    let mut warnings = bare_ticks::warnings(timed.program(), rules, (sample, is_ample), meter);
    if is_ample {
        warnings.extend(ratios::warnings(
            program,
            rules,
            &KindsByKey::find(program, Events::of(sample)),
        ));
    }
    warnings.into_iter().map(|warning| warning.of_kind(DiagnosticKind::Mismatch)).collect()
}

/// The rules that these names depend on, in the order of the source.
pub(crate) fn rules_for(program: &Program, names: impl IntoIterator<Item = NameId>) -> Vec<RuleId> {
    let components = program.components_for(names);
    let mut rules: Vec<RuleId> = components.iter().flat_map(|part| &part.rules).copied().collect();
    rules.sort_unstable();
    rules
}
