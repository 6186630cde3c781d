//! Questions whose answers are known.

use std::path::Path;
use std::time::Duration;

use nfer_core::{Budget, Limit};
use nfer_decide::{TraceQuery, TraceSearch, compare, example};
use nfer_lang::lowered::Lowered;
use nfer_tests::spec_of;

fn fixture(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures").join(name))
        .unwrap()
}

/// The number of events, `proved`, `assumed` for a proof that needs integers, or `unknown`.
fn gist(outcome: &TraceSearch) -> String {
    match outcome {
        TraceSearch::Found(found) if found.is_smallest() => found.events().len().to_string(),
        TraceSearch::Found(found) => format!("<={}", found.events().len()),
        TraceSearch::Impossible(proof) if proof.to_string().contains("assumes") => {
            "assumed".to_owned()
        }
        TraceSearch::Impossible(_) => "proved".to_owned(),
        _ => "unknown".to_owned(),
    }
}

fn assert_all(table: &str) {
    assert_each(&TraceQuery::new("T").events(5), table);
}

/// Runs each row, whose first word is the answer. Two specifications are divided by ` || `.
fn assert_each(query: &TraceQuery, table: &str) {
    let fault = |row: &str| {
        let (expected, rules) = row.trim().split_once(' ')?;
        let outcome = match &Vec::from_iter(rules.replace("; ", "\n").split(" || ").map(spec_of))[..]
        {
            [old, new] => compare(old, new, query),
            only => example(&only[0], query),
        };
        let outcome = outcome.unwrap();
        (gist(&outcome) != expected).then(|| format!("{row}\n{}: {outcome:?}", gist(&outcome)))
    };
    let faults = Vec::from_iter(table.lines().filter_map(fault));
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn each_form_has_its_fewest_events() {
    assert_all(
        r#"
        1 T :- a:A coincide b:A
        3 P :- A before B; T :- a:P overlap b:P where a.begin < b.begin
        1 T :- A where A.x * A.x = 1369 & A.x < 0
        1 T :- A where A.x > 0.25 & A.x < 0.3
        1 T :- A where A.ok & !A.failed & A.s != "a" & !defined(A.gone)
        1 T :- A where starts_with(A.s, "ab") & ends_with(A.s, "yz")
        1 T :- A where matches(A.s, '^\d{3}-[A-F]+$') & length(A.t) = 12
        1 T :- A where A.x = 100000000000000000000000000000
        2 T :- A unless before B within 100
        2 T :- a:A unless before b:A within 1h
        4 T :- A group after B within 2 having count(B) = 3
        3 T :- a:A group coincide b:A having count(b) = 2
        3 T :- A group after B having sum(B.x) = 10 & max(B.x) = 7 & distinct(B.x) = 2
        3 P :- A before B minimal per A.id; T :- a:P finish b:P where a.begin < b.begin
        5 P :- A map { n -> 1 }; P :- p:P before A map { n -> p.n + 1 }; T :- P where P.n = 5
        1 P :- A map { n -> 0 }; P :- p:P where p.n < 40 map { n -> p.n + 1 }; T :- P where P.n = 40
        1 //! bound: 8; T :- A where A.x + 1 < A.x
        1 T :- A where A.x > 5 begin A.x end A.x + 1"#,
    );
}

#[test]
fn dead_rules_are_proved_so() {
    assert_all(
        r#"
        proved T :- A overlap B
        proved T :- T before A
        proved P :- A before B; P :- a:P meet b:P; T :- P coincide C
        proved P :- A before B; T :- (P during C) unless contain D
        proved T :- A where A.x > 5 & A.x < 3
        proved P :- A where A.s = "on" map { s -> A.s }; T :- P where P.s = "off"
        proved T :- a:A before b:B before c:C where a.x < b.x & b.x < c.x & c.x < a.x
        proved T :- a:A before b:A before c:A before d:A before e:A before f:A before g:A within 5
        proved P :- A before B where B.end - A.end > 4000; Q :- a:P before b:P; T :- a:Q before b:Q within 16006
        proved //! bound: 8; P :- A map { x -> A.x * 2 }; T :- P where P.x % 2 = 1
        proved //! bound: 8; T :- A where A.x > 7
        proved T :- (A before b:B) unless contain c:B
        proved T :- A group after B having count(B) < 0"#,
    );
}

#[test]
fn a_proof_speaks_of_instants_only_if_it_rests_on_them() {
    for (rules, ending) in [
        ("T :- A where A.x > 5 & A.x < 3", "line 1 can never match"),
        ("P :- A before B\nT :- P where P.x = 1", "line 2 can never match"),
        ("T :- A where A.end > A.begin", "can never match, given that `A` is always an instant"),
        ("P :- A before B\nT :- P within 0", "can never match, given that `P` is never an instant"),
    ] {
        let outcome = example(&spec_of(rules), &TraceQuery::new("T")).unwrap();
        let TraceSearch::Impossible(proof) = outcome else { panic!("{outcome:?}") };
        assert!(proof.to_string().ends_with(ending), "{proof}");
    }
}

#[test]
fn what_the_search_cannot_reach_is_not_called_impossible() {
    assert_all(
        r#"
        unknown T :- A where A.x > 1 & A.x < 2
        unknown T :- A where A.x + 1 = A.x
        unknown T :- A where length(A.s) = 100000
        unknown T :- A group after B having count(B) = 100
        unknown P :- A before B where B.end - A.end > 4000; Q :- a:P before b:P; T :- a:Q before b:Q within 16007
        unknown T :- A where A.x < 3 || T :- A where A.x <= 2
        unknown T :- A where A.x != 1 | A.x = 1 || T :- A where defined(A.x)
        unknown T :- A map { x -> A.x } || T :- A map { x -> A.x + 0 }
        unknown event A = 'a'; T :- A || event A = 'b'; T :- A
        unknown T :- A group after B having count(B) > 50 || T :- A group after B having count(B) > 51"#,
    );
}

#[test]
fn rewritten_rules_are_proved_alike_or_told_apart() {
    assert_all(
        r#"
        2 T :- A before B where B.end - A.begin < 300 || T :- A before B where B.end - A.begin <= 300
        1 T :- A where A.x < 300 || T :- A where A.x <= 300
        1 T :- A map { x -> 1 } || T :- A map { x -> 1.0 }
        1 //! bound: 8; T :- A map { x -> A.x + 1 } || //! bound: 9; T :- A map { x -> A.x + 1 }
        2 T :- A unless before B within 5 || T :- A unless before B within 6
        1 T :- A unless before B within 5 || T :- A unless before B where B.begin - A.end <= 5
        1 T :- a:A unless contain b:A || P :- A; T :- a:A unless contain b:P
        3 T :- A before B || T :- A before B minimal
        3 T :- A before B || //! minimal: true; T :- A before B
        proved T :- A before B where B.end - A.begin < 301 || T :- A before B within 300
        proved T :- A where A.x < 300 & A.y + 1 = A.z || T :- e:A where e.z = 1 + e.y & !(e.x >= 300)
        proved //! bound: 8; T :- A where A.x < 3 || //! bound: 8; T :- A where A.x <= 2
        proved T :- (A before B) before C || P :- B before C; T :- A before P
        proved T :- A where A.s = "a" | A.s = "b" || T :- A where A.s = "b"; T :- A where A.s = "a"
        proved T :- (A before B) unless contain C || P :- A before B; T :- P unless contain C
        proved T :- A before B; T :- a:T meet b:T || T :- b:T meet a:T; T :- A before B
        proved T :- A group after B having count(B) > 2 || T :- A group after B having count(B) >= 3
        proved T :- A before B within 9 minimal per A.id || T :- a:A before b:B where b.end - a.end < 10 minimal per a.id
        proved //! minimal: true; P :- A before B; Q :- C; T :- Q during P || //! minimal: true; R :- C; P :- A before B; T :- R during P
        proved T :- A overlap B || //! minimal: true; T :- T before A"#,
    );
}

#[test]
fn large_counts_and_sums_repeat_a_pattern() {
    assert_each(
        &TraceQuery::new("T"),
        r#"
        9 T :- A group after B having count(B) >= 8
        <=101 T :- A group after B having count(B) >= 100
        <=5001 T :- A group after B having count(B) = 5000
        <=101 T :- a:A group after b:A within 10 where a.id = b.id & b.code = 500 having count(b) >= 100
        <=51 T :- A group before B having distinct(B.port) >= 50 & min(B.port) > 1023
        <=31 T :- A group after B where B.user != "root" having distinct(B.user) = 30
        <=201 T :- A group after B where B.x <= 5 having sum(B.x) >= 1000
        <=41 T :- A group after B having count(B) = 40 & distinct(B.x) = 2
        <=51 P :- A group after B having count(B) = 20; T :- P group after C having count(C) = 30
        <=62 P :- A group after B map { n -> count(B) }; T :- P before C where P.n = 60
        <=81 P :- S before E where S.id = E.id map { id -> S.id }; T :- A group after P having distinct(P.id) = 40
        <=51 P :- A group after B within 50 having count(B) >= 20; T :- C group after P having count(P) >= 30
        <=101 T :- A group after B having count(B) >= 100 || T :- A group after B having count(B) > 100
        <=101 T :- A group after B having count(B) > 99 || T :- A group after B within 60 having count(B) > 99
        unknown T :- A group after B having count(B) > 1000000"#,
    );
}

#[test]
fn a_given_number_of_events_binds_a_repeated_pattern() {
    for (events, answer) in [(12, "unknown"), (31, "<=31"), (1000, "<=31")] {
        let row = format!("{answer} T :- A group after B having count(B) >= 30");
        assert_each(&TraceQuery::new("T").events(events), &row);
    }
}

/// Each holds for reals too, so none may say that it assumes integers.
const TRUE_OF_ALL_NUMBERS: &str = r#"
    proved T :- a:A before b:A where a.x + 10 < b.x & b.x + 10 < a.x
    proved T :- A where A.x + 1 < A.x
    proved T :- A where A.x > 0 & A.x < 1000 & A.x + 1 = A.x
    proved T :- A where A.x * 1.8 + 32 > 212 & A.x < 90
    proved T :- A where (A.x + A.y + A.z) / 3 > 100 & max(A.x, A.y) <= 100 & A.z <= 100
    proved T :- A where A.x > 100 & A.x * 2 < 50
    proved T :- A where A.x + A.y > 10 & A.x < 3 & A.y < 3
    proved T :- A where A.x >= 5 & A.x + 1 + 1 < 7
    proved T :- A where A.x / 4 > 10 & A.x * 0.5 < 20
    proved T :- A where abs(A.x) < 0 | min(A.x, A.y) > max(A.x, A.y) | length(A.s) < 0
    proved T :- A where (2 * A.x) % 2 = 1 | A.x % 10 > 9 | (A.x < 0 & A.x % 3 > 0)
    proved T :- A before B where B.begin - A.end < A.limit & A.limit <= 1
    proved T :- A where A.x < 0 begin A.end end A.end + int(A.x) - 1
    proved P :- A where A.x > 0 map { x -> A.x + 5 }; Q :- P map { x -> P.x * 3 }; T :- Q where Q.x < 15
    proved T :- A group after B having count(B) * 2 < A.x & A.x < 0
    proved T :- A group after B having distinct(B.x) > count(B) | min(B.x) > max(B.x)
    proved T :- A map { x -> A.x * 2 } || T :- A map { x -> A.x + A.x }
    proved T :- A where abs(A.x - A.y) < 5 || T :- A where abs(A.y - A.x) < 5
    proved T :- A where abs(A.x) < 5 || T :- A where A.x < 5 & A.x > -5
    proved T :- A map { x -> A.x / 2.0 } || T :- A map { x -> A.x * 0.5 }"#;

/// Each is false of some reals, if only of those that round or overflow.
const TRUE_OF_INTEGERS: &str = r#"
    T :- A where A.x > 1 & A.x < 2
    T :- A where A.x + 1 = A.x
    T :- A where A.y > A.x + 5 & A.z > A.y + 5 & A.z < A.x + 8
    T :- A where 2 * A.x = 2 * A.y + 1
    T :- A where A.x - A.x = 0 & !defined(A.x * 2)
    T :- A where A.x > 0 & A.x / 2 * 2 < A.x - 1
    P :- A map { x -> 0 }; P :- p:P before A map { x -> p.x + A.x }; T :- P where P.x * 2 = 1
    T :- A group after B having sum(B.x) > 1 & sum(B.x) < 2
    T :- A before B where B.v - A.v > 10 || T :- A before B where B.v > A.v + 10
    T :- A map { v -> A.v * 3 - A.v } || T :- A map { v -> 2 * A.v }
    T :- A map { v -> A.x + A.y + A.z } || T :- A map { v -> A.x + (A.y + A.z) }
    T :- A where A.x > A.y || T :- A where A.x - A.y > 0
    T :- A where A.x / 10 = 3 || T :- A where A.x >= 30 & A.x < 40
    T :- A begin A.end - A.x end A.end || T :- A where A.x >= 0 begin A.end - A.x end A.end
    T :- A where A.x < 3 || T :- A where A.x <= 2"#;

#[test]
fn linear_arithmetic_proves_what_rounding_cannot_break() {
    let query = TraceQuery::new("T").events(0);
    assert_each(&query, TRUE_OF_ALL_NUMBERS);
    assert_each(&query.clone().integers(true), TRUE_OF_ALL_NUMBERS);
    for (integers, answer) in [(false, "unknown"), (true, "assumed")] {
        let table = TRUE_OF_INTEGERS.replace("\n    ", &format!("\n{answer} "));
        assert_each(&query.clone().integers(integers), &table);
    }
}

#[test]
fn integers_in_events_rule_out_neither_strings_nor_the_reals_that_rules_make() {
    assert_each(
        &TraceQuery::new("T").events(0).integers(true),
        r#"
        unknown T :- A map { x -> A.x } || T :- A map { x -> A.x + 0 }
        unknown T :- A where A.x % 2 = 1 || T :- A where A.x % 2 != 0
        unknown T :- A where A.x / 10 = 0 || T :- A where A.x >= 0 & A.x < 10
        unknown T :- A where A.x * 1.0 != A.x
        unknown P :- A map { x -> A.x * 0.5 }; T :- P where P.x > 1 & P.x < 2
        unknown P :- A map { x -> real(A.s) }; T :- C group after P having max(P.x) > 1 & max(P.x) < 2
        unknown T :- A group after B having mean(B.x) > 1 & mean(B.x) < 2"#,
    );
    assert_each(
        &TraceQuery::new("T").integers(true),
        "assumed T :- A where A.x > 0.25 & A.x < 0.3",
    );
}

#[test]
fn each_name_of_the_fixtures_has_an_example() {
    let paper = ["1", "2", "2-to-30", "3", "4-to-30", "5"].map(|it| format!("paper/example-{it}"));
    for name in ["deadlock", "greenhouse", "logins"].map(String::from).into_iter().chain(paper) {
        let specification = spec_of(&fixture(&format!("{name}.nfer")));
        let program = specification.program();
        for target in program.names().ids().filter(|&id| program.prints(id)) {
            let target = program.names().text(target);
            let outcome = example(&specification, &TraceQuery::new(target)).unwrap();
            assert!(matches!(outcome, TraceSearch::Found(_)), "{name}, {target}: {outcome:?}");
        }
    }
}

#[test]
fn minimality_lets_one_address_hide_another() {
    let text = fixture("released/logins.nfer") + "ANY :- BREAK_IN begin 0 end 0";
    let (old, new) = (spec_of(&text), spec_of(&text.replace("//! minimal: true", "")));
    let difference = |target: &str| match compare(&old, &new, &TraceQuery::new(target)) {
        Ok(TraceSearch::Found(found)) if found.is_smallest() => found,
        other => panic!("{other:?}"),
    };
    assert_eq!(difference("BREAK_IN").events().len(), 5);

    // Only a second address, between the failures of the first, loses the alarm altogether.
    let found = difference("ANY");
    let address = |place: usize| found.events()[place].map().get("address");
    assert!(found.events().len() == 6 && (0..5).any(|it| address(it) != address(5)), "{found}");
    assert_eq!([found.derived().len(), found.derived_by_new().len()], [0, 1]);
}

#[test]
fn the_budget_stops_one_long_operation() {
    let (wide, memory) = ("9".repeat(4000), 32 << 20);
    for operator in ["/", "*"] {
        let rules = format!("T :- A where A.x {operator} {wide} = 2");
        let query = TraceQuery::new("T").budget(Budget::default().max_memory(memory));
        let Ok(TraceSearch::Unknown(searched)) = example(&spec_of(&rules), &query) else {
            panic!()
        };
        assert_eq!(searched.limit(), Some(Limit::Memory(memory)));
    }
}

#[test]
fn a_spent_budget_is_unknown() {
    let specification = spec_of("T :- A before B");
    let cancelled = Budget::default();
    cancelled.canceller().cancel();
    for (budget, limit) in [
        (cancelled, Limit::Cancelled),
        (Budget::default().timeout(Duration::ZERO), Limit::Time(Duration::ZERO)),
        (Budget::default().max_memory(100), Limit::Memory(100)),
    ] {
        let outcome = example(&specification, &TraceQuery::new("T").budget(budget)).unwrap();
        assert!(
            matches!(&outcome, TraceSearch::Unknown(it) if it.limit() == Some(limit)),
            "{outcome:?}"
        );
    }
}

#[test]
fn repeated_events_share_no_tick_in_line_order() {
    let rules =
        spec_of("SCAN :- a:A group after b:B having distinct(b.port) >= 50 & count(b) < 60");
    let outcome = example(&rules, &TraceQuery::new("SCAN").line_order(true)).unwrap();
    let TraceSearch::Found(found) = outcome else { panic!("{outcome:?}") };
    assert!(found.events().windows(2).all(|pair| pair[0].end() < pair[1].end()), "{found}");
}
