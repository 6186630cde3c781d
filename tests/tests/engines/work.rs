//! The forward engine's work must follow the size of its output, not the number of pairs.
//!
//! Work is the engine's own count of fuel, so these tests do not depend on a clock.

use nfer_base::budget::Meter;
use nfer_core::engine::{Aim, Forward, Outcome, Search};
use nfer_core::{Budget, Interval, Map, Value};
use nfer_lang::lowered::Lowered;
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

fn one_key(number: u64) -> (u64, u64, u64) {
    (number, number, 0)
}

/// Every `A` at a time of its own, and then every `B` at once.
fn ending_together(number: u64) -> (u64, u64, u64) {
    let time = if number.is_multiple_of(2) { number } else { SIZE };
    (time, time, number)
}

#[test]
fn minimal_per_never_lists_the_pairs_that_it_drops() {
    let pair = "X :- a:A before b:B where a.id = b.id map { id -> b.id, kind -> a.kind }";
    for (per, expected) in
        [("a.id", 3000), ("a.id, a.begin", 3000), ("b.id, b.end", 3000), ("a.kind, b.kind", 8997)]
    {
        assert_eq!(
            count(&instance(&format!("{pair} minimal per {per}"), false, one_key)),
            expected,
            "{per}"
        );
    }
    let both_sides = "X :- a:A before b:B map { a -> a.id, b -> b.id } minimal";
    assert_eq!(count(&instance(both_sides, false, ending_together)), 3000);
    for operator in ["during", "overlap", "slice"] {
        let rule = format!("X :- a:A {operator} b:B minimal per a.id");
        assert_eq!(
            count(&instance(&rule, false, nested)),
            if operator == "slice" { 2 } else { 3000 },
            "{rule}"
        );
    }
}

#[test]
fn neither_does_its_long_form_or_a_nested_rule() {
    let long = "P :- a:A before b:B where a.id = b.id map { id -> a.id }
                X :- p:P unless contain q:P where p.id = q.id";
    assert_eq!(count(&instance(long, false, one_key)), 3000);
    let three = "X :- a:A before b:B before c:A where a.id = b.id & b.id = c.id minimal per a.id";
    assert_eq!(count(&instance(three, false, one_key)), 2999);
    let clean = "X :- (a:A before b:B) unless contain c:C where a.id = b.id minimal per a.id";
    assert_eq!(count(&instance(clean, false, one_key)), 3000);
}

#[test]
fn a_bound_on_the_span_and_the_equalities_reach_the_inner_joins() {
    let chain = "X :- a:A before b:B before c:A before d:B";
    for clause in ["within 3", "where d.end - a.begin <= 3", "where this.end < this.begin + 4"] {
        assert_eq!(
            count(&instance(&format!("{chain} {clause}"), false, one_key)),
            2999,
            "{clause}"
        );
    }
    let transitive = "X :- a:A before b:B coincide c:P where a.id = c.id & b.id = c.id
                      P :- a:A before b:B where a.id = b.id map { id -> a.id }";
    assert_eq!(count(&instance(transitive, false, in_sequence)), 3000);
}

#[test]
fn a_window_slides_for_every_aggregate() {
    for aggregate in
        ["count(b)", "distinct(b.id)", "sum(b.id)", "mean(b.id)", "min(b.id)", "max(b.id)"]
    {
        for (relation, shape) in
            [("after b:B within 2000", in_sequence as fn(_) -> _), ("during b:B", nested)]
        {
            let rule = format!("X :- A group {relation} map {{ n -> {aggregate} }}");
            assert_eq!(count(&instance(&rule, false, shape)), 3000, "{rule}");
        }
    }
}

#[test]
fn a_range_of_values_is_indexed() {
    let shuffled =
        |number| (number, number, if number % 2 == 0 { number / 2 } else { number * 1237 % 3000 });
    let range = "a.id <= b.id & b.id <= a.id + a.kind";
    for body in
        ["a:A also b:B where RANGE begin b.begin end b.end", "b:B unless also a:A where RANGE"]
    {
        let rule = format!("X :- {}", body.replace("RANGE", range));
        assert_eq!(
            count(&instance(&rule, false, shuffled)),
            if body.starts_with('a') { 3000 } else { 0 }
        );
    }
}

/// Every interval has the id 0, but for the last of each name.
fn last_differs(number: u64) -> (u64, u64, u64) {
    (number, number, u64::from(number + 2 >= SIZE))
}

#[test]
fn a_key_that_must_differ_is_indexed() {
    for (body, expected) in [
        ("a:A before b:A where a.id != b.id minimal per a.begin", 2999),
        ("a:A before b:A where a.id - b.id != 0 minimal per a.begin", 2999),
        ("a:A unless after b:A where a.id != b.id", 2999),
        ("a:A unless after b:A where !(a.id = b.id)", 2999),
        ("a:A unless after b:A where a.id < b.id | a.id > b.id", 2999),
        ("a:A unless after b:A where abs(a.id - b.id) > 5", 3000),
        ("a:A unless after b:A where a.id + 5 = b.id | a.kind + 5 = b.kind", 3000),
    ] {
        assert_eq!(
            count(&instance(&format!("X :- {body}"), false, last_differs)),
            expected,
            "{body}"
        );
    }
}

#[test]
fn a_bound_on_time_is_indexed_however_it_is_written() {
    let own = "begin a.begin end a.end";
    for (body, expected) in [
        ("before b:A where (b.begin - a.end) / 2 < 2".to_owned(), 2999),
        ("before b:A where (b.begin - a.end) / 1000.0 < 0.003".to_owned(), 2999),
        ("before b:A where b.begin - a.end < 1 + 1 * 2".to_owned(), 2999),
        ("before b:A where !(b.begin - a.end > 2)".to_owned(), 2999),
        ("before b:A where b.begin - a.end < 3 | b.begin - a.end = 8".to_owned(), 2999 + 2996),
        (format!("also b:A where abs(a.begin - b.begin) < 3 {own}"), 3000),
        (format!("also b:A where max(a.end, b.end) - min(a.begin, b.begin) < 3 {own}"), 3000),
    ] {
        let rule = format!("X :- a:A {body}");
        assert_eq!(count(&instance(&rule, false, last_differs)), expected, "{rule}");
    }
}

#[test]
fn a_group_that_compares_a_value_of_its_operands_is_not_gathered_afresh() {
    let shuffled = |number| (number, number, number * 1237 % 3001);
    for aggregate in ["count(b)", "distinct(b.kind)", "mean(b.id)", "max(b.id)"] {
        for test in ["a.id != b.id", "a.id > b.id", "a.id <= b.id + 5"] {
            let rule = format!("X :- a:A group after b:A where {test} map {{ n -> {aggregate} }}");
            assert_eq!(count(&instance(&rule, false, shuffled)), 3000, "{rule}");
        }
    }
}
