//! Rules as a propositional formula, which both the search and the proofs are built from.

mod group;
mod ledger;
mod opaque;
mod order;
mod pools;
mod rules;
mod run;
mod values;

pub use ledger::{Claim, Ledger, Origin, Sort};
pub use pools::{Pools, Unrolling};
pub use rules::{Encoder, Item, Row};
pub use run::Run;
pub use values::{Operation, Unknown, Values};
