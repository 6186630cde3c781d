//! Linear integer arithmetic: its formulas, and proofs that they have no solution.

mod form;
mod formula;
mod proof;

pub(crate) use form::floor_plus_ceiling;
pub use form::{Linear, MOST_COEFFICIENT_BITS, Variable, floor, gcd, lcm, magnitude};
pub use formula::Formula;
pub use proof::{Node, Proof, refutes, sides};
