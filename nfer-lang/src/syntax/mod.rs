//! From text to a syntax tree.

mod body;
mod checks;
mod cursor;
mod directives;
pub mod duration;
mod expression;
mod includes;
mod items;
mod lexer;
pub mod limits;
mod notes;
mod sources;
mod token;
pub mod tree;
mod words;

pub use checks::{Quantity, TestHead};
pub use directives::ReadingLine;
pub use items::parse;
pub use lexer::token_spans;
pub use notes::{Findings, Notes};
pub use sources::SourceHead;
pub use words::{backticked, quote_name};
