use std::collections::HashSet;

use nfer_reductions::{Error, Kind, generate};

#[test]
fn every_problem_has_the_answer_it_was_made_for() {
    for &kind in Kind::ALL {
        // A formula has several parts from 21 variables on.
        let sizes = (0..=9).chain((kind == Kind::Tqbf).then_some(21..=45).into_iter().flatten());
        for (size, seed) in sizes.flat_map(|size| (0..6).map(move |seed| (size, seed))) {
            let answer = seed % 2 == 0;
            let problem = generate(kind, size, seed, answer).unwrap();
            assert_eq!(problem.kind(), kind);
            assert_eq!(problem.simulate(), Some(answer), "{kind}, size {size}, seed {seed}");
        }
    }
}

#[test]
fn a_seed_fixes_the_problem_and_other_seeds_give_others() {
    for &kind in Kind::ALL {
        let rules = |seed| generate(kind, 4, seed, true).unwrap().compile();
        assert_eq!(rules(7), rules(7));
        let distinct: HashSet<_> = (0..20).map(|s| rules(s).specification().to_owned()).collect();
        assert_eq!(distinct.len(), 20, "{kind}");
    }
}

#[test]
fn a_large_problem_is_made_at_once_but_is_beyond_the_simulator() {
    for &kind in Kind::ALL {
        assert_eq!(generate(kind, 1000, 0, true).unwrap().simulate(), None, "{kind}");
        let limit = Error::OverLimit { what: "--size", found: 1001, limit: 1000 };
        assert_eq!(generate(kind, 1001, 0, true), Err(limit));
    }
}
