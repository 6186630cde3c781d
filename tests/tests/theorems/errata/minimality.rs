use nfer_core::Interval;
use nfer_decide::Engine::Forward;

use crate::case::Case;

#[test]
fn erratum_4_minimality_depends_on_the_order_of_the_rules() {
    let [wide, narrow] = ["X :- A before D", "X :- B before C"];
    let verdict = |minimal: bool, first: &str, second: &str| {
        let rules = format!("//! minimal: {minimal}\n{first}\n{second}\nT :- A start X");
        Case::new(&rules, "A|0\nB|2\nC|3\nD|10").verdict("T", Forward).unwrap()
    };
    assert!(verdict(false, wide, narrow) && verdict(false, narrow, wide));
    // Both orders are topological. We take the rules' own.
    assert!(verdict(true, wide, narrow) && !verdict(true, narrow, wide));
}

#[test]
fn erratum_6_an_interval_of_another_name_does_not_count() {
    let rules = "//! minimal: true\nX :- A before D\nY :- B before C";
    let pool = Case::new(rules, "A|0\nB|2\nC|3\nD|10").fixed_point();
    let named = |name| pool.0.iter().find(|interval| interval.name() == name);
    let (x, y) = named("X").zip(named("Y")).expect("both survive");

    let printed_drops = |i: &Interval, i2: &Interval| {
        i.name() == i2.name() && (i.start() <= i2.start() && i2.end() < i.end())
            || (i.start() < i2.start() && i2.end() <= i.end())
    };
    assert!(printed_drops(x, y));
}
