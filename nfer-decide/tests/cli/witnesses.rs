//! `--witness` and `verify`.

use crate::support::Scratch;

#[test]
fn a_witness_verifies_without_flags() {
    let scratch = Scratch::new();
    for flags in ["", "--bound 3", "--minimal", "--compat", "--engine backward"] {
        scratch.run(&format!("runs.nfer runs.events --witness w.json {flags}")).answers("yes");
        scratch.run("verify runs.nfer runs.events w.json").answers("accepted");
    }
}

#[test]
fn a_witness_is_rejected_on_another_trace_or_under_other_semantics() {
    let scratch = Scratch::new();
    scratch.run("runs.nfer runs.events --witness w.json --bound 3").answers("yes");
    scratch.write("other.events", "START|1|id|1\n");
    scratch.run("verify runs.nfer other.events w.json").answers("rejected").prints("STOP");
    scratch.run("verify runs.nfer runs.events w.json --bound 3").answers("accepted");
    scratch
        .run("verify runs.nfer runs.events w.json --bound 4")
        .answers("rejected")
        .prints("bound");
    scratch.run("verify runs.nfer runs.events runs.events").refuses("runs.events");
}

#[test]
fn an_old_witness_does_not_outlive_another_verdict() {
    let scratch = Scratch::new();
    for (arguments, verdict) in [
        ("runs.nfer runs.events --target LONG", "no"),
        ("count.nfer count.events --engine forward --max-intervals 9", "unknown"),
    ] {
        scratch.run("runs.nfer runs.events --witness w.json").answers("yes");
        scratch.run(&format!("{arguments} --witness w.json")).answers(verdict).complains("w.json");
        assert_eq!(scratch.new_files(), [""; 0]);
    }
    scratch.write("notes.txt", "not a witness");
    scratch.run("runs.nfer runs.events --target LONG --witness notes.txt").answers("no");
    assert_eq!(scratch.read("notes.txt"), "not a witness");
}

#[cfg(unix)]
#[test]
fn a_witness_can_be_piped() {
    let script = "$0 runs.nfer runs.events --witness - | $0 verify runs.nfer runs.events -";
    Scratch::new().shell(script).answers("accepted").complains("yes");
}

#[test]
fn a_witness_for_another_question_is_accepted_with_a_warning() {
    let scratch = Scratch::new();
    scratch.write("own.nfer", "//! target: T\n//! bound: 5\n//! minimal: true\nT :- START");
    for (flags, line) in [("-t STOP", "target"), ("--bound 9", "bound"), ("--full", "minimal")] {
        scratch.run(&format!("own.nfer runs.events --witness w.json {flags}")).answers("yes");
        let verify = |flags| scratch.run(&format!("verify own.nfer runs.events w.json {flags}"));
        verify("").answers("accepted").complains(&format!("`//! {line}` line"));
        assert_eq!(verify(flags).answers("accepted").stderr, "");
    }
}
