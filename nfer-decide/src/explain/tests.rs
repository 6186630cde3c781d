use insta::assert_snapshot;
use nfer_base::interval::Period;
use nfer_core::{Interval, Map};
use nfer_lang::program::Inclusive;

use super::pairs::{Allowance, Partners};
use super::pools::Members;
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
    assert_snapshot!(yes("N :- N map { v -> N.v + 1 }\nT :- N where N.v = 500", "N|0|v|0"));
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

impl Members for Vec<Period> {
    fn len(&self) -> usize {
        self.len()
    }

    fn period(&self, index: usize) -> Period {
        self[index]
    }

    fn interval(&self, index: usize) -> Interval {
        Interval::new("A", self[index].start, self[index].end, Map::default()).unwrap()
    }
}

#[test]
fn the_index_finds_the_pairs_that_a_nested_loop_does() {
    let all: Vec<Period> =
        (0..4).flat_map(|end| (0..=end).map(move |start| Period { start, end })).collect();
    let (specification, meter) = (rules("T :- A meet B"), Meter::start(&Budget::default()));
    let program = specification.program();
    for (op, subset) in
        Inclusive::ALL.into_iter().flat_map(|op| (0..1 << all.len()).map(move |bits| (op, bits)))
    {
        let rights: Vec<Period> =
            (0..all.len()).filter(|at| subset >> at & 1 == 1).map(|at| all[at]).collect();
        let partners = Partners::new(program, (&program.rules()[0], op), &rights, true).unwrap();
        let mut visited = Vec::new();
        let complete = partners.visit(&all, &mut Allowance::new(&meter), |indices, _| {
            visited.push(indices);
            Ok(())
        });
        visited.sort_unstable();
        let pairs =
            (0..all.len()).flat_map(|left| (0..rights.len()).map(move |right| [left, right]));
        let related: Vec<_> =
            pairs.filter(|&[left, right]| op.combine(all[left], rights[right]).is_some()).collect();
        assert_eq!((complete, visited), (Ok(true), related), "{op:?} with {rights:?}");
    }
}

#[test]
fn no_says_when_a_conjunct_fails_by_wrapping() {
    let explain = |limit| no(&format!("//! bound: 10\nT :- A where A.v + 7 > {limit}"), "A|0|v|5");
    assert!(explain(10).to_string().contains("false since it wraps around the bound"));
    assert!(explain(20).to_string().contains("is false, with A.v = 5"));
}
