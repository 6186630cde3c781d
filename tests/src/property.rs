//! Runs a property on seeded instances, and shrinks the one on which it fails.

use std::panic::{AssertUnwindSafe, catch_unwind};

use nfer_core::{Interval, Map};
use proptest::bool::weighted;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};
use rayon::prelude::*;

use crate::{Instance, seeds};

/// What a property gives on the instance of each of the [`seeds`], in their order.
///
/// The property fails by panicking. The instance then loses every rule, event and key that the
/// failure does not need, and the test fails with what is left.
pub fn for_all<T: Send>(
    usual_count: u64,
    make: impl Fn(u64) -> Instance + Sync,
    property: impl Fn(&Instance) -> T + Sync,
) -> Vec<T> {
    let try_seed = |seed| {
        let instance = make(seed);
        catch_unwind(AssertUnwindSafe(|| property(&instance))).map_err(|_| seed)
    };
    let results: Result<_, u64> = seeds(usual_count).into_par_iter().map(try_seed).collect();
    results.unwrap_or_else(|seed| {
        let (least, cause) = shrink(make(seed), |instance| drop(property(instance)));
        panic!("seed {seed} fails, and shrinks to\n{least}\n{cause}")
    })
}

/// A part of a failing instance from which nothing more can be removed, and why it fails.
fn shrink(mut instance: Instance, property: impl Fn(&Instance)) -> (Instance, String) {
    let config = Config {
        cases: 1,
        failure_persistence: None,
        max_shrink_iters: 100_000,
        rng_seed: RngSeed::Fixed(0),
        ..Config::default()
    };
    loop {
        let of_events: usize = instance.rows.iter().map(|e| 1 + e.map().len()).sum();
        // Each flag starts true and shrinks to false.
        let flags = vec![weighted(1.0); instance.text.lines().count() + of_events];
        let parts = flags.prop_map(|kept| (kept.contains(&false), part_of(&instance, &kept)));
        let result = TestRunner::new(config.clone()).run(&parts, |(_, part)| {
            part.iter().for_each(&property);
            Ok(())
        });
        match result {
            Err(TestError::Fail(_, (true, Some(smaller)))) => instance = smaller,
            Err(TestError::Fail(cause, _)) => return (instance, cause.to_string()),
            _ => return (instance, "It does not fail on every run.".to_owned()),
        }
    }
}

/// The rules, events and keys whose flags are true, unless those rules are invalid.
fn part_of(instance: &Instance, flags: &[bool]) -> Option<Instance> {
    let mut flags = flags.iter();
    let mut is_kept = || flags.next() == Some(&true);
    let text = instance.text.split_inclusive('\n').filter(|_| is_kept()).collect();
    let events = instance.rows.iter().filter_map(|event| {
        let stays = is_kept();
        let entries = event.map().iter().filter(|_| is_kept());
        let map: Map = entries.map(|(key, value)| (key, value.clone())).collect();
        Interval::new(event.name(), event.start(), event.end(), map).filter(|_| stays)
    });
    Instance::try_new(instance.recipe, text, events.collect()).ok()
}

#[cfg(test)]
mod tests {
    use nfer_core::{Budget, evaluate_reference};

    use super::*;
    use crate::Recipe;

    #[test]
    fn a_failure_shrinks_to_what_it_needs() {
        let rules = "P :- A before C\nQ :- A before B where B.v = 7\nR :- Q\nS :- P\n";
        let event = |time: u64| {
            let map = ["u", "v"].map(|key| (key, (time as i64).into())).into_iter().collect();
            Interval::event(["A", "B", "C"][time as usize % 3], time, map)
        };
        let instance = Instance::new(Recipe::BASIC, rules.into(), (0..30).map(event).collect());
        let (least, cause) = shrink(instance, |instance| {
            let pool = evaluate_reference(&instance.spec, &instance.trace, &Budget::default());
            assert!(pool.unwrap().iter().all(|interval| interval.name() != "R"), "R is derived");
        });
        assert_eq!(least.text, "Q :- A before B where B.v = 7\nR :- Q\n");
        let events: Vec<_> = least.trace.intervals().map(|event| event.to_string()).collect();
        assert_eq!(events, ["A|6|6", "B|7|7|v|7"]);
        assert!(cause.contains("R is derived"), "{cause}");
    }
}
