//! Instances that are all arithmetic, as the reductions' are: everything at time 0, with maps to
//! invert and operands joined by equations.

use nfer_core::{Interval, Value};
use nfer_tests::{Instance, Recipe};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::check_each;

const NAMES: [&str; 4] = ["P", "Q", "R", "S"];

fn number(rng: &mut ChaCha8Rng, operands: &[&str], depth: u32) -> String {
    let op = ["+", "+", "-", "*", "*", "/", "%"].choose(rng).unwrap();
    match rng.random_range(0..if depth == 0 { 2 } else { 6 }) {
        0 | 1 => format!("{}.{}", operands.choose(rng).unwrap(), ["u", "v"].choose(rng).unwrap()),
        2 | 3 => format!("({} {op} {})", number(rng, operands, depth - 1), rng.random_range(-1..6)),
        4 => format!("({} {op} {})", rng.random_range(0..9), number(rng, operands, depth - 1)),
        _ => format!("({} {op} {})", number(rng, operands, depth - 1), number(rng, operands, 0)),
    }
}

fn test(rng: &mut ChaCha8Rng, operands: &[&str]) -> String {
    let op = ["=", "=", "!=", "<", "<=", ">"].choose(rng).unwrap();
    let left = number(rng, operands, 1);
    match rng.random_range(0..5) {
        0 => format!("({} | {left} {op} {})", test(rng, operands), rng.random_range(0..9)),
        1 => format!("{left} % {} {op} {}", rng.random_range(2..5), rng.random_range(0..2)),
        _ => format!("{left} {op} {}", number(rng, operands, 1)),
    }
}

/// A rule for the name with this index. Only the rules for one name, or for the two in the middle,
/// form a cycle, and an exclusive rule reads only names that are outside it.
fn rule(rng: &mut ChaCha8Rng, head: usize, recipe: Recipe) -> String {
    let earlier = if head == 2 && recipe.cycles { 1 } else { head };
    let is_exclusive = rng.random_ratio(1, 5);
    let readable = if recipe.cycles && !is_exclusive { head.max(2) + 1 } else { earlier };
    let readable = if head == 0 && readable > 0 { 1 } else { readable };
    let mut name = || NAMES[..readable].get(rng.random_range(0..=readable)).unwrap_or(&"SEED");
    let (left, right) = (name(), name());
    let (body, tested, stored): (_, &[_], &[_]) = match (is_exclusive, rng.random_bool(0.5)) {
        (true, _) => (format!("x:{left} unless contain y:{right}"), &["x", "y"], &["x"]),
        (_, true) => (format!("x:{left} coincide y:{right}"), &["x", "y"], &["x", "y"]),
        _ => (format!("x:{left}"), &["x"], &["x"]),
    };
    let mut conjuncts: Vec<_> = (0..rng.random_range(0..2)).map(|_| test(rng, tested)).collect();
    if tested.len() > 1 {
        conjuncts.push(format!("{} = {}", number(rng, &["x"], 1), number(rng, &["y"], 1)));
    }
    if recipe.cycles && recipe.bound.is_none() && !is_exclusive {
        conjuncts.extend(stored.iter().map(|x| format!("{x}.u * {x}.u + {x}.v * {x}.v < 99")));
    }
    let condition = if conjuncts.is_empty() { "true".into() } else { conjuncts.join(" & ") };
    let (u, v) = (number(rng, stored, 2), number(rng, stored, 1));
    format!("{} :- {body} where {condition} map {{ u -> {u}, v -> {v} }}\n", NAMES[head])
}

fn instance(seed: u64, cycles: bool, bound: Option<u64>) -> Instance {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let recipe = Recipe { cycles, bound, ..Recipe::BASIC };
    let heads = [0, 0, 1, 1, 2, 2, 3, 3].into_iter().take(rng.random_range(2..=8));
    let text = heads.map(|head| rule(rng, head, recipe)).collect();
    let event = |_| {
        let value = |key| (key, Value::Int(rng.random_range(0..bound.unwrap_or(9)).into()));
        Interval::event("SEED", 0, ["u", "v"].map(value).into_iter().collect())
    };
    Instance::new(recipe, text, (0..6).map(event).collect())
}

#[test]
fn without_cycles() {
    check_each(1000, |seed| instance(seed, false, [None, Some(6), Some(31)][seed as usize % 3]));
}

#[test]
fn with_cycles() {
    let bounds = [None, Some(4), Some(7), Some(10), Some(40)];
    check_each(500, |seed| instance(seed, true, bounds[seed as usize % 5]));
}
