use nfer_core::Budget;
use nfer_lang::lowered::Lowered;

use super::machine::Move;
use super::*;
use crate::testing::{events, rules};

/// Hands the search for `T` to a test.
fn with_search<T>(
    text: &str,
    trace: &str,
    test: impl FnOnce(Result<Alternating, Diagnostic>) -> T,
) -> T {
    let (specification, meter) = (rules(text), Meter::start(&Budget::default()));
    let program = specification.program();
    let target = program.names().find("T").unwrap();
    test(Alternating::prepare(program, &events(trace), target, &meter).map_err(
        |cause| match cause {
            Unprepared::Refused(refusal) => refusal.diagnostic(program),
            Unprepared::Spent(limit) => panic!("{limit}"),
        },
    ))
}

fn found(text: &str, trace: &str) -> Option<String> {
    with_search(text, trace, |search| match search.unwrap().advance(u64::MAX).unwrap().unwrap() {
        Outcome::Found(interval, _) => Some(interval.to_string()),
        Outcome::Absent => None,
        Outcome::Declined(reason) => panic!("{reason}"),
    })
}

fn refusal(text: &str, trace: &str) -> String {
    with_search(text, trace, |search| search.err().expect("a refusal").message().to_owned())
}

/// Events of `A` with so many values of `v`.
fn values(count: usize) -> String {
    String::from_iter((0..count).map(|v| format!("A|0|v|{v} ")))
}

/// Whether a variant of the algorithm accepts on the universe of a search.
fn accepts(search: &Alternating, turn: impl Fn(Configuration) -> Turn) -> bool {
    let start = algorithms::start(search.universe.labelled(search.target));
    Simulation::new(start).run(u64::MAX, turn, drop).unwrap()
}

#[test]
fn erratum_3_the_printed_last_lines_reject_an_absent_interval() {
    assert_eq!(found("//! bound: 2\nT :- A unless contain B", "A|0").unwrap(), "T|0|0");

    // The second rule only puts B|0|0 into the universe, as in the paper: D is the first alone.
    with_search("//! bound: 2\nT :- A unless contain B\nB :- A", "A|0", |search| {
        let mut search = search.unwrap();
        let choices =
            Choices::new(search.program, &[RuleId(0)], &search.universe, &mut search.account);
        let (choices, height) = (&choices.unwrap(), Height::Total(1));
        let printed = |at: Configuration| match at.n < height.bound() && !choices.is_initial(at.i) {
            true => algorithm_2(choices, height, at),
            false => Move::Return(choices.is_initial(at.i) && !at.f),
        };
        assert!(!accepts(&search, printed));
        assert!(accepts(&search, |at| algorithm_2(choices, height, at)));
    });
}

#[test]
fn erratum_3_the_printed_pick_lets_an_interval_exclude_itself() {
    let text = "//! bound: 2\nT :- A unless contain A";
    assert_eq!(found(text, "A|0").unwrap(), "T|0|0");
    with_search(text, "A|0", |search| {
        let search = search.unwrap();
        let choices = &search.choices;
        // i₁ contains itself, so as printed it is among the choices for i₂.
        let printed = |at: Configuration| {
            let itself = choices.obtaining(at.i).iter().map(|way| way.left);
            let flip = |i| Move::Continue(Configuration { i, n: at.n + 1, f: !at.f });
            Move::Pick(vec![algorithm_2(choices, search.height, at), Turn::pick(itself, flip)])
        };
        assert!(!accepts(&search, printed));
    });
}

#[test]
fn erratum_9_a_single_counter_can_be_spent_on_a_cycle() {
    let text = "//! bound: 2\nB :- A\nT :- A unless contain B\nT :- T";
    assert_eq!(found(text, "A|0"), None);
    with_search(text, "A|0", |search| {
        let search = search.unwrap();
        let printed = Height::Total((3 + 1) * search.universe.len() as u32);
        assert!(accepts(&search, |at| algorithm_2(&search.choices, printed, at)));
    });
}

