//! A small cache for each thread, so that a repeated string is interned without taking the heap's
//! lock.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use nfer_base::Value;
use nfer_base::cell::{Cell, Heap};
use nfer_base::text::composed;

const SLOTS: usize = 2048;

/// A direct-mapped cache of the cells of strings, which all belong to one heap.
pub(super) struct RecentStrings(Vec<Cell>);

impl RecentStrings {
    pub(super) fn new() -> RecentStrings {
        RecentStrings(vec![Cell::ABSENT; SLOTS])
    }

    /// The cell of a string, in its composed form.
    #[inline]
    pub(super) fn cell(&mut self, text: &str, heap: &Heap) -> Cell {
        // A shorter string fits in its cell.
        if text.len() < size_of::<Cell>() {
            return heap.string(&composed(text));
        }
        let slot = &mut self.0[FixedState::default().hash_one(text) as usize % SLOTS];
        if !matches!(heap.stored(*slot), Some(Value::Str(known)) if **known == *text) {
            *slot = heap.string(&composed(text));
        }
        *slot
    }
}
