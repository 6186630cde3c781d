//! Theorem 6: each exclusive rule buys one alternation of an exponential-time machine.

use nfer_decide::Engine::{Auto, Backward, Forward};
use nfer_reductions::{Kind, Problem};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::case::Case;
use crate::reductions::*;

#[test]
fn the_target_is_derived_exactly_when_the_machine_accepts() {
    assert_generated_answers(Kind::Aexp, 0..=1, &[Forward, Backward]);
    assert_generated_answers(Kind::Aexp, 2..=5, &[Backward]);
}

#[test]
fn a_game_with_three_alternations_is_won_or_lost() {
    let lamps = machine(&fixture("machines/lamps.json"));
    for (word, log_steps, alternations, answer) in
        [("101", 4, 3, true), ("1o1", 4, 3, false), ("101", 4, 2, false), ("101", 1, 3, false)]
    {
        let problem = Problem::aexp(lamps.clone(), word, log_steps, alternations).unwrap();
        assert_answer(&problem, &[Auto], answer);
    }
}

/// Machines of every shape, unfiltered, with the limits on steps and alternations at their edges.
#[test]
fn the_limits_of_a_run_tree_are_kept_exactly() {
    let rng = &mut ChaCha8Rng::seed_from_u64(6);
    let mut accepted = 0;
    for _ in 0..300 {
        let universal: Vec<_> = ["s", "t", "u"].into_iter().filter(|_| rng.random()).collect();
        let parts: [&[&str]; 5] =
            [&["s", "t", "u"], &["_", "1"], &["s", "t", "u", "yes"], &["_", "1"], &["L", "R", "S"]];
        let rows = [(); 8].map(|()| parts.map(|part| *part.choose(rng).unwrap()).join(" "));
        let machine = table(&universal, &rows.each_ref().map(String::as_str));
        let (log_steps, alternations) = (rng.random_range(0..3), rng.random_range(0..4));
        let problem = Problem::aexp(machine, "", log_steps, alternations).unwrap();
        let answer = problem.simulate().unwrap();
        assert_answer(&problem, &[Backward], answer);
        accepted += usize::from(answer);
    }
    assert!((60..240).contains(&accepted), "{accepted}");
}

#[test]
fn l_m_holds_the_configurations_that_accept_with_m_alternations() {
    let rows = ["s _ t _ S", "t _ u _ S", "t _ yes _ S", "u _ yes _ S"];
    let problem = Problem::aexp(table(&["t"], &rows), "", 0, 2).unwrap();
    let pool = Case::compiled(&problem).fixed_point();
    let on_a_blank_tape = |name: &str| {
        let blank = pool.tuples(name, ["l", "r", "q"]).into_iter().filter(|c| c[..2] == [0, 0]);
        blank.map(|[.., q]| ["s", "t", "u", "yes"][q as usize - 1]).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(["L_0", "L_1", "L_2"].map(on_a_blank_tape), ["u yes", "t", "s u yes"]);
    assert_eq!(["NOT_L_0", "NOT_L_1", "NOT_L_2"].map(on_a_blank_tape), ["s", "", ""]);
}

#[test]
fn there_is_one_exclusive_rule_for_each_phase() {
    for alternations in 0..5 {
        let problem = Problem::aexp(table(&["s"], &[]), "", 3, alternations).unwrap();
        assert_eq!(problem.compile().specification().matches(" unless ").count(), alternations + 1);
    }
}

#[test]
fn the_instances_are_cycle_free_with_infinite_data_and_exclusion() {
    assert_lands_in_its_fragment(Problem::aexp(table(&[], &[]), "", 0, 0).unwrap());
}

#[test]
fn the_construction_has_polynomial_size() {
    assert_polynomial_size(Kind::Aexp);
}
