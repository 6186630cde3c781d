//! Deals a pile into smaller ones, the *bins*: by a number that the caller gives each row, or by
//! ranges of a key.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::cell::Heap;

use super::pile::Pile;
use super::scratch::Scratch;
use crate::TraceError;
use crate::block::Block;

/// A pile is dealt into at most this many bins at once. With more, each would get only a few rows
/// of each chunk.
const MOST_BINS: usize = 256;

/// The route of a row that is to be dropped.
pub const NO_BIN: u16 = u16::MAX;

/// So many rows are sampled for each range.
const SAMPLES: usize = 32;

impl Pile {
    /// How many bins to deal into, for piles of this size.
    pub fn bins(&self, size: usize) -> usize {
        self.bytes().div_ceil(size).clamp(3, MOST_BINS)
    }

    /// Deals the rows into so many bins, and keeps their order. `route` appends a bin's number for
    /// each row of a block. A row is dropped if there is no such bin.
    pub fn deal(
        self,
        bins: usize,
        route: impl Fn(&Block, &Heap, &mut Vec<u16>) + Sync,
        scratch: &Scratch,
    ) -> Result<Vec<Pile>, TraceError> {
        let deal_chunk = |blocks: &[Cow<Block>], heap: &Arc<Heap>| {
            let (mut dealt, mut routes) = (vec![Vec::new(); bins], Vec::new());
            for alike in by_shape(blocks) {
                routes.clear();
                alike.iter().for_each(|block| route(block, heap, &mut routes));
                let shares = dealt.iter_mut().zip(Block::deal(&alike, &routes, bins));
                shares.for_each(|(bin, share)| bin.extend(share));
            }
            Ok(Pile::of_each(dealt, heap, scratch)?)
        };
        let mut piles = vec![Pile::default(); bins];
        self.scan(scratch, deal_chunk, |shares| {
            piles.iter_mut().zip(shares).for_each(|(pile, share)| pile.append(share));
            Ok(())
        })?;
        Ok(piles)
    }

    /// Cuts the rows into ranges of a key, in its order. Each has at most twice this size, unless
    /// all its rows have one key. Within a range the rows keep their order.
    pub fn into_ranges<K: Ord + Clone + Send + Sync>(
        self,
        key: &(impl Fn(&Block, usize, &Heap) -> K + Sync),
        size: usize,
        scratch: &Scratch,
    ) -> Result<Vec<Pile>, TraceError> {
        if self.bytes() <= 2 * size {
            return Ok(Vec::from_iter(Some(self).filter(|pile| !pile.is_empty())));
        }
        let cuts = self.cuts(key, self.bins(size), scratch)?;
        let route = |block: &Block, heap: &Heap, routes: &mut Vec<u16>| {
            let mut bin = 0;
            routes.extend((0..block.rows().len()).map(|row| {
                let key = key(block, row, heap);
                let is_past =
                    |cut: &Cut<K>| if cut.is_after { key > cut.key } else { key >= cut.key };
                // Rows mostly come in order, so the bin of the last one is tried first.
                if bin > 0 && !is_past(&cuts[bin - 1]) || cuts.get(bin).is_some_and(is_past) {
                    bin = cuts.partition_point(is_past);
                }
                bin as u16
            }));
        };
        let mut ranges = Vec::new();
        for (bin, pile) in self.deal(cuts.len() + 1, route, scratch)?.into_iter().enumerate() {
            match bin > 0 && cuts.get(bin).is_some_and(|next| next.key == cuts[bin - 1].key) {
                true => ranges.push(pile),
                false => ranges.extend(pile.into_ranges(key, size, scratch)?),
            }
        }
        Ok(ranges)
    }

    /// Chooses the borders of the ranges as the quantiles of a sample. A key that is frequent
    /// enough to fill a range gets a cut on both sides, and so a range of its own.
    fn cuts<K: Ord + Clone + Send>(
        &self,
        key: &(impl Fn(&Block, usize, &Heap) -> K + Sync),
        bins: usize,
        scratch: &Scratch,
    ) -> Result<Vec<Cut<K>>, TraceError> {
        let mut sample = Vec::new();
        let share = (bins * SAMPLES).div_ceil(self.bytes().div_ceil(scratch.chunk()));
        let sample_chunk = |blocks: &[Cow<Block>], heap: &Arc<Heap>| {
            let stride =
                blocks.iter().map(|it| it.rows().len()).sum::<usize>().div_ceil(share).max(1);
            let rows = blocks.iter().scan(stride / 2, |skipped, block| {
                let (first, count) = (*skipped, block.rows().len());
                *skipped = (first + stride - count % stride) % stride;
                Some((first..count).step_by(stride).map(move |row| key(block, row, heap)))
            });
            Ok(Vec::from_iter(rows.flatten()))
        };
        self.clone().scan(scratch, sample_chunk, |keys| {
            sample.extend(keys);
            Ok(())
        })?;
        sample.sort_unstable();
        let chosen = Vec::from_iter((1..bins).map(|bin| &sample[bin * sample.len() / bins]));
        let cuts = chosen.chunk_by(|a, b| a == b).flat_map(|same| {
            [false, true]
                .into_iter()
                .take(same.len())
                .map(|is_after| Cut { key: same[0].clone(), is_after })
        });
        Ok(cuts.collect())
    }
}

/// The border between two ranges: just before a key, or just after it.
struct Cut<K> {
    key: K,
    is_after: bool,
}

/// Groups the blocks that can be joined, in the order in which the groups first occur.
fn by_shape<'a>(blocks: &'a [Cow<Block>]) -> Vec<Vec<&'a Block>> {
    let (mut groups, mut numbers) = (Vec::new(), HashMap::default());
    for block in blocks {
        let number = *numbers.entry(block.shape()).or_insert(groups.len());
        groups.resize(numbers.len(), Vec::new());
        groups[number].push(&**block);
    }
    groups
}
