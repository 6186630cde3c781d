//! The rule language, from text to what the reference semantics derive.

mod additions;
mod classification;
mod errors;
mod limits;
mod lints;
mod meaning;
mod nesting;
mod random_text;

use nfer_core::{
    Bound, Budget, Diagnostic, Options, Source, Specification, Trace, TraceOptions,
    evaluate_reference,
};

fn try_parse(text: &str, options: &Options) -> Result<Specification, Diagnostic> {
    Specification::parse(&Source::new("test.nfer", text), options)
}

fn parse(text: &str, options: &Options) -> Specification {
    try_parse(text, options).unwrap_or_else(|error| panic!("{error}"))
}

fn plain() -> Options {
    Options::new()
}

fn bounded(bound: i64) -> Options {
    plain().bound(Bound::new(bound).unwrap())
}

/// The C tool's reading without its minimality.
fn compat() -> Options {
    plain().compat(true).minimal(false)
}

/// What the rules derive from events, both written with spaces in place of line ends.
fn derive(text: &str, events: &str, options: &Options) -> String {
    let trace = Trace::parse("test", events.replace(' ', "\n"), &TraceOptions::default()).unwrap();
    let derived = evaluate_reference(&parse(text, options), &trace, &Budget::default()).unwrap();
    derived.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}

fn messages(findings: &[Diagnostic]) -> Vec<&str> {
    findings.iter().map(Diagnostic::message).collect()
}
