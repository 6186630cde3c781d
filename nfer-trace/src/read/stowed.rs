//! Batches whose rows lie in a temporary file while the rest of the trace is read and settled.
//!
//! A stowed batch keeps the few marks by which the years and the strays of its file are judged. So
//! settling decides just what it would with all rows in memory.

use std::borrow::Cow;
use std::sync::Arc;

use nfer_base::Diagnostic;
use nfer_base::cell::Heap;

use super::batch::Batch;
use super::file::File;
use super::marks::{Marks, Standing};
use crate::block::Block;
use crate::excerpts::Excerpts;
use crate::stow::packing::{Packed, put, put_slice, take, take_slice};
use crate::stow::{Extent, Pile, Scratch};

/// The rows of a trace that was too large to hold.
#[derive(Debug, Default)]
pub(crate) struct Stowed {
    pub(crate) pile: Pile,
    pub(crate) lines: KeptLines,
}

/// Where the parts of a batch lie.
#[derive(Debug)]
pub(super) struct Stowage {
    scratch: Arc<Scratch>,
    /// The packed rows, and the memory that they take once they are loaded.
    rows: Option<(Extent, usize)>,
    marks: Option<Extent>,
    excerpts: Option<Extent>,
}

impl Batch {
    /// Moves the rows to a temporary file, unless they are there already. Their cells belong to the
    /// batch's own heap if it has one, and else to `heap`.
    pub(super) fn stow(&mut self, heap: &Heap, scratch: &Arc<Scratch>) -> Result<(), Diagnostic> {
        if self.stowage.is_some() {
            return Ok(());
        }
        let mut blocks = std::mem::take(&mut self.blocks);
        let excerpts = blocks.first_mut().and_then(|block| block.excerpts().clone());
        let excerpts = excerpts.map(|it| write_lines(&it, scratch)).transpose()?;
        self.excerpt_bytes = 0;
        let packed = Packed::new(blocks, self.heap.take().as_deref().unwrap_or(heap));
        self.write(packed, Stowage { scratch: scratch.clone(), rows: None, marks: None, excerpts })
    }

    fn write(&mut self, packed: Packed, mut stowage: Stowage) -> Result<(), Diagnostic> {
        let (Marks { all, order, further, finest }, mut bytes) = (&self.marks, Vec::new());
        (stowage.rows, stowage.marks) = (None, None);
        if !all.is_empty() || !order.is_empty() {
            put(&mut bytes, all);
            put_slice(&mut bytes, order);
            put_slice(&mut bytes, further);
            stowage.marks = Some(stowage.scratch.write(&bytes)?);
        }
        self.marks = Marks { all: self.marks.essential(), finest: *finest, ..Marks::default() };
        if packed.blocks.iter().any(|block| !block.is_empty()) {
            bytes.clear();
            let loaded = packed.put(&mut bytes);
            stowage.rows = Some((stowage.scratch.write(&bytes)?, loaded));
        }
        self.stowage = Some(stowage);
        Ok(())
    }

    /// Runs `change` on the batch. A stowed batch is loaded first and written back afterwards. Its
    /// cells then belong to no heap, so `change` must not look into them.
    pub(super) fn change<T>(
        &mut self,
        change: impl FnOnce(&mut Batch) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let Some(stowage) = self.stowage.take() else { return change(self) };
        if let Some(extent) = &stowage.marks {
            let bytes = &mut &*extent.read()?;
            let (all, order, further) = (take(bytes), take_slice(bytes), take_slice(bytes));
            let marks = Marks { all, order, further, finest: self.marks.finest };
            // Strays were judged on the marks that stayed in memory, so copy the verdicts to the
            // loaded marks.
            let judged = std::mem::replace(&mut self.marks, marks).all;
            let jumps = self.marks.all.iter_mut().filter(|it| it.standing != Standing::Ordinary);
            let judged = judged.iter().filter(|it| it.standing != Standing::Ordinary);
            jumps.zip(judged).for_each(|(mark, judged)| mark.standing = judged.standing);
        }
        let bytes = stowage.rows.as_ref().map(|(rows, _)| rows.read()).transpose()?;
        let mut packed = bytes.as_deref().map(|mut it| Packed::take(&mut it)).unwrap_or_default();
        self.blocks = std::mem::take(&mut packed.blocks);
        let outcome = change(self)?;
        packed.blocks = std::mem::take(&mut self.blocks);
        self.write(packed, stowage)?;
        Ok(outcome)
    }

    /// The blocks that have rows, loaded if they are stowed. The cells of stowed blocks are valid
    /// only if there is a `heap` to load their values into.
    pub(super) fn blocks(
        &self,
        heap: Option<&Heap>,
    ) -> impl Iterator<Item = Cow<'_, Block>> + use<'_> {
        let bytes = self.stowage.as_ref().and_then(|it| it.rows.as_ref()?.0.read_or_note());
        let packed = bytes.as_deref().map(|mut it| Packed::take(&mut it)).unwrap_or_default();
        let stowed = match heap {
            Some(heap) => packed.unpack(heap),
            None => packed.blocks,
        };
        let all = self.blocks.iter().map(Cow::Borrowed).chain(stowed.into_iter().map(Cow::Owned));
        all.filter(|block| !block.is_empty())
    }
}

impl Stowed {
    /// Moves the rows and kept lines of the chosen files here. All their batches must be stowed.
    pub(super) fn take_from(&mut self, files: &mut [File], is_taken: impl Fn(&File) -> bool) {
        for (number, file) in files.iter_mut().enumerate().filter(|(_, file)| is_taken(file)) {
            for batch in &mut file.batches {
                let Some(Stowage { rows, excerpts, .. }) = batch.stowage.take() else { continue };
                rows.into_iter().for_each(|rows| self.pile.file(rows));
                self.lines.0.extend(excerpts.map(|it| ((number, batch.lines_before), it)));
            }
        }
        self.lines.0.sort_by_key(|&(piece, _)| piece);
    }
}

/// The stowed text of the lines that patterns matched. Each piece has an entry, sorted by its file
/// and the number of lines above it.
#[derive(Clone, Debug, Default)]
pub(crate) struct KeptLines(Vec<((usize, usize), Extent)>);

fn write_lines(excerpts: &Excerpts, scratch: &Scratch) -> Result<Extent, Diagnostic> {
    let mut bytes = Vec::new();
    put(&mut bytes, excerpts);
    scratch.write(&bytes)
}

impl KeptLines {
    /// Adds the lines of a piece, unless it is the last that was added.
    pub(crate) fn add(
        &mut self,
        piece: (usize, usize),
        lines: &Excerpts,
        scratch: &Scratch,
    ) -> Result<(), Diagnostic> {
        if self.0.last().is_none_or(|(last, _)| *last != piece) {
            self.0.push((piece, write_lines(lines, scratch)?));
        }
        Ok(())
    }

    /// The text of a line.
    pub(crate) fn get(&self, file: usize, line: usize) -> Result<Option<String>, Diagnostic> {
        let above = &self.0[..self.0.partition_point(|(piece, _)| *piece < (file, line))];
        let Some(((_, before), extent)) = above.last().filter(|(piece, _)| piece.0 == file) else {
            return Ok(None);
        };
        let excerpts: Excerpts = take(&mut &*extent.read()?);
        Ok(u32::try_from(line - before).ok().and_then(|line| excerpts.get(line)).map(str::to_owned))
    }
}
