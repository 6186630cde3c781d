//! Writes a pool as text, formatting its rows on all threads.

use std::borrow::Borrow;
use std::collections::BTreeSet;
use std::hint::black_box;
use std::io;
use std::sync::mpsc;

use nfer_base::cell::Cell;
use nfer_base::interval::{Symbol, Time};
use nfer_trace::output::{Shape, Writer};
use nfer_trace::people::Calendar;
use nfer_trace::{OutputFormat, TimeUnit};
use rayon::prelude::*;
use smallvec::SmallVec;

use super::{NamedRows, Pool};
use crate::forward::rows::{CELLS, period};

/// How many pieces of rows are formatted together, each by one thread.
const PIECES: usize = 16;
/// A piece is limited to about this many bytes, assuming that each row holds the heap's largest
/// value.
const PIECE_BYTES: usize = 512 << 10;
/// Sorted rows lie anywhere in memory. Touching this many in one loop overlaps their cache misses.
const FETCHED_TOGETHER: usize = 64;

impl Pool {
    /// Writes the intervals, in order. The writes are large, so `out` needs no buffer.
    pub fn write(&self, format: OutputFormat, out: impl io::Write) -> io::Result<()> {
        self.write_whole(format, None, out)
    }

    /// Writes as [`write`](Self::write) does, with times as RFC 3339 in UTC. They count ticks of
    /// this length from 1970. If one is after the year 9999, nothing is written.
    pub fn write_with_dates(
        &self,
        format: OutputFormat,
        tick: TimeUnit,
        out: impl io::Write,
    ) -> io::Result<()> {
        self.write_whole(format, Some(tick), out)
    }

    pub(crate) fn write_whole(
        &self,
        format: OutputFormat,
        dates: Option<TimeUnit>,
        mut out: impl io::Write,
    ) -> io::Result<()> {
        let writer = write_header(format, dates, || Summary::of(self.tables.iter()), &mut out)?;
        self.write_rows(&writer, out)
    }

    /// A function that overwrites a buffer with the text of the rows at the given places.
    fn formatter(&self, writer: &Writer) -> impl Fn(&mut Vec<u8>, &[u32]) + Sync {
        let shapes: Vec<Shape> =
            self.tables.iter().map(|table| writer.shape(&table.name, &table.rows.keys)).collect();
        move |text, places| {
            text.clear();
            for places in places.chunks(FETCHED_TOGETHER) {
                let rows = places.iter().map(|&place| self.tables.locate(place));
                let rows: SmallVec<[_; FETCHED_TOGETHER]> = rows
                    .map(|(table, row)| (table, self.tables.table(table).rows.get(row)))
                    .collect();
                black_box(rows.iter().fold(0, |seen, (_, row)| seen ^ row[0] ^ row[row.len() - 1]));
                for (table, row) in rows {
                    writer.row(text, &shapes[table], period(row), &row[CELLS..], &self.heap);
                }
            }
        }
    }

    /// The text of all rows, or `None` if a long value could make it far larger than the rows
    /// themselves.
    pub(crate) fn text(&self, writer: &Writer) -> Option<Vec<u8>> {
        const SHORT: usize = 256;
        (self.heap.largest() <= SHORT).then(|| {
            let mut text = Vec::with_capacity(48 * self.len());
            self.formatter(writer)(&mut text, &self.order);
            text
        })
    }

    /// Writes the intervals with no header, as a part of a longer output.
    pub(crate) fn write_rows(&self, writer: &Writer, mut out: impl io::Write) -> io::Result<()> {
        let format_into = &self.formatter(writer);
        let piece = (PIECE_BYTES / self.heap.largest().max(1)).clamp(1, self.tuning.chunk as usize);
        let mut text = Vec::new();
        if self.len() < self.tuning.parallel_from
            || piece == 1
            || rayon::current_num_threads() == 1
            || rayon::current_thread_index().is_some()
        {
            for places in self.order.chunks(piece) {
                format_into(&mut text, places);
                out.write_all(&text)?;
            }
            return out.flush();
        }
        // Rayon's threads format the next pieces while this thread writes the previous ones.
        let (formatted, to_write) = mpsc::sync_channel::<Vec<Vec<u8>>>(1);
        let (written, to_reuse) = mpsc::channel();
        rayon::in_place_scope(|scope| {
            scope.spawn(move |_| {
                for places in self.order.chunks(piece * PIECES) {
                    let mut texts: Vec<Vec<u8>> = to_reuse.try_recv().unwrap_or_default();
                    texts.resize(places.len().div_ceil(piece), Vec::new());
                    texts
                        .par_iter_mut()
                        .zip(places.par_chunks(piece))
                        .for_each(|(text, places)| format_into(text, places));
                    if formatted.send(texts).is_err() {
                        return;
                    }
                }
            });
            for texts in to_write {
                texts.iter().try_for_each(|text| out.write_all(text))?;
                _ = written.send(texts);
            }
            out.flush()
        })
    }
}

/// What must be known of all results before the first is written.
#[derive(Debug, Default)]
pub(crate) struct Summary {
    /// The keys that some row has.
    pub keys: BTreeSet<Symbol>,
    /// The latest end of a row, which must be writable as a date.
    pub latest: Time,
}

impl Summary {
    pub(crate) fn of<'a>(tables: impl Iterator<Item = &'a NamedRows>) -> Summary {
        let mut summary = Summary::default();
        for NamedRows { rows, .. } in tables {
            let is_used = |&(_, column): &(_, usize)| {
                rows.iter().any(|row| Cell(row[column]) != Cell::ABSENT)
            };
            let keys = rows.keys.iter().zip(CELLS..).filter(is_used).map(|(key, _)| key.clone());
            summary.add(Summary {
                keys: keys.collect(),
                latest: rows.iter().map(|row| row[1]).max().unwrap_or(0),
            });
        }
        summary
    }

    pub(crate) fn add(&mut self, Summary { keys, latest }: Summary) {
        self.keys.extend(keys);
        self.latest = self.latest.max(latest);
    }
}

/// Writes the header, and returns the writer for the rows. If `dates` gives the length of a tick,
/// times are written as dates.
pub(crate) fn write_header<E: Borrow<Summary>>(
    format: OutputFormat,
    dates: Option<TimeUnit>,
    summary: impl Fn() -> E,
    mut out: impl io::Write,
) -> io::Result<Writer> {
    let keys = (format == OutputFormat::Csv).then(|| summary().borrow().keys.clone());
    let mut writer = Writer::new(format, Vec::from_iter(keys.into_iter().flatten()));
    if let Some(tick) = dates {
        let (calendar, latest) = (Calendar::new(tick), summary().borrow().latest);
        if calendar.rfc3339(latest).is_none() {
            let message = format!("the time {latest}, in ticks of {tick}, is after the year 9999");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        writer = writer.with_dates(calendar);
    }
    let mut header = Vec::new();
    writer.header(&mut header);
    out.write_all(&header).map(|()| writer)
}
