use nfer_decide::Engine::{Backward, Forward};
use nfer_reductions::{Problem, TuringMachine};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::case::Case;
use crate::reductions::{assert_answer, machine, program, table};

/// Asserts that our rules give the simulator's answer, and give the other with one misprint put in.
fn assert_misprint_misleads(problem: Problem, answer: bool, ours: &str, printed: &str) {
    assert_answer(&problem, &[Backward], answer);
    let misprinted = Case::compiled(&problem).edited(ours, printed);
    assert_eq!(misprinted.verdict("T", Backward), Some(!answer));
}

fn two_steps() -> Problem {
    Problem::ntm(machine("1RB1RB_1RZ1RZ"), "", 1).unwrap()
}

#[test]
fn erratum_2_squaring_from_one_yields_one_number_a_level() {
    let ours = Case::compiled(&Problem::ntm(machine("1RZ1RZ"), "", 3).unwrap()).up_to("TAPE :-");
    let printed = Case::new(&ours.rules.replace("x.s * x.b", "x.s * x.s"), "N_0|0|s;b|1;2");
    let numbers = |case: &Case| ["N_1", "N_2", "N_3"].map(|n| case.fixed_point().tuples(n, ["s"]));
    assert_eq!(numbers(&printed), [2, 6, 42].map(|only| [[only]].into()));
    assert_eq!(numbers(&ours).map(|level| level.len()), [4, 16, 256]);
}

#[test]
fn erratum_2_the_last_rule_must_read_the_longest_runs() {
    assert_misprint_misleads(two_steps(), true, "T :- x:C_1", "T :- x:C_0");
}

#[test]
fn erratum_2_the_numbers_must_include_the_blank_tape() {
    let pairs = "TAPE :- x:N_1 coincide y:N_1";
    assert_misprint_misleads(two_steps(), true, pairs, &format!("{pairs} where x.s > 0 & y.s > 0"));
}

#[test]
fn erratum_2_doubling_configurations_is_one_transition_short() {
    // The machine of `two_steps` without its tape: state q moves to q + 1, and 3 accepts.
    let printed = "C_0 :- x:C map { q0 -> x.q, q1 -> x.q }\n\
                   C_1 :- x:C_0 coincide y:C_0 where y.q0 = x.q1 + 1 | (x.q1 = 3 & y.q0 = 3)\n\
                       map { q0 -> x.q0, q1 -> y.q1 }\n\
                   T :- x:C_1 where x.q0 = 1 & x.q1 = 3";
    let printed = Case::new(printed, "C|0|q|1\nC|0|q|2\nC|0|q|3");
    assert_eq!(printed.verdict("T", Forward), Some(false));
    assert_answer(&two_steps(), &[Forward], true);
}

#[test]
fn erratum_2_the_numbers_must_cover_the_input_and_every_phase() {
    // With n = 0 the paper stops at N_2, the numbers of four bits.
    let [ours, printed] = [3, 2].map(|j| format!("TAPE :- x:N_{j} coincide y:N_{j}"));
    let long_input = Problem::ntm(machine("1RZ1RZ"), "11111", 0).unwrap();
    assert_misprint_misleads(long_input, true, &ours, &printed);

    let rows = ["s _ 2 1 R", "2 _ 3 1 R", "3 _ 4 1 R", "4 _ 5 1 R", "5 _ 6 1 R", "6 _ yes 1 R"];
    let six_phases = Problem::aexp(table(&["2", "4", "6"], &rows), "", 0, 5).unwrap();
    assert_misprint_misleads(six_phases, true, &ours, &printed);
}

#[test]
fn erratum_8_the_bound_must_exceed_the_number_of_states() {
    let three_states = table(&[], &["s _ t _ S", "t _ yes _ S"]);
    let problem = Problem::atm(three_states, "", 1).unwrap();
    assert_misprint_misleads(problem, true, "//! bound: 4", "//! bound: 3");
}

#[test]
fn erratum_8_the_head_must_be_kept_on_the_tape() {
    let walks_off = Problem::atm(table(&[], &["s _ yes _ L"]), "", 2).unwrap();
    assert_misprint_misleads(walks_off, false, "x.h > 0", "true");
}

