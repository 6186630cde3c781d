//! A *block* is up to 64 rows or pairs that are processed together, one column at a time.
//!
//! What to do with a column is then decided once for the block, and not for each row. A bit mask in
//! one word says which rows of the block are still of interest.

use nfer_lang::program::Side;

use super::code::Context;
use super::rows::Rows;

/// The most rows in a block.
pub const BLOCK: usize = 64;

/// The mask of a block's first `count` rows.
#[inline]
pub fn first_bits(count: usize) -> u64 {
    !u64::MAX.unbounded_shl(count as u32)
}

/// The numbers of the bits that are set, from the lowest.
#[inline]
pub fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then_some(word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}

/// Of the last `count` rows of a list, keeps those whose bits are set.
#[inline]
pub fn keep<T: Copy>(items: &mut Vec<T>, width: usize, count: usize, kept: u64) {
    if kept == first_bits(count) {
        return;
    }
    let first = items.len() - count * width;
    for column in 0..width {
        for (to, from) in set_bits(kept).enumerate() {
            items[first + to * width + column] = items[first + from * width + column];
        }
    }
    items.truncate(first + kept.count_ones() as usize * width);
}

/// The pairs of a block: for each side, its operand and the numbers of its rows.
#[derive(Clone, Copy)]
pub struct Pairs<'a>([(&'a Rows, &'a [u32]); 2]);

impl<'a> Pairs<'a> {
    #[inline]
    pub fn new([left, right]: [&'a [u32]; 2], context: &Context<'a>) -> Pairs<'a> {
        Pairs([(context.operands[0], left), (context.operands[1], right)])
    }

    /// Rows of one operand, each paired with itself.
    #[inline]
    pub fn of_one(side: Side, numbers: &'a [u32], context: &Context<'a>) -> Pairs<'a> {
        Pairs([(context.operands[side as usize], numbers); 2])
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0[0].1.len()
    }

    #[inline]
    pub fn get(&self, at: usize) -> [&'a [u64]; 2] {
        let [(left, lefts), (right, rights)] = self.0;
        [left.get(lefts[at]), right.get(rights[at])]
    }

    /// One word from each row of a side.
    #[inline]
    pub fn column(&self, side: Side, column: usize) -> impl Iterator<Item = u64> + use<'a> {
        let (rows, numbers) = self.0[side as usize];
        let (words, width) = (&rows.words[..], rows.width());
        numbers.iter().map(move |&number| words[number as usize * width + column])
    }
}

/// The rows that are being made for a block.
pub struct Draft<'a> {
    words: &'a mut [u64],
    width: usize,
}

impl<'a> Draft<'a> {
    /// Appends `count` rows of absent cells to a list.
    #[inline]
    pub fn after(words: &'a mut Vec<u64>, width: usize, count: usize) -> Draft<'a> {
        let first = words.len();
        words.resize(first + count * width, 0);
        Draft { words: &mut words[first..], width }
    }

    #[inline]
    pub fn at(&mut self, row: usize, column: usize) -> &mut u64 {
        &mut self.words[row * self.width + column]
    }

    /// Writes a column from the top.
    #[inline]
    pub fn fill(&mut self, column: usize, values: impl Iterator<Item = u64>) {
        let rows = self.words.chunks_exact_mut(self.width.max(1));
        rows.zip(values).for_each(|(row, value)| row[column] = value);
    }
}
