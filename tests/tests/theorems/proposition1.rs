//! Proposition 1: an interval is in the fixed point exactly when it has a witness tree.

use std::collections::BTreeSet;

use nfer_core::{Budget, Interval};
use nfer_decide::{Engine, Query, Verification, decide, verify};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::Operator;
use nfer_lang::reference::{Pair, apply};
use nfer_tests::{Instance, Recipe};

use crate::upper_bounds::{TINY, fixed_point};

const FINITE: Recipe = Recipe { cycles: true, exclusion: false, bound: Some(3), ..TINY };
const CYCLE_FREE: Recipe = Recipe { cycles: false, bound: None, ..FINITE };

/// The roots of the witness trees of height at most 0, 1, 2 and so on, until no new root appears.
fn roots_by_height(instance: &Instance) -> Vec<BTreeSet<Interval>> {
    let program = instance.spec.program();
    let mut levels = vec![BTreeSet::from_iter(instance.trace.intervals())];
    loop {
        let children = levels.last().unwrap();
        let named =
            |name| children.iter().filter(move |i| i.name() == &**program.names().text(name));
        let mut roots = children.clone();
        for rule in program.rules() {
            for left in named(rule.left.name) {
                let rights: Vec<_> = match rule.operator {
                    Operator::Atomic => vec![left],
                    _ => rule.right.iter().flat_map(|right| named(right.name)).collect(),
                };
                let parent = |right| apply(program, rule, Pair(left, right)).unwrap();
                roots.extend(rights.into_iter().filter_map(parent));
            }
        }
        if roots == *children {
            return levels;
        }
        levels.push(roots);
    }
}

#[test]
fn the_roots_of_witness_trees_are_the_fixed_point() {
    for instance in (0..200).flat_map(|seed| [FINITE.instance(seed), CYCLE_FREE.instance(seed)]) {
        assert_eq!(roots_by_height(&instance).pop().unwrap(), fixed_point(&instance), "{instance}");
    }
}

#[test]
fn without_cycles_no_tree_is_higher_than_the_number_of_rules() {
    let mut highest = 0;
    for instance in (0..400).map(|seed| Recipe { rules: 12, ..CYCLE_FREE }.instance(seed)) {
        let height = roots_by_height(&instance).len() - 1;
        assert!(height <= instance.text.lines().count(), "{instance}");
        highest = highest.max(height);
    }
    assert!(highest >= 3, "{highest}");
}

#[test]
fn the_backward_search_finds_a_tree_exactly_for_the_names_in_the_fixed_point() {
    for instance in (0..200).flat_map(|seed| [FINITE.instance(seed), CYCLE_FREE.instance(seed)]) {
        let (spec, trace, pool) = (&instance.spec, &instance.trace, fixed_point(&instance));
        for target in instance.targets() {
            let query = Query::new(target).engine(Engine::Backward).witness(true);
            let decision = decide(spec, trace, &query).unwrap();
            let Some(witness) = decision.witness() else {
                assert!(pool.iter().all(|i| i.name() != target), "{target} in\n{instance}");
                continue;
            };
            assert!(pool.contains(witness.conclusion()), "{target} in\n{instance}");
            let verification = verify(spec, trace, witness, &Budget::default()).unwrap();
            assert!(matches!(verification, Verification::Accepted), "{target} in\n{instance}");
        }
    }
}