#[test]
fn each_theorem_gives_its_height_bound() {
    let height = |text: &str| {
        with_search(&format!("//! bound: 3\n{text}"), "A|0|v|0", |search| search.unwrap().height)
    };
    assert_eq!(height("B :- A\nT :- A unless after B\nUNUSED :- A"), Height::Total(2));
    // The event, and T with each of three values or with none.
    let counting = "T :- A map { v -> A.v }\nT :- T map { v -> T.v + 1 }";
    assert_eq!(height(counting), Height::Total(5));
    assert_eq!(height(&format!("{counting}\nT :- A unless after A")), Height::SinceFlip(5));
}

#[test]
fn a_tree_may_pass_through_every_value() {
    let count = |step| {
        let text = "//! bound: 300\nN :- N map { v -> N.v + STEP }\nT :- N where N.v = 299";
        found(&text.replace("STEP", step), "N|0|v|0")
    };
    assert_eq!((count("1"), count("2")), (Some("T|0|0".to_owned()), None));
}

#[test]
fn the_universe_holds_what_the_papers_does_not() {
    // A hidden rule carries a timestamp above the bound.
    let nested = "//! bound: 2\nT :- A before B before C where C.end - B.begin = 2 & B.begin > A.end + 5 & C.end - A.end = 11";
    assert_eq!(found(nested, "A|0 B|9 C|11").unwrap(), "T|0|11");
    let copied =
        "//! bound: 2\nT :- A map { s -> A.s, r -> A.r * 3 } begin A.begin + 4 end A.end + 70";
    assert_eq!(found(copied, "A|1|r;s|0.5;x").unwrap(), "T|5|71|r;s|1.5;x");
}

#[test]
fn what_cannot_be_enumerated_is_refused_with_the_reason() {
    let cycle = "//! bound: 2\nT :- T";
    for (text, trace, reason) in [
        ("T :- A", "A|0", "with no bound"),
        ("//! bound: 2\n//! minimal: true\nT :- A", "A|0", "minimality"),
        (
            "//! bound: 99999999999999999999\nT :- T meet b:T map { v -> T.v + b.v }",
            "T|0|v|1",
            "intervals to",
        ),
        ("//! bound: 600\nT :- A map { v -> A.v + 1, w -> A.v + 2 }", &values(600), "intervals to"),
        ("//! bound: 5000\nB :- A map { v -> A.v + 1 }\nT :- B meet B", &values(5000), "pairs"),
        ("//! bound: 16384\nT :- T map { v -> T.v + 1 }", "T|0|v|0", "moves"),
        (&format!("{cycle} begin T.begin end T.end + 1"), "T|0", "`begin … end …`"),
        (&format!("{cycle} map {{ v -> T.v + 0.5 }}"), "T|0|v|0", "reals"),
        (&format!("{cycle} map {{ v -> T.v + T.v }}"), "T|0|v|0.5", "reals"),
    ] {
        let message = refusal(text, trace);
        assert!(message.contains(reason), "{text}: {message}");
    }
}

#[test]
fn a_spent_budget_is_not_a_no() {
    let specification = rules("//! bound: 300\nN :- N map { v -> N.v + 2 }\nT :- N where N.v = 1");
    let (program, trace) = (specification.program(), events("N|0|v|0"));
    let timeout = std::time::Duration::ZERO;
    for (budget, limit) in [
        (Budget::default().max_memory(1000), Limit::Memory(1000)),
        (Budget::default().timeout(timeout), Limit::Time(timeout)),
    ] {
        let target = program.names().find("T").unwrap();
        let mut search =
            Alternating::start(program, &trace, target, &Meter::start(&budget)).unwrap();
        assert_eq!(search.advance(u64::MAX).unwrap_err().limit(), limit);
    }
}

/// Listing this universe ends in a refusal, so `Cancelled` shows that it was not listed.
#[test]
fn cancellation_stops_the_listing_of_the_universe() {
    let (text, trace) =
        ("//! bound: 1000\nT :- A map { u -> A.v + 1, v -> A.v + 2 }", &values(1000));
    assert!(refusal(text, trace).contains("too many intervals"));
    let (specification, budget) = (rules(text), Budget::default());
    let (program, meter) = (specification.program(), Meter::start(&budget));
    budget.canceller().cancel();
    let target = program.names().find("T").unwrap();
    let mut search = Alternating::start(program, &events(trace), target, &meter).unwrap();
    assert_eq!(search.advance(1).unwrap_err().limit(), Limit::Cancelled);
}
