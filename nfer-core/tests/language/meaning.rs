//! What accepted text means.

use nfer_core::Options;
use nfer_lang::lowered::Lowered;

use crate::{bounded, compat, derive, messages, parse, plain};

/// The value that a map stores for an expression, on an event at time 20.
fn value(constants: &str, expr: &str, options: &Options) -> String {
    let rules = format!("{constants}\nX :- x:A map {{ v -> {expr} }}");
    let derived = derive(&rules, "A|20|n;n-1;a-b;start;begin|5;6;3;2;1", options);
    derived.strip_prefix("X|20|20").unwrap().trim_start_matches("|v|").to_owned()
}

#[test]
fn expressions_have_their_values() {
    for (expr, expected) in [
        ("1 + 2 * 3", "7"),
        ("10 - 3 - 2", "5"),
        ("100 / 10 / 5", "2"),
        ("7 -2", "5"),
        ("7-2", "5"),
        ("7--2", "9"),
        ("-x.n % 3", "-2"),
        ("x.n<-3", "false"),
        ("true | true & false", "true"),
        ("!true | true", "true"),
        ("1 < 2 = true", "true"),
        (".5 + 1. + 2.5e-1", "1.75"),
        ("007", "7"),
        ("x.a-b", "3"),
        ("x.`n-1`", "6"),
        ("x.start", "2"),
        ("x.`begin`", "1"),
        ("x.begin", "20"),
        ("A.n", "5"),
        ("x.missing + 1", ""),
        (r#""a\u0062//c""#, "ab//c"),
        ("\"e\u{301}\" = \"\u{e9}\"", "true"),
        ("1 /* one */ + // two\n 2", "3"),
    ] {
        assert_eq!(value("", expr, &plain()), expected, "{expr}");
    }
}

#[test]
fn a_bound_wraps_data_but_not_literals_or_time() {
    for (expr, expected) in [
        ("x.n + 4", "2"),
        ("x.n < 7", "true"),
        ("x.n + 4 = 2", "true"),
        ("-3 < 0", "true"),
        ("- 3 = 4", "true"),
        ("x.begin + 4 = 24", "true"),
        ("(x.begin + 4) * 2 = 48", "true"),
        ("x.begin + (4 + 4) = 21", "true"),
        ("x.begin", "6"),
    ] {
        assert_eq!(value("", expr, &bounded(7)), expected, "{expr}");
    }
    assert_eq!(derive("X :- A begin 4 + 4 end A.n * 9", "A|0|n|5", &bounded(7)), "X|8|45");
}

#[test]
fn a_constant_means_what_its_expression_would() {
    let constants = "c = d + d  d = 5  ten = 10  never = 1 / (3 + 4)";
    assert_eq!(value(constants, "c", &plain()), "10");
    assert_eq!(value(constants, "c = 3 & ten = 10", &bounded(7)), "true");
    assert_eq!(value(constants, "never", &bounded(7)), "");
    let rules = format!("{constants} X :- A begin never end c");
    assert_eq!(derive(&rules, "A|0", &bounded(7)), "X|0|10");
}

#[test]
fn compat_changes_precedence_hyphens_and_left_only_conditions() {
    assert_eq!(value("", "true | true & false", &compat()), "false");
    assert_eq!(value("", "false & true | true", &compat()), "true");
    assert_eq!(value("", "x.n-1", &compat()), "6");
    let (rules, events) = ("X :- B unless after A where B.ok", "A|0 B|1|ok|false");
    assert_eq!(derive(rules, events, &plain()), "X|1|1");
    assert_eq!(derive(rules, events, &compat()), "");
    assert_eq!(derive(rules, "B|1|ok|true", &compat()), "X|1|1");
}

#[test]
fn minimality_is_per_name_but_per_rule_under_compat() {
    let (rules, events) = ("X :- B before C  X :- A before D", "A|0 B|2 C|3 D|10 D|11");
    assert_eq!(derive(rules, events, &plain().minimal(true)), "X|2|3");
    assert_eq!(derive(rules, events, &plain().compat(true)), "X|2|3 X|0|10");
}

#[test]
fn names_may_be_almost_anything() {
    for (rules, events, expected) in [
        ("身体 :- 头 before 脚", "头|1 脚|2", "身体|1|2"),
        ("X:-EVENT-401 map{a->1,end-time->2,}", "EVENT-401|1", "X|1|1|a;end-time|1;2"),
        ("`end` :- `start` before `a``b`", "start|1 a`b|2", "end|1|2"),
        ("module :- import before after  silent = 1", "import|1 after|2", "module|1|2"),
        ("X :- Cafe\u{301} where Caf\u{e9}.end = 1", "Caf\u{e9}|1", "X|1|1"),
        ("X :- A before x:A where A.begin = 1", "A|1 A|2 A|3", "X|1|2 X|1|3"),
        ("X :- A also B begin B.end end A.end", "B|1 A|2", "X|1|2"),
        ("/* nothing */ // at all", "A|1", ""),
    ] {
        assert_eq!(derive(rules, events, &plain()), expected, "{rules}");
    }
}

const MODULES: &str = "
    module main { import loud; silent import quiet;  k = 1  M :- Q map { k -> k, j -> j } }
    module quiet { import deep, main;  k = 2  Q :- A map { k -> k } }
    module loud { L :- A }
    module deep { j = 3  D :- A }
    module other { O :- A }";

#[test]
fn the_first_module_is_loaded_with_its_imports() {
    assert_eq!(derive(MODULES, "A|0", &plain()), "L|0|0 M|0|0|j;k|3;1");
    assert_eq!(derive(MODULES, "A|0", &plain().module("other")), "O|0|0");
    assert_eq!(
        derive(MODULES, "A|0", &plain().module("quiet")),
        "D|0|0 L|0|0 M|0|0|j;k|3;1 Q|0|0|k|2"
    );
    assert_eq!(
        messages(parse(MODULES, &plain()).warnings()),
        ["the module `other` is never loaded"]
    );
}

#[test]
fn a_nearer_constant_shadows_and_a_shared_one_is_not_ambiguous() {
    let rules = "module m { import a, b; X :- A map { near -> near, shared -> shared } }
        module a { import c; near = 1 }  module b { import a; Y :- B where shared = 3 }
        module c { near = 2  shared = 3 }";
    assert_eq!(derive(rules, "A|0 B|0", &plain()), "X|0|0|near;shared|1;3 Y|0|0");
}

#[test]
fn settings_come_from_options_then_from_the_file() {
    let text = "// a title\n//! target: `my goal` // why\n//!bound:7\n//! minimal: true\nX :- A";
    let specification = parse(text, &plain());
    assert_eq!(specification.target(), Some("my goal"));
    assert_eq!(specification.settings().to_options(), bounded(7).minimal(true));
    let overriding = bounded(9).minimal(false);
    assert_eq!(parse(text, &overriding).settings().to_options(), overriding);
}
