//! The evidence for a verdict, and its checker. This crate cannot reach any engine.
//!
//! The items at the top level are stable, and `nfer-decide` re-exports them. The modules are seams
//! between the toolkit's own crates, and may change in any release.

mod bits;
mod certificate;
mod clauses;
pub mod cover;
mod diagrams;
mod evaluate;
pub mod invariant;
mod json;
pub mod linear;
pub mod phrases;
mod ranges;
mod verify;
mod witness;

pub use certificate::Certificate;
pub use verify::{Fault, Rejection, Unverified, Verification, verify};
pub use witness::Witness;

/// The functions with which engines make witnesses and certificates. It also exposes parts of the
/// checker, for engines and tests to call directly.
pub mod evidence {
    pub use crate::certificate::{Evidence, certificate};
    pub use crate::clauses::{Clauses, Lemma, clauses};
    pub use crate::diagrams::rebuilds;
    pub use crate::evaluate::pool;
    pub use crate::ranges::check as check_ranges;
    pub use crate::witness::witness;
}

/// The steps of a witness, for those who show them.
pub mod steps {
    pub use crate::verify::{Laps, Replayed, Stop, replay, timed};
    pub use crate::witness::Group;
}
