//! What the linter finds, and that it calls no rule dead that can fire.

use nfer_core::Options;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{bounded, compat, derive, messages, parse, plain};

fn assert_lints(text: &str, options: &Options, expected: &[&str]) {
    let lints = parse(text, options).lints();
    let found = messages(&lints);
    let agree = found.iter().zip(expected).all(|(found, expected)| found.contains(expected));
    assert!(agree && found.len() == expected.len(), "{text}\n{found:#?}");
}

#[test]
fn a_cycle_that_nothing_starts_is_dead_with_all_that_needs_it() {
    let text = "A :- B before E\nB :- A\nC :- (A meet E) meet E\nD :- E unless after A";
    let cycle = "no rule starts the cycle A -> B -> A";
    assert_lints(text, &plain(), &[cycle, "`C` can never fire unless the trace holds `A`"]);
    assert_lints(&format!("{text}\nB :- E"), &plain(), &[]);
}

#[test]
fn conditions_that_cannot_hold() {
    for condition in [
        "false",
        "A.ok & 1 > 2",
        "!(true | A.ok)",
        "A.n / 2 = 1 / 0",
        "A.n != A.n",
        "A.n < 3 & B.ok & 5 < A.n",
        "A.s = \"a\" & A.s = \"b\"",
        "A.n = 1 & A.n != 1.0",
        "B.end < A.begin",
    ] {
        assert_lints(&format!("X :- A before B where {condition}"), &plain(), &["never fire"]);
    }
    for condition in ["A.ok | false", "A.n > 1 & A.n < 2", "A.n = 1 & B.n = 2", "3 + 4 > 0"] {
        assert_lints(&format!("X :- A before B where {condition}"), &plain(), &[]);
    }
    assert_lints("X :- A where 3 + 4 > 0", &bounded(7), &["never true"]);
    assert_lints("X :- A unless after B where false", &plain(), &["never excludes"]);
    assert_lints("X :- A begin 2 end 1", &plain(), &["0 <= begin <= end"]);
}

#[test]
fn no_rule_that_fires_is_called_dead() {
    let values = ["0", "1", "1.5", "2", "true"];
    let events = (0..3).flat_map(|time| values.map(|value| format!("A|{time}|v|{value}")));
    let events = Vec::from_iter(events).join(" ");
    let terms = ["a.v", "a.v", "b.v", "a.end", "b.begin", "0", "1", "2", "1.5", "1 + 1"];
    let mut dead = 0;
    for seed in 0..2000 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let conjuncts = Vec::from_iter((0..rng.random_range(1..4)).map(|_| {
            let [a, b] = [(); 2].map(|()| terms.choose(rng).unwrap());
            let comparison = ["<", "<=", ">", ">=", "=", "!="].choose(rng).unwrap();
            format!("{}({a} {comparison} {b})", ["", "", "", "!"].choose(rng).unwrap())
        }));
        let operator = ["before", "meet", "during"].choose(rng).unwrap();
        let rule = format!("X :- a:A {operator} b:A where {}", conjuncts.join(" & "));
        if !parse(&rule, &plain()).lints().is_empty() {
            dead += 1;
            assert_eq!(derive(&rule, &events, &plain()), "", "{rule}");
        }
    }
    assert!(dead > 200, "only {dead} rules were called dead");
}

#[test]
fn order_matters_only_under_minimality() {
    let (rivals, cycle) = ("X :- A before D\nX :- B before C", "A :- B  B :- A before E  B :- E");
    assert_lints(rivals, &plain(), &[]);
    assert_lints(rivals, &plain().minimal(true), &["`X` may depend on the order"]);
    assert_lints(rivals, &plain().compat(true), &["each on its own"]);
    assert_lints(cycle, &plain().minimal(true), &["this cycle may depend", "`B` may depend"]);
}

#[test]
fn a_key_that_only_compat_accepts_is_pointed_out() {
    assert_lints("X :- x:A where x.n-1 > 0", &compat(), &["reads the key `n-1`"]);
}
