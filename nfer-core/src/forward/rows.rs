//! Intervals of one name as flat rows of words: start, end, then a cell for each key.

use std::cmp::Ordering;

use nfer_base::budget::address_space;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Map, Period, Symbol};
use nfer_trace::rows::Block;

use super::block::Draft;
use super::times::Times;

/// How many words of a row come before its cells.
pub const CELLS: usize = 2;

/// Spare capacity of up to this many words is never given back.
const SMALL: usize = 256;
/// A list of this many words that has to grow asks for room for `STRIDE` more.
const LARGE: usize = 1 << 19;
const STRIDE: usize = 1 << 25;

/// The period of a row, in its own [words](super::times::Times).
#[inline]
pub fn period(row: &[u64]) -> Period {
    Period { start: row[0], end: row[1] }
}

/// Rows whose cells belong to the same sorted keys.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    pub keys: Vec<Symbol>,
    pub words: Vec<u64>,
}

impl Rows {
    /// No rows yet.
    pub fn of_keys(keys: &[Symbol]) -> Rows {
        Rows { keys: keys.to_vec(), words: Vec::new() }
    }

    /// The number of words in a row.
    #[inline]
    pub fn width(&self) -> usize {
        CELLS + self.keys.len()
    }

    #[inline]
    pub fn len(&self) -> u32 {
        (self.words.len() / self.width()) as u32
    }

    #[inline]
    pub fn get(&self, row: u32) -> &[u64] {
        &self.words[row as usize * self.width()..][..self.width()]
    }

    pub fn iter(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words.chunks_exact(self.width())
    }

    /// The place of a key's cell in a row.
    pub fn column(&self, key: &str) -> Option<usize> {
        self.keys.binary_search_by(|other| (**other).cmp(key)).ok().map(|index| CELLS + index)
    }

    /// Makes room for more rows. Capacity that is never written takes no physical memory, but each
    /// reallocation does, so a large list grows in long strides.
    pub fn reserve(&mut self, rows: usize) {
        let (more, held) = (rows * self.width(), self.words.len());
        if held >= LARGE && held + more > self.words.capacity() && address_space().is_none() {
            _ = self.words.try_reserve(more.max(STRIDE));
        }
        self.words.reserve(more);
    }

    /// Appends rows that are laid out for other keys, dropping the cells that have no column here.
    pub fn extend_from<'a>(
        &mut self,
        keys: &[Symbol],
        rows: impl ExactSizeIterator<Item = &'a [u64]> + Clone,
    ) {
        let moves =
            keys.iter().zip(CELLS..).filter_map(|(key, from)| Some((from, self.column(key)?)));
        let moves: Vec<(usize, usize)> = [(0, 0), (1, 1)].into_iter().chain(moves).collect();
        let width = self.width();
        let mut draft = Draft::after(&mut self.words, width, rows.len());
        moves.into_iter().for_each(|(from, to)| draft.fill(to, rows.clone().map(|row| row[from])));
    }

    /// Keeps the rows that pass a test, in their order.
    pub fn retain(&mut self, mut is_kept: impl FnMut(&[u64]) -> bool) {
        let (width, mut kept) = (self.width(), 0);
        for first in (0..self.words.len()).step_by(width) {
            if is_kept(&self.words[first..first + width]) {
                self.words.copy_within(first..first + width, kept);
                kept += width;
            }
        }
        self.truncate(kept);
    }

    /// Drops all rows.
    pub fn clear(&mut self) {
        self.truncate(0);
    }

    /// Truncates to this many words, and shrinks the allocation if most of it is now unused. A
    /// monitor has a list for each rule, and each would otherwise stay as large as the largest
    /// batch.
    fn truncate(&mut self, words: usize) {
        self.words.truncate(words);
        if self.words.capacity() > 4 * words + SMALL {
            self.words.shrink_to(2 * words);
        }
    }

    /// Whether to go through the rows to drop old ones, given that the last such pass left `kept`.
    /// Waiting until they have doubled keeps the amortised cost constant.
    pub fn is_due_for_a_sweep(&self, kept: u32) -> bool {
        const ALWAYS_CHEAP: u32 = 256;
        self.len() <= ALWAYS_CHEAP || self.len() / 2 >= kept
    }

    pub fn iter_mut(&mut self) -> std::slice::ChunksExactMut<'_, u64> {
        let width = self.width();
        self.words.chunks_exact_mut(width)
    }

    /// Appends a block of events, as [`extend_from`](Self::extend_from) does.
    pub fn add_events(&mut self, block: &Block, Times(timeline): Times) {
        let before = self.len() as usize;
        self.extend_from(block.keys(), block.rows());
        let Some(timeline) = timeline else { return };
        for (number, row) in self.iter_mut().skip(before).enumerate() {
            let Period { start, end } = block.places(number);
            row[0] = timeline.number(start);
            row[1] = if end == start { row[0] } else { timeline.number(end) };
        }
    }

    /// Replaces the first two words of each row by the timestamps that they stand for.
    pub fn set_timestamps(&mut self, times: Times) {
        for row in self.iter_mut().take_while(|_| times.0.is_some()) {
            Period { start: row[0], end: row[1] } = times.places(row).times();
        }
    }

    pub fn map(&self, row: u32, heap: &Heap) -> Map {
        let entries = self.keys.iter().zip(&self.get(row)[CELLS..]);
        entries.filter_map(|(key, &word)| Some((key.clone(), heap.value(Cell(word))?))).collect()
    }
}

/// Orders the cells of two rows with the same keys as their maps are ordered.
#[inline]
pub fn compare_maps(a: &[u64], b: &[u64], heap: &Heap) -> Ordering {
    let Some(at) = a.iter().zip(b).position(|(a, b)| a != b) else { return Ordering::Equal };
    // A map that lacks this key goes on with a greater key, or else is a prefix of the other.
    let lacking = |cells: &[u64]| match cells[at..].iter().all(|&word| Cell(word) == Cell::ABSENT) {
        true => Ordering::Less,
        false => Ordering::Greater,
    };
    match (Cell(a[at]), Cell(b[at])) {
        (Cell::ABSENT, _) => lacking(a),
        (_, Cell::ABSENT) => lacking(b).reverse(),
        (a, b) => heap.compare(a, b),
    }
}
