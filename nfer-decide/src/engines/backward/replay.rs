//! From a proved fact back to whole intervals, with the keys that the search left aside.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use nfer_base::budget::Meter;
use nfer_base::interval::{Period, interval};
use nfer_core::{Interval, Limit, Value};
use nfer_lang::derivation::{Derivation, Inference, Step};
use nfer_lang::program::{NameId, Program};
use nfer_lang::reference::{Pair, apply, footprint};

use super::relation::Tracked;
use super::tabling::{Fact, Reason, Solver};

/// The interval that a fact about the target stands for. Every key that a rule gives the target
/// has a column.
pub fn conclusion(program: &Program, solver: &Solver, target: NameId, fact: &Fact) -> Interval {
    if let Some(event) = event(solver, fact) {
        return event;
    }
    let relation = &solver.relations[target];
    let mut varying = fact.slots.iter();
    let (mut times, mut map) = ([0; 2], Vec::new());
    for (column, summary) in relation.columns.iter().zip(relation.summary.iter().flatten()) {
        match (column, summary.as_point().or_else(|| varying.next())) {
            (Tracked::Time(endpoint), Some(Some(Value::Int(time)))) => {
                times[*endpoint as usize] = time.to_u64().expect("a fact's timestamps fit");
            }
            (Tracked::Key(key), Some(Some(value))) => map.push((key.clone(), value.clone())),
            _ => {}
        }
    }
    let period = Period { start: times[0], end: times[1] };
    interval(program.names().text(target).clone(), period, map.into_iter().collect())
}

fn event(solver: &Solver, fact: &Fact) -> Option<Interval> {
    let Reason::Event(name, id) = fact.reason else { return None };
    Some(solver.sources[name.0].as_ref()?.rows.interval(id))
}

/// The derivation of a fact whose proof was recorded, with each interval once.
pub fn derivation(
    program: &Program,
    solver: &Solver,
    conclusion: &Fact,
    meter: &Meter,
) -> Result<Derivation, Limit> {
    let mut steps: Vec<Step> = Vec::new();
    let mut by_fact = HashMap::<*const Fact, usize>::default();
    let mut by_interval = HashTable::<(u64, usize)>::new();
    let mut bytes = 0;
    let mut pending = vec![conclusion];
    while let Some(&fact) = pending.last() {
        let step = if let Reason::Inferred(Inference { rule, left, right }) = &fact.reason {
            let number = |premise: &Fact| by_fact.get(&std::ptr::from_ref(premise)).copied();
            let premises = [&**left, right.as_deref().unwrap_or(left)];
            let [Some(first), Some(second)] = premises.map(number) else {
                pending.extend(premises.into_iter().find(|premise| number(premise).is_none()));
                continue;
            };
            let pair = Pair(&steps[first].interval, &steps[second].interval);
            let made = apply(program, program.rule(*rule), pair)?;
            let right = right.as_ref().map(|_| second);
            let inference = Some(Inference { rule: *rule, left: first, right });
            Step::new(made.expect("the step was checked"), inference)
        } else {
            Step::new(event(solver, fact).expect("proofs were recorded"), None)
        };
        let hash = FixedState::default().hash_one(&step.interval);
        let same =
            |&(other, at): &(u64, usize)| other == hash && steps[at].interval == step.interval;
        let entry = by_interval.entry(hash, same, |entry| entry.0).or_insert((hash, steps.len()));
        by_fact.insert(fact, entry.get().1);
        if entry.get().1 == steps.len() {
            bytes += footprint(&step.interval);
            steps.push(step);
        }
        if by_fact.len() % 256 == 0 {
            meter.check_room(bytes)?;
            meter.check_time()?;
        }
        pending.pop();
    }
    Ok(without_unused(steps, by_fact[&std::ptr::from_ref(conclusion)]))
}

/// Drops the steps that served only a second proof of some interval.
fn without_unused(mut steps: Vec<Step>, conclusion: usize) -> Derivation {
    steps.truncate(conclusion + 1);
    let mut is_used = vec![false; steps.len()];
    is_used[conclusion] = true;
    for (at, step) in steps.iter().enumerate().rev() {
        for premise in step.inference.iter().flat_map(Inference::premises) {
            is_used[premise] |= is_used[at];
        }
    }
    let (mut numbers, mut kept) = (Vec::with_capacity(steps.len()), 0);
    steps.retain_mut(|step| {
        let is_kept = is_used[numbers.len()];
        numbers.push(kept);
        kept += usize::from(is_kept);
        if let Some(inference) = &mut step.inference {
            inference.left = numbers[inference.left];
            inference.right = inference.right.map(|right| numbers[right]);
        }
        is_kept
    });
    Derivation { steps }
}
