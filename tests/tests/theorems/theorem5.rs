//! Theorem 5: exclusive rules keep cycle-free evaluation with finite data in PSPACE.

use nfer_core::Fragment;
use nfer_decide::Engine::{Backward, Forward};
use nfer_reductions::{Kind, generate};
use nfer_tests::Recipe;

use crate::case::Case;
use crate::upper_bounds::*;

#[test]
fn algorithm_2_decides_the_fragment() {
    assert_alternating_search_is_right(TINY);
}

#[test]
fn every_topological_order_gives_the_same_pool() {
    assert_rule_order_is_irrelevant(Recipe { bound: Some(3), ..Recipe::BASIC });
    assert_rule_order_is_irrelevant(Recipe::BASIC);
}

#[test]
fn an_exclusive_rule_complements_a_formula() {
    for seed in 0..10 {
        let is_true = seed % 2 == 0;
        let case = Case::compiled(&generate(Kind::Tqbf, 6, seed, is_true).unwrap());
        let case = case.extended("FALSE :- G_0 unless contain T");
        assert_eq!(case.place(), (Fragment::CycleFreeFinite, 5));
        for engine in [Forward, Backward] {
            assert_eq!(case.verdict("FALSE", engine), Some(!is_true), "seed {seed}");
        }
    }
}