/// Theorem 6 as printed, for a machine without a tape. `modes` has a letter for each state, which
/// moves to the next: `e` and `a` for the two kinds, and `y` or `n` for the last.
fn printed_alternation(modes: &str, alternations: usize) -> bool {
    let mut rules = "SEGMENT :- x:C map { all -> x.all, q0 -> x.q, q1 -> x.q }\n\
        SEGMENT :- x:SEGMENT coincide y:C where y.q = x.q1 + 1 & y.all = x.all\n\
            map { all -> x.all, q0 -> x.q0, q1 -> y.q }\n\
        L_0 :- x:SEGMENT coincide y:C where x.all = 0 & y.q = x.q1 & y.accepts map { q -> x.q0 }\n"
        .to_owned();
    let complement = |head: String, of: String| {
        format!("{head} :- x:C unless contain y:{of} where x.q = y.q map {{ q -> x.q }}\n")
    };
    for m in 1..=alternations {
        let (all, name) = (m % 2, if m % 2 == 1 { "NOT_L" } else { "L" });
        rules += &format!(
            "{name}_{m} :- x:SEGMENT coincide y:{name}_{} where x.all = {all} & y.q = x.q1 + 1\n\
             map {{ q -> x.q0 }}\n",
            m - 1
        );
        if all == 1 {
            rules += &complement(format!("NOT_L_{}", m - 1), format!("L_{}", m - 1));
            rules += &complement(format!("L_{m}"), format!("NOT_L_{m}"));
        }
    }
    rules += &format!("T :- x:L_{alternations} where x.q = 0");
    let state =
        |(q, mode)| format!("C|0|q;all;accepts|{q};{};{}\n", u8::from(mode == 'a'), mode == 'y');
    let states: String = modes.chars().enumerate().map(state).collect();
    Case::new(&rules, &states).verdict("T", Forward).unwrap()
}

/// The same machine as a table.
fn chain(modes: &str) -> TuringMachine {
    let name = |(q, mode)| if mode == 'y' { "yes" } else { ["s", "t", "u", "v"][q] };
    let names: Vec<&str> = modes.chars().enumerate().map(name).collect();
    let universal = names.iter().zip(modes.chars()).filter(|&(_, mode)| mode == 'a');
    let rows: Vec<_> =
        names.windows(2).map(|step| format!("{} _ {} _ S", step[0], step[1])).collect();
    let rows: Vec<_> = rows.iter().map(String::as_str).collect();
    table(&Vec::from_iter(universal.map(|(name, _)| *name)), &rows)
}

#[test]
fn erratum_10_complements_must_keep_to_states_of_one_kind() {
    for (modes, alternations, answer, printed) in [
        ("ay", 1, true, true),
        ("ean", 2, false, false),
        ("aay", 1, true, false),
        ("eean", 2, false, true),
    ] {
        assert_eq!(printed_alternation(modes, alternations), printed, "{modes}");
        assert_answer(
            &Problem::aexp(chain(modes), "", 1, alternations).unwrap(),
            &[Backward],
            answer,
        );
    }
}

#[test]
fn erratum_10_a_branch_may_accept_before_its_last_alternation() {
    let early = Problem::aexp(chain("ey"), "", 0, 2).unwrap();
    assert_misprint_misleads(early, true, "\nL_2 :- x:ACCEPTS", "\nUNUSED :- x:ACCEPTS");
}

#[test]
fn erratum_10_a_universal_run_that_is_too_long_does_not_accept() {
    let endless = Problem::aexp(table(&["s"], &["s _ s _ S"]), "", 1, 1).unwrap();
    assert_misprint_misleads(endless, false, "NOT_L_1 :- x:OVERRUNS", "UNUSED :- x:OVERRUNS");
}

/// Whether both counters come to exceed the program's length within some thousand steps.
fn fills_both_counters(lines: &[String]) -> bool {
    let k = lines.len();
    let watch = |line| format!("BOTH :- x:L_{line} where x.c0 > {k} & x.c1 > {k}\n");
    let case = Case::compiled(&program(&lines.join("\n")));
    case.extended(&(0..k).map(watch).collect::<String>()).forward_within("BOTH", 2_000)
        == Some(true)
}

#[test]
fn erratum_12_jumping_only_on_zero_leaves_one_counter_bounded() {
    let rng = &mut ChaCha8Rng::seed_from_u64(12);
    let [mut printed, mut ours] = [0, 0];
    for _ in 0..200 {
        let jumps =
            [0, 1].map(|counter| format!("IF X{counter}=0 GOTO {}", rng.random_range(0..3)));
        let choices = ["INC X0", "INC X1", "INC X0", "INC X1", "DEC X0", "DEC X1", &jumps[0]];
        let body: Vec<_> = (0..6).map(|_| choices.choose(rng).unwrap().to_string()).collect();
        let ending = |jump: &str| [&body[..], &[jump.to_owned(), "STOP".to_owned()]].concat();
        printed += usize::from(fills_both_counters(&ending(&jumps[1])));
        ours += usize::from(fills_both_counters(&ending("GOTO 0")));
    }
    assert!(printed == 0 && ours > 20, "{printed} and {ours}");
}
