//! Writes integers in decimal, which is most of the work of printing a pool.

/// Appends an integer.
#[inline(always)]
pub(super) fn write_integer<I: itoa::Integer + TryInto<u64>>(out: &mut Vec<u8>, int: I) {
    let Some((text, length)) = int.try_into().ok().and_then(few_digits) else {
        return out.extend_from_slice(itoa::Buffer::new().format(int).as_bytes());
    };
    // Copying all eight bytes and truncating avoids a call to `memcpy`.
    out.extend_from_slice(&text);
    out.truncate(out.len() - (text.len() - length));
}

/// The ASCII digits of a number below 10^8, and how many they are. All are worked out at once in
/// the lanes of one word (SWAR).
#[inline(always)]
pub(super) fn few_digits(number: u64) -> Option<([u8; 8], usize)> {
    (number < 100_000_000).then_some(())?;
    // Eight digits are split into fours, pairs and single digits. A multiplication and a shift
    // divide every lane by 100 or by 10.
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = hundreds | ((fours - hundreds * 100) << 16);
    let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    let digits = tens | ((pairs - tens * 10) << 8);

    let zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
    let text = (digits | u64::from_le_bytes([b'0'; 8])) >> (8 * zeros);
    Some((text.to_le_bytes(), 8 - zeros))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_spelt_as_the_standard_library_spells_them() {
        let in_each_half = (0..10_000).flat_map(|part| [part, part * 10_001, part * 10_000 + 9999]);
        for int in in_each_half.chain([-1, 100_000_000, i64::MIN, i64::MAX]) {
            let mut out = b"x".to_vec();
            write_integer(&mut out, int);
            assert_eq!(String::from_utf8(out).unwrap(), format!("x{int}"));
        }
    }
}
