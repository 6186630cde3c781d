//! Theorem 4: without cycles, evaluation is as hard as nondeterministic exponential time.

use nfer_decide::Engine::{Auto, Backward, Forward};
use nfer_reductions::{Kind, Problem};

use crate::case::Case;
use crate::reductions::*;

#[test]
fn the_target_is_derived_exactly_when_a_run_accepts_in_time() {
    assert_generated_answers(Kind::Ntm, 0..=2, &[Forward, Backward]);
    assert_generated_answers(Kind::Ntm, 3..=7, &[Backward]);
}

#[test]
fn busy_beavers_need_their_known_numbers_of_steps() {
    for (name, least) in [("beaver-2.tm", 3), ("beaver-3.tm", 5), ("beaver-4.tm", 7)] {
        for log_steps in [least - 1, least, 12] {
            let beaver = machine(&fixture(&format!("machines/{name}")));
            assert_answer(
                &Problem::ntm(beaver, "", log_steps).unwrap(),
                &[Auto],
                log_steps >= least,
            );
        }
    }
}

#[test]
fn the_numbers_cover_a_run_that_fills_the_tape_in_either_direction() {
    for (movement, word) in [("L", ""), ("R", ""), ("L", "1"), ("L", "11111"), ("R", "11111")] {
        let states = ["s", "2", "3", "4", "5", "6", "7", "8", "yes"];
        let row = |step: &[&str], read| format!("{} {read} {} 1 {movement}", step[0], step[1]);
        let rows: Vec<_> = states.windows(2).flat_map(|s| [row(s, "_"), row(s, "1")]).collect();
        let painter = table(&[], &Vec::from_iter(rows.iter().map(String::as_str)));
        assert_answer(&Problem::ntm(painter, word, 3).unwrap(), &[Backward], true);
    }
}

#[test]
fn n_j_is_the_full_range_below_its_power_of_two() {
    let problem = Problem::ntm(machine("1RB1LB_1LA1RZ"), "", 3).unwrap();
    let pool = Case::compiled(&problem).up_to("TAPE :-").fixed_point();
    for j in 0..=3 {
        let b = 1 << (1 << j);
        assert_eq!(pool.tuples(&format!("N_{j}"), ["s", "b"]), (0..b).map(|s| [s, b]).collect());
    }
}

#[test]
fn c_j_holds_the_runs_of_exactly_two_to_the_j_steps() {
    let problem = Problem::ntm(machine("1RB1LB_1LA1RZ"), "", 2).unwrap();
    let pool = Case::compiled(&problem).fixed_point();
    assert_eq!(pool.tuples("C", ["l", "q", "r"]).len(), 16 * 3 * 16);
    // After 1, 2 and 4 steps the configurations are 1B0, A11 and A0111.
    for (j, [l, q, r]) in [[1, 2, 0], [0, 1, 0b11], [0, 1, 0b1110]].into_iter().enumerate() {
        let runs = pool.tuples(&format!("C_{j}"), ["l0", "q0", "r0", "l1", "q1", "r1"]);
        let from_the_start: Vec<_> = runs.into_iter().filter(|run| run[..3] == [0, 1, 0]).collect();
        assert_eq!(from_the_start, [[0, 1, 0, l, q, r]]);
    }
}

#[test]
fn each_rule_raises_the_values_to_a_fixed_power_at_most() {
    let cube = |j: usize| format!("V_{} :- x:V_{j} map {{ v -> x.v * x.v * x.v + 1 }}\n", j + 1);
    let pool = Case::new(&(0..9).map(cube).collect::<String>(), "V_0|0|v|3").fixed_point();
    for j in 0..=9 {
        // The start has 2 bits, and the degree is 3.
        let bits = pool.widest(&format!("V_{j}"));
        assert!((3_u64.pow(j)..=2 * 3_u64.pow(j)).contains(&bits), "V_{j} has {bits} bits");
    }
}

#[test]
fn the_instances_are_cycle_free_with_infinite_data() {
    assert_lands_in_its_fragment(Problem::ntm(table(&[], &[]), "", 0).unwrap());
}

#[test]
fn the_construction_has_polynomial_size() {
    assert_polynomial_size(Kind::Ntm);
}
