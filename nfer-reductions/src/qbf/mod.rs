//! Quantified Boolean formulas, the source problem of Theorem 2 and of the lower bound beside
//! Theorem 9.

pub(crate) mod compile;
pub(crate) mod formula;
pub(crate) mod generate;
pub(crate) mod minimal;
mod read;
pub(crate) mod simulate;
