//! Proofs that some formulas have no solution in the integers.
//!
//! A proof is a tree of case splits, written root first. Each leaf adds up hypotheses, each times a
//! multiplier, to a false statement such as `−1 ≥ 0` (Farkas's lemma).

use nfer_base::budget::Meter;
use nfer_base::{Int, Limit};
use serde::{Deserialize, Serialize};

use super::form::Linear;
use super::formula::Formula;
use crate::json::Digits;

/// One node of a proof. The given hypotheses are numbered from 0. Within a case, the conjuncts of
/// that case take the next numbers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Node {
    /// These hypotheses, times these multipliers, add up to a negative constant.
    Sum(Vec<(usize, Digits)>),
    /// This hypothesis is a disjunction. A proof for each of its cases follows.
    Cases(usize),
    /// A split on the sign of this form. A proof follows for `form ≥ 0`, and then one for
    /// `form ≤ −1`. On integers there is no third case.
    Split(Linear),
}

/// The nodes of a proof, in preorder.
pub type Proof = Vec<Node>;

/// The two cases of a [`Node::Split`].
pub fn sides(form: &Linear) -> [Formula; 2] {
    [form.clone(), (-form).plus(-1)].map(Formula::non_negative)
}

/// Whether a proof refutes some hypotheses.
pub fn refutes(proof: &[Node], given: &[Formula], meter: &Meter) -> Result<bool, Limit> {
    let mut splits = Vec::new();
    for node in proof {
        meter.check_time()?;
        match node {
            Node::Split(form) if form.has_huge_coefficient() => return Ok(false),
            Node::Split(form) => splits.push(sides(form)),
            _ => {}
        }
    }
    let (mut hypotheses, mut splits) = (Vec::from_iter(given), splits.iter());
    // Each case that is still to be refuted, with the number of hypotheses that come before it.
    let mut open = vec![(given.len(), &[][..])];
    for node in proof {
        meter.check_time()?;
        meter.check_room(size_of_val(&hypotheses[..]) + size_of_val(&open[..]))?;
        let Some((before, case)) = open.pop() else { return Ok(false) };
        hypotheses.truncate(before);
        hypotheses.extend(case);
        let cases = match node {
            Node::Sum(addends) if is_absurd(addends, &hypotheses) => &[][..],
            Node::Cases(at) if let Some(Formula::Any(cases)) = hypotheses.get(*at).copied() => {
                cases
            }
            Node::Split(_) if let Some(sides) = splits.next() => sides,
            _ => return Ok(false),
        };
        open.extend(cases.iter().rev().map(|case| (hypotheses.len(), case.conjuncts())));
    }
    Ok(open.is_empty())
}

/// Whether the addends sum to a negative constant. An inequality must not have a negative
/// multiplier.
fn is_absurd(addends: &[(usize, Digits)], hypotheses: &[&Formula]) -> bool {
    let sum = addends.iter().try_fold(Linear::ZERO, |sum, (at, Digits(multiplier))| {
        let form = match hypotheses.get(*at)? {
            Formula::NonNegative(form) if !multiplier.is_negative() => form,
            Formula::Zero(form) => form,
            _ => return None,
        };
        Some(sum.combined(&Int::ONE, form, multiplier))
    });
    sum.is_some_and(|sum| sum.as_constant().is_some_and(Int::is_negative))
}
