//! Decides a target, checks the witness of the yes, and tells one kind of error from another.

use std::error::Error;

use nfer_core::{Budget, DiagnosticKind, Options, Source, Specification, Trace, TraceOptions};
use nfer_decide::{Explanation, Query, decide, verify};

fn main() -> Result<(), Box<dyn Error>> {
    let rules =
        Source::new("door.nfer", "FORCED :- o:OPEN unless after b:BADGE where o.door = b.door");
    let specification = Specification::parse(&rules, &Options::default())?;
    let events = "BADGE|1|door|1\nOPEN|2|door|1\nOPEN|7|door|2\n";
    let trace = Trace::parse("door.events", events, &TraceOptions::default())?;

    let decision = decide(&specification, &trace, &Query::new("FORCED").witness(true))?;
    println!("{}", decision.answer().to_json());
    if let Some(witness) = decision.witness() {
        println!("{}", Explanation::of_witness(&specification, witness)?);
        println!("{:?}", verify(&specification, &trace, witness, &Budget::default())?);
    }

    match decide(&specification, &trace, &Query::new("FORCE")) {
        Err(error) if error.kind() == DiagnosticKind::UnknownName => println!("{error}"),
        other => println!("{}", other?.answer()),
    }
    Ok(())
}
