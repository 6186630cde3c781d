//! Looks up a name and its keys by their *spelling*, the bytes that the file has for them. Short
//! spellings are packed into words, so most lookups compare just two integers.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

const HEAD: usize = size_of::<u128>() - 1;

/// Some bytes. `head` packs the first fifteen of them and their count, and `tail` has any others.
#[derive(Clone, Copy, Default)]
pub(super) struct Spelling<'t> {
    head: u128,
    tail: &'t [u8],
}

impl<'t> Spelling<'t> {
    pub(super) fn of(bytes: &'t [u8]) -> Spelling<'t> {
        let (front, tail) = bytes.split_at(bytes.len().min(HEAD));
        let head = front.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte));
        Spelling { head: head << 8 | front.len() as u128, tail }
    }

    /// A key made of two numbers, for the events of a pattern. Its count is 0xff, so it differs
    /// from every real spelling.
    #[inline]
    pub(super) fn numbered(first: usize, second: Option<usize>) -> Spelling<'t> {
        let second = second.map_or(0, |second| second as u128 + 1);
        Spelling { head: (first as u128) << 72 | second << 8 | 0xff, tail: &[] }
    }

    /// The spelling of the first `length` bytes. Loading sixteen at once and masking them saves a
    /// loop.
    #[inline(always)]
    pub(super) fn of_first(length: usize, bytes: &'t [u8]) -> Spelling<'t> {
        match bytes.first_chunk() {
            Some(&word) if length <= HEAD => {
                let head = u128::from_le_bytes(word) & ((1 << (8 * length)) - 1);
                Spelling { head: head << 8 | length as u128, tail: &[] }
            }
            _ => Spelling::of(&bytes[..length]),
        }
    }
}

struct Entry<T> {
    hash: u64,
    heads: [u128; 2],
    tails: [Box<[u8]>; 2],
    value: T,
}

/// A map from the spellings of a name and of its keys.
pub(super) struct Spellings<T> {
    table: HashTable<Entry<T>>,
    hasher: RandomState,
}

impl<T: Copy> Spellings<T> {
    pub(super) fn new() -> Spellings<T> {
        Spellings { table: HashTable::new(), hasher: RandomState::default() }
    }

    #[inline(always)]
    pub(super) fn get(&self, [name, keys]: [Spelling; 2]) -> Option<T> {
        let same_tail = |a: &[u8], b: &[u8]| (a.is_empty() && b.is_empty()) || a == b;
        let same = |entry: &Entry<T>| {
            (entry.heads[0] == name.head && entry.heads[1] == keys.head)
                && same_tail(&entry.tails[0], name.tail)
                && same_tail(&entry.tails[1], keys.tail)
        };
        self.table.find(self.hash([name, keys]), same).map(|entry| entry.value)
    }

    /// Adds spellings that the map does not have.
    pub(super) fn insert(&mut self, spellings: [Spelling; 2], value: T) {
        let hash = self.hash(spellings);
        let (heads, tails) = (spellings.map(|it| it.head), spellings.map(|it| it.tail.into()));
        self.table.insert_unique(hash, Entry { hash, heads, tails, value }, |entry| entry.hash);
    }

    #[inline(always)]
    fn hash(&self, [name, keys]: [Spelling; 2]) -> u64 {
        let heads = self.hasher.hash_one(name.head ^ keys.head.rotate_left(61));
        match name.tail.is_empty() && keys.tail.is_empty() {
            true => heads,
            false => self.hasher.hash_one((heads, name.tail, keys.tail)),
        }
    }
}
