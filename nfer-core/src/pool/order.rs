//! Sorts the rows of several tables into the order in which intervals are printed.
//!
//! Comparing rows would visit memory at random. So each row gets one word that starts with as much
//! of its sort key as fits and ends with its *place*, which is its number among all rows. The words
//! are sorted. Rows whose words tie are sorted by the next bits of their keys, and only then
//! compared whole.
//!
//! A large pool first gets one pass of a radix sort: each thread distributes a *run* of words into
//! buckets by their highest bits. Each bucket is then gathered from all runs and sorted by itself,
//! so that both steps fit the cache and need no lock.

use std::cmp::Ordering;
use std::ops::Range;

use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::cell::{Cell, Heap};
use rayon::prelude::*;

use super::sort_key::Layout;
use super::tables::{NamedRows, Tables};
use crate::forward::Tuning;
use crate::forward::rows::{CELLS, compare_maps};
use crate::forward::sort::{accumulate, sort};

/// Stands in for a row that repeats the one before it. No place has all its bits set.
const REPEAT: u64 = u64::MAX;

/// There are at most 2^this buckets. Below that limit, each holds about `BUCKET_ROWS` rows.
const MOST_BUCKET_BITS: u32 = 12;
const BUCKET_ROWS: usize = 128;
/// How many buckets make one piece of work for a thread, and how many chunks of rows make a run.
const TOGETHER: usize = 16;
/// How many rows get their keys while they are in the cache.
const KEYED_TOGETHER: usize = 512;

/// The words of some rows, in order of bucket.
struct Run {
    words: Vec<u64>,
    /// Where each bucket starts, and where the last ends.
    starts: Vec<u32>,
}

impl Run {
    fn deal(words: &[u64], bucket_bits: u32) -> Run {
        let bucket = |word: u64| (word >> (u64::BITS - bucket_bits)) as usize;
        let mut run = Run { words: vec![0; words.len()], starts: vec![0; (1 << bucket_bits) + 1] };
        words.iter().for_each(|&word| run.starts[bucket(word)] += 1);
        accumulate(&mut run.starts);
        // Filling each bucket from its end turns the ends into starts.
        for &word in words.iter().rev() {
            let start = &mut run.starts[bucket(word)];
            *start -= 1;
            run.words[*start as usize] = word;
        }
        run
    }

    fn bucket(&self, number: usize) -> &[u64] {
        &self.words[self.starts[number] as usize..self.starts[number + 1] as usize]
    }
}

struct Sorter<'a> {
    tables: &'a Tables,
    layouts: Vec<Layout>,
    heap: &'a Heap,
    meter: &'a Meter,
    /// The low bits of a word, which hold the row's place.
    place_mask: u64,
    keeps_repeats: bool,
    /// With fewer rows than this, one thread is quicker.
    parallel_from: usize,
}

