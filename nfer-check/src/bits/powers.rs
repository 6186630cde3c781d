//! Positive integers as products of powers, as in a Gödel numbering.
//!
//! Rules can keep a set in one number, as the product of a prime for each element. With the
//! exponents as bits, multiplying, dividing and testing divisibility each touch only a few bits.
//! The *base* is a list of coprime numbers, and those are its *members*.

use std::collections::BTreeMap;
use std::rc::Rc;

use nfer_base::Int;
use nfer_base::value::{ArithmeticOp, Comparison};

use super::word::Word;
use super::{Bit, FALSE, Gates, Logic, TRUE};

/// The exponent of some members of a base, by their places in it.
pub type Exponents = BTreeMap<usize, i64>;

/// Each stored bit, with the factor that it contributes when set: m^(2^i) for bit i of member m's
/// exponent.
pub type Weights = Vec<(Bit, Int)>;

/// An operand's product of powers, multiplied and divided by constants. For `x * 3 / 2`, `stored`
/// has the exponents of `x`, and `shifts` adds 1 to that of 3 and −1 to that of 2.
#[derive(Clone)]
pub struct Powers {
    pub base: Rc<[Int]>,
    /// The variables of the stored exponents, member by member, least significant first.
    pub stored: Rc<[Bit]>,
    /// What has been added to some of the exponents.
    pub shifts: Exponents,
    /// Whether the stored product is known to lie below the bound.
    pub is_reduced: bool,
}

/// The exponents of a number, if it is a product of powers of the base.
pub fn factorised(base: &[Int], int: &Int) -> Option<Exponents> {
    let (mut rest, mut exponents) =
        (Some(int.clone()).filter(|int| *int > Int::ZERO)?, Exponents::new());
    for (place, member) in base.iter().enumerate() {
        while let Some((quotient, _)) = rest.div_rem(member).filter(|(_, left)| left.is_zero()) {
            rest = quotient;
            *exponents.entry(place).or_default() += 1;
        }
        if rest == Int::ONE {
            break;
        }
    }
    (rest == Int::ONE).then_some(exponents)
}

/// `a · b`, unless it exceeds the limit on integers.
fn times(a: &Int, b: &Int) -> Option<Int> {
    ArithmeticOp::Multiply.on_integers(a, b).ok()?
}

impl Powers {
    /// How many bits each stored exponent has.
    pub fn width(&self) -> usize {
        self.stored.len().checked_div(self.base.len()).unwrap_or(0)
    }

    fn stored_of(&self, member: usize) -> &[Bit] {
        &self.stored[member * self.width()..][..self.width()]
    }

    pub fn exponent(&self, d: &dyn Gates, member: usize) -> Word {
        let stored = Word::unsigned(self.stored_of(member));
        match self.shifts.get(&member) {
            Some(&shift) => {
                d.arithmetic(ArithmeticOp::Add, &stored, &Word::constant(&shift.into()))
            }
            None => stored,
        }
    }

    /// The number multiplied by another, or for a `sign` of −1 divided by it.
    pub fn scaled(&self, by: &Exponents, sign: i64) -> Powers {
        let mut scaled = self.clone();
        for (&member, exponent) in by {
            *scaled.shifts.entry(member).or_default() += sign * exponent;
        }
        scaled
    }

    pub fn is_multiple(&self, d: &dyn Gates, of: &Exponents) -> Bit {
        d.all(of.iter().map(|(&member, &least)| {
            d.compare(
                Comparison::GreaterOrEqual,
                &self.exponent(d, member),
                &Word::constant(&least.into()),
            )
        }))
    }

    /// Pairs of bits that are all equal exactly where the number has the given exponents.
    pub fn paired(&self, d: &dyn Gates, exponent: impl Fn(usize) -> Word) -> Vec<(Bit, Bit)> {
        (0..self.base.len())
            .flat_map(|member| self.exponent(d, member).paired(&exponent(member)))
            .collect()
    }

    /// The value when `is_set` gives the stored bits, unless it is no integer or too large.
    pub fn value(&self, d: &dyn Gates, is_set: impl Fn(Bit) -> bool) -> Option<Int> {
        let (above, below) = self.fraction(d)?;
        let weights = self.weights()?.into_iter().filter(|&(bit, _)| is_set(bit));
        let (whole, rest) = weights
            .into_iter()
            .try_fold(above, |all, (_, weight)| times(&all, &weight))?
            .div_rem(&below)?;
        rest.is_zero().then_some(whole)
    }

    fn weights(&self) -> Option<Weights> {
        let mut weights = Vec::new();
        for (member, factor) in self.base.iter().enumerate() {
            let mut weight = Some(factor.clone());
            for &bit in self.stored_of(member) {
                let own = weight?;
                weight = times(&own, &own);
                weights.push((bit, own));
            }
        }
        Some(weights)
    }

    /// The factor that the shifts stand for, as a numerator and a denominator.
    fn fraction(&self, d: &dyn Gates) -> Option<(Int, Int)> {
        let mut parts = [Int::ONE, Int::ONE];
        for (&member, &shift) in &self.shifts {
            let part = &mut parts[usize::from(shift < 0)];
            for _ in 0..shift.abs() {
                *part = times(part, &self.base[member]).filter(|_| d.step())?;
            }
        }
        Some(parts.into())
    }

    /// The greatest value, as a numerator and a denominator, when only the bits that `may_be_set`
    /// allows can be set. It comes with the weights of all the bits.
    pub fn greatest(
        &self,
        d: &dyn Gates,
        may_be_set: impl Fn(usize, Bit) -> bool,
    ) -> Option<([Int; 2], Weights)> {
        let (weights, (above, below)) = (self.weights()?, self.fraction(d)?);
        let mut set =
            weights.iter().enumerate().filter(|(at, it)| may_be_set(at / self.width(), it.0));
        let full = set.try_fold(above, |all, (_, (_, weight))| times(&all, weight))?;
        Some(([full, below], weights))
    }

    /// A condition that holds wherever the number is `bound` or more, and perhaps elsewhere.
    ///
    /// A rule that multiplies by a factor usually tests first that the number lacks it. So if the
    /// number is small enough without the members that the shifts raise, the condition is that it
    /// has one of those.
    pub fn may_reach(&self, d: &dyn Gates, bound: &Int) -> Bit {
        let is_below = |found: Option<([Int; 2], _)>| {
            found.is_some_and(|([full, below], _)| full < bound * &below)
        };
        let is_raised = |member: &usize| self.shifts.get(member).is_some_and(|&shift| shift > 0);
        if is_below(self.greatest(d, |_, bit| bit != FALSE)) {
            FALSE
        } else if is_below(self.greatest(d, |member, bit| bit != FALSE && !is_raised(&member))) {
            let raised = self.shifts.keys().copied().filter(is_raised);
            d.any(raised.flat_map(|member| self.stored_of(member)).copied())
        } else {
            TRUE
        }
    }
}
