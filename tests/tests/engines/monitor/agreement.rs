//! However a trace is cut into batches, a monitor prints what evaluating it whole gives.

use nfer_core::engine::{Tuning, tuned};
use nfer_core::service::Service;
use nfer_core::{
    Budget, EvaluationError, Interval, Lateness, Limit, Map, Monitor, MonitorOptions, Real, Trace,
    Value, evaluate, evaluate_reference,
};
use nfer_lang::program::{Inclusive, TimeRelation};
use nfer_tests::{Instance, Recipe, for_all, spec_of};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

/// The rows in a random order in which none is later than `lateness`. In line order, those of one
/// timestamp stay in the order of their lines.
fn shuffled(instance: &Instance, lateness: u64, rng: &mut ChaCha8Rng) -> Vec<Interval> {
    let mut rows = instance.rows.clone();
    rows.sort_by_cached_key(|row| {
        (row.start() + rng.random_range(0..=lateness), rng.random::<u8>())
    });
    if instance.recipe.line_order {
        let mut unused = instance.rows.clone();
        for row in &mut rows {
            *row = unused.remove(unused.iter().position(|it| it.start() == row.start()).unwrap());
        }
    }
    rows
}

/// What a monitor prints for rows that come in batches of these sizes, in order, and how much of it
/// came before the end. After each batch of two, a new monitor goes on from the stored state.
fn watched(
    instance: &Instance,
    rows: &[Interval],
    options: &MonitorOptions,
    mut size: impl FnMut() -> usize,
) -> Result<(Vec<Interval>, usize), EvaluationError> {
    let mut monitor = Monitor::new(&instance.spec, options).unwrap();
    let (mut printed, mut rest) = (Vec::new(), rows);
    while !rest.is_empty() {
        let batch;
        (batch, rest) = rest.split_at(rest.len().min(size()));
        // A result is printed before the first event of its name, which may then repeat it. In line
        // order a later event has another place.
        let taken = &rows[..rows.len() - rest.len()];
        let is_foreseeable = |result: &Interval| {
            taken.iter().any(|event| event.name() == result.name())
                || !rest.contains(result)
                || instance.recipe.line_order
        };
        let pool = monitor.push(&instance.recipe.trace(batch))?;
        printed.extend(pool.intervals().filter(is_foreseeable));
        assert_eq!(monitor.late_rows(), 0);
        if batch.len() == 2 {
            let stored = serde_json::to_string(&monitor.save()).unwrap();
            monitor = Monitor::new(&instance.spec, options).unwrap();
            monitor.restore(serde_json::from_str(&stored).unwrap()).unwrap();
        }
    }
    let early = printed.len();
    printed.extend(monitor.finish()?.intervals());
    printed.sort();
    Ok((printed, early))
}

/// Shuffles the trace within a lateness, cuts it into batches, and compares what is printed with
/// the reference. Returns how many intervals were printed before the end, and how many in all.
fn compare(instance: &Instance) -> (usize, usize) {
    let budget = Budget::default().max_intervals(400).max_memory(4 << 20);
    let expected = match evaluate_reference(&instance.spec, &instance.trace, &budget) {
        Err(EvaluationError::Exhausted(spent)) if is_overflow(spent.limit()) => Err(spent.limit()),
        // The fixed point is too large to compare, and may be endless.
        Err(EvaluationError::Exhausted(_)) => return (0, 0),
        other => Ok(other.unwrap()),
    };
    let rng = &mut ChaCha8Rng::seed_from_u64(instance.text.len() as u64);
    let mut most_early = 0;
    for (lateness, tuning) in
        [(0, Tuning::EAGER), (0, Tuning::USUAL), (rng.random_range(1..5), Tuning::EAGER)]
    {
        let rows = shuffled(instance, lateness, rng);
        let options = tuned(MonitorOptions::default().lateness(Lateness::Ticks(lateness)), tuning);
        let options = options.budget(Budget::default().max_intervals(100_000).max_memory(64 << 20));
        let order = Vec::from_iter(rows.iter().map(Interval::to_string)).join(" ");
        let size = || *[1, 1, 2, 5, 20].choose(rng).unwrap();
        match (watched(instance, &rows, &options, size), &expected) {
            (Ok((printed, early)), Ok(expected)) => {
                assert_eq!(&printed, expected, "lateness {lateness}, in the order {order}");
                most_early = most_early.max(early);
            }
            (Err(EvaluationError::Exhausted(_)), Err(_)) => {}
            (watched, _) => panic!("{watched:?} for {expected:?}, in the order {order}"),
        }
    }
    (most_early, expected.map_or(0, |all| all.len()))
}

