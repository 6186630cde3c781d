//! Rules that can never fire, supposing that the trace holds only names that no rule derives.

use nfer_base::source::Span;

use super::impossible::{fold, impossible};
use crate::classify::Cycle;
use crate::program::{Conjunct, NameId, Operand, Operator, Program, Rule};
use crate::reference::own_period;
use crate::syntax::Findings;

pub fn report(program: &Program, findings: &mut Findings) {
    let futile: Vec<_> = program.rules().iter().map(|r| is_futile(program, r, findings)).collect();
    let derivable = derivable_names(program, &futile);
    let names = program.names();
    // A hidden operand's own rule reports the cause.
    let is_missing = |name: NameId| !derivable[name.0] && !names.is_hidden(name);
    for component in program.components() {
        let is_unstarted = component.cyclic
            && component.rules.iter().all(|&id| !derivable[program.rule(id).head.0]);
        let starved = component.rules.iter().filter_map(|&id| {
            Some((id, needed(program.rule(id)).find(|operand| is_missing(operand.name))?))
        });
        // In a cycle that never starts every rule lacks an operand, so only the first is reported.
        for (id, operand) in starved.take(if is_unstarted { 1 } else { usize::MAX }) {
            findings.add(|| {
                let name = names.text(operand.name);
                let cause = match is_unstarted {
                    true => format!("starts the cycle {}", Cycle::through(program, component, id)),
                    false => "that derives it can fire".to_owned(),
                };
                let verdict = verdict(program, program.rule(id));
                let message = format!("{verdict} unless the trace holds `{name}`: no rule {cause}");
                let help = format!("if it does not, add a rule that derives `{name}` from events");
                program.source().warning(operand.span.clone(), message).with_help(help)
            });
        }
    }
}

fn verdict(program: &Program, rule: &Rule) -> String {
    let part = if rule.is_hidden() { "a part of " } else { "" };
    format!("{part}the rule for `{}` can never fire", program.names().text(rule.origin.name))
}

/// The operands without which a rule makes nothing.
fn needed(rule: &Rule) -> impl Iterator<Item = &Operand> {
    rule.operands().take(if rule.is_monotone() { 2 } else { 1 })
}

/// Reports conditions that cannot hold, and says whether they keep the rule from ever making a
/// result.
fn is_futile(program: &Program, rule: &Rule, findings: &mut Findings) -> bool {
    let (source, bound) = (program.source(), program.bound());
    let mut add = |span: &Span, effect: &str, cause: &str| {
        findings.add(|| {
            let warning = source.warning(span.clone(), format!("{effect}: {cause}"));
            warning.with_help(match bound {
                Some(_) => "correct it or remove it; mind that the bound wraps arithmetic on data",
                None => "correct it or remove it",
            })
        });
    };
    // Conditions with a duration are skipped, since its number of ticks depends on the trace.
    let durations = &program.time_uses().durations;
    let has_no_duration = |conjunct: &&Conjunct| {
        let next = durations.partition_point(|span| span.start < conjunct.span.start);
        durations.get(next).is_none_or(|span| span.start >= conjunct.span.end)
    };
    let mut obstacle =
        impossible(program, rule.operator, rule.condition.iter().filter(has_no_duration));
    // An `unless` or a `group` still makes results if its `where` cannot hold, so its guard and its
    // `having` decide. An `all` does not, since it has no empty groups.
    if !rule.is_monotone() && (!rule.is_all() || obstacle.is_none()) {
        if let Some((conjunct, cause)) = obstacle {
            let effect = match rule.is_group() {
                true => "this group is always empty",
                false => "this `unless` never excludes anything",
            };
            add(&conjunct.span, effect, cause);
        }
        let requirements = rule.guard.iter().chain(&rule.having).filter(has_no_duration);
        obstacle = impossible(program, Operator::Atomic, requirements);
    }
    let obstacle = obstacle.map(|(conjunct, cause)| (&conjunct.span, cause)).or_else(|| {
        let [begin, end] = rule.endpoints.as_ref().filter(|_| durations.is_empty())?;
        let is_empty = own_period(fold(begin, bound)?, fold(end, bound)?) == Ok(None);
        is_empty.then_some((&rule.origin.span, "its timestamps do not meet 0 <= begin <= end"))
    });
    obstacle.inspect(|(span, cause)| add(span, &verdict(program, rule), cause)).is_some()
}

/// For each name, whether it is an event's or some rule for it may fire.
fn derivable_names(program: &Program, futile: &[bool]) -> Vec<bool> {
    let names = program.names();
    let mut readers = vec![Vec::new(); names.ids().len()];
    let mut waiting = vec![0; futile.len()];
    for (index, rule) in program.rules().iter().enumerate().filter(|&(index, _)| !futile[index]) {
        for operand in needed(rule) {
            readers[operand.name.0].push(index);
            waiting[index] += 1;
        }
    }
    let mut derivable = vec![false; readers.len()];
    let mut pending: Vec<_> = names.ids().filter(|&id| program.producers(id).is_empty()).collect();
    while let Some(name) = pending.pop() {
        derivable[name.0] = true;
        for reader in std::mem::take(&mut readers[name.0]) {
            waiting[reader] -= 1;
            pending.extend((waiting[reader] == 0).then(|| program.rules()[reader].head));
        }
    }
    derivable
}
