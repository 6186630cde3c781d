//! The groups of a block of probes, looked up together so that their cache misses overlap.

use super::{Index, KeyList};
use crate::forward::code::Context;
use crate::forward::plan::{Access, Condition};
use nfer_base::budget::Limit;

/// Looks up probes in the segments of one index.
pub struct Lookup<'a> {
    segments: &'a [Index],
    keys: Vec<u64>,
    /// For each probe of the block, the number of its key, if it can match at all.
    numbers: Vec<Option<u32>>,
    key_count: usize,
    /// For each segment in turn, the group of each key.
    groups: Vec<Option<u32>>,
}

impl<'a> Lookup<'a> {
    pub fn new(segments: &'a [Index]) -> Lookup<'a> {
        Lookup { segments, keys: Vec::new(), numbers: Vec::new(), key_count: 0, groups: Vec::new() }
    }

    /// Takes on the block of probes with these row numbers.
    #[inline]
    pub fn prepare(
        &mut self,
        probes: impl Iterator<Item = u32>,
        access: &Access,
        condition: &Condition,
        context: &Context,
    ) -> Result<(), Limit> {
        self.keys.clear();
        self.numbers.clear();
        self.groups.clear();
        self.key_count = 0;
        for number in probes {
            let row = context.operands[access.probe as usize].get(number);
            let can_match = access.key(condition, access.probe, row, &mut self.keys, context)?;
            self.numbers.push(can_match.then_some(self.key_count as u32));
            self.key_count += usize::from(can_match);
        }
        let keys = KeyList { words: &self.keys, count: self.key_count };
        self.segments.iter().for_each(|index| index.groups().find_all(keys, &mut self.groups));
        Ok(())
    }

    /// The groups that hold the partners of the block's probe at this offset, unless the probe
    /// fails a filter or has no key.
    #[inline]
    pub fn groups(&self, offset: usize) -> Option<impl Iterator<Item = (&'a Index, u32)>> {
        let number = self.numbers[offset]? as usize;
        Some(self.segments.iter().enumerate().filter_map(move |(segment, index)| {
            Some((index, self.groups[segment * self.key_count + number]?))
        }))
    }
}
