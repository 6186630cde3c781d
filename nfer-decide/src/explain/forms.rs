//! Recognises, among the flat rules, the clauses that were lowered to them.

use std::borrow::Cow;

use nfer_base::interval::Time;
use nfer_base::value::{ArithmeticOp, Comparison};
use nfer_core::Value;
use nfer_lang::program::{Conjunct, Expr, NameId, Program, Rule, RuleId};

/// The rule that makes the matches of a `minimal per`. Any other rule makes its own.
pub(crate) fn matching(program: &Program, id: RuleId) -> RuleId {
    let rule = program.rule(id);
    if rule.origin.minimal_per.is_some() { program.producers(rule.left.name)[0] } else { id }
}

/// The `minimal per` that selects among this rule's matches. It comes directly after the rule.
pub(crate) fn selection(program: &Program, id: RuleId) -> Option<&Rule> {
    program.rules().get(id.0 + 1).filter(|next| next.origin.minimal_per.is_some())
}

/// The names of which a rule needs an interval, each once.
pub(crate) fn premises(rule: &Rule) -> impl Iterator<Item = NameId> + use<> {
    let [left, right] = paired(rule);
    std::iter::once(left).chain((right != left).then_some(right))
}

/// The names of the pairs that a rule is applied to. A rule with one premise has it twice.
pub(crate) fn paired(rule: &Rule) -> [NameId; 2] {
    let right = rule.right.as_ref().filter(|_| rule.is_monotone());
    [rule.left.name, right.unwrap_or(&rule.left).name]
}

/// The rule as it would be on a trace that outlasts every deadline.
pub(crate) fn without_deadline(rule: &Rule) -> Cow<'_, Rule> {
    let mut rule = Cow::Borrowed(rule);
    if rule.deadline.is_some() {
        rule.to_mut().guard.pop();
    }
    rule
}

/// The time until which a rule waits for something to exclude an interval, if it has a deadline.
pub(crate) fn deadline(rule: &Rule, left_end: Time) -> Option<Time> {
    rule.deadline.map(|wait| left_end.saturating_add(wait))
}

/// Whether the trace ends before the rule's deadline for an interval.
pub(crate) fn outlasts_trace(program: &Program, rule: &Rule, left_end: Time) -> bool {
    let end = program.time_uses().clock.map(|clock| clock.end);
    deadline(rule, left_end).zip(end).is_some_and(|(deadline, end)| deadline > end)
}

/// For a conjunct that stands for a `within`, the time that it limits, and the limit.
pub(crate) fn within<'a>(program: &Program, conjunct: &'a Conjunct) -> Option<(&'a Expr, Time)> {
    let Expr::Compare(Comparison::LessOrEqual, sides) = &conjunct.expr else { return None };
    let [gap @ Expr::Arithmetic(ArithmeticOp::Subtract, ..), Expr::Literal(Value::Int(most))] =
        &**sides
    else {
        return None;
    };
    // An operand may be called `within` too, but then the comparison is written out.
    let written = &program.source().text()[conjunct.span.clone()];
    (written.starts_with("within") && !written.contains("<="))
        .then(|| (gap, most.to_u64().unwrap_or(Time::MAX)))
}
