//! The forward engine's work must follow the size of its output, not the number of pairs.
//!
//! Work is the engine's own count of fuel, so these tests do not depend on a clock.

use nfer_base::budget::Meter;
use nfer_core::engine::{Aim, Forward, Outcome, Search};
use nfer_core::{Budget, Interval, Map, Value};
use nfer_tests::{Instance, Recipe};

const SIZE: u64 = 6000;
/// Trying every pair would take several times this much.
const FUEL: u64 = 100 * SIZE;

/// `SIZE` intervals, named `A` and `B` in turn, whose periods and `id`s are given by their number.
fn instance(rules: &str, minimal: bool, shape: impl Fn(u64) -> (u64, u64, u64)) -> Instance {
    let interval = |number: u64| {
        let (start, end, id) = shape(number);
        let entries = [("id", id), ("kind", number / 2 % 3)];
        let map: Map =
            entries.into_iter().map(|(key, int)| (key, Value::Int(int.into()))).collect();
        Interval::new(["A", "B"][number as usize % 2], start, end, map).unwrap()
    };
    Instance::new(
        Recipe { minimal, ..Recipe::BASIC },
        rules.to_owned(),
        (0..SIZE).map(interval).collect(),
    )
}

/// The number of `X` intervals, which must be found with linear work.
fn count(instance: &Instance) -> usize {
    let program = instance.spec.program();
    let name = program.names().find("X").unwrap();
    let meter = Meter::start(&Budget::default());
    let mut forward = Forward::new(program, &instance.trace, Aim::Complete(&[name]), false, &meter);
    forward.run().unwrap();
    assert!(forward.fuel_spent() <= FUEL, "{} took {}", instance.text, forward.fuel_spent());
    forward.facts(name).len()
}

fn in_sequence(number: u64) -> (u64, u64, u64) {
    (number, number, number / 2)
}

fn nested(number: u64) -> (u64, u64, u64) {
    (SIZE - number, SIZE + number, number / 2)
}

#[test]
fn keys_and_bounds_on_differences_are_indexed() {
    for (condition, expected) in [
        ("a.id = b.id", 3000),
        ("b.id - a.id = 1", 2999),
        ("b.end - a.begin < 4", 5999),
        ("a.begin + 3.5 > b.end", 5999),
        ("b.end <= a.end + a.kind", 2000),
        ("b.id < a.id", 0),
    ] {
        let rule = format!("X :- a:A before b:B where {condition}");
        assert_eq!(count(&instance(&rule, false, in_sequence)), expected, "{rule}");
    }
}

#[test]
fn a_timestamp_carried_by_a_hidden_rule_is_indexed() {
    let rule = "X :- a:A before b:B before c:A where a.id = b.id & c.begin - b.begin < 2";
    assert_eq!(count(&instance(rule, false, in_sequence)), 2999);
}

#[test]
fn minimality_never_builds_the_pairs_that_it_drops() {
    assert_eq!(count(&instance("X :- a:A before b:B map { id -> b.id }", true, in_sequence)), 3000);
    for operator in ["during", "overlap", "slice"] {
        let rule = format!("X :- a:A {operator} b:B map {{ a -> 0 - a.id, b -> 0 - b.id }}");
        assert_eq!(count(&instance(&rule, true, nested)), 1, "{rule}");
    }
}

#[test]
fn pairs_that_yield_the_same_interval_are_not_all_tried() {
    assert_eq!(count(&instance("X :- A during B", false, nested)), 3000);
    assert_eq!(count(&instance("X :- A during B map { kind -> A.kind }", false, nested)), 8997);
    assert_eq!(count(&instance("X :- A start B", false, |number| (0, number, 0))), 5999);
    let in_ten_bursts = |number| (number / 600, number / 600, number);
    assert_eq!(
        count(&instance("X :- A before B map { k -> A.kind + B.kind }", false, in_ten_bursts)),
        45 * 5
    );
}

#[test]
fn an_exclusive_rule_stops_at_the_first_match() {
    assert_eq!(count(&instance("X :- A unless after B", false, in_sequence)), 1);
    assert_eq!(count(&instance("X :- A unless contain A", false, nested)), 1);
    assert_eq!(count(&instance("X :- A unless contain A", false, |_| (0, 0, 0))), 0);
}

#[test]
fn a_target_does_not_wait_for_a_quadratic_pool() {
    let instance = instance(
        "P :- A before B\nX :- P before B where B.begin - P.end > 100",
        false,
        in_sequence,
    );
    let program = instance.spec.program();
    let aim = Aim::Target(program.names().find("X").unwrap());
    let mut forward =
        Forward::new(program, &instance.trace, aim, false, &Meter::start(&Budget::default()));
    assert!(matches!(forward.advance(u64::MAX), Ok(Some(Outcome::Found(..)))));
    assert!(forward.count() < FUEL, "{} intervals were derived", forward.count());
}
