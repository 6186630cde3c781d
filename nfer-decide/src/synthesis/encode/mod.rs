//! Encodes rules as a propositional formula, for both the search and the proofs.
//!
//! This is symbolic evaluation. An [`Unknown`] is a value that depends on the solver's choices, a
//! [`Row`] is an interval made of such values, and an [`Item`] is a row with the condition under
//! which it exists. Throughout, `g` is the formula whose gates are being built.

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
