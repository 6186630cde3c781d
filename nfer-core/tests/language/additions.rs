//! What the language has beside the paper's: groups, deadlines, durations and functions.

use nfer_core::{
    Budget, Diagnostic, DiagnosticKind, EvaluationError, Extension, Fragment, Options, Trace,
    TraceOptions, evaluate, trace_warnings,
};

use crate::{bounded, compat, derive, messages, parse, plain, try_parse};

/// What an expression comes to on one event, or nothing if it is undefined.
fn value(expression: &str, options: &Options) -> String {
    let rule = format!("X :- a:A map {{ v -> {expression} }}");
    derive(&rule, "A|7|n;s|1;Straße", options).replace("X|7|7", "").replace("|v|", "")
}

#[track_caller]
fn refused(text: &str, options: &Options, marked: &str, cause: &str) -> Diagnostic {
    let error = try_parse(text, options).expect_err(text);
    assert!(error.to_string().contains(cause), "{error}");
    assert!(text[error.column().unwrap() - 1..].starts_with(marked), "{error}");
    error
}

fn trace(text: &str) -> Trace {
    Trace::parse("log", text.replace(' ', "\n"), &TraceOptions::default()).unwrap()
}

#[test]
fn functions() {
    for (expression, expected) in [
        ("abs(a.n - 3)", "2"),
        ("abs(-0.5)", "0.5"),
        ("min(a.n, 0.5)", "0.5"),
        ("max(1.0, a.n)", "1"),
        ("min(a.n, a.absent)", ""),
        ("defined(a.absent)", "false"),
        ("defined(1 / a.n)", "true"),
        ("length(a.s)", "6"),
        ("lower('ÄB')", "äb"),
        ("contains(a.s, 'ra')", "true"),
        ("starts_with(a.s, 'ra')", "false"),
        ("ends_with(a.s, 'ße')", "true"),
        (r"matches(a.s, '^\w+$')", "true"),
        ("int(-2.9)", "-2"),
        ("int('+42')", "42"),
        ("int('++42')", ""),
        ("int(a.s)", ""),
        ("real('1e3')", "1000.0"),
        ("real('inf')", ""),
        ("real(a.n)", "1.0"),
        ("text(a.n)", "\"1\""),
        ("length(a.n)", ""),
        ("abs(a.s)", ""),
        ("int(true)", ""),
        ("'it''s'", "it's"),
    ] {
        assert_eq!(value(expression, &plain()), expected, "{expression}");
    }
}

#[test]
fn a_bound_reduces_what_is_stored_but_not_the_result_of_a_call() {
    assert_eq!(value("length(a.s) = 6", &bounded(4)), "true");
    assert_eq!(value("length(a.s)", &bounded(4)), "2");
    let rule = "X :- A group after b:B having count(b) = 3 map { n -> count(b) }";
    assert_eq!(derive(rule, "B|1 B|2 B|3 A|4", &bounded(2)), "X|4|4|n|1");
}

#[test]
fn aggregates_skip_what_is_undefined_or_no_number() {
    let rule = "X :- a:A group contain b:B map { count -> count(b), distinct -> distinct(b.v),
                max -> max(b.v), mean -> mean(b.v), min -> min(b.v), sum -> sum(b.v) }";
    assert_eq!(
        derive(rule, "A|0|9 B|1|v|1.0 B|2|v|1 B|3|v|x B|4 B|5|v|4 B|5|v|4 A|10|11", &plain()),
        "X|0|9|count;distinct;max;mean;min;sum|5;3;4;2.0;1;6.0 X|10|11|count;distinct;sum|0;0;0"
    );
}

#[test]
fn a_group_holds_the_others_and_filters_its_left_operand() {
    let rule =
        "X :- a:A group also b:A where a.ok map { n -> count(b), gap -> min(abs(a.end - b.end)) }";
    assert_eq!(derive(rule, "A|1|ok|true A|4|ok|false A|9", &plain()), "X|1|1|gap;n|3;2");
}

