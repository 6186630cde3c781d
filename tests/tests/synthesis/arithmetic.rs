//! Proofs about arithmetic, against the reference on values at which its laws break.

use nfer_core::{Interval, Real, Specification, Value};
use nfer_decide::{TraceQuery, TraceSearch, compare, example};
use nfer_tests::{Instance, Recipe, for_all, spec_of};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::traces::derived;

const COMPARISONS: [&str; 6] = ["<", "<=", "=", "!=", ">", ">="];

/// Pairs that look alike. Some are the same for all numbers, some for integers, and some for neither.
const LOOKALIKES: [[&str; 2]; 22] = [
    ["X - Y ~ Z", "X ~ Y + Z"],
    ["X ~ Y", "X - Y ~ 0"],
    ["X ~ Y", "-Y ~ -X"],
    ["X ~ Y", "X + K ~ Y + K"],
    ["X ~ Y", "X * K ~ Y * K"],
    ["X < Y", "X + 1 <= Y"],
    ["X / K ~ Y", "X ~ Y * K"],
    ["abs(X) < Y", "X < Y & -X < Y"],
    ["max(X, Y) ~ Z", "X ~ Z | Y ~ Z"],
    ["X % 2 = 1", "X % 2 != 0"],
    ["X + Y + Z", "X + (Y + Z)"],
    ["X + Y - Y", "X + 0 * Y"],
    ["X * 3", "X + 2 * X"],
    ["X * 2", "X + X"],
    ["(X + Y) * K", "X * K + Y * K"],
    ["X * K / K", "X + 0"],
    ["X - X / K * K", "X % K"],
    ["-X / K", "-(X / K)"],
    ["abs(X - Y)", "max(X, Y) - min(Y, X)"],
    ["min(X, Y)", "-max(-Y, -X)"],
    ["int(real(X))", "int(X)"],
    ["X * 0.5", "X / 2.0"],
];

fn constant(rng: &mut ChaCha8Rng) -> &'static str {
    ["1", "2", "3", "10", "-1", "-3", "0", "2", "9007199254740993"].choose(rng).unwrap()
}

/// Whether a term may be a real for all to see, so that `%` on it would be an error.
fn is_real(term: &str) -> bool {
    term.contains("real") || term.replace("A.", "").contains('.')
}

fn term(rng: &mut ChaCha8Rng, depth: usize) -> String {
    if depth == 0 {
        return ["A.u", "A.u", "A.u", "A.v", "A.v", "A.end"].choose(rng).unwrap().to_string();
    }
    let [x, y] = [depth - 1, rng.random_range(0..depth)].map(|depth| term(rng, depth));
    let (k, real) = (constant(rng), ["0.1", "0.5", "1.0", "1.0e16"].choose(rng).unwrap());
    match rng.random_range(0..10) {
        0..3 => format!("({x} {} {k})", ["+", "-", "*", "/"].choose(rng).unwrap()),
        8 if !is_real(&x) => format!("({x} % {k})"),
        3..5 => format!("({x} {} {y})", ["+", "-"].choose(rng).unwrap()),
        5 => format!("({x} {} {real})", ["+", "*", "/"].choose(rng).unwrap()),
        6 => format!("{}({x}, {y})", ["min", "max"].choose(rng).unwrap()),
        7 => format!("{}({x})", ["abs", "abs", "int", "real"].choose(rng).unwrap()),
        _ => x,
    }
}

/// Every event whose two keys are such values, or are missing.
fn events(integers: bool) -> Vec<Interval> {
    let edge = 1_i64 << 53;
    let ints = [0, 1, 2, 3, 7, 11, -1, -2, -3, -10, edge, edge + 1, edge + 3, -edge - 1];
    let huge = Value::Int("9".repeat(310).parse().unwrap());
    let mut values = Vec::from_iter(ints.map(Value::from).into_iter().chain([huge, "7".into()]));
    let reals = [0.0, 1.0, 0.1, 0.3, 1.5, -2.5, 1e-300, 5e-324, edge as f64, 1e16, -1e16, f64::MAX];
    values
        .extend(reals.iter().filter(|_| !integers).map(|&it| Value::Real(Real::new(it).unwrap())));
    let values = Vec::from_iter(values.into_iter().map(Some).chain([None]));
    let pairs = values.iter().flat_map(|u| values.iter().map(move |v| [("u", u), ("v", v)]));
    let event = |(number, pair): (usize, [(&str, &Option<Value>); 2])| {
        let map = pair.into_iter().filter_map(|(key, value)| Some((key, value.clone()?)));
        Interval::event("A", [0, 1, 5, edge as u64 + 1][number % 4], map.collect())
    };
    pairs.enumerate().map(event).collect()
}

