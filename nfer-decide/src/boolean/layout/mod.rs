//! How intervals and rules are written in bits, for the symbolic and the SAT engine alike.
//!
//! The encoding of a key follows from what the rules do with it ([`usage`], [`choice`]). Where a
//! rule's [`translation`] might not be exact, the engine widens an encoding and starts again, or
//! declines ([`attempts`]).

mod choice;
pub mod encoding;
pub mod evidence;
mod order;
pub mod refinement;
pub mod scope;
pub mod space;
pub mod translation;
pub mod usage;
