//! Hash tables over tuples of words that are stored flat.
//!
//! A large table misses the cache on every lookup. These tables let a caller *warm* the slots of
//! many tuples in one tight loop, in which the misses overlap; general-purpose tables do not.

use std::hash::{BuildHasher, Hasher};
use std::hint::{black_box, select_unpredictable};

use foldhash::fast::FixedState;
use nfer_base::Limit;
use nfer_base::budget::Meter;
use smallvec::SmallVec;

use super::block::BLOCK;

/// A table of fewer slots stays in the cache by itself.
const COLD_SLOTS: usize = 1 << 15;

/// The hash of a tuple. It is never 0, which marks an empty slot.
#[derive(Clone, Copy, Debug)]
struct TupleHash(u32);

impl TupleHash {
    #[inline]
    fn of(tuple: &[u64]) -> TupleHash {
        let mut hasher = FixedState::default().build_hasher();
        tuple.iter().for_each(|&word| hasher.write_u64(word));
        // The table goes by the high bits, so every bit has to reach them.
        TupleHash((hasher.finish().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 | 1)
    }
}

/// Finds numbered tuples that live elsewhere, by linear probing.
#[derive(Debug, Default)]
pub struct Directory {
    /// Each slot has a tuple's hash and its number. Slots are nearly in order of hash, so growing
    /// the table writes memory sequentially.
    slots: Vec<(u32, u32)>,
    len: usize,
}

impl Directory {
    /// The directory of tuples that all differ.
    pub fn of_distinct(words: &[u64], width: usize) -> Directory {
        let mut directory = Directory::default();
        directory.reserve(words.len() / width);
        for block in words.chunks(BLOCK * width) {
            directory.warm(block.chunks_exact(width), words);
            for tuple in block.chunks_exact(width) {
                directory.find_or_enter(tuple, words, directory.len as u32);
            }
        }
        directory
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// Brings the slots for a block of tuples into the cache, and then the tuples that they point
    /// to.
    #[inline]
    pub fn warm<'a>(&self, tuples: impl Iterator<Item = &'a [u64]>, words: &[u64]) {
        if self.slots.len() < COLD_SLOTS || words.is_empty() {
            return;
        }
        let mut tuples = tuples.peekable();
        let width = tuples.peek().map_or(0, |tuple| tuple.len());
        let hashes: SmallVec<[u32; BLOCK]> = tuples.map(|tuple| TupleHash::of(tuple).0).collect();
        let slots = || hashes.iter().map(|&hash| (hash, self.slots[self.home(hash)]));
        black_box(slots().fold(0, |seen, (_, slot)| seen ^ slot.0));
        let numbers = slots().map(|(hash, slot)| select_unpredictable(slot.0 == hash, slot.1, 0));
        black_box(numbers.fold(0, |seen, number| seen ^ words[number as usize * width]));
    }

    /// The number of the tuple among `words`.
    #[inline]
    pub fn find(&self, tuple: &[u64], words: &[u64]) -> Option<u32> {
        (self.len > 0).then(|| self.seek(TupleHash::of(tuple), tuple, words).ok())?
    }

    /// The number of the tuple among `words`, or else the empty slot where it belongs.
    #[inline]
    fn seek(&self, hash: TupleHash, tuple: &[u64], words: &[u64]) -> Result<u32, usize> {
        let mut at = self.home(hash.0);
        loop {
            match self.slots[at] {
                (0, _) => return Err(at),
                (other, number) if other == hash.0 => {
                    // Word by word, which for a few words beats a call to `memcmp`.
                    let stored = &words[number as usize * tuple.len()..][..tuple.len()];
                    if stored.iter().zip(tuple).all(|(a, b)| a == b) {
                        return Ok(number);
                    }
                }
                _ => {}
            }
            at = if at + 1 == self.slots.len() { 0 } else { at + 1 };
        }
    }

