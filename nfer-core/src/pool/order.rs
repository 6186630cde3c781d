//! Sorts the rows of several tables into the order in which intervals are printed.
//!
//! Comparing rows would visit memory at random. So each row gets one word that starts with as much
//! of its key as fits and ends with its place, and those are sorted. Rows that tie are sorted by
//! the next bits of their keys, and only then compared whole.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::sort_key::Layout;
use super::tables::{NamedRows, Tables};
use crate::forward::rows::{CELLS, compare_maps};
use crate::forward::sort::sort;
use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::cell::{Cell, Heap};

/// Stands in for a row that repeats the one before it. No place has all its bits set.
const REPEAT: u64 = u64::MAX;

struct Sorter<'a> {
    tables: &'a Tables,
    layouts: Vec<Layout>,
    heap: &'a Heap,
    meter: &'a Meter,
    /// The low bits of a word, which hold the row's place.
    place_mask: u64,
    /// With fewer rows than this, one thread is quicker.
    parallel_from: usize,
}

/// The places of all rows, in order, each interval once.
pub fn sorted_places(
    tables: &Tables,
    heap: &Heap,
    parallel_from: usize,
    meter: &Meter,
) -> Result<Vec<u32>, Limit> {
    let place_mask = (tables.row_count() as u64 + 1).next_power_of_two() - 1;
    let layouts = Layout::of_all(tables, heap, parallel_from);
    let mut words: Vec<u64> = Vec::with_capacity(tables.row_count());
    for (NamedRows { rows, .. }, layout) in tables.iter().zip(&layouts) {
        let first = words.len();
        let word = |(number, row)| layout.key(row, 0) & !place_mask | (first + number) as u64;
        match rows.len() as usize >= parallel_from {
            true => {
                words.par_extend(rows.words.par_chunks_exact(rows.width()).enumerate().map(word))
            }
            false => words.extend(rows.iter().enumerate().map(word)),
        }
    }
    Sorter { tables, layouts, heap, place_mask, parallel_from, meter }.sort(&mut words, 0)?;
    let mut places = Vec::with_capacity(words.len());
    places.extend(
        words.iter().filter(|&&word| word != REPEAT).map(|word| (word & place_mask) as u32),
    );
    Ok(places)
}

impl Sorter<'_> {
    /// Sorts words that hold the bits of their keys after the first `skipped`, which tie.
    fn sort(&self, words: &mut [u64], skipped: u32) -> Result<(), Limit> {
        let is_large = words.len() >= self.parallel_from;
        sort(words, self.parallel_from, self.meter)?;
        let tie = |a: &u64, b: &u64| (a ^ b) & !self.place_mask == 0;
        let settle = |ties: &mut [u64]| {
            if ties.len() < 2 {
                return Ok(());
            }
            // One in some thousands of ties looks at the clock.
            if ties.len() > 4096 || ties[0] & 4095 == 0 {
                self.meter.check_time()?;
            }
            self.break_ties(ties, skipped + self.place_mask.leading_zeros())
        };
        match is_large {
            true => words.par_chunk_by_mut(tie).try_for_each(settle),
            false => words.chunk_by_mut(tie).try_for_each(settle),
        }
    }

    fn break_ties(&self, words: &mut [u64], skipped: u32) -> Result<(), Limit> {
        let place = |word: u64| (word & self.place_mask) as u32;
        // Rows whose keys tie to the end of one of them have one name, and so keys of one length.
        if skipped < self.layouts[self.tables.locate(place(words[0])).0].bits() {
            for word in &mut *words {
                let (table, row) = self.tables.locate(place(*word));
                let key = self.layouts[table].key(self.tables.table(table).rows.get(row), skipped);
                *word = key & !self.place_mask | *word & self.place_mask;
            }
            return self.sort(words, skipped);
        }
        let row = |word: &u64| self.tables.get(place(*word));
        let compare = |a: &u64, b: &u64| compare_rows(row(a), row(b), self.heap);
        match words.len() >= self.parallel_from {
            true => words.par_sort_unstable_by(compare),
            false => words.sort_unstable_by(compare),
        }
        for equals in words.chunk_by_mut(|a, b| compare(a, b).is_eq()) {
            equals[1..].fill(REPEAT);
        }
        Ok(())
    }
}

fn compare_rows<'a>(
    a: (&'a NamedRows, &'a [u64]),
    b: (&'a NamedRows, &'a [u64]),
    heap: &'a Heap,
) -> Ordering {
    let entries = |(table, row): (&'a NamedRows, &'a [u64])| {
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
