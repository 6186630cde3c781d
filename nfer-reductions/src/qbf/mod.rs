//! Quantified Boolean formulas, the source problem of Theorem 2.

pub(crate) mod compile;
pub(crate) mod formula;
pub(crate) mod generate;
mod read;
pub(crate) mod simulate;
