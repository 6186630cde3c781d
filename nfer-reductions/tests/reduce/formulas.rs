use nfer_reductions::{Problem, Qbf};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{assert_refused, messages, source};

const PLAIN: &str = "p cnf 3 2\ne 3 0\na 1 0\ne 2 0\n1 -2 0\n-1 2 3 0\n";

fn value(text: &str) -> Option<bool> {
    Problem::tqbf(Qbf::parse(&source(text)).unwrap().0).simulate()
}

#[test]
fn every_layout_gives_the_same_formula() {
    for text in [
        PLAIN,
        "c free variables come first\np cnf 3 2\na 1 0\ne 2 0\n1 -2 0\n-1 2 3 0",
        "\u{feff}p  cnf\t3 2 \r\n\r\n a 1 0\r\ncomment\r\na 0\r\ne 2 0 c why\r\n1 -2 0 -1\r\n+2 3 0",
        "p cnf 3 2\na 1 0 e\n2 0\n1 -2 0\n-1 2 3 0\n%\n0\n\n",
    ] {
        let (formula, warnings) = Qbf::parse(&source(text)).unwrap();
        assert_eq!((formula.to_string().as_str(), warnings), (PLAIN, vec![]), "{text}");
    }
}

#[test]
fn a_careless_header_or_ending_is_read_with_a_warning() {
    for (text, warning) in [
        (PLAIN.replace("3 2\n", "2 2\n"), "the header allows variables up to 2, not 3"),
        (PLAIN.replace("3 2\n", "3 1\n"), "the header counts 1 clauses, but the file has 2"),
        (PLAIN.replace("p cnf 3 2\n", ""), "the formula has no `p cnf` line"),
        (PLAIN.replace("2 3 0", "2 3"), "the last clause lacks its `0`"),
    ] {
        let (formula, warnings) = Qbf::parse(&source(&text)).unwrap();
        assert_eq!((formula.to_string().as_str(), messages(&warnings)), (PLAIN, vec![warning]));
    }
}

#[test]
fn faults_are_named_with_their_line() {
    assert_refused(
        Qbf::parse,
        &[
            ("My formula\np cnf 1 1\n1 0", 1, "found `My`"),
            ("p wcnf 1 1\n1 1 0", 1, "the header is not `p cnf` and two counts"),
            ("p cnf 1\n1 0", 1, "the header is not `p cnf` and two counts"),
            ("p cnf 1 1\n1 0\np cnf 1 1", 3, "comes once"),
            ("p cnf 2 1\n1 0\na 2 0", 3, "a quantifier comes after a clause"),
            ("p cnf 2 1\na 1 0\ne 2 1 0", 3, "1 is quantified twice"),
            ("p cnf 2 1\ne 1\n-2 0", 3, "a quantified variable has a sign"),
            ("p cnf 2 1\na 1\ne 2 0", 2, "this block of quantifiers never ends"),
            ("p cnf 2 2\n1 2\n-1 -2\n", 2, "this clause never ends"),
            ("p cnf 2 1\nd 2 1 0", 2, "found `d`"),
            ("p cnf 2 1\n1 −2 0", 2, "found `−2`"),
            ("p cnf 2 1\n1 -0", 2, "found `-0`"),
            ("p cnf 2 1\n1.0 0", 2, "found `1.0`"),
            ("p cnf 2 2\n1 0\n%\n-1 0", 3, "found `%`"),
            ("p cnf 1 1\n-9223372036854775808 0", 2, "expected a variable's number"),
            ("p cnf 1 1\n99999999999999999999 0", 2, "expected a variable's number"),
        ],
    );
    assert_eq!(Qbf::parse(&source("c\n")).unwrap_err().message(), "the file holds no formula");
}

#[test]
fn only_the_variables_in_use_count_towards_the_limit() {
    assert_eq!(value("p cnf 9000000000000 1\n9000000000000 0"), Some(true));
    let units = |count: usize| (1..=count).map(|v| format!("{v} 0\n")).collect::<String>();
    assert_eq!(value(&units(10_000)), Some(true));
    let error = Qbf::parse(&source(&units(10_001))).unwrap_err();
    assert_eq!(error.message(), "the number of variables is 10001, over the limit of 10000");
}

#[test]
fn an_empty_clause_is_false_and_an_empty_matrix_true() {
    assert_eq!(value("p cnf 0 0"), Some(true));
    assert_eq!(value("p cnf 1 0\na 1 0"), Some(true));
    assert_eq!(value("p cnf 1 2\n1 0\n0"), Some(false));
}

#[test]
fn the_simulator_agrees_with_a_truth_table() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let mut true_ones = 0;
    for _ in 0..1000 {
        let universal: Vec<bool> = (0..6).map(|_| rng.random_bool(0.3)).collect();
        let mut literal = || rng.random_range(1..=6) * if rng.random() { 1 } else { -1_i32 };
        let clauses: Vec<_> = (0..7).map(|_| [literal(), literal(), literal()]).collect();

        let holds = |row: u32, l: &i32| (row >> (6 - l.abs()) & 1 == 1) == (*l > 0);
        let satisfies = |row| clauses.iter().all(|clause| clause.iter().any(|l| holds(row, l)));
        let mut table: Vec<bool> = (0..64).map(satisfies).collect();
        for &all in universal.iter().rev() {
            table =
                table.chunks(2).map(|r| if all { r[0] && r[1] } else { r[0] || r[1] }).collect();
        }

        let block = |(v, &all)| format!("{} {v} 0\n", if all { 'a' } else { 'e' });
        let lines = clauses.iter().map(|[a, b, c]| format!("{a} {b} {c} 0\n"));
        let text: String = (1..).zip(&universal).map(block).chain(lines).collect();
        assert_eq!(value(&text), Some(table[0]), "{text}");
        true_ones += usize::from(table[0]);
    }
    assert!((200..800).contains(&true_ones), "{true_ones}");
}
