//! The groups of a block of probes, looked up together so that their cache misses overlap.

use nfer_base::budget::Limit;

use super::{Index, KeyList};
use crate::forward::block::{BLOCK, Draft, Pairs, keep, set_bits};
use crate::forward::code::Context;
use crate::forward::plan::{Access, Condition};

/// Looks up probes in the segments of one index.
pub struct Lookup<'a> {
    segments: &'a [Index],
    keys: Vec<u64>,
    /// The mask of the block's probes that pass their filters and have a key.
    pub can_match: u64,
    /// The mask of those whose key some indexed row has too.
    pub have_partners: u64,
    /// For each segment, the group of each probe that can match.
    groups: Vec<[Option<u32>; BLOCK]>,
}

impl<'a> Lookup<'a> {
    pub fn new(segments: &'a [Index]) -> Lookup<'a> {
        let groups = vec![[None; BLOCK]; segments.len()];
        Lookup { segments, keys: Vec::new(), can_match: 0, have_partners: 0, groups }
    }

    /// Looks up the block of probes that have these row numbers.
    pub fn prepare(
        &mut self,
        probes: &[u32],
        access: &Access,
        condition: &Condition,
        context: &Context,
    ) -> Result<(), Limit> {
        let (rows, width) =
            (Pairs::of_one(access.probe, probes, context), access.key_width(condition));
        self.keys.clear();
        let keys = &mut Draft::after(&mut self.keys, width, probes.len());
        self.can_match = access.keys(condition, access.probe, rows, keys, context)?;
        keep(&mut self.keys, width, probes.len(), self.can_match);
        let keys = KeyList { words: &self.keys, count: self.can_match.count_ones() as usize };
        let mut have_partners = 0;
        for (index, groups) in self.segments.iter().zip(&mut self.groups) {
            let mut offsets = set_bits(self.can_match);
            index.groups().find_all(
                keys,
                #[inline(always)]
                |group| {
                    let at = offsets.next().expect("each key is a probe's");
                    groups[at] = group;
                    have_partners |=
                        u64::from(group.is_some_and(|group| index.has_members(group))) << at;
                },
            );
        }
        self.have_partners = have_partners;
        Ok(())
    }

    /// The groups that hold the partners of the block's probe at this offset.
    #[inline]
    pub fn groups(&self, offset: usize) -> impl Iterator<Item = (&'a Index, u32)> {
        let segments = if self.have_partners >> offset & 1 == 1 { self.segments } else { &[] };
        segments
            .iter()
            .zip(&self.groups)
            .filter_map(move |(index, groups)| Some((index, groups[offset]?)))
    }
}
