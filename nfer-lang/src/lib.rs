//! The nfer rule language: from a text to flat rules, their fragment, and what they mean.
//!
//! This crate opens no file, and knows neither traces nor engines.
//!
//! The items at the top level are stable, and `nfer-core` re-exports them. The modules are seams
//! between the toolkit's own crates, and may change in any release.

mod check;
pub mod classify;
pub mod derivation;
mod lint;
mod options;
pub mod program;
pub mod reference;
mod specification;
mod syntax;

/// A specification's expectations and tests, for those who judge them.
pub mod checks {
    pub use crate::check::{Expectation, Expecting};
    pub use crate::specification::{expectations, expecting, tests, words};
    pub use crate::syntax::{Quantity, TestHead};
}

/// A specification as the toolkit's other crates read it: its flat rules, its semantics and its
/// patterns.
pub mod lowered {
    pub use crate::check::Pattern;
    pub use crate::options::Settings;
    pub use crate::specification::Lowered;
    pub use crate::syntax::{ReadingLine, SourceHead, quote_name};
}

pub use classify::{
    Classification, Cycle, Extension, Fragment, ParseFragmentError, RuleRef, Sharper,
};
pub use options::Options;
pub use specification::Specification;
