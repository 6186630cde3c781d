//! Instances with known answers, and what is said of them.

use nfer_core::{Budget, Limit};
use nfer_decide::{Check, Decision, Engine, Explanation, Query, Verdict, decide};
use nfer_tests::{spec_of, trace_of};

/// Rules for a name `S` with these keys, one for each `condition: changes`, and for a target `T`.
pub fn system(keys: &str, steps: &[&str], target: &str) -> String {
    let rule = |step: &&str| {
        let (guard, changes) = step.split_once(": ").unwrap_or(("true", step));
        let changed =
            |key: &&str| changes.split(", ").any(|change| change.starts_with(&format!("{key} ->")));
        let kept = String::from_iter(
            keys.split(';').filter(|key| !changed(key)).map(|key| format!(", {key} -> S.{key}")),
        );
        format!("S :- S where {guard} map {{ {changes}{kept} }}\n")
    };
    format!("{}T :- S where {target}\n", String::from_iter(steps.iter().map(rule)))
}

/// The certified decision, and its explanation.
#[track_caller]
fn certified(rules: &str, events: &str, expected: Verdict) -> (Decision, String) {
    let (spec, trace) = (spec_of(rules), trace_of(events));
    let query = Query::new("T").engine(Engine::Invariant).check(true).witness(true);
    let decision = decide(&spec, &trace, &query).unwrap();
    assert_eq!(decision.verdict(), expected, "{}", decision.answer());
    assert!(matches!(decision.check(), Some(Check::Certified(_))), "{}", decision.answer());
    let explanation = Explanation::of_decision(&spec, &trace, &decision, &Budget::default());
    (decision, explanation.unwrap().to_string())
}

/// Checks that the invariant has just these statements.
#[track_caller]
fn rules_out(rules: &str, events: &str, expected: &[&str]) {
    let (_, text) = certified(rules, events, Verdict::No);
    let statements = text.lines().filter_map(|line| line.strip_prefix("│  ")?.split_once("─ "));
    assert_eq!(Vec::from_iter(statements.map(|it| it.1)), expected, "{text}");
}

#[track_caller]
fn reaches(rules: &str, events: &str) {
    let (decision, text) = certified(rules, events, Verdict::Yes);
    assert!(decision.witness().unwrap().steps() < 2000, "{text}");
}

pub const LOCKSTEP: &str = "x -> S.x + 1, y -> S.y + 1";
const READERS_AND_WRITERS: [&str; 5] = [
    "idle -> S.idle + 1",
    "S.idle > 0 & S.free > 0: idle -> S.idle - 1, free -> S.free - 1, readers -> S.readers + 1",
    "S.readers > 0: idle -> S.idle + 1, free -> S.free + 1, readers -> S.readers - 1",
    "S.idle > 0 & S.free > 1: idle -> S.idle - 1, free -> S.free - 2, writers -> S.writers + 1",
    "S.writers > 0: idle -> S.idle + 1, free -> S.free + 2, writers -> S.writers - 1",
];

pub fn readers_and_writers() -> (String, &'static str) {
    let rules =
        system("free;idle;readers;writers", &READERS_AND_WRITERS, "S.readers > 0 & S.writers > 0");
    (rules, "S|0|free;idle;readers;writers|2;0;0;0")
}

#[test]
fn an_invariant_has_only_what_the_proof_needs() {
    rules_out(&system("x;y", &[LOCKSTEP], "S.x != S.y"), "S|0|x;y|0;0", &["every `S` has x = y"]);
    rules_out(
        &system("x", &["x -> S.x + 2"], "S.x % 2 = 0"),
        "S|0|x|1",
        &["every `S` has (x - 1) % 2 = 0"],
    );
    let (rules, event) = readers_and_writers();
    rules_out(
        &rules,
        event,
        &["every `S` has free + readers + 2 * writers = 2", "every `S` has free >= 0"],
    );
    // Hofstadter's MU puzzle, by the number of its letters I.
    let rules = system("i", &["i -> 2 * S.i", "S.i >= 3: i -> S.i - 3"], "S.i = 0");
    rules_out(&rules, "S|0|i|1", &["every `S` has i % 3 != 0"]);
}

#[test]
fn a_statement_claims_no_more_than_holds_and_leaves_out_no_reason() {
    // Nothing is known of a computed string, so it may be "a" again.
    let rules = system("m;x", &["x -> S.x + 1, m -> text(S.x % 2)"], "S.m != 'a' & S.x < 1");
    let kinds = [
        "every `S` is of one of 2 kinds",
        "every `S` of kind 1 has m = \"a\"",
        "every `S` of kind 1 has x >= 0",
        "every `S` of kind 2 has x >= 1",
    ];
    rules_out(&rules, "S|0|m;x|a;0", &kinds);
    let rules = system("x", &["x -> S.x + 1"], "S.x > 3 & S.end > 0");
    rules_out(&rules, "S|0|x|0", &["every `S` has begin = 0 & end = 0 & an integer x"]);
    rules_out("S :- S map { x -> S.x + 1 }\nT :- S coincide U", "S|0|x|0", &["there is no `U`"]);
}

