//! Interval constraint propagation over the values of the rule language.

mod call;
mod conditions;
mod domain;
mod image;
mod narrow;
mod range;
mod term;
#[cfg(test)]
mod tests;

pub use conditions::{Conditions, Constraint, Propagated};
pub use domain::{Domain, Kinds, Slot, magnitude_bits};
pub use narrow::Narrower;
pub use range::{End, Range};
pub use term::{Effort, Term};
