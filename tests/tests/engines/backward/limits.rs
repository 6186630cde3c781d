//! Searches that are deep, wide or endless.

use nfer_base::budget::Meter;
use nfer_core::engine::{Outcome, Search};
use nfer_core::{Budget, Interval, Limit, Trace};
use nfer_decide::engines::Backward;
use nfer_lang::lowered::Lowered;
use nfer_tests::{spec_of, trace_of};

/// How a search for `T` ended, and the goals that it opened.
fn search_in(text: &str, trace: &Trace, budget: &Budget) -> (Result<Outcome, Limit>, u64) {
    let spec = spec_of(text);
    let (program, meter) = (spec.program(), Meter::start(budget));
    let mut search =
        Backward::new(program, trace, program.names().find("T").unwrap(), true, &meter);
    let end = search.advance(super::AMPLE_FUEL).map_err(|exhausted| exhausted.limit());
    (end.map(|outcome| outcome.expect("the fuel is enough")), search.count())
}

/// The number of steps in the derivation of `T`, if it has one.
fn steps(text: &str, events: &str) -> Option<usize> {
    match search_in(text, &trace_of(events), &Budget::default()).0.unwrap() {
        Outcome::Found(_, derivation) => Some(derivation.unwrap().steps.len()),
        Outcome::Absent => None,
        Outcome::Declined(reason) => panic!("{reason}"),
    }
}

/// Rules by which `N_levels` holds every number below 2^2^levels, given `DIGITS`.
fn numbers(levels: usize) -> String {
    let map = "map { s -> x.s * x.b + y.s, b -> x.b * x.b }";
    (0..levels).map(|j| format!("N_{} :- x:N_{j} coincide y:N_{j} {map}\n", j + 1)).collect()
}

const DIGITS: &str = "N_0|0|s;b|0;2\nN_0|0|s;b|1;2";

#[test]
fn a_derivation_may_be_a_million_steps_deep() {
    let text = "//! bound: 2000000\nN :- N map { n -> N.n + 1 }\nT :- N where N.n = 1000000";
    assert_eq!(steps(text, "N|0|n|0"), Some(1_000_002));
}

#[test]
fn a_chain_of_paused_tables_is_dropped_without_recursion() {
    let rule = |at| format!("N_{} :- x:N_{at} map {{ n -> x.n + 1 }}\n", at + 1);
    let text = (0..100_000).map(rule).collect::<String>() + "T :- x:N_100000 map { n -> x.n }";
    assert_eq!(steps(&text, "N_0|0|n|0\nN_0|0|n|5"), Some(100_002));
}

#[test]
fn expressions_may_be_as_deep_and_as_long_as_the_parser_allows() {
    let sum = format!("//! bound: 7\nT :- A where A.n{} = 3", " + 1".repeat(995));
    assert_eq!(steps(&sum, "A|0|n|0\nA|0|n|2"), Some(2));
    let conjuncts: Vec<_> = (0..100_000).map(|n| format!("A.n != {n}")).collect();
    let text = format!("T :- A where {}", conjuncts.join(" & "));
    assert_eq!(steps(&text, "A|0|n|0\nA|0|n|99999"), None);
}

#[test]
fn one_of_very_many_numbers_takes_few_goals() {
    let text = numbers(8) + "T :- x:N_8 where x.s / 1000 = 123456789123456789 & x.s % 1000 = 7";
    let (end, goals) = search_in(&text, &trace_of(DIGITS), &Budget::default());
    assert!(matches!(end, Ok(Outcome::Found(..))) && goals < 100, "{goals} goals");
}

#[test]
fn a_point_on_an_endless_cycle_can_be_refuted() {
    let text = |n| format!("E :- E map {{ n -> E.n + 2 }}\nT :- E where E.n = {n}");
    assert_eq!((steps(&text(1000), "E|0|n|0"), steps(&text(1001), "E|0|n|0")), (Some(502), None));
}

#[test]
fn goals_do_not_run_off_where_the_fixed_point_is_finite() {
    let text = "N :- N where N.n % 8 > 0 | N.n % 3 > 0 map { n -> N.n + 1 }
                N :- N where N.n % 24 > 0 map { n -> N.n - 1 }
                T :- N where N.n = 30";
    assert_eq!(steps(text, "N|0|n|5"), None);
}

