//! Where the values of a result's keys come from, so that a date can be given back as a date.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::interval::Symbol;
use nfer_base::value::ArithmeticOp::{Add, Subtract};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Expr, Function, NameId, Program, Rule};
use nfer_trace::Trace;
use nfer_trace::rows::Events;

/// Where a value comes from. Adding or taking away a constant does not change that.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lineage {
    /// The start or the end of an interval.
    Timestamp,
    /// The time between two of those.
    Duration,
    /// This key of an event.
    Key(Symbol),
    /// Anything else.
    Computed,
}

/// Every key that a result of the wanted names can have, with each source of its values. The keys
/// of the trace's own events are included only if `with_events` is set.
pub fn lineages(
    specification: &Specification,
    trace: &Trace,
    is_wanted: impl Fn(&str) -> bool,
    with_events: bool,
) -> BTreeMap<Symbol, BTreeSet<Lineage>> {
    let (program, events) = (specification.program(), Events::of(trace));
    let mut steps: BTreeMap<&Symbol, Vec<(&Rule, &Expr)>> = BTreeMap::new();
    for rule in program.rules() {
        if program.prints(rule.head) && is_wanted(program.names().text(rule.head)) {
            rule.map
                .iter()
                .for_each(|(key, expr)| steps.entry(key).or_default().push((rule, expr)));
        }
    }
    let mut keys: BTreeMap<_, _> = steps
        .into_iter()
        .map(|(key, steps)| (key.clone(), follow(program, events, steps)))
        .collect();
    let names = trace.names().filter(|name| with_events && is_wanted(name));
    for key in names.flat_map(|name| events.blocks(name)).flat_map(|block| block.keys()) {
        keys.entry(key.clone()).or_default().insert(Lineage::Key(key.clone()));
    }
    keys
}

/// Follows each expression back through the rules that copy its value, down to the trace.
fn follow<'p>(
    program: &'p Program,
    events: &Events,
    mut steps: Vec<(&'p Rule, &'p Expr)>,
) -> BTreeSet<Lineage> {
    let (mut found, mut seen) = (BTreeSet::new(), BTreeSet::<(NameId, &Symbol)>::new());
    while let Some((rule, expr)) = steps.pop() {
        let parts: Vec<&Expr> = match expr {
            Expr::Time(..) | Expr::Trace(_) => {
                found.insert(Lineage::Timestamp);
                continue;
            }
            Expr::Arithmetic(Subtract, _, ends)
                if ends.iter().all(|it| matches!(it, Expr::Time(..) | Expr::Trace(_))) =>
            {
                found.insert(Lineage::Duration);
                continue;
            }
            Expr::Field(side, key) => {
                let name = rule.operand(*side).unwrap_or(&rule.left).name;
                let producers = program.producers(name);
                if producers.is_empty() || !events.blocks(program.names().text(name)).is_empty() {
                    found.insert(Lineage::Key(key.clone()));
                }
                if seen.insert((name, key)) {
                    for producer in producers.iter().map(|&id| program.rule(id)) {
                        let entry = producer.map.iter().find(|(own, _)| own == key);
                        steps.extend(entry.map(|(_, expr)| (producer, expr)));
                    }
                }
                continue;
            }
            Expr::Arithmetic(operator, _, operands) => match (operator, &**operands) {
                (Add | Subtract, [part, Expr::Literal(_)]) | (Add, [Expr::Literal(_), part]) => {
                    vec![part]
                }
                _ => Vec::new(),
            },
            Expr::Call(Function::Min | Function::Max, arguments) => arguments.iter().collect(),
            Expr::Call(Function::If, arguments) => arguments[1..].iter().collect(),
            Expr::Aggregate(index) if rule.aggregates[*index].statistic.selects() => {
                vec![&rule.aggregates[*index].argument]
            }
            _ => Vec::new(),
        };
        if parts.is_empty() {
            found.insert(Lineage::Computed);
        }
        steps.extend(parts.into_iter().map(|part| (rule, part)));
    }
    found
}
