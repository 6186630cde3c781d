//! A trace that is found must work, none that works may be shorter, and none may exist after a proof.

use nfer_core::{Budget, Interval, Source, Specification};
use nfer_decide::{TraceQuery, TraceSearch, compare, example};
use nfer_lang::lowered::Lowered;
use nfer_tests::{Instance, Recipe, for_all};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::traces::{derived, every_trace, some_traces};

const EVENTS: usize = 3;
const TINY: Recipe = Recipe {
    extensions: false,
    mixed: false,
    summaries: false,
    bound: Some(4),
    rules: 2,
    events: 3,
    ..Recipe::BASIC
};

/// Each kind of rule and of semantics in turn.
fn tiny(seed: u64) -> Instance {
    let recipes = [
        TINY,
        Recipe { cycles: true, nesting: false, bound: Some(2), ..TINY },
        Recipe { additions: true, ..TINY },
        Recipe { additions: true, groups: true, nesting: false, ..TINY },
        Recipe { minimal: true, ..TINY },
        Recipe {
            minimal: true,
            compat: true,
            cycles: true,
            nesting: false,
            bound: Some(2),
            ..TINY
        },
        Recipe { bound: None, nesting: false, ..TINY },
        Recipe {
            bound: None,
            nesting: false,
            mixed: true,
            extensions: true,
            additions: true,
            ..TINY
        },
    ];
    recipes[seed as usize % recipes.len()].instance(seed)
}

/// The budget keeps formulas small, and unlike a timeout does so alike on every machine.
fn query(target: &str, events: usize) -> TraceQuery {
    TraceQuery::new(target).events(events).budget(Budget::default().max_memory(8 << 20))
}

/// Holds an outcome against trying traces, and gives its place in a [`tally`].
fn check(
    outcome: &TraceSearch,
    instance: &Instance,
    target: &str,
    works: impl Fn(&[Interval]) -> Option<bool>,
) -> usize {
    let (kind, ruled_out) = match outcome {
        TraceSearch::Found(found) => {
            assert_ne!(
                works(found.events()),
                Some(false),
                "{target}: this does not work:\n{found}"
            );
            (0, if found.is_smallest() { found.events().len() - 1 } else { 0 })
        }
        TraceSearch::Impossible(_) => (1, usize::MAX),
        TraceSearch::Unknown(searched) => {
            let text = searched.to_string();
            assert!(
                !text.contains("not confirm") || text.contains("not encoded"),
                "{target}: {text}"
            );
            (2, searched.events())
        }
        _ => unreachable!(),
    };
    let mut traces = every_trace(&instance.spec, target, 400);
    // A proof holds for values that the search does not try, too.
    traces.extend(some_traces(ruled_out.clamp(1, 8), instance.recipe.bound, kind == 1));
    for trace in traces.iter().filter(|trace| trace.len() <= ruled_out) {
        assert_ne!(works(trace), Some(true), "{target}: {outcome:?} misses {trace:?}");
    }
    kind
}

fn check_example(instance: &Instance, events: usize) -> Option<usize> {
    let target = *instance.targets().last()?;
    let outcome = example(&instance.spec, &query(target, events)).unwrap();
    Some(check(&outcome, instance, target, |trace| {
        Some(!derived(&instance.spec, trace, target)?.is_empty())
    }))
}

/// How many were found, proved impossible, and neither.
fn tally(kinds: Vec<Option<usize>>) -> [usize; 3] {
    [0, 1, 2].map(|kind| kinds.iter().filter(|&&it| it == Some(kind)).count())
}

#[test]
fn examples_agree_with_trying_every_trace() {
    let [found, proved, _] = tally(for_all(64, tiny, |instance| check_example(instance, EVENTS)));
    assert!(found >= 16 && proved >= 8, "{found} found, {proved} proved");
}

#[test]
fn inclusive_rules_without_data_are_always_settled() {
    let make = |seed| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let operators =
            ["before", "meet", "during", "coincide", "start", "finish", "overlap", "slice"];
        let rule = |head| {
            let [left, right] =
                [(); 2].map(|()| ["A", "B", "P", "P", "Q", "R"].choose(rng).unwrap());
            format!("{head} :- a:{left} {} b:{right}\n", operators.choose(rng).unwrap())
        };
        let text = ["P", "P", "Q", "R"].map(rule).concat();
        Instance::new(Recipe { bound: None, ..TINY }, text, Vec::new())
    };
    let [found, proved, unknown] = tally(for_all(80, make, |instance| check_example(instance, 8)));
    assert!(
        found >= 10 && proved >= 10 && unknown == 0,
        "{found} found, {proved} proved, {unknown} unknown"
    );
}

/// The rules with one word changed, which may or may not matter.
fn mutated(instance: &Instance) -> Option<Specification> {
    let families: [&[&str]; 5] = [
        &["<", "<=", "=", "!=", ">", ">="],
        &["before", "meet", "during", "coincide", "start", "finish"],
        &["0", "1", "2", "3"],
        &["+", "-"],
        &["&", "|"],
    ];
    let rng = &mut ChaCha8Rng::seed_from_u64(instance.text.len() as u64);
    let mut words: Vec<&str> = instance.text.split(' ').collect();
    for _ in 0..100 {
        let place = rng.random_range(0..words.len());
        if let Some(family) = families.iter().find(|family| family.contains(&words[place])) {
            words[place] = family.choose(rng)?;
            break;
        }
    }
    Specification::parse(
        &Source::new("new.nfer", &words.join(" ")),
        &instance.spec.settings().to_options(),
    )
    .ok()
}

#[test]
fn comparisons_agree_with_trying_every_trace() {
    let [found, proved, _] = tally(for_all(64, tiny, |instance| {
        let (old, new, target) = (&instance.spec, mutated(instance)?, *instance.targets().last()?);
        let query = query(target, EVENTS);
        assert!(
            matches!(compare(old, old, &query).unwrap(), TraceSearch::Impossible(_)),
            "it differs from itself"
        );
        let differs = |trace: &[Interval]| {
            Some(derived(old, trace, target)? != derived(&new, trace, target)?)
        };
        Some(check(&compare(old, &new, &query).unwrap(), instance, target, differs))
    }));
    assert!(found >= 8 && proved >= 8, "{found} found, {proved} proved");
}
