//! From text to a syntax tree.

mod body;
mod cursor;
mod directives;
mod expression;
mod items;
mod lexer;
pub mod limits;
mod notes;
mod token;
pub mod tree;
mod words;

pub use items::parse;
pub use notes::{Findings, Notes};
pub use words::{backticked, quote_name};