fn is_overflow(limit: Limit) -> bool {
    matches!(limit, Limit::Timestamp | Limit::Place)
}

fn check(usual_count: u64, recipe: impl Fn(u64) -> Recipe + Sync) {
    let counts = for_all(usual_count, |seed| recipe(seed).instance(seed), compare);
    let (early, all) = counts.iter().fold((0, 0), |sum, each| (sum.0 + each.0, sum.1 + each.1));
    assert!(
        all > counts.len() && early * 2 > all,
        "{early} of {all} intervals came before the end"
    );
}

const WHOLE: Recipe =
    Recipe { additions: true, groups: true, events: 20, horizon: 12, ..Recipe::BASIC };

#[test]
fn any_batches_in_any_admissible_order_give_what_the_whole_trace_gives() {
    check(1000, |seed| Recipe {
        cycles: seed % 3 == 0,
        groups: seed % 2 == 0,
        bound: (seed % 3 == 0).then_some(3),
        ..WHOLE
    });
}

#[test]
fn also_under_minimality_and_the_c_tools_reading() {
    check(1000, |seed| Recipe {
        cycles: seed % 3 == 0,
        groups: seed % 5 == 0,
        minimal: seed % 8 != 0,
        compat: seed % 2 == 0,
        ..WHOLE
    });
}

#[test]
fn also_on_long_traces() {
    check(250, |seed| Recipe {
        rules: 2,
        events: 80,
        horizon: 50,
        mixed: seed % 3 == 0,
        nesting: seed % 4 == 0,
        groups: seed % 4 == 1,
        minimal: seed % 7 == 0,
        ..WHOLE
    });
}

#[test]
fn also_in_line_order() {
    let recipe = |seed: u64| Recipe {
        line_order: true,
        horizon: [2, 5, 12][seed as usize % 3],
        cycles: seed.is_multiple_of(4),
        bound: seed.is_multiple_of(4).then_some(3),
        groups: seed % 5 < 2,
        minimal: seed.is_multiple_of(7),
        compat: seed.is_multiple_of(11),
        ..WHOLE
    };
    check(1500, recipe);
    check(200, |seed| Recipe { rules: 2, events: 80, horizon: 25, ..recipe(seed) });
}

