//! The keys of a block of probes, worked out together so that their lookups can be warmed.

use std::ops::Range;

use smallvec::SmallVec;

use crate::budget::Limit;
use crate::forward::code::Context;
use crate::forward::index::{Index, Key};
use crate::forward::plan::{Access, Condition};
use crate::forward::tuples::{BLOCK, TupleHash};

#[derive(Default)]
pub struct Keys {
    words: Vec<u64>,
    hashes: SmallVec<[TupleHash; BLOCK]>,
    /// For each probe of the block, the place of its key among `hashes`, if it can match at all.
    places: SmallVec<[Option<u8>; BLOCK]>,
    width: usize,
}

impl Keys {
    /// Takes on the probes with these row numbers, at most [`BLOCK`] of them.
    #[inline]
    pub fn prepare(
        &mut self,
        probes: impl Iterator<Item = u32>,
        access: &Access,
        condition: &Condition,
        indexes: &[Index],
        context: &Context,
    ) -> Result<(), Limit> {
        self.words.clear();
        self.hashes.clear();
        self.places.clear();
        for number in probes {
            let (row, first) =
                (context.operands[access.probe as usize].get(number), self.words.len());
            let can_match = access.key(condition, access.probe, row, &mut self.words, context)?;
            self.places.push(can_match.then_some(self.hashes.len() as u8));
            if can_match {
                self.width = self.words.len() - first;
                self.hashes.push(TupleHash::of(&self.words[first..]));
            }
        }
        indexes.iter().for_each(|index| index.warm(&self.hashes, self.width));
        Ok(())
    }

    /// The key of the block's probe at this offset, unless the probe cannot match.
    #[inline]
    pub fn get(&self, offset: usize) -> Option<Key<'_>> {
        let place = usize::from(self.places[offset]?);
        Some(Key {
            hash: self.hashes[place],
            words: &self.words[place * self.width..][..self.width],
        })
    }
}

/// The first block of some probes.
pub fn first_block(probes: &Range<u32>) -> Range<u32> {
    probes.start..probes.start + probes.len().min(BLOCK) as u32
}