    /// The number of the tuple among `words`. If it is missing it is entered as `number`, and the
    /// caller must then store it.
    #[inline]
    pub fn find_or_enter(&mut self, tuple: &[u64], words: &[u64], number: u32) -> Option<u32> {
        let hash = TupleHash::of(tuple);
        self.reserve(1);
        self.seek(hash, tuple, words)
            .map_err(|at| {
                self.slots[at] = (hash.0, number);
                self.len += 1;
            })
            .ok()
    }

    /// Keeps the table at most two thirds full after this many more entries.
    #[inline]
    pub fn reserve(&mut self, more: usize) {
        if let Some(size) = self.size_for(more) {
            self.grow(size);
        }
    }

    /// The number of slots that the table must grow to for so many more entries, if it must.
    #[inline]
    fn size_for(&self, more: usize) -> Option<usize> {
        let needed = (self.len + more) * 3 / 2 + 1;
        (needed > self.slots.len())
            .then(|| needed.max(2 * self.slots.len()).max(8).min(u32::MAX as usize + 1))
    }

    /// How much more memory the table takes after so many more entries.
    pub fn growth(&self, more: usize) -> usize {
        self.size_for(more).map_or(0, |size| size * size_of::<(u32, u32)>() - self.bytes())
    }

    #[cold]
    fn grow(&mut self, size: usize) {
        if size == self.slots.len() {
            return;
        }
        let old = std::mem::replace(&mut self.slots, vec![(0, 0); size]);
        for slot in old.into_iter().filter(|slot| slot.0 != 0) {
            let mut at = self.home(slot.0);
            while self.slots[at].0 != 0 {
                at = if at + 1 == size { 0 } else { at + 1 };
            }
            self.slots[at] = slot;
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.slots)
    }
}

/// Numbers distinct tuples of one width from 0, in order of first appearance.
#[derive(Debug, Default)]
pub struct Numbering {
    words: Vec<u64>,
    directory: Directory,
}

impl Numbering {
    /// Numbers `count` tuples of at least one word that lie one after another, and gives the
    /// number of each.
    pub fn of_all(
        tuples: &[u64],
        count: usize,
        meter: &Meter,
    ) -> Result<(Numbering, Vec<u32>), Limit> {
        let mut numbering = Numbering::default();
        if tuples.is_empty() {
            return Ok((numbering, Vec::new()));
        }
        let width = tuples.len() / count;
        let mut numbers = Vec::with_capacity(count);
        for block in tuples.chunks(BLOCK * width) {
            if numbers.len() % (256 * BLOCK) == 0 {
                meter.check_time()?;
            }
            // If the first tuples nearly all differ, so will the rest.
            if numbers.len() == 16 * BLOCK && numbering.len() > 14 * BLOCK {
                numbering.directory.reserve(count - numbers.len());
                numbering.words.reserve(tuples.len() - numbers.len() * width);
            }
            numbering.warm(block.chunks_exact(width));
            numbers.extend(block.chunks_exact(width).map(|tuple| numbering.number(tuple)));
        }
        Ok((numbering, numbers))
    }

    /// The tuple's number, which equals the earlier `len` if the tuple is new.
    #[inline]
    pub fn number(&mut self, tuple: &[u64]) -> u32 {
        let next = self.len() as u32;
        self.directory.find_or_enter(tuple, &self.words, next).unwrap_or_else(|| {
            self.words.extend(tuple.iter().copied());
            next
        })
    }

    /// Numbers the tuple and says whether it is new.
    pub fn insert(&mut self, tuple: &[u64]) -> bool {
        let before = self.len();
        self.number(tuple) as usize == before
    }

    /// Prepares to look up a block of tuples.
    #[inline]
    pub fn warm<'a>(&self, tuples: impl Iterator<Item = &'a [u64]>) {
        self.directory.warm(tuples, &self.words);
    }

    #[inline]
    pub fn find(&self, tuple: &[u64]) -> Option<u32> {
        self.directory.find(tuple, &self.words)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.directory.len
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.words) + self.directory.bytes()
    }
}
