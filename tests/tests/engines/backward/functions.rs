//! Instances that are all function calls, on every kind of value.

use nfer_core::{Interval, Real, Value};
use nfer_tests::{Instance, Recipe};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::check_each;

fn pick(rng: &mut ChaCha8Rng, options: &[&str]) -> String {
    options.choose(rng).unwrap().to_string()
}

fn number(rng: &mut ChaCha8Rng, depth: u32) -> String {
    let below = depth.saturating_sub(1);
    match rng.random_range(0..if depth == 0 { 1 } else { 8 }) {
        0 => pick(rng, &["x.u", "x.v", "x.u", "x.v", "x.end", "2", "1.5"]),
        1 | 2 => format!("{}({})", pick(rng, &["abs", "int", "real"]), number(rng, below)),
        3 => format!("{}({})", pick(rng, &["length", "int", "real"]), text(rng, below)),
        4 | 5 => {
            let (a, b) = (number(rng, below), number(rng, below));
            format!("{}({a}, {b})", pick(rng, &["min", "max"]))
        }
        _ => format!("({} {} 2)", number(rng, below), pick(rng, &["+", "-", "*"])),
    }
}

fn text(rng: &mut ChaCha8Rng, depth: u32) -> String {
    match rng.random_range(0..if depth == 0 { 1 } else { 3 }) {
        0 => pick(rng, &["x.u", "x.v"]),
        1 => format!("lower({})", text(rng, depth - 1)),
        _ => format!("text({})", number(rng, depth - 1)),
    }
}

fn test(rng: &mut ChaCha8Rng) -> String {
    let not = pick(rng, &["", "!"]);
    match rng.random_range(0..6) {
        0 => format!("{not}defined({})", number(rng, 2)),
        1 => {
            let function = pick(rng, &["contains", "starts_with", "ends_with", "matches"]);
            format!("{not}{function}({}, '{}')", text(rng, 1), pick(rng, &["a", "1", "2"]))
        }
        _ => {
            let comparison = pick(rng, &["=", "=", "!=", "<", ">="]);
            format!("{} {comparison} {}", number(rng, 2), rng.random_range(-1..4))
        }
    }
}

/// Two levels of rules, with only integers in the trace for every third seed.
pub fn instance(seed: u64, bound: Option<u64>) -> Instance {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let rule = |(head, operand)| {
        let condition = if rng.random() { test(rng) } else { "true".into() };
        let v = [number(rng, 1), text(rng, 1), test(rng)].choose(rng).unwrap().clone();
        let u = number(rng, 2);
        format!("{head} :- x:{operand} where {condition} map {{ u -> {u}, v -> {v} }}\n")
    };
    let rules = [("P", "A"), ("Q", "P"), ("R", "A")].map(rule).concat();
    let value = |rng: &mut ChaCha8Rng| {
        Some(match rng.random_range(0..if seed.is_multiple_of(3) { 1 } else { 6 }) {
            0..3 => Value::Int(rng.random_range(bound.map_or(-3..4, |k| 0..k as i64)).into()),
            3 => Value::Real(Real::new(*[-1.5, 0.5, 2.0].choose(rng)?)?),
            4 => Value::from(*["Ab", "2", "-1.5"].choose(rng)?),
            _ => return rng.random_bool(0.3).then_some(true.into()),
        })
    };
    let event = |time: u64| {
        let map = ["u", "v"].into_iter().filter_map(|key| Some((key, value(rng)?))).collect();
        Interval::event("A", time / 2, map)
    };
    Instance::new(Recipe { bound, ..Recipe::BASIC }, rules, (0..4).map(event).collect())
}

#[test]
fn on_every_kind_of_value() {
    check_each(1000, |seed| instance(seed, (seed % 4 == 0).then_some(4)));
}
