//! Hash tables over tuples of words that are stored flat.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// Finds numbered tuples that live elsewhere. Each entry keeps its hash, so that growing the
/// table never visits the tuples.
#[derive(Debug, Default)]
pub struct Directory(HashTable<(u32, u32)>);

#[inline]
fn hash(tuple: &[u64]) -> u32 {
    let mut hasher = FixedState::default().build_hasher();
    tuple.iter().for_each(|&word| hasher.write_u64(word));
    (hasher.finish() >> 16) as u32
}

/// The table reads both the lowest and the highest bits of a hash.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// Compares word by word, which for a few words beats a call to `memcmp`.
#[inline]
fn holds(words: &[u64], number: u32, tuple: &[u64]) -> bool {
    words[number as usize * tuple.len()..][..tuple.len()].iter().zip(tuple).all(|(a, b)| a == b)
}

impl Directory {
    /// The number of the tuple among `words`, if it has been entered.
    #[inline]
    pub fn find(&self, words: &[u64], tuple: &[u64]) -> Option<u32> {
        let hash = hash(tuple);
        let same = |entry: &(u32, u32)| entry.0 == hash && holds(words, entry.1, tuple);
        self.0.find(spread(hash), same).map(|entry| entry.1)
    }

    /// Like `find`, but enters a missing tuple as `number`; the caller must then store it.
    #[inline]
    pub fn find_or_enter(&mut self, words: &[u64], tuple: &[u64], number: u32) -> Option<u32> {
        let hash = hash(tuple);
        let same = |entry: &(u32, u32)| entry.0 == hash && holds(words, entry.1, tuple);
        match self.0.entry(spread(hash), same, |entry| spread(entry.0)) {
            Entry::Occupied(entry) => Some(entry.get().1),
            Entry::Vacant(entry) => {
                entry.insert((hash, number));
                None
            }
        }
    }

    pub fn reserve(&mut self, more: usize) {
        self.0.reserve(more, |entry| spread(entry.0));
    }

    pub fn bytes(&self) -> usize {
        self.0.allocation_size()
    }
}

/// Numbers distinct tuples of one width from 0, in order of first appearance.
#[derive(Debug, Default)]
pub struct Numbering {
    words: Vec<u64>,
    count: u32,
    directory: Directory,
}

impl Numbering {
    /// The tuple's number, which equals the earlier `len` if the tuple is new.
    #[inline]
    pub fn number(&mut self, tuple: &[u64]) -> u32 {
        if tuple.is_empty() {
            self.count = 1;
            return 0;
        }
        self.directory.find_or_enter(&self.words, tuple, self.count).unwrap_or_else(|| {
            self.words.extend(tuple.iter().copied());
            self.count += 1;
            self.count - 1
        })
    }

    /// Numbers the tuple and says whether it is new.
    pub fn insert(&mut self, tuple: &[u64]) -> bool {
        let before = self.count;
        self.number(tuple) == before
    }

    #[inline]
    pub fn find(&self, tuple: &[u64]) -> Option<u32> {
        if tuple.is_empty() {
            return (self.count > 0).then_some(0);
        }
        self.directory.find(&self.words, tuple)
    }

    pub fn len(&self) -> usize {
        self.count as usize
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.words) + self.directory.bytes()
    }
}
