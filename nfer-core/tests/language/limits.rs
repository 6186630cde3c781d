//! Huge specifications are accepted up to each limit, and refused by name beyond it.

use std::collections::HashSet;

use nfer_core::{Options, Specification};
use nfer_lang::lowered::Lowered;

use crate::{bounded, derive, parse, plain, try_parse};

const MANY: usize = 100_000;
const DEPTH: usize = 1000;

fn repeated(count: usize, separator: &str, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect::<Vec<_>>().join(separator)
}

/// Does all that can be done with a specification short of evaluating it.
fn examine(text: &str, options: &Options) -> Specification {
    let specification = parse(text, options).clone();
    assert!(specification.classify().reason().len() < 2000);
    assert!(specification.warnings().len() <= 101 && specification.lints().len() <= 101);
    assert!(specification.dot().ends_with("}\n"));
    let rules = specification.program().rules().iter();
    let distinct: HashSet<_> = rules.flat_map(|rule| rule.expressions()).collect();
    assert!(distinct.len() < text.len());
    specification
}

fn assert_over_limit(text: &str, limit: &str) {
    let error = try_parse(text, &plain()).map(drop).unwrap_err();
    assert!(error.message().contains(&format!("the limit of {limit}")), "{}", error.message());
}

#[test]
fn the_deepest_nesting_fits_a_small_stack_and_one_more_level_is_refused() {
    let shapes: [fn(usize) -> String; 6] = [
        |n| format!("X :- A map {{ v -> A.v{} }}", " + 1".repeat(n)),
        |n| format!("X :- A where {}A.v{} > 0", "(1 + ".repeat(n - 1), ")".repeat(n - 1)),
        |n| format!("X :- A where {}A.ok", "!".repeat(n)),
        |n| {
            let opening = repeated(n, "", |i| ["(A.ok & ", "(false | "][i % 2].into());
            format!("X :- A where {opening}true{}", ")".repeat(n))
        },
        |n| format!("X :- a:A{} map {{ v -> a.v }}", " meet A".repeat(n)),
        |n| format!("X :- {}a:A{} map {{ v -> a.v }}", "A meet (".repeat(n), ")".repeat(n)),
    ];
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(move || {
        for shape in shapes {
            examine(&shape(DEPTH), &plain());
            assert!(derive(&shape(DEPTH), "A|0|ok;v|true;1", &plain()).starts_with("X|0|0"));
            assert_over_limit(&shape(DEPTH + 1), "1000 levels");
            assert_over_limit(&shape(MANY), "1000 levels");
        }
    });
    thread.unwrap().join().unwrap();
}

#[test]
fn a_long_chain_of_rules_and_a_long_cycle() {
    let chain = repeated(MANY, " ", |i| format!("N{} :- N{i}", i + 1));
    assert!(examine(&chain, &plain()).classify().cycles().is_empty());
    let cycle = examine(&format!("{chain} N0 :- N{MANY}"), &plain().minimal(true));
    assert_eq!(cycle.classify().cycles()[0].path().len(), MANY + 1);
}

#[test]
fn a_long_condition_whose_every_conjunct_draws_a_warning() {
    let conjuncts = repeated(MANY, " & ", |i| format!("A.k{i} > {i}"));
    let specification = examine(&format!("X :- A unless after B where {conjuncts}"), &plain());
    assert_eq!(specification.program().rules()[0].condition.len(), MANY);
    assert_eq!(specification.warnings()[100].message(), "further warnings are not shown: 99900");
}

#[test]
fn long_chains_of_constants_and_of_modules() {
    let constants = repeated(MANY, "\n", |i| format!("c{i} = c{0} + c{0} - c{0} + 1", i + 1));
    let text = format!("X :- A begin 0 end c0\n{constants}\nc{MANY} = 0");
    assert_eq!(derive(&text, "A|0", &bounded(7)), format!("X|0|{MANY}"));
    let modules =
        repeated(MANY, "\n", |i| format!("module m{i} {{ import m{}; own = far }}", i + 1));
    let text = format!("{modules} module m{MANY} {{ far = 4  X :- A map {{ v -> far }} }}");
    assert_eq!(derive(&text, "A|0", &plain()), "X|0|0|v|4");
}

#[test]
fn constants_are_found_at_once_in_a_direct_import_but_not_sought_for_ever() {
    let count = 5000;
    let shared = repeated(count, " ", |i| format!("c{i} = {i}"));
    let text = |imports: &str| {
        let module = |i| format!("module m{i} {{ import {imports} m{}; own = c{i} }}", i + 1);
        let chain = repeated(count, "\n", module);
        format!(
            "module main {{ import shared, m0; }} {chain}
            module m{count} {{ import shared; }} module shared {{ {shared} }}"
        )
    };
    examine(&text("shared,"), &plain());
    assert_over_limit(&text(""), "10000000 imports");
}

#[test]
fn squaring_constants_are_refused_unless_a_bound_keeps_them_small() {
    let squares = repeated(64, " ", |i| format!("c{} = c{i} * c{i}", i + 1));
    let text = format!("c0 = 2 {squares} X :- A map {{ v -> c64 }}");
    assert_eq!(derive(&text, "A|0", &bounded(7)), "X|0|0|v|2");
    assert_over_limit(&text, "8388608 bits");
    let sums = repeated(1000, " ", |i| format!("s{i} = big + big"));
    assert_over_limit(&format!("big = {} {sums}", "9".repeat(20_000)), "33554432 bits");
}

#[test]
fn the_other_limits_are_named() {
    assert_over_limit(&format!("c = {}", "9".repeat(1_000_001)), "1000000 digits");
    assert_over_limit(&format!("c = \"{}\"", "s".repeat(1_000_001)), "1000000 bytes");
    assert_over_limit(&format!("X :- {}", "N".repeat(4097)), "4096 bytes");
    assert_over_limit(&format!("//! bound: {}", "9".repeat(1_000_001)), "1000000 bytes");
    assert_over_limit(&"X:-A ".repeat(1_000_001), "1000000");
    let keys = repeated(1100, ", ", |i| format!("k{i} -> a.k{i}"));
    assert_over_limit(&format!("X :- a:A{} map {{ {keys} }}", " meet A".repeat(DEPTH)), "1000000");
}
