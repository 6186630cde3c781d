//! What version 2 adds: the groups of a witness, and the clock that its rules were timed by.

use nfer_core::{Budget, Source, Trace, TraceOptions};
use nfer_decide::{Explanation, Fault, Verification, Witness, verify};

use crate::{events, rules, stored, witness};

const BURST: &str = "T :- s:S group after f:F within 10 where f.k = s.k
    having count(f) >= 2 map { most -> max(f.n), none -> min(f.absent) }";
const FAILURES: &str = "F|1|k;n|1;7 F|2|k;n|2;9 F|4|k;n|1;8 S|6|k|1";
const UNANSWERED: &str = "T :- ASK unless before REPLY within 30s";

fn parsed(text: &str) -> Witness {
    Witness::parse(&Source::new("w.json", text)).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn rejection(text: &str, trace: &Trace, witness: &str) -> (Fault, String) {
    match verify(&rules(text), trace, &parsed(witness), &Budget::default()).unwrap() {
        Verification::Rejected(rejection) => (rejection.fault(), rejection.to_string()),
        other => panic!("{other:?}"),
    }
}

fn in_unit(unit: &str, text: &str) -> Trace {
    let options = TraceOptions::default().time_format(unit.parse().unwrap());
    Trace::parse("test.events", text.replace(' ', "\n"), &options).unwrap()
}

#[test]
fn each_form_has_a_witness_of_the_oldest_version_that_holds_it() {
    let trace = in_unit("s", &format!("{FAILURES} ASK|7 END|40"));
    for (version, text) in [
        (1, "T :- f:F before s:S within 5 where f.k = s.k minimal per s.k"),
        (1, "T :- f:F unless before g:F where f.k = g.k"),
        (1, "T :- F unless during (ASK before END)"),
        (1, "T :- F before S map { n -> abs(F.n - this.end), t -> text(F.k) }"),
        (2, "T :- F before S within 3s"),
        (2, "T :- ASK unless before REPLY within 30"),
        (2, UNANSWERED),
        (2, BURST),
        (2, "T :- S group after F having count(F) > 1 map { n -> mean(F.n) } minimal per S.k"),
        (2, "T :- (S before ASK) group after (a:F before b:F) map { n -> sum(a.n * b.n) }"),
        (2, "G :- F group also S\nT :- G unless after G"),
    ] {
        let (rules, made) = (rules(text), stored(&witness(&rules(text), &trace)));
        assert!(made.contains(&format!("\"version\": {version},")), "{made}");
        assert_eq!(stored(&parsed(&made)), made);
        let verification = verify(&rules, &trace, &parsed(&made), &Budget::default());
        assert_eq!(verification.unwrap(), Verification::Accepted, "{text}");
        assert!(Explanation::of_witness(&rules, &parsed(&made)).is_ok(), "{text}");
    }
}

#[test]
fn a_group_is_confirmed_against_the_trace() {
    let made = stored(&witness(&rules(BURST), &events(FAILURES)));
    let tampered = |from: &str, to: &str| {
        assert!(made.contains(from), "{made}");
        rejection(BURST, &events(FAILURES), &made.replace(from, to))
    };
    let wrong = |how: &str| (Fault::WrongGroup, format!("step 2: the group of S|6|6|k|1 {how}"));
    assert_eq!(tampered(r#""size": 2"#, r#""size": 3"#), wrong("has 2 members, not 3"));
    assert_eq!(tampered(r#""int": "8""#, r#""int": "9""#), wrong("has `max(f.n)` = 8, not 9"));
    let stranger = wrong("does not hold F|1|1|k;n|1;0 at that place");
    assert_eq!(tampered(r#""int": "7""#, r#""int": "0""#), stranger);
    let (fault, cause) = tampered(r#"[{"int": "2"}"#, r#"[{"int": "1"}"#);
    assert!(fault == Fault::NoMatch && cause.ends_with("`count(f) >= 2` is not true"), "{cause}");
    assert_eq!(tampered(", null]", "]").0, Fault::WrongRule);
    let longer = events(&format!("{FAILURES} F|5|k|1"));
    assert_eq!(rejection(BURST, &longer, &made), wrong("has 3 members, not 2"));
    let as_version_1 = made.replace(r#""version": 2"#, r#""version": 1"#);
    assert!(Witness::parse(&Source::new("w.json", &as_version_1)).is_err());
}

#[test]
fn the_clock_is_confirmed_against_the_trace() {
    let made = stored(&witness(&rules(UNANSWERED), &in_unit("s", "ASK|1 END|31")));
    let against = |unit, trace| rejection(UNANSWERED, &in_unit(unit, trace), &made).0;
    assert_eq!(against("ms", "ASK|1 END|31"), Fault::OtherClock);
    assert_eq!(against("s", "ASK|1 END|30"), Fault::OtherClock);
    assert_eq!(against("s", "ASK|1 REPLY|31"), Fault::Excluded);
    let pending = made.replace(r#""end": "31""#, r#""end": "30""#);
    assert_eq!(rejection(UNANSWERED, &in_unit("s", "ASK|1 END|30"), &pending).0, Fault::NoMatch);
    let grown = in_unit("s", "ASK|1 END|31 REPLY|32");
    let verification = verify(&rules(UNANSWERED), &grown, &parsed(&made), &Budget::default());
    assert_eq!(verification.unwrap(), Verification::Accepted);
}
