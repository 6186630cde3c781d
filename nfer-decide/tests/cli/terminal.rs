//! What a user at a terminal sees. util-linux's `script` provides the terminal.

use std::io::Write;
use std::process::Stdio;

use crate::support::{PROGRAM, Run, Scratch};

fn on_terminal(arguments: &str, typed: &str) -> Run {
    let scratch = Scratch::new();
    let mut script = scratch.prepare("script");
    script.args(["-qec", &format!("'{PROGRAM}' {arguments}"), "/dev/null"]);
    let mut child = script.env("TERM", "xterm").stdin(Stdio::piped()).spawn().unwrap();
    let mut keyboard = child.stdin.take().unwrap();
    keyboard.write_all(typed.as_bytes()).unwrap();
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_missing_trace_is_asked_for_and_one_ctrl_d_ends_it() {
    let run = on_terminal("eval runs.nfer --timeout 60", "START|1|id|1\nSTOP|5|id|1\n\x04");
    run.exits(0).prints("Reading the trace from the terminal").prints("RUN|1|5|id|1");
}

#[test]
fn only_long_work_on_a_terminal_has_a_progress_line() {
    let endless = "count.nfer count.events --engine forward --timeout 2";
    on_terminal(endless, "").exits(3).prints("deciding, ").prints("\x1b[2K");
    assert_eq!(Scratch::new().run(&endless.replace('2', "0.8")).exits(3).stderr, "");
}
