//! Integers in two's complement, with exact arithmetic.

use nfer_base::value::{Comparison, Int};

use super::Gates;
use super::number::{from_bits, logarithm, magnitude_bits, to_bits, two_to};

/// An integer as bits, with the range that it is known to lie in. The range sets the width, so no
/// operation overflows.
#[derive(Clone, Debug)]
pub struct Word<B> {
    /// The least significant first. The last is the sign.
    bits: Vec<B>,
    low: Int,
    high: Int,
}

fn width_of(low: &Int, high: &Int) -> usize {
    magnitude_bits(low).max(magnitude_bits(high)) + 1
}

/// A ripple-carry adder, which drops the last carry.
fn ripple<G: Gates>(g: &G, a: &[G::Bit], b: &[G::Bit], carry: bool) -> Vec<G::Bit> {
    let mut carry = g.constant(carry);
    let add = |(a, b)| {
        let differ = g.xor(a, b);
        let sum = g.xor(&differ, &carry);
        carry = g.choose(&differ, &carry, a);
        sum
    };
    a.iter().zip(b).map(add).collect()
}

impl<B: Clone> Word<B> {
    /// The number with these bits, of which the last is the sign, given that it lies in the range.
    fn new(g: &impl Gates<Bit = B>, mut bits: Vec<B>, low: Int, high: Int) -> Word<B> {
        if low >= high {
            return Word::constant(g, &low);
        }
        let sign = bits.last().expect("a word has a sign").clone();
        bits.resize(width_of(&low, &high), sign);
        if low.is_negative() == high.is_negative() {
            *bits.last_mut().expect("a word has a sign") = g.constant(low.is_negative());
        }
        Word { bits, low, high }
    }

    /// A known number.
    pub fn constant(g: &impl Gates<Bit = B>, int: &Int) -> Word<B> {
        let bits = to_bits(int, width_of(int, int)).into_iter().map(|bit| g.constant(bit));
        Word { bits: bits.collect(), low: int.clone(), high: int.clone() }
    }

    /// The number with these bits, the least significant first and the sign last.
    pub fn signed(g: &impl Gates<Bit = B>, mut bits: Vec<B>) -> Word<B> {
        while matches!(&bits[..], [.., a, b] if g.are_one(a, b)) {
            bits.pop();
        }
        let (sign, rest) = bits.split_last().expect("a word has a sign");
        let [low, high] = [false, true].map(|free| {
            let rest: Vec<bool> = rest.iter().map(|bit| g.known(bit).unwrap_or(free)).collect();
            match g.known(sign).unwrap_or(!free) {
                true => &from_bits(&rest) - &two_to(rest.len()),
                false => from_bits(&rest),
            }
        });
        Word::new(g, bits, low, high)
    }

    /// The natural number with these bits, the least significant first.
    pub fn unsigned(g: &impl Gates<Bit = B>, bits: &[B]) -> Word<B> {
        Word::signed(g, bits.iter().cloned().chain([g.constant(false)]).collect())
    }

    /// The same number, of which the caller knows that it lies in this range wherever it is used.
    #[must_use]
    pub fn within(self, g: &impl Gates<Bit = B>, low: &Int, high: &Int) -> Word<B> {
        Word::new(g, self.bits, self.low.max(low.clone()), self.high.min(high.clone()))
    }

    /// The least and the greatest value that it may have.
    pub fn range(&self) -> (&Int, &Int) {
        (&self.low, &self.high)
    }

    /// The number of bits, the sign included.
    pub fn width(&self) -> usize {
        self.bits.len()
    }

    /// The lowest bits, with the sign repeated as often as needed.
    pub fn bits(&self, width: usize) -> Vec<B> {
        (0..width).map(|place| self.bits[place.min(self.bits.len() - 1)].clone()).collect()
    }

    /// How many bits are not constant.
    pub fn unknown_bits(&self, g: &impl Gates<Bit = B>) -> usize {
        self.bits.iter().filter(|bit| g.known(bit).is_none()).count()
    }

    /// Whether the number is below zero.
    fn sign(&self) -> &B {
        self.bits.last().expect("a word has a sign")
    }

    /// `self` where `when` holds, and `other` elsewhere.
    pub fn or_else(&self, g: &impl Gates<Bit = B>, when: &B, other: &Word<B>) -> Word<B> {
        if let Some(truth) = g.known(when) {
            return if truth { self.clone() } else { other.clone() };
        }
        let bits = self.paired(other).iter().map(|(a, b)| g.choose(when, a, b)).collect();
        Word::new(
            g,
            bits,
            (&self.low).min(&other.low).clone(),
            (&self.high).max(&other.high).clone(),
        )
    }

    /// The sum.
    pub fn add(&self, g: &impl Gates<Bit = B>, other: &Word<B>) -> Word<B> {
        let (low, high) = (&self.low + &other.low, &self.high + &other.high);
        let width = width_of(&low, &high);
        Word::new(g, ripple(g, &self.bits(width), &other.bits(width), false), low, high)
    }

    /// The difference.
    pub fn subtract(&self, g: &impl Gates<Bit = B>, other: &Word<B>) -> Word<B> {
        let (low, high) = (&self.low - &other.high, &self.high - &other.low);
        let width = width_of(&low, &high);
        let complement: Vec<B> = other.bits(width).iter().map(|bit| g.not(bit)).collect();
        Word::new(g, ripple(g, &self.bits(width), &complement, true), low, high)
    }

    /// The number with the opposite sign where `when` holds.
    fn negated_if(&self, g: &impl Gates<Bit = B>, when: &B) -> Word<B> {
        match g.known(when) {
            Some(false) => self.clone(),
            _ => Word::constant(g, &Int::ZERO).subtract(g, self).or_else(g, when, self),
        }
    }

