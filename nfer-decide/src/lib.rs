//! Decides whether an nfer specification derives a target, with witnesses and explanations.

mod shell;

/// What the toolkit's programs build on. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::shell::*;
}
