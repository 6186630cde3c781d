//! Keeps a growing list of rows free of repeats, by the cheapest method that the rows allow.
//!
//! While rows come in order of time, a new one need only be compared with the last few. Rows that
//! fill much of a small [`Grid`] get a bitmap. Any others are hashed.

use super::block::{BLOCK, first_bits, set_bits};
use super::grid::{Fit, Grid};
use super::tuples::Directory;

/// How many rows with one timestamp are searched one by one.
const MOST_TIES: usize = 8;
/// With this many bits for each row, a grid takes less room than a hash table.
const BITS_PER_ROW: usize = 64;

/// The current method, with its state. It does not own the rows, so each call is given those so
/// far.
#[derive(Debug)]
pub enum Repeats {
    /// Whether the rows so far are sorted by start, and whether they are sorted by end.
    InOrder([bool; 2]),
    /// A bitmap with a bit for each place of the grid.
    Marked(Grid, Vec<u64>),
    /// A hash table, and the number of words in the list at which to try a grid again.
    Hashed(Directory, usize),
}

impl Default for Repeats {
    fn default() -> Repeats {
        Repeats::InOrder([true; 2])
    }
}

impl Repeats {
    /// Appends the new ones of up to 64 rows to the list that starts at `first` among `words`.
    /// Returns a bit for each row, which is set if it was new.
    pub fn append_new(&mut self, block: &[&[u64]], words: &mut Vec<u64>, first: usize) -> u64 {
        if let Some(new) = self.mark_all(block).or_else(|| self.advance(block, &words[first..])) {
            set_bits(new).for_each(|at| words.extend_from_slice(block[at]));
            return new;
        }
        if let Repeats::Hashed(directory, _) = self {
            directory.warm(block.iter().copied(), &words[first..]);
        }
        let mut new = 0;
        for (at, row) in block.iter().enumerate() {
            if self.admit(row, &words[first..]) {
                words.extend_from_slice(row);
                new |= 1 << at;
            }
        }
        new
    }

    /// Marks a block in the bitmap and returns the mask of its new rows, if all lie in the grid. No
    /// branch depends on a bit, so the cache misses overlap.
    fn mark_all(&mut self, block: &[&[u64]]) -> Option<u64> {
        let Repeats::Marked(grid, bits) = self else { return None };
        let mut places = [0; BLOCK];
        for (place, row) in places.iter_mut().zip(block) {
            *place = grid.place(row)?;
        }
        let places = places[..block.len()].iter().enumerate();
        Some(places.fold(0, |new, (at, &place)| new | u64::from(mark(bits, place)) << at))
    }

    /// The mask of the whole block, if the starts or the ends rise strictly, which proves every row
    /// new.
    fn advance(&mut self, block: &[&[u64]], earlier: &[u64]) -> Option<u64> {
        let Repeats::InOrder(ordered) = self else { return None };
        let mut last = earlier.rchunks_exact(block.first()?.len()).next()?;
        let (mut stays, mut rises) = (*ordered, *ordered);
        for &row in block {
            for endpoint in 0..2 {
                stays[endpoint] &= last[endpoint] <= row[endpoint];
                rises[endpoint] &= last[endpoint] < row[endpoint];
            }
            last = row;
        }
        rises.contains(&true).then(|| {
            *ordered = stays;
            first_bits(block.len())
        })
    }

    /// Whether a row is new. If so, the caller must append it to `earlier`.
    #[inline]
    fn admit(&mut self, row: &[u64], earlier: &[u64]) -> bool {
        loop {
            match self.try_to_admit(row, earlier) {
                Some(is_new) => return is_new,
                None => self.start_afresh(row, earlier),
            }
        }
    }

    #[inline(always)]
    fn try_to_admit(&mut self, row: &[u64], earlier: &[u64]) -> Option<bool> {
        match self {
            Repeats::InOrder(ordered) => is_new_in_order(row, earlier, ordered),
            Repeats::Marked(grid, bits) => Some(mark(bits, grid.place(row)?)),
            Repeats::Hashed(_, until) if earlier.len() >= *until => None,
            Repeats::Hashed(directory, _) => {
                let next = directory.len() as u32;
                Some(directory.find_or_enter(row, earlier, next).is_none())
            }
        }
    }

