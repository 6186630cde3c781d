//! Theorem 7: with finite data, cycles beside exclusive rules keep evaluation in EXPTIME.

use nfer_core::Fragment;
use nfer_decide::Engine::{Backward, Forward};
use nfer_reductions::{Kind, generate};
use nfer_tests::Recipe;

use crate::case::Case;
use crate::upper_bounds::*;

const EXTENDED: Recipe = Recipe { cycles: true, ..TINY };

#[test]
fn algorithm_2_with_a_counter_for_each_parity_decides_the_fragment() {
    assert_alternating_search_is_right(EXTENDED);
}

#[test]
fn every_order_of_the_components_gives_the_same_pool() {
    let recipe = Recipe { cycles: true, extensions: false, mixed: false, ..Recipe::BASIC };
    assert_rule_order_is_irrelevant(Recipe { bound: Some(3), ..recipe });
}

#[test]
fn the_pool_has_exponential_size_at_most() {
    assert_pools_are_within(EXTENDED, |census| census.intervals_with_bound(2));
}

#[test]
fn an_exclusive_rule_waits_for_the_whole_cycle_before_it() {
    for seed in 0..10 {
        let accepts = seed % 2 == 0;
        let case = Case::compiled(&generate(Kind::Atm, 5, seed, accepts).unwrap());
        let case = case.extended("REJECTS :- G unless contain T");
        assert_eq!(case.place(), (Fragment::CyclicFinite, 7));
        for engine in [Forward, Backward] {
            assert_eq!(case.verdict("REJECTS", engine), Some(!accepts), "seed {seed}");
        }
    }
}
