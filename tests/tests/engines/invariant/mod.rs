//! The invariant engine against the reference semantics.

mod evidence;
mod laps;
mod textbook;
mod translation;

use nfer_base::budget::Meter;
use nfer_check::cover::Name;
use nfer_check::invariant::Summary;
use nfer_core::{Budget, Interval, Map, Real, Value};
use nfer_decide::{Certificate, Check, Engine, Query, Verdict, decide};
use nfer_lang::lowered::Lowered;
use nfer_lang::reference::Reference;
use nfer_tests::{Instance, Recipe, for_all};
use nfer_trace::rows::Events;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value as Json;

/// What the reference derives within a budget, and whether that is all.
fn explored(instance: &Instance, most: u64) -> (Reference<'_>, bool) {
    let (program, events) = (instance.spec.program(), Events::of(&instance.trace));
    let meter = Meter::start(&Budget::default().max_intervals(most).max_memory(4 << 20));
    let mut reference = Reference::new(program, |name| events.named(name), &meter);
    let is_whole = reference.run(program.components()).is_ok();
    (reference, is_whole)
}

fn json_of(certificate: &Certificate) -> Json {
    let mut text = Vec::new();
    certificate.write(&mut text).unwrap();
    serde_json::from_slice(&text).unwrap()
}

/// Decides each derived name. A verdict must be certified and agree with the reference, and an invariant
/// must hold all that the reference derives. It gives each verdict with the number of claims behind it.
fn compare(instance: &Instance) -> Vec<(Verdict, usize)> {
    let (Instance { spec, trace, .. }, program) = (instance, instance.spec.program());
    let (reference, is_whole) = explored(instance, 150);
    let decided = |target: &str| {
        let query = Query::new(target).engine(Engine::Invariant).check(true).certificate(true);
        let decision =
            decide(spec, trace, &query.budget(Budget::default().max_intervals(400))).unwrap();
        let id = program.names().find(target).unwrap();
        let is_certified = matches!(decision.check(), Some(Check::Certified(_)));
        assert!(is_certified || decision.check().is_none(), "{target}: {}", decision.answer());
        assert!(!is_whole || decision.interval().is_none_or(|it| reference.named(id).contains(it)));
        let mut claims = 0;
        if decision.verdict() == Verdict::No {
            let stored = json_of(decision.certificate().unwrap())["summaries"].take();
            let (summaries, names): (Vec<Summary>, _) =
                (serde_json::from_value(stored).unwrap(), Name::all(program));
            let rules = program.components_for([id]).into_iter().flat_map(|it| &it.rules);
            for name in
                rules.flat_map(|&rule| program.rule(rule).operands()).map(|it| it.name).chain([id])
            {
                let summary = summaries.iter().find(|summary| summary.of == names[name.0]);
                for interval in reference.named(name) {
                    let is_held = summary
                        .is_some_and(|it| (0..it.parts.len()).any(|part| it.holds(part, interval)));
                    assert!(is_held, "{target}: the invariant lacks {interval}");
                }
            }
            claims = summaries.iter().flat_map(|it| &it.parts).map(|part| part.claims.len()).sum();
        }
        (decision.verdict(), claims)
    };
    instance.targets().into_iter().map(decided).collect()
}

fn mixed(seed: u64) -> Instance {
    let bound = [None, None, None, Some(7), Some(1 << 40)][seed as usize % 5];
    let (additions, groups) = (seed.is_multiple_of(3), seed.is_multiple_of(11));
    Recipe {
        cycles: true,
        additions,
        groups,
        summaries: false,
        bound,
        compat: seed % 7 == 6,
        events: 8,
        ..Recipe::BASIC
    }
    .instance(seed)
}

/// A machine with the counters `x` and `y`, a key `m` that may hold anything, and a target.
fn machine(seed: u64) -> Instance {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let sum = |rng: &mut ChaCha8Rng| {
        let terms = [
            "s.x",
            "s.y",
            "s.x",
            "s.y",
            "s.x - s.y",
            "s.x + s.y",
            "2 * s.x",
            "s.y / 2",
            "s.x % 3",
            "abs(s.x)",
        ];
        *[&terms[..], &["min(s.x, s.y)", "s.end", "s.x * s.y"]].concat().choose(rng).unwrap()
    };
    let test = |rng: &mut ChaCha8Rng| match rng.random_range(0..8) {
        0 => format!("s.m {}", ["= 'a'", "!= 'a'", "> 1", "= true"].choose(rng).unwrap()),
        _ => {
            let comparison = ["<", "<=", ">", ">=", "=", "!="].choose(rng).unwrap();
            format!(
                "{} {comparison} {}",
                sum(rng),
                ["0", "1", "2", "-3", "7", "2.5", "40"].choose(rng).unwrap()
            )
        }
    };
    let mut text = String::new();
    for _ in 0..rng.random_range(1..4) {
        let guard = match rng.random_range(0..4) {
            0 => String::new(),
            1 => format!("where {} | {}", test(rng), test(rng)),
            _ => format!("where {}", test(rng)),
        };
        let [x, y] = ["s.x", "s.y"].map(|own| {
            format!(
                "{} + {}",
                if rng.random_ratio(1, 6) { sum(rng) } else { own },
                rng.random_range(-2..4)
            )
        });
        let m = ["s.m", "s.m", "s.m", "'a'", "'b'", "s.m * 1.5", "s.x > 3", "s.missing", "s.x"]
            .choose(rng)
            .unwrap();
        let period = ["", "", "", "begin s.begin + 1 end s.end + 2", "begin s.begin end s.end - 1"]
            .choose(rng)
            .unwrap();
        text += &format!("S :- s:S {guard} map {{ x -> {x}, y -> {y}, m -> {m} }} {period}\n");
    }
    text += &format!("T :- s:S where {} & {}\n", test(rng), test(rng));
    let others = [
        None,
        Some("a".into()),
        Some(Value::Real(Real::new(0.5).unwrap())),
        Some(true.into()),
        Some(2.into()),
    ];
    let event = |_| {
        let counters = ["x", "y"].map(|key| (key, Value::from(rng.random_range(0..9_i64))));
        let map: Map = counters
            .into_iter()
            .chain(others.choose(rng).unwrap().clone().map(|m| ("m", m)))
            .collect();
        Interval::new("S", 0, rng.random_range(0..20), map).unwrap()
    };
    let events = (0..1 + seed % 2).map(event).collect();
    Instance::new(
        Recipe { bound: seed.is_multiple_of(5).then_some(50), ..Recipe::BASIC },
        text,
        events,
    )
}

/// How many verdicts are yes, no, and no by some claim, and how many there are.
fn tally(verdicts: &[(Verdict, usize)]) -> [usize; 4] {
    let count =
        |verdict, least| verdicts.iter().filter(|it| it.0 == verdict && it.1 >= least).count();
    [count(Verdict::Yes, 0), count(Verdict::No, 0), count(Verdict::No, 1), verdicts.len()]
}

#[test]
fn agrees_on_rules_of_every_form() {
    let counts @ [yes, no, _, all] = tally(&for_all(500, mixed, compare).concat());
    assert!(5 * yes > all && 5 * no > all && 5 * (yes + no) > 3 * all, "{counts:?}");
}

#[test]
fn agrees_on_machines_that_never_end() {
    let verdicts = for_all(500, machine, |instance| compare(instance).pop());
    let counts @ [yes, no, by_claims, all] = tally(&Vec::from_iter(verdicts.into_iter().flatten()));
    assert!(5 * yes > all && 8 * by_claims > all && 10 * (yes + no) > 8 * all, "{counts:?}");
}
