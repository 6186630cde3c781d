//! Walks back from one member of the target's set to the trace.

use foldhash::HashMap;
use nfer_core::Interval;
use nfer_lang::derivation::{Derivation, Inference};
use nfer_lang::program::{NameId, RuleId};

use super::fixpoint::Fixpoint;
use super::join::Join;
use super::set::Set;
use crate::boolean::layout::space::RIGHT;

/// The fuel for a derivation that may not fit in memory, on top of five times that of the search.
const FUEL: u64 = 10_000_000;
/// What a step takes besides its code: here, in the derivation, and in the witness.
const STEP_BYTES: usize = 640;

/// An interval, as its name and the values of that name's variables.
type Fact = (NameId, Vec<bool>);

struct Walk<'a> {
    fixpoint: &'a Fixpoint<'a>,
    joins: HashMap<RuleId, Join>,
    events: HashMap<Fact, Interval>,
}

/// The derivation of the member with these values, unless it is too large for the budget.
pub fn derive(fixpoint: &Fixpoint, target: NameId, values: &[bool]) -> Option<Derivation> {
    let Fixpoint { scope, space, d, .. } = fixpoint;
    let mut walk = Walk { fixpoint, joins: HashMap::default(), events: HashMap::default() };
    for &name in &scope.names {
        for event in scope.events_of(name).take_while(|_| d.spend(64)) {
            walk.events.entry((name, space.encode(name, &event)?)).or_insert(event);
        }
    }
    let step_bytes = STEP_BYTES + d.variables;
    let surely_fits =
        d.pace.meter().check_room(tree_size(fixpoint, target).saturating_mul(step_bytes)).is_ok();
    let last_fuel = if surely_fits { u64::MAX } else { FUEL + 5 * d.pace.fuel_spent() };

    let mut facts = vec![walk.fact(target, values, 0)];
    let mut numbers = HashMap::from_iter([(facts[0].clone(), 0)]);
    let mut inferences = Vec::new();
    while let Some(fact) = facts.get(inferences.len()) {
        d.hold(step_bytes);
        if !d.spend(d.variables + 64) || d.pace.fuel_spent() > last_fuel {
            return None;
        }
        if walk.events.contains_key(fact) {
            inferences.push(None);
            continue;
        }
        let (rule, left, right) = walk.explain(fact)?;
        let mut number = |fact: Fact| {
            *numbers.entry(fact).or_insert_with_key(|fact| {
                facts.push(fact.clone());
                facts.len() - 1
            })
        };
        inferences.push(Some(Inference { rule, left: number(left), right: right.map(number) }));
    }

    scope.replay(0, |at| inferences[at], |at| walk.events.get(&facts[at]).cloned(), d.pace)
}

/// The most steps that a derivation has if none is shared. On a cycle nothing limits that.
fn tree_size(Fixpoint { scope, .. }: &Fixpoint, target: NameId) -> usize {
    let mut sizes = vec![1_usize; scope.keys.len()];
    for component in &scope.components {
        for rule in component.rules.iter().map(|&id| scope.program.rule(id)) {
            let size = rule.premises().fold(1, |size, name| sizes[name.0].saturating_add(size));
            sizes[rule.head.0] =
                if component.cyclic { usize::MAX } else { size.max(sizes[rule.head.0]) };
        }
    }
    sizes[target.0]
}

impl<'a> Walk<'a> {
    fn fact(&self, name: NameId, values: &[bool], offset: usize) -> Fact {
        (name, self.fixpoint.space.variables_of(name).map(|var| values[var + offset]).collect())
    }

    /// A rule that makes a fact, and its premises. On a cycle these were derived before the fact.
    fn explain(&mut self, (name, code): &Fact) -> Option<(RuleId, Fact, Option<Fact>)> {
        let fixpoint @ Fixpoint { scope, space, d, history, .. } = self.fixpoint;
        let mut values = vec![false; d.variables];
        space.variables_of(*name).zip(code).for_each(|(var, &value)| values[var] = value);
        let layers = &history[name.0];
        let first = layers.get(layers.partition_point(|layer| !layer.set.contains(&values)));
        let on_cycle = first.and_then(|layer| Some((layer.rule?, layer.stamp)));

        let could_be =
            |&id: &RuleId| on_cycle.map_or(!scope.is_on_cycle(id), |(rule, _)| rule == id);
        for id in scope.program.producers(*name).iter().copied().filter(could_be) {
            let rule = scope.program.rule(id);
            let complete = if on_cycle.is_some() {
                fixpoint.complete_operands(id)
            } else {
                fixpoint.operands(id)
            };
            let earlier = |name: NameId| -> Option<&Set> {
                let (layers, (_, stamp)) = (&history[name.0], on_cycle?);
                Some(&layers[layers.partition_point(|layer| layer.stamp < stamp) - 1].set)
            };
            let left = complete[0].or_else(|| earlier(rule.left.name))?;
            let right = complete[1].or_else(|| earlier(rule.right.as_ref()?.name));
            if left.is_plainly_empty() || right.is_some_and(Set::is_plainly_empty) {
                continue;
            }
            let join = self
                .joins
                .entry(id)
                .or_insert_with(|| fixpoint.kept(fixpoint.compile(id, complete).0));
            if let Some(values) = join.premises(d, &values, left, right) {
                let right =
                    right.and(rule.right.as_ref()).map(|o| self.fact(o.name, &values, RIGHT));
                return Some((id, self.fact(rule.left.name, &values, 0), right));
            }
        }
        assert!(d.pace.check().is_err(), "every member of a set has a reason");
        None
    }
}
