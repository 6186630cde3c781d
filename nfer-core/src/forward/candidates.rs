//! Rows that a rule proposes, before deduplication and minimality.

use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_base::interval::Period;

const NO_ROW: u32 = u32::MAX;

/// The rows of its operands that a candidate was made from.
#[derive(Clone, Copy, Debug)]
pub struct Premises {
    pub left: u32,
    pub right: Option<u32>,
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
        let Premises { left, right } = premises;
        self.words.push(u64::from(left) << 32 | u64::from(right.unwrap_or(NO_ROW)));
        Ok(())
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
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[u64], Premises)> {
        self.words.chunks_exact(self.width + 1).map(|words| {
            let (left, right) = ((words[self.width] >> 32) as u32, words[self.width] as u32);
            (&words[..self.width], Premises { left, right: (right != NO_ROW).then_some(right) })
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.words)
    }
}
