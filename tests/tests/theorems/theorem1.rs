//! Theorem 1: evaluation is undecidable, since rules can run a two-counter machine.

use nfer_decide::Engine::{Auto, Forward};
use nfer_reductions::Kind;

use crate::case::Case;
use crate::reductions::*;

#[test]
fn the_target_is_derived_exactly_when_the_machine_stops() {
    assert_generated_answers(Kind::Minsky, 0..=6, &[Forward, Auto]);
}

#[test]
fn the_pool_is_exactly_the_run() {
    let case = Case::compiled(&program(&fixture("machines/doubles.minsky")));
    let at = |line: &str| Vec::from_iter(case.fixed_point().tuples(line, ["c0", "c1"]));
    assert_eq!(at("L_3"), [[0, 6], [1, 4], [2, 2], [3, 0]]);
    assert_eq!(at("L_6"), [[0, 5], [1, 3], [2, 1]]);
    assert_eq!(at("L_8"), [[0, 6]]);
    // Three increments, three rounds of five lines, the last test, and the stop.
    assert_eq!(case.fixed_point().0.len(), 3 + 3 * 5 + 1 + 1);
}

#[test]
fn a_decrement_of_zero_has_no_effect() {
    let case = Case::compiled(&program("DEC X1\nDEC X0\nINC X1\nSTOP"));
    assert_eq!(case.fixed_point().tuples("L_3", ["c0", "c1"]), [[0, 1]].into());
}

#[test]
fn a_machine_that_stops_after_a_million_steps_is_yes() {
    let problem = program(&fixture("machines/million.minsky"));
    assert_answer(&problem, &[Auto], true);
    let (case, instance) = (Case::compiled(&problem), problem.compile());
    assert_eq!(case.forward_within(instance.target(), 1_000_000), None);
}

#[test]
fn a_machine_that_repeats_a_configuration_is_no() {
    assert_answer(&program(&fixture("machines/loops.minsky")), &[Forward, Auto], false);
}

#[test]
fn a_machine_that_counts_up_for_ever_is_unknown() {
    let case = Case::compiled(&program(&fixture("machines/counts-up.minsky")));
    assert_eq!(case.forward_within("L_2", 100_000), None);
}

#[test]
fn the_instances_are_cyclic_with_infinite_data() {
    assert_lands_in_its_fragment(program("STOP"));
}

#[test]
fn the_construction_has_polynomial_size() {
    assert_polynomial_size(Kind::Minsky);
}
