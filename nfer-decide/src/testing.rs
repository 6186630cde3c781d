//! Instances from text, for unit tests.

use nfer_core::{Options, Source, Specification, Trace, TraceOptions};

use crate::{Engine, Query, Witness, decide};

/// A specification under its own `//!` lines.
pub fn rules(text: &str) -> Specification {
    Specification::parse(&Source::new("test.nfer", text), &Options::default())
        .unwrap_or_else(|error| panic!("{error}"))
}

/// A trace in the pipe format, with spaces between its events.
pub fn events(text: &str) -> Trace {
    Trace::parse("test.events", text.replace(' ', "\n"), &TraceOptions::default()).unwrap()
}

/// The forward engine's witness for the target `T`.
pub fn witness(rules: &Specification, events: &Trace) -> Witness {
    let query = Query::new("T").engine(Engine::Forward).witness(true);
    decide(rules, events, &query).unwrap().witness().expect("the verdict is yes").clone()
}
