//! The indexed evaluator against the reference one.

use nfer_base::budget::Meter;
use nfer_base::interval::Placed;
use nfer_core::engine::{Aim, Forward, Outcome, Search, Tuning, evaluate_tuned};
use nfer_core::{Budget, EvaluationError, Interval, Selection, Trace, evaluate_reference};
use nfer_lang::lowered::Lowered;
use nfer_tests::{Instance, Recipe, for_all, spec_of};

const TUNINGS: [Tuning; 2] = [Tuning::USUAL, Tuning::EAGER];

/// Compares every way of running the engine on one instance. Returns the number of intervals, or
/// `None` if the fixed point is too large for the reference.
fn compare(instance: &Instance) -> Option<usize> {
    compare_tuned(instance, 400, &TUNINGS)
}

fn compare_tuned(instance: &Instance, most: u64, tunings: &[Tuning]) -> Option<usize> {
    let budget = Budget::default().max_intervals(most).max_memory(most as usize * 10_500);
    let expected = match evaluate_reference(&instance.spec, &instance.trace, &budget) {
        Err(EvaluationError::Exhausted(_)) => return None,
        other => other.unwrap(),
    };
    // In line order, intervals at different places may be printed alike.
    let everything = instance.pool(most)?;
    let mut printed = Vec::from_iter(everything.iter().cloned().map(Interval::unplaced));
    printed.sort();
    let (program, meter) = (instance.spec.program(), Meter::start(&Budget::default()));
    for &tuning in tunings {
        let evaluate = |selection: Selection| -> Vec<Interval> {
            let pool = evaluate_tuned(&selection, program, instance.trace.clone(), &meter, tuning);
            pool.unwrap_or_else(|error| panic!("{error}")).intervals().collect()
        };
        assert_eq!(evaluate(Selection::default()), expected, "{tuning:?}");
        assert_eq!(evaluate(Selection::default().with_events(true)), printed);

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

/// Each name fills several blocks of rows, and a chunk ends within one.
#[test]
fn on_traces_of_many_blocks() {
    let tunings = [Tuning::USUAL, Tuning { chunk: 100, ..Tuning::EAGER }];
    let recipe = |seed: u64| Recipe {
        rules: 1,
        events: 600,
        horizon: [12, 60, 600][seed as usize % 3],
        minimal: seed % 4 == 1,
        mixed: seed.is_multiple_of(5),
        additions: seed % 4 >= 2,
        groups: seed % 8 == 2,
        ..Recipe::BASIC
    };
    let compare = |instance: &Instance| compare_tuned(instance, 5000, &tunings);
    let sizes = for_all(200, |seed| recipe(seed).instance(seed), compare);
    let long = sizes.iter().flatten().filter(|&&size| size > 64).count();
    assert!(long * 5 > sizes.len(), "only {long} instances derived more than a block");
}

#[test]
fn what_was_derived_before_a_limit_is_counted() {
    let rules = spec_of("X :- a:A begin 0 end a.x * a.x");
    let events =
        (1..=40).map(|time| format!("A|{time}|x|{}\n", if time < 30 { time } else { 1_u64 << 40 }));
    let trace = Trace::parse("log", String::from_iter(events), &Default::default()).unwrap();
    let (program, meter) = (rules.program(), Meter::start(&Budget::default()));
    let names = [program.names().find("X").unwrap()];
    let mut run =
        Forward::tuned(program, &trace, Aim::Complete(&names), false, &meter, Tuning::EAGER);
    assert!(run.run().is_err());
    assert_eq!((run.counts(), run.facts(names[0]).len()), (&[29][..], 29));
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

#[test]
fn in_line_order() {
    let recipe = |seed: u64| Recipe {
        line_order: true,
        horizon: [1, 3, 6][seed as usize % 3],
        cycles: seed.is_multiple_of(4),
        bound: bounded(seed).filter(|_| seed % 5 < 2),
        minimal: seed % 7 < 2,
        compat: seed.is_multiple_of(11),
        groups: seed.is_multiple_of(2),
        ..ADDED
    };
    check(2000, recipe);
    check(600, |seed| Recipe { rules: 2, events: 70, horizon: 2 + seed % 17, ..recipe(seed) });
}
