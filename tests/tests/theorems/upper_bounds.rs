//! What the upper bounds have to satisfy alike, on random specifications.

use std::collections::BTreeSet;

use nfer_core::Interval;
use nfer_decide::{Engine, Query};
use nfer_tests::{Instance, Recipe};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::case::{Pool, verdict};

/// The paper's language, with so few intervals that a search can guess among all of them.
pub const TINY: Recipe = Recipe {
    nesting: false,
    extensions: false,
    mixed: false,
    bound: Some(2),
    rules: 4,
    events: 6,
    horizon: 2,
    ..Recipe::BASIC
};

/// Extended nfer with minimality and infinite data.
pub const MINIMAL: Recipe =
    Recipe { cycles: true, minimal: true, bound: None, rules: 8, events: 16, ..TINY };

/// The quantities in the paper's bounds on a pool.
pub struct Census {
    names: usize,
    timestamps: usize,
    keys: usize,
    events: usize,
}

impl Census {
    /// b(D, τ, k), corrected: a key is absent, or a Boolean, or one of k numbers.
    pub fn intervals_with_bound(&self, k: usize) -> usize {
        self.names * self.timestamps.pow(2) * (k + 3).pow(self.keys as u32)
    }

    /// ι·t² + |τ|.
    pub fn minimal_intervals(&self) -> usize {
        self.names * self.timestamps.pow(2) + self.events
    }
}

pub fn fixed_point(instance: &Instance) -> BTreeSet<Interval> {
    Pool::of(&instance.spec, &instance.trace).0
}

/// Asserts the bound, and what it rests on: that rules make no new timestamps.
pub fn assert_pools_are_within(recipe: Recipe, most: impl Fn(&Census) -> usize) {
    for seed in 0..200 {
        let instance = recipe.instance(seed);
        let pool = fixed_point(&instance);
        let ends = |interval: &Interval| [interval.start(), interval.end()];
        let times: BTreeSet<_> = instance.trace.intervals().flat_map(|i| ends(&i)).collect();
        assert_eq!(pool.iter().flat_map(ends).collect::<BTreeSet<_>>(), times, "{instance}");

        let keys = pool.iter().flat_map(|interval| interval.map().iter().map(|(key, _)| key));
        let census = Census {
            names: BTreeSet::from_iter(pool.iter().map(Interval::name)).len(),
            timestamps: times.len(),
            keys: BTreeSet::from_iter(keys).len(),
            events: instance.trace.intervals().count(),
        };
        assert!(pool.len() <= most(&census), "{instance}");
    }
}

pub fn assert_alternating_search_is_right(recipe: Recipe) {
    let mut answers = [0; 2];
    for seed in 0..100 {
        let instance = recipe.instance(seed);
        let pool = fixed_point(&instance);
        for target in instance.targets() {
            let present = pool.iter().any(|interval| interval.name() == target);
            let query = Query::new(target).engine(Engine::Alternating);
            let found = verdict(&instance.spec, &instance.trace, query);
            assert_eq!(found, Some(present), "{target} in\n{instance}");
            answers[usize::from(present)] += 1;
        }
    }
    assert!(answers.iter().all(|&count| count >= 20), "{answers:?}");
}

/// Ties between components go to the earliest rule, so shuffling the rules reaches every order.
pub fn assert_rule_order_is_irrelevant(recipe: Recipe) {
    for seed in 0..200 {
        let instance = recipe.instance(seed);
        let mut rules: Vec<_> = instance.text.lines().collect();
        rules.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        let shuffled =
            Instance::new(recipe, rules.join("\n"), instance.trace.intervals().collect());
        // A timestamp that overflows does so in every order.
        let [ours, theirs] = [&shuffled, &instance].map(|it| it.pool(u64::MAX));
        assert_eq!(ours, theirs, "{instance}");
    }
}
