//! Instances whose pools cannot be listed, and whose answers are known from mathematics.

use nfer_core::{Budget, Selection, Specification, Trace};
use nfer_decide::{Engine, Query, Verdict, Verification, count, decide, verify};
use nfer_reductions::{Kind, generate};
use nfer_tests::{Recipe, for_all, spec_of, trace_of};
use num_bigint::BigUint;

pub fn parsed(rules: &str, events: &str) -> (Specification, Trace) {
    (spec_of(rules), trace_of(events))
}

/// A move flips two neighbouring lamps, so the number that are lit stays even.
pub fn lamps(count: u32) -> String {
    let mut rules = format!("//! bound: {}\n", 1_u128 << count);
    for (low, high) in (1..count).map(|place| (1_u128 << (place - 1), 1_u128 << place)) {
        for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let (first, second) = (["+", "-"][a], ["+", "-"][b]);
            rules += &format!(
                "S :- S where S.v / {low} % 2 = {a} & S.v / {high} % 2 = {b} \
                 map {{ v -> S.v {first} {low} {second} {high} }}\n"
            );
        }
    }
    let ends = (1_u128 << (count - 1)) + 1;
    rules + &format!("EVEN :- S where S.v = {ends}\nODD :- S where S.v = {}\n", ends + 2)
}

/// The verdict of `auto`, with its witness checked.
fn verdict((spec, trace): &(Specification, Trace), target: &str) -> Verdict {
    let decision = decide(spec, trace, &Query::new(target).witness(true)).unwrap();
    if decision.verdict() == Verdict::Yes {
        let verification = verify(spec, trace, decision.witness().unwrap(), &Budget::default());
        assert!(matches!(verification, Ok(Verification::Accepted)));
    }
    decision.verdict()
}

fn counted((spec, trace): &(Specification, Trace), name: &str) -> String {
    let selection = Selection::default().only([name]).with_events(true);
    let counts = count(spec, trace, &selection, &Budget::default()).unwrap();
    assert_eq!(counts.engine(), Engine::Symbolic);
    counts.iter().map(|(_, count)| count.to_string()).collect()
}

#[test]
fn half_of_all_patterns_of_lamps_are_reached() {
    let instance = parsed(&lamps(40), "S|0|v|0");
    assert_eq!(
        ["EVEN", "ODD"].map(|target| verdict(&instance, target)),
        [Verdict::Yes, Verdict::No]
    );
    assert_eq!(counted(&instance, "S"), (1_u64 << 39).to_string());
}

#[test]
fn tokens_kept_in_a_product_are_conserved_whatever_the_order_of_the_rules() {
    let primes: Vec<u32> = (2..).filter(|n| (2..*n).all(|d| n % d > 0)).take(26).collect();
    let marking = |places: &[u32]| places.iter().copied().product::<BigUint>();
    for bound in [String::new(), format!("//! bound: {}\n", marking(&primes[13..]) + 1_u32)] {
        let mut rules = bound;
        for place in (0..25).map(|step| step * 7 % 25) {
            let (from, to) = (primes[place], primes[place + 1]);
            rules += &format!(
                "M :- M where M.m % {from} = 0 & M.m % {to} > 0 map {{ m -> M.m / {from} * {to} }}\n"
            );
        }
        rules += &format!("FAR :- M where M.m = {}\n", marking(&primes[13..]));
        rules += &format!("MORE :- M where M.m = {}\n", marking(&primes[3..17]));
        let instance = parsed(&rules, &format!("M|0|m|{}", marking(&primes[..13])));
        assert_eq!(
            ["FAR", "MORE"].map(|target| verdict(&instance, target)),
            [Verdict::Yes, Verdict::No]
        );
        assert_eq!(counted(&instance, "M"), "10400600", "26 choose 13");
    }
}

#[test]
fn formulas_of_sixty_variables_have_the_value_they_were_made_with() {
    for (seed, value) in (0..6).map(|seed| (seed, seed % 2 == 0)) {
        let compiled = generate(Kind::Tqbf, 60, seed, value).unwrap().compile();
        let (spec, trace) = parsed(compiled.specification(), compiled.trace());
        let decision = decide(&spec, &trace, &Query::new("T").engine(Engine::Symbolic)).unwrap();
        assert_eq!(decision.verdict(), if value { Verdict::Yes } else { Verdict::No });
    }
}

