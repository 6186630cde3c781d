//! Seeded random instances, for testing the engines against the reference semantics.

mod expressions;
mod instance;
mod property;
mod rules;

pub use instance::{Instance, Recipe};
use nfer_core::{Options, Source, Specification, Trace, TraceOptions};
pub use property::for_all;

/// A specification under its own `//!` lines.
pub fn spec_of(text: &str) -> Specification {
    Specification::parse(&Source::new("test.nfer", text), &Options::default())
        .unwrap_or_else(|error| panic!("{error}"))
}

/// A trace in the pipe format.
pub fn trace_of(text: &str) -> Trace {
    Trace::parse("test.events", text, &TraceOptions::default())
        .unwrap_or_else(|error| panic!("{error}"))
}

/// The seeds of a property test: `0..count`, or that many times `NFER_TEST_SCALE` for a long run.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let scale = std::env::var("NFER_TEST_SCALE").map_or(Ok(1), |scale| scale.parse::<u64>());
    0..count * scale.expect("NFER_TEST_SCALE is a whole number")
}
