//! `decide`: the automatic engine, the budgets, and what is refused.

use nfer_core::{Budget, Diagnostic, DiagnosticKind, Fragment, Limit};
use nfer_decide::{Decision, Engine, Query, Verdict, decide};
use nfer_tests::{Instance, Recipe, for_all, spec_of, trace_of};

fn ask(rules: &str, events: &str, query: Query) -> Result<Decision, Diagnostic> {
    decide(&spec_of(rules), &trace_of(events), &query)
}

const COUNTER: &str = "N :- N map { v -> N.v + 1 }\n";

/// Rules that give `L{levels}` every number below 2^levels.
fn doubling(levels: u32) -> String {
    let rule =
        |level, bit| format!("L{} :- x:L{level} map {{ v -> 2 * x.v + {bit} }}\n", level + 1);
    (0..levels).map(|level| rule(level, 0) + &rule(level, 1)).collect()
}

#[test]
fn the_automatic_engine_agrees_with_the_reference() {
    let make = |seed| {
        let cycles = seed % 2 == 0;
        let (additions, groups) = (seed % 5 < 2, seed % 5 == 0);
        Recipe {
            cycles,
            additions,
            groups,
            bound: cycles.then_some(4),
            minimal: seed % 3 == 0,
            line_order: seed % 7 < 2,
            ..Recipe::BASIC
        }
        .instance(seed)
    };
    let answers = for_all(600, make, |instance @ Instance { spec, trace, .. }| {
        let Some(pool) = instance.pool(400) else { return Vec::new() };
        let check = |target: &str| {
            let derived = pool.iter().any(|interval| interval.name() == target);
            let verdict = decide(spec, trace, &Query::new(target)).unwrap().verdict();
            assert_eq!(verdict, if derived { Verdict::Yes } else { Verdict::No }, "{target}");
            derived
        };
        instance.targets().into_iter().map(check).collect()
    });
    let (yes, no): (Vec<bool>, Vec<bool>) = answers.concat().into_iter().partition(|&yes| yes);
    assert!(yes.len().min(no.len()) > 100, "{} yes, {} no", yes.len(), no.len());
}

#[test]
fn the_backward_engine_wins_where_the_pool_is_exponential_and_always_alike() {
    let rules = doubling(60) + "T :- x:L60 where x.v = 123456789012345";
    let runs = [(); 2].map(|()| ask(&rules, "L0|0|v|0", Query::new("T")).unwrap());
    assert_eq!((runs[0].verdict(), runs[0].engine()), (Verdict::Yes, Engine::Backward));
    let spent = runs.map(|run| (run.stats().intervals, run.stats().goals));
    assert_eq!(spent[0], spent[1]);
}

#[test]
fn one_engine_running_out_leaves_the_other_to_answer() {
    let rules = doubling(60) + "T :- x:L60 where x.v = -1";
    let query = Query::new("T").budget(Budget::default().max_intervals(500));
    assert_eq!(ask(&rules, "L0|0|v|0", query.clone()).unwrap().verdict(), Verdict::No);
    assert_eq!(
        ask(&rules, "L0|0|v|0", query.engine(Engine::Forward)).unwrap().verdict(),
        Verdict::Unknown
    );
}

#[test]
fn a_target_behind_two_endless_cycles_is_found() {
    let rules = format!(
        "{COUNTER}M :- M map {{ v -> M.v + 7 }}\nT :- N coincide M where N.v = M.v & N.v > 500"
    );
    let decision = ask(&rules, "N|0|v|0\nM|0|v|0", Query::new("T")).unwrap();
    assert_eq!(decision.verdict(), Verdict::Yes);
}

#[test]
fn a_number_that_outgrows_the_limit_does_not_hide_a_target() {
    let rules = format!(
        "{COUNTER}S :- S map {{ v -> S.v * S.v }}\nT :- N coincide S where N.v = S.v & N.v > 60000"
    );
    assert_eq!(ask(&rules, "N|0|v|0\nS|0|v|2", Query::new("T")).unwrap().verdict(), Verdict::Yes);
    let decision = ask(
        "S :- S map { v -> S.v * S.v }\nT :- S where S.v = 5",
        "S|0|v|2",
        Query::new("T").engine(Engine::Forward),
    )
    .unwrap();
    assert_eq!(decision.reason().map(|reason| reason.limit()), Some(Limit::NumberSize));
}