    /// Switches to a method that can take this row too.
    #[cold]
    fn start_afresh(&mut self, row: &[u64], earlier: &[u64]) {
        let rows = || earlier.chunks_exact(row.len());
        let grid = Grid::around(rows().chain([row]), Fit::Roomy, BITS_PER_ROW * (rows().len() + 1));
        let until = 4 * earlier.len();
        *self = match (grid, std::mem::take(self)) {
            (Some(grid), _) => {
                let mut bits = vec![0; grid.volume().div_ceil(64)];
                rows().filter_map(|row| grid.place(row)).for_each(|at| _ = mark(&mut bits, at));
                Repeats::Marked(grid, bits)
            }
            (None, Repeats::Hashed(directory, _)) => Repeats::Hashed(directory, until),
            (None, _) => Repeats::Hashed(Directory::of_distinct(earlier, row.len()), until),
        };
    }

    /// Makes room for about this many more rows.
    pub fn reserve(&mut self, rows: usize) {
        if let Repeats::Hashed(directory, _) = self {
            directory.reserve(rows);
        }
    }

    /// How much more memory this is known to take after so many more rows.
    pub fn growth(&self, rows: usize) -> usize {
        if let Repeats::Hashed(directory, _) = self { directory.growth(rows) } else { 0 }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Repeats::InOrder(_) => 0,
            Repeats::Marked(_, bits) => size_of_val(&**bits),
            Repeats::Hashed(directory, _) => directory.bytes(),
        }
    }
}

/// Sets a bit, and says whether it was clear.
#[inline]
fn mark(bits: &mut [u64], place: usize) -> bool {
    let (word, bit) = (&mut bits[place / 64], 1 << (place % 64));
    std::mem::replace(word, *word | bit) & bit == 0
}

/// Whether a row is new, if the last few rows can tell.
#[inline]
fn is_new_in_order(row: &[u64], earlier: &[u64], ordered: &mut [bool; 2]) -> Option<bool> {
    if earlier.is_empty() {
        return Some(true);
    }
    let last = &earlier[earlier.len() - row.len()..];
    *ordered = [ordered[0] & (last[0] <= row[0]), ordered[1] & (last[1] <= row[1])];
    let endpoints = || (0..2).filter(|&endpoint| ordered[endpoint]);
    endpoints().next()?;
    let mut rest = earlier;
    for _ in 0..MOST_TIES {
        let Some(cut) = rest.len().checked_sub(row.len()) else { return Some(true) };
        let other;
        (rest, other) = rest.split_at(cut);
        if endpoints().any(|endpoint| other[endpoint] < row[endpoint]) {
            return Some(true);
        }
        if other == row {
            return Some(false);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::mem::discriminant;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn every_way_agrees_with_a_set() {
        let mut changes = HashSet::new();
        for seed in 0..300 {
            let rng = &mut ChaCha8Rng::seed_from_u64(seed);
            let [pace, lag, spread] = [3, 4, 9].map(|bits| 1 << rng.random_range(0..bits));
            let (mut repeats, mut words, mut set) =
                (Repeats::default(), Vec::new(), HashSet::new());
            let mut now = 0;
            for _ in 0..600 {
                now += rng.random_range(0..pace);
                let stray = if rng.random_ratio(1, 500) { 1 << 40 } else { 0 };
                let row =
                    [now, now + rng.random_range(0..lag), stray + rng.random_range(0..spread)];
                let before = discriminant(&repeats);
                let new = repeats.append_new(&[&row, &row], &mut words, 0);
                assert_eq!(new, u64::from(set.insert(row)), "seed {seed}");
                assert_eq!(words.len(), set.len() * row.len());
                changes.insert((before, discriminant(&repeats)));
            }
        }
        // Seven of the nine transitions between the three methods must occur: all but the two that
        // lead back to `InOrder`.
        assert_eq!(changes.len(), 7);
    }

    #[test]
    fn blocks_that_mostly_advance_agree_with_a_set() {
        for seed in 0..300 {
            let rng = &mut ChaCha8Rng::seed_from_u64(seed);
            let (mut repeats, mut words, mut set) =
                (Repeats::default(), Vec::new(), HashSet::new());
            let mut row = [9, 9];
            for _ in 0..20 {
                let length = rng.random_range(1..=BLOCK);
                let step = |_| {
                    let mut by = |rarity| {
                        if rng.random_ratio(1, rarity) { rng.random_range(-1..=0) } else { 1 }
                    };
                    let by = if by(60) == 0 { [0, 0] } else { [by(900), by(900)] };
                    row = [0, 1].map(|at| u64::saturating_add_signed(row[at], by[at]));
                    row
                };
                let rows: Vec<[u64; 2]> = (0..length).map(step).collect();
                let block: Vec<&[u64]> = rows.iter().map(|row| &row[..]).collect();
                let expected: u64 =
                    (0..length).map(|at| u64::from(set.insert(rows[at])) << at).sum();
                assert_eq!(repeats.append_new(&block, &mut words, 0), expected, "seed {seed}");
            }
            assert_eq!(words.len(), 2 * set.len());
        }
    }
}