#[test]
fn undefined_values_are_one_class_for_minimal_per() {
    let rule = "X :- a:A before B minimal per a.id";
    assert_eq!(
        derive(rule, "A|1 A|2 A|3|id|1 A|4|id|1.0 A|5|id|x B|6", &plain()),
        "X|2|6 X|4|6 X|5|6"
    );
    assert_eq!(derive(rule, "A|1 A|2 B|3", &compat()), "X|2|3");
}

#[test]
fn this_is_the_span_that_the_operator_gives() {
    let rule = "X :- A slice B map { from -> this.begin, to -> this.end } begin 0 end this.end + 1";
    assert_eq!(derive(rule, "A|1|5 B|3|8", &plain()), "X|0|6|from;to|3;5");
}

#[test]
fn a_deadline_is_missed_only_once_the_trace_has_reached_it() {
    let rules = parse("X :- A unless before B within 5", &plain());
    let pool =
        evaluate(&rules, &trace("A|0 B|5 A|6 A|7 A|7 A|8 C|11"), &Budget::default()).unwrap();
    assert_eq!(Vec::from_iter(pool.intervals().map(|late| late.start())), [6]);
    let [warning] = pool.warnings() else { panic!("{:?}", pool.warnings()) };
    assert_eq!(warning.kind(), DiagnosticKind::Pending);
    assert!(warning.message().starts_with("2 deadlines of `X` are pending"), "{warning}");
    assert_eq!(warning.help()[0], "the first is that of A|7|7, due at 12");

    let dated =
        evaluate(&rules, &trace("A|2024-03-01T09:00:00Z|id|7"), &Budget::default()).unwrap();
    let help = &dated.warnings()[0].help()[0];
    assert!(
        help.starts_with("the first is that of A at 2024-03-01T09:00:00Z {id=7}, due"),
        "{help}"
    );
}

#[test]
fn a_duration_is_time_in_the_ticks_of_the_trace() {
    let rules = parse(
        "limit = 0.025h - 30s X :- A before B within limit where B.end - A.end > 2 * 1s",
        &bounded(2),
    );
    let log = "A|1970-01-01T00:00:00Z\nB|1970-01-01T00:00:02Z\nB|1970-01-01T00:01:00Z\nB|1970-01-01T00:01:01Z";
    for (unit, end) in [("s", 60), ("us", 60_000_000)] {
        let trace =
            Trace::parse("log", log, &TraceOptions::default().time_unit(unit.parse().unwrap()));
        let pool = evaluate(&rules, &trace.unwrap(), &Budget::default()).unwrap();
        assert_eq!(Vec::from_iter(pool.intervals().map(|run| run.end())), [end]);
    }
    for (log, advice) in [(log, "‹time-unit: us›"), ("A|1", "‹time-format: s›")] {
        let error =
            evaluate(&parse("X :- A within 1.5ms", &plain()), &trace(log), &Budget::default());
        assert!(
            matches!(&error, Err(EvaluationError::Invalid(why)) if why.help()[0].contains(advice)),
            "{error:?}"
        );
    }
}

