//! `eval`, and the flags that say how to read its inputs.

use std::fs::File;
use std::io::Read;

use crate::support::{Run, Scratch};

const RUNS: &str = "RUN|1|5|id|1\nRUN|1|9|id|1\n";

#[test]
fn the_trace_comes_from_a_file_or_standard_input() {
    let scratch = Scratch::new();
    assert_eq!(scratch.run("eval runs.nfer runs.events").exits(0).stdout, RUNS);
    for (arguments, input) in [
        ("eval runs.nfer", "runs.events"),
        ("eval runs.nfer -", "runs.events"),
        ("eval - runs.events", "runs.nfer"),
    ] {
        let input = File::open(scratch.path(input)).unwrap();
        let run = Run::from(scratch.command(arguments).stdin(input).output().unwrap());
        assert_eq!(run.exits(0).stdout, RUNS);
    }
    scratch.run("eval - -").refuses("standard input");
}

#[test]
fn only_and_with_events_choose_what_is_printed() {
    let scratch = Scratch::new();
    let run = scratch.run("eval runs.nfer runs.events --only STOP,RUN --with-events");
    assert_eq!(run.stdout, "RUN|1|5|id|1\nSTOP|5|5|id|1\nRUN|1|9|id|1\nSTOP|9|9|id|1\n");
    assert_eq!(scratch.run("eval runs.nfer runs.events --only LONG").exits(0).stdout, "");
    scratch.run("eval runs.nfer runs.events --only RUM").refuses("did you mean `RUN`?");
    scratch.run("eval runs.nfer runs.events --only STOP").exits(0).complains("--with-events");
}

#[test]
fn flags_override_the_lines_at_the_top() {
    let scratch = Scratch::new();
    scratch.write("least.nfer", &format!("//! minimal: true\n{}", scratch.read("runs.nfer")));
    assert_eq!(scratch.run("eval least.nfer runs.events").stdout, "RUN|1|5|id|1\n");
    assert_eq!(scratch.run("eval least.nfer runs.events --full").stdout, RUNS);
    assert_eq!(scratch.run("--compat eval runs.nfer runs.events").stdout, "RUN|1|5|id|1\n");
    assert_eq!(scratch.run("eval runs.nfer runs.events --compat --full").stdout, RUNS);
    scratch.run("eval runs.nfer runs.events --minimal --full").refuses("--minimal");
    scratch.run("--minimal eval runs.nfer runs.events --full").refuses("--minimal");
    scratch.run("eval runs.nfer runs.events --bound 2").refuses("runs.events:2");
}

#[test]
fn every_format_reads_back() {
    let scratch = Scratch::new();
    scratch.write("copy.nfer", "COPY :- r:RUN map { id -> r.id }");
    for format in ["pipe", "jsonl", "csv"] {
        let run = scratch.run(&format!("eval runs.nfer runs.events --format {format}"));
        scratch.write("out", &run.exits(0).stdout);
        assert_eq!(scratch.run("eval copy.nfer out").stdout, RUNS.replace("RUN", "COPY"));
    }
}

#[test]
fn columns_and_the_time_unit_can_be_named() {
    let scratch = Scratch::new();
    scratch.write("log", "what,when,id\nSTART,0.5,1\nSTOP,1.25,1\n");
    let flags = "--input-format csv --name-column what --time-column when --time-unit ms";
    let run = scratch.run(&format!("eval runs.nfer log {flags}"));
    assert_eq!(run.exits(0).stdout, "LONG|500|1250\nRUN|500|1250|id|1\n");
}

#[test]
fn output_is_the_same_on_any_number_of_threads_and_may_be_cut_short() {
    let scratch = Scratch::new();
    let pair = |id| format!("START|{}|id|{id}\nSTOP|{}|id|{id}\n", id % 97, 100 + id % 89);
    scratch.write("long.events", &(0..60_000).map(pair).collect::<String>());
    let [one, five] =
        [1, 5].map(|count| scratch.run(&format!("eval runs.nfer long.events --threads {count}")));
    assert!(one.exits(0).stdout.lines().count() > 60_000 && one.stdout == five.stdout);

    let mut child = scratch.command("eval runs.nfer long.events").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    assert_eq!(Run::from(child.wait_with_output().unwrap()).exits(0).stderr, "");
}

#[test]
fn a_flood_of_warnings_is_capped() {
    let scratch = Scratch::new();
    let rules: String = (0..500).map(|rule| format!("A{rule} :- ABSENT{rule}\n")).collect();
    scratch.write("flood.nfer", &rules);
    let run = scratch.run("eval flood.nfer runs.events");
    run.exits(0).complains("ABSENT0").complains("more");
    assert!(run.stderr.matches("warning:").count() <= 21, "{}", run.stderr);
}

#[test]
fn a_name_that_is_asked_for_but_silent_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("m.nfer", "module a { silent import b; T :- X } module b { X :- START }");
    assert_eq!(scratch.run("eval m.nfer runs.events --only X").complains("silent").stdout, "");
}
