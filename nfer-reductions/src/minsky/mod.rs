//! Two-counter machines, the source problem of Theorem 1.

pub(crate) mod compile;
pub(crate) mod generate;
pub(crate) mod machine;
mod read;
pub(crate) mod simulate;