/// Whether there is a proof for all numbers, and whether for integers. No event may contradict one.
fn proved(old: &Specification, new: Option<&Specification>) -> [bool; 2] {
    [false, true].map(|integers| {
        let query = TraceQuery::new("T").events(0).integers(integers);
        let outcome = new.map_or_else(|| example(old, &query), |new| compare(old, new, &query));
        let TraceSearch::Impossible(proof) = outcome.unwrap() else { return false };
        for event in events(proof.to_string().contains("assumes")) {
            let of = |spec| derived(spec, std::slice::from_ref(&event), "T").unwrap();
            assert_eq!(of(old), new.map(of).unwrap_or_default(), "{event} refutes: {proof}");
        }
        true
    })
}

fn instance(text: String) -> Instance {
    Instance::new(Recipe { bound: None, ..Recipe::BASIC }, text, Vec::new())
}

/// Checks that both kinds of proof are common enough for the test to mean something.
fn assert_many(all: &[[bool; 2]]) {
    let [plain, of_integers] = [0, 1].map(|kind| all.iter().filter(|it| it[kind]).count());
    assert!(plain * 10 >= all.len() && of_integers > plain, "{plain} and {of_integers} proved");
}

#[test]
fn no_event_meets_a_condition_that_is_proved_impossible() {
    let make = |seed| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut conjunct = |_| {
            let right = if rng.random() { constant(rng).to_owned() } else { term(rng, 1) };
            format!("{} {} {right}", term(rng, 2), COMPARISONS.choose(rng).unwrap())
        };
        instance(format!("T :- A where {}", [(); 3].map(&mut conjunct).join(" & ")))
    };
    assert_many(&for_all(100, make, |instance| {
        // Shrinking may leave no rule.
        if instance.targets().is_empty() { [false; 2] } else { proved(&instance.spec, None) }
    }));
}

#[test]
fn no_event_tells_apart_expressions_that_are_proved_alike() {
    // Both rules are one instance, so that a failure shows both.
    let make = |seed: u64| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut text = LOOKALIKES[seed as usize % LOOKALIKES.len()]
            .map(|expr| format!("T :- A map {{ r -> {expr} }}\n"))
            .concat();
        for hole in ["X", "Y", "Z"] {
            let depth = rng.random_range(0..2);
            let mut terms = std::iter::repeat_with(|| term(rng, depth));
            let term = terms.find(|it| !(text.contains('%') && is_real(it))).unwrap();
            text = text.replace(hole, &term);
        }
        instance(text.replace('K', constant(rng)).replace('~', COMPARISONS.choose(rng).unwrap()))
    };
    assert_many(&for_all(6 * LOOKALIKES.len() as u64, make, |instance| {
        match &Vec::from_iter(instance.text.lines().map(spec_of))[..] {
            [old, new] => proved(old, Some(new)),
            _ => [false; 2],
        }
    }));
}

#[test]
fn a_constant_that_keeps_being_squared_is_not_worked_out() {
    let squares = (1..=40).map(|at| format!("P{at} :- p:P{} map {{ v -> p.v * p.v }}\n", at - 1));
    let rules = format!(
        "P0 :- A map {{ v -> A.x - A.x + 3 }}\n{}T :- P40 where P40.v = 4",
        String::from_iter(squares)
    );
    let outcome = example(&spec_of(&rules), &TraceQuery::new("T").integers(true).events(0));
    assert!(matches!(outcome, Ok(TraceSearch::Unknown(_))), "{outcome:?}");
}
