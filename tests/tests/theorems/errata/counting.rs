use nfer_decide::Engine::Alternating;

use crate::case::Case;

#[test]
fn erratum_7_the_bound_on_intervals_leaves_out_booleans() {
    let rules = "//! bound: 1\n\
                 N :- x:N map { low -> !x.low, high -> (x.high & !x.low) | (!x.high & x.low) }\n\
                 T :- x:N where x.low & x.high";
    let case = Case::new(rules, "N|0|low;high|false;false");
    // With k = 1 the printed ι · t² · k^(|D| + |τ|) is 2, however sizes are measured. The pool is
    // larger, and the only witness tree for T has height 4.
    assert_eq!(case.fixed_point().0.len(), 5);
    assert_eq!(case.verdict("T", Alternating), Some(true));
}
