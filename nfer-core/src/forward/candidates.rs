//! Rows that a rule proposes, before deduplication and minimality.

use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_base::interval::Period;

use super::block::{Draft, keep};

const NO_ROW: u32 = u32::MAX;

/// The rows of its operands that a candidate was made from.
#[derive(Clone, Copy, Debug)]
pub struct Premises {
    pub left: u32,
    pub right: Option<u32>,
}

impl Premises {
    #[inline]
    fn packed(self) -> u64 {
        u64::from(self.left) << 32 | u64::from(self.right.unwrap_or(NO_ROW))
    }

    #[inline]
    fn unpack(word: u64) -> Premises {
        let (left, right) = ((word >> 32) as u32, word as u32);
        Premises { left, right: (right != NO_ROW).then_some(right) }
    }
}

/// Flat rows, each followed by one word that holds its premises.
#[derive(Debug)]
pub struct Candidates {
    width: usize,
    words: Vec<u64>,
}

impl Candidates {
    /// No candidates yet, for rows of `width` words.
    pub fn new(width: usize) -> Candidates {
        Candidates { width, words: Vec::new() }
    }

    pub fn reserve(&mut self, rows: usize) {
        self.words.reserve(rows * (self.width + 1));
    }

    /// Appends a row. After an error the candidates are of no further use.
    #[inline(always)]
    pub fn push(
        &mut self,
        period: Period,
        cells: impl Iterator<Item = Result<Cell, Limit>>,
        premises: Premises,
    ) -> Result<(), Limit> {
        self.words.extend_from_slice(&[period.start, period.end]);
        for cell in cells {
            self.words.push(cell?.0);
        }
        self.words.push(premises.packed());
        Ok(())
    }

    /// Appends a block of `count` rows. `write` fills them in, and returns the mask of those to
    /// keep.
    #[inline]
    pub fn push_block(
        &mut self,
        count: usize,
        premises: impl Iterator<Item = Premises>,
        write: impl FnOnce(&mut Draft) -> Result<u64, Limit>,
    ) -> Result<(), Limit> {
        let draft = &mut Draft::after(&mut self.words, self.width + 1, count);
        draft.fill(self.width, premises.map(Premises::packed));
        let made = write(draft)?;
        keep(&mut self.words, self.width + 1, count, made);
        Ok(())
    }

    /// Appends a row that is made already.
    pub fn copy(&mut self, row: &[u64], premises: Premises) {
        self.words.extend_from_slice(row);
        self.words.push(premises.packed());
    }

    /// Keeps the candidates whose flags are set.
    pub fn retain(&mut self, is_kept: &[bool]) {
        let (stride, mut kept) = (self.width + 1, 0);
        let mut first = 0;
        for run in is_kept.chunk_by(|a, b| a == b) {
            let words = first..first + run.len() * stride;
            first = words.end;
            if run[0] {
                self.words.copy_within(words.clone(), kept);
                kept += words.len();
            }
        }
        self.words.truncate(kept);
    }

    /// Moves the candidates out, and leaves none.
    pub fn take(&mut self) -> Candidates {
        Candidates { width: self.width, words: std::mem::take(&mut self.words) }
    }

    pub fn append(&mut self, other: &Candidates) {
        self.words.extend_from_slice(&other.words);
    }

    /// The candidates with these numbers.
    pub fn select(&self, numbers: impl Iterator<Item = usize>) -> Candidates {
        let stride = self.width + 1;
        let mut words = Vec::with_capacity(numbers.size_hint().0 * stride);
        numbers
            .for_each(|number| words.extend_from_slice(&self.words[number * stride..][..stride]));
        Candidates { width: self.width, words }
    }

    pub fn len(&self) -> usize {
        self.words.len() / (self.width + 1)
    }

    #[inline]
    pub fn row(&self, number: usize) -> &[u64] {
        &self.words[number * (self.width + 1)..][..self.width]
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[u64], Premises)> + Clone {
        let rows = self.words.chunks_exact(self.width + 1);
        rows.map(|words| (&words[..self.width], Premises::unpack(words[self.width])))
    }

    pub fn get(&self, number: usize) -> (&[u64], Premises) {
        (self.row(number), Premises::unpack(self.words[number * (self.width + 1) + self.width]))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.words)
    }
}
