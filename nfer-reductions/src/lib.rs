//! Compiles Minsky machines, quantified Boolean formulas and Turing machines into nfer instances.
//!
//! The constructions are the lower bounds of Kauffman and Zimmermann, *The Complexity of Evaluating
//! nfer*. A [`Problem`] compiles to an [`Instance`], and can also be answered without nfer, so each
//! side checks the other. [`generate`] makes random problems with a chosen answer.

mod error;
mod generate;
mod instance;
mod kind;
mod limits;
mod minsky;
mod problem;
mod qbf;
mod record;
mod text;
mod turing;

pub use error::Error;
pub use generate::generate;
pub use instance::Instance;
pub use kind::Kind;
pub use minsky::machine::MinskyMachine;
pub use problem::Problem;
pub use qbf::formula::Qbf;
pub use turing::machine::TuringMachine;

/// What `nfer-reduce` builds on. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::generate::Origin;
    pub use crate::record::{instance_files, verdict_word};
}
