//! Names the rule that spent a budget.

use nfer_base::budget::exhausted_in_rule;
use nfer_base::{Exhausted, Limit};

use super::{Program, RuleId};

/// Blames the rule with the greatest count of intervals, given one count for each rule.
pub fn exhausted(
    limit: Limit,
    program: &Program,
    counts: impl IntoIterator<Item = u64>,
) -> Exhausted {
    let counts = counts.into_iter().enumerate().filter(|&(_, count)| count > 0);
    match counts.min_by_key(|&(_, count)| std::cmp::Reverse(count)) {
        Some((rule, count)) if !limit.is_of_one_value() => {
            blame(limit, program, RuleId(rule), Some(count))
        }
        _ => Exhausted::before_rules(limit),
    }
}

/// Blames the rule at work if one of its values was too large, and otherwise as [`exhausted`] does.
pub fn exhausted_in(
    rule: RuleId,
    limit: Limit,
    program: &Program,
    counts: impl IntoIterator<Item = u64>,
) -> Exhausted {
    match limit.is_of_one_value() {
        true => blame(limit, program, rule, None),
        false => exhausted(limit, program, counts),
    }
}

fn blame(limit: Limit, program: &Program, rule: RuleId, count: Option<u64>) -> Exhausted {
    let name = program.names().text(program.rule(rule).origin.name);
    exhausted_in_rule(limit, name, program.cite(rule), count)
}
