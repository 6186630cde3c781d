//! The part of a trace that can bear on the intervals within a period.

use nfer_base::interval::Period;
use nfer_lang::program::{Component, Inclusive, Operator, Program, Rule, TimeRelation};

use crate::evaluate::ALWAYS;

/// The period that holds every interval that could exclude one over `left`.
pub(super) fn excluding(op: TimeRelation, left: Period) -> Period {
    match op {
        TimeRelation::Contain => left,
        TimeRelation::After | TimeRelation::Follow => Period { start: 0, end: left.start },
        TimeRelation::Like(_) => ALWAYS,
    }
}

/// Widens a window until what a rule yields within it depends only on what lies within it.
///
/// Minimality needs no widening, since only intervals within a candidate can displace it.
fn closed_under(window: Period, rule: &Rule) -> Period {
    match rule.operator {
        // The result need not cover the operands.
        _ if rule.endpoints.is_some() => ALWAYS,
        Operator::Inclusive(Inclusive::Slice | Inclusive::Also)
        | Operator::Exclusive(TimeRelation::Like(_))
        | Operator::Group(_)
        | Operator::All => ALWAYS,
        Operator::Exclusive(TimeRelation::After | TimeRelation::Follow) => {
            Period { start: 0, ..window }
        }
        Operator::Atomic | Operator::Inclusive(_) | Operator::Exclusive(TimeRelation::Contain) => {
            window
        }
    }
}

/// The period whose events these components need to derive, within the window, exactly what they
/// derive from the whole trace.
pub(super) fn relevant(program: &Program, components: &[&Component], window: Period) -> Period {
    let rules = components.iter().flat_map(|part| &part.rules).map(|&id| program.rule(id));
    rules.fold(window, closed_under)
}
