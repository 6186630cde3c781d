//! The trace as the search reads it: in place, by column, and through indexes made on demand.

mod index;
mod rows;
mod scan;

pub use rows::{EventId, Rows};
pub use scan::{Scan, Scanned, Source};
