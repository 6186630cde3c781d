//! Theorem 3: with finite data, evaluation is as hard as alternating polynomial space, and
//! Algorithm 1 decides it.

use nfer_decide::Engine::{Backward, Forward};
use nfer_reductions::{Kind, Problem};
use nfer_tests::Recipe;

use crate::case::Case;
use crate::reductions::*;
use crate::upper_bounds::*;

const INCLUSIVE: Recipe = Recipe { cycles: true, exclusion: false, ..TINY };

fn every_a_has_a_b(word: &str) -> Problem {
    Problem::atm(machine(&fixture("machines/every-a-has-a-b.json")), word, word.len() + 1).unwrap()
}

#[test]
fn the_target_is_derived_exactly_when_the_machine_accepts() {
    assert_generated_answers(Kind::Atm, 1..=6, &[Forward, Backward]);
    for word in ["", "a", "b", "ab", "ba", "aab", "abba", "babab"] {
        assert_answer(&every_a_has_a_b(word), &[Forward, Backward], !word.ends_with('a'));
    }
}

#[test]
fn g_holds_the_reachable_configurations_and_a_the_accepting_ones() {
    let pool = Case::compiled(&every_a_has_a_b("aba")).fixed_point();
    let [every, found, some] = [1, 2, 3];
    // In base 3, with a = 1 and b = 2.
    let accepting = [[1, some, 5], [1, found, 5], [16, every, 0]];
    let rejecting = [[0, every, 16], [1, every, 5], [5, every, 1], [16, some, 0]];
    assert_eq!(pool.tuples("A", ["l", "q", "r"]), accepting.into());
    assert_eq!(pool.tuples("G", ["l", "q", "r"]), accepting.into_iter().chain(rejecting).collect());
}

#[test]
fn machines_outside_the_normal_form_keep_their_answers() {
    let three_ways = ["s _ yes a S", "s _ yes b S", "s _ yes c S"];
    for (universal, rows, answer) in [
        (&["s"][..], &three_ways[..], true),
        (&["s"], &[three_ways[0], "s _ stuck b S", three_ways[2]], false),
        (&["s"], &["s a stuck a S"], true),
        (&["s"], &[three_ways[0], "s _ s _ S"], false),
        (&[], &[three_ways[0], "s _ s _ S"], true),
        (&[], &[three_ways[0], "yes a stuck a S"], true),
    ] {
        let problem = Problem::atm(table(universal, rows), "", 1).unwrap();
        assert_answer(&problem, &[Forward, Backward], answer);
    }
}

#[test]
fn no_value_reaches_the_bound() {
    for seed in 0..30 {
        let bounded = Case::compiled(&nfer_reductions::generate(Kind::Atm, 3, seed, true).unwrap());
        let unbounded = bounded.edited("//! bound:", "// bound:");
        assert_eq!(unbounded.fixed_point(), bounded.fixed_point(), "seed {seed}");
    }
}

#[test]
fn the_instances_are_cyclic_with_finite_data() {
    assert_lands_in_its_fragment(Problem::atm(table(&[], &[]), "", 1).unwrap());
}

#[test]
fn the_construction_has_polynomial_size() {
    assert_polynomial_size(Kind::Atm);
}

#[test]
fn algorithm_1_decides_the_fragment() {
    assert_alternating_search_is_right(INCLUSIVE);
}

#[test]
fn the_pool_has_exponential_size_at_most() {
    assert_pools_are_within(INCLUSIVE, |census| census.intervals_with_bound(2));
}