#[test]
fn a_bound_is_no_obstacle_and_is_not_forgotten() {
    let counter = |guard: &str| {
        format!("//! bound: 10000000000000000000000\n{}", system("x", &[guard], "S.x = 1"))
    };
    rules_out(
        &counter("S.x < 9999999999999999999999: x -> S.x + 3"),
        "S|0|x|0",
        &["every `S` has x % 3 = 0"],
    );
    reaches(&counter("x -> S.x + 3"), "S|0|x|0");
}

#[test]
fn a_state_that_is_text_splits_a_name() {
    let steps = [
        "S.at = 'up': x -> S.x + 3",
        "S.at = 'up': at -> 'down'",
        "S.at = 'down' & S.x > 0: x -> S.x - 3",
    ];
    certified(&system("at;x", &steps, "S.x < 0"), "S|0|at;x|up;0", Verdict::No);
}

#[test]
fn a_transfer_and_a_zero_test_are_searched_backward() {
    // A cache line is dirty in at most one cache, and then shared by none.
    let steps = [
        "invalid -> S.invalid + 1",
        "S.invalid > 0 & S.dirty = 0: invalid -> S.invalid - 1, shared -> S.shared + 1",
        "S.invalid > 0 & S.dirty > 0: invalid -> S.invalid - 1, dirty -> S.dirty - 1, shared -> S.shared + 2",
        "S.shared > 0: invalid -> S.invalid + S.shared - 1, shared -> 0, dirty -> S.dirty + 1",
    ];
    let rules = system("dirty;invalid;shared", &steps, "S.dirty > 1");
    let (_, text) = certified(&rules, "S|0|dirty;invalid;shared|0;0;0", Verdict::No);
    assert!(text.contains("no `S` has "), "{text}");
}

#[test]
fn a_key_that_may_be_a_real_is_not_taken_for_an_integer() {
    let rules = system("x", &["x -> S.x + 2"], "S.x > 4 & S.x < 5");
    certified(&rules, "S|0|x|0", Verdict::No);
    certified(&rules, "S|0|x|0\nS|0|x|0.5", Verdict::Yes);
}

#[test]
fn a_key_that_goes_missing_is_still_known_where_it_is_present() {
    let rules = "S :- S where S.x < 3000000000 map { x -> S.x + 1, y -> S.y + 1 }\n\
                 S :- S where S.x = 3000000000 map { x -> S.x + 1 }\n\
                 T :- S where S.y > 3000000000";
    certified(rules, "S|0|x;y|0;0", Verdict::No);
}

#[test]
fn a_trillion_steps_are_taken_at_once() {
    let trillion = "1000000000000";
    reaches(
        &system("x;y", &[LOCKSTEP], &format!("S.x = {trillion} & S.y = {trillion}")),
        "S|0|x;y|0;0",
    );
    let steps = ["p -> S.p + 1", "S.p >= 3: p -> S.p - 3, q -> S.q + 1"];
    reaches(&system("p;q", &steps, &format!("S.q = {trillion} & S.p = 123456789")), "S|0|p;q|0;0");
    reaches(
        &system("odd;x", &["x -> S.x + S.odd + 1, odd -> 1 - S.odd"], "S.x = 3000000000001"),
        "S|0|odd;x|0;0",
    );
    let rounds = [
        "S.a < 90: a -> S.a + 30",
        "S.a >= 45: a -> S.a - 45, n -> S.n + 1",
        "S.a < 99: a -> S.a + 1",
    ];
    reaches(&system("a;n", &rounds, &format!("S.n = {trillion} & S.a = 7")), "S|0|a;n|0;0");
    let clock = [
        "S.s < 59: s -> S.s + 1",
        "S.s = 59 & S.m < 59: s -> 0, m -> S.m + 1",
        "S.s = 59 & S.m = 59: s -> 0, m -> 0, h -> S.h + 1",
    ];
    reaches(&system("h;m;s", &clock, "S.h = 1000000000 & S.m = 17 & S.s = 42"), "S|0|h;m;s|0;0;0");
    let doubling = "A :- A where A.x > 0 map { x -> A.x - 1, y -> A.y + 2 }\n\
                    B :- A where A.x = 0 map { x -> 0, y -> A.y }\n\
                    B :- B where B.y > 0 map { x -> B.x + 1, y -> B.y - 1 }\n\
                    A :- B where B.y = 0 map { x -> B.x, y -> 0 }\n\
                    T :- B where B.x = 0 & B.y = 1099511627776";
    reaches(doubling, "A|0|x;y|1;0");
    let two = "A :- A map { v -> A.v + 1000003 }\nB :- B map { v -> B.v + 999983 }\n\
               T :- A coincide B where A.v = B.v + 1";
    reaches(two, "A|0|v|0\nB|0|v|0");
}

#[test]
fn an_unknown_says_what_was_found() {
    let rules = system("i;t", &["i -> S.i + 1, t -> S.t + S.i + 1"], "2 * S.t != S.i * S.i + S.i");
    let query = Query::new("T").engine(Engine::Invariant);
    let decision = decide(&spec_of(&rules), &trace_of("S|0|i;t|0;0"), &query).unwrap();
    assert_eq!(decision.reason().map(|it| it.limit()), Some(Limit::Methods));
    assert!(
        decision.attempts()[0].work().contains("every `S` has i >= 0"),
        "{}",
        decision.answer()
    );
}
