//! Fragments, their reasons, and the rule graph.

use nfer_core::{Extension, Fragment};
use nfer_lang::classify::fragment_of;
use nfer_lang::lowered::Lowered;

use crate::{bounded, parse, plain};

const CYCLE: &str = "A :- B\nB :- A before (C before C)\n";
const EXCLUSION: &str = "X :- Y unless after Z\n";

#[test]
fn every_row_of_the_papers_table() {
    let both = format!("{CYCLE}{EXCLUSION}");
    for (text, options, expected) in [
        (CYCLE, plain(), "cyclic-infinite: undecidable (Theorem 1)"),
        (&both, plain(), "cyclic-infinite: undecidable (Theorem 1)"),
        ("X :- A", bounded(2), "cycle-free-finite: PSPACE-complete (Theorem 2)"),
        (CYCLE, bounded(2), "cyclic-finite: EXPTIME-complete (Theorem 3)"),
        ("X :- A", plain(), "cycle-free-infinite: NEXPTIME-complete (Theorem 4)"),
        (EXCLUSION, bounded(2), "cycle-free-finite: PSPACE-complete (Theorem 5)"),
        (EXCLUSION, plain(), "cycle-free-infinite: AEXPTIME(poly)-complete (Theorem 6)"),
        (&both, bounded(2), "cyclic-finite: EXPTIME-complete (Theorem 7)"),
        (&both, bounded(2).minimal(true), "minimal-finite: in PTIME (Theorem 8)"),
        (CYCLE, plain().compat(true), "minimal-infinite: in EXPTIME (Theorem 9)"),
    ] {
        assert_eq!(parse(text, &options).classify().to_string().lines().next(), Some(expected));
    }
}

#[test]
fn the_reason_and_the_json_name_the_cycle_and_the_exclusive_rules() {
    let classification = parse(&format!("{CYCLE}{EXCLUSION}"), &plain()).classify();
    for part in ["A -> B -> A (lines 1 and 2)", "X (line 3) is exclusive", "`‹bound: K›` or `‹min"]
    {
        assert!(classification.reason().contains(part), "{part} in {classification}");
    }
    let json: serde_json::Value = serde_json::from_str(&classification.to_json()).unwrap();
    assert_eq!((&json["version"], &json["theorem"]), (&1.into(), &1.into()));
    assert_eq!(json["cycles"][0]["path"][1], serde_json::json!({"name": "B", "line": 2}));
    assert_eq!(json["exclusive_rules"], serde_json::json!([{"name": "X", "line": 3}]));
}

#[test]
fn extensions_on_a_cycle_escape_the_bound() {
    let (clock, real) = ("A :- A begin 0 end A.end + 1", "A :- A map { v -> A.v * 0.5 + 1 }");
    for (text, minimal, expected) in [
        (clock, false, Fragment::CyclicInfinite),
        (clock, true, Fragment::CyclicInfinite),
        (real, false, Fragment::CyclicInfinite),
        (real, true, Fragment::MinimalFinite),
        ("A :- A where A.v * 0.5 > 1 map { v -> 0.5 }", false, Fragment::CyclicFinite),
        ("A :- A  B :- A begin 0 end A.end + 1", false, Fragment::CyclicFinite),
    ] {
        let classification = parse(text, &bounded(5).minimal(minimal)).classify();
        assert_eq!(classification.fragment(), expected, "{text}");
        assert!(classification.reason().contains("its theorem may not hold"));
        assert!(classification.require(expected).is_ok());
    }
}

#[test]
fn a_requested_fragment_is_granted_or_refused_with_the_cause() {
    let require = |text, options, name: &str| {
        let granted = parse(text, &options).classify().require(name.parse().unwrap());
        granted.map(|granted| granted.theorem()).map_err(|error| error.message().to_owned())
    };
    assert_eq!(require(EXCLUSION, bounded(2), "cyclic-finite"), Ok(7));
    assert_eq!(require("X :- A", plain(), "cyclic-infinite"), Ok(1));
    for (text, options, name, cause) in [
        (CYCLE, bounded(2), "cycle-free-finite", "the cycle A -> B -> A"),
        (CYCLE, plain(), "cyclic-finite", "no bound"),
        (EXCLUSION, bounded(2), "cycle-free-infinite", "has a bound"),
        (EXCLUSION, plain().minimal(true), "cycle-free-infinite", "minimality is on"),
        (EXCLUSION, plain(), "minimal-infinite", "minimality is off"),
        ("A :- A begin 0 end 1", bounded(2), "cyclic-finite", "new timestamps"),
    ] {
        let message = require(text, options, name).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_slice_is_classified_on_its_own() {
    let specification = parse("A :- A also B begin 0 end 1.5  X :- B", &bounded(2));
    let program = specification.program();
    let slice = |name| program.components_for(program.names().find(name));
    assert_eq!(fragment_of(program, &slice("X")), Fragment::CycleFreeFinite);
    assert_eq!(fragment_of(program, &slice("A")), Fragment::CyclicInfinite);
    let all = [Extension::Endpoints, Extension::Also, Extension::Reals];
    assert_eq!(specification.classify().extensions(), all);
}

#[test]
fn the_graph_marks_cycles_and_exclusion_and_keeps_names_as_text() {
    let dot = parse("A :- A\nX :- A unless after (`\"];&lt;\\` meet A)", &plain()).dot();
    let expected = r##"digraph rules {
  rankdir=LR;
  n0 [label="A", color="#d55e00", penwidth=2];
  n1 [label="X"];
  n2 [label="\"];&amp;lt;\\"];
  r0 [label="A\nline 1", shape=box, color="#d55e00", penwidth=2];
  n0 -> r0 [style=solid, color="#d55e00", penwidth=2];
  r0 -> n0 [style=solid, color="#d55e00", penwidth=2];
  r2 [label="A unless after (`\"];&amp;lt;\\` meet A)\nline 2", shape=box, peripheries=2];
  n0 -> r2 [style=solid];
  n0 -> r2 [style=dashed, arrowhead=tee];
  n2 -> r2 [style=dashed, arrowhead=tee];
  r2 -> n1 [style=solid];
}
"##;
    assert_eq!(dot, expected);
}
