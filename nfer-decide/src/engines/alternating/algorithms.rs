//! Algorithms 1 and 2 of Kauffman and Zimmermann, *The Complexity of Evaluating nfer*.
//!
//! The comments give the paper's line numbers. A function here is one turn of an algorithm's
//! `while` loop, and `Continue` goes back to its test. An atomic rule is treated as an exclusive
//! rule whose operand nothing excludes.

use nfer_lang::derivation::Inference;

use super::choices::Choices;
use super::machine::Move::{self, Continue, Return};
use super::universe::Id;

/// The variables of the algorithms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Configuration {
    /// The interval in question.
    pub i: Id,
    /// The height reached.
    pub n: u32,
    /// The parity flag: set while `i` is to be shown absent.
    pub f: bool,
}

/// A move that notes how each interval that it proves was obtained.
pub(super) type Turn = Move<Configuration, (Id, Inference<Id>)>;

/// When a run has applied too many rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Height {
    /// After this many in all: |D| in Theorem 5, and b(D, τ, k) in Theorem 3.
    Total(u32),
    /// After this many since the parity last flipped: b(D, τ, k) in Theorem 7.
    ///
    /// As printed, that theorem has one counter. A prover can then spend it on a cycle before an
    /// exclusive rule, so that no height is left to derive the interval that excludes.
    SinceFlip(u32),
}

impl Height {
    pub fn bound(self) -> u32 {
        let (Height::Total(bound) | Height::SinceFlip(bound)) = self;
        bound
    }
}

/// Lines 1 and 2 of both algorithms.
pub(super) fn start(labelled_by_target: impl Iterator<Item = Id>) -> Turn {
    Turn::guess(labelled_by_target, |i| Continue(Configuration { i, n: 0, f: false }))
}

/// Algorithm 1, for inclusive rules: is there a witness tree of bounded height?
pub(super) fn algorithm_1(choices: &Choices, height: Height, at: Configuration) -> Turn {
    let Configuration { i, n, f } = at;
    // 3
    if n < height.bound() && !choices.is_initial(i) {
        // 4
        let n = n + 1;
        // 5
        return Turn::guess(choices.obtaining(i), |&way| {
            // 6
            Turn::pick(way.premises(), |i| Continue(Configuration { i, n, f })).noting((i, way))
        });
    }
    // 8 and 9
    Return(choices.is_initial(i))
}

/// Algorithm 2, for exclusive rules too: while `f` is set, guesses and picks change places.
pub(super) fn algorithm_2(choices: &Choices, height: Height, at: Configuration) -> Turn {
    let Configuration { i, n, f } = at;
    // 3
    if n < height.bound() && !choices.is_initial(i) {
        // 4
        let n = n + 1;
        let keep = |i| Continue(Configuration { i, n, f });
        // 17 to 19, and 34 to 36
        let flip = |i| match height {
            Height::Total(_) => Continue(Configuration { i, n, f: !f }),
            Height::SinceFlip(_) => Continue(Configuration { i, n: 0, f: !f }),
        };
        // 5
        return if !f {
            // 6, with 8 or 11
            Turn::guess(choices.obtaining(i), |&way| {
                let i1 = way.left;
                match way.right {
                    // 9
                    Some(i2) => Turn::pick([i1, i2], keep),
                    // 12, where `None` is ⊥
                    None => Turn::pick(choices.excluding(way.rule, i1), |i2| match i2 {
                        // 14
                        None => keep(i1),
                        // 16
                        Some(i2) => Move::Pick(vec![keep(i1), flip(i2)]),
                    }),
                }
                .noting((i, way))
            })
        } else {
            // 23, with 25 or 28
            Turn::pick(choices.obtaining(i), |&way| {
                let i1 = way.left;
                match way.right {
                    // 26
                    Some(i2) => Turn::guess([i1, i2], keep),
                    // 29
                    None => Turn::guess(choices.excluding(way.rule, i1), |i2| match i2 {
                        // 31
                        None => keep(i1),
                        // 33
                        Some(i2) => Move::Guess(vec![keep(i1), flip(i2)]),
                    }),
                }
            })
        };
    }
    // 41 to 45. As printed they reject whenever `f` is set, though the prose has it right.
    Return(choices.is_initial(i) != f)
}
