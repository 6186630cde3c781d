//! The paper's algorithms against the reference semantics.

use nfer_core::{Budget, DiagnosticKind};
use nfer_decide::{Engine, Query, Verdict, Verification, decide, verify};
use nfer_tests::{Instance, Recipe, for_all};

use crate::backward::functions;

const TINY: Recipe = Recipe { rules: 3, events: 5, horizon: 2, ..Recipe::BASIC };

/// The verdict on each target, or `None` where the engine refuses.
fn verdicts(instance: &Instance) -> Vec<Option<Verdict>> {
    let budget = Budget::default();
    // A rule's own `end` may overflow, and then there is nothing to compare with.
    let Some(pool) = instance.pool(u64::MAX) else { return Vec::new() };
    let decide = |target| {
        let query = Query::new(target).engine(Engine::Alternating).witness(true);
        let decision = match decide(&instance.spec, &instance.trace, &query) {
            Ok(decision) => decision,
            Err(error) if error.kind() == DiagnosticKind::Declined => return None,
            Err(error) => panic!("{error}"),
        };
        let expected =
            if pool.iter().any(|each| each.name() == target) { Verdict::Yes } else { Verdict::No };
        assert_eq!(decision.verdict(), expected, "{target}");
        if expected == Verdict::Yes {
            let verification =
                verify(&instance.spec, &instance.trace, decision.witness().unwrap(), &budget);
            assert_eq!(verification.unwrap(), Verification::Accepted, "{target}");
        }
        Some(expected)
    };
    instance.targets().into_iter().map(decide).collect()
}

/// Checks the instances of a recipe, and that few are refused and both answers are common.
fn check(usual_count: u64, recipe: Recipe) {
    let instance = |seed| Recipe { bound: Some(1 + seed % 3), ..recipe }.instance(seed);
    let all = for_all(usual_count, instance, verdicts).concat();
    let count = |verdict| all.iter().filter(|&&each| each == verdict).count();
    let (yes, no, refused) = (count(Some(Verdict::Yes)), count(Some(Verdict::No)), count(None));
    assert!(
        yes.min(no) * 6 > all.len() && refused * 5 < all.len(),
        "{yes} yes, {no} no, {refused} refused"
    );
}

#[test]
fn cycle_free_with_the_whole_language() {
    check(500, TINY);
}

#[test]
fn cyclic_by_algorithm_1() {
    check(300, Recipe { cycles: true, exclusion: false, extensions: false, mixed: false, ..TINY });
}

#[test]
fn cyclic_by_algorithm_2() {
    check(400, Recipe { cycles: true, extensions: false, mixed: false, ..TINY });
}

#[test]
fn with_functions() {
    let all = for_all(150, |seed| functions::instance(seed, Some(2)), verdicts).concat();
    for verdict in [Verdict::Yes, Verdict::No] {
        assert!(all.iter().filter(|&&each| each == Some(verdict)).count() * 10 > all.len());
    }
}

#[test]
fn with_the_additions_to_the_language() {
    check(300, Recipe { additions: true, ..TINY });
    check(200, Recipe { additions: true, cycles: true, extensions: false, mixed: false, ..TINY });
}