#[test]
fn an_event_is_excluded_by_one_that_differs_only_in_an_unread_key() {
    let text = "T :- x:A unless contain y:A where x.n = y.n";
    assert_eq!(steps(text, "A|0|n;tag|1;a\nA|0|tag;n|a;1"), Some(2));
    assert_eq!(steps(text, "A|0|n;tag|1;a\nA|0|n;tag|1;b"), None);
    assert_eq!(steps(text, "A|0|n;tag|1;a\nA|0|n|1"), None);
}

#[test]
fn a_join_on_a_long_trace_goes_by_index() {
    let event = |name, at: u64, id: u64| {
        let id = format!("job number {}", id * 7919 % 100_003);
        Interval::event(name, at, [("id", id.as_str().into())].into_iter().collect())
    };
    let stops = (0..50_000).map(|at| event("STOP", 2 * at + 1, at));
    let text = "T :- s:START unless after e:STOP where s.id = e.id";
    for (late, is_found) in [(31_337, true), (50_000, false)] {
        let start = |at| event("START", 2 * at + if at == late { 0 } else { 2 }, at);
        let trace = stops.clone().chain((0..50_000).map(start)).collect();
        let (end, _) = search_in(text, &trace, &Budget::default());
        assert_eq!(matches!(end.unwrap(), Outcome::Found(..)), is_found);
    }
}

#[test]
fn a_spent_budget_is_never_a_no() {
    let limit =
        |text: &str, events, budget| search_in(text, &trace_of(events), &budget).0.unwrap_err();
    let endless = "E :- E map { n -> E.n + 2 }\nT :- E where E.n % 2 = 1";
    let budget = Budget::default;
    assert_eq!(limit(endless, "E|0|n|0", budget().max_memory(1 << 20)), Limit::Memory(1 << 20));
    assert_eq!(limit(endless, "E|0|n|0", budget().max_intervals(999)), Limit::Intervals(999));
    let late = "T :- A begin 0 end A.n * A.n";
    assert_eq!(limit(late, "A|0|n|9999999999999", budget()), Limit::Timestamp);
}

#[test]
fn the_cache_shrinks_to_fit_the_budget() {
    let text = numbers(3)
        + "PAIR :- x:N_3 coincide y:N_3 map { a -> x.s, b -> y.s }
           BOTH :- p:PAIR map { a -> p.a, b -> p.b }
           ROW :- x:N_3 unless contain p:BOTH where p.a = x.s & p.b * p.b % 4 = 2 map { s -> x.s }
           T :- x:N_3 unless contain r:ROW where r.s = x.s";
    let (end, _) = search_in(&text, &trace_of(DIGITS), &Budget::default().max_memory(2 << 20));
    assert!(matches!(end, Ok(Outcome::Absent)), "{end:?}");
}

#[test]
fn a_cancelled_search_opens_few_more_goals_on_whichever_thread_it_is() {
    let text = "E :- E map { n -> E.n + 2 }\nT :- E where E.n % 2 = 1";
    let spec = spec_of(text);
    let (program, trace, budget) = (spec.program(), trace_of("E|0|n|0"), Budget::default());
    let target = program.names().find("T").unwrap();
    let mut search = Backward::new(program, &trace, target, false, &Meter::start(&budget));
    assert!(search.advance(100_000).unwrap().is_none());
    let (goals, bytes) = (search.count(), search.bytes());
    assert_eq!(budget.progress().goals(), goals);
    budget.canceller().cancel();
    let end = std::thread::scope(|scope| scope.spawn(|| search.advance(u64::MAX)).join().unwrap());
    assert_eq!(end.unwrap_err().limit(), Limit::Cancelled);
    // The first turn was some 10 ms of work.
    assert!(search.count() <= goals + goals / 20 + 1, "{goals}, then {}", search.count());
    assert!((bytes..2 * bytes).contains(&search.bytes()), "{bytes}, then {}", search.bytes());
}
