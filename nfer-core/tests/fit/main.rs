//! Warnings about rules that do not fit the trace.

mod times;

use nfer_core::{Options, Source, Specification, Trace, TraceOptions, trace_warnings};

/// Each warning as its line, its message and its last advice.
fn warnings(rules: &str, trace: &str) -> Vec<String> {
    let specification =
        Specification::parse(&Source::new("rules", rules), &Options::default()).unwrap();
    let warnings = trace_warnings(
        &specification,
        &Trace::parse("log", trace, &TraceOptions::default()).unwrap(),
    );
    let spell = |warning: &nfer_core::Diagnostic| {
        let help = warning.help().last().map_or("", String::as_str);
        format!("{}: {}; {help}", warning.line().unwrap_or(0), warning.message())
    };
    warnings.iter().map(spell).collect()
}

const TRACE: &str = "BOOT|1|count;mode|3;safe\nSTOP|2|ok;gone|true;\n";

#[test]
fn rules_that_fit_get_no_warning() {
    let rules = "X :- BOOT before STOP where BOOT.count < 2.5 & STOP.ok map {m -> BOOT.mode}
                 Y :- (X before STOP) before BOOT where X.m = BOOT.mode";
    assert_eq!(warnings(rules, TRACE), [""; 0]);
}

#[test]
fn an_operand_that_nothing_bears_is_named_once() {
    assert_eq!(
        warnings("X :- boot before STOP where boot.n = 1\nY :- boot before LANDING", TRACE),
        [
            "1: no event or rule bears the name `boot`; did you mean `BOOT`?",
            "2: no event or rule bears the name `LANDING`; the trace's events are named `BOOT`, `STOP`",
        ]
    );
    assert_eq!(
        warnings("X :- A", ""),
        ["1: no event or rule bears the name `A`; log has no events"]
    );
}

#[test]
fn a_key_that_no_interval_carries_is_named() {
    let rules =
        "X :- b:BOOT before STOP where b.Count = 1 map {v -> STOP.gone}\nY :- X where X.other = 1";
    assert_eq!(
        warnings(rules, TRACE),
        [
            "1: no `BOOT` interval carries the key `Count`; did you mean `count`?",
            "1: no `STOP` interval carries the key `gone`; the keys of `STOP` are `ok`",
            "2: no `X` interval carries the key `other`; the keys of `X` are `v`",
        ]
    );
    assert!(warnings("X :- BOOT where BOOT.time > 1", TRACE)[0].contains("`.begin` and `.end`"));
    let nested = warnings("X :- (BOOT before STOP) before s:STOP where BOOT.cont = s.ok", TRACE);
    assert_eq!(nested, ["1: no `BOOT` interval carries the key `cont`; did you mean `count`?"]);
}

#[test]
fn a_key_of_the_wrong_kind_is_named_with_a_value() {
    for (condition, expected) in [
        (
            "BOOT.count = \"3\"",
            "`BOOT.count` is compared with a string, but it only ever holds numbers; on line 1 of log it is `3`",
        ),
        ("1 != BOOT.mode", "`BOOT.mode` is compared with a number, but it only ever holds strings"),
        ("BOOT.count = STOP.ok", "`BOOT.count` is compared with a Boolean"),
        ("BOOT.mode > 1", "`BOOT.mode` is compared by size"),
        ("STOP.ok + 1 = 2", "`STOP.ok` is used in arithmetic"),
        ("BOOT.count", "`BOOT.count` is used as a condition"),
    ] {
        let found = warnings(&format!("X :- BOOT before STOP where {condition}"), TRACE);
        assert!(found.len() == 1 && found[0].contains(expected), "{found:?}");
    }
}

#[test]
fn kinds_are_followed_through_rules_and_over_every_event() {
    let rules = "Z :- Y where Y.w = 1\nY :- X map {w -> X.v}\nX :- BOOT map {v -> BOOT.mode}";
    assert!(warnings(rules, TRACE)[0].contains("`Y.w` is compared with a number"));
    let mixed = format!("{TRACE}BOOT|3|count;mode|4;7");
    assert!(warnings(rules, &mixed)[0].contains("but it also holds strings"));
    assert_eq!(
        warnings("X :- BOOT where BOOT.mode != \"safe\"", &mixed),
        [
            "1: `BOOT.mode` is compared with a string, but it also holds numbers; on line 3 of log it is `7`"
        ]
    );
    assert_eq!(warnings("X :- a:BOOT before b:BOOT where a.mode = b.mode", &mixed), [""; 0]);
}

#[test]
fn a_flood_of_warnings_is_counted() {
    let rules: String = (0..5000).map(|number| format!("X :- A{number}\n")).collect();
    let found = warnings(&rules, TRACE);
    assert_eq!(found.len(), 21);
    assert!(found[20].contains("4980 more"));
}
