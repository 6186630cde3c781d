//! The engines that search for a verdict, and the portfolio in which they take turns.
//!
//! What is public here lets tests drive one engine, and the program follow a search. It is a seam
//! between the toolkit's own crates, and may change in any release.

pub(crate) mod alternating;
pub(crate) mod backward;
pub(crate) mod invariant;
pub(crate) mod portfolio;
pub(crate) mod relevance;
pub(crate) mod sat;
pub(crate) mod symbolic;

pub use backward::Backward;
pub use sat::search_by_forks;
pub use symbolic::{Factor, SymbolicPool, search_with_pool};

pub use crate::boolean::gates::Attribute;
pub use crate::boolean::layout::encoding::Numbers;
pub use crate::decide::decide_telling;
