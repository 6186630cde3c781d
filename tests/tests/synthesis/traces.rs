//! Traces to try, and what the reference derives from them.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::budget::Meter;
use nfer_base::interval::Clock;
use nfer_core::{Budget, Interval, Map, Specification};
use nfer_lang::reference::Reference;
use nfer_tests::Recipe;

/// The intervals of a name, unless they are too many.
pub fn derived(
    spec: &Specification,
    events: &[Interval],
    target: &str,
) -> Option<BTreeSet<Interval>> {
    let end = events.iter().map(Interval::end).max().unwrap_or(0);
    let spec = spec.timed_by(Clock { tick: None, end }).unwrap();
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

/// Random traces of instants, with values of whatever kinds the recipe has.
pub fn some_traces(recipe: Recipe, count: u64) -> Vec<Vec<Interval>> {
    let trace = |seed| {
        let instance = Recipe { rules: 1, ..recipe }.instance(seed);
        let events = instance.trace.intervals().filter(|event| event.name() < "P");
        let instant =
            |event: Interval| Interval::event(event.name(), event.end(), Map::clone(event.map()));
        events.map(instant).collect()
    };
    (0..count).map(trace).collect()
}
