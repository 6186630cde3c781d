//! Rules as a propositional formula, which both the search and the proofs are built from.

mod formula;
mod group;
mod opaque;
mod order;
mod pools;
mod rules;
mod values;

pub use formula::{Bit, Formula, Halt};
pub use pools::{Plan, Pools};
pub use rules::{Encoder, Item, Row};
pub use values::{Unknown, Values};
