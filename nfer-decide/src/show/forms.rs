//! Views of a flat rule: its premises, the rule that makes its matches, and itself with no
//! deadline.

use std::borrow::Cow;

use nfer_lang::program::{NameId, Program, Rule, RuleId};

/// A `minimal per` is lowered to two flat rules: one makes matches, and one selects among them.
/// Given the second, this returns the first. Any other rule is returned as it is.
pub(crate) fn matching(program: &Program, id: RuleId) -> RuleId {
    program.rule(id).selection().map_or(id, |clause| clause.matching)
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
    match rule.deadline {
        Some(_) => Cow::Owned(Rule { deadline: None, ..rule.clone() }),
        None => Cow::Borrowed(rule),
    }
}
