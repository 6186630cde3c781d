use nfer_core::{Budget, Options, Source, Specification, Trace, TraceOptions};
use nfer_decide::{Engine, Query, Verdict, decide};
use nfer_reductions::{Kind, Net, Problem, generate};

use crate::support::{assert_refused, source};

fn parse(text: &str) -> Net {
    Net::parse(&source(text)).unwrap()
}

/// A net on the places `x`, `y` and `z`.
fn problem(rules: &str, init: &str, target: &str) -> Problem {
    Problem::net(parse(&format!("vars x y z rules {rules} init {init} target {target}")))
}

/// Asserts that the simulator and forward evaluation of the compiled rules give this answer.
fn assert_answer(problem: &Problem, answer: bool) {
    let instance = problem.compile();
    let text = instance.specification();
    assert_eq!(problem.simulate(), Some(answer), "the simulator on\n{text}");
    let rules = Specification::parse(&Source::new("rules", text), &Options::default()).unwrap();
    let trace = Trace::parse("trace", instance.trace(), &TraceOptions::default()).unwrap();
    let budget = Budget::default().max_memory(64 << 20);
    let query = Query::new(instance.target()).engine(Engine::Forward).budget(budget);
    let verdict = decide(&rules, &trace, &query.fragment(Kind::Net.fragment())).unwrap().verdict();
    assert_eq!(verdict, if answer { Verdict::Yes } else { Verdict::No }, "{text}");
}

#[test]
fn every_spelling_gives_the_same_net() {
    let plain = "vars\n    x y\nrules\n    x >= 1, y in [0, 2] -> x' = x - 1, y' = y + x;\n    \
                 true ->;\ninit\n    x = 2, y >= 0\ntarget\n    x = 0, y >= 3\n    y = 1\n";
    for text in [
        plain,
        "vars x y rules x>0,y<3->x'=x-1,y'=y+x+0;true->;init x=2 target x<=0,y>2 y in[1,1]",
        "\u{feff}# vars z\r\nvars\tx y#z\r\nrules true, x >= 1, y <= 2 -> x ' = x - 1,\r\ny' = y + x;\r\n\
         true -> ; init y >= 0, x = 02 target x = 0\r\n, y >= 3 y = 1 invariants x = 1, y = 7 y = 1 #",
    ] {
        assert_eq!(parse(text).to_string(), plain, "{text}");
    }
}

#[test]
fn the_compiler_and_the_simulator_give_each_construct_its_meaning() {
    let start = "x = 2, y = 3, z = 0";
    let swap = "z = 0 -> x' = y, y' = x, z' = 1;";
    for (rules, init, target, answer) in [
        // Updates are simultaneous, and a place without one keeps its tokens.
        (swap, start, "x = 3, y = 2", true),
        (swap, start, "x = 3, y = 3", false),
        ("true -> x' = 0;", start, "x = 0, y = 3", true),
        ("true -> x' = 0, z' = x + x + y + 1;", start, "z = 8", true),
        // A comma joins, and its absence starts an alternative.
        ("", start, "x = 2, y = 0", false),
        ("", start, "y = 0 x = 2", true),
        ("", start, "x in [0, 1] x in [3, 4] x >= 1, x <= 1", false),
        // No place becomes negative, whether the guards say so or not.
        ("true -> x' = x - 3, z' = 1;", start, "z = 1", false),
        ("x >= 1 -> x' = x - 3, z' = 1;", start, "z = 1", false),
        ("y >= 3 -> x' = x - 3, z' = 1;", start, "z = 1", false),
        ("x >= 2, y >= 3 -> z' = x + y - 6, y' = 0;", start, "y = 0", false),
        ("true -> x' = x + y - 5, y' = 0;", start, "x = 0", true),
        // A zero test waits for the place to be empty.
        ("x = 0 -> z' = 1;", start, "z = 1", false),
        ("x = 0 -> z' = 1; true -> x' = x - 1;", start, "z = 1", true),
        // An open place starts anywhere in its range, and gains no token later.
        ("", "x >= 1, y = 0, z = 0", "x = 40", true),
        ("", "x = 0", "y = 4, z = 5", true),
        ("", "x in [1, 3], y = 0, z = 0", "x = 3", true),
        ("", "x in [1, 3], y = 0, z = 0", "x = 0 x = 4", false),
        ("x = 0 -> y' = 1;", "x <= 1, y = 0, z = 0", "x = 1, y = 1", false),
        // An initial marking that a transition reaches first still leads to the larger ones.
        ("x = 0 -> x' = 1;", "x <= 2, y = 0, z = 0", "x = 2", true),
        // A false invariant changes nothing.
        ("x >= 1 -> x' = x - 1;", start, "x = 0 invariants x = 1", true),
    ] {
        assert_answer(&problem(rules, init, target), answer);
    }
}

