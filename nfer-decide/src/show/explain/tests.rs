use insta::assert_snapshot;
use nfer_core::{Interval, Map};

use super::*;
use crate::testing::{events, rules, witness};

fn yes(text: &str, trace: &str) -> Explanation {
    let specification = rules(text);
    Explanation::of_witness(&specification, &witness(&specification, &events(trace))).unwrap()
}

fn no(text: &str, trace: &str) -> Explanation {
    Explanation::of_absence(&rules(text), &events(trace), "T", &Budget::default())
}

#[test]
fn yes_folds_a_nested_rule_into_one_step() {
    let text = "S :- A map { v -> \"a  // b\" }
T :- first:S before (B unless after X) // a comment
    /* another */ before C where first.v != C.v";
    assert_snapshot!(yes(text, "A|0 B|1 C|2|v|c"));
}

#[test]
fn yes_shows_a_shared_subtree_once() {
    assert_snapshot!(yes("P :- A\nQ :- a:P meet b:P\nT :- a:Q meet b:Q", "A|0"));
}

#[test]
fn yes_cuts_a_long_tree() {
    let rules = (0..18).map(|level| format!("N{} :- N{level}\n", level + 1));
    assert_snapshot!(yes(&(String::from_iter(rules) + "T :- N18"), "N0|0"));
}

#[test]
fn yes_makes_a_table_of_a_chain_with_all_that_its_steps_need() {
    let rules = "G :- A\nT :- N where N.v = 17
        N :- n:N coincide (g:G unless after Z) where n.v < 17 map { v -> n.v + 1 }";
    assert_snapshot!(yes(rules, "N|0|v|0 A|0"));
}

#[test]
fn no_such_event() {
    assert_snapshot!(no("S :- OPEN before CLOSE\nT :- S\nT :- S meet X", "OPEN|0 Close|1"));
}

#[test]
fn no_pair_in_the_relation() {
    assert_snapshot!(no("T :- A before B before C", "B|1 B|4 A|5 A|9 C|10"));
}

#[test]
fn no_conjunct_false_on_the_nearest_pair() {
    let text = "T :- A before B where A.id = B.id & B.end - A.end < 3
T :- A before B before C where C.end - A.begin < 5 & A.id > C.id
T :- B where B.id > 6";
    assert_snapshot!(no(text, "A|0|id|1 A|1|id|2 B|2|id|3 B|9|id|1 B|20|id|2 C|30"));
}

#[test]
fn no_partner_with_the_same_key_in_the_relation() {
    assert_snapshot!(no("T :- A before B where A.id = B.id", "B|0|id|1.0 A|1|id|1 B|2|id|x"));
}

#[test]
fn no_period() {
    assert_snapshot!(no("T :- A also B begin B.end end A.begin", "A|0 B|4"));
}

#[test]
fn no_because_each_is_excluded() {
    let text = "T :- A unless after B where A.id = B.id";
    assert_snapshot!(no(text, "B|0|id|1 B|1|id|2 A|2|id|1 A|3|id|2 A|4|id|1 A|5|id|1 A|6|id|1"));
}

#[test]
fn no_because_the_one_needed_is_excluded_further_down() {
    let text =
        "S :- A unless after B map { v -> A.v }\nU :- S map { w -> S.v * 2 }\nT :- U where U.w = 4";
    assert_snapshot!(no(text, "A|0|v|1 B|1 A|2|v|2"));
}

#[test]
fn no_because_minimality_drops_the_one_needed() {
    let text = "//! minimal: true
S :- A before B map { v -> A.v }
T :- S where S.v = 1
T :- A before B before C where A.v = C.v";
    assert_snapshot!(no(text, "A|0|v|1 A|1|v|2 B|2 C|3|v|1"));
}

#[test]
fn no_because_nothing_starts_a_cycle() {
    assert_snapshot!(no("T :- S before A\nS :- T", "A|0"));
}

#[test]
fn no_at_the_end_of_a_long_chain() {
    let chain: String = (0..5000).map(|n| format!("N{n} :- N{}\n", n + 1)).collect();
    assert_snapshot!(no(&format!("T :- N0\n{chain}N5000 :- A where A.v > 1"), "A|0|v|1"));
}

#[test]
fn no_with_a_fixed_point_too_large_to_hold() {
    let text = "N :- N map { v -> N.v + 2 }
S :- A before A
T :- N where N.v = 7
T :- N meet S
T :- N meet MISSING";
    let budget = Budget::default().max_intervals(1000);
    let explanation = Explanation::of_absence(&rules(text), &events("N|0|v|0 A|0"), "T", &budget);
    let text = explanation.to_string();
    let (causes, last) = text.trim_end().rsplit_once('\n').unwrap();
    assert_snapshot!(causes);
    assert!(last.contains("too large to explain in full: the limit of 1000 intervals"), "{last}");
}

#[test]
fn no_says_when_the_search_for_pairs_is_capped() {
    let trace: String = (0..3000).map(|time| format!("A|{time} ")).collect();
    assert_snapshot!(no("T :- a:A before b:A where b.end - a.end > 5000", &trace));
}

