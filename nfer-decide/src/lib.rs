//! Decides whether an nfer specification derives a target, with witnesses and explanations.

mod alternating;
mod backward;
mod decide;
mod explain;
mod phrases;
mod report;
mod shell;
#[cfg(test)]
mod testing;
mod verify;
mod witness;

pub use decide::{Decision, Engine, Query, Stats, Verdict, decide};
pub use explain::{Explanation, Line, LineKind};
pub use verify::{Fault, Rejection, Unverified, Verification, verify};
pub use witness::Witness;

/// What the toolkit's programs build on. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::backward::Backward;
    pub use crate::report::{Report, Subject};
    pub use crate::shell::*;
}
