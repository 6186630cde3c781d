//! Each fault that a witness can have is found and named.

use nfer_core::{Budget, Source};
use nfer_decide::{Fault, Verification, Witness, verify};

use crate::{events, rules, stored, witness};

const RULES: &str = "S :- A before B where A.v = B.v map { v -> A.v + 1 }
S :- B before A
T :- S before C before D where S.v < D.v map { v -> S.v }";
const EVENTS: &str = "A|1|v|5 B|2|v|5 B|3|v|6 C|4 D|7|v|9";

fn outcome(text: &str, trace: &str, witness: &Witness, budget: &Budget) -> Verification {
    verify(&rules(text), &events(trace), witness, budget).unwrap()
}

#[track_caller]
fn assert_rejected(verification: Verification, fault: Fault, message: &str) {
    let Verification::Rejected(rejection) = verification else { panic!("{verification:?}") };
    assert!(rejection.to_string().starts_with(message), "{rejection}");
    assert_eq!(rejection.fault(), fault);
}

/// Verifies the witness of the example with every occurrence of some text replaced. Its steps are
/// 1 A, 2 B, 3 S, 4 C, 5 `S before C`, 6 D and 7 T.
fn tampered(from: &str, to: &str) -> Verification {
    let text = stored(&witness(&rules(RULES), &events(EVENTS)));
    assert!(text.contains(from), "{text}");
    let witness = Witness::parse(&Source::new("w.json", &text.replace(from, to))).unwrap();
    outcome(RULES, EVENTS, &witness, &Budget::default())
}

/// Verifies, on a longer trace, the witness found on a shorter one.
fn with_more_events(text: &str, trace: &str, more: &str, budget: &Budget) -> Verification {
    let witness = witness(&rules(text), &events(trace));
    outcome(text, &format!("{trace} {more}"), &witness, budget)
}

#[test]
fn a_true_witness_is_accepted() {
    assert_eq!(tampered("\n", " "), Verification::Accepted);
}

