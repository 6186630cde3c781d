//! Direct addressing for tuples whose words each lie in a short range, so that no hashing is
//! needed.
//!
//! Serial numbers, small bounded data and interned strings are like that. A tuple's *place* is its
//! index in the bounding box of all tuples, as in a multidimensional array. Neighbouring tuples get
//! neighbouring places, so a trace in order of time visits memory in order.

/// A box of tuples, numbered row by row.
#[derive(Debug)]
pub struct Grid {
    sides: Vec<Side>,
    volume: usize,
}

/// One dimension of the box: `length` words from `first` on, in steps of 2^`shift`. The shift skips
/// the low bits on which all words agree, such as the tag of a cell.
#[derive(Clone, Copy, Debug)]
struct Side {
    first: u64,
    shift: u32,
    length: u64,
}

/// Whether a grid is to have room around the tuples that it is made for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Tight,
    /// Each dimension in which the tuples differ is made half as long again, to leave room for
    /// later tuples.
    Roomy,
}

impl Grid {
    /// A grid that holds the tuples, unless there are none or it would have over `most` places.
    pub fn around<'a>(
        tuples: impl Iterator<Item = &'a [u64]> + Clone,
        fit: Fit,
        most: usize,
    ) -> Option<Grid> {
        let mut grid = Grid { sides: Vec::new(), volume: 1 };
        for (column, &sample) in tuples.clone().next()?.iter().enumerate() {
            // As signed numbers, so that small negative integers lie next to small positive ones.
            let (mut least, mut greatest, mut varying) = (sample as i64, sample as i64, 0);
            tuples.clone().map(|tuple| tuple[column]).for_each(|word| {
                (least, greatest) = (least.min(word as i64), greatest.max(word as i64));
                varying |= word ^ sample;
            });
            let shift = varying.trailing_zeros() % u64::BITS;
            let steps = greatest.abs_diff(least) >> shift;
            let margin = if fit == Fit::Roomy { steps.div_ceil(4) } else { 0 };
            let length = steps.checked_add(2 * margin + 1)?;
            let volume = grid.volume.checked_mul(length.try_into().ok()?)?;
            grid.volume = Some(volume).filter(|&volume| volume <= most)?;
            let first = (least as u64).wrapping_sub(margin << shift);
            grid.sides.push(Side { first, shift, length });
        }
        Some(grid)
    }

    /// The number of places.
    pub fn volume(&self) -> usize {
        self.volume
    }

    /// The place of a tuple, unless it lies outside. No two tuples share one.
    #[inline]
    pub fn place(&self, tuple: &[u64]) -> Option<usize> {
        self.sides.iter().zip(tuple).try_fold(0, |place, (side, word)| {
            // A word between two steps gets high bits from the rotation, and so lies outside.
            let step = word.wrapping_sub(side.first).rotate_right(side.shift);
            (step < side.length).then(|| place * side.length as usize + step as usize)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn tuples_inside_get_places_of_their_own() {
        let edge = i64::MAX as u64;
        for words in [[5, 9, 21], [-7_i64 as u64, 1, 5], [edge - 1, edge, edge], [0, 1 << 63, 0]] {
            let tuples = words.map(|word| [3, word, word % 2]);
            for fit in [Fit::Tight, Fit::Roomy] {
                let grid = Grid::around(tuples.iter().map(|tuple| &tuple[..]), fit, 99).unwrap();
                assert!(tuples.iter().all(|tuple| grid.place(tuple).is_some()), "{words:?}");
                let near = words
                    .iter()
                    .flat_map(|&at| (-40..40).map(move |by| at.wrapping_add_signed(by)));
                let tried: BTreeSet<_> =
                    near.flat_map(|at| [[3, at, 0], [3, at, 1], [4, at, 1]]).collect();
                let places: Vec<_> = tried.iter().filter_map(|tuple| grid.place(tuple)).collect();
                assert!(places.iter().all(|&place| place < grid.volume()));
                assert_eq!(places.iter().collect::<BTreeSet<_>>().len(), places.len());
            }
        }
    }

    #[test]
    fn scattered_tuples_get_no_grid() {
        for words in [[0, 1, 99], [1 << 63, 0, i64::MAX as u64]] {
            assert!(Grid::around(words.chunks(1), Fit::Tight, 99).is_none());
        }
    }
}
