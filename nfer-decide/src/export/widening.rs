//! Widening with thresholds, which makes the ranges of a cycle stop growing.
//!
//! The thresholds lie around the constants of the cycle's rules, so a counter with `where v < 100`
//! gets a range that ends at 100, and can be shown to fit gringo's 32 bits.

use std::collections::BTreeSet;

use nfer_core::Value;
use nfer_lang::program::{Expr, Program, RuleId};

use super::layout::{FAR, Range};

/// For this many rounds a range grows only as far as it must.
const EXACT_ROUNDS: usize = 3;
/// From this round on, an end that still grows becomes infinite.
const THRESHOLD_ROUNDS: usize = 40;

/// The thresholds for one component.
pub struct Widening(BTreeSet<i128>);

impl Widening {
    pub fn new(program: &Program, rules: &[RuleId]) -> Widening {
        let exprs = rules.iter().flat_map(|&id| program.rule(id).expressions());
        let literals = exprs.flat_map(Expr::descendants).filter_map(|expr| match expr {
            Expr::Literal(Value::Int(int)) => Some(int),
            _ => None,
        });
        let constants =
            literals.chain(program.bound().map(|it| it.get())).map(|it| Range::of(it).0);
        Widening(constants.flat_map(|it| [it - 1, it, it + 1, 2 * it]).chain([0]).collect())
    }

    /// A range that holds both, in which each end that has grown moves on to the next threshold.
    pub fn apply(&self, round: usize, old: Range, new: Range) -> Range {
        let Range(mut least, mut most) = old.hull(new);
        if round < EXACT_ROUNDS || old.is_empty() {
            return Range(least, most);
        }
        let threshold = |next: Option<&i128>, far: i128| {
            next.filter(|_| round < THRESHOLD_ROUNDS).map_or(far, |it| (*it).clamp(-FAR, FAR))
        };
        if least < old.0 {
            least = threshold(self.0.range(..=least).next_back(), -FAR);
        }
        if most > old.1 {
            most = threshold(self.0.range(most..).next(), FAR);
        }
        Range(least, most)
    }
}