#[test]
fn a_value_that_is_too_large_is_blamed_on_its_rule() {
    let rules = "N :- A map { v -> 2 }\nN :- A map { v -> 3 }\nT :- N begin 0 end N.v * 18446744073709551616";
    for engine in [Engine::Forward, Engine::Backward] {
        let decision = ask(rules, "A|0", Query::new("T").engine(engine)).unwrap();
        let reason = decision.reason().unwrap().to_string();
        assert_eq!(reason, "a timestamp grew beyond 2^64 - 1 in the rule for `T` on line 3");
    }
}

#[test]
fn among_endlessly_many_intervals_the_backward_engine_finds_a_yes_or_refutes_by_ranges() {
    let binary = "N :- N map { v -> 2 * N.v }\nN :- N map { v -> 2 * N.v + 1 }\n";
    let query = || Query::new("T").budget(Budget::default().max_intervals(50_000));
    let far =
        ask(&format!("{binary}T :- N where N.v = 123456789012345"), "N|0|v|1", query()).unwrap();
    assert_eq!((far.verdict(), far.engine()), (Verdict::Yes, Engine::Backward));

    let never = format!("{binary}T :- N where N.v < 0");
    let never = ask(&never, "N|0|v|1", query()).unwrap();
    assert_eq!((never.verdict(), never.engine()), (Verdict::No, Engine::Backward));
}

#[test]
fn an_exclusive_rule_behind_an_endless_cycle_is_unknown() {
    let rules = format!("{COUNTER}T :- A unless contain N where N.v * N.v % 4 = 2");
    for budget in [Budget::default().max_intervals(1000), Budget::default().max_memory(1 << 20)] {
        let decision = ask(&rules, "N|0|v|0\nA|0", Query::new("T").budget(budget)).unwrap();
        assert_eq!(decision.verdict(), Verdict::Unknown);
        assert_eq!(decision.reason().unwrap().busiest_line(), Some(1));
    }
}

#[test]
fn rules_that_cannot_reach_the_target_are_not_run() {
    let decision =
        ask(&format!("{COUNTER}T :- A before A"), "N|0|v|0\nA|0", Query::new("T")).unwrap();
    assert_eq!((decision.verdict(), decision.stats().intervals), (Verdict::No, 0));
}

#[test]
fn an_event_that_no_rule_mentions_is_a_target_too() {
    let decision = ask("T :- A", "B|3|k|1", Query::new("B").witness(true)).unwrap();
    assert_eq!(decision.witness().unwrap().conclusion().to_string(), "B|3|3|k|1");
}

#[test]
fn what_cannot_be_decided_as_asked_is_refused() {
    let refusal = |rules, events, query| ask(rules, events, query).unwrap_err();
    assert_eq!(refusal("BOOT :- A", "A|0", Query::new("boot")).help(), ["did you mean `BOOT`?"]);
    assert_eq!(
        refusal("//! bound: 5\nT :- A where A.v > 0", "A|0|v|4\nA|1|v|5", Query::new("T")).line(),
        Some(2)
    );
    let backward = Query::new("T").engine(Engine::Backward);
    let declined = refusal("//! minimal: true\nT :- A", "A|0", backward);
    assert!(declined.message().contains("minimality"));
    assert_eq!(declined.kind(), DiagnosticKind::Declined);
    let acyclic = Query::new("N").fragment(Fragment::CycleFreeInfinite);
    assert!(refusal(COUNTER, "N|0|v|0", acyclic).to_string().contains("N -> N"));
}

#[test]
fn the_searches_decline_a_group_at_its_rule_and_auto_goes_on_without_them() {
    let rules = "//! bound: 4\nU :- A\nG :- a:A group after b:A having count(b) = 1\nT :- G";
    for engine in [Engine::Backward, Engine::Alternating] {
        let ask = |target| ask(rules, "A|0\nA|1", Query::new(target).engine(engine));
        let declined = ask("T").unwrap_err();
        assert_eq!((declined.kind(), declined.line()), (DiagnosticKind::Declined, Some(3)));
        assert!(declined.message().contains("`group`"), "{declined}");
        assert_eq!(ask("U").unwrap().verdict(), Verdict::Yes);
    }
    let rules = doubling(16) + "T :- a:A group also x:L16 having count(x) = 65536";
    let decision = ask(&rules, "A|0\nL0|0|v|0", Query::new("T")).unwrap();
    assert_eq!(decision.verdict(), Verdict::Yes);
    assert!(decision.declined().iter().any(|reason| reason.message().contains("backward")));
}

#[test]
fn engines_and_results_can_move_between_threads() {
    fn is_send<T: Send + ?Sized>() {}
    is_send::<dyn nfer_core::engine::Search>();
    is_send::<(Query, Decision, nfer_decide::Answer, nfer_decide::Explanation)>();
    is_send::<(nfer_decide::Verification, nfer_core::Pool, nfer_core::EvaluationError)>();
}
