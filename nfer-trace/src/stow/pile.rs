//! A *pile*: a sequence of rows, each part of which is in memory or in a temporary file.

use std::borrow::Cow;
use std::sync::Arc;

use nfer_base::Diagnostic;
use nfer_base::cell::Heap;
use nfer_base::threads::each_in_order;

use super::packing::Packed;
use super::scratch::{Extent, Scratch, Ticket};
use crate::block::Block;
use crate::events::Events;
use crate::{Trace, TraceError};

/// Some rows in memory.
#[derive(Clone, Debug, Default)]
pub struct Parcel {
    /// The rows. No block is empty.
    pub blocks: Vec<Block>,
    /// What their cells belong to.
    pub heap: Arc<Heap>,
}

impl Parcel {
    /// The rows as a trace, with the files and the clock of the one that they come from.
    pub fn into_trace(self, whole: &Trace) -> Trace {
        Trace(Arc::new(Events::of(whole).with_rows(self)))
    }

    /// The same rows with a heap of their own, so that they keep no larger one alive.
    #[must_use]
    pub fn detached(mut self) -> Parcel {
        let heap = Heap::default();
        for block in &mut self.blocks {
            block.change_indexed_cells(|cell| heap.adopt(cell, &self.heap));
        }
        Parcel { heap: Arc::new(heap), ..self }
    }

    fn bytes(&self) -> usize {
        self.blocks.iter().map(Block::bytes).sum()
    }
}

/// Where one parcel lies.
#[derive(Clone, Debug)]
pub(super) enum Slot {
    Held(Arc<(Parcel, Option<Ticket>)>),
    /// Packed in a file, with the memory that it takes once it is loaded.
    Filed(Extent, usize),
}

impl Slot {
    fn bytes(&self) -> usize {
        match self {
            Slot::Held(held) => held.1.as_ref().map_or_else(|| held.0.bytes(), Ticket::bytes),
            Slot::Filed(_, bytes) => *bytes,
        }
    }
}

/// Any number of rows, in the order in which they were added. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Pile {
    slots: Vec<Slot>,
    bytes: usize,
}

