//! Reads logs as they are written, a batch of whole records at a time.
//!
//! A [`Series`] is one log through all its rotations, and a [`Part`] is one file of it. Neither
//! waits for anything: the caller hands a part its bytes and asks for batches. Both can be stored
//! between two batches.

mod accord;
mod batches;
mod bytes;
mod intake;
mod part;
mod primer;
mod series;

pub use accord::{Facts, agree, check_several, facts, unused_blocks};
pub use batches::Batches;
pub use bytes::Bytes;
pub use part::{Joint, Part, SavedPart};
pub use series::{LiveBatch, Readers, SavedSeries, Series};

pub use super::input::cannot_read_on;
