//! Rules and intervals as Boolean circuits (bit-blasting), for decision diagrams and the SAT
//! solver.
//!
//! - [`gates`] compiles expressions to logic gates.
//! - [`layout`] chooses how intervals are written in bits, and translates whole rules.
//! - [`formula`] is the circuit that the SAT solver works on.

pub mod formula;
pub mod gates;
pub mod layout;
