//! Petri nets with transfers, resets and zero tests, which include the machines of Theorem 1.

pub(crate) mod compile;
pub(crate) mod generate;
pub(crate) mod model;
mod read;
pub(crate) mod simulate;
mod words;
