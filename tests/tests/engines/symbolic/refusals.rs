//! What the engine declines, and its budgets.

use std::time::Duration;

use nfer_core::{Budget, DiagnosticKind, Limit};
use nfer_decide::{Engine, Query, Verdict, decide};

use super::large::{lamps, parsed};

#[test]
fn each_refusal_names_the_rule_and_the_cause() {
    let wide = "A|0|v|1\nA|0|v|4000000000\nA|0|v|294967295\n";
    let primes = "B :- A map { v -> A.v * 1009 * 1013 * 1019 }";
    let strings: String = (0..300).map(|number| format!("A|0|v|s{number}\n")).collect();
    let huge = format!("A|0|v|1\nA|0|v|{}\n", "9".repeat(5100));
    let cases = [
        ("B :- A\nT :- a:A group also b:B having count(b) > 0", wide, "has a `group`"),
        ("B :- A\nT :- x:A meet y:A where x.v * y.v = 7", wide, "two keys whose ranges are wide"),
        ("B :- A\nT :- A where (A.v + 1) * 0.5 = 7", wide, "reals on a wide range"),
        ("B :- A\nT :- A map { v -> text(A.v + 1) }", wide, "converts a wide range"),
        (
            "B :- A\nT :- x:A meet y:A where contains(x.v, y.v)",
            &strings,
            "too many reals or strings",
        ),
        ("B :- A\nT :- A where A.v + 1 = 7", &huge, "more than 16,384 bits"),
        ("B :- A\nT :- A begin 0 end A.v + 18446744073709551615", "A|0|v|1", "beyond 2^64 - 1"),
        ("T :- A map { v -> 0 }\nT :- T map { v -> T.v + 1 }", wide, "nothing bounds the values"),
        ("T :- A map { v -> 0.5 }\nT :- T map { v -> T.v + 1 }", wide, "nothing bounds the values"),
        (&format!("{primes}\nT :- B where B.v / 7 = 1"), "A|0|v|1", "with a remainder"),
        (&format!("{primes}\nT :- B where B.v < 99"), "A|0|v|1", "needs the size of a product"),
        (
            &format!("{primes}\nT :- B map {{ v -> B.v % 7 }}"),
            "A|0|v|1",
            "no product of the rules' constants",
        ),
        (&format!("{primes}\nT :- B where B.v % 7 % 3 = 0"), "A|0|v|1", "does more with a product"),
        (
            &format!("//! bound: 2000000000\n{primes} T :- B where B.v * 7 = 1"),
            "A|0|v|1",
            "wraps around the bound",
        ),
    ];
    let query = Query::new("T").engine(Engine::Symbolic);
    for (rules, events, cause) in cases {
        let (spec, trace) = parsed(rules, events);
        let error = decide(&spec, &trace, &query).expect_err(rules);
        assert!(error.message().contains("the rule for `T`"), "{error}");
        assert!(error.message().contains(cause), "{error}");
        assert_eq!((error.kind(), error.line()), (DiagnosticKind::Declined, Some(2)), "{error}");
    }
    let huge = format!("A|0|v|{}\n", "9".repeat(7000));
    let whole = [
        ("//! minimal: true\nT :- A", wide, "minimality"),
        ("T :- A map { v -> A.v + 1 }", &huge, "bits"),
    ];
    for (rules, events, cause) in whole {
        let (spec, trace) = parsed(rules, events);
        let error = decide(&spec, &trace, &query).expect_err(rules);
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn what_no_operand_reaches_is_no_reason_to_decline() {
    let rules = "B :- A map { v -> A.v, w -> A.v * A.v * 0.5 }\nT :- B where B.v + 1 = 2";
    let (spec, trace) = parsed(rules, "A|0|v|1\nA|0|v|4000000000\n");
    let decision = decide(&spec, &trace, &Query::new("T").engine(Engine::Symbolic)).unwrap();
    assert_eq!(decision.verdict(), Verdict::Yes);
}

#[test]
fn each_limit_ends_the_search() {
    // The diagram of a product with a large constant is out of reach, and is one operation's work.
    let scrambled = "//! bound: 18446744073709551616\n\
                     S :- S map { v -> S.v * 6364136223846793005 + 1 }\nODD :- S where S.v = 7";
    let cancelled = Budget::default();
    cancelled.canceller().cancel();
    let moment = Duration::from_millis(100);
    let cases = [
        (scrambled, Budget::default().timeout(moment), Limit::Time(moment)),
        (scrambled, Budget::default().max_memory(1 << 20), Limit::Memory(1 << 20)),
        (scrambled, cancelled, Limit::Cancelled),
        (&lamps(16), Budget::default().max_intervals(1000), Limit::Intervals(1000)),
    ];
    for (rules, budget, limit) in cases {
        let (spec, trace) = parsed(rules, "S|0|v|0");
        let query = Query::new("ODD").engine(Engine::Symbolic).budget(budget);
        let decision = decide(&spec, &trace, &query).unwrap();
        assert_eq!(decision.reason().map(|reason| reason.limit()), Some(limit));
    }
}
