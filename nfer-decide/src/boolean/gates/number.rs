//! Integers as bits.

use nfer_base::value::Int;

/// `base` to the power `exponent`.
pub fn power(base: &Int, exponent: u64) -> Int {
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(Int::ONE, |result, place| {
        let square = &result * &result;
        if exponent >> place & 1 == 1 { &square * base } else { square }
    })
}

/// 2 to the power `exponent`.
pub fn two_to(exponent: usize) -> Int {
    power(&Int::from(2), exponent as u64)
}

/// The exponent of a power of two.
pub fn logarithm(int: &Int) -> Option<usize> {
    let exponent = (int.bits() as usize).checked_sub(1)?;
    (two_to(exponent) == *int).then_some(exponent)
}

/// The bits that two's complement needs for the number, apart from the sign.
pub fn magnitude_bits(int: &Int) -> usize {
    (if int.is_negative() { (int + &Int::ONE).bits() } else { int.bits() }) as usize
}

/// The lowest `width` bits of the number in two's complement, the least significant first.
pub fn to_bits(int: &Int, width: usize) -> Vec<bool> {
    let mut rest = if int.is_negative() { -&(int + &Int::ONE) } else { int.clone() };
    let mut bits = Vec::with_capacity(width + 32);
    while bits.len() < width && !rest.is_zero() {
        let (quotient, digit) = rest.div_rem(&Int::from(1_u64 << 32)).expect("2^32 is not zero");
        let digit = digit.to_u64().expect("a remainder is below its divisor");
        bits.extend((0..32).map(|place| (digit >> place & 1 == 1) != int.is_negative()));
        rest = quotient;
    }
    bits.resize(width, int.is_negative());
    bits
}

/// The natural number with these bits, the least significant first.
pub fn from_bits(bits: &[bool]) -> Int {
    bits.chunks(32).rev().fold(Int::ZERO, |high, chunk| {
        let digit = chunk.iter().rev().fold(0_u64, |digit, &bit| 2 * digit + u64::from(bit));
        &(&high * &Int::from(1_u64 << 32)) + &Int::from(digit)
    })
}
