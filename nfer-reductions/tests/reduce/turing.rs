use nfer_reductions::{Error, Problem, TuringMachine};

use crate::support::{assert_refused, messages, source};

fn parse(text: &str) -> TuringMachine {
    TuringMachine::parse(&source(text)).unwrap().0
}

/// A machine that starts in `s` and accepts in `yes`, from rows such as `s _ yes 1 R`.
fn machine(universal: &[&str], rows: &[&str]) -> TuringMachine {
    let rows: Vec<Vec<_>> = rows.iter().map(|row| row.split(' ').collect()).collect();
    let file = serde_json::json!({
        "blank": "_", "start": "s", "accept": ["yes"], "universal": universal, "transitions": rows
    });
    parse(&file.to_string())
}

#[test]
fn both_notations_give_the_same_machine() {
    let expected = parse("1RB---_1LA0RZ");
    for text in [
        "\u{feff}# a comment\r\n\r\n  1rb---_1la0rh  // another\r\n",
        "1RB---_1LA0RC",
        r#"{"blank": 0, "start": "A", "accept": ["halt"], "description": "any text",
            "transitions": [["B", 1, "halt", 0, "r"], ["B", "0", "A", "1", "L"],
                ["A", 1, "halt", 1, "S"], ["A", 0, "B", 1, "R"], ["A", 0, "B", 1, "R"]]}"#,
        &expected.to_string(),
    ] {
        assert_eq!(parse(text), expected, "{text}");
    }
}

