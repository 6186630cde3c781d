//! A spent budget is unknown, never no.

use std::process::Stdio;

use crate::support::{Run, Scratch};

const BUDGETS: [(&str, &str); 3] = [
    ("--max-intervals 1k", "limit of 1000 intervals"),
    ("--max-memory 4M", "memory limit of 4 MiB"),
    ("--timeout 0.2", "time limit of 0.2 s"),
];

#[test]
fn a_decision_is_unknown_with_the_reason() {
    for (flag, reason) in BUDGETS {
        let run = Scratch::new().run(&format!("count.nfer count.events --engine forward {flag}"));
        run.answers("unknown").prints(reason).prints("cyclic-infinite");
    }
    let run =
        Scratch::new().run("count.nfer count.events --engine forward --max-intervals 9 --json");
    assert!(run.exits(3).json()["reason"].as_str().unwrap().contains("`N` on line 3 grew most"));
}

#[test]
fn a_partial_eval_prints_nothing() {
    for (flag, reason) in BUDGETS {
        let run = Scratch::new().run(&format!("eval count.nfer count.events {flag}"));
        assert_eq!(run.exits(3).complains("unknown").complains(reason).stdout, "");
    }
}

#[test]
fn the_timeout_holds_while_input_never_comes() {
    let scratch = Scratch::new();
    let wait = |arguments: &str| {
        let mut command = scratch.command(&format!("{arguments} --timeout 50ms"));
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        let _still_open = child.stdin.take();
        Run::from(child.wait_with_output().unwrap())
    };
    wait("runs.nfer").answers("unknown").prints("time limit of 0.05 s");
    assert_eq!(wait("runs.nfer --json").exits(3).json()["verdict"], "unknown");
    wait("eval runs.nfer").exits(3).complains("time limit");
    wait("classify -").exits(3).complains("time limit");
    wait("verify runs.nfer runs.events -").answers("unknown");
    wait("report runs.nfer - -o page.html").exits(3).complains("no page is written");
    assert_eq!(scratch.new_files(), [""; 0]);
}

#[test]
fn a_trace_that_does_not_fit_is_unknown() {
    let scratch = Scratch::new();
    let events: String = (0..100_000).map(|time| format!("START|{time}|id|1\n")).collect();
    scratch.write("long.events", &events);
    scratch.run("runs.nfer long.events --max-memory 100k").answers("unknown").prints("memory");
}

#[test]
fn a_large_eval_needs_no_thread_of_its_own() {
    let scratch = Scratch::new();
    let pair = |id| format!("START|{id}|id|{id}\nSTOP|{}|id|{id}\n", id + 1);
    scratch.write("long.events", &(0..70_000).map(pair).collect::<String>());
    let mut command = scratch.command("eval runs.nfer long.events");
    // No system has room for such a stack, so no thread can start.
    let run = Run::from(command.env("RUST_MIN_STACK", (1_u64 << 60).to_string()).output().unwrap());
    assert_eq!((run.status, &*run.stderr, run.stdout.lines().count()), (Some(0), "", 70_000));
}

/// The run, and the most resident memory in bytes that it was seen to have had.
#[cfg(target_os = "linux")]
fn with_peak(scratch: &Scratch, arguments: &str) -> (Run, usize) {
    let mut child = scratch.command(arguments).stdout(Stdio::null()).spawn().unwrap();
    let (status, mut peak) = (format!("/proc/{}/status", child.id()), 0);
    while child.try_wait().unwrap().is_none() {
        let text = std::fs::read_to_string(&status).unwrap_or_default();
        let line = text.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak = line.map_or(peak, |kibibytes| 1024 * kibibytes.trim().parse::<usize>().unwrap());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    (child.wait_with_output().unwrap().into(), peak)
}

#[test]
#[cfg(target_os = "linux")]
fn the_memory_limit_holds_whatever_grows() {
    let scratch = Scratch::new();
    let write = |name: &str, count: usize, line: &dyn Fn(usize) -> String| {
        scratch.write(name, &String::from_iter((0..count).map(|n| line(n) + "\n")));
    };
    write("turns.events", 40_000, &|n| format!("{}|{n}|v|{n}", ["A", "B"][n % 2]));
    write("patterns.nfer", 400, &|n| {
        format!("event E{n} = 'e{n} (?<a>\\w+) (?<b>\\w+)'\nX :- E{n}")
    });
    write("ascii.log", 400, &|n| format!("2024-01-01 00:00:00 e{n} one two"));
    write("accents.log", 400, &|n| format!("2024-01-01 00:00:00 e{n} über zwölf"));
    write("quiet.nfer", 500, &|n| format!("X{n} :- a:A before B within 1 where a.v = {n}"));
    write("loud.nfer", 2000, &|n| format!("X{n} :- A map {{ v -> A.v }}"));
    scratch.write("pairs.nfer", "X :- A before B map { v -> A.v }");
    write("huge.nfer", 22, &|n| match n {
        0 => "Q0 :- A where A.v = 0 map { v -> 3 }".to_owned(),
        21 => "Q20 :- q:Q20 map { v -> q.v + 1 }".to_owned(),
        _ => format!("Q{n} :- q:Q{} map {{ v -> q.v * q.v }}", n - 1),
    });
    write("twins.events", 300_000, &|n| format!("A|{}|u;v;w|{n};{n};{n}", n / 2));
    scratch.write("total.nfer", "X :- all a:A map { n -> count(a) }");
    for (arguments, status) in [
        ("eval total.nfer twins.events", 0),
        ("eval patterns.nfer ascii.log", 0),
        ("watch patterns.nfer accents.log", 3),
        ("watch quiet.nfer turns.events", 0),
        ("watch loud.nfer turns.events", 3),
        ("eval pairs.nfer turns.events", 3),
        ("watch pairs.nfer turns.events", 3),
        ("eval huge.nfer turns.events", 3),
        ("watch huge.nfer turns.events", 3),
    ] {
        let flags = "--max-memory 100M --threads 2 --timeout 5m";
        let (run, peak) = with_peak(&scratch, &format!("{arguments} {flags}"));
        assert!((1..150_000_000).contains(&peak), "{arguments} took {peak} bytes");
        run.exits(status).complains(if status == 3 { "memory limit" } else { "" });
    }
}

#[test]
fn a_check_that_runs_out_of_time_leaves_the_verdict() {
    let scratch = Scratch::new();
    let endless =
        "N :- S map { v -> 0 }\nN :- N map { v -> N.v + 2 }\nN :- N map { v -> N.v + 6 }\n";
    scratch.write("odd.nfer", &format!("{endless}T :- S unless coincide N where N.v = S.v"));
    scratch.write("odd.events", "S|0|v|43\n");
    let run = scratch
        .run("odd.nfer odd.events -t T --engine backward --check --certificate c.json --timeout 3");
    run.answers("yes").prints("not certified");
}

#[test]
fn an_explanation_that_is_cut_short_casts_no_doubt_on_a_no() {
    let scratch = Scratch::new();
    scratch.write("up.nfer", "N :- N map { v -> N.v + 1 }\nT :- N where N.v < 0");
    scratch.write("up.events", "N|0|v|0\n");
    let run = scratch.run("up.nfer up.events -t T --engine backward --explain --max-intervals 1k");
    run.answers("no").prints("too large to explain in full").prints("the verdict stands");
}
