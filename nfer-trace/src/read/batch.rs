//! A *batch*: the rows of one piece of a file, and all else that was noted while reading it.

use std::ops::AddAssign;

use nfer_base::Diagnostic;
use nfer_base::cell::Heap;
use nfer_base::interval::Time;

use super::marks::Marks;
use super::merged::Unusual;
use super::signs::Signs;
use super::skipped::Skipped;
use super::stowed::Stowage;
use crate::block::Block;

/// What became of the lines of a raw log.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LineCounts {
    pub(crate) read: usize,
    /// Those that matched a pattern. A table counts these too.
    pub(crate) matched: usize,
    pub(crate) untimed: usize,
    pub(crate) blank: usize,
    /// Those that matched and are not indented, yet took the time of the line before.
    pub(super) borrowing: usize,
}

impl AddAssign for LineCounts {
    fn add_assign(&mut self, other: LineCounts) {
        self.read += other.read;
        self.matched += other.matched;
        self.untimed += other.untimed;
        self.blank += other.blank;
        self.borrowing += other.borrowing;
    }
}

/// What was read from one piece of a file. Its lines count from 1.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub(super) blocks: Vec<Block>,
    pub(super) line_ends: usize,
    /// The lines of the file above this piece, which are known once the batch is joined to those
    /// before it.
    pub(super) lines_before: usize,
    /// Under `time-format: row`, the number of records. Otherwise 0.
    pub(super) records: Time,
    /// The earliest and the latest of the times that needed no mark.
    pub(super) earliest: Option<Time>,
    pub(super) latest: Time,
    pub(super) marks: Marks,
    pub(super) unusual: Unusual,
    /// The lines of rows that may hold totals.
    pub(super) totals: Vec<u32>,
    pub(super) excerpt_bytes: usize,
    pub(super) counts: LineCounts,
    pub(super) skipped: Skipped,
    pub(super) signs: Signs,
    pub(super) warnings: Vec<Diagnostic>,
    /// The batch's own heap, if it was read to be stowed. Otherwise its cells belong to the heap of
    /// the trace.
    pub(super) heap: Option<Box<Heap>>,
    /// Where the rows are, once they are not in `blocks`.
    pub(super) stowage: Option<Stowage>,
}

impl Batch {
    /// Keeps the rows whose starts pass a test.
    pub(super) fn retain(&mut self, is_kept: impl Fn(Time) -> bool) {
        let rows = self.marks.rows(self.blocks.len());
        let kept =
            Vec::from_iter(rows.map(|(block, row)| is_kept(self.blocks[block].period(row).start)));
        self.marks.retain(&kept);
        self.blocks.iter_mut().for_each(|block| block.retain(&is_kept));
    }

    pub(super) fn bytes(&self) -> usize {
        let blocks: usize = self.blocks.iter().map(Block::bytes).sum();
        size_of::<Batch>() + blocks + self.marks.bytes() + self.excerpt_bytes
    }
}
