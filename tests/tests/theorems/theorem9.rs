//! Theorem 9: with minimality and infinite data, evaluation takes exponential time.

use nfer_core::Fragment;
use nfer_decide::Engine::Forward;

use crate::case::Case;
use crate::reductions::{fixture, program};
use crate::upper_bounds::*;

#[test]
fn the_pool_has_polynomial_size() {
    assert_pools_are_within(MINIMAL, Census::minimal_intervals);
}

#[test]
fn a_count_that_would_never_end_stops_at_once() {
    let case = Case::compiled(&program(&fixture("machines/counts-up.minsky")));
    let case = case.edited("//! target: L_2", "//! target: L_2\n//! minimal: true");
    assert_eq!(case.place(), (Fragment::MinimalInfinite, 9));
    assert_eq!(case.fixed_point().0.len(), 2);
    assert_eq!(case.verdict("L_2", Forward), Some(false));
}

#[test]
fn values_still_grow_doubly_exponentially_along_a_trace() {
    // Each square is carried on the period between two neighbouring ticks.
    let rules = "//! minimal: true\n\
                 STEP :- a:TICK before b:TICK\n\
                 V :- x:START meet STEP map { v -> x.v }\n\
                 WIDE :- x:V meet STEP map { v -> x.v * x.v }\n\
                 V :- x:WIDE slice y:STEP map { v -> x.v }";
    for steps in [4, 8, 16] {
        let ticks: String = (0..=steps).map(|time| format!("TICK|{time}\n")).collect();
        let pool = Case::new(rules, &format!("START|0|v|2\n{ticks}")).fixed_point();
        assert_eq!(pool.widest("V"), (1 << (steps - 1)) + 1);
    }
}
