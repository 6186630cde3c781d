//! The evidence for a verdict, and its checker. This crate cannot reach any engine.
//!
//! The items at the top level are stable, and `nfer-decide` re-exports them. The modules are seams
//! between the toolkit's own crates, and may change in any release.

pub mod phrases;
mod verify;
mod witness;

pub use verify::{Fault, Rejection, Unverified, Verification, verify};
pub use witness::Witness;

/// The steps of a witness, for those who show them.
pub mod steps {
    pub use crate::verify::{Replayed, Stop, replay, timed};
    pub use crate::witness::{Group, Reason, RuleAddress, Step, directory};
}