/// Chains of rules that hand a key on. A monitor judges their finality by that key.
fn keyed_instance(seed: u64) -> Instance {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (mut names, mut text) = (vec!["A".to_owned(), "B".into(), "C".into()], String::new());
    for number in 0..rng.random_range(2..5) {
        let mut operand = || match rng.random_bool(0.5) {
            true => names[names.len() - 1].clone(),
            false => names.choose(rng).unwrap().clone(),
        };
        let (left, right) = (operand(), operand());
        let mut one_of = |all: &[&'static str]| *all.choose(rng).unwrap();
        names.push(format!("X{number}"));
        if let split @ ("every 4" | "gap 2") =
            one_of(&["every 4", "every 4", "gap 2", "", "", "", "", "", "", ""])
        {
            let (per, v) = (one_of(&["a.id", "a.id, a.v"]), one_of(&["count(a)", "last(a.v)"]));
            text += &format!(
                "X{number} :- all a:{left} per {per} {split} map {{ id -> a.id, v -> {v} }}\n"
            );
            continue;
        }
        let (kind, within) =
            (one_of(&["", "", "unless", "unless", "group"]), one_of(&["", "within 4"]));
        let operator = match kind {
            "" => one_of(&["before", "before", "before", "during", "meet", "overlap"]),
            _ => one_of(&["during", "during", "before", "after", "contain", "finish"]),
        };
        let within = if matches!(operator, "before" | "after") { within } else { "" };
        let joined =
            one_of(&["a.id = b.id", "a.id = b.id", "a.id = b.id & a.v = b.v", "a.v = b.id"]);
        let id = if kind.is_empty() { one_of(&["a.id", "b.id", "b.v"]) } else { "a.id" };
        let v = if kind == "group" { "count(b)" } else { one_of(&["a.v", "a.v", "a.id", "1"]) };
        let per = one_of(&["", "minimal per a.id", "minimal per a.id", "minimal per a.id, a.v"]);
        let per = if kind.is_empty() { per } else { "" };
        text += &format!(
            "X{number} :- a:{left} {kind} {operator} b:{right} {within} where {joined} \
             map {{ id -> {id}, v -> {v} }} {per}\n"
        );
    }
    let line_order = seed.is_multiple_of(3);
    let values = [0.into(), 1.into(), Value::Real(Real::new(1.0).unwrap()), "a long name".into()];
    let row = |_| {
        let start = rng.random_range(0..25);
        let end = start + if line_order { 0 } else { *[0, 0, 0, 3].choose(rng).unwrap() };
        let map = [("id", &values[..]), ("v", &values[..2])].map(|(key, all)| {
            rng.random_bool(0.95).then(|| (key, all.choose(rng).unwrap().clone()))
        });
        let map = map.into_iter().flatten().collect();
        Interval::new(&*names[rng.random_range(0..3)], start, end, map).unwrap()
    };
    Instance::new(Recipe { line_order, ..Recipe::BASIC }, text, (0..30).map(row).collect())
}

#[test]
fn also_when_each_key_has_its_own_finality() {
    let counts = for_all(1500, keyed_instance, compare);
    assert!(counts.iter().map(|each| each.0).sum::<usize>() > counts.len());
}

/// Each operator in each kind of rule, on every trace of up to three rows over three timestamps.
#[test]
fn every_small_rule_on_every_small_trace_gives_what_eval_does() {
    let joins = Inclusive::ALL.map(Inclusive::keyword);
    let joins = joins.iter().flat_map(|op| {
        let own = if *op == "also" { "begin a.begin end b.end" } else { "" };
        ["", "minimal", "minimal per a.begin"].map(|tail| format!("a:A {op} b:B {own} {tail}"))
    });
    let others = TimeRelation::all().flat_map(|op| {
        let within = if matches!(op.keyword(), "after" | "before") { "within 1" } else { "" };
        let op = op.keyword();
        [
            format!("A unless {op} B {within}"),
            format!("a:A unless {op} b:A"),
            format!("A group {op} b:B {within} map {{ n -> count(b) }}"),
            format!("(A before B) unless {op} b:B where b.begin = 1"),
        ]
    });
    let bodies = Vec::from_iter(joins.chain(others));
    let count = |body: &String, line_order: bool| {
        let recipe = Recipe { line_order, ..Recipe::BASIC };
        let periods = (0..3).flat_map(|start| (start..3).map(move |end| (start, end)));
        let periods = periods.filter(|(start, end)| start == end || !line_order);
        let rows = periods.flat_map(|(start, end)| {
            ["A", "B"].map(|name| Interval::new(name, start, end, Map::default()).unwrap())
        });
        let (rows, mut traces, mut derived) = (Vec::from_iter(rows), vec![vec![]], 0);
        while let Some(trace) = traces.pop() {
            let fits = |row: &&Interval| {
                trace.len() < 3
                    && trace.last().is_none_or(|last: &Interval| last.start() <= row.start())
            };
            let longer = |row: &Interval| [&trace[..], std::slice::from_ref(row)].concat();
            traces.extend(rows.iter().filter(fits).map(longer));
            let instance = Instance::new(recipe, format!("X :- {body}"), trace);
            let whole = evaluate(&instance.spec, &instance.trace, &Budget::default()).unwrap();
            let options = tuned(MonitorOptions::default(), Tuning::EAGER);
            let (printed, _) = watched(&instance, &instance.rows, &options, || 1).unwrap();
            assert_eq!(printed, Vec::from_iter(whole.intervals()), "{instance}");
            derived += printed.len();
        }
        derived
    };
    bodies
        .par_iter()
        .for_each(|body| assert!(count(body, false) + count(body, true) > 0, "{body}"));
}

/// What a monitor prints when these lines come one by one.
fn printed_for(rules: &str, lines: &str) -> Vec<String> {
    let mut monitor = Monitor::new(&spec_of(rules), &MonitorOptions::default()).unwrap();
    let push = |line| monitor.push(&Trace::parse("log", line, &Default::default()).unwrap());
    let mut pools = Vec::from_iter(lines.split(' ').map(push));
    pools.push(monitor.finish());
    pools
        .iter()
        .flat_map(|pool| pool.as_ref().unwrap().intervals())
        .map(|it| it.to_string())
        .collect()
}

#[test]
fn a_displaced_result_stays_so_after_its_rivals_premise_is_forgotten() {
    let lines = "A|1|20 A|9|9 C|12|12 C|13|13 C|30|30";
    assert_eq!(printed_for("X :- a:A slice b:A minimal per a.id", lines), ["X|9|9"]);
}

#[test]
fn a_pair_waits_for_a_partner_that_may_end_earlier() {
    let rules = "X :- a:A before b:B where b.begin > a.end + 4 minimal per a.id";
    assert_eq!(printed_for(rules, "A|38|38 B|45|46 B|45|45"), ["X|38|45"]);
}
