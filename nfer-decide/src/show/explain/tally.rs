//! The aggregates of every group of a rule, whether or not it meets the `having`.
//!
//! Gathering each group apart would take quadratic time. So the forward engine is given a rule that
//! keeps every group and maps its aggregates, on a trace of the two operands' intervals.

use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::interval::{Placed, Symbol, placed};
use nfer_core::{Interval, Value};
use nfer_lang::program::{Expr, Minimality, NameId, Names, Program, Rule, Side};
use nfer_lang::reference::Summary;
use nfer_trace::rows::trace_of;

use super::pools::Pools;
use crate::show::capped::evaluate;
use crate::show::pool::Intervals;

pub(super) struct Tally {
    pub groups: Vec<Counted>,
    pub is_complete: bool,
}

/// What is known of a group without its members.
pub(super) struct Counted {
    /// The interval that the group belongs to, or for an `all`, one of its members.
    pub left: Interval,
    /// For an `all`, an interval with the group's span.
    pub span: Option<Interval>,
    pub values: Vec<Option<Value>>,
}

impl Counted {
    pub fn summary(&self) -> Summary<'_> {
        Summary(self.span.as_ref().unwrap_or(&self.left), &self.values)
    }
}

/// Computes the aggregates of a rule's groups. Of the groups that the `having` cannot tell apart,
/// only one is listed.
pub(super) fn tally(pools: &Pools, rule: &Rule, meter: &Arc<Meter>) -> Tally {
    let (counting, head) = counting(pools.program, rule);
    let (old, new) = (pools.program.names(), counting.names());
    let mut operands: Vec<_> = rule.operands().zip(counting.rules()[0].operands()).collect();
    operands.dedup_by_key(|(operand, _)| operand.name);
    let rows = operands.into_iter().flat_map(|(operand, stand_in)| {
        let (pool, name) = (pools.of(operand.name), new.text(stand_in.name));
        (0..pool.len()).map(move |index| renamed(&pool.interval(index), name))
    });
    let trace = trace_of(rows, pools.timeline.cloned());
    let (forward, stopped) = evaluate(&counting, &trace, &[head], meter);
    let group = |fact| {
        let (left, made) =
            (forward.interval(forward.inference(fact)?.left), forward.interval(fact));
        let value = |index: usize| made.map().get(&index.to_string()).cloned();
        let values = (0..rule.aggregates.len()).map(value).collect();
        let span = rule.is_all().then_some(made);
        Some(Counted { left: renamed(&left, old.text(rule.left.name)), span, values })
    };
    let groups = forward.facts(head).filter_map(group).collect();
    Tally { groups, is_complete: stopped.is_none() }
}

fn renamed(original: &Interval, name: &Symbol) -> Interval {
    placed(name.clone(), original.places(), original.map().clone())
}

/// A program whose only rule is a copy of this one, with no `having`, that maps aggregate number
/// `i` to the key `i`. Also returns the name that it derives.
fn counting(program: &Program, rule: &Rule) -> (Program, NameId) {
    let (mut names, mut counting) = (Names::default(), rule.clone());
    for operand in std::iter::once(&mut counting.left).chain(&mut counting.right) {
        operand.name = names.intern(&operand.name.0.to_string());
    }
    // The head is hidden, since a hidden rule's values are not reduced by the bound.
    let head = names.add_hidden("tally");
    (counting.head, counting.origin.name) = (head, counting.left.name);

    let aggregates = (0..rule.aggregates.len()).map(Expr::Aggregate);
    let tested = rule.having.iter().flat_map(|conjunct| conjunct.expr.descendants());
    let keys = tested.filter(|expr| matches!(expr, Expr::Field(Side::Left, _))).cloned();
    let numbered = aggregates.chain(keys).enumerate();
    counting.map = numbered.map(|(index, expr)| (index.to_string().into(), expr)).collect();
    counting.map.sort_by(|a, b| a.0.cmp(&b.0));
    (counting.having, counting.endpoints) = (Vec::new(), None);

    let (source, bound) = (program.source().clone(), program.bound().cloned());
    let uses = program.time_uses().clone();
    (Program::new(source, names, vec![counting], bound, Minimality::Off, uses), head)
}
