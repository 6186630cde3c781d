//! Checks against the derived sets that the encodings were exact.
//!
//! A *concern* is a risk of a rule's translation, with the condition on the operands under which it
//! applies. It is *raised* if derived operands meet that condition. Sets only grow, so if the final
//! sets of a cycle raise no concern, none was raised on the way.

use nfer_base::value::{Bound, Int};

use super::diagram::{Bit, Diagrams, Var};
use super::join::Bindings;
use super::set::Set;
use crate::boolean::gates::number::power;
use crate::boolean::gates::{Cause, Gates, Powers};
use crate::boolean::layout::refinement;
use crate::boolean::layout::space::RIGHT;

/// A way in which a translation to diagrams may be inexact.
pub type Risk = refinement::Risk<Bit>;

/// A risk, and the operands that run it.
pub struct Concern {
    /// How many of the join's conditions came before the risk. The operands meet those.
    pub after: usize,
    /// The further condition that they meet.
    pub when: Bit,
    pub risk: Risk,
}

/// All that could go wrong with a join.
#[derive(Default)]
pub struct Concerns {
    /// The join's conditions in order, as pairs of bits that are equal.
    pub conditions: Vec<(Bit, Bit)>,
    pub list: Vec<Concern>,
}

impl Concerns {
    /// The risks that pass `asked`, and that some operands from these sets run. A missing set
    /// allows any operand.
    pub fn raised<'a>(
        &'a self,
        d: &'a Diagrams,
        bound: Option<&'a Bound>,
        [left, right]: [Option<&'a Set>; 2],
        asked: impl Fn(&Risk) -> bool,
    ) -> impl Iterator<Item = &'a Risk> {
        let at_risk = move |concern: &Concern| -> Set {
            let free = Bindings::none(d);
            let rights =
                right.into_iter().flat_map(Set::factors).map(|bit| free.apply(d, bit, RIGHT));
            let conditions = self.conditions[..concern.after].iter().map(|(a, b)| d.same(a, b));
            let lefts = left.into_iter().flat_map(Set::factors).cloned();
            Set::from_iter(lefts.chain(rights).chain(conditions).chain([concern.when.clone()]))
                .settled(d)
        };
        let is_raised = move |concern: &&Concern| match (&concern.risk, bound) {
            (Risk::Doubt(Cause::Product(powers)), Some(bound)) => {
                powers.may_reach(d, bound) && reaches(d, powers, bound, || at_risk(concern))
            }
            _ => !at_risk(concern).is_empty(d),
        };
        self.list
            .iter()
            .filter(move |concern| asked(&concern.risk))
            .filter(is_raised)
            .map(|concern| &concern.risk)
    }
}

/// Whether the product reaches the bound for some member of a set.
fn reaches(d: &Diagrams, powers: &Powers<Bit>, bound: &Bound, set: impl FnOnce() -> Set) -> bool {
    let members = || powers.base.0.iter().enumerate();
    let greatest = powers.greatest(d);
    // The greatest product has every bit set, and each clear bit divides it by that bit's weight.
    // So the set's largest product lies on the path through its diagram that loses the least.
    let mut weights = foldhash::HashMap::<Var, Int>::default();
    for (at, int) in members() {
        for (place, bit) in powers.stored(at).iter().enumerate() {
            weights.extend(bit.support().first().map(|&var| (var, power(int, 1 << place))));
        }
    }
    let (nodes, root) = set().projected(d, |var| !weights.contains_key(&var)).whole(d).nodes();
    let mut losses = vec![None, Some(Int::ONE)];
    for (var, [low, high]) in nodes {
        if !d.spend(16) {
            return false;
        }
        let cleared = losses[low].as_ref().map(|loss| loss * &weights[&var]);
        losses.push(cleared.into_iter().chain(losses[high].clone()).min());
    }
    losses[root].as_ref().is_some_and(|loss| greatest >= loss * bound.get())
}
