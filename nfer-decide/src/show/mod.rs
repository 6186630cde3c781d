//! Shows people why a verdict holds: as text in [`explain`], and as a web page in [`report`].
//!
//! The other modules serve both of those, and the findings of `checks`.

pub mod capped;
pub mod derivations;
pub mod explain;
mod forms;
pub mod narrator;
mod pairs;
mod pool;
pub mod report;
