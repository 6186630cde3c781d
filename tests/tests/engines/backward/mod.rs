//! The backward search against the reference semantics.

mod arithmetic;
mod dense;
pub mod functions;
mod limits;

use std::collections::BTreeSet;

use nfer_base::budget::Meter;
use nfer_core::engine::{Outcome, Search};
use nfer_core::{Budget, Interval, Trace, Value};
use nfer_decide::engines::Backward;
use nfer_lang::derivation::Derivation;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{NameId, Program};
use nfer_lang::reference::{Pair, Reference, apply};
use nfer_tests::{Instance, Recipe, for_all, seeds};
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Far more than any instance with a small fixed point needs, so that a hang fails the test.
const AMPLE_FUEL: u64 = 200_000_000;

/// Replays each step of a derivation, which must have no repeated or unused step.
fn is_sound(derivation: &Derivation, program: &Program, trace: &Trace, pool: &Reference) -> bool {
    let steps = &derivation.steps;
    let distinct: BTreeSet<_> = steps.iter().map(|step| &step.interval).collect();
    let inferences = steps.iter().filter_map(|step| step.inference);
    let used: BTreeSet<_> = inferences.flat_map(|inference| inference.premises()).collect();
    let follows = |at: usize| {
        let Some(inference) = steps[at].inference else {
            return trace.intervals().any(|event| event == steps[at].interval);
        };
        let rule = program.rule(inference.rule);
        let premises = [inference.left, inference.right.unwrap_or(inference.left)];
        let [left, right] = premises.map(|premise| &steps[premise].interval);
        let named =
            |(premise, name): (usize, NameId)| pool.named(name).contains(&steps[premise].interval);
        premises.iter().all(|&premise| premise < at)
            && inference.premises().zip(rule.operands().map(|operand| operand.name)).all(named)
            && apply(program, rule, Pair(left, right)).unwrap().as_ref()
                == Some(&steps[at].interval)
            && pool.excluder(rule, left).unwrap().is_none()
    };
    distinct.len() == steps.len() && used.len() + 1 == steps.len() && (0..steps.len()).all(follows)
}

/// Searches for a name in several ways, checks each against the pool, and returns the verdict.
fn compare(instance: &Instance, pool: &Reference, target: &str) -> bool {
    let (program, meter) = (instance.spec.program(), Meter::start(&Budget::default()));
    let name = program.names().find(target).unwrap();
    for (record, fuel, cache) in [(false, 10_000, 1 << 20), (true, 7, 0)] {
        let search = Backward::new(program, &instance.trace, name, record, &meter);
        let mut search = search.with_cache_bytes(cache);
        let end = (0..AMPLE_FUEL / fuel).find_map(|_| search.advance(fuel).transpose());
        let is_right = match &end {
            Some(Ok(Outcome::Declined(reason))) => panic!("{reason}"),
            Some(Ok(Outcome::Absent)) => pool.named(name).is_empty(),
            Some(Ok(Outcome::Found(found, None))) => !record && pool.named(name).contains(found),
            Some(Ok(Outcome::Found(found, Some(derivation)))) => {
                pool.named(name).contains(found)
                    && derivation.steps.last().is_some_and(|last| last.interval == *found)
                    && is_sound(derivation, program, &instance.trace, pool)
            }
            Some(Err(_)) | None => false,
        };
        assert!(is_right, "{target}, record {record}: {end:?}");
    }
    !pool.named(name).is_empty()
}

/// A rule that asks for one interval, for something like it, or for a near miss.
fn probe(rng: &mut ChaCha8Rng, head: &str, interval: &Interval) -> String {
    let times = [("begin", interval.start()), ("end", interval.end())];
    let times = times.map(|(key, time)| (key, Value::Int(time.into())));
    let keys = interval.map().iter().map(|(key, value)| (key, value.clone()));
    let mut conjuncts = vec![String::from("true")];
    for (key, value) in times.into_iter().chain(keys) {
        let literal = match &value {
            Value::Str(text) => format!("{text:?}"),
            _ => value.to_string(),
        };
        let comparisons: &[&str] = match (&value, rng.random_range(0..10)) {
            (_, 0 | 1) => continue,
            (Value::Int(_) | Value::Real(_), 2..5) => &["<", "<=", ">", ">=", "!=", "= 1 +"],
            (_, 2) => &["!="],
            _ => &["="],
        };
        conjuncts.push(format!("x.{key} {} {literal}", comparisons.choose(rng).unwrap()));
    }
    format!("{head} :- x:{} where {}\n", interval.name(), conjuncts.join(" & "))
}

