use crate::case::Case;
use crate::reductions::{fixture, formula};

#[test]
fn erratum_1_the_universal_rule_wraps_without_its_guard() {
    let false_formula = formula(&fixture("formulas/foresee.qdimacs"));
    assert_eq!(false_formula.simulate(), Some(false));

    let ours = Case::compiled(&false_formula);
    let printed = ours.edited("x.s % 3 > 0 & y.s = x.s * 3", "y.s = x.s * 3");
    // 3 · 3 is 2 modulo 7, and both 3 and 2 satisfy the clauses.
    assert_eq!(printed.fixed_point().tuples("C_0", ["s"]), [[3]].into());
    assert_eq!(ours.fixed_point().tuples("C_0", ["s"]), [].into());
}
