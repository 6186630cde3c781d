//! `--certificate`, `--check`, and `verify` of a certificate.

use crate::support::Scratch;

/// The line of a certificate that holds its digests.
fn digests(certificate: &str) -> &str {
    certificate.lines().find(|line| line.contains("\"digests\"")).unwrap()
}

#[test]
fn either_verdict_verifies_without_flags() {
    let scratch = Scratch::new();
    for flags in ["", "--bound 3", "--minimal", "--compat"] {
        let decide = format!("runs.nfer runs.events --certificate c.json {flags}");
        scratch.run(&decide).answers("yes");
        scratch.run("verify runs.nfer runs.events c.json").answers("accepted").prints("is derived");
        scratch.run(&format!("{decide} --target LONG")).answers("no");
        scratch
            .run("verify runs.nfer runs.events c.json")
            .answers("accepted")
            .prints("not derived");
    }
    scratch.run("verify runs.nfer runs.events c.json --strict").answers("rejected");
}

#[test]
fn a_verdict_on_part_of_the_trace_says_so() {
    let scratch = Scratch::new();
    scratch.write("pair.nfer", "//! target: T\nT :- A before B");
    scratch.write("pair.events", "A|1\nB|9\n");
    scratch.run("pair.nfer pair.events --until 5 --certificate c.json").answers("no");
    let verified = scratch.run("verify pair.nfer pair.events c.json");
    verified.answers("accepted").prints("no minimality, only the events until 5)");
}

#[test]
fn digests_tell_early_but_prove_nothing() {
    let scratch = Scratch::new();
    scratch.write("late.nfer", "//! target: T\nT :- A unless after B");
    scratch.write("yes.events", "A|2\nB|3\n");
    scratch.write("no.events", "A|2\nB|1\n");
    for verdict in ["yes", "no"] {
        scratch
            .run(&format!("late.nfer {verdict}.events --certificate {verdict}.json"))
            .answers(verdict);
    }
    for (own, other, cause) in
        [("yes", "no", "excluded by B|1|1"), ("no", "yes", "T|2|2 is derived")]
    {
        let verify = |file| scratch.run(&format!("verify late.nfer {other}.events {file}.json"));
        verify(own).answers("rejected").prints("another trace");
        let [own, other] = [own, other].map(|verdict| scratch.read(&format!("{verdict}.json")));
        scratch.write("forged.json", &own.replace(digests(&own), digests(&other)));
        verify("forged").answers("rejected").prints(cause);
    }
    scratch.write("same.csv", "name,time\r\nB,1\r\nA,2\r\n");
    scratch.run("verify late.nfer same.csv no.json").answers("accepted");
    scratch.write("late.nfer", "T :- A unless follow B");
    scratch
        .run("verify late.nfer no.events no.json")
        .answers("rejected")
        .prints("another specification");
}

#[test]
fn a_check_is_part_of_the_answer() {
    let scratch = Scratch::new();
    scratch.run("runs.nfer runs.events --check").answers("yes").prints("certified by a witness of");
    let run = scratch.run("runs.nfer runs.events --target LONG --check --json");
    assert_eq!(run.exits(1).json()["check"]["outcome"], "certified");
    assert!(scratch.run("runs.nfer runs.events --json").json().get("check").is_none());
}

#[test]
fn an_endless_fixed_point_is_certified_by_a_cover_or_is_marked() {
    let scratch = Scratch::new();
    let rules = "N :- N map { v -> N.v + 2 }\nBELOW :- N where N.v < 0\nODD :- N where N.v = 7";
    scratch.write("even.nfer", rules);
    scratch.write("even.events", "N|0|v|0\n");
    let decide = |target| {
        scratch.run(&format!(
            "even.nfer even.events -t {target} --check --certificate c.json --max-intervals 999"
        ))
    };
    decide("BELOW").answers("no").prints("certified by a cover made of ranges");
    scratch.run("verify even.nfer even.events c.json").answers("accepted");
    decide("ODD").answers("no").prints("certified by a linear invariant");
    scratch.run("verify even.nfer even.events c.json").answers("accepted");
    decide("ODD --engine backward")
        .answers("no")
        .prints("not certified")
        .complains("c.json is removed");
}

#[test]
fn a_damaged_or_huge_certificate_is_refused() {
    let scratch = Scratch::new();
    scratch.run("runs.nfer runs.events --certificate c.json").answers("yes");
    let whole = scratch.read("c.json");
    for (text, cause) in [
        (whole[..whole.len() / 2].to_owned(), "the certificate is cut short"),
        (whole.replace("\"version\": 1", "\"version\": 5"), "use a newer nfer-decide"),
        (whole.replace("\"yes\"", "\"perhaps\""), "expected `yes` or `no`"),
        (whole.replace("\"witness\"", "\"ranges\""), "the `evidence` that it names"),
        (
            whole.replace("\"steps\": [", &format!("\"ranges\": {}", "[".repeat(99_999))),
            "certificate",
        ),
    ] {
        scratch.write("bad.json", &text);
        scratch.run("verify runs.nfer runs.events bad.json").refuses(cause);
    }
    scratch.write("huge.json", &(whole + &" ".repeat(1 << 20)));
    let run = scratch.run("verify runs.nfer runs.events huge.json --max-memory 1MB");
    run.answers("unknown").prints("memory limit");
}

#[test]
fn a_certificate_records_how_its_trace_was_read() {
    let scratch = Scratch::new();
    scratch.write("late.nfer", "//! target: T\nT :- ASK unless before REPLY within 30s");
    scratch.write("late.csv", "kind,at\nASK,1\nREPLY,40\nASK,50\nREPLY,51\n");
    let flags = "--name-column kind --time-column at --time-format s --trace-end 99";
    scratch.run(&format!("late.nfer late.csv --certificate c.json {flags}")).answers("yes");
    let verify = |flags: &str| scratch.run(&format!("verify late.nfer late.csv c.json {flags}"));
    verify("").answers("accepted").complains("--trace-end \"99\"");
    verify("--strict").answers("rejected").prints("--time-format");
    assert_eq!(verify(&format!("--strict {flags}")).answers("accepted").stderr, "");
    verify("--time-format ms").answers("rejected");
    scratch.write("c.json", &scratch.read("c.json").replace("trace-end", "no-such-option"));
    verify("").refuses("`reading`");
}
