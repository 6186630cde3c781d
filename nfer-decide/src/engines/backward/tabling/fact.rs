//! Intervals that the search has proved, and their proofs.

use std::sync::Arc;

use nfer_base::value::heap_bytes;
use nfer_lang::derivation::Inference;
use nfer_lang::program::NameId;
use smallvec::SmallVec;

use crate::engines::backward::charge::Charge;
use crate::engines::backward::constraint::Slot;
use crate::engines::backward::events::EventId;

/// The values of a name's varying columns.
pub type Slots = SmallVec<[Slot; 1]>;

/// An interval of the fixed point, as far as the search tells intervals apart.
pub struct Fact {
    pub slots: Slots,
    pub reason: Reason,
    _charge: Charge,
}

/// Why a fact holds.
pub enum Reason {
    Event(NameId, EventId),
    Inferred(Inference<Arc<Fact>>),
    /// Rules make it, and no derivation was asked for or its name is dense.
    Unrecorded,
}

impl Fact {
    pub fn new(slots: Slots, reason: Reason) -> Arc<Fact> {
        let spilled = if slots.spilled() { slots.capacity() * size_of::<Slot>() } else { 0 };
        let held: usize = slots.iter().flatten().map(heap_bytes).sum();
        let charge = Charge::new(16 + size_of::<Fact>() + spilled + held);
        Arc::new(Fact { slots, reason, _charge: charge })
    }

    /// Lets go of the premises, and moves those that nothing else holds to `orphans`.
    fn release(&mut self, orphans: &mut Vec<Fact>) {
        if let Reason::Inferred(inference) = std::mem::replace(&mut self.reason, Reason::Unrecorded)
        {
            let premises = std::iter::once(inference.left).chain(inference.right);
            orphans.extend(premises.filter_map(Arc::into_inner));
        }
    }
}

/// A proof may be too deep to drop by recursion.
impl Drop for Fact {
    fn drop(&mut self) {
        let mut orphans = Vec::new();
        self.release(&mut orphans);
        while let Some(mut orphan) = orphans.pop() {
            orphan.release(&mut orphans);
        }
    }
}
