//! What each release promised: its interface, and the files that its programs wrote.
//!
//! The files in `fixtures/released` are the output of release 0.1.0, and those in a folder named for a
//! commit are that commit's. Never write them again.

mod interface;
mod interface_68a3f6f;

use std::path::{Path, PathBuf};

use nfer_core::{Budget, Options, Source, Specification, Trace, TraceOptions, trace_options};
use nfer_decide::{Certificate, Query, Verdict, Verification, Witness, decide, verify};
use nfer_reductions::{Kind, MinskyMachine, Problem, Qbf, TuringMachine};
use serde_json::Value;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/released").join(name)
}

fn source(name: &str) -> Source {
    Source::read(stored(name)).unwrap()
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn inputs(spec: &str, trace: &str, options: &Options) -> (Specification, Trace) {
    let trace = Trace::read(stored(&format!("{trace}.events")), &TraceOptions::default());
    (Specification::parse(&source(&format!("{spec}.nfer")), options).unwrap(), trace.unwrap())
}

#[test]
fn witnesses_verify_and_are_written_back_unchanged() {
    for name in ["greenhouse", "greenhouse-bound", "logins", "logins-compat"] {
        let file = source(&format!("witnesses/{name}.json"));
        let (witness, stem) = (Witness::parse(&file).unwrap(), name.split('-').next().unwrap());
        let (spec, trace) = inputs(stem, stem, &witness.options());
        let verification = verify(&spec, &trace, &witness, &Budget::default());
        assert_eq!(verification.unwrap(), Verification::Accepted, "{name}");
        let mut written = Vec::new();
        witness.write(&mut written).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), file.text());
    }
}

/// The inputs of a later release's evidence, read as its rules and these options say.
fn later_inputs(
    files: [&str; 2],
    options: &Options,
    reading: TraceOptions,
) -> (Specification, Trace) {
    let [spec, trace] = files.map(|name| format!("68a3f6f/{name}"));
    let spec = Specification::parse(&source(&spec), options).unwrap();
    let trace = Trace::read(stored(&trace), &trace_options(&spec, reading).0).unwrap();
    (spec, trace)
}

#[test]
fn witnesses_with_a_clock_or_a_group_verify_and_are_written_back_unchanged() {
    for name in ["ajar", "crowded"] {
        let file = source(&format!("68a3f6f/witness-{name}.json"));
        let (witness, reading) =
            (Witness::parse(&file).unwrap(), TraceOptions::default().year(2024));
        let (spec, trace) = later_inputs(["doors.nfer", "doors.log"], &witness.options(), reading);
        let verification = verify(&spec, &trace, &witness, &Budget::default());
        assert_eq!(verification.unwrap(), Verification::Accepted, "{name}");
        let mut written = Vec::new();
        witness.write(&mut written).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), file.text());
    }
}

#[test]
fn certificates_with_each_kind_of_evidence_verify_and_are_written_back_unchanged() {
    for (evidence, files) in [
        ("witness", ["doors.nfer", "doors.log"]),
        ("evaluation", ["doors.nfer", "doors.log"]),
        ("ranges", ["counters.nfer", "zero.events"]),
        ("diagrams", ["ring.nfer", "zero.events"]),
    ] {
        let file = source(&format!("68a3f6f/{evidence}.json"));
        let certificate = Certificate::parse(&file).unwrap();
        let (spec, trace) =
            later_inputs(files, &certificate.options(), certificate.trace_options());
        let verification = certificate.verify(&spec, &trace, &Budget::default());
        assert_eq!(verification.unwrap(), Verification::Accepted, "{evidence}");
        let mut written = Vec::new();
        certificate.write(&mut written).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), file.text());
    }
}

#[test]
fn instances_and_their_sources_have_their_recorded_answers() {
    for kind in ["minsky", "tqbf", "atm", "ntm", "aexp"] {
        let path = |name: &str| format!("instances/{kind}/{name}");
        let record = json(source(&path("instance.json")).text());
        let is_yes = record["expected"] == "yes";
        let (spec, trace) = inputs(&path("spec"), &path("trace"), &Options::default());
        let decision = decide(&spec, &trace, &Query::new(spec.target().unwrap())).unwrap();
        assert_eq!(decision.verdict(), if is_yes { Verdict::Yes } else { Verdict::No }, "{kind}");

        let machine = || TuringMachine::parse(&source(&path("machine.json"))).unwrap().0;
        let input = record["source"]["input"].as_str().unwrap_or_default();
        let number = |key: &str| record["source"][key].as_u64().unwrap() as usize;
        let problem = match *Kind::ALL.iter().find(|each| each.name() == kind).unwrap() {
            Kind::Minsky => {
                Ok(Problem::minsky(MinskyMachine::parse(&source(&path("machine.minsky"))).unwrap()))
            }
            Kind::Tqbf => {
                Ok(Problem::tqbf(Qbf::parse(&source(&path("formula.qdimacs"))).unwrap().0))
            }
            Kind::Atm => Problem::atm(machine(), input, number("space")),
            Kind::Ntm => Problem::ntm(machine(), input, number("log_steps")),
            _ => Problem::aexp(machine(), input, number("log_steps"), number("alternations")),
        };
        assert_eq!(problem.unwrap().simulate(), Some(is_yes), "{kind}");
    }
}

/// Fields may be added. Prose, advice and what a run spent may change, but not their types.
fn assert_keeps(old: &Value, new: &Value, may_change: bool) {
    match old {
        Value::Object(fields) => fields.iter().for_each(|(key, old)| {
            let new = new.get(key).unwrap_or_else(|| panic!("`{key}` is gone"));
            assert_keeps(old, new, may_change || ["reason", "stats", "warnings"].contains(&&**key));
        }),
        _ if may_change => assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new)),
        _ => assert_eq!(old, new),
    }
}

#[test]
fn json_keeps_every_field() {
    for name in ["greenhouse", "logins"] {
        let (spec, trace) = inputs(name, name, &Options::default());
        let decision = decide(&spec, &trace, &Query::new(spec.target().unwrap())).unwrap();
        let mut classification = json(&spec.classify().to_json());
        // The program adds these to the library's object.
        classification["warnings"] = Value::Array(Vec::new());
        let objects =
            [("decision", json(&decision.answer().to_json())), ("classification", classification)];
        for (what, new) in objects {
            assert_keeps(&json(source(&format!("json/{name}-{what}.json")).text()), &new, false);
        }
    }
}