const BURST: &str = "T :- s:IN group after f:BAD within 5 where f.ip = s.ip & s.ip != 0
    having count(f) >= 3 & max(f.n) > 0 map { tries -> count(f) }";

#[test]
fn yes_lists_the_members_of_a_group() {
    let failures: String = (0..7).map(|n| format!("BAD|{}|ip;n|1;{n} ", 1 + n / 2)).collect();
    assert_snapshot!(yes(BURST, &format!("{failures}BAD|4|ip;n|2;9 IN|5|ip|1")));
}

#[test]
fn no_gives_the_value_of_the_group_that_came_nearest() {
    let trace = "BAD|1|ip;n|2;1 IN|2|ip|2 BAD|3|ip;n|1;1 BAD|7|ip;n|1;1 BAD|8|ip;n|1;2 \
        BAD|8|ip;n|1;2 IN|9|ip|1 IN|30|ip|1";
    assert_snapshot!(no(BURST, trace));
}

#[test]
fn no_group_for_want_of_members_or_of_an_owner() {
    assert_snapshot!(format!("{}{}", no(BURST, "IN|2|ip|1 Bad|1"), no(BURST, "IN|2|ip|0 BAD|1")));
}

const RUN: &str =
    "RUN :- s:START before e:STOP where s.id = e.id map { id -> s.id } minimal per s.id";

#[test]
fn minimal_per_is_shown_as_it_is_written() {
    let (trace, long) =
        ("START|0|id|1 START|4|id|1 STOP|6|id|1", "T :- r:RUN where r.end - r.begin");
    assert_snapshot!(format!(
        "{}{}{}",
        yes(&format!("{RUN}\n{long} > 1"), trace),
        no(&format!("{RUN}\n{long} > 5"), trace),
        no(&format!("{RUN}\n{long} > 5"), "START|0|id|1 STOP|6|id|2"),
    ));
}

#[test]
fn a_deadline_is_met_missed_or_pending() {
    let late = "unless before r:REPLY within 10 where r.id = q.id map { id -> q.id }";
    let trace = "ASK|0|id|1 REPLY|3|id|1 REPLY|9|id|1 ASK|5|id|2 ASK|6|id|3 REPLY|12|id|3";
    let text = format!("T :- q:ASK {late}");
    assert_snapshot!(format!(
        "{}{}{}",
        no(&text, trace),
        no(
            &format!("LATE :- q:ASK {late}\nT :- LATE where LATE.id > 1\nLATE :- OLD"),
            &format!("OLD|1 {trace}")
        ),
        yes(&text, &format!("{trace} TICK|15")),
    ));
}

#[test]
fn no_with_within_functions_this_and_other_relations() {
    let text = r"T :- A overlap B within 4
T :- A before C where this.end - this.begin < 3
T :- A where length(A.url) > 20 & matches(A.url, '^https://x''s')
T :- C unless during D";
    assert_snapshot!(no(text, "A|0|5|url|http://x B|2|9 C|7 D|6|8"));
}

#[test]
fn no_follows_a_value_down_to_the_rule_that_made_it() {
    let copies: String =
        (1..6).map(|n| format!("C{n} :- c:C{} map {{ v -> c.v }}\n", n - 1)).collect();
    let text = format!(
        "C0 :- A before B map {{ v -> A.n * B.n, size -> 1 }}
{copies}G :- B group after a:A map {{ n -> count(a) }}
N :- N where N.v < 9 map {{ v -> N.v + 1 }}
T :- C5 where C5.v > 6
T :- C0 where C0.sise = 1
T :- G where G.n > 1
T :- N where N.v > 9"
    );
    assert_snapshot!(no(&text, "A|0|n|2 B|1|n|3 N|0|v|0"));
}

#[test]
fn a_target_that_is_there_is_not_explained_away() {
    assert_eq!(no("T :- A", "A|0").to_string(), "`T` is not absent: there is T|0|0\n");
    assert_eq!(no("S :- A", "T|0").to_string(), "`T` is in the trace\n");
}

#[test]
fn lines_carry_what_a_report_links_to() {
    let explanation = no("\nT :- (A before B) unless contain C", "A|0 C|1 B|2");
    let [_, rule, cause] = explanation.lines() else { panic!("{explanation}") };
    assert_eq!((rule.depth(), rule.kind(), rule.source_line()), (1, LineKind::Rule, Some(2)));
    assert_eq!((cause.depth(), cause.kind()), (2, LineKind::Cause));
    assert_eq!(cause.intervals(), [Interval::event("C", 1, Map::default())]);
}

#[test]
fn no_says_when_a_conjunct_fails_by_wrapping() {
    let explain = |limit| no(&format!("//! bound: 10\nT :- A where A.v + 7 > {limit}"), "A|0|v|5");
    assert!(explain(10).to_string().contains("false since it wraps around the bound"));
    assert!(explain(20).to_string().contains("is false, with A.v = 5"));
}