    /// The absolute value.
    pub fn absolute(&self, g: &impl Gates<Bit = B>) -> Word<B> {
        let word = self.negated_if(g, self.sign());
        let high = word.high.clone();
        word.within(g, &Int::ZERO, &high)
    }

    /// The product.
    pub fn multiply(&self, g: &impl Gates<Bit = B>, other: &Word<B>) -> Word<B> {
        if self.unknown_bits(g) < other.unknown_bits(g) {
            return other.multiply(g, self);
        }
        let mut corners =
            [&self.low, &self.high].map(|a| [a * &other.low, a * &other.high]).concat();
        corners.sort();
        let width = width_of(&corners[0], &corners[3]);
        let mut sum = vec![g.constant(false); width];
        for (place, factor) in other.bits.iter().enumerate().take(width) {
            if g.known(factor) == Some(false) {
                continue;
            } else if g.is_spent() {
                break;
            }
            // The sign has a negative weight.
            let subtracts = place + 1 == other.bits.len();
            let term = |bit: &B| g.xor(&g.and(bit, factor), &g.constant(subtracts));
            let row: Vec<B> = self.bits(width - place).iter().map(term).collect();
            let upper = ripple(g, &sum[place..], &row, subtracts);
            sum.splice(place.., upper);
        }
        Word::new(g, sum, corners[0].clone(), corners[3].clone())
    }

    /// The quotient rounded toward zero, and the remainder with the dividend's sign. Both are
    /// meaningless where the divisor is zero.
    pub fn divide(&self, g: &impl Gates<Bit = B>, divisor: &Word<B>) -> [Word<B>; 2] {
        let [quotient, remainder] = self.absolute(g).divide_naturals(g, &divisor.absolute(g));
        let differ = g.xor(self.sign(), divisor.sign());
        [quotient.negated_if(g, &differ), remainder.negated_if(g, self.sign())]
    }

    /// Long division, or a shift if the divisor is a constant power of two.
    fn divide_naturals(&self, g: &impl Gates<Bit = B>, divisor: &Word<B>) -> [Word<B>; 2] {
        let digits = &self.bits[..self.bits.len() - 1];
        let below = &divisor.high - &Int::ONE;
        let (quotient, remainder) = match logarithm(&divisor.low).filter(|_| divisor.low > below) {
            Some(shift) => {
                let (remainder, quotient) = digits.split_at(shift.min(digits.len()));
                (quotient.to_vec(), Word::unsigned(g, remainder))
            }
            None => {
                let (mut quotient, mut rest) = (Vec::new(), Word::constant(g, &Int::ZERO));
                for digit in digits.iter().rev().take_while(|_| !g.is_spent()) {
                    rest.bits.insert(0, digit.clone());
                    rest = Word::signed(g, rest.bits);
                    let smaller = rest.subtract(g, divisor);
                    quotient.push(g.not(smaller.sign()));
                    rest = rest.or_else(g, smaller.sign(), &smaller).within(g, &Int::ZERO, &below);
                }
                quotient.reverse();
                (quotient, rest)
            }
        };
        let most = self.high.div_rem(&divisor.low).map_or(self.high.clone(), |(most, _)| most);
        [Word::unsigned(g, &quotient).within(g, &Int::ZERO, &most), remainder]
    }

    /// The member of 0 … `modulus` − 1 that is congruent to the number.
    pub fn reduce(&self, g: &impl Gates<Bit = B>, modulus: &Int) -> Word<B> {
        if !self.low.is_negative() && self.high < *modulus {
            return self.clone();
        }
        if let Some(width) = logarithm(modulus) {
            return Word::unsigned(g, &self.bits(width));
        }
        let constant = Word::constant(g, modulus);
        let mut word = self.clone();
        if self.low < -modulus || self.high >= modulus + modulus {
            [_, word] = self.divide(g, &constant);
        }
        if word.high >= *modulus {
            let smaller = word.subtract(g, &constant);
            word = word.or_else(g, smaller.sign(), &smaller);
        }
        if self.low.is_negative() {
            word = word.add(g, &constant).or_else(g, word.sign(), &word);
        }
        word.within(g, &Int::ZERO, &(modulus - &Int::ONE))
    }

    /// The bits of both numbers, place by place. The numbers are equal if each pair is.
    pub fn paired(&self, other: &Word<B>) -> Vec<(B, B)> {
        let width = self.width().max(other.width());
        self.bits(width).into_iter().zip(other.bits(width)).collect()
    }

    /// Whether the comparison holds.
    pub fn compare(&self, g: &impl Gates<Bit = B>, op: Comparison, other: &Word<B>) -> B {
        match op {
            Comparison::Equal if self.high < other.low || other.high < self.low => {
                g.constant(false)
            }
            Comparison::Equal => {
                g.all(self.paired(other).iter().map(|(a, b)| g.same(a, b)).collect())
            }
            Comparison::Less if self.high < other.low => g.constant(true),
            Comparison::Less if self.low >= other.high => g.constant(false),
            Comparison::Less => {
                let mut pairs = self.paired(other);
                let (a, b) = pairs.last_mut().expect("a word has a sign");
                std::mem::swap(a, b);
                let step = |less: B, (a, b): &(B, B)| g.choose(&g.xor(a, b), b, &less);
                pairs.iter().fold(g.constant(false), step)
            }
            Comparison::Greater => other.compare(g, Comparison::Less, self),
            _ => g.not(&self.compare(g, op.negated(), other)),
        }
    }

    /// Whether the comparison with a known number holds.
    pub fn compare_to(&self, g: &impl Gates<Bit = B>, op: Comparison, int: &Int) -> B {
        self.compare(g, op, &Word::constant(g, int))
    }
}
