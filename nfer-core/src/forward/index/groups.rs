//! Numbers the distinct keys of an index.

use nfer_base::Limit;
use nfer_base::budget::Meter;

use crate::forward::grid::{Fit, Grid};
use crate::forward::tuples::Numbering;

/// With this many places for each row, a grid takes about as much room as a hash table.
const PLACES_PER_ROW: usize = 8;

/// Keys of one width that lie one after another.
#[derive(Clone, Copy)]
pub struct KeyList<'a> {
    pub words: &'a [u64],
    /// Keys may be empty, so the words do not tell this.
    pub count: usize,
}

impl<'a> KeyList<'a> {
    #[inline]
    fn iter(self) -> impl ExactSizeIterator<Item = &'a [u64]> + Clone {
        let width = self.words.len().checked_div(self.count).unwrap_or(0);
        (0..self.count).map(move |number| &self.words[number * width..][..width])
    }

    /// Whether each key is a single word. Most are, and a loop specialised to that is far faster.
    #[inline]
    fn are_words(self) -> bool {
        self.words.len() == self.count
    }

    /// Gives the number and the place of each key.
    #[inline(always)]
    fn place_in(self, grid: &Grid, mut each: impl FnMut(usize, Option<u32>)) {
        let mut give = |at, key: &[u64]| each(at, grid.place(key).map(|place| place as u32));
        match self.are_words() {
            true => self.words.iter().enumerate().for_each(|(at, &word)| give(at, &[word])),
            false => self.iter().enumerate().for_each(|(at, key)| give(at, key)),
        }
    }
}

#[derive(Debug)]
pub enum Groups {
    /// A key's group is its place in a grid, so some groups may be empty.
    Placed(Grid),
    Hashed(Numbering),
}

impl Groups {
    /// The groups of some keys, and the group of each.
    pub fn of(keys: KeyList, meter: &Meter) -> Result<(Groups, Vec<u32>), Limit> {
        let most = keys.count.saturating_mul(PLACES_PER_ROW).min(u32::MAX as usize);
        let grid = match keys.are_words() {
            true => Grid::around(keys.words.iter().map(std::slice::from_ref), Fit::Tight, most),
            false => Grid::around(keys.iter(), Fit::Tight, most),
        };
        let Some(grid) = grid else {
            let (numbering, numbers) = Numbering::of_all(keys.words, keys.count, meter)?;
            return Ok((Groups::Hashed(numbering), numbers));
        };
        let mut places = vec![0; keys.count];
        keys.place_in(&grid, |at, place| {
            places[at] = place.expect("the grid was made for the keys")
        });
        Ok((Groups::Placed(grid), places))
    }

    pub fn len(&self) -> usize {
        match self {
            Groups::Placed(grid) => grid.volume(),
            Groups::Hashed(numbering) => numbering.len(),
        }
    }

    /// Calls `each` with the group of every key in a block, or with `None` if it has none.
    #[inline]
    pub fn find_all(&self, keys: KeyList, mut each: impl FnMut(Option<u32>)) {
        match self {
            Groups::Placed(grid) => keys.place_in(grid, |_, place| each(place)),
            Groups::Hashed(numbering) => {
                numbering.warm(keys.iter());
                keys.iter().for_each(|key| each(numbering.find(key)));
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Groups::Placed(_) => 0,
            Groups::Hashed(numbering) => numbering.bytes(),
        }
    }
}
