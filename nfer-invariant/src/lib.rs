//! The invariant engine of `nfer-decide`, and its solver. Any release may change this crate.

pub mod solver;
