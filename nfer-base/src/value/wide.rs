//! 256-bit integers, with the two operations that searches spend their time on made quick.

use ethnum::{I256, U256};

/// An `I256` as four words, least significant first, which halves its alignment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Wide([u64; 4]);

impl Wide {
    #[inline]
    pub fn new(value: I256) -> Wide {
        let (high, low) = value.as_u256().into_words();
        Wide([low as u64, (low >> 64) as u64, high as u64, (high >> 64) as u64])
    }

    #[inline]
    pub fn get(self) -> I256 {
        let join = |high: u64, low: u64| u128::from(high) << 64 | u128::from(low);
        U256::from_words(join(self.0[3], self.0[2]), join(self.0[1], self.0[0])).as_i256()
    }

    #[inline]
    pub fn is_negative(self) -> bool {
        (self.0[3] as i64) < 0
    }

    /// Truncating division, word by word, by a divisor other than 0 and -1.
    pub fn div_rem_small(self, divisor: i64) -> (I256, i64) {
        let Wide(mut words) = Wide::new(self.get().unsigned_abs().as_i256());
        let magnitude = divisor.unsigned_abs();
        let mut carry = 0;
        for word in words.iter_mut().rev().skip_while(|word| **word == 0) {
            let dividend = u128::from(carry) << 64 | u128::from(*word);
            let quotient = (dividend / u128::from(magnitude)) as u64;
            carry = word.wrapping_sub(quotient.wrapping_mul(magnitude));
            *word = quotient;
        }
        let (quotient, remainder) = (Wide(words).get(), carry as i64);
        (
            if self.is_negative() == (divisor < 0) { quotient } else { quotient.wrapping_neg() },
            if self.is_negative() { -remainder } else { remainder },
        )
    }
}

/// The product, or `None` if it might overflow. Counting leading zeros refuses a few products that
/// would fit, but avoids the division that an exact test needs.
#[inline]
pub(super) fn checked_mul(a: I256, b: I256) -> Option<I256> {
    let spare_bits = a.unsigned_abs().leading_zeros() + b.unsigned_abs().leading_zeros();
    (spare_bits > 256).then(|| a.wrapping_mul(b))
}
