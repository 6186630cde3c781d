//! Positive integers as products of powers, which is how a set is kept in one number.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use nfer_base::Int;
use nfer_base::value::{ArithmeticOp, Comparison};

use super::bdd::{Bdd, Bdds};
use super::word::Word;

/// The exponent of some members of a base, by their places in it.
pub type Exponents = BTreeMap<usize, i64>;

/// A stored product of powers of coprime numbers, times a known fraction of such powers.
#[derive(Clone)]
pub struct Powers {
    pub base: Rc<[Int]>,
    /// The variables of the stored exponents, member by member, least significant first.
    pub stored: Rc<[Bdd]>,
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

/// A product, unless it is too large to work out.
fn times(a: &Int, b: &Int) -> Option<Int> {
    ArithmeticOp::Multiply.on_integers(a, b).ok()?
}

impl Powers {
    pub fn width(&self) -> usize {
        self.stored.len().checked_div(self.base.len()).unwrap_or(0)
    }

    fn stored_of(&self, member: usize) -> &[Bdd] {
        &self.stored[member * self.width()..][..self.width()]
    }

    pub fn exponent(&self, d: &Bdds, member: usize) -> Word {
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

    pub fn is_multiple(&self, d: &Bdds, of: &Exponents) -> Bdd {
        d.all(of.iter().map(|(&member, &least)| {
            d.compare(
                Comparison::GreaterOrEqual,
                &self.exponent(d, member),
                &Word::constant(&least.into()),
            )
        }))
    }

    /// Pairs of bits that are all equal just where the number has the exponents that are given.
    pub fn paired(&self, d: &Bdds, exponent: impl Fn(usize) -> Word) -> Vec<(Bdd, Bdd)> {
        (0..self.base.len())
            .flat_map(|member| self.exponent(d, member).paired(&exponent(member)))
            .collect()
    }

    /// The value where the stored exponents have these bits, unless it is no integer or too large.
    pub fn value(&self, d: &Bdds, is_set: impl Fn(Bdd) -> bool) -> Option<Int> {
        let (above, below) = self.fraction(d)?;
        let weights = self.weights()?.into_iter().filter(|&(bit, _)| is_set(bit));
        let (whole, rest) = weights
            .into_iter()
            .try_fold(above, |all, (_, weight)| times(&all, &weight))?
            .div_rem(&below)?;
        rest.is_zero().then_some(whole)
    }

    /// The factor that each stored bit stands for.
    fn weights(&self) -> Option<Vec<(Bdd, Int)>> {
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

    /// The numerator and the denominator of the known fraction.
    fn fraction(&self, d: &Bdds) -> Option<(Int, Int)> {
        let mut parts = [Int::ONE, Int::ONE];
        for (&member, &shift) in &self.shifts {
            let part = &mut parts[usize::from(shift < 0)];
            for _ in 0..shift.abs() {
                *part = times(part, &self.base[member]).filter(|_| d.step())?;
            }
        }
        Some(parts.into())
    }

    /// Whether the number is known to be less than `bound` wherever `when` holds. The greatest
    /// product belongs to the path through `when` that must clear the least weight of bits.
    pub fn stays_below(&self, d: &Bdds, when: Bdd, bound: &Int) -> bool {
        let Some((weights, (above, below))) = self.weights().zip(self.fraction(d)) else {
            return false;
        };
        let Some(full) = weights.iter().try_fold(above, |all, (_, weight)| times(&all, weight))
        else {
            return false;
        };
        let weights: HashMap<_, _> =
            weights.into_iter().map(|(bit, weight)| (d.node(bit).0, weight)).collect();
        let least_cleared = d.fold(when, [None, Some(Int::ONE)], |var, low, high| {
            let low = low.map(|low| weights.get(&var).map_or(low.clone(), |weight| &low * weight));
            low.into_iter().chain(high).min()
        });
        least_cleared.is_none_or(|cleared| full < &(bound * &cleared) * &below)
    }
}
