//! Packs what orders a row for printing into a *sort key*, a string of as few bits as possible.
//!
//! Each field is stored as its offset from the least value in the data, in just the bits that the
//! range needs. A field on which all rows agree takes none.

use nfer_base::cell::{Cell, Heap};
use rayon::prelude::*;

use super::ranks::Ranks;
use super::tables::Tables;
use crate::forward::rows::{CELLS, Rows};

/// How many of a row's cells a key may cover.
const MOST_COLUMNS: usize = 8;
/// How many rows are measured while they are in the cache.
const MEASURED_TOGETHER: usize = 1024;

/// A quantity that orders rows.
#[derive(Clone, Copy)]
enum Field {
    End,
    /// The length, inverted. Of two rows with the same end the longer one starts first, and a
    /// length takes fewer bits than a start.
    Shortness,
    Name(u64),
    /// A column, if it holds only small integers.
    Integer(usize),
}

impl Field {
    /// Calls `give` with the field of each row, and with the item that is paired with that row.
    #[inline(always)]
    fn each<'a, T>(self, rows: impl Iterator<Item = (&'a [u64], T)>, mut give: impl FnMut(u64, T)) {
        match self {
            Field::End => rows.for_each(|(row, with)| give(row[1], with)),
            Field::Shortness => rows.for_each(|(row, with)| give(!(row[1] - row[0]), with)),
            Field::Name(rank) => rows.for_each(|(_, with)| give(rank, with)),
            Field::Integer(column) => {
                rows.for_each(|(row, with)| give((row[column] ^ 1 << 63) >> 2, with))
            }
        }
    }

    /// The extent of the field in some rows, or `None` for a column that holds anything but small
    /// integers.
    #[inline]
    fn extent<'a>(self, rows: impl Iterator<Item = &'a [u64]> + Clone) -> Option<Extent> {
        if let Field::Integer(column) = self {
            rows.clone().all(|row| Cell(row[column]).as_small_int().is_some()).then_some(())?;
        }
        let mut extent = Extent::EMPTY;
        self.each(rows.map(|row| (row, ())), |number, ()| {
            extent = extent.hull(Extent(number, number))
        });
        Some(extent)
    }
}

/// The least and greatest of some numbers.
#[derive(Clone, Copy)]
struct Extent(u64, u64);

impl Extent {
    const EMPTY: Extent = Extent(u64::MAX, 0);

    #[inline]
    fn hull(self, other: Extent) -> Extent {
        Extent(self.0.min(other.0), self.1.max(other.1))
    }
}

/// The fields that can go into a table's key, with their extents: the end, the length, and the
/// leading columns that hold only small integers.
fn measure(rows: &Rows, parallel: bool) -> Vec<(Field, Extent)> {
    let columns = (CELLS..rows.width()).take(MOST_COLUMNS).map(Field::Integer);
    let fields = [Field::End, Field::Shortness].into_iter().chain(columns);
    let of = |words: &[u64]| -> Vec<_> {
        let extent = |field: Field| Some((field, field.extent(words.chunks_exact(rows.width()))?));
        fields.clone().map_while(extent).collect()
    };
    let hull = |a: Vec<(Field, Extent)>, b: Vec<(Field, Extent)>| {
        a.into_iter().zip(b).map(|(a, b)| (a.0, a.1.hull(b.1))).collect()
    };
    match parallel {
        true => {
            rows.words.par_chunks(MEASURED_TOGETHER * rows.width()).map(of).reduce(|| of(&[]), hull)
        }
        false => of(&rows.words),
    }
}

/// Ranks the columns that follow the measured fields. That pays only if there are more rows than
/// possible ends, so that many would tie and be compared whole.
fn rank(rows: &Rows, measured: &[(Field, Extent)], heap: &Heap) -> Vec<Ranks> {
    let (_, Extent(first_end, last_end)) = measured[0];
    if u64::from(rows.len()) <= last_end.saturating_sub(first_end) {
        return Vec::new();
    }
    let integers = measured.iter().filter(|(field, _)| matches!(field, Field::Integer(_))).count();
    let columns = (CELLS..rows.width()).take(MOST_COLUMNS).skip(integers);
    let ranked = columns.map_while(|column| Ranks::new(rows, column, heap));
    ranked.filter(|ranks| ranks.bits() > 0).collect()
}

/// How the rows of one table get their keys. Two keys that differ put their rows in the right
/// order, even if the rows are from different tables.
pub struct Layout {
    /// Each field with its least value and its number of bits.
    fields: Vec<(Field, u64, u32)>,
    /// The columns that follow the fields.
    ranked: Vec<Ranks>,
}

impl Layout {
    /// The layout of each table. One with `parallel_from` rows is measured on every thread, and
    /// may be ranked.
    pub fn of_all(tables: &Tables, heap: &Heap, parallel_from: usize) -> Vec<Layout> {
        let is_large = |rows: &Rows| rows.len() as usize >= parallel_from;
        let measured = tables.iter().map(|table| measure(&table.rows, is_large(&table.rows)));
        let measured: Vec<_> = measured.collect();
        let shared =
            |at: usize| measured.iter().fold(Extent::EMPTY, |all, own| all.hull(own[at].1));
        let times = [(Field::End, shared(0)), (Field::Shortness, shared(1))];
        let ranks = Extent(0, (tables.by_name().count() as u64).saturating_sub(1));
        let names = tables.by_name().zip(0..).flat_map(|(namesakes, rank)| {
            std::iter::repeat_n((rank, namesakes.len() == 1), namesakes.len())
        });
        let layouts =
            names.zip(tables.iter()).zip(&measured).map(|(((name, is_alone), table), own)| {
                // Cells of tables with different keys do not compare column by column.
                let columns = own[times.len()..].iter().copied().filter(|_| is_alone);
                let fields = times.into_iter().chain([(Field::Name(name), ranks)]).chain(columns);
                let varying = fields.filter(|(_, Extent(least, greatest))| least < greatest);
                let sized = varying.map(|(field, Extent(least, greatest))| {
                    (field, least, (greatest - least).ilog2() + 1)
                });
                let ranked =
                    (is_alone && is_large(&table.rows)).then(|| rank(&table.rows, own, heap));
                Layout { fields: sized.collect(), ranked: ranked.unwrap_or_default() }
            });
        layouts.collect()
    }

    /// The number of bits in a key.
    pub fn bits(&self) -> u32 {
        let fields = self.fields.iter().map(|&(_, _, bits)| bits);
        fields.chain(self.ranked.iter().map(Ranks::bits)).sum()
    }

    /// Sets in each word the 64 bits of a row's key that follow the first `skipped`.
    #[inline]
    pub fn write<'a>(
        &self,
        rows: impl Iterator<Item = &'a [u64]> + Clone,
        skipped: u32,
        words: &mut [u64],
    ) {
        let mut start = 0_u32;
        let mut shifter = |bits: u32| {
            let (left, right) = (skipped.saturating_sub(start), start.saturating_sub(skipped));
            start += bits;
            move |number: u64| {
                (number << (u64::BITS - bits)).unbounded_shl(left).unbounded_shr(right)
            }
        };
        for &(field, least, bits) in &self.fields {
            let shift = shifter(bits);
            field
                .each(rows.clone().zip(&mut *words), |number, word| *word |= shift(number - least));
        }
        for ranks in &self.ranked {
            let shift = shifter(ranks.bits());
            words
                .iter_mut()
                .zip(rows.clone())
                .for_each(|(word, row)| *word |= shift(ranks.of(row)));
        }
    }
}
