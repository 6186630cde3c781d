//! Regroups the rows of blocks and turns them into bytes, as [`crate::stow`] needs.

use nfer_base::interval::Symbol;

use super::Block;
use crate::stow::packing::{put, put_slice, take, take_slice};

/// Blocks are joined only if they start in the same stretch of this many lines, so that a row's
/// offset from `line_base` fits in 32 bits.
const STRETCH: usize = 1 << 30;

impl Block {
    /// What two blocks must agree in to be joined: the name, the keys, the file, the stretch of
    /// lines, and whether they have lines and ranks.
    pub(crate) fn shape(&self) -> (&Symbol, &[Symbol], [usize; 2], [bool; 2]) {
        let has = [!self.lines.is_empty(), !self.ranks.is_empty()];
        (&self.name, &self.keys, [self.file, self.line_base / STRETCH], has)
    }

    /// An empty block that can take the rows of all blocks of this one's shape.
    fn joint(&self) -> Block {
        let (file, line_base) = (self.file, self.line_base / STRETCH * STRETCH);
        let empty = Block::new(self.name.clone(), self.keys.clone());
        Block { file, line_base, line_key: self.line_key, ..empty }
    }

    /// A block of the rows that have these numbers.
    pub fn picked(&self, rows: impl IntoIterator<Item = usize>) -> Block {
        let (mut picked, width) = (self.joint(), 2 + self.keys.len());
        let shift = (self.line_base - picked.line_base) as u32;
        for row in rows {
            picked.words.extend_from_slice(&self.words[row * width..][..width]);
            picked.lines.extend(self.lines.get(row).map(|line| line + shift));
            picked.ranks.extend(self.ranks.get(row));
        }
        picked
    }

    /// Distributes the rows of blocks of one shape into `bins` new blocks. `routes` has the bin of
    /// each row, and a row whose bin is out of range is dropped. An empty bin gives `None`.
    pub(crate) fn deal(blocks: &[&Block], routes: &[u16], bins: usize) -> Vec<Option<Block>> {
        let mut counts = vec![0; bins + 1];
        routes.iter().for_each(|&bin| counts[usize::from(bin).min(bins)] += 1);
        let (joint, counts) = (blocks[0].joint(), &counts[..bins]);
        let width = 2 + joint.keys.len();
        let mut words =
            Vec::from_iter(counts.iter().map(|count| Vec::with_capacity(count * width)));
        let mut dealt =
            Vec::from_iter(counts.iter().map(|&count| (count > 0).then(|| joint.clone())));
        let mut rest = routes;
        for block in blocks {
            let routes = rest.split_off(..block.rows().len()).expect("each row has a route");
            // With a constant width, copying a row needs no call to `memcpy`.
            match width {
                2 => scatter(block.words.as_chunks::<2>().0, routes, &mut words),
                3 => scatter(block.words.as_chunks::<3>().0, routes, &mut words),
                4 => scatter(block.words.as_chunks::<4>().0, routes, &mut words),
                _ => scatter(block.rows(), routes, &mut words),
            }
        }
        let lines = blocks.iter().flat_map(|block| {
            let shift = (block.line_base - joint.line_base) as u32;
            block.lines.iter().map(move |line| line + shift)
        });
        let lines = distribute(lines, routes, counts);
        let ranks =
            distribute(blocks.iter().flat_map(|it| it.ranks.iter().copied()), routes, counts);
        for (((block, words), lines), ranks) in dealt.iter_mut().zip(words).zip(lines).zip(ranks) {
            if let Some(block) = block {
                (block.words, block.lines, block.ranks) = (words, lines, ranks);
            }
        }
        dealt
    }

    /// Appends the block as bytes, without its excerpts.
    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        let keys = Vec::from_iter(self.keys.iter().map(|key| &**key));
        put(out, &(&*self.name, keys, self.file, self.line_base, self.line_key));
        put_slice(out, &self.words);
        put_slice(out, &self.lines);
        put_slice(out, &self.ranks);
    }

    /// Reads a block that [`put`](Self::put) wrote, and moves `bytes` past it.
    pub(crate) fn take_from(bytes: &mut &[u8]) -> Block {
        let (name, keys, file, line_base, line_key): (&str, Vec<&str>, _, _, _) = take(bytes);
        let (name, keys) = (name.into(), keys.into_iter().map(Symbol::from).collect());
        let (words, lines, ranks) = (take_slice(bytes), take_slice(bytes), take_slice(bytes));
        Block { name, keys, words, lines, line_base, ranks, file, line_key, excerpts: None }
    }
}

/// Appends each row to the bin that `routes` gives it.
#[inline]
fn scatter<R: AsRef<[u64]>>(
    rows: impl IntoIterator<Item = R>,
    routes: &[u16],
    bins: &mut [Vec<u64>],
) {
    for (row, &bin) in rows.into_iter().zip(routes) {
        if let Some(words) = bins.get_mut(usize::from(bin)) {
            words.extend_from_slice(row.as_ref());
        }
    }
}

/// Like [`scatter`], for lines or ranks, of which there is one for each row or none at all.
/// `counts` has the size of each bin.
fn distribute<T>(items: impl Iterator<Item = T>, routes: &[u16], counts: &[usize]) -> Vec<Vec<T>> {
    let mut items = items.peekable();
    let room = usize::from(items.peek().is_some());
    let mut bins = Vec::from_iter(counts.iter().map(|count| Vec::with_capacity(room * count)));
    items.enumerate().for_each(|(row, item)| {
        if let Some(bin) = bins.get_mut(usize::from(routes[row])) {
            bin.push(item);
        }
    });
    bins
}
