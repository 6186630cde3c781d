//! Shows people why a verdict holds: as text in [`explain`], and as a web page in [`report`].

pub mod derivations;
pub mod explain;
pub mod report;
