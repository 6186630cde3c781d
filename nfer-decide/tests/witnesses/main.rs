//! The evidence that the engines write: its stored form, and what the checker makes of it.

mod diagrams;
mod groups_and_clocks;
mod ranges;
mod stored;
mod verify;

use nfer_core::{Options, Source, Specification, Trace, TraceOptions};
use nfer_decide::{Engine, Query, Witness, decide};

/// A specification under its own `//!` lines.
fn rules(text: &str) -> Specification {
    Specification::parse(&Source::new("test.nfer", text), &Options::default())
        .unwrap_or_else(|error| panic!("{error}"))
}

/// A trace in the pipe format, with spaces between its events.
fn events(text: &str) -> Trace {
    Trace::parse("test.events", text.replace(' ', "\n"), &TraceOptions::default()).unwrap()
}

/// The forward engine's witness for the target `T`.
fn witness(rules: &Specification, events: &Trace) -> Witness {
    let query = Query::new("T").engine(Engine::Forward).witness(true);
    decide(rules, events, &query).unwrap().witness().expect("the verdict is yes").clone()
}

/// A witness as it is stored.
fn stored(witness: &Witness) -> String {
    let mut bytes = Vec::new();
    witness.write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}
