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
fn a_witness_for_another_question_gets_a_warning_or_a_strict_rejection() {
    let scratch = Scratch::new();
    let modules = "module a { T :- START } module b { T :- STOP }";
    for (lines, flags, difference) in [
        ("", "-t STOP", "`//! target` line says `T`"),
        ("", "--bound 10", "bound 10, but the specification and the flags say no bound"),
        ("//! bound: 5", "--bound 9", "say bound 5"),
        ("//! minimal: true", "--full", "say minimality"),
        ("//! minimal: false", "--minimal", "say no minimality"),
        ("", "--minimal", "say no minimality"),
        ("", "--compat --full", "the C tool's reading"),
        ("", "--module b", "the module `b`"),
    ] {
        scratch.write("own.nfer", &format!("//! target: T\n{lines}\n{modules}"));
        scratch.run(&format!("own.nfer runs.events --witness w.json {flags}")).answers("yes");
        let verify =
            |flags: &str| scratch.run(&format!("verify own.nfer runs.events w.json {flags}"));
        verify("").answers("accepted").complains(difference);
        verify("--strict").answers("rejected").prints(difference);
        assert!(
            !verify(&format!("{flags} --strict")).answers("accepted").stderr.contains("witness")
        );
    }
    scratch.run("own.nfer runs.events --witness w.json --module a").answers("yes");
    scratch.run("verify own.nfer runs.events w.json --strict").answers("accepted");
}