/// The places of all rows, in order. Of equal rows one is left, unless repeats are kept.
pub fn sorted_places(
    tables: &Tables,
    heap: &Heap,
    keeps_repeats: bool,
    tuning: Tuning,
    meter: &Meter,
) -> Result<Vec<u32>, Limit> {
    let (count, parallel_from) = (tables.row_count(), tuning.parallel_from);
    let place_mask = (count as u64 + 1).next_power_of_two() - 1;
    let layouts = Layout::of_all(tables, heap, parallel_from);
    let sorter = Sorter { tables, layouts, heap, place_mask, keeps_repeats, parallel_from, meter };
    let sort_whole = |mut words: Vec<u64>| {
        let mut places = Vec::with_capacity(count);
        sorter.sort(&mut words, 0).map(|()| places.extend(sorter.places(&words)))?;
        Ok(places)
    };
    if count < parallel_from {
        return sort_whole(sorter.words(0..count));
    }

    let bucket_bits = (count / BUCKET_ROWS).max(2 * TOGETHER).ilog2().min(MOST_BUCKET_BITS);
    let length = TOGETHER * tuning.chunk as usize;
    let deal = |first: usize| {
        meter.check_time()?;
        Ok(Run::deal(&sorter.words(first..count.min(first + length)), bucket_bits))
    };
    let runs: Vec<Run> =
        (0..count).into_par_iter().step_by(length).map(deal).collect::<Result<_, Limit>>()?;
    let size = |bucket| runs.iter().map(|run| run.bucket(bucket).len()).sum::<usize>();
    // A far outlier crowds the rest into one bucket, which would take too much room to gather.
    if (0..1 << bucket_bits).any(|bucket| size(bucket) > count / 4) {
        let mut words = Vec::with_capacity(count);
        runs.into_iter().for_each(|run| words.extend(run.words));
        return sort_whole(words);
    }
    let sort_buckets = |first: usize| {
        meter.check_time()?;
        let (buckets, mut words) = (first..first + TOGETHER, Vec::new());
        let mut places = Vec::with_capacity(buckets.clone().map(size).sum());
        for bucket in buckets {
            words.clear();
            words.reserve(size(bucket));
            runs.iter().for_each(|run| words.extend(run.bucket(bucket)));
            sorter.sort(&mut words, 0)?;
            places.extend(sorter.places(&words));
        }
        Ok(places)
    };
    let firsts = (0..1 << bucket_bits).into_par_iter().step_by(TOGETHER);
    let places: Vec<Vec<u32>> = firsts.map(sort_buckets).collect::<Result<_, Limit>>()?;
    drop(runs);
    Ok(places.concat())
}

impl Sorter<'_> {
    /// The words of the rows at these places.
    fn words(&self, places: Range<usize>) -> Vec<u64> {
        let mut words = vec![0; places.len()];
        let mut done = 0;
        while done < words.len() {
            let (table, first) = self.tables.locate((places.start + done) as u32);
            let rows = &self.tables.table(table).rows;
            let count = ((rows.len() - first) as usize).min(words.len() - done).min(KEYED_TOGETHER);
            let some = rows.words[first as usize * rows.width()..].chunks_exact(rows.width());
            self.layouts[table].write(some, 0, &mut words[done..done + count]);
            done += count;
        }
        words
            .iter_mut()
            .zip(places)
            .for_each(|(word, place)| *word = *word & !self.place_mask | place as u64);
        words
    }

    fn places(&self, words: &[u64]) -> impl Iterator<Item = u32> {
        words.iter().filter(|&&word| word != REPEAT).map(|word| (word & self.place_mask) as u32)
    }

    /// Sorts the words of rows whose keys agree in their first `skipped` bits. The words hold the
    /// bits that follow.
    fn sort(&self, words: &mut [u64], skipped: u32) -> Result<(), Limit> {
        let is_large = words.len() >= self.parallel_from;
        sort(words, self.parallel_from, self.meter)?;
        let tie = |a: &u64, b: &u64| (a ^ b) & !self.place_mask == 0;
        let settle = |ties: &mut [u64]| {
            if ties.len() < 2 {
                return Ok(());
            }
            // Reading the clock is slow, so the timeout is checked only for a long run of ties, and
            // for about one short run in 4096.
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
        // Keys include the name, so rows that still tie at the end of one's key have the same name,
        // and with it keys of the same length. The first row can speak for all.
        if skipped < self.layouts[self.tables.locate(place(words[0])).0].bits() {
            for word in &mut *words {
                let (table, row) = self.tables.locate(place(*word));
                let (row, mut key) = (self.tables.table(table).rows.get(row), [0]);
                self.layouts[table].write([row].into_iter(), skipped, &mut key);
                *word = key[0] & !self.place_mask | *word & self.place_mask;
            }
            return self.sort(words, skipped);
        }
        let row = |word: &u64| self.tables.get(place(*word));
        let compare = |a: &u64, b: &u64| compare_rows(row(a), row(b), self.heap);
        match words.len() >= self.parallel_from {
            true => words.par_sort_unstable_by(compare),
            false => words.sort_unstable_by(compare),
        }
        for equals in words.chunk_by_mut(|a, b| !self.keeps_repeats && compare(a, b).is_eq()) {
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
