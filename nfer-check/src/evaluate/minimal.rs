//! Minimality, and when a join may skip matches because minimality is sure to drop them.

use std::collections::BTreeMap;

use nfer_base::interval::{Period, Place};
use nfer_lang::program::{Expr, Minimality, Operator, Program, Rule, Side, TimeRelation};

use super::conditions;
use super::index::equality;
use super::spans::spans_operands;

/// The periods that a candidate must not contain, as a map from start to end. None contains
/// another, so the ends ascend with the starts.
#[derive(Clone, Default)]
pub struct Innermost(BTreeMap<Place, Place>);

impl Innermost {
    /// Adds a period unless it contains one that is already there, and says whether it was added.
    pub fn admit(&mut self, Period { start, end }: Period<Place>) -> bool {
        if self.0.range(start..).next().is_some_and(|(_, &other)| other <= end) {
            return false;
        }
        while let Some((&outer, _)) =
            self.0.range(..=start).next_back().filter(|last| *last.1 >= end)
        {
            self.0.remove(&outer);
        }
        self.0.insert(start, end);
        true
    }
}

/// Whether a join may skip a match that strictly contains another with the same operand on `side`.
/// It may if minimality or a `minimal per` is sure to drop the longer match, and if whatever that
/// one would displace, the shorter one displaces too.
pub fn keeps_only_innermost(program: &Program, rule: &Rule, side: Side) -> bool {
    if !spans_operands(rule) {
        return false;
    }
    if program.minimality() != Minimality::Off {
        return true;
    }
    if !rule.is_hidden() {
        return false;
    }
    // A `minimal per` is lowered to a hidden name for its matches, and an `unless contain` that
    // selects among them. That shape is verified here, not taken on trust: nothing else reads the
    // matches, and the operand on `side` determines each key that the selection compares.
    let mut siblings = program.producers(rule.origin.name).iter().map(|&id| program.rule(id));
    let Some(selection) = siblings.find(|other| other.left.name == rule.head) else { return false };
    let equalities: Vec<_> =
        conditions(rule, program.order()).filter_map(|each| equality(&each)).collect();
    let is_fixed_by_side = |key: &str| {
        let Some(stored) = rule.stored(key) else { return false };
        !stored.mentions(side.other())
            || equalities.iter().any(|(sides, _)| sides[side.other() as usize] == *stored)
    };
    selection.selection().is_some()
        && program
            .rules()
            .iter()
            .flat_map(Rule::operands)
            .filter(|read| read.name == rule.head)
            .count()
            == 2
        && selection.operator == Operator::Exclusive(TimeRelation::Contain)
        && selection.condition.iter().all(|conjunct| match equality(&conjunct.expr) {
            Some(([Expr::Field(_, key), Expr::Field(_, same)], _)) => {
                key == same && is_fixed_by_side(&key)
            }
            _ => conjunct.expr == Expr::periods_differ(program.order()),
        })
}
