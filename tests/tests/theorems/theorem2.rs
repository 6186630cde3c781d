//! Theorem 2: without cycles and with finite data, evaluation is as hard as TQBF.

use std::collections::BTreeSet;

use nfer_decide::Engine::{Backward, Forward};
use nfer_reductions::Kind;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::case::Case;
use crate::reductions::*;

const PRIMES: [u64; 5] = [2, 3, 5, 7, 11];

/// A formula that the test can evaluate by the definition. Variable j has the j-th prime.
struct Plain {
    universal: [bool; PRIMES.len()],
    clauses: Vec<[(usize, bool); 3]>,
}

impl Plain {
    fn random(seed: u64) -> Plain {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let universal = PRIMES.map(|_| rng.random());
        let clause = |_| [(); 3].map(|()| (rng.random_range(0..PRIMES.len()), rng.random()));
        Plain { universal, clauses: (0..4).map(clause).collect() }
    }

    fn compiled(&self) -> Case {
        let block = |(j, all)| format!("{} {j} 0\n", if all { 'a' } else { 'e' });
        let literal = |(j, positive)| format!("{}{} ", if positive { "" } else { "-" }, j + 1);
        let clauses = self.clauses.iter().map(|clause| clause.map(literal).concat() + "0\n");
        let text: String = (1..).zip(self.universal).map(block).chain(clauses).collect();
        Case::compiled(&formula(&text))
    }

    /// Whether the rest of the formula holds when the outermost variables have these values.
    fn holds(&self, outer: &[bool]) -> bool {
        let with = |value| self.holds(&[outer, &[value]].concat());
        match self.universal.get(outer.len()) {
            Some(true) => with(false) && with(true),
            Some(false) => with(false) || with(true),
            None => self.clauses.iter().all(|c| c.iter().any(|&(j, sign)| outer[j] == sign)),
        }
    }
}

/// The products that encode the wanted valuations of the `level` outermost variables.
fn encoded(level: usize, wanted: impl Fn(&[bool]) -> bool) -> BTreeSet<[u64; 1]> {
    let valuation = |bits: u32| (0..level).map(|j| bits >> j & 1 == 1).collect::<Vec<_>>();
    let product =
        |values: Vec<bool>| [(0..level).filter(|&j| values[j]).map(|j| PRIMES[j]).product()];
    (0..1 << level).map(valuation).filter(|values| wanted(values)).map(product).collect()
}

#[test]
fn the_target_is_derived_exactly_when_the_formula_is_true() {
    assert_generated_answers(Kind::Tqbf, 0..=10, &[Forward, Backward]);
    for (name, answer) in [
        ("copy.qdimacs", true),
        ("adder.qdimacs", true),
        ("foresee.qdimacs", false),
        ("pigeons.cnf", false),
    ] {
        assert_answer(
            &formula(&fixture(&format!("formulas/{name}"))),
            &[Forward, Backward],
            answer,
        );
    }
}

#[test]
fn the_invariant_holds_at_every_level() {
    for seed in 0..100 {
        let plain = Plain::random(seed);
        let pool = plain.compiled().fixed_point();
        for level in 0..=PRIMES.len() {
            let [generated, checked] =
                ["G", "C"].map(|n| pool.tuples(&format!("{n}_{level}"), ["s"]));
            assert_eq!(generated, encoded(level, |_| true), "seed {seed}");
            assert_eq!(checked, encoded(level, |outer| plain.holds(outer)), "seed {seed}");
        }
    }
}

#[test]
fn the_bound_is_one_more_than_the_product_of_the_primes_and_nothing_wraps() {
    for seed in 0..20 {
        let bounded = Plain::random(seed).compiled();
        assert_eq!(bounded.edited("//! bound: 2311\n", "").fixed_point(), bounded.fixed_point());
    }
}

#[test]
fn the_instances_are_cycle_free_with_finite_data() {
    assert_lands_in_its_fragment(formula("p cnf 0 0"));
}

#[test]
fn the_construction_has_polynomial_size() {
    assert_polynomial_size(Kind::Tqbf);
}
