//! The indexed evaluator against the reference one.

use std::collections::BTreeSet;

use nfer_base::budget::Meter;
use nfer_core::engine::{Aim, Forward, Outcome, Search, Tuning, evaluate_tuned};
use nfer_core::{Budget, EvaluationError, Interval, Selection, evaluate_reference};
use nfer_tests::{Instance, Recipe, for_all};

const TUNINGS: [Tuning; 2] = [Tuning::USUAL, Tuning::EAGER];

/// Compares every way of running the engine on one instance. Returns the number of intervals, or
/// `None` if the fixed point is too large for the reference.
fn compare(instance: &Instance) -> Option<usize> {
    let budget = Budget::default().max_intervals(400).max_memory(4 << 20);
    let expected = match evaluate_reference(&instance.spec, &instance.trace, &budget) {
        Err(EvaluationError::Exhausted(_)) => return None,
        other => other.unwrap(),
    };
    let everything: BTreeSet<Interval> =
        instance.trace.intervals().chain(expected.clone()).collect();
    let (program, meter) = (instance.spec.program(), Meter::start(&Budget::default()));
    for tuning in TUNINGS {
        let evaluate = |selection: Selection| -> Vec<Interval> {
            let pool = evaluate_tuned(&selection, program, instance.trace.clone(), &meter, tuning);
            pool.unwrap_or_else(|error| panic!("{error}")).intervals().collect()
        };
        assert_eq!(evaluate(Selection::default()), expected, "{tuning:?}");
        assert!(evaluate(Selection::default().with_events(true)).iter().eq(&everything));

        for target in instance.targets() {
            // With one name asked for, the others are derived only as far as it needs them.
            let named = expected.iter().filter(|interval| interval.name() == target);
            assert!(
                evaluate(Selection::default().only([target])).iter().eq(named),
                "{target}, {tuning:?}\n{instance}"
            );
            let aim = Aim::Target(program.names().find(target).unwrap());
            let mut search = Forward::tuned(program, &instance.trace, aim, false, &meter, tuning);
            match std::iter::repeat_with(|| search.advance(3).unwrap()).find_map(|end| end).unwrap()
            {
                Outcome::Found(found, _) => {
                    assert!(found.name() == target && everything.contains(&found), "{found}")
                }
                Outcome::Declined(reason) => panic!("{reason}"),
                Outcome::Absent => {
                    assert!(everything.iter().all(|other| other.name() != target), "{target}")
                }
            }
        }
    }
    Some(expected.len())
}

/// Checks the instances of a recipe, and that enough of them were finite and derived something.
fn check(usual_count: u64, recipe: impl Fn(u64) -> Recipe + Sync) {
    let sizes = for_all(usual_count, |seed| recipe(seed).instance(seed), compare);
    let fruitful = sizes.iter().flatten().filter(|&&size| size > 0).count();
    assert!(
        fruitful * 2 > sizes.len(),
        "only {fruitful} of {} instances derived anything",
        sizes.len()
    );
}

fn bounded(seed: u64) -> Option<u64> {
    Some([1, 2, 3, 5, 7, 1 << 62][seed as usize % 6])
}

#[test]
fn cycle_free_on_infinite_data() {
    check(1500, |_| Recipe::BASIC);
}

#[test]
fn cycle_free_on_finite_data() {
    check(800, |seed| Recipe { bound: bounded(seed), ..Recipe::BASIC });
}

#[test]
fn cyclic() {
    check(800, |seed| Recipe {
        cycles: true,
        bound: bounded(seed).filter(|&bound| bound < 9),
        ..Recipe::BASIC
    });
}

#[test]
fn under_the_papers_minimality() {
    check(1500, |seed| Recipe {
        cycles: seed % 2 == 0,
        minimal: true,
        bound: bounded(seed).filter(|_| seed % 5 == 0),
        ..Recipe::BASIC
    });
}

#[test]
fn under_the_c_tools_reading() {
    check(1000, |seed| Recipe {
        cycles: seed % 2 == 0,
        minimal: seed % 4 != 0,
        compat: true,
        ..Recipe::BASIC
    });
}

/// Long enough for the indexes to grow their trees, and crowded enough for many ties.
#[test]
fn on_longer_traces() {
    check(400, |seed| Recipe {
        rules: 2,
        events: 120,
        horizon: [3, 12, 60][seed as usize % 3],
        nesting: seed % 4 == 1,
        minimal: seed % 2 == 1,
        mixed: seed % 5 == 0,
        ..Recipe::BASIC
    });
}

const ADDED: Recipe = Recipe { additions: true, ..Recipe::BASIC };

#[test]
fn with_the_additions() {
    check(2000, |seed| Recipe {
        cycles: seed % 4 == 0,
        bound: bounded(seed).filter(|_| seed % 5 < 2),
        minimal: seed % 7 == 0,
        compat: seed % 11 == 0,
        groups: seed % 2 == 0,
        ..ADDED
    });
}

#[test]
fn with_the_additions_on_longer_traces() {
    check(800, |seed| Recipe {
        rules: 2,
        events: 70,
        horizon: [3, 12, 40][seed as usize % 3],
        nesting: seed % 4 == 1,
        mixed: seed % 5 == 0,
        groups: seed % 2 == 0,
        ..ADDED
    });
}
