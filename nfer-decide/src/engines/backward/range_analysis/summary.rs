//! Bounding every column of every name, by running the rules on domains.

use foldhash::{HashMap, HashSet};
use nfer_core::Int;
use nfer_lang::program::{Endpoint, NameId, Program, RuleId};

use super::dense::dense_image;
use crate::engines::backward::compile::{Compiled, compile};
use crate::engines::backward::constraint::{Conditions, Domain, Effort, End, Range};
use crate::engines::backward::relation::{Relations, Tracked};

/// How often a rule on a cycle may grow a summary before it is widened.
const WIDENING_DELAY: u32 = 3;

/// Computes the summaries, one rule in each step, with the components in their order of evaluation.
#[derive(Default)]
pub struct Summaries {
    next_component: usize,
    /// The rules to run, last first.
    pending: Vec<RuleId>,
    cycle: Option<Cycle>,
}

/// The state of a cyclic component on its way to a fixed point.
#[derive(Default)]
struct Cycle {
    readers: HashMap<NameId, Vec<RuleId>>,
    /// The names that grew since their readers were last queued.
    grown: Vec<NameId>,
    growths: HashMap<RuleId, u32>,
    /// The thresholds of widening, in order: a growing end jumps to the next.
    thresholds: Vec<End>,
}

impl Summaries {
    /// Does one step, and says whether there was one.
    pub fn step(&mut self, program: &Program, relations: &mut Relations, effort: &Effort) -> bool {
        effort.add(1);
        if let Some(id) = self.pending.pop() {
            self.run(program, relations, id, effort);
        } else if let Some(cycle) = self.cycle.as_mut().filter(|cycle| !cycle.grown.is_empty()) {
            let mut seen = HashSet::default();
            let grown = cycle.grown.drain(..).filter(|&name| seen.insert(name));
            self.pending.extend(grown.filter_map(|name| cycle.readers.get(&name)).flatten());
            self.pending.sort_unstable_by(|a, b| b.cmp(a));
            self.pending.dedup();
        } else {
            let Some(component) = program.components().get(self.next_component) else {
                return false;
            };
            if !relations[program.rule(component.rules[0]).head].columns.is_empty() {
                effort.add(component.rules.len());
                self.pending.extend(component.rules.iter().rev());
                self.cycle =
                    component.cyclic.then(|| Cycle::new(program, relations, self.next_component));
            }
            self.next_component += 1;
        }
        true
    }

    fn run(&mut self, program: &Program, relations: &mut Relations, id: RuleId, effort: &Effort) {
        let head = program.rule(id).head;
        let Some(rule) = compile(program, relations, program.rule(id), effort) else { return };
        let mut operands = program.rule(id).operands();
        let may_be_dense =
            self.cycle.is_none() && operands.all(|each| relations[each.name].is_dense);
        let dense = may_be_dense.then(|| dense_image(&rule)).flatten();
        let made = dense.clone().or_else(|| image(rule, &relations[head].columns, effort));
        let Some(mut made) = made else { return };
        let Some(cycle) = &mut self.cycle else {
            relations[head].absorb(&made);
            relations[head].is_dense |= relations[head].summary == dense;
            return;
        };
        let growths = cycle.growths.entry(id).or_default();
        if let Some(summary) =
            relations[head].summary.as_ref().filter(|_| *growths >= WIDENING_DELAY)
        {
            made.iter_mut().zip(summary).for_each(|(new, old)| widen(new, old, &cycle.thresholds));
        }
        if relations[head].absorb(&made) {
            *growths += 1;
            cycle.grown.push(head);
        }
    }
}

impl Cycle {
    /// The first state of a cyclic component. This also sets the `cycle` of its names' relations.
    fn new(program: &Program, relations: &mut Relations, component: usize) -> Cycle {
        let mut cycle = Cycle::default();
        // A cycle that makes no timestamps of its own stays within those that come into it.
        let mut latest = End::Below;
        for &id in &program.components()[component].rules {
            relations[program.rule(id).head].cycle = Some(component);
            for operand in program.rule(id).operands() {
                cycle.readers.entry(operand.name).or_default().push(id);
                let end = relations.place(operand.name, Tracked::Time(Endpoint::End));
                let ends = relations[operand.name].summary.as_ref().zip(end);
                if let Some(ends) = ends.and_then(|(summary, end)| summary[end].ints()) {
                    latest = latest.max(ends.hi);
                }
            }
        }
        cycle.thresholds = vec![End::At(Int::ZERO), latest];
        cycle.thresholds.extend(program.bound().map(|bound| Range::below(bound.get()).hi));
        cycle.thresholds.sort();
        cycle
    }
}

/// A domain for each column of what a rule makes, or `None` if it makes nothing.
fn image(mut rule: Compiled, columns: &[Tracked], effort: &Effort) -> Option<Vec<Domain>> {
    Conditions::new(rule.conditions).propagate((&[], &[]), &mut rule.variables, None, effort)?;
    let columns = columns.iter().zip(&rule.outputs);
    let timestamps = Domain::of_ints(Range::at_least(End::At(Int::ZERO)));
    let image =
        columns.map(|(column, output)| match (column, output.image(&rule.variables, effort)) {
            (Tracked::Time(_), image) => image.meet(&timestamps),
            (_, image) => Some(image.into_owned()),
        });
    image.collect()
}

/// Moves each end that has passed the old one on to the next threshold.
fn widen(new: &mut Domain, old: &Domain, thresholds: &[End]) {
    let Some((mut ints, old)) = new.ints().zip(old.ints()) else { return };
    if ints.lo < old.lo {
        ints.lo = thresholds.iter().rfind(|end| **end <= ints.lo).cloned().unwrap_or(End::Below);
    }
    if ints.hi > old.hi {
        ints.hi = thresholds.iter().find(|end| **end >= ints.hi).cloned().unwrap_or(End::Above);
    }
    new.absorb(&Domain::of_ints(ints));
}