impl Pile {
    /// About the memory that the rows take once they are loaded.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    pub(super) fn push(&mut self, slot: Slot) {
        self.bytes += slot.bytes();
        self.slots.push(slot);
    }

    /// Adds rows that are in memory already, and so need no ticket.
    pub(super) fn hold(&mut self, parcel: Parcel) {
        self.push(Slot::Held(Arc::new((parcel, None))));
    }

    /// Adds rows that are [packed](Packed) in a file, and take so much memory once they are loaded.
    pub(crate) fn file(&mut self, (extent, bytes): (Extent, usize)) {
        self.push(Slot::Filed(extent, bytes));
    }

    /// Adds another pile's rows.
    pub fn append(&mut self, mut other: Pile) {
        self.bytes += other.bytes;
        self.slots.append(&mut other.slots);
    }

    /// A pile for each list of blocks, whose cells all belong to one heap. They stay in memory
    /// while it has room, and the rest go to a file in a single write.
    pub fn of_each(
        lists: Vec<Vec<Block>>,
        heap: &Arc<Heap>,
        scratch: &Scratch,
    ) -> Result<Vec<Pile>, Diagnostic> {
        let mut piles = vec![Pile::default(); lists.len()];
        let filled = piles.iter_mut().zip(lists).filter(|(_, blocks)| !blocks.is_empty());
        let parcels = filled.map(|(pile, blocks)| (pile, Parcel { blocks, heap: heap.clone() }));
        let parcels = Vec::from_iter(parcels);
        // If the heap has other owners, they have counted it against the budget.
        let of_heap = if Arc::strong_count(heap) > parcels.len() + 1 { 0 } else { heap.bytes() };
        let (mut bytes, mut lengths) = (Vec::new(), Vec::new());
        for (count, (pile, parcel)) in std::iter::repeat(parcels.len()).zip(parcels) {
            let ticket = || scratch.ticket(parcel.bytes() + of_heap / count);
            if let Some(ticket) = bytes.is_empty().then(ticket).flatten() {
                pile.push(Slot::Held(Arc::new((parcel, Some(ticket)))));
                continue;
            }
            let before = bytes.len();
            let loaded = Packed::new(parcel.blocks, heap).put(&mut bytes);
            lengths.push((pile, bytes.len() - before, loaded));
        }
        if !bytes.is_empty() {
            let mut extent = scratch.write(&bytes)?;
            for (pile, length, loaded) in lengths {
                pile.file((extent.split_off(length), loaded));
            }
        }
        Ok(piles)
    }

    /// The pile of one parcel.
    pub fn of(Parcel { blocks, heap }: Parcel, scratch: &Scratch) -> Result<Pile, Diagnostic> {
        Ok(Pile::of_each(vec![blocks], &heap, scratch)?.remove(0))
    }

    /// The rows of some piles, as one parcel.
    pub fn load<'a>(piles: impl IntoIterator<Item = &'a Pile>) -> Result<Parcel, Diagnostic> {
        let (blocks, heap) = Pile::view(piles)?;
        Ok(Parcel { blocks: blocks.into_iter().map(Cow::into_owned).collect(), heap })
    }

    /// Like [`load`](Self::load), but borrows the rows that are in memory, as long as they share a
    /// heap.
    pub fn view<'a>(
        piles: impl IntoIterator<Item = &'a Pile>,
    ) -> Result<(Vec<Cow<'a, Block>>, Arc<Heap>), Diagnostic> {
        let slots = Vec::from_iter(piles.into_iter().flat_map(|pile| &pile.slots));
        let shares =
            |slot: &&Slot, heap| matches!(slot, Slot::Held(it) if Arc::ptr_eq(&it.0.heap, heap));
        let heap = match slots.first() {
            Some(Slot::Held(it)) if slots.iter().all(|slot| shares(slot, &it.0.heap)) => {
                it.0.heap.clone()
            }
            _ => Arc::default(),
        };
        let mut blocks = Vec::new();
        for slot in slots {
            match slot {
                Slot::Held(it) if Arc::ptr_eq(&it.0.heap, &heap) || it.0.heap.largest() == 0 => {
                    blocks.extend(it.0.blocks.iter().map(Cow::Borrowed))
                }
                Slot::Held(it) => blocks.extend(
                    it.0.blocks
                        .iter()
                        .map(|own| Cow::Owned(own.moved(own.file(), &it.0.heap, &heap))),
                ),
                Slot::Filed(extent, _) => blocks.extend(
                    (Packed::take(&mut &*extent.read()?).unpack(&heap).into_iter())
                        .filter(|block| !block.is_empty())
                        .map(Cow::Owned),
                ),
            }
        }
        Ok((blocks, heap))
    }

    /// Cuts the pile, in its order, into piles of about so many bytes.
    pub fn into_chunks(self, bytes: usize) -> impl Iterator<Item = Pile> {
        let mut slots = self.slots.into_iter();
        std::iter::from_fn(move || {
            let mut chunk = Pile::default();
            while chunk.bytes < bytes
                && let Some(slot) = slots.next()
            {
                chunk.push(slot);
            }
            (!chunk.is_empty()).then_some(chunk)
        })
    }

    /// Runs `look` on the chunks of the pile in parallel, and hands its results to `take` in order.
    pub fn scan<T: Send>(
        self,
        scratch: &Scratch,
        look: impl Fn(&[Cow<Block>], &Arc<Heap>) -> Result<T, TraceError> + Sync,
        mut take: impl FnMut(T) -> Result<(), TraceError>,
    ) -> Result<(), TraceError> {
        let size = scratch.chunk();
        let work = |chunk: Pile| {
            scratch.check_room(0)?;
            let (blocks, heap) = Pile::view([&chunk])?;
            look(&blocks, &heap)
        };
        let window = if self.bytes > size { scratch.window(size) } else { 1 };
        each_in_order(self.into_chunks(size), window, work, |outcome| take(outcome?))
    }
}
