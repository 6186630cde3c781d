//! Mutates the fixtures at random. No reader may panic, and what it accepts must print as a file
//! that reads back the same. `NFER_FUZZ_ROUNDS` makes the run longer.

use std::fmt::{Debug, Display};

use nfer_core::{Diagnostic, Source};
use nfer_reductions::{MinskyMachine, Net, Problem, Qbf, TuringMachine};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{fixture, source};

const SPLICES: &str = "0|1|-|9999999999999999999|-9223372036854775808|\n|\r| |\t|\0|é|e\u{301}|₀|\u{2028}|\
                       \u{feff}|c|p|a|e|%|#|//|_|---|:|=|(|GOTO 0|STOP|X1|\"|\\|\\n|\\ud800|[|]|{|}|,|null|\
                       '|->|;|>=|<|+ x|in|true|init|18446744073709551615";

fn mutated(mut bytes: Vec<u8>, rng: &mut ChaCha8Rng) -> Vec<u8> {
    let splices: Vec<_> = SPLICES.split('|').collect();
    for _ in 0..rng.random_range(1..=4) {
        let start = rng.random_range(0..=bytes.len());
        let end = (start + rng.random_range(0..8)).min(bytes.len());
        let replacement = match rng.random_range(0..12) {
            0 => vec![rng.random()],
            1..3 => Vec::new(),
            3 => bytes[start..end].repeat(2),
            4 => {
                bytes.truncate(end);
                Vec::new()
            }
            _ => splices.choose(rng).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

fn fuzz<T: Clone + Debug + Display + PartialEq>(
    seeds: &[&str],
    parse: impl Fn(&Source) -> Result<(T, Vec<Diagnostic>), Diagnostic>,
    pose: fn(T) -> Problem,
) {
    let rounds = std::env::var("NFER_FUZZ_ROUNDS").map_or(5_000, |n| n.parse().unwrap());
    let seeds: Vec<_> = seeds.iter().map(|name| std::fs::read(fixture(name)).unwrap()).collect();
    let rng = &mut ChaCha8Rng::seed_from_u64(6);
    let mut accepted = 0;
    for _ in 0..rounds {
        let bytes = mutated(seeds.choose(rng).unwrap().clone(), rng);
        let messages = match Source::decode("input", &bytes).and_then(|text| parse(&text)) {
            Ok((value, warnings)) => {
                assert_eq!(parse(&source(&value.to_string())).unwrap().0, value);
                let instance = pose(value).compile();
                assert!(instance.specification().starts_with("//! target: "));
                accepted += 1;
                warnings
            }
            Err(error) => vec![error],
        };
        for message in messages {
            assert!(message.to_string().contains("input"), "{message}");
        }
    }
    assert!((rounds / 100..rounds * 99 / 100).contains(&accepted), "{accepted} were accepted");
}

#[test]
fn mutated_programs() {
    let seeds = ["machines/doubles.minsky", "machines/loops.minsky"];
    fuzz(&seeds, |text| Ok((MinskyMachine::parse(text)?, vec![])), Problem::minsky);
}

#[test]
fn mutated_nets() {
    let seeds = ["nets/ferry.spec", "nets/tray.spec"];
    fuzz(&seeds, |text| Ok((Net::parse(text)?, vec![])), Problem::net);
}

#[test]
fn mutated_formulas() {
    let seeds = ["formulas/adder.qdimacs", "formulas/copy.qdimacs", "formulas/pigeons.cnf"];
    fuzz(&seeds, Qbf::parse, Problem::tqbf);
}

#[test]
fn mutated_machine_strings() {
    let seeds = ["machines/beaver-2.tm", "machines/beaver-4.tm"];
    fuzz(&seeds, TuringMachine::parse, |machine| Problem::aexp(machine, "10", 2, 1).unwrap());
}

#[test]
fn mutated_json_machines() {
    let seeds = ["machines/contains-aba.json", "machines/every-a-has-a-b.json"];
    fuzz(&seeds, TuringMachine::parse, |machine| Problem::atm(machine, "ab", 3).unwrap());
}
