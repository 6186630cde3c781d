//! Traces to try, and what the reference derives from them.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::budget::Meter;
use nfer_base::interval::Clock;
use nfer_core::{Budget, Interval, Map, Real, Specification, Value};
use nfer_lang::lowered::Lowered;
use nfer_lang::reference::Reference;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The intervals of a name, unless they are too many.
pub fn derived(
    spec: &Specification,
    events: &[Interval],
    target: &str,
) -> Option<BTreeSet<Interval>> {
    let end = events.iter().map(Interval::end).max().unwrap_or(0);
    let spec = spec.timed_by(Clock { end, ..Clock::default() }).unwrap();
    let (program, meter) = (spec.program(), Meter::start(&Budget::default().max_intervals(60)));
    let named = |name: &str| {
        Vec::from_iter(events.iter().filter(|it| it.name() == name).cloned()).into_iter()
    };
    let (mut reference, target) =
        (Reference::new(program, named, &meter), program.names().find(target)?);
    reference.run(program.components_for([target])).ok()?;
    Some(reference.named(target).clone())
}

/// Every trace at the times 0 to 2 whose keys are 0 or 1, by size, for as long as they are few.
pub fn every_trace(spec: &Specification, target: &str, most: usize) -> Vec<Vec<Interval>> {
    let program = spec.program();
    let mut keys = BTreeMap::<&str, BTreeSet<&str>>::new();
    for component in program.components_for(program.names().find(target)) {
        for rule in component.rules.iter().map(|&id| program.rule(id)) {
            for event in rule.operands().filter(|it| program.producers(it.name).is_empty()) {
                let read = rule.keys_read().filter(|(name, _)| *name == event.name);
                keys.entry(program.names().text(event.name))
                    .or_default()
                    .extend(read.map(|(_, key)| &**key));
            }
        }
    }
    let mut events = Vec::new();
    for (name, keys) in keys {
        for choice in 0..3_i64 << keys.len() {
            let map =
                keys.iter().enumerate().map(|(place, &key)| (key, (choice >> place & 1).into()));
            events.push(Interval::event(name, (choice >> keys.len()) as u64, map.collect()));
        }
    }
    events.sort();
    let (mut all, mut level) = (Vec::new(), vec![Vec::new()]);
    loop {
        let longer = level.iter().flat_map(|trace: &Vec<Interval>| {
            let later = events.iter().filter(|&event| trace.last() < Some(event));
            later.map(|event| [trace.clone(), vec![event.clone()]].concat())
        });
        level = longer.take(most).collect();
        if level.is_empty() || all.len() + level.len() >= most {
            return all;
        }
        all.extend(level.iter().cloned());
    }
}

/// Random traces of up to so many events, with small integers and, if `mixed`, any other value.
pub fn some_traces(most: usize, bound: Option<u64>, mixed: bool) -> Vec<Vec<Interval>> {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let integers = bound.map_or(-1..4, |bound| 0..bound as i64);
    let mut values = Vec::from_iter(integers.map(|int| Some(Value::from(int))).chain([None]));
    if mixed {
        values.extend([true.into(), "a".into(), "b".into()].map(Some::<Value>));
    }
    if mixed && bound.is_none() {
        values.extend([1.0, 0.5, -1.5, 1e300].map(|real| Real::new(real).map(Value::Real)));
        values.push(Some(i64::MAX.into()));
    }
    let mut event = |_: usize| {
        let entry = |key| Some((key, values.choose(rng)?.clone()?));
        let map: Map = ["u", "v"].into_iter().filter_map(entry).collect();
        Interval::event(["A", "B", "C"][rng.random_range(0..3_usize)], rng.random_range(0..4), map)
    };
    (0..100).map(|number| (0..=number % most).map(&mut event).collect()).collect()
}
