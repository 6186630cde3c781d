//! Sums that are rounded only when they are read, so that the order of the terms does not matter.

use super::{Int, Real, Value};

/// The exact sum of some numbers, from which a term can be taken away again.
#[derive(Clone, Debug)]
pub struct ExactSum {
    /// The sum is this times 2^−`fraction_bits`.
    scaled: Int,
    fraction_bits: u32,
    terms: u64,
    reals: u64,
}

impl Default for ExactSum {
    fn default() -> ExactSum {
        ExactSum { scaled: Int::ZERO, fraction_bits: 0, terms: 0, reals: 0 }
    }
}

impl ExactSum {
    /// Adds a value, if it is a number.
    #[inline]
    pub fn add(&mut self, value: &Value) {
        if let Some(term) = self.scale(value) {
            self.scaled = &self.scaled + &term;
            self.terms += 1;
            self.reals += u64::from(matches!(value, Value::Real(_)));
        }
    }

    /// Takes away a value that was added.
    #[inline]
    pub fn remove(&mut self, value: &Value) {
        if let Some(term) = self.scale(value) {
            self.scaled = &self.scaled - &term;
            self.terms -= 1;
            self.reals -= u64::from(matches!(value, Value::Real(_)));
            if self.reals == 0 && self.fraction_bits > 0 {
                let unit = Int::ONE.shifted(std::mem::take(&mut self.fraction_bits));
                self.scaled = self.scaled.div_rem(&unit).expect("a power of two is not zero").0;
            }
        }
    }

    /// The sum of both sums' terms.
    #[must_use]
    pub fn plus(&self, other: &ExactSum) -> ExactSum {
        let fraction_bits = self.fraction_bits.max(other.fraction_bits);
        let scaled = |sum: &ExactSum| sum.scaled.shifted(fraction_bits - sum.fraction_bits);
        let (terms, reals) = (self.terms + other.terms, self.reals + other.reals);
        ExactSum { scaled: &scaled(self) + &scaled(other), fraction_bits, terms, reals }
    }

    /// A number as a multiple of 2^−`fraction_bits`. If it has more bits after the point than that,
    /// the sum is rescaled first.
    #[inline]
    fn scale(&mut self, value: &Value) -> Option<Int> {
        let real = match value {
            Value::Int(int) => return Some(int.shifted(self.fraction_bits)),
            Value::Real(real) => real.get(),
            _ => return None,
        };
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(real);
        if mantissa == 0 {
            return Some(Int::ZERO);
        }
        let zeros = mantissa.trailing_zeros();
        let exponent = i32::from(exponent) + zeros as i32;
        if let Ok(finer @ 1..) = u32::try_from(-exponent - self.fraction_bits as i32) {
            self.scaled = self.scaled.shifted(finer);
            self.fraction_bits += finer;
        }
        let odd = Int::from((mantissa >> zeros) as i64 * i64::from(sign));
        Some(odd.shifted(self.fraction_bits.strict_add_signed(exponent)))
    }

    /// The sum: an integer if all terms are, else the nearest real, or `None` if that overflows.
    pub fn sum(&self) -> Option<Value> {
        match self.reals {
            0 => Some(Value::Int(self.scaled.clone())),
            _ => Real::new(self.rounded()).map(Value::Real),
        }
    }

    /// The sum, as a real, over the number of terms; `None` if there are none.
    pub fn mean(&self) -> Option<Value> {
        Real::new(self.rounded() / self.terms as f64).map(Value::Real)
    }

    fn rounded(&self) -> f64 {
        self.scaled.scaled_to_f64(-(self.fraction_bits as i32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn real(real: f64) -> Value {
        Value::Real(Real::new(real).unwrap())
    }

    fn sum_of(terms: &[Value]) -> ExactSum {
        let mut sum = ExactSum::default();
        terms.iter().for_each(|term| sum.add(term));
        sum
    }

    #[test]
    fn a_sum_is_rounded_once() {
        assert_eq!(sum_of(&vec![real(0.1); 10]).sum(), Some(real(1.0)));
        assert_eq!(sum_of(&[real(1e308), real(1e308), real(-1e308)]).sum(), Some(real(1e308)));
        assert_eq!(sum_of(&[real(1e300), real(5e-324), real(-1e300)]).sum(), Some(real(5e-324)));
        assert_eq!(sum_of(&[real(1e308), real(1e308)]).sum(), None);
        // One addition of reals is rounded once too.
        let reals = [0.0, 0.1, -0.3, 1.0, 2f64.powi(-53), 3e-320, 2.3e-308, 9e15, -1e22, 8e307];
        for (a, b) in reals.iter().flat_map(|&a| reals.map(|b| (a, b))) {
            assert_eq!(sum_of(&[real(a), real(b)]).sum(), Some(real(a + b)), "{a} + {b}");
        }
    }

    #[test]
    fn without_its_reals_a_sum_is_an_integer_again() {
        let mut sum = sum_of(&[i64::MAX.into(), real(0.1), "text".into(), (-2).into()]);
        sum.remove(&real(0.1));
        assert_eq!(sum.sum(), Some((i64::MAX - 2).into()));
        sum.remove(&i64::MAX.into());
        assert_eq!(sum.mean(), Some(real(-2.0)));
        assert_eq!((sum_of(&[]).sum(), sum_of(&[]).mean()), (Some(0.into()), None));
    }
}
