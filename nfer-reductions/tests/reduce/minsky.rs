use nfer_reductions::{MinskyMachine, Problem};

use crate::support::{assert_refused, source};

fn parse(text: &str) -> MinskyMachine {
    MinskyMachine::parse(&source(text)).unwrap()
}

#[test]
fn every_spelling_gives_the_same_program() {
    let plain = "0: INC(X0)\n1: DEC(X1)\n2: IF X0=0 GOTO 4\n3: GOTO 1\n4: STOP\n";
    for text in [
        plain,
        "INC X0\nDEC X1\nIF X0=0 GOTO 4\nGOTO 1\nSTOP",
        "(0: INC(X_0)) (1: DEC(X₁)) (2: IF X0=0 GOTO 4) (3: GOTO 1) (4: STOP)",
        "\u{feff}# title\r\n\r\n inc x0; // up\r\n\tdec x1\r\nif (x0 == 0) goto 4\r\ngoto 1\r\nhalt",
        "1. INC X0\n2. DEC X1\n3. IF X0 = 0 GOTO 5\n4. GOTO 2\n5. STOP",
        "10 INC X0\nDEC X1\n30 IF X0=0 GOTO 50\nGOTO 11\n50 STOP",
    ] {
        assert_eq!(parse(text).to_string(), plain, "{text}");
    }
}

#[test]
fn faults_are_named_with_their_line() {
    assert_refused(
        MinskyMachine::parse,
        &[
            ("INC X0\nINC X2\nSTOP", 2, "expected the counter `X0` or `X1`, found `X2`"),
            ("ADD X0\nSTOP", 1, "expected an instruction, found `ADD`"),
            ("INC\nX0\nSTOP", 1, "found the end of the line"),
            ("IF X0=1 GOTO 0\nSTOP", 1, "expected `0`, found `1`"),
            ("IF X0>0 GOTO 0\nSTOP", 1, "expected `=`, found `>`"),
            ("\nGOTO 2\nSTOP", 2, "no instruction has the number 2"),
            ("GOTO -1\nSTOP", 1, "expected a line number"),
            ("GOTO 99999999999999999999999\nSTOP", 1, "expected a line number"),
            ("1: INC X0\n1: STOP", 2, "the number 1 comes after 1"),
            ("STOP\nINC X0", 2, "the last instruction is not `STOP`"),
            ("INC X0 X1\nSTOP", 1, "expected an instruction, found `X1`"),
        ],
    );
    let empty = MinskyMachine::parse(&source("# nothing\n")).unwrap_err();
    assert_eq!(empty.message(), "the program has no instructions");
}

#[test]
fn the_number_of_instructions_is_limited() {
    let program = |length: usize| "INC X0\n".repeat(length - 1) + "STOP";
    assert_eq!(Problem::minsky(parse(&program(100_000))).simulate(), Some(true));
    let error = MinskyMachine::parse(&source(&program(100_001))).unwrap_err();
    assert!(error.message().ends_with("over the limit of 100000"), "{error}");
}

#[test]
fn the_simulator_tells_stopping_from_looping_from_counting() {
    for (text, answer) in [
        ("STOP", Some(true)),
        ("STOP\nGOTO 1\nSTOP", Some(true)),
        ("GOTO 0\nSTOP", Some(false)),
        ("DEC X0\nIF X0=0 GOTO 3\nGOTO 2\nSTOP", Some(true)),
        ("INC X1\nINC X0\nDEC X0\nIF X0=0 GOTO 1\nSTOP", Some(false)),
        ("INC X0\nIF X1=0 GOTO 0\nSTOP", None),
    ] {
        assert_eq!(Problem::minsky(parse(text)).simulate(), answer, "{text}");
    }
}
