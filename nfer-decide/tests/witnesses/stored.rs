//! The stored form of a witness, whole and damaged.

use nfer_core::{Budget, Diagnostic, Source};
use nfer_decide::{Explanation, Verification, Witness, verify};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{events, rules, stored, witness};

const RULES: &str = "B :- A map { big -> A.i * A.i * A.i, r -> A.r / 3 }
T :- A where false
T :- (B before C) unless contain D map { s -> C.s, n -> B.big }";
const EVENTS: &str =
    r#"A|1|i;r;b|-99999999999;1.0;true C|18446744073709551615|s;é|"1\"\n";1.0e-300"#;

fn example() -> Witness {
    witness(&rules(RULES), &events(EVENTS))
}

fn parse(text: &str) -> Result<Witness, Diagnostic> {
    Witness::parse(&Source::new("w.json", text))
}

#[test]
fn the_stored_form_keeps_every_kind_of_value_apart() {
    insta::assert_snapshot!(stored(&example()));
    assert_eq!(parse(&stored(&example())).unwrap(), example());
}

#[test]
fn editors_and_shells_may_rewrite_the_file() {
    let text = stored(&example());
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let value: serde_json::Value = serde_json::from_str(&text).unwrap();
    let [compact, pretty] = [format!("{value}"), format!("{value:#}")].map(String::into_bytes);
    let decomposed = text.replace('é', "e\u{301}").into_bytes();
    for bytes in [marked.into_bytes(), decomposed, utf16, compact, pretty] {
        assert_eq!(Witness::parse(&Source::decode("w.json", &bytes).unwrap()).unwrap(), example());
    }
}

#[test]
fn a_rule_keeps_its_address_when_other_things_move() {
    let moved =
        format!("// A comment.\nOTHER :- A before C before D\n{}", RULES.replace(" map", "\n map"));
    let moved = rules(&moved);
    let verification = verify(&moved, &events(EVENTS), &example(), &Budget::default());
    assert_eq!(verification.unwrap(), Verification::Accepted);
}

#[test]
fn each_fault_of_form_names_its_line_and_cause() {
    let text = stored(&example());
    for (from, to, line, cause) in [
        (r#""version": 1"#, r#""version": 6, "novel": []"#, 3, "has version 6, and this release"),
        (r#""minimal": false"#, r#""minimal": 0"#, 5, "expected a boolean"),
        (r#""bound": null"#, r#""bound": "0""#, 5, "a bound of at least 1"),
        (r#""compat""#, r#""kompat""#, 5, "unknown field `kompat`"),
        (r#"{"int": "-99999999999"}"#, "5", 7, "not a value"),
        (r#""-99999999999""#, "5", 7, "a whole number, in double quotes"),
        (r#"{"real": "1.0"}"#, r#"{"real": "inf"}"#, 7, "a finite real"),
        (r#""b": true"#, r#""i": true"#, 7, "the key `i` is given twice"),
        (r#""start": "1""#, r#""start": "2""#, 7, "step 1 ends before it starts"),
        (r#""end": "18446744073709551615""#, r#""end": "18446744073709551616""#, 9, "a timestamp"),
        (r#""premises": [1]"#, r#""premises": []"#, 8, "step 2 has a `rule`, so it needs"),
        (r#""premises": [1]"#, r#""premises": [1, 1, 1]"#, 8, "one or two `premises`"),
        (r#""rule": 1, "#, "", 8, "but no `rule`"),
        (r#""part": 1"#, r#""part": 1, "map": {"k": true}"#, 10, "cannot have a `map`"),
        (r#""id": 3,"#, r#""id": 3"#, 9, "not valid JSON"),
        ("\n  ]\n}", "", 11, "cut short"),
    ] {
        assert!(text.contains(from), "{from}");
        let error = parse(&text.replacen(from, to, 1)).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
        assert_eq!((error.file(), error.line()), (Some("w.json"), Some(line)), "{error}");
    }
}

#[test]
fn other_files_are_not_taken_for_witnesses() {
    let text = stored(&example());
    let no_steps = format!("{}]}}", &text[..=text.find('[').unwrap()]);
    for (text, cause) in [
        (" \n", "is empty"),
        (r#"{"version": 1, "verdict": "yes"}"#, "not a witness"),
        ("A|0", "not valid JSON"),
        (&"[".repeat(100_000), "malformed"),
        (&no_steps, "no steps"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
}

/// `NFER_TEST_SCALE` multiplies the number of mutants.
#[test]
fn no_mutant_panics_or_proves_something_else() {
    let (specification, trace) = (rules(RULES), events(EVENTS));
    let (original, text) = (example(), stored(&example()));
    let pieces = [
        "\"", "{", "}", "[", "]", ",", "0", "1", "2", "4", "-", "\\", "é", "\n", "null", "1e999",
        "T", "B",
    ];
    let scale: usize = std::env::var("NFER_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    let mut rejected = 0;
    for _ in 0..5000 * scale {
        let mut mutant = text.clone();
        for _ in 0..rng.random_range(1..=2) {
            let [from, copied] = [(); 2].map(|()| rng.random_range(0..mutant.len()));
            let from = mutant.floor_char_boundary(from);
            let to = mutant.ceil_char_boundary(from + [0, 1, 1, 20].choose(rng).unwrap());
            let copied =
                &text[text.floor_char_boundary(copied)..text.floor_char_boundary(copied + 12)];
            let piece = if rng.random_ratio(1, 8) { copied } else { pieces.choose(rng).unwrap() };
            mutant.replace_range(from..to, piece);
        }
        let witness = match parse(&mutant) {
            Ok(witness) => witness,
            Err(error) => {
                assert!(error.to_string().contains("w.json"), "{error}");
                continue;
            }
        };
        assert_eq!(parse(&stored(&witness)).unwrap(), witness);
        let explained = Explanation::of_witness(&specification, &witness);
        if verify(&specification, &trace, &witness, &Budget::default()).unwrap()
            == Verification::Accepted
        {
            assert!(witness.conclusion() == original.conclusion() && explained.is_ok(), "{mutant}");
        } else {
            rejected += 1;
        }
    }
    assert!(rejected > 100, "only {rejected} mutants were well formed and wrong");
}
