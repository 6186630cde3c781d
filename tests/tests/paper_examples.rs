//! The paper's five examples, from `fixtures/paper/`, and what is wrong with them as printed.

use std::path::Path;

use insta::assert_snapshot;
use nfer_core::{
    Bound, Budget, EvaluationError, Interval, Limit, Options, Source, Specification, Trace,
    TraceOptions, evaluate, evaluate_reference,
};
use nfer_decide::{Decision, Engine, Query, Verdict, decide};
use num_bigint::BigUint;

struct Example {
    rules: String,
    trace: Trace,
    options: Options,
}

impl Example {
    /// The example of this number, in the variant whose file name has this ending.
    fn load(number: u32, variant: &str) -> Example {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/paper");
        let rules = folder.join(format!("example-{number}{variant}.nfer"));
        let events = folder.join(format!("example-{number}.events"));
        Example {
            rules: std::fs::read_to_string(rules).unwrap(),
            trace: Trace::read(events, &TraceOptions::default()).unwrap(),
            options: Options::default(),
        }
    }

    fn specification(&self) -> Specification {
        Specification::parse(&Source::new("example", &self.rules), &self.options).unwrap()
    }

    /// The derived intervals, on which both evaluators must agree.
    fn derived(&self) -> Vec<Interval> {
        let (specification, budget) = (self.specification(), Budget::default());
        let pool = evaluate(&specification, &self.trace, &budget).unwrap();
        let intervals: Vec<_> = pool.intervals().collect();
        assert_eq!(intervals, evaluate_reference(&specification, &self.trace, &budget).unwrap());
        intervals
    }

    /// Decides a target that one more rule derives.
    fn decide(&self, rule: &str, query: Query) -> Decision {
        let source = Source::new("example", &format!("{}{rule}", self.rules));
        let specification = Specification::parse(&source, &self.options).unwrap();
        decide(&specification, &self.trace, &query).unwrap()
    }
}

fn printed(intervals: &[Interval]) -> String {
    intervals.iter().map(|interval| format!("{interval}\n")).collect()
}

/// The values of `v` in the intervals of a name.
fn values(intervals: &[Interval], name: &str) -> Vec<u32> {
    let named = intervals.iter().filter(|interval| interval.name() == name);
    named.map(|interval| interval.map().get("v").unwrap().to_string().parse().unwrap()).collect()
}

#[test]
fn example_1_squares_exactly() {
    let derived = Example::load(1, "").derived();
    assert_eq!(derived.len(), 16);
    let mut summary = String::new();
    for n in 1..=16 {
        let square = derived.iter().find(|interval| interval.name() == format!("S{n}")).unwrap();
        let digits = square.map().get("d").unwrap().to_string();
        assert_eq!(digits, (BigUint::from(1u8) << (1u32 << n)).to_string());
        summary += &match digits.len() {
            ..=40 => format!("{square}\n"),
            length => {
                format!("S{n}: {}…{} ({length} digits)\n", &digits[..12], &digits[length - 12..])
            }
        };
    }
    assert_snapshot!(summary);
}

#[test]
fn example_1_as_printed_derives_nothing() {
    let rule = |j| {
        format!("S{} :- a:S{j} coincide b:S{j} where a.d = b.d map {{ d -> a.d * a.d }}\n", j + 1)
    };
    let printed = Example { rules: (1..=16).map(rule).collect(), ..Example::load(1, "") };
    assert_eq!(printed.derived(), []);
}

#[test]
fn example_2_to_30_counts_naturals_evens_and_odds() {
    let derived = Example::load(2, "-to-30").derived();
    assert_eq!(values(&derived, "N"), Vec::from_iter(0..=30));
    assert_eq!(values(&derived, "E"), Vec::from_iter((0..=30).step_by(2)));
    assert_eq!(values(&derived, "O"), Vec::from_iter((1..=30).step_by(2)));
    assert_snapshot!(printed(&derived));
}

#[test]
fn example_2_as_printed_reaches_the_even_number_1000() {
    for engine in [Engine::Auto, Engine::Forward] {
        let query = Query::new("T").engine(engine);
        let decision = Example::load(2, "").decide("T :- E where E.v = 1000", query);
        assert_eq!(decision.verdict(), Verdict::Yes);
    }
}

#[test]
fn example_2_as_printed_leaves_an_odd_e_unknown() {
    let budget = Budget::default().max_intervals(20_000);
    let query = Query::new("T").engine(Engine::Forward).budget(budget);
    let decision = Example::load(2, "").decide("T :- E where E.v % 2 = 1", query);
    assert_eq!(decision.verdict(), Verdict::Unknown);
    assert_eq!(decision.reason().unwrap().limit(), Limit::Intervals(20_000));
}

#[test]
fn example_3_labels_the_odd_numbers_o_not_n() {
    let derived = Example::load(3, "").derived();
    assert_eq!(values(&derived, "O"), Vec::from_iter((1..=100).step_by(2)));
    assert_eq!(values(&derived, "N"), [0; 0]);
    assert_snapshot!(printed(&derived));
}

#[test]
fn example_4_to_30_counts_0_and_1_as_primes() {
    let derived = Example::load(4, "-to-30").derived();
    assert_eq!(values(&derived, "P"), [0, 1, 2, 3, 5, 7, 11, 13, 17, 19, 23, 29]);
    assert_snapshot!(printed(&derived));
}

#[test]
fn example_4_as_printed_has_no_fixed_point() {
    let (example, budget) = (Example::load(4, ""), Budget::default().max_intervals(20_000));
    let evaluated = evaluate(&example.specification(), &example.trace, &budget);
    assert!(matches!(evaluated, Err(EvaluationError::Exhausted(_))));
    let query = Query::new("P").engine(Engine::Forward).budget(budget);
    assert_eq!(example.decide("", query).verdict(), Verdict::Unknown);
}

#[test]
fn example_4_under_a_bound_counts_primes_as_composite() {
    let options = Options::default().bound(Bound::new(31).unwrap());
    let derived = Example { options, ..Example::load(4, "") }.derived();
    // 2 · 19 wraps to 7, and every other number but 0 is such a product too.
    assert_eq!(values(&derived, "C"), Vec::from_iter(1..31));
    assert_eq!(values(&derived, "P"), [0]);
}

#[test]
fn example_5_keeps_only_the_shortest_intervals() {
    let all = Example::load(5, "");
    let minimal = Example { options: Options::default().minimal(true), ..Example::load(5, "") };
    assert_snapshot!(printed(&all.derived()), @r"
    A|0|1
    A|0|4
    A|3|4
    ");
    assert_snapshot!(printed(&minimal.derived()), @r"
    A|0|1
    A|3|4
    ");
}
