//! Reads and writes traces. This crate knows neither rules nor engines.
//!
//! The items at the top level are stable, and `nfer-core` re-exports them. The modules are seams
//! between the toolkit's own crates, and may change in any release.

mod block;
mod events;
mod excerpts;
mod number;
pub mod output;
pub mod people;
mod read;
mod spread;
mod spreadsheet;
pub mod stow;
mod trace;

pub use output::OutputFormat;
pub use read::{Batches, InputFormat, TimeFormat, TimeUnit, TraceError, TraceOptions, Zone};
pub use read::{frame, live};
pub use trace::Trace;

/// A trace as the engines and the checker read it: flat rows of one-word values.
pub mod rows {
    pub use crate::block::Block;
    pub use crate::events::Events;
    pub use crate::read::{PACKED, SourceBlock, with_source};
    pub use crate::spread::Spread;
    pub use crate::trace::{LazyFile, trace_of};
}