#[test]
fn the_simulator_does_not_guess() {
    for (rules, init) in [
        ("true -> x' = x + 1;", "x = 0, y = 0, z = 0"),
        ("true -> x' = x + x;", "x = 1, y = 0, z = 0"),
        ("", "y = 0, z = 0"),
        ("", "x >= 18446744073709551615, y = 0, z = 0"),
    ] {
        assert_eq!(problem(rules, init, "y = 1").simulate(), None, "{rules} {init}");
    }
}

#[test]
fn a_guard_is_added_only_where_the_written_ones_fall_short() {
    let rules = "x >= 1, y = 1 -> x' = x + y - 2, y' = y - 1, z' = z + x - 2;";
    let instance = problem(rules, "", "true").compile();
    let conditions = "where x.x >= 1 & x.y = 1 & x.z + x.x >= 2\n";
    assert!(instance.specification().contains(conditions), "{}", instance.specification());
}

#[test]
fn a_place_may_have_a_name_that_means_something_to_nfer() {
    let names =
        "end begin map where unless false start this in M I T x _ inf NaN e5 name line time";
    for name in names.split(' ') {
        for (count, answer) in [(4, true), (5, false)] {
            let text = format!(
                "vars {name} sum rules {name} >= 1 -> {name}' = {name} - 1, sum' = sum + 2; \
                 init {name} in [1, 2], sum = 0 target {name} = 0, sum >= {count}"
            );
            assert_answer(&Problem::net(parse(&text)), answer);
        }
    }
}

#[test]
fn generated_nets_compile_to_their_answers() {
    for seed in 0..200 {
        let answer = seed % 2 == 0;
        assert_answer(&generate(Kind::Net, seed as usize % 5, seed, answer).unwrap(), answer);
    }
}

#[test]
fn faults_are_named_with_their_line() {
    assert_refused(
        Net::parse,
        &[
            ("\nrules", 2, "expected `vars`, found `rules`"),
            ("vars\nrules", 2, "expected a place, found `rules`"),
            ("vars x\nx rules", 2, "the place `x` is declared twice"),
            ("vars x\ninit", 2, "expected a place or `rules`, found `init`"),
            ("vars x, y", 1, "found `,`"),
            ("vars x é", 1, "found `é`"),
            ("vars x rules\ny >= 1 ->;", 2, "`y` is not among the places"),
            ("vars x rules true ->\nx' = X;", 2, "`X` is not among the places"),
            ("vars x rules true -> x' = 1,\nx' = 2;", 2, "the place `x` is updated twice"),
            ("vars x rules true -> x = 1;", 1, "expected `'`, found `=`"),
            ("vars x rules true -> x' = x - x;", 1, "expected a number, found `x`"),
            ("vars x rules true -> x' = -1;", 1, "expected a place or a number, found `-`"),
            ("vars x rules true -> x' = 2 * x;", 1, "expected `,` or `;`, found `*`"),
            ("vars x rules true -> x' = 1\ninit", 2, "expected `,` or `;`, found `init`"),
            ("vars x rules x >= 1 x = 2 ->;", 1, "expected `->`, found `x`"),
            ("vars x rules x != 1 ->;", 1, "or `in`, found `!`"),
            ("vars x rules\ntarget x = 1", 2, "expected a rule or `init`, found `target`"),
            ("vars x rules init x = 1,\nx = 2", 2, "the place `x` is initialised twice"),
            ("vars x y rules init x = 1\ny = 2", 2, "expected `,` or `target`, found `y`"),
            ("vars x rules init x in [2, 1]", 1, "is in this range"),
            ("vars x rules init x < 0", 1, "is in this range"),
            ("vars x rules init x = 18446744073709551616", 1, "must be below 2^64"),
            ("vars x rules init\ntarget\n# none\n", 2, "a place, found the end of the file"),
            ("vars x rules init target x = 1,", 1, "a place, found the end of the file"),
            ("vars x rules init target x = 1.5", 1, "the end of the file, found `.`"),
            ("vars x rules init target x = 1x = 2", 1, "expected a number, found `1x`"),
            ("vars x rules init target x = 1 invariants\ny = 1", 2, "`y` is not among the places"),
        ],
    );
}

#[test]
fn a_net_whose_rules_would_be_too_large_is_refused() {
    let places = |count| (0..count).map(|place| format!("p{place} ")).collect::<String>();
    let sum = |terms| format!("vars x rules x = 1 -> x' = {}1; init x = 1", "x + ".repeat(terms));
    assert_answer(&Problem::net(parse(&(sum(500) + " target x = 501"))), true);
    assert_refused(
        Net::parse,
        &[
            (&sum(501), 1, "over the limit of 500"),
            (&format!("vars {}", "x".repeat(201)), 1, "over the limit of 200"),
            (&format!("vars {}", places(2400)), 1, "over the limit of 25000000"),
            (&format!("vars {} rules {}", places(2000), "true ->;".repeat(900)), 1, "of 25000000"),
        ],
    );
}
