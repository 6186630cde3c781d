//! Spares a thread the heap's lock for the strings that a trace repeats.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use nfer_base::Value;
use nfer_base::cell::{Cell, Heap};
use nfer_base::text::composed;

const SLOTS: usize = 2048;

/// The last string, in one heap, for each of a few hashes.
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
