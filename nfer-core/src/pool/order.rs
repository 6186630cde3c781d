//! Sorts the rows of several tables into the order in which intervals are printed.
//!
//! Comparing rows would visit memory at random. So each row gets one number that starts with as
//! much of (end, start, name, cells) as fits and ends with the row's place, and those are sorted.
//! Only rows whose numbers tie are compared whole.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::tables::{Table, Tables};
use crate::cell::{Cell, Heap};
use crate::forward::rows::{CELLS, compare_maps};

/// With fewer rows than this, one thread is quicker.
pub const PARALLEL_FROM: usize = 1 << 15;
/// The low bits of a sort key, which hold the row's place among all rows.
const PLACE_BITS: u32 = u32::BITS;

/// The least and greatest of some numbers.
#[derive(Clone, Copy)]
struct Extent(u64, u64);

impl Extent {
    fn of(numbers: impl Iterator<Item = u64>) -> Extent {
        numbers.fold(Extent(u64::MAX, 0), |Extent(low, high), number| {
            Extent(low.min(number), high.max(number))
        })
    }

    fn bits(self) -> u32 {
        u64::BITS - self.1.saturating_sub(self.0).leading_zeros()
    }
}

/// A quantity that orders rows.
#[derive(Clone, Copy)]
enum Field {
    End,
    /// Of two rows that end together the longer starts first, and lengths take fewer bits.
    Shortness,
    Name(u64),
    /// A column that holds only small integers.
    Integer(usize),
}

impl Field {
    #[inline]
    fn of(self, row: &[u64]) -> u64 {
        match self {
            Field::End => row[1],
            Field::Shortness => !(row[1] - row[0]),
            Field::Name(rank) => rank,
            Field::Integer(column) => (row[column] ^ 1 << 63) >> 2,
        }
    }
}

/// The places of all rows, in order, each interval once.
pub fn sorted_places(tables: &Tables, heap: &Heap) -> Vec<u32> {
    let rows = || tables.iter().flat_map(|table| table.rows.iter());
    let [ends, shortness] = [Field::End, Field::Shortness]
        .map(|field| (field, Extent::of(rows().map(|row| field.of(row)))));
    let names = tables.by_name().count() as u64;
    let parallel = tables.row_count() >= PARALLEL_FROM;
    let mut keys: Vec<u128> = Vec::with_capacity(tables.row_count());
    for (namesakes, rank) in tables.by_name().zip(0..) {
        for table in namesakes {
            let mut fields = vec![ends, shortness, (Field::Name(rank), Extent(0, names - 1))];
            if namesakes.len() == 1 {
                fields.extend(integer_columns(table));
            }
            let first = keys.len();
            let key = |(number, row)| prefix(&fields, row) << PLACE_BITS | (first + number) as u128;
            match parallel {
                true => keys.par_extend(
                    table.rows.words.par_chunks_exact(table.rows.width()).enumerate().map(key),
                ),
                false => keys.extend(table.rows.iter().enumerate().map(key)),
            }
        }
    }

    let compare =
        |a: &u128, b: &u128| compare_rows(tables.get(*a as u32), tables.get(*b as u32), heap);
    let tie = |a: &u128, b: &u128| a >> PLACE_BITS == b >> PLACE_BITS;
    match parallel {
        true => keys.par_sort_unstable(),
        false => keys.sort_unstable(),
    }
    for ties in keys.chunk_by_mut(tie).filter(|ties| ties.len() > 1) {
        match ties.len() >= PARALLEL_FROM {
            true => ties.par_sort_unstable_by(compare),
            false => ties.sort_unstable_by(compare),
        }
    }
    keys.dedup_by(|a, b| tie(a, b) && compare(a, b).is_eq());
    keys.iter().map(|&key| key as u32).collect()
}

/// The first columns, as far as they hold nothing but small integers and a key can have room.
fn integer_columns(table: &Table) -> impl Iterator<Item = (Field, Extent)> {
    let is_integral =
        |&column: &usize| table.rows.iter().all(|row| Cell(row[column]).as_small_int().is_some());
    let fields = (CELLS..table.rows.width()).take(8).take_while(is_integral).map(Field::Integer);
    fields.map(|field| (field, Extent::of(table.rows.iter().map(|row| field.of(row)))))
}

/// The leading bits of the fields, one after another.
#[inline]
fn prefix(fields: &[(Field, Extent)], row: &[u64]) -> u128 {
    let (mut prefix, mut room) = (0, u128::BITS - PLACE_BITS);
    for &(field, extent) in fields {
        let taken = extent.bits().min(room);
        prefix = prefix << taken | u128::from(field.of(row) - extent.0) >> (extent.bits() - taken);
        room -= taken;
    }
    prefix << room
}

fn compare_rows<'a>(
    a: (&'a Table, &'a [u64]),
    b: (&'a Table, &'a [u64]),
    heap: &'a Heap,
) -> Ordering {
    let entries = |(table, row): (&'a Table, &'a [u64])| {
        table
            .rows
            .keys
            .iter()
            .zip(&row[CELLS..])
            .filter_map(|(key, &word)| Some((key, heap.value(Cell(word))?)))
    };
    (a.1[1], a.1[0]).cmp(&(b.1[1], b.1[0])).then_with(|| match std::ptr::eq(a.0, b.0) {
        true => compare_maps(&a.1[CELLS..], &b.1[CELLS..], heap),
        false => a.0.name.cmp(&b.0.name).then_with(|| entries(a).cmp(entries(b))),
    })
}
