//! The default command.

use serde_json::json;

use crate::support::Scratch;

#[test]
fn a_yes_names_the_interval_fragment_complexity_and_engine() {
    let run = Scratch::new().run("runs.nfer runs.events --engine forward");
    let expected = "yes\n\
        interval:   RUN|1|5|id|1\n\
        fragment:   cycle-free-infinite\n\
        complexity: NEXPTIME-complete (Theorem 4)\n\
        engine:     forward\n";
    assert_eq!((&*run.exits(0).stdout, &*run.stderr), (expected, ""));
}

#[test]
fn every_engine_gives_both_verdicts() {
    let scratch = Scratch::new();
    for engine in ["auto", "forward", "backward", "alternating", "symbolic"] {
        let flags = format!("runs.nfer runs.events --bound 3 --engine {engine}");
        scratch.run(&flags).answers("yes");
        scratch.run(&format!("{flags} --target LONG")).answers("no");
    }
    scratch.run("runs.nfer runs.events --engine backward --minimal").refuses("minimality");
}

#[test]
fn json_is_one_object_with_every_field() {
    let scratch = Scratch::new();
    let mut yes = scratch.run("runs.nfer runs.events --json --engine forward").exits(0).json();
    assert!(yes["stats"].take().is_object());
    let expected = json!({
        "version": 1, "verdict": "yes", "target": "RUN", "fragment": "cycle-free-infinite",
        "complexity": "NEXPTIME-complete", "theorem": 4, "engine": "forward", "reason": null,
        "interval": {"name": "RUN", "start": 1, "end": 5, "map": {"id": 1}}, "stats": null, "warnings": [],
        "engines": [{"engine": "forward", "outcome": "answered", "work": "derived 2 intervals", "reason": "it answered"}],
    });
    assert_eq!(yes, expected);
    let no = scratch.run("runs.nfer runs.events --json --explain --target LONG").exits(1).json();
    assert_eq!((&no["verdict"], &no["interval"]), (&json!("no"), &json!(null)));
    assert!(no["explanation"].as_str().unwrap().contains("r.end - r.begin > 100"));
}

#[test]
fn errors_under_json_are_json_too() {
    let scratch = Scratch::new();
    scratch.write("bad.nfer", "A :- B\nC :- A befor B\n");
    let run = scratch.run("bad.nfer runs.events --json --target C");
    let error = &run.exits(2).complains("bad.nfer:2:").json()["error"];
    assert_eq!((&error["file"], &error["line"]), (&json!("bad.nfer"), &json!(2)));
    let usage = scratch.run("runs.nfer --json --bound zero").exits(2).json();
    assert!(usage["error"]["message"].as_str().unwrap().contains("--bound"));
}

#[test]
fn the_target_must_be_given_and_borne() {
    let scratch = Scratch::new();
    scratch.run("quiet.nfer runs.events").refuses("--target").complains("QUIET");
    scratch.run("runs.nfer runs.events --target long").refuses("did you mean `LONG`?");
    scratch.run("quiet.nfer runs.events --target STOP").answers("yes");
}

#[test]
fn an_instance_outside_the_fragment_is_refused_with_the_cause() {
    let scratch = Scratch::new();
    scratch.run("runs.nfer runs.events --fragment cycle-free-finite").refuses("--bound");
    scratch.run("runs.nfer runs.events --fragment cycle-free-infinite --bound 3").refuses("bound");
    scratch.run("count.nfer count.events --fragment cycle-free-infinite").refuses("cycle");
    let wider = scratch.run("runs.nfer runs.events --fragment cyclic-finite --bound 3");
    wider.answers("yes").prints("cyclic-finite").prints("Theorem 3");
}

#[test]
fn a_minimal_fragment_implies_minimality() {
    let scratch = Scratch::new();
    let flags = "count.nfer count.events --fragment minimal-infinite";
    scratch.run(flags).answers("no").prints("Theorem 9");
    scratch.run(&format!("{flags} --full")).refuses("--full");
}

#[test]
fn explanations_follow_the_verdict() {
    let scratch = Scratch::new();
    scratch.run("runs.nfer runs.events --explain").answers("yes").prints("STOP");
    let no = scratch.run("runs.nfer runs.events --explain --target LONG");
    no.answers("no").prints("r.end - r.begin > 100");
}

#[test]
fn colour_is_for_terminals_and_yields_to_no_color() {
    let scratch = Scratch::new();
    for arguments in ["runs.nfer runs.events", "absent.nfer", "--help"] {
        let is_coloured = |variables: &[&str]| {
            let mut command = scratch.command(arguments);
            let output = command.envs(variables.iter().map(|name| (name, "1"))).output().unwrap();
            [output.stdout, output.stderr].concat().contains(&0x1b)
        };
        assert!(!is_coloured(&[]));
        assert!(is_coloured(&["CLICOLOR_FORCE"]));
        assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
    }
}

#[test]
fn the_logins_fixture_finds_a_break_in_while_another_address_fails() {
    let scratch = Scratch::new();
    scratch.write("logins.nfer", include_str!("../../../fixtures/logins.nfer"));
    let failures = ["a", "b", "b", "a", "a"].iter().zip(1..);
    let failures: String =
        failures.map(|(who, at)| format!("FAILED|{at}|address|{who}\n")).collect();
    for (who, verdict) in [("a", "yes"), ("b", "no")] {
        scratch.write("logins.events", &format!("{failures}SIGNED_IN|6|address;user|{who};root\n"));
        scratch.run("logins.nfer logins.events").answers(verdict);
    }
}
