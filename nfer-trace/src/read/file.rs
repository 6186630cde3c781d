//! One file of a trace, as the batches that have been read from it.

use std::borrow::Cow;

use nfer_base::Diagnostic;
use nfer_base::interval::{Period, Time};

use super::batch::{Batch, LineCounts};
use super::marks::{Moment, Standing};
use super::signs::{Sign, Signs};
use super::skipped::Skipped;
use super::time::Clock;
use crate::block::Block;

/// What has been read of a file.
#[derive(Default)]
pub(super) struct File {
    pub(super) name: String,
    pub(super) is_log: bool,
    pub(super) batches: Vec<Batch>,
    pub(super) signs: Signs,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) line_ends: usize,
    pub(super) clock: Clock,
    /// What its format [is called](super::format::Format::describe), and where it has its times.
    pub(super) format: (&'static str, Vec<String>),
    pub(super) counts: LineCounts,
    pub(super) skipped: Skipped,
    /// The earliest and the latest of the marked times. It is known once the file is settled.
    pub(super) span: Option<Period>,
    /// The times of the events on stray lines, in order. They too are known only then.
    pub(super) strays: Vec<Time>,
}

impl File {
    /// The blocks that have rows. Of a stowed block only the times, lines and keys may be used,
    /// since its cells belong to no heap.
    pub(super) fn blocks(&self) -> impl Iterator<Item = Cow<'_, Block>> {
        self.batches.iter().flat_map(|batch| batch.blocks(None))
    }

    /// The period of each row.
    pub(super) fn periods(&self) -> impl Iterator<Item = Period> {
        self.blocks().flat_map(|block| (0..block.rows().len()).map(move |row| block.period(row)))
    }

    /// The marked times with their lines, leaving out strays.
    pub(super) fn moments(&self) -> impl Iterator<Item = (usize, Moment)> {
        self.batches.iter().flat_map(|batch| {
            let marks = batch.marks.all.iter().filter(|mark| mark.standing != Standing::Stray);
            marks.filter_map(|mark| Some((batch.lines_before + mark.line as usize, mark.moment?)))
        })
    }

    /// The latest of the times that needed no mark.
    pub(super) fn latest(&self) -> Time {
        self.batches.iter().map(|batch| batch.latest).max().unwrap_or(0)
    }

    /// The earliest time of a row or a line, leaving out strays. The file must be settled.
    pub(super) fn earliest(&self) -> Option<Time> {
        let unmarked =
            self.batches.iter().filter(|_| !self.is_log).filter_map(|batch| batch.earliest);
        match self.clock.counts_rows() {
            _ if self.clock.is_timeless() => None,
            true => (self.latest() > 0).then_some(1),
            false => unmarked.chain(self.span.map(|span| span.start)).min(),
        }
    }

    /// The latest end of a row that is no stray.
    pub(super) fn latest_event(&self) -> Option<Time> {
        self.periods()
            .map(|period| period.end)
            .filter(|end| self.strays.binary_search(end).is_err())
            .max()
    }

    pub(super) fn has_times(&self) -> bool {
        self.moments().next().is_some() || self.blocks().next().is_some() || self.latest() > 0
    }

    pub(super) fn has_dates(&self) -> bool {
        Sign::DATES.iter().any(|&sign| self.signs.has(sign))
            || self.moments().any(|(_, moment)| matches!(moment, Moment::Date(_)))
    }

    /// Numbers the lines of the next batch on from those so far, and takes its signs, counts and
    /// warnings. `number` is that of this file, and `records` is the running count for
    /// `time-format: row`.
    pub(super) fn place(&mut self, batch: &mut Batch, number: usize, records: &mut Time) {
        batch.lines_before = self.line_ends;
        batch.blocks.iter_mut().for_each(|block| block.place(number, self.line_ends, *records));
        *records += batch.records;
        batch.latest = batch.latest.max(*records);
        self.signs.absorb(std::mem::take(&mut batch.signs), self.line_ends);
        self.counts += batch.counts;
        self.skipped.absorb(std::mem::take(&mut batch.skipped), self.line_ends);
        for warning in std::mem::take(&mut batch.warnings) {
            self.warn_once(self.moved_down(warning));
        }
        self.line_ends += batch.line_ends;
    }

    /// Adds a warning, unless there is one with the same advice, and so with the same cause.
    pub(super) fn warn_once(&mut self, warning: Diagnostic) {
        if self.warnings.iter().all(|earlier| earlier.help() != warning.help()) {
            self.warnings.push(warning);
        }
    }

    /// Changes the line of a diagnostic about the next piece into a line of the file.
    pub(super) fn moved_down(&self, diagnostic: Diagnostic) -> Diagnostic {
        match diagnostic.line() {
            Some(line) => diagnostic.on_line(line + self.line_ends),
            None => diagnostic,
        }
    }
}
