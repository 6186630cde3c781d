//! Random rules that keep counters in a product, or bits in a sum.

use nfer_core::{Interval, Map, Value};
use nfer_tests::{Instance, Recipe};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Seen, agrees};

/// Rules over three names, with the conditions and results that `parts` makes for an operand.
fn instance(
    seed: u64,
    bounds: &[Option<u64>],
    values: &[i64],
    parts: impl Fn(&mut ChaCha8Rng, &str) -> [String; 2],
) -> Instance {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let bound = *bounds.choose(rng).unwrap();
    let mut text = String::new();
    for (head, below) in [("P", &["A"][..]), ("Q", &["A", "P"]), ("T", &["P", "Q"])] {
        for number in 0..rng.random_range(1..=3) {
            let [left, right] = [(); 2].map(|()| *below.choose(rng).unwrap());
            let ([test, result], [other, partner]) = (parts(rng, "x"), parts(rng, "y"));
            let body = match rng.random_range(0..if number == 0 { 4 } else { 6 }) {
                0 => {
                    format!("x:{left} coincide y:{right} where {test} & {other} & x.v = {partner}")
                }
                1 => format!(
                    "(x:{left} unless contain y:{right}) where {other} & x.v = {partner} map {{ v -> x.v }}"
                ),
                2 | 3 => format!("x:{left} where {test}"),
                _ => format!("x:{head} where {test}"),
            };
            let map = if body.ends_with('}') {
                String::new()
            } else {
                format!(" map {{ v -> {result} }}")
            };
            text += &format!("{head} :- {body}{map}\n");
        }
    }
    let event = |_| {
        let value = bound.map_or(0, |bound| bound as i64);
        let value = values.choose(rng).map(|&int| int.checked_rem_euclid(value).unwrap_or(int));
        let map: Map = value
            .filter(|_| rng.random_ratio(9, 10))
            .map(|int| ("v", Value::from(int)))
            .into_iter()
            .collect();
        Interval::event("A", 0, map)
    };
    Instance::new(Recipe { bound, ..Recipe::BASIC }, text, (0..4).map(event).collect())
}

#[test]
fn agrees_on_products_of_constants() {
    let parts = |rng: &mut ChaCha8Rng, x: &str| {
        let [a, b] = [(); 2].map(|()| *[2, 3, 5, 7, 6, 4, 15, 1].choose(rng).unwrap());
        match rng.random_range(0..14) {
            0..=2 => [format!("{x}.v % {a} = 0"), format!("{x}.v / {a} * {b}")],
            3..=5 => [format!("{x}.v % {b} > 0"), format!("{b} * {x}.v")],
            6 | 7 => [format!("{x}.v % {a} = 0"), format!("{x}.v / {a}")],
            8 => [format!("({x}.v % {a} != 0 | {x}.v = {})", a * b), format!("{x}.v")],
            9 => [format!("{x}.v % {} >= 1", a * a * b), format!("{x}.v * {a}")],
            10 => [format!("{x}.v * {a} != {}.0", a * b), format!("{b}")],
            11 => [format!("{x}.v > 0"), format!("{x}.v % 2")],
            // These are beyond exponents.
            12 => [format!("{x}.v % {a} = 1"), format!("{x}.v / {b}")],
            _ => [format!("{x}.v < 20"), format!("{x}.v % {b}")],
        }
    };
    let bounds = [None, Some(211), Some(1 << 16), Some(36), Some(1)];
    let make = |seed| instance(seed, &bounds, &[1, 1, 2, 3, 6, 10, 21, 35, 12, 0], parts);
    agrees(300, make, &[Seen::Exponents, Seen::WideExponents, Seen::Binary, Seen::Listed]);
}

#[test]
fn agrees_on_sums_and_wrapping() {
    let parts = |rng: &mut ChaCha8Rng, x: &str| {
        let [a, b] = [(); 2].map(|()| *[1, 2, 3, 4, 8, 11, 40, -3, -4].choose(rng).unwrap());
        let op = ["+", "-", "*", "/", "%"].choose(rng).unwrap();
        match rng.random_range(0..4) {
            0 => [format!("{x}.v / {a} % 2 = 0"), format!("{x}.v {op} {b}")],
            1 => [format!("abs({x}.v) < 30"), format!("{a} {op} {x}.v")],
            2 => [format!("{x}.v % {a} <= {b}"), format!("({x}.v + {a}) {op} {x}.v")],
            _ => [format!("{x}.v - {a} > {b}.5"), format!("max({x}.v {op} {a}, {b})")],
        }
    };
    let bounds = [None, Some(64), Some(37), Some(10)];
    let make = |seed| instance(seed, &bounds, &[0, 1, 5, 9, 14, 31, -7, -16], parts);
    agrees(150, make, &[Seen::Binary, Seen::Signed]);
}
