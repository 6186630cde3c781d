//! Certificates made of diagrams, whole and damaged.

use nfer_core::{Budget, Source};
use nfer_decide::{Certificate, Engine, Fault, Query, Verification, decide};
use serde_json::{Value as Json, json};

use crate::{events, rules};

/// Steps of two round a clock of twelve never reach an odd hour.
const CLOCK: &str = "//! bound: 12\nS :- S map { v -> S.v + 2 }\nT :- S where S.v = 7";

fn certificate(text: &str, trace: &str) -> Json {
    let query = Query::new("T").engine(Engine::Symbolic).certificate(true);
    let mut bytes = Vec::new();
    let decision = decide(&rules(text), &events(trace), &query).unwrap();
    decision.certificate().unwrap().write(&mut bytes).unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

fn outcome(text: &str, trace: &str, certificate: &Json) -> Result<(), Fault> {
    let read = Certificate::parse(&Source::new("c.json", &certificate.to_string())).unwrap();
    match read.verify(&rules(text), &events(trace), &Budget::default()).unwrap() {
        Verification::Accepted => Ok(()),
        Verification::Rejected(rejection) => Err(rejection.fault()),
        Verification::Unknown(cause) => panic!("{cause}"),
    }
}

#[test]
fn each_damage_to_a_cover_is_named() {
    let whole = certificate(CLOCK, "S|0|v|0");
    let at = whole["sets"].as_array().unwrap().iter().position(|set| set["of"] == "S").unwrap();
    let fields = whole["fields"].as_array().unwrap();
    let v = fields.iter().position(|field| field["column"]["key"] == "v").unwrap();
    let bit = |place: usize| fields[v]["number"][place].clone();
    let damaged = |pointer: &str, part: Json| {
        let mut damaged = whole.clone();
        *damaged.pointer_mut(pointer).unwrap() = part;
        outcome(CLOCK, "S|0|v|0", &damaged)
    };
    let cover = format!("/sets/{at}/cover");
    let one_node = |node: Json| damaged(&cover, json!([{"nodes": [node], "root": 2}]));
    assert_eq!(outcome(CLOCK, "S|0|v|0", &whole), Ok(()));
    assert_eq!(damaged(&cover, Json::Null), Ok(()), "the set is rebuilt");
    assert_eq!(one_node(json!([bit(0), 1, 0])), Ok(()), "any cover of the even hours will do");
    assert_eq!(one_node(json!([bit(0), 0, 1])), Err(Fault::EventNotCovered));
    assert_eq!(one_node(json!([bit(1), 1, 0])), Err(Fault::CoverNotClosed));
    assert_eq!(damaged(&cover, json!([])), Err(Fault::TargetCovered));
    assert_eq!(one_node(json!([bit(0), 2, 0])), Err(Fault::UnfitCover), "a cycle");
    assert_eq!(one_node(json!([999, 1, 0])), Err(Fault::UnfitCover));
    let number = format!("/fields/{v}/number");
    assert_eq!(damaged(&format!("{number}/1"), bit(0)), Err(Fault::UnfitCover));
    assert_eq!(damaged(&format!("{number}/1"), u32::MAX.into()), Err(Fault::UnfitCover));
    assert_eq!(damaged("/sets", json!([])), Err(Fault::UnfitCover));
    let encoding = format!("/encodings/{}", fields[v]["encoding"]);
    let ambiguous = json!({"listed": [], "numbers": {"exponents": ["2", "4"]}});
    assert_eq!(damaged(&encoding, ambiguous), Err(Fault::UnfitCover));
    assert_eq!(damaged("/verdict", "yes".into()), Err(Fault::OtherVerdict));
}

#[test]
fn a_cover_that_is_too_large_cannot_exclude() {
    let text = |step| {
        format!(
            "//! bound: 12\nS :- S map {{ v -> S.v + {step} }}\nT :- A unless after S where S.v = A.v"
        )
    };
    let (all_hours, even_hours, trace) = (text(1), text(2), "S|0|v|0 A|1|v|7");
    let mut forged = certificate(&all_hours, trace);
    assert_eq!(outcome(&all_hours, trace, &forged), Ok(()));
    forged["digests"] = certificate(&even_hours, trace)["digests"].clone();
    assert_eq!(outcome(&even_hours, trace, &forged), Err(Fault::OtherVerdict));
}

#[test]
fn a_yes_is_certified_although_what_it_excludes_cannot_be_listed() {
    let flip = |bit: u64| format!("S :- S where S.v / {bit} % 2 = 0 map {{ v -> S.v + {bit} }}\n");
    let flips: String = (1..40).map(|place| flip(1 << place)).collect();
    let text = format!("//! bound: {}\n{flips}T :- A unless after S where S.v = A.v", 1_u64 << 40);
    let made = certificate(&text, "S|0|v|0 A|1|v|7");
    assert_eq!([&made["verdict"], &made["evidence"]], ["yes", "diagrams"]);
    assert_eq!(outcome(&text, "S|0|v|0 A|1|v|7", &made), Ok(()));
}