#[test]
fn a_changed_value_is_rejected() {
    assert_rejected(
        tampered(r#"{"int": "6"}"#, r#"{"int": "7"}"#),
        Fault::WrongResult,
        "step 3: the rule on line 1 makes S|1|2|v|6 of these premises, not S|1|2|v|7",
    );
    assert_rejected(
        tampered(r#"{"int": "6"}"#, r#"{"real": "6"}"#),
        Fault::WrongResult,
        "step 3: the rule on line 1 makes S|1|2|v|6 of these premises, not S|1|2|v|6.0",
    );
    assert_rejected(
        tampered(r#""start": "1", "end": "4""#, r#""start": "0", "end": "4""#),
        Fault::WrongResult,
        "step 5: the rule on line 3 makes the match of `S before C` from 1 to 4 of these premises",
    );
}

#[test]
fn premises_that_do_not_match_are_rejected() {
    assert_rejected(
        tampered(r#"{"int": "9"}"#, r#"{"int": "2"}"#),
        Fault::NoMatch,
        "step 7: the rule on line 3 does not match the match of `S before C` from 1 to 4 and \
         D|7|7|v|2: `S.v < D.v` is false, with S.v = 6, D.v = 2",
    );
    assert_rejected(
        tampered(r#""start": "2", "end": "2""#, r#""start": "1", "end": "1""#),
        Fault::NoMatch,
        "step 3: the rule on line 1 does not match A|1|1|v|5 and B|1|1|v|5: they are not in the \
         relation `before`",
    );
}

#[test]
fn a_wrong_rule_is_rejected() {
    let third = r#""rule": 1, "premises": [1, 2]"#;
    for (from, to, message) in [
        (
            third,
            r#""rule": 2, "premises": [1, 2]"#,
            "step 3: the rule on line 2 needs `B`, but step 1",
        ),
        (
            third,
            r#""rule": 3, "premises": [1, 2]"#,
            "step 3: the specification has no rule 3 for `S`",
        ),
        (
            third,
            r#""rule": 1, "premises": [1]"#,
            "step 3: the rule on line 1 takes 2 premises, not 1",
        ),
        (
            r#""part": 1"#,
            r#""part": 2"#,
            "step 5: the specification has no part 2 of rule 1 for `T`",
        ),
        ("[5, 6]", "[3, 6]", "step 7: the rule on line 3 needs `S before C`, but step 3 is S|1|2"),
    ] {
        assert_rejected(tampered(from, to), Fault::WrongRule, message);
    }
}

#[test]
fn an_event_cannot_pose_as_part_of_a_rule() {
    assert_rejected(
        tampered(
            r#""T", "start": "1", "end": "4", "rule": 1, "part": 1, "premises": [3, 4]"#,
            r#""(S before C)", "start": "1", "end": "4", "map": {"S.v": {"int": "6"}}"#,
        ),
        Fault::WrongRule,
        "step 7: the rule on line 3 needs `S before C`, but step 5 is",
    );
}

#[test]
fn a_circular_missing_or_repeated_step_is_rejected() {
    assert_rejected(
        tampered("[1, 2]", "[3, 2]"),
        Fault::Circular,
        "step 3: its premise, step 3, does not",
    );
    assert_rejected(
        tampered("[1, 2]", "[1, 7]"),
        Fault::Circular,
        "step 3: its premise, step 7, does not",
    );
    assert_rejected(
        tampered("[1, 2]", "[1, 9]"),
        Fault::MissingStep,
        "step 3: its premise, step 9, is missing",
    );
    assert_rejected(
        tampered(r#""id": 4"#, r#""id": 2"#),
        Fault::RepeatedId,
        "step 2: two steps have",
    );
}

#[test]
fn a_premise_that_is_not_in_the_trace_is_rejected() {
    assert_rejected(
        tampered(r#"{"int": "9"}"#, r#"{"int": "8"}"#),
        Fault::NotInTrace,
        "step 6: D|7|7|v|8 is not in the trace, whose nearest is D|7|7|v|9; a witness does not \
         record how its trace was read, so give `‹time-unit›`",
    );
    assert_rejected(
        tampered(r#", "rule": 1, "premises": [1, 2]"#, ""),
        Fault::NotInTrace,
        "step 3: S|1|2|v|6 is not in the trace, which has no `S`",
    );
}

#[test]
fn a_wrong_target_or_other_semantics_are_rejected() {
    assert_rejected(
        tampered(r#""target": "T""#, r#""target": "S""#),
        Fault::WrongTarget,
        "step 7: the last step derives `T`, but the target is `S`",
    );
    let text = stored(&witness(&rules(RULES), &events(EVENTS)));
    let (first_five, _) = text.split_once(",\n    {\"id\": 6").unwrap();
    let cut = Witness::parse(&Source::new("w.json", &format!("{first_five}]}}"))).unwrap();
    assert_rejected(
        outcome(RULES, EVENTS, &cut, &Budget::default()),
        Fault::WrongTarget,
        "step 5: the last step derives only a part of a rule for `T`",
    );
    assert_rejected(
        tampered(r#""bound": null"#, r#""bound": "10""#),
        Fault::OtherSemantics,
        "the witness was made with bound 10, no minimality, but the specification is read with no",
    );
}

#[test]
fn a_false_claim_of_absence_is_rejected() {
    let check = |text, more| with_more_events(text, "A|5 B|8", more, &Budget::default());
    assert_rejected(
        check("T :- (A before B) unless contain X\nX :- C before D", "C|6 D|7"),
        Fault::Excluded,
        "step 4: in the rule on line 1, the match of `A before B` from 5 to 8 is excluded by X|6|7",
    );
    // The excluding interval is made of events that lie outside the one that it excludes.
    for (text, more) in [
        ("T :- A unless after C", "C|4"),
        ("T :- A unless follow X\nX :- C before D", "C|0 D|5"),
        ("T :- A unless contain X\nX :- C begin 5 end 5", "C|99"),
        ("T :- A unless contain X\nX :- (C before D) slice E", "C|0 D|9 E|5"),
    ] {
        assert_rejected(
            check(text, more),
            Fault::Excluded,
            "step 2: in the rule on line 1, A|5|5 is",
        );
    }
    let saved = "T :- A unless contain X\nX :- C unless after D";
    assert_eq!(check(saved, "C|5 D|0"), Verification::Accepted);
}

#[test]
fn an_interval_that_is_not_minimal_is_rejected() {
    let check = |more| {
        let text = "//! minimal: true\nS :- A before B map { v -> B.v }\nT :- S";
        with_more_events(text, "A|1 B|8|v|1", more, &Budget::default())
    };
    let dropped = "step 3: minimality drops S|1|8|v|1 because of ";
    assert_rejected(check("A|2"), Fault::NotMinimal, &format!("{dropped}S|2|8|v|1"));
    assert_rejected(check("B|8|v|0"), Fault::NotMinimal, &format!("{dropped}S|1|8|v|0"));
    assert_eq!(check("A|0 B|9 B|8|v|2"), Verification::Accepted);
}

#[test]
fn absence_from_an_endless_pool_is_unknown_unless_it_is_refuted() {
    let text = "N :- N map { v -> N.v + 1 }\nT :- A unless contain N where N.v = A.v";
    let check =
        |trace, more| with_more_events(text, trace, more, &Budget::default().max_intervals(50));
    let Verification::Unknown(why) = check("A|0|v|-1", "N|0|v|0") else { panic!() };
    assert_eq!(why.step(), Some(2));
    assert!(why.to_string().contains("no `N` excludes its premise: the limit of 50"), "{why}");
    assert_rejected(check("A|0|v|7", "N|0|v|0"), Fault::Excluded, "step 2");
    // Counting elsewhere in time, like any rule that the claim does not need, is not evaluated.
    assert_eq!(check("A|0|v|7", "N|1|v|0"), Verification::Accepted);
}

#[test]
fn a_trace_outside_the_bound_is_an_error() {
    let specification = rules("//! bound: 3\nT :- A map { v -> A.v }");
    let witness = witness(&specification, &events("A|0"));
    let error = verify(&specification, &events("A|0 A|1|v|3"), &witness, &Budget::default());
    assert_eq!(error.unwrap_err().line(), Some(2));
}