/// The instance with probes of its fixed point. Whether a name has any interval says little about
/// narrowing; the probes make goals of every shape.
fn with_probes(instance: &Instance, seed: u64) -> Instance {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (names, mut text) = (instance.spec.program().names(), instance.text.clone());
    if let Some(pool) = instance.reference(300) {
        let named = |target| pool.named(names.find(target).unwrap());
        let sample = instance.targets().into_iter().flat_map(named).sample(rng, 8);
        for (number, interval) in sample.into_iter().enumerate() {
            text += &probe(rng, &format!("PROBE_{number}"), interval);
        }
    }
    Instance::new(instance.recipe, text, instance.trace.intervals().collect())
}

fn verdicts(instance: &Instance) -> Vec<bool> {
    let Some(pool) = instance.reference(300) else { return Vec::new() };
    let program = instance.spec.program();
    let is_admitted =
        |target: &&str| Backward::admit(program, program.names().find(target).unwrap()).is_ok();
    instance
        .targets()
        .into_iter()
        .filter(is_admitted)
        .map(|target| compare(instance, &pool, target))
        .collect()
}

/// Checks the instances of some seeds, and that they gave both answers often.
fn check_each(usual_count: u64, make: impl Fn(u64) -> Instance + Sync) {
    let all = for_all(usual_count, |seed| with_probes(&make(seed), seed), verdicts).concat();
    let yes = all.iter().filter(|&&verdict| verdict).count();
    let rarer = yes.min(all.len() - yes) as u64;
    assert!(rarer * 2 > seeds(usual_count).end, "{yes} of {} verdicts were yes", all.len());
}

fn check(usual_count: u64, recipe: impl Fn(u64) -> Recipe + Sync) {
    check_each(usual_count, |seed| recipe(seed).instance(seed));
}

fn small_bound(seed: u64) -> Option<u64> {
    Some([1, 2, 3, 5, 7][seed as usize % 5])
}

#[test]
fn cycle_free_on_infinite_data() {
    check(1000, |seed| Recipe { compat: seed % 4 == 0, ..Recipe::BASIC });
}

#[test]
fn cycle_free_on_finite_data() {
    check(1000, |seed| Recipe { bound: small_bound(seed), mixed: seed % 2 == 0, ..Recipe::BASIC });
}

#[test]
fn cyclic_on_finite_data() {
    check(1000, |seed| Recipe {
        cycles: true,
        bound: small_bound(seed),
        mixed: seed % 2 == 0,
        ..Recipe::BASIC
    });
}

#[test]
fn cyclic_on_infinite_data_with_a_finite_fixed_point() {
    check(500, |seed| Recipe { cycles: true, mixed: seed % 2 == 0, ..Recipe::BASIC });
}

#[test]
fn on_traces_long_enough_to_be_indexed() {
    check(300, |seed| Recipe {
        rules: 2,
        events: 90,
        horizon: [3, 12, 60][seed as usize % 3],
        nesting: seed % 4 == 1,
        mixed: seed % 2 == 0,
        ..Recipe::BASIC
    });
}

#[test]
fn with_the_additions_to_the_language() {
    check(1200, |seed| Recipe {
        additions: true,
        groups: seed % 8 == 7,
        cycles: seed % 3 == 0,
        bound: small_bound(seed).filter(|_| seed % 4 < 2),
        mixed: seed % 7 < 4,
        compat: seed % 11 == 0,
        events: if seed % 13 == 0 { 40 } else { 12 },
        ..Recipe::BASIC
    });
}
