//! Help, and the mistakes of a newcomer.

use crate::support::Scratch;

#[test]
fn a_flag_of_another_command_gets_its_counterpart() {
    let scratch = Scratch::new();
    scratch.run("eval runs.nfer runs.events --target RUN").exits(2).complains("give --only NAME");
    scratch.run("test runs.nfer --year 2024").exits(2).complains("`//! year: …`");
    scratch.write(
        "t.nfer",
        "event A = 'go'\ntest \"t\" { trace = '17/06/09 20:10:40 go'  expect 1 A }",
    );
    scratch.run("test t.nfer").exits(2).complains("the line `//! time-format: %y/%m/%d %H:%M:%S`");
}

#[test]
fn a_number_compared_with_a_string_gets_its_remedy() {
    let scratch = Scratch::new();
    scratch.write("user.nfer", "X :- F where F.user != \"root\"");
    scratch.write("user.events", "F|1|user|ann\nF|2|user|1234\n");
    scratch.run("eval user.nfer user.events").complains("give --text-keys user");
    assert_eq!(scratch.run("eval user.nfer user.events --text-keys user").stdout, "X|1|1\nX|2|2\n");
}

#[test]
fn every_command_has_help_with_examples() {
    let scratch = Scratch::new();
    let commands = "eval watch classify verify report example compare completions manual";
    for command in commands.split(' ').chain([""]) {
        scratch.run(&format!("{command} --help")).exits(0).prints("Examples:");
    }
    scratch.run("").refuses("Usage:");
    let version = format!("nfer-decide {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(scratch.run("--version").stdout, version);
}

#[test]
fn help_leaves_out_the_flags_that_do_nothing() {
    for command in ["completions", "manual"] {
        assert!(
            !Scratch::new().run(&format!("{command} --help")).exits(0).stdout.contains("--bound")
        );
    }
    Scratch::new().run("--bound 5 completions bash --timeout 60").exits(0);
}

#[test]
fn completions_know_the_flags_and_their_values() {
    for shell in ["bash", "zsh", "fish"] {
        let run = Scratch::new().run(&format!("completions {shell}"));
        run.exits(0).prints("with-events").prints("cycle-free-finite");
    }
}

#[cfg(unix)]
#[test]
fn bash_completes_the_flags_of_a_command() {
    let scratch = Scratch::new();
    scratch.write("script", &scratch.run("completions bash").stdout);
    let typing = "source ./script; COMP_WORDS=(nfer-decide eval --wi); COMP_CWORD=2;
        _nfer__decide nfer-decide --wi eval; echo ${COMPREPLY[@]}";
    assert_eq!(scratch.shell(&format!("bash -c '{typing}'")).stdout, "--with-events\n");
}

#[test]
fn slips_are_refused_with_the_way_out() {
    let scratch = Scratch::new();
    for (arguments, cause) in [
        ("absent.nfer runs.events", "cannot read absent.nfer"),
        ("runs.nfer absent.events", "absent.events"),
        ("clasify runs.nfer", "classify"),
        ("evl runs.nfer runs.events", "eval"),
        ("runs.events runs.nfer", "the specification comes first"),
        ("--target RUN eval runs.nfer runs.events", "--target"),
        ("--bound 5 eval runs.nfer runs.events --bound 7", "'5' before 'eval' and '7' after"),
        ("runs.nfer runs.events --fragment finite", "cyclic-finite"),
        ("runs.nfer runs.events --bound 0", "at least 1"),
        ("runs.nfer runs.events --max-memory lots", "512M"),
        ("runs.nfer runs.events --timeout 0", "no limit"),
        ("runs.nfer runs.events --threads 99999", "1024"),
        ("runs.nfer runs.events --module absent", "absent"),
    ] {
        scratch.run(arguments).refuses(cause);
    }
}

#[test]
fn a_shared_flag_may_stand_on_both_sides_of_a_command_with_one_value() {
    Scratch::new().run("--bound 5 --full eval runs.nfer runs.events --full --bound 5").exits(0);
}

#[cfg(target_os = "linux")]
#[test]
fn help_into_a_full_disk_fails() {
    for arguments in ["--help", "eval -h", "--version"] {
        Scratch::new().shell(&format!("$0 {arguments} > /dev/full")).refuses("cannot write");
    }
}

#[test]
fn short_help_leads_with_examples_and_fits_a_screen() {
    let scratch = Scratch::new();
    for command in ["", "eval", "watch", "classify", "verify", "report", "example", "compare"] {
        let help = scratch.run(&format!("{command} -h")).exits(0).stdout.clone();
        assert!(help.lines().count() <= 40 && help.lines().nth(2) == Some("Examples:"), "{help}");
        scratch.run(&format!("{command} --help")).prints("--max-memory");
    }
}

#[test]
fn there_is_a_man_page_for_each_command() {
    let scratch = Scratch::new();
    scratch.run("manual pages").exits(0);
    assert!(scratch.read("pages/nfer-decide.1").contains(".SH SYNOPSIS"));
    assert!(scratch.read("pages/nfer-decide-watch.1").contains("lateness"));
}
