//! Damaged invariants, and wrong counts of laps.

use nfer_core::{Budget, Source};
use nfer_decide::{Certificate, Engine, Fault, Query, Verification, Witness, decide, verify};
use nfer_tests::{spec_of, trace_of};
use serde_json::{Value as Json, json};

use super::json_of;
use super::textbook::{readers_and_writers, system};

struct Case {
    rules: String,
    events: &'static str,
    stored: Json,
}

impl Case {
    fn new((rules, events): (String, &'static str)) -> Case {
        let query = Query::new("T").engine(Engine::Invariant).certificate(true);
        let decision = decide(&spec_of(&rules), &trace_of(events), &query).unwrap();
        let case = Case { stored: json_of(decision.certificate().unwrap()), rules, events };
        assert_eq!(case.fault(|_| {}), None);
        assert_eq!(case.stored["version"], 3);
        case
    }

    /// Why the certificate is rejected after a change, if it is.
    fn fault(&self, change: impl FnOnce(&mut Json)) -> Option<Fault> {
        let mut stored = self.stored.clone();
        change(&mut stored);
        let certificate =
            Certificate::parse(&Source::new("changed.json", &stored.to_string())).unwrap();
        match certificate
            .verify(&spec_of(&self.rules), &trace_of(self.events), &Budget::default())
            .unwrap()
        {
            Verification::Accepted => None,
            Verification::Rejected(rejection) => Some(rejection.fault()),
            Verification::Unknown(cause) => panic!("{cause}"),
        }
    }
}

fn list(json: &mut Json) -> &mut Vec<Json> {
    json.as_array_mut().unwrap()
}

fn part(stored: &mut Json) -> &mut Json {
    &mut stored["summaries"][0]["parts"][0]
}

#[test]
fn a_weakened_invariant_is_refused() {
    let case = Case::new(readers_and_writers());
    for claim in 0..2 {
        let without = case.fault(|it| _ = list(&mut part(it)["claims"]).remove(claim));
        assert_eq!(without, Some(Fault::CoverNotClosed));
    }
    // `free >= -1` is true, and no rule breaks it, but it does not rule out the target.
    assert_eq!(
        case.fault(|it| part(it)["claims"][1][0][0][1] = json!("1")),
        Some(Fault::CoverNotClosed)
    );
}

#[test]
fn any_other_damage_to_an_invariant_is_refused() {
    let case = Case::new(readers_and_writers());
    assert_eq!(
        case.fault(|it| part(it)["claims"][1][0][0][1] = json!("-3")),
        Some(Fault::EventNotCovered)
    );
    assert_eq!(case.fault(|it| part(it)["slots"][2] = json!("any")), Some(Fault::UnfitCover));
    assert_eq!(case.fault(|it| _ = list(&mut part(it)["slots"]).pop()), Some(Fault::UnfitCover));
    assert_eq!(
        case.fault(|it| part(it)["claims"][1][0][1] = json!({"multiple": "0"})),
        Some(Fault::UnfitCover)
    );
    assert_eq!(case.fault(|it| it["summaries"][0]["of"] = json!("T")), Some(Fault::TargetCovered));
    assert_eq!(case.fault(|it| _ = list(&mut it["proofs"]).pop()), Some(Fault::CoverNotClosed));
    assert_eq!(case.fault(|it| list(&mut it["proofs"]).push(json!([]))), Some(Fault::WrongProof));
    assert_eq!(case.fault(|it| it["verdict"] = json!("yes")), Some(Fault::OtherVerdict));
    let doubled = |it: &mut Json| {
        let last = list(list(&mut it["proofs"]).last_mut().unwrap()).last_mut().unwrap();
        last["sum"][0][1] = json!("77");
    };
    assert_eq!(case.fault(doubled), Some(Fault::CoverNotClosed));
}

#[test]
fn a_wrong_count_of_laps_is_refused() {
    let rules = system("x", &["S.x < 3000000000000: x -> S.x + 3"], "S.x >= 3000000000000");
    let case = Case::new((rules, "S|0|x|0"));
    let steps = case.stored["steps"].as_array().unwrap();
    let at = steps.iter().position(|step| step.get("repeat").is_some()).unwrap();
    let times: i64 = steps[at]["repeat"]["times"].as_str().unwrap().parse().unwrap();
    let counted = |times: i64, end: i64| {
        case.fault(|it| {
            it["steps"][at]["repeat"]["times"] = json!(times.to_string());
            it["steps"][at]["map"]["x"]["int"] = json!(end.to_string());
        })
    };
    assert_eq!(counted(times, 3000000000000), None);
    assert_eq!(counted(times - 1, 3000000000000), Some(Fault::WrongResult));
    // One more lap would end there, but the rule's condition forbids it.
    assert_eq!(counted(times + 1, 3000000000003), Some(Fault::WrongRepeat));
    assert_eq!(counted(0, 0), Some(Fault::WrongRepeat));
    assert_eq!(counted(-1, -3), Some(Fault::WrongRepeat));
    let from = |id: &Json| case.fault(|it| it["steps"][at]["repeat"]["from"] = id.clone());
    assert_eq!(from(&steps[at]["premises"][0]), Some(Fault::WrongRepeat));
    assert_eq!(from(&steps[at]["id"]), Some(Fault::Circular));
}

/// Proofs number the checker's own hypotheses, so this fails if the translation of rules changes.
#[test]
fn stored_evidence_is_still_accepted() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/invariants");
    let text = |file: &str| std::fs::read_to_string(folder.join(file)).unwrap();
    let (spec, trace) = (spec_of(&text("tank.nfer")), trace_of(&text("tank.events")));
    let budget = &Budget::default();
    let certificate = Certificate::read(folder.join("spill.certificate.json")).unwrap();
    assert_eq!(certificate.verify(&spec, &trace, budget).unwrap(), Verification::Accepted);
    let witness = Witness::read(folder.join("worn.witness.json")).unwrap();
    assert_eq!(verify(&spec, &trace, &witness, budget).unwrap(), Verification::Accepted);
    let older = text("worn.witness.json").replace("\"version\": 4", "\"version\": 3");
    assert!(Witness::parse(&Source::new("older.json", &older)).is_err());
}
