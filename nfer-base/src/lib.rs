//! What rules and traces have in common: values, intervals, texts, diagnostics and budgets.
//!
//! The items at the top level are stable, and `nfer-core` re-exports them. The modules are seams
//! between the toolkit's own crates, and may change in any release.

pub mod budget;
pub mod cell;
mod diagnostic;
pub mod interval;
pub mod memo;
pub mod option;
pub mod source;
pub mod suggest;
pub mod text;
pub mod threads;
pub mod timeline;
pub mod value;
pub mod wording;

pub use budget::{Budget, Canceller, Exhausted, Limit, Progress};
pub use diagnostic::{Diagnostic, DiagnosticKind};
pub use interval::{Interval, Map};
pub use option::{OptionMention, respell};
pub use source::Source;
pub use text::Encoding;
pub use value::{Bound, Int, ParseIntError, Real, Value};
