//! A small cache, which saves converting the same value again and again.

const SLOT_BITS: u32 = 10;

/// A direct-mapped cache from 128-bit codes to values. Each code hashes to one slot, and evicts
/// whatever was there.
#[derive(Debug)]
pub struct Memo<T>(Box<[Option<(u128, T)>; 1 << SLOT_BITS]>);

impl<T: Copy> Default for Memo<T> {
    fn default() -> Memo<T> {
        Memo(Box::new([None; 1 << SLOT_BITS]))
    }
}

impl<T: Copy> Memo<T> {
    /// The cached value for this code, or else the result of `make`, which is then cached.
    #[inline(always)]
    pub fn get<E>(&mut self, code: u128, make: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
        let hash = ((code >> 64) as u64).wrapping_mul(SPREAD) ^ code as u64;
        match &mut self.0[(hash.wrapping_mul(SPREAD) >> (u64::BITS - SLOT_BITS)) as usize] {
            Some((known, made)) if *known == code => Ok(*made),
            slot => Ok(slot.insert((code, make()?)).1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_that_share_a_slot_keep_their_own_values() {
        let (mut memo, mut made) = (Memo::default(), 0);
        for code in (0..5000_u128).flat_map(|code| [code, code, code << 64 | 1 << 127]) {
            let make = || {
                made += 1;
                Ok::<_, ()>(!code)
            };
            assert_eq!(memo.get(code, make), Ok(!code));
        }
        assert_eq!(made, 10_000);
    }
}
