//! Output files appear whole or not at all.

use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use crate::support::Scratch;

const REPORT: &str = "report runs.nfer runs.events -o";

#[test]
fn an_input_is_never_overwritten() {
    let scratch = Scratch::new();
    let before = ["runs.nfer", "runs.events"].map(|name| scratch.read(name));
    std::os::unix::fs::symlink("runs.events", scratch.path("link")).unwrap();
    scratch.run(&format!("{REPORT} ./runs.nfer")).refuses("is an input");
    scratch.run("runs.nfer runs.events --witness link").refuses("is an input");
    scratch.shell("$0 runs.nfer --witness runs.events < runs.events").refuses("is an input");
    assert_eq!(["runs.nfer", "runs.events"].map(|name| scratch.read(name)), before);
}

#[test]
fn two_outputs_cannot_share_a_file_under_any_name() {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink("w.json", scratch.path("link")).unwrap();
    let save = |witness: &str, certificate: &str| {
        scratch
            .run(&format!("runs.nfer runs.events --witness {witness} --certificate {certificate}"))
    };
    for (witness, certificate) in [("w.json", "./w.json"), ("link", "w.json"), ("-", "/dev/stdout")]
    {
        save(witness, certificate).refuses("cannot share a file");
    }
    save("w.json", "c.json").answers("yes");
}

#[test]
fn an_impossible_output_is_refused_before_the_work() {
    let scratch = Scratch::new();
    let endless = "count.nfer count.events --engine forward";
    scratch.run(&format!("{endless} --witness absent/w.json")).refuses("no folder absent");
    scratch.run(&format!("report {endless} -o .")).refuses("it is a folder");
}

#[test]
fn a_new_file_obeys_the_umask() {
    let scratch = Scratch::new();
    scratch.shell(&format!("umask 027; $0 {REPORT} page.html")).exits(0);
    let mode = scratch.path("page.html").metadata().unwrap().permissions().mode();
    assert_eq!((mode & 0o777, scratch.new_files()), (0o640, vec!["page.html".to_owned()]));
}

#[test]
fn a_write_that_runs_out_of_room_keeps_the_old_file() {
    let scratch = Scratch::new();
    scratch.write("page.html", "old");
    scratch.shell(&format!("ulimit -f 4; $0 {REPORT} page.html")).refuses("cannot write page.html");
    assert_eq!(scratch.read("page.html"), "old");
    assert_eq!(scratch.new_files(), ["page.html"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_standard_output_is_an_error() {
    let run = Scratch::new().shell("$0 eval runs.nfer runs.events > /dev/full");
    run.refuses("cannot write to standard output");
}

#[test]
fn a_pipe_is_written_in_place() {
    let scratch = Scratch::new();
    let run = scratch.shell(&format!("mkfifo pipe; cat pipe & $0 {REPORT} pipe >&2; wait"));
    assert!(run.stdout.ends_with("</html>\n"));
    assert!(scratch.path("pipe").metadata().unwrap().file_type().is_fifo());
    let page = scratch.run(&format!("{REPORT} /dev/stdout")).stdout;
    assert!(page.starts_with("<!doctype html>") && page.ends_with("</html>\n"));
}

#[test]
fn a_signal_during_a_write_leaves_no_trace() {
    let scratch = Scratch::new();
    let rules = "N :- Z map { v -> 0 }\nN :- n:N map { v -> n.v + 1 }\nT :- N where N.v = 100000";
    scratch.write("deep.nfer", rules);
    let arguments = "deep.nfer count.events --target T --engine forward --witness w.json";
    // The write may win the race against the signal; the file must then be whole.
    let interrupted = (0..20).any(|_| {
        let mut child = scratch.command(arguments).spawn().unwrap();
        while scratch.new_files() == ["deep.nfer"] && child.try_wait().unwrap().is_none() {}
        if child.try_wait().unwrap().is_none() {
            Command::new("sh").arg("-c").arg(format!("kill {}", child.id())).status().unwrap();
        }
        let status = child.wait().unwrap();
        if scratch.path("w.json").exists() {
            scratch.run("verify deep.nfer count.events w.json").answers("accepted");
            std::fs::remove_file(scratch.path("w.json")).unwrap();
            return false;
        }
        assert_eq!((status.signal(), scratch.new_files()), (Some(15), vec!["deep.nfer".into()]));
        true
    });
    assert!(interrupted);
}

#[test]
fn standard_input_serves_one_input_under_any_name() {
    let scratch = Scratch::new();
    for inputs in ["/dev/stdin", "- /dev/fd/0", "runs.nfer - runs.events /dev/stdin"] {
        scratch.shell(&format!("cat runs.nfer | $0 {inputs}")).refuses("only one input");
    }
    scratch.shell("cat runs.nfer | $0 /dev/stdin runs.events").answers("yes");
}
