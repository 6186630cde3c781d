//! Positive integers as vectors of exponents.
//!
//! Over the base 2, 3, 5 the number 12 is (2, 1, 0). Multiplying by a constant then adds to a few
//! exponents, and a test of divisibility compares a few.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use nfer_base::value::{Bound, Comparison, Int};
use nfer_check::linear::gcd;

use super::number::power;
use super::{Gates, Word};

/// A coprime base: integers above 1 of which no two have a common factor. A product of their powers
/// therefore has only one set of exponents.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Base(pub Vec<Int>);

/// Divides by `factor` as often as possible, and says how often.
fn divide_out(int: &mut Int, factor: &Int) -> i64 {
    let mut times = 0;
    while let Some((quotient, _)) = int.div_rem(factor).filter(|(_, rest)| rest.is_zero()) {
        (*int, times) = (quotient, times + 1);
    }
    times
}

impl Base {
    /// Refines the base until this positive number is a product of its powers.
    pub fn admit(&mut self, int: &Int) {
        let mut pending = vec![int.clone()];
        while let Some(mut rest) = pending.pop() {
            let mut at = 0;
            while rest != Int::ONE && at < self.0.len() {
                divide_out(&mut rest, &self.0[at]);
                let common = gcd(&rest, &self.0[at]);
                if common == Int::ONE {
                    at += 1;
                } else {
                    let mut member = self.0.remove(at);
                    divide_out(&mut member, &common);
                    pending.extend([std::mem::replace(&mut rest, Int::ONE), member, common]);
                }
            }
            if rest != Int::ONE {
                self.0.push(rest);
            }
        }
    }

    /// The members that divide the number, with their exponents, if it is a product of them.
    pub fn exponents(&self, int: &Int) -> Option<BTreeMap<usize, i64>> {
        let mut rest = Some(int.clone()).filter(|int| *int > Int::ZERO)?;
        // Most constants are members, which spares a division by each of the others.
        if let Some(member) = self.0.iter().position(|member| member == int) {
            return Some(BTreeMap::from([(member, 1)]));
        }
        let mut exponents = BTreeMap::new();
        for (at, member) in self.0.iter().enumerate() {
            if rest == Int::ONE {
                break;
            }
            exponents.extend(Some((at, divide_out(&mut rest, member))).filter(|pair| pair.1 > 0));
        }
        (rest == Int::ONE).then_some(exponents)
    }
}

/// A number whose exponents are stored in bits, multiplied or divided by a known constant.
#[derive(Clone, Debug)]
pub struct Powers<B> {
    /// The numbers that the exponents belong to.
    pub base: Arc<Base>,
    /// How many bits each stored exponent has.
    pub width: usize,
    /// The stored exponents, member by member, the least significant bit first.
    pub bits: Rc<[B]>,
    /// The constant, as the amount to add to each member's stored exponent.
    pub shifts: BTreeMap<usize, i64>,
}

impl<B: Clone> Powers<B> {
    /// The bits of one stored exponent.
    pub fn stored(&self, member: usize) -> &[B] {
        &self.bits[member * self.width..][..self.width]
    }

    /// One exponent.
    pub fn exponent(&self, g: &impl Gates<Bit = B>, member: usize) -> Word<B> {
        let stored = Word::unsigned(g, self.stored(member));
        match self.shifts.get(&member) {
            Some(&shift) => stored.add(g, &Word::constant(g, &shift.into())),
            None => stored,
        }
    }

    /// The number multiplied by another, or for a `sign` of −1 divided by it.
    pub fn scaled(&self, exponents: &BTreeMap<usize, i64>, sign: i64) -> Powers<B> {
        let mut scaled = self.clone();
        for (&member, exponent) in exponents {
            *scaled.shifts.entry(member).or_default() += sign * exponent;
        }
        scaled
    }

    /// Whether the number with these exponents divides this one.
    pub fn is_multiple(&self, g: &impl Gates<Bit = B>, exponents: &BTreeMap<usize, i64>) -> B {
        let enough = |(&member, &least): (&usize, &i64)| {
            self.exponent(g, member).compare_to(g, Comparison::GreaterOrEqual, &least.into())
        };
        g.all(exponents.iter().map(enough).collect())
    }

    /// Pairs of bits that are all equal exactly where the two numbers are. Both must have the same
    /// base.
    pub fn paired(&self, g: &impl Gates<Bit = B>, other: &Powers<B>) -> Vec<(B, B)> {
        let mut pairs = Vec::with_capacity(self.bits.len());
        for member in 0..self.base.0.len() {
            if self.width == other.width && self.shifts.get(&member) == other.shifts.get(&member) {
                let both = self.stored(member).iter().zip(other.stored(member));
                pairs.extend(both.map(|(a, b)| (a.clone(), b.clone())));
            } else {
                pairs.extend(self.exponent(g, member).paired(&other.exponent(g, member)));
            }
        }
        pairs
    }

    /// Each member with the greatest exponent that it may have. A negative exponent counts as 0: it
    /// comes only from an inexact division, for which a doubt has been recorded.
    fn greatest_factors(&self, g: &impl Gates<Bit = B>) -> impl Iterator<Item = (&Int, u64)> {
        self.base.0.iter().enumerate().map(move |(member, int)| {
            let may_be_set = |bit| i64::from(g.known(bit) != Some(false));
            let stored =
                self.stored(member).iter().rfold(0, |high, bit| 2 * high + may_be_set(bit));
            (int, (stored + self.shifts.get(&member).unwrap_or(&0)).max(0) as u64)
        })
    }

    /// The greatest value that the number may have.
    pub fn greatest(&self, g: &impl Gates<Bit = B>) -> Int {
        self.greatest_factors(g).fold(Int::ONE, |all, (int, exponent)| &all * &power(int, exponent))
    }

    /// Whether the number may be as large as the bound. Logarithms settle that unless the two are
    /// close.
    pub fn may_reach(&self, g: &impl Gates<Bit = B>, bound: &Bound) -> bool {
        let bits = |(int, exponent): (&Int, u64)| match exponent {
            0 => 0.0,
            _ => exponent as f64 * int.to_f64().log2().min(int.bits() as f64),
        };
        self.greatest_factors(g).map(bits).sum::<f64>() + 2.0 >= bound.get().bits() as f64
            && !bound.contains(&self.greatest(g))
    }

    /// A known number over the same base, if it is a product of its powers.
    pub fn constant(&self, g: &impl Gates<Bit = B>, int: &Int) -> Option<Powers<B>> {
        let bits = vec![g.constant(false); self.bits.len()].into();
        Some(Powers { bits, shifts: self.base.exponents(int)?, ..self.clone() })
    }
}
