//! Unbounded integers that allocate only beyond 256 bits.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::str::FromStr;
use std::sync::Arc;

use ethnum::I256;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive};

use super::wide::Wide;
use crate::text::scalar::is_digits;

/// A signed integer of any size.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Int(Repr);

/// A number always takes the first form that holds it, so derived equality is right.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64),
    Wide(Wide),
    Big(Arc<BigInt>),
}

impl Int {
    /// The number 0.
    pub const ZERO: Int = Int(Repr::Small(0));
    /// The number 1.
    pub const ONE: Int = Int(Repr::Small(1));

    /// The number as an `i64`, if it fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(small) => Some(small),
            _ => None,
        }
    }

    /// The number as a `u64`, if it fits.
    #[inline]
    pub fn to_u64(&self) -> Option<u64> {
        match &self.0 {
            Repr::Small(small) => u64::try_from(*small).ok(),
            Repr::Wide(wide) => u64::try_from(wide.get()).ok(),
            Repr::Big(_) => None,
        }
    }

    /// The nearest real, which is infinite for a number beyond the range of `f64`.
    pub fn to_f64(&self) -> f64 {
        match self.0 {
            Repr::Small(small) => small as f64,
            _ => self.scaled_to_f64(0),
        }
    }

    /// The real nearest to this number times 2^`exponent`, where `exponent` is at least −1074.
    pub(super) fn scaled_to_f64(&self, exponent: i32) -> f64 {
        // Keep the top 64 bits, and set the lowest of them if any bit that is cut off is set (a
        // sticky bit). Rounding these to 53 bits then gives the same result as rounding the whole
        // number.
        let cut = self.bits().saturating_sub(64);
        let leading = match self.0 {
            Repr::Small(small) => small.unsigned_abs(),
            _ => self.with_big(|big| {
                let is_inexact = big.trailing_zeros().is_some_and(|zeros| zeros < cut);
                (big.magnitude() >> cut).to_u64().expect("64 bits are left") | u64::from(is_inexact)
            }),
        };
        // The power of two is applied in two halves, since it may be out of range although the
        // product is not.
        let power = (cut.min(4000) as i32 + exponent).min(2000);
        let two_to = |power: i32| f64::from_bits(((1023 + power) as u64) << 52);
        let magnitude = leading as f64 * two_to(power / 2) * two_to(power - power / 2);
        if self.is_negative() { -magnitude } else { magnitude }
    }

    /// This number times 2^`bits`.
    #[inline]
    pub(super) fn shifted(&self, bits: u32) -> Int {
        match bits {
            0 => self.clone(),
            1..63 => self * &Int::from(1_i64 << bits),
            _ => Int::from_big(self.with_big(|big| big << bits)),
        }
    }

    /// The integer part of a finite real.
    pub fn truncating(real: f64) -> Option<Int> {
        if real.abs() < 9e18 {
            return Some(Int::from(real as i64));
        }
        BigInt::from_f64(real).map(Int::from_big)
    }

    /// How many bits the magnitude takes.
    #[inline]
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Repr::Small(small) => u64::from(64 - small.unsigned_abs().leading_zeros()),
            Repr::Wide(wide) => u64::from(256 - wide.get().unsigned_abs().leading_zeros()),
            Repr::Big(big) => big.bits(),
        }
    }

    /// Whether the number is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0))
    }

    /// Whether the number is below 0.
    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(small) => *small < 0,
            Repr::Wide(wide) => wide.is_negative(),
            Repr::Big(big) => big.is_negative(),
        }
    }

    /// The quotient rounded toward zero and the remainder with the dividend's sign, or `None`
    /// for a zero divisor.
    #[inline(always)]
    pub fn div_rem(&self, divisor: &Int) -> Option<(Int, Int)> {
        match (&self.0, &divisor.0) {
            (_, Repr::Small(0)) => None,
            (_, Repr::Small(-1)) => Some((-self, Int::ZERO)),
            (Repr::Small(a), Repr::Small(b)) => Some((Int::from(a / b), Int::from(a % b))),
            (Repr::Wide(a), Repr::Small(b)) => {
                let (quotient, remainder) = a.div_rem_small(*b);
                Some((Int::from_wide(quotient), Int::from(remainder)))
            }
            _ => Some(self.div_rem_large(divisor)),
        }
    }

    fn div_rem_large(&self, divisor: &Int) -> (Int, Int) {
        if let (Some(a), Some(b)) = (self.wide(), divisor.wide()) {
            let (quotient, remainder) = a.div_rem(b);
            return (Int::from_wide(quotient), Int::from_wide(remainder));
        }
        let (quotient, remainder) = self.with_big(|a| divisor.with_big(|b| a.div_rem(b)));
        (Int::from_big(quotient), Int::from_big(remainder))
    }

    /// The bytes that the number holds outside itself.
    #[inline]
    pub(super) fn heap_bytes(&self) -> usize {
        match &self.0 {
            Repr::Big(big) => 64 + (big.bits() / 8) as usize,
            _ => 0,
        }
    }

    /// A copy with a buffer of its own that has no spare capacity.
    pub(crate) fn trimmed(&self) -> Int {
        match &self.0 {
            Repr::Big(big) => Int(Repr::Big(Arc::new(BigInt::clone(big)))),
            _ => self.clone(),
        }
    }

    #[inline]
    fn wide(&self) -> Option<I256> {
        match &self.0 {
            Repr::Small(small) => Some(I256::from(*small)),
            Repr::Wide(wide) => Some(wide.get()),
            Repr::Big(_) => None,
        }
    }

    #[inline]
    fn from_wide(wide: I256) -> Int {
        let low = wide.as_i64();
        Int(if I256::from(low) == wide { Repr::Small(low) } else { Repr::Wide(Wide::new(wide)) })
    }

    fn from_big(big: BigInt) -> Int {
        if big.bits() <= 256 {
            let bytes = big.to_signed_bytes_le();
            if bytes.len() <= 32 {
                let mut padded = [if big.is_negative() { 0xff } else { 0 }; 32];
                padded[..bytes.len()].copy_from_slice(&bytes);
                return Int::from_wide(I256::from_le_bytes(padded));
            }
        }
        Int(Repr::Big(Arc::new(big)))
    }

    fn with_big<T>(&self, action: impl FnOnce(&BigInt) -> T) -> T {
        match &self.0 {
            Repr::Small(small) => action(&BigInt::from(*small)),
            Repr::Wide(wide) => action(&BigInt::from_signed_bytes_le(&wide.get().to_le_bytes())),
            Repr::Big(big) => action(big),
        }
    }
}

