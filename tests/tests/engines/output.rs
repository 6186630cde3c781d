//! What an evaluation gives, and in which order.

use nfer_core::{
    Budget, EvaluationError, Interval, Limit, Options, OutputFormat, Pool, Selection, Source,
    Specification, evaluate_reference,
};
use nfer_tests::{spec_of, trace_of};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn text(pool: &Pool) -> String {
    let mut bytes = Vec::new();
    pool.write(OutputFormat::Pipe, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn printed(selection: Selection, rules: &str, events: &str) -> Result<String, EvaluationError> {
    let (spec, trace) = (spec_of(rules), trace_of(events));
    Ok(text(&selection.evaluate(&spec, &trace, &Budget::default().max_intervals(1000))?))
}

#[test]
fn a_result_that_is_also_an_event_is_left_out() {
    let output = printed(
        Selection::default(),
        "A :- B map { k -> B.k }",
        "A|1|k|1\nA|2|k;more|2;0\nB|1|k|1\nB|2|k|2",
    );
    assert_eq!(output.unwrap(), "A|2|2|k|2\n");
}

#[test]
fn only_what_a_loud_rule_yields_is_printed() {
    let rules =
        "module quiet { X :- A  Y :- A } module top { silent import quiet; X :- B  Z :- Y }";
    let options = Options::default().module("top");
    let spec = Specification::parse(&Source::new("spec.nfer", rules), &options).unwrap();
    let trace = trace_of("A|1\nA|2\nB|2\nB|3");
    let pool = Selection::default().evaluate(&spec, &trace, &Budget::default()).unwrap();
    assert_eq!(text(&pool), "Z|1|1\nX|2|2\nZ|2|2\nX|3|3\n");
    assert!(pool.intervals().eq(evaluate_reference(&spec, &trace, &Budget::default()).unwrap()));
}

#[test]
fn a_selection_runs_only_the_rules_that_it_needs() {
    let (rules, events) = ("N :- N map { v -> N.v + 1 }\nX :- A", "N|0|v|0\nA|1\nA|1");
    let selection = Selection::default().only(["A", "X"]).with_events(true);
    assert_eq!(printed(selection, rules, events).unwrap(), "A|1|1\nX|1|1\n");
    let Err(EvaluationError::Exhausted(reason)) = printed(Selection::default(), rules, events)
    else {
        panic!("an endless fixed point was evaluated");
    };
    assert_eq!(reason.limit(), Limit::Intervals(1000));
}

#[test]
fn timestamps_use_all_their_bits() {
    let (max, events) = (u64::MAX, format!("A|0\nA|{}\nB|{}", u64::MAX - 1, u64::MAX));
    let output =
        printed(Selection::default(), "X :- A before B map { gap -> B.end - A.end }", &events);
    assert_eq!(output.unwrap(), format!("X|0|{max}|gap|{max}\nX|{}|{max}|gap|1\n", max - 1));
    let beyond = printed(Selection::default(), "X :- B begin 0 end B.end + 1", &events);
    assert!(
        matches!(beyond, Err(EvaluationError::Exhausted(reason)) if reason.limit() == Limit::Timestamp)
    );
}

/// Large enough to be read, joined, sorted and written in parallel with the usual thresholds.
#[test]
fn the_number_of_threads_changes_no_byte() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let event = |number: usize| {
        let (time, id) = (rng.random_range(0..500), rng.random_range(0..30_000));
        format!("{}|{time}|id;tag|{id};long enough to intern {}\n", ["A", "B"][number % 2], id % 7)
    };
    let events: String = (0..100_000).map(event).collect();
    let rules =
        "X :- A before B where A.id = B.id map { tag -> A.tag, v -> B.id * 1000000000000000 }
                 Y :- X unless contain B where X.tag = B.tag & B.id < 40 map { v -> X.v }";
    let outputs = [1, 3].map(|threads| {
        let workers = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let pool = workers.install(|| {
            let (spec, trace) = (spec_of(rules), trace_of(&events));
            Selection::default()
                .with_events(true)
                .evaluate(&spec, &trace, &Budget::default())
                .unwrap()
        });
        let intervals: Vec<Interval> = pool.intervals().collect();
        assert!(intervals.len() > 130_000 && intervals.is_sorted_by(|a, b| a < b));
        let text = text(&pool);
        assert!(text.lines().eq(intervals.iter().map(Interval::to_string)));
        text
    });
    assert!(outputs[0] == outputs[1]);
}