#[test]
fn faults_are_named_with_their_line() {
    let json =
        |rest: &str| format!("{{\"blank\": \"_\", \"start\": \"s\", \"accept\": [],\n{rest}}}");
    assert_refused(
        TuringMachine::parse,
        &[
            ("#\n1RB1LB_1LA1R", 2, "state B is `1LA1R`, not groups of three characters"),
            ("1RB1LB_1LA", 1, "state A reads 2 symbols, but B 1"),
            ("1RB1LB_", 1, "state B is ``"),
            ("1RB2LB_1LA1RZ", 1, "expected a digit below 2, found `2`"),
            ("1SB1LB_1LA1RZ", 1, "expected `L` or `R`, found `S`"),
            ("1R-1LB_1LA1RZ", 1, "expected a state's letter, found `-`"),
            ("1RB1LB_1LA–––", 1, "`–` has no place"),
            ("1RB1LB\n1LA1RZ", 2, "`1LA1RZ` follows the machine"),
            (&["0RA"; 27].join("_"), 1, "room for 26 states"),
            (&json(r#""transitions": [["s", "_", "s", "R"]]"#), 2, "not a list of five items"),
            (&json(r#""transitions": [["s", "_", "s", "_", "N"]]"#), 2, "`N` is not a move"),
            (&json(r#""transitions": [["s", "", "s", "_", "R"]]"#), 2, "expected a name"),
            (&json(r#""transitions": [["s", null, "s", "_", "R"]]"#), 2, "found `null`"),
            (&json(r#""transitions": [], "universals": []"#), 2, "unknown field `universals`"),
            (&json(r#""transitions": [], "start": "t""#), 2, "duplicate field `start`"),
            (&json(r#""transitions": [], "version": 2"#), 2, "only version 1"),
            (&json(r#""transitions": [],"#), 2, "trailing comma"),
            (&json(r#""universal": []"#), 2, "missing field `transitions`"),
            (r#"[1, "", "_", "s", [], [], []]"#, 1, "not a machine in JSON"),
        ],
    );
}

#[test]
fn a_state_that_no_transition_has_gets_a_warning() {
    let text = r#"{"blank": "_", "start": "Start", "accept": ["dnoe"],
                   "transitions": [["start", "_", "done", "_", "S"]]}"#;
    let (_, warnings) = TuringMachine::parse(&source(text)).unwrap();
    assert_eq!(
        messages(&warnings),
        ["no transition leaves the state `Start`", "no transition mentions the state `dnoe`"]
    );
    assert_eq!(warnings[1].help(), ["did you mean `done`?"]);
}

#[test]
fn a_stray_spelling_of_a_state_gets_a_warning() {
    let text = r#"{"version": 1.0, "blank": "_", "start": "go", "accept": ["done"], "transitions": [
        ["go", "a", "Go", "a", "R"], ["go ", "b", "go", "b", "R"],
        ["go", "d", "ｇｏ", "d", "R"],
        ["go", "c", "fail", "c", "R"], ["go", "_", "done", "_", "S"]]}"#;
    let (_, warnings) = TuringMachine::parse(&source(text)).unwrap();
    assert_eq!(
        messages(&warnings),
        [
            "`Go` and `go` are two states",
            "`go ` and `go` are two states",
            "`ｇｏ` and `go` are two states"
        ]
    );
}

#[test]
fn a_word_is_split_into_the_machines_symbols() {
    let reader = machine(&[], &["s é t _ R", "t one yes _ R"]);
    let accepts = |word| Problem::ntm(reader.clone(), word, 1).unwrap().simulate().unwrap();
    assert!(accepts("é,one") && accepts("é one") && accepts("e\u{301}, one"));
    assert!(!accepts("éone") && !accepts("one") && !accepts(""));
    assert_eq!(reader.foreign_symbols("éone"), ["e", "n", "o"]);
    assert_eq!(reader.foreign_symbols("one"), [""; 0]);
}

#[test]
fn busy_beavers_halt_after_their_known_numbers_of_steps() {
    for (text, steps) in [
        ("1RB1RB_1RZ1RZ", 2_usize),
        ("1RB1RB_------", 2),
        ("1RB1LB_1LA1RZ", 6),
        ("1RB1RZ_1LB0RC_1LC1LA", 21),
        ("1RB2LB1RZ_2LA2RB1LB", 38),
        ("1RB1LB_1LA0LC_1RZ1LD_1RD0RA", 107),
    ] {
        for log_steps in 0..9 {
            let expected = Some(steps <= 1 << log_steps);
            assert_eq!(Problem::ntm(parse(text), "", log_steps).unwrap().simulate(), expected);
            assert_eq!(Problem::aexp(parse(text), "", log_steps, 0).unwrap().simulate(), expected);
        }
    }
}

#[test]
fn a_run_that_outlasts_the_simulator_has_no_answer() {
    let runner = parse("1RA1RZ");
    assert_eq!(Problem::ntm(runner.clone(), "", 8).unwrap().simulate(), Some(false));
    assert_eq!(Problem::ntm(runner.clone(), "", 64).unwrap().simulate(), None);
    assert_eq!(Problem::aexp(runner, "", 64, 0).unwrap().simulate(), None);
}

#[test]
fn bounded_space_rejects_branches_that_leave_the_tape_or_never_end() {
    let accepts = |universal: &[&str], rows: &[&str], space| {
        Problem::atm(machine(universal, rows), "", space).unwrap().simulate().unwrap()
    };
    assert!(accepts(&[], &["s _ yes _ R"], 2));
    assert!(!accepts(&[], &["s _ yes _ R"], 1));
    assert!(!accepts(&[], &["s _ yes _ L"], 2));
    for stray in ["s _ yes _ L", "s _ s _ S", "s _ stuck _ S"] {
        assert!(accepts(&[], &[stray, "s _ yes _ S"], 2));
        assert!(!accepts(&["s"], &[stray, "s _ yes _ S"], 2));
    }
    assert!(accepts(&["s"], &[], 1) && !accepts(&[], &[], 1));
}

#[test]
fn phases_and_alternations_are_counted_exactly() {
    let accepts = |universal: &[&str], log_steps, alternations| {
        let chain = machine(universal, &["s _ t _ R", "t _ u _ R", "u _ yes _ R"]);
        Problem::aexp(chain, "", log_steps, alternations).unwrap().simulate().unwrap()
    };
    for all in [&[][..], &["s", "t", "u"]] {
        assert!(accepts(all, 2, 0) && !accepts(all, 1, 9));
    }
    assert!(accepts(&["u"], 1, 1) && !accepts(&["u"], 1, 0) && !accepts(&["u"], 0, 9));
    assert!(accepts(&["t"], 0, 2) && !accepts(&["t"], 9, 1));
}

#[test]
fn parameters_that_make_no_problem_are_refused() {
    let plain = || machine(&[], &["s a yes a S"]);
    assert_eq!(Problem::atm(plain(), "aaa", 2), Err(Error::TapeTooShort { space: 2, needed: 3 }));
    assert_eq!(Problem::atm(plain(), "", 0), Err(Error::TapeTooShort { space: 0, needed: 1 }));
    assert_eq!(Problem::ntm(machine(&["s"], &[]), "", 1), Err(Error::UniversalState("s".into())));
    for (refused, what) in [
        (Problem::atm(plain(), "", 10_001), "--space"),
        (Problem::ntm(plain(), "", 10_001), "--log-steps"),
        (Problem::ntm(plain(), &"a".repeat(10_001), 1), "the length of --input"),
        (Problem::aexp(plain(), "", 10_001, 1), "--log-steps"),
        (Problem::aexp(plain(), "", 1, 10_001), "--alternations"),
    ] {
        assert_eq!(refused, Err(Error::OverLimit { what, found: 10_001, limit: 10_000 }));
    }
}
