//! Warnings about events of one timestamp, and which warnings a target gets.

use nfer_core::{
    Budget, Diagnostic, Monitor, MonitorOptions, Options, Source, Specification, Trace,
    TraceOptions, evaluate, target_warnings, trace_options, trace_warnings,
};

const PATTERNS: &str = r"
    event A = 'ask (?<id>\d+)'
    event B = 'reply (?<id>\d+)'
";

/// The rules with patterns for `A` and `B`, and a log of lines that start with their second.
fn read(rules: &str, lines: &str, sequence: bool) -> (Specification, Trace) {
    let source = Source::new("rules", &format!("{PATTERNS}{rules}"));
    let specification = Specification::parse(&source, &Options::default()).unwrap();
    let log: String = lines.split(", ").map(|line| format!("Jan 1 00:00:{line}\n")).collect();
    let (options, _) = trace_options(&specification, TraceOptions::default().sequence(sequence));
    let trace = Trace::parse("log", log, &options).unwrap();
    (specification, trace)
}

#[test]
fn a_gap_gets_a_warning_exactly_if_the_sequence_takes_it_across_a_bound() {
    let run = "RUN :- a:A before b:B where a.id = b.id\n";
    let rules = [
        ("X :- a:A before b:B within @ where a.id = b.id".to_owned(), "2.5s"),
        ("X :- a:A unless before b:B within @ where a.id = b.id".to_owned(), "2.5s"),
        (
            "X :- b:B group after a:A within @ where a.id = b.id having count(a) > 0".to_owned(),
            "2.5s",
        ),
        ("X :- a:A before b:B where a.id = b.id & b.end - a.begin >= @".to_owned(), "1.5s"),
        (format!("{run}X :- RUN where RUN.end - RUN.begin > @"), "2.5s"),
        (format!("{run}X :- r:RUN finish b:B within @"), "2.5s"),
    ];
    let logs = [
        "00 ask 1, 02 ask 2, 02 reply 1, 09 reply 2",
        "00 ask 2, 00 ask 1, 02 reply 1, 09 reply 2",
        "00 ask 1, 02 reply 1, 02 ask 2, 09 reply 2",
        "00 ask 1, 02 ask 2, 02 reply 3, 09 reply 2",
        "00 ask 1, 03 ask 2, 03 reply 1, 09 reply 2",
    ];
    for (rule, remedy) in rules {
        let mut changes = 0;
        for log in logs {
            let outcome = |bound| {
                let (rules, trace) = read(&rule.replace('@', bound), log, true);
                let pool = evaluate(&rules, &trace, &Budget::default()).unwrap();
                (Vec::from_iter(pool.intervals()), trace_warnings(&rules, &trace))
            };
            let ((exact, warnings), (safe, none)) = (outcome("2s"), outcome(remedy));
            assert_eq!(
                (warnings.len(), none),
                (usize::from(exact != safe), vec![]),
                "{rule}: {log}"
            );
            for warning in warnings {
                assert!(warning.message().contains("gap of 2s from Jan 1 00:00:00"), "{warning}");
                assert!(warning.help()[0].contains(&format!("`{remedy}`")), "{warning}");
                changes += 1;
            }
        }
        assert_eq!(changes, 1, "{rule}");
    }
}

#[test]
fn a_monitor_warns_of_ties_and_gaps_in_the_rules_that_it_runs() {
    let rules = "X :- A unless before B within 2s\nY :- A";
    for (log, sequence) in
        [("00 ask 1, 00 reply 1", false), ("00 ask 1, 02 ask 2, 02 reply 1", true)]
    {
        let (rules, trace) = read(rules, log, sequence);
        for (name, count) in [("X", 1), ("Y", 0)] {
            let mut monitor =
                Monitor::new(&rules, &MonitorOptions::default().only([name])).unwrap();
            assert_eq!(monitor.push(&trace).unwrap().warnings().len(), count, "{name}: {log}");
        }
    }
}

#[test]
fn a_gap_that_the_sequence_shortens_is_not_rounded_down_in_silence() {
    let (moved, unmoved) = ("00 ask 2, 00 ask 1, 03 reply 1", "00 ask 1, 03 reply 1");
    for (log, gap, seconds, count) in [
        (moved, "(B.end - A.begin) / 1s", 2, 1),
        (moved, "(B.end - A.begin + 0.5s) / 1s", 3, 0),
        (unmoved, "(B.end - A.begin) / 1s", 3, 0),
    ] {
        let rule =
            format!("X :- A before B where A.id = B.id map {{ s -> {gap} }} minimal per A.id");
        let (rules, trace) = read(&rule, log, true);
        let pool = evaluate(&rules, &trace, &Budget::default()).unwrap();
        assert!(pool.intervals().next().unwrap().to_string().ends_with(&format!("|s|{seconds}")));
        let warnings = trace_warnings(&rules, &trace);
        assert_eq!(warnings.len(), count, "{gap}: {log}");
        assert!(warnings.iter().all(|warning| warning.help()[0].contains("`0.5s`")));
    }
}

#[test]
fn a_monitor_finds_a_tie_among_lines_that_come_one_by_one() {
    for (log, count) in [
        ("00 ask 7000000000000000000, 00 ask 2, 00 reply 7000000000000000000, 00 reply 2", 1),
        ("00 reply 1, 00 ask 1", 0),
        ("00 ask 1, 00 reply 2, 01 reply 1", 0),
    ] {
        let rule = "X :- A before B where A.id = B.id";
        let mut monitor = Monitor::new(&read(rule, log, false).0, &Default::default()).unwrap();
        let warnings = |line| monitor.push(&read(rule, line, false).1).unwrap().warnings().len();
        assert_eq!(log.split(", ").map(warnings).sum::<usize>(), count, "{log}");
    }
}

#[test]
fn a_target_gets_only_the_warnings_that_bear_on_it() {
    let rules =
        "event C = 'never'\nTIED :- A before B\nIDLE :- C\nBARE :- A coincide B within 5\nT :- A";
    let (rules, trace) = read(rules, "00 ask 1, 00 reply 1", false);
    let lines =
        |warnings: Vec<Diagnostic>| Vec::from_iter(warnings.iter().filter_map(Diagnostic::line));
    assert_eq!(lines(trace_warnings(&rules, &trace)), [4, 5, 7]);
    for (target, expected) in
        [("C", &[4][..]), ("TIED", &[5]), ("IDLE", &[4]), ("BARE", &[7]), ("T", &[])]
    {
        let warnings = target_warnings(&rules, &trace, &[target.into()], &Budget::default());
        assert_eq!(lines(warnings), expected, "{target}");
    }
}

#[test]
fn equal_messages_on_one_line_of_json_get_a_warning_if_they_are_counted() {
    let (rules, _) = read("N :- b:B group also a:A map { n -> count(a) }", "00", false);
    let (options, _) = trace_options(&rules, TraceOptions::default().message_column("m"));
    let objects = ["ask 1", "ask 1", "reply 1"].map(|text| format!(r#"{{"time":1,"m":"{text}"}}"#));
    for (between, count) in [(" ", 1), ("\n", 0)] {
        let trace = Trace::parse("log", objects.join(between), &options).unwrap();
        assert_eq!(trace_warnings(&rules, &trace).len(), count);
    }
}
