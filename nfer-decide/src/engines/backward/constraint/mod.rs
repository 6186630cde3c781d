//! Interval constraint propagation over the values of the rule language.
//!
//! Each variable has a [`Domain`] of possible values, and a domain with one value is a *point*. The
//! *image* of a [`Term`] is a domain for its result. *Narrowing* goes the other way, and shrinks
//! the variables' domains to the values that can give a wanted result.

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
