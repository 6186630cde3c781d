//! Names that hold every number of a range, or narrowly fail to, and runs over such numbers.

use nfer_core::{Budget, Interval, Source, Value};
use nfer_decide::{Engine, Query, Verdict, decide};
use nfer_reductions::{Problem, TuringMachine};
use nfer_tests::{Instance, Recipe, spec_of, trace_of};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::check_each;

/// Digits, two levels of sums of their multiples, and rules that each ask for one number.
fn instance(seed: u64) -> Instance {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut text = String::new();
    for (head, left) in [("P", "D"), ("Q", "P"), ("Q", "D")].iter().take(rng.random_range(2..=3)) {
        let [a, b, c] = [1..5, 1..3, -1..2].map(|range| rng.random_range(range));
        let sign = ["+", "+", "-"].choose(rng).unwrap();
        let other = ["y.v", "y.v", "y.v", "y.v", "x.v", "1"].choose(rng).unwrap();
        let condition = ["true", "true", "true", "true", "x.v != y.v"].choose(rng).unwrap();
        text += &format!(
            "{head} :- x:{left} coincide y:D where {condition} \
             map {{ v -> x.v * {a} {sign} {b} * {other} + {c} }}\n"
        );
    }
    for number in -1..14 {
        text += &format!("IS_{} :- x:Q where x.v = {number}\n", number + 1);
    }
    let digits = (0..rng.random_range(2..=4)).filter(|_| rng.random_ratio(9, 10));
    let event = |v: i64| Interval::event("D", 0, [("v", Value::from(v))].into_iter().collect());
    let recipe = Recipe { bound: seed.is_multiple_of(4).then_some(12), ..Recipe::BASIC };
    Instance::new(recipe, text, digits.map(event).collect())
}

#[test]
fn a_gap_in_a_range_is_never_overlooked() {
    check_each(300, instance);
}

#[test]
fn a_deterministic_machine_takes_three_goals_a_step_and_no_memory_for_its_past() {
    let source = Source::new("beaver.tm", "1RB1LC_1RC1RB_1RD0LE_1LA1LD_1RZ0LA");
    let machine = TuringMachine::parse(&source).unwrap().0;
    let instance = Problem::ntm(machine, "", 14).unwrap().compile();
    let (spec, trace) = (spec_of(instance.specification()), trace_of(instance.trace()));
    let budget = Budget::default().max_memory(8 << 20);
    let decision = decide(&spec, &trace, &Query::new("T").engine(Engine::Backward).budget(budget));
    let decision = decision.unwrap();
    assert_eq!(decision.verdict(), Verdict::No);
    assert!(decision.stats().goals <= 3 << 14, "{:?}", decision.stats());
}
