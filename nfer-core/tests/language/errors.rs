//! What is refused or warned of, where, and with what advice.

use crate::{bounded, compat, messages, parse, plain, try_parse};

/// Each text has a `§` where its error must point, and a piece of the message or the advice.
fn assert_refused(cases: &[(&str, &str)]) {
    for (marked, expected) in cases {
        let Err(error) = try_parse(&marked.replace('§', ""), &plain()) else {
            panic!("accepted: {marked}");
        };
        let before: Vec<_> = marked.split('§').next().unwrap().split('\n').collect();
        let column = before[before.len() - 1].chars().count() + 1;
        assert_eq!((error.line(), error.column()), (Some(before.len()), Some(column)), "{error}");
        assert!(error.to_string().contains(expected), "wanted {expected:?} in\n{error}");
    }
}

#[test]
fn bad_tokens() {
    assert_refused(&[
        ("X :- A where A.n §== 1", "write `=`"),
        ("X :- A where A.n §≤ 1", "write `<=`"),
        ("X :- A where A.s = §‘a’", "double quotes"),
        ("X :- A where A.s = §\"a\nY :- B", "never closed"),
        (r#"X :- A where A.s = §"C:\dir""#, "bad escape"),
        ("X :- §`A", "never closed"),
        ("X :- §``", "cannot be empty"),
        ("X :- A §/* no end", "never closed"),
        ("c = §1e5", "a real has a `.`"),
        ("c = §1.0e999", "64 bits"),
        ("é :- A §\u{200b}", "U+200B"),
    ]);
}

#[test]
fn bad_syntax() {
    assert_refused(&[
        ("X :- A §befor B", "did you mean `before`"),
        ("X :- A §after B", "`B before A`"),
        ("X :- A unless §near B", "an inclusive operator"),
        ("X :- A §before\nY :- B", "expected an operand after `before`"),
        ("X :- A §where\nY :- B", "expected an expression after `where`"),
        ("X :- §start before stop", "backticks"),
        ("X :- A\n§start :- B", "backticks"),
        ("X :- (A before B§", "still open"),
        ("X :- A where (A.a & A.b §map {}", "still open"),
        ("X :- x:§(A before B)", "only a name"),
        ("X :- A map {} §where A.ok", "in the order"),
        ("X :- A map { a §= 1 }", "key -> value"),
        ("X :- A map { §begin -> 1 }", "timestamps"),
        ("X :- A begin 1§", "come together"),
        ("X :- A§;", "remove it"),
        ("§BOOT|10", "looks like a trace"),
        ("X :- A where A.a §and A.b", "`&` and `|`"),
        ("X :- A §also B", "needs `begin"),
        ("X :- (A §also B) before C begin 0 end 0", "outermost"),
    ]);
}

#[test]
fn hyphens_that_could_be_minus_signs() {
    assert_refused(&[
        ("X :- x:A where §x.n-1 > 0", "x.n - 1 to subtract, or x.`n-1`"),
        ("X :- x:A where §x.end-1 > 0", "x.end - 1"),
        ("X :- x:A where §x.n-k > 0  k = 1", "x.n - k"),
        ("X :- x:A before y:B where y.§end-x.begin > 0", "put spaces around it"),
        ("k = 1  X :- x:A where §k-1 > 0", "`k - 1`"),
        ("k = 1  X :- x:A where §k-x.n > 0", "put spaces around it"),
    ]);
}

#[test]
fn unknown_and_ambiguous_names() {
    assert_refused(&[
        ("X :- BOOT where §boot.ok", "did you mean `BOOT`"),
        ("X :- A before A where §A.ok", "more than one operand"),
        ("X :- a:A before b:A where §A.ok", "more than one operand"),
        ("X :- A:B before A where §A.ok", "more than one operand"),
        ("X :- a:A before §a:B", "two operands"),
        ("X :- A map { k -> 1, §k -> 2 }", "twice"),
        ("limit = 1  X :- A where A.n < §limt", "did you mean `limit`"),
        ("c = 1\n§c = 2", "line 1"),
        ("§a = b + 1  b = a", "a -> b -> a"),
        ("c = §A.n", "cannot mention an operand"),
    ]);
}

#[test]
fn visibly_ill_typed_expressions() {
    assert_refused(&[
        ("X :- A where §A.n + 1", "needs a Boolean"),
        ("X :- A where A.ok | §A.end", "needs a Boolean"),
        ("X :- A where §\"a\" = 1", "cannot compare a string with a number"),
        ("X :- A where A.s < §\"b\"", "strings have"),
        ("X :- A where §1 < A.n < 3", "do not chain"),
        ("X :- A map { k -> A.n % §(2 * 0.5) }", "needs integers"),
        ("s = \"a\"  X :- A map { k -> §s + 1 }", "needs a number"),
        ("X :- A begin §true end 1", "`begin` needs a number"),
        ("unused = !§1", "needs a Boolean"),
    ]);
}

#[test]
fn misused_exclusion() {
    assert_refused(&[
        ("X :- A unless after B map { k -> §B.k }", "`B` is excluded"),
        ("X :- A unless after (B before C) begin §C.end end 9", "`C` is excluded"),
        ("X :- A before (B unless after C) where A.k = §C.k", "outside that `unless`"),
        ("X :- A unless after (B unless after C) where A.k = §C.k", "outside that `unless`"),
        ("A :- C\nB :- §A unless after E\nC :- B", "the cycle B -> C -> A -> B"),
        ("X :- A before (§B unless after X)", "the cycle X -> X"),
    ]);
    parse("X :- X before (B unless after C)", &plain());
}

#[test]
fn bad_modules() {
    assert_refused(&[
        ("module m { import §helpr; } module helper {}", "did you mean `helper`"),
        ("module m {} module §m {}", "two modules"),
        ("module m { X :- A §import n; }", "imports come first"),
        ("module m { X :- A§", "still open"),
        ("module m {} §X :- A", "stands in one"),
        ("X :- A §module m {}", "stands in one"),
        ("module m { import a, b; c = §k } module a { k = 1 } module b { k = 1 }", "`a` and `b`"),
        ("module m { import a; k = 1 } module a { c = §k }", "add `import m;`"),
    ]);
    let error = try_parse("X :- A", &plain().module("m")).unwrap_err();
    assert_eq!(error.message(), "there is no module `m`");
}

#[test]
fn bad_settings() {
    assert_refused(&[
        ("§//! bound: 0", "at least 1"),
        ("§//! bound = 7", "`//! bound: K`"),
        ("§//! minimal: yes", "`//! minimal: true`"),
        ("§//! target: A B", "backticks"),
        ("//! bound: 2\n§//! bound: 3", "twice"),
        ("X :- A\n§//! bound: 3", "top of the file"),
    ]);
    let specification = parse("//! bund: 3\nX :- A\n//! a remark", &plain());
    assert_eq!(specification.warnings().len(), 2);
    assert_eq!(specification.warnings()[0].help(), ["did you mean `bound`?"]);
}

#[test]
fn what_the_c_tool_reads_differently_is_a_warning_unless_its_reading_is_on() {
    let text = "X :- A where A.a | A.b & A.c\nY :- A unless after B where A.a & B.b";
    let lines = |found: &[nfer_core::Diagnostic]| Vec::from_iter(found.iter().map(|f| f.line()));
    assert_eq!(lines(parse(text, &plain()).warnings()), [Some(1), Some(2)]);
    assert_eq!(parse(text, &compat()).warnings(), []);
    assert_eq!(lines(&parse(text, &compat()).lints()), [Some(1), Some(2)]);
    let clear = "X :- A where A.a & A.b | (A.c & A.d) | A.e  Y :- A where (A.a | A.b) & A.c";
    assert_eq!(parse(clear, &plain()).warnings(), []);
}

#[test]
fn a_duration_that_the_bound_wraps_is_a_warning() {
    let text = "window = 5 * 60  plain = 300
        X :- A where A.end - A.begin < window & A.end < plain & A.end > 2 * 3 & A.v < window
        begin A.begin end A.end + window";
    let expected = ["the bound wraps this 300, though it is used as time"];
    assert_eq!(messages(parse(text, &bounded(256)).warnings()), expected);
    assert_eq!(parse(text, &bounded(301)).warnings(), []);
}

#[test]
fn exclusion_by_a_nested_copy_is_a_warning() {
    for body in ["A unless after B unless contain A", "A meet B unless contain (A meet B)"] {
        assert_eq!(
            messages(parse(&format!("X :- {body}"), &plain()).warnings()),
            ["an interval can be excluded here by a copy of itself"]
        );
    }
    assert_eq!(parse("X :- (A) unless contain (A) unless contain B", &plain()).warnings(), []);
}

#[test]
fn slips_that_still_parse_or_nearly_do_get_the_right_advice() {
    let forgotten = parse("T :- A before B id = 7", &plain());
    assert!(forgotten.warnings()[0].help()[0].contains("`where`"));
    assert_eq!(parse("T :- A before B\nid = 7", &plain()).warnings(), []);
    for (text, advice) in [
        ("T :- user.login", "backticks"),
        ("T :- A where A.v > 1,000", "separators"),
        ("T :- A.\n", "remove it"),
    ] {
        assert!(try_parse(text, &plain()).unwrap_err().help()[0].contains(advice), "{text}");
    }
}