#[test]
fn a_witness_too_large_to_write_leaves_the_verdict() {
    let mut rules = String::from("D0 :- A map { v -> 0 }\n");
    for level in 1..=40 {
        let below = level - 1;
        rules += &format!("D{level} :- x:D{below} map {{ v -> x.v }}\n");
        rules += &format!("D{level} :- x:D{below} map {{ v -> x.v + {} }}\n", 1_u64 << below);
    }
    for level in 41..=80 {
        let (below, bit) = (level - 1, 1_u64 << (level - 41));
        rules += &format!(
            "D{level} :- x:D{below} meet y:D{below} where x.v / {bit} % 2 = 0 & y.v = x.v + {bit} \
             map {{ v -> x.v }}\n"
        );
    }
    let (spec, trace) = parsed(&rules, "A|0");
    let query = Query::new("D80").engine(Engine::Symbolic).witness(true);
    let decision =
        decide(&spec, &trace, &query.budget(Budget::default().max_memory(2 << 20))).unwrap();
    assert_eq!((decision.verdict(), decision.witness().is_some()), (Verdict::Yes, false));
    assert!(decision.warnings()[0].message().contains("too large"));
}

#[test]
fn the_targets_conditions_are_pushed_down_through_a_cycle() {
    let rules = "N :- N where N.n < N.most map { n -> N.n + 1, most -> N.most }\n\
                 T :- N where N.most = 5 & N.n = 5";
    let (spec, trace) = parsed(rules, "N|0|n;most|0;5\nN|0|n;most|0;1000000000000");
    let query =
        Query::new("T").engine(Engine::Symbolic).budget(Budget::default().max_intervals(20));
    assert_eq!(decide(&spec, &trace, &query).unwrap().verdict(), Verdict::Yes);
}

#[test]
fn a_rule_that_reads_its_own_head_takes_many_steps_at_once() {
    let instance = parsed("N :- N where N.v < 3000000000000 map { v -> N.v + 3 }", "N|0|v|1");
    assert_eq!(counted(&instance, "N"), "1000000000001");
}

#[test]
fn counts_are_those_of_the_printed_pool() {
    let make = |seed| {
        Recipe { cycles: true, bound: Some(5), extensions: false, ..Recipe::BASIC }.instance(seed)
    };
    let sizes = for_all(60, make, |instance| {
        let mut size = 0;
        let (spec, trace, budget) =
            (&instance.spec, &instance.trace, Budget::default().max_intervals(1000));
        for selection in [false, true].map(|with| Selection::default().with_events(with)) {
            let Ok(pool) = selection.evaluate(spec, trace, &budget) else { continue };
            let counts = count(spec, trace, &selection, &budget).unwrap();
            let listed =
                |name: &str| pool.intervals().filter(|interval| interval.name() == name).count();
            assert!(counts.iter().all(|(name, count)| count.to_u64() == Some(listed(name) as u64)));
            assert_eq!(counts.iter().map(|(name, _)| listed(name)).sum::<usize>(), pool.len());
            size = size.max(pool.len());
        }
        size
    });
    assert!(sizes.iter().filter(|&&size| size > 0).count() > sizes.len() / 2);
}

#[test]
fn a_count_warns_once_of_deadlines_that_several_names_rest_on() {
    let rules = "LATE :- A unless before B within 9\nX :- LATE\nY :- B unless before A within 9";
    let (spec, trace) = parsed(rules, "B|0\nA|10\nB|20\nA|40\nB|41\nA|51");
    let lines = |selection: Selection| {
        let counts = count(&spec, &trace, &selection, &Budget::default()).unwrap();
        Vec::from_iter(counts.warnings().iter().map(|warning| warning.line()))
    };
    assert_eq!(lines(Selection::default()), [Some(1)]);
    assert_eq!(lines(Selection::default().only(["Y"])), []);
}

#[test]
fn a_count_leaves_out_what_only_a_silent_rule_derives() {
    let doubled = |level: u32| {
        format!("L{} :- x:L{level} meet b:BIT map {{ v -> 2 * x.v + b.v }}\n", level + 1)
    };
    let rules = format!(
        "module main {{ silent import base;\nT :- x:L40 where x.v % 2 = 0 map {{ v -> x.v }} }}\n\
         module base {{ {}T :- x:L40 map {{ v -> x.v }} }}",
        (0..40).map(doubled).collect::<String>()
    );
    let instance = parsed(&rules, "L0|0|v|0\nBIT|0|v|0\nBIT|0|v|1\nT|0|v|1\nT|0|v|2");
    assert_eq!(counted(&instance, "T"), ((1_u64 << 39) + 1).to_string());
}