#[test]
fn mistakes_are_refused_where_they_stand() {
    for (text, marked, cause) in [
        ("X :- A where true within 5", "within", "`within`, `where`, `having`, `map`"),
        ("X :- A within 5 s", "s", "no space before its unit"),
        ("X :- A within 5sec", "5sec", "`ms`, `s`, `min`"),
        ("X :- A where A.v > 1.5d", "1.5d", "write `1.5`"),
        (r#"X :- A where A.v = "C:\logs""#, "\"C", "single quotes"),
        ("X :- A where same(A.v, 1)", "same", "`starts_with`"),
        ("X :- A where abs() > 0", "abs", "takes 1 argument, not 0"),
        ("X :- A where matches(A.v, A.w)", "A.w", "constant"),
        ("X :- A where matches(A.v, 'it''s (')", "(')", "unclosed group"),
        (r"event E = 'a{5}\w{99999}'", "'a", "limit"),
        ("X :- A within -1", "-1", "not negative"),
        ("X :- A within A.v", "A.v", "needs a constant"),
        ("X :- A unless contain B within 5", "within", "`before` and `after` only"),
        ("X :- A before B having true", "true", "only a `group`"),
        ("X :- A before B map { n -> count(B) }", "count", "needs a `group`"),
        ("X :- A group after B where count(B) > 1", "count", "`having`"),
        ("X :- A group after B map { v -> B.v }", "B.v", "whole group"),
        ("X :- A group after B having count(A) > 1", "count", "the operand that is grouped"),
        ("X :- A group after B having sum(max(B.v)) > 1", "max", "do not nest"),
        ("X :- A group after B before C", "group", "outermost"),
        ("X :- A group after X", "A group", "lies on the cycle X -> X"),
        ("X :- A before X minimal", "minimal", "lies on the cycle X -> X"),
        ("X :- A unless after B minimal per B.v", "B.v", "is excluded"),
        ("X :- A where this.v = 1", "this.v", "only `begin` and `end`"),
    ] {
        refused(text, &plain(), marked, cause);
    }
    for options in [plain().minimal(true), plain().compat(true)] {
        refused("X :- A before B minimal", &options, "minimal", "end in `minimal`");
        refused("X :- A before B minimal per A.id", &options, "minimal", "‹minimal: false›");
    }
}

#[test]
fn the_traps_get_a_warning() {
    let warned = |text, options: &Options| messages(parse(text, options).warnings()).join("; ");
    let keyed = "X :- A before B where A.id = B.id";
    assert_eq!(
        warned(keyed, &plain().minimal(true)),
        "this rule joins by key, but minimality ignores keys"
    );
    assert_eq!(warned(keyed, &plain().compat(true)), "");
    for condition in ["A.v > 255", "256 = A.v + 1", "A.v < 0"] {
        let text = format!("X :- A where {condition}");
        assert_eq!(
            messages(parse(&text, &bounded(256)).warnings()),
            ["no integer under the bound meets this comparison"]
        );
    }
    assert_eq!(
        warned("X :- A where A.v >= 255 & A.end > 300 & length(A.s) > 300", &bounded(256)),
        ""
    );

    let dated = trace("A|2024-03-01T09:00:00Z B|2024-03-01T09:00:30Z");
    for (clause, count) in [
        ("within 60", 1),
        ("where B.end - A.end <= 60", 1),
        ("within 60ms", 0),
        ("within 60000", 0),
        ("where (B.end - A.end) / 1s <= 60", 0),
    ] {
        let rules = parse(&format!("X :- A before B {clause}"), &plain());
        assert_eq!(trace_warnings(&rules, &dated).len(), count, "{clause}");
    }
}

#[test]
fn a_bound_concerns_only_the_keys_that_rules_read() {
    assert_eq!(derive("X :- A where A.v = 1", "A|1|v;size|1;999 B|2|v|999", &bounded(2)), "X|1|1");
    let rules = parse("X :- A where A.size > 0", &bounded(2));
    assert!(evaluate(&rules, &trace("A|1|size|999"), &Budget::default()).is_err());
}

#[test]
fn classify_says_which_theorem_still_applies() {
    let classify = |text| parse(text, &bounded(9)).classify();
    let pairs = classify("X :- A before B within 5 minimal per A.id");
    assert_eq!((pairs.theorem(), pairs.extensions()), (5, &[][..]));
    let late = classify("X :- A unless before B within 5");
    assert_eq!((late.theorem(), late.extensions()), (5, &[Extension::Relations][..]));
    assert!(late.reason().contains("still holds"));
    assert!(classify("X :- A where abs(A.v) > 1").reason().contains("may not hold"));
    let counted = classify("X :- A group after B");
    assert!(counted.to_string().starts_with("cycle-free-finite: outside the paper's theorems\n"));
    assert!(counted.to_json().contains(r#""theorem":null"#));
    for stored in ["real(X.v) / 3", "text(int(X.v) + X.end)"] {
        let text = format!("X :- X map {{ v -> {stored} }}");
        assert_eq!(parse(&text, &bounded(9)).classify().fragment(), Fragment::CyclicInfinite);
    }
}

#[test]
fn a_line_that_earlier_releases_ignored_is_still_no_error() {
    let rules =
        parse("//! expect an alarm\n//! expect: NO\n//! name\nX :- A\n//! year: 2024", &plain());
    assert_eq!((rules.expects_target(), rules.warnings().len()), (Some(false), 3));
}
