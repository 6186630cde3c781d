//! Theorem 8: with minimality and finite data, evaluation takes polynomial time.

use nfer_core::Fragment;
use nfer_reductions::{Kind, generate};
use nfer_tests::Recipe;

use crate::case::Case;
use crate::upper_bounds::*;

#[test]
fn the_pool_has_polynomial_size_whatever_the_bound() {
    for bound in [2, 1000, u64::MAX] {
        let recipe = Recipe { bound: Some(bound), ..MINIMAL };
        assert_pools_are_within(recipe, Census::minimal_intervals);
    }
}

#[test]
fn no_derived_interval_shares_its_name_and_period_with_another() {
    for seed in 0..200 {
        let instance = Recipe { bound: Some(7), ..MINIMAL }.instance(seed);
        let pool = fixed_point(&instance);
        let events: Vec<_> = instance.trace.intervals().collect();
        for derived in pool.iter().filter(|interval| !events.contains(interval)) {
            let place = (derived.name(), derived.start(), derived.end());
            let twins = pool.iter().filter(|i| (i.name(), i.start(), i.end()) == place);
            assert_eq!(twins.count(), 1, "{derived} in\n{instance}");
        }
    }
}

#[test]
fn minimality_leaves_one_of_two_to_the_hundred_valuations() {
    let case = Case::compiled(&generate(Kind::Tqbf, 100, 0, true).unwrap());
    let case = case.edited("//! target: T", "//! target: T\n//! minimal: true");
    assert_eq!(case.place(), (Fragment::MinimalFinite, 8));
    assert_eq!(case.fixed_point().named("G_100").count(), 1);
}