/// Implements an operator by the narrowest of three arithmetics that does not overflow.
macro_rules! operator {
    ($name:ident, $method:ident, $small:path, $wide:path) => {
        impl $name for &Int {
            type Output = Int;

            #[inline]
            fn $method(self, other: &Int) -> Int {
                fn large(a: &Int, b: &Int) -> Int {
                    match a.wide().zip(b.wide()).and_then(|(a, b)| $wide(a, b)) {
                        Some(wide) => Int::from_wide(wide),
                        None => Int::from_big(a.with_big(|a| b.with_big(|b| a.$method(b)))),
                    }
                }
                match self.to_i64().zip(other.to_i64()).and_then(|(a, b)| $small(a, b)) {
                    Some(small) => Int::from(small),
                    None => large(self, other),
                }
            }
        }
    };
}

operator!(Add, add, i64::checked_add, I256::checked_add);
operator!(Sub, sub, i64::checked_sub, I256::checked_sub);
operator!(Mul, mul, i64::checked_mul, super::wide::checked_mul);

impl Neg for &Int {
    type Output = Int;

    fn neg(self) -> Int {
        &Int::ZERO - self
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        // Of two numbers in different forms, the one in the larger form is further from zero.
        let further =
            |int: &Int| if int.is_negative() { Ordering::Less } else { Ordering::Greater };
        match (&self.0, &other.0) {
            (Repr::Small(a), Repr::Small(b)) => a.cmp(b),
            (Repr::Wide(a), Repr::Wide(b)) => a.get().cmp(&b.get()),
            (Repr::Big(a), Repr::Big(b)) if Arc::ptr_eq(a, b) => Ordering::Equal,
            (Repr::Big(a), Repr::Big(b)) => a.cmp(b),
            (Repr::Big(_), _) | (_, Repr::Small(_)) => further(self),
            _ => further(other).reverse(),
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<i64> for Int {
    #[inline]
    fn from(small: i64) -> Int {
        Int(Repr::Small(small))
    }
}

impl From<i32> for Int {
    fn from(small: i32) -> Int {
        Int::from(i64::from(small))
    }
}

impl From<u64> for Int {
    #[inline]
    fn from(unsigned: u64) -> Int {
        Int::from_wide(I256::from(unsigned))
    }
}

/// The text was not an optional `-` followed by decimal digits.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a whole number")]
#[non_exhaustive]
pub struct ParseIntError;

impl FromStr for Int {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Int, ParseIntError> {
        let digits = text.strip_prefix('-').unwrap_or(text);
        if !is_digits(digits) {
            return Err(ParseIntError);
        }
        if let Ok(small) = text.parse::<i64>() {
            return Ok(Int::from(small));
        }
        let magnitude = Int::from_big(parse_digits(digits));
        Ok(if digits.len() < text.len() { -&magnitude } else { magnitude })
    }
}

/// Reads long numbers by halves, since reading digit by digit is quadratic.
fn parse_digits(digits: &str) -> BigInt {
    if digits.len() <= 2000 {
        return digits.parse().expect("the caller checked the digits");
    }
    let (high, low) = digits.split_at(digits.len() / 2);
    parse_digits(high) * num_traits::pow(BigInt::from(10), low.len()) + parse_digits(low)
}

impl fmt::Display for Int {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Small(small) => small.fmt(formatter),
            Repr::Wide(wide) => wide.get().fmt(formatter),
            Repr::Big(big) => big.fmt(formatter),
        }
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// The number of bits and the lowest word. This is a constant-time fingerprint that tells most
/// numbers apart.
#[inline]
pub fn sketch(int: &Int) -> (u64, u64) {
    let low = match &int.0 {
        Repr::Small(small) => *small as u64,
        Repr::Wide(wide) => wide.get().as_u64(),
        Repr::Big(big) => big.iter_u64_digits().next().unwrap_or(0),
    };
    (int.bits(), low)
}

/// The number's memory on the heap, divided by the number of other clones that share it. A sum
/// over those clones then counts that memory about once.
#[inline]
pub fn share_of_heap_bytes(int: &Int) -> usize {
    let Repr::Big(big) = &int.0 else { return 0 };
    int.heap_bytes() / (Arc::strong_count(big) - 1).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Numbers on both sides of every change of form.
    fn samples() -> Vec<BigInt> {
        let mut all = vec![BigInt::from(173), "7".repeat(4500).parse().unwrap()];
        for bits in [0, 1, 31, 62, 63, 64, 127, 128, 129, 191, 192, 254, 255, 256, 257, 600] {
            all.extend((-1..=1).map(|offset| (BigInt::from(1) << bits) + offset));
        }
        all.iter().flat_map(|big| [big.clone(), -big]).collect()
    }

    #[test]
    fn arithmetic_agrees_with_plain_big_integers() {
        let int = |big: &BigInt| big.to_string().parse::<Int>().unwrap();
        let samples: Vec<_> = samples().into_iter().map(|big| (int(&big), big)).collect();
        for (x, a) in &samples {
            assert_eq!((x.to_string(), x.bits()), (a.to_string(), a.bits()));
            assert_eq!((x.to_u64(), x.to_i64()), (a.to_u64(), a.to_i64()));
            for (y, b) in &samples {
                assert_eq!(x + y, Int::from_big(a + b), "{a} + {b}");
                assert_eq!(x - y, Int::from_big(a - b), "{a} - {b}");
                assert_eq!(x * y, Int::from_big(a * b), "{a} * {b}");
                assert_eq!(x.cmp(y), a.cmp(b), "{a} against {b}");
                let expected = (!y.is_zero()).then(|| (Int::from_big(a / b), Int::from_big(a % b)));
                assert_eq!(x.div_rem(y), expected, "{a} / {b}");
            }
        }
    }

    #[test]
    fn the_nearest_real_is_the_one_that_the_digits_parse_to() {
        let near_a_tie = "340282366920938501242306470388929921026".parse::<BigInt>().unwrap();
        assert_eq!(Int::from_big(near_a_tie).to_f64(), 3.4028236692093854e38);
        let ties = (1..977_u32).map(|bits| -> BigInt { BigInt::from((1_i64 << 53) + 1) << bits });
        for big in
            ties.flat_map(|tie| -> [BigInt; 3] { [&tie - 1, &tie + 1, -tie] }).chain(samples())
        {
            let expected: f64 = big.to_string().parse().unwrap();
            assert_eq!(Int::from_big(big).to_f64(), expected);
        }
    }

    #[test]
    fn only_plain_digits_parse() {
        assert_eq!("-007".parse(), Ok(Int::from(-7)));
        for text in ["", "-", "+1", "1_000", "1.0", " 1"] {
            assert_eq!(text.parse::<Int>(), Err(ParseIntError), "{text:?}");
        }
    }
}
