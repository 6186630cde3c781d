//! The two sources of a page's intervals: a forward evaluation, and the steps of a witness.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::budget::Meter;
use nfer_check::steps::Replayed;
use nfer_core::engine::{Fact, Forward, Search};
use nfer_core::{Int, Interval, Trace};
use nfer_lang::derivation::Inference;
use nfer_lang::program::{NameId, Operator, Program, RuleId};

use super::selection::Derivations;
use crate::explain::pairs::{Allowance, Partners};
use crate::explain::pools::{Pool, evaluate_while};

/// A pool may be endless, and a page shows little of it, so evaluation gets this much work and this
/// many intervals: a fixed part, and a part for each event.
const FUEL: (u64, u64) = (30_000_000, 200);
const INTERVALS: (u64, u64) = (1_000_000, 10);
/// How many members of one group are listed.
const MOST_MEMBERS: usize = 100;

/// Evaluates within the caps of a page.
pub(super) fn evaluate<'a>(
    program: &'a Program,
    trace: &'a Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
) -> (Forward<'a>, Option<String>) {
    let [fuel, most] = [FUEL, INTERVALS].map(|(fixed, each)| fixed + each * trace.len() as u64);
    evaluate_while(program, trace, names, meter, fuel, |forward| forward.count() <= most)
}

/// An evaluation, with the indexes that find the members of its groups.
pub(super) struct Evaluation<'a> {
    pub forward: &'a Forward<'a>,
    groups: HashMap<RuleId, (NameId, Partners<'a>)>,
    allowance: RefCell<Allowance<'a>>,
}

impl<'a> Evaluation<'a> {
    /// The intervals of every name, for [`new`](Self::new) to borrow.
    pub fn pools(program: &Program, forward: &'a Forward<'a>) -> Vec<Pool<'a>> {
        program.names().ids().map(|name| Pool::of(forward, name)).collect()
    }

    pub fn new(
        program: &'a Program,
        forward: &'a Forward<'a>,
        pools: &'a [Pool<'a>],
        meter: &'a Arc<Meter>,
    ) -> Evaluation<'a> {
        let index = |id: RuleId| {
            let rule = program.rule(id);
            let (Operator::Group(relation), Some(right)) = (rule.operator, &rule.right) else {
                return None;
            };
            let partners = Partners::new(program, (rule, relation), &pools[right.name.0], true);
            Some((id, (right.name, partners.ok()?)))
        };
        let fruitful = (0..program.rules().len()).filter(|&id| forward.counts()[id] > 0);
        let groups = fruitful.map(RuleId).filter_map(index).collect();
        Evaluation { forward, groups, allowance: Allowance::new(meter).into() }
    }

    /// The fact that is this interval.
    pub fn find(&self, name: NameId, interval: &Interval) -> Option<Fact> {
        let mut facts = self.forward.facts(name);
        facts.find(|&fact| {
            self.forward.places(fact) == interval.places() && self.interval(fact) == *interval
        })
    }
}

impl Derivations for Evaluation<'_> {
    type Node = Fact;

    fn interval(&self, fact: Fact) -> Interval {
        self.forward.interval(fact)
    }

    fn inference(&self, fact: Fact) -> Option<Inference<Fact>> {
        self.forward.inference(fact)
    }

    fn members(&self, inference: Inference<Fact>) -> Option<(Vec<Fact>, bool)> {
        let (name, partners) = self.groups.get(&inference.rule)?;
        let (left, allowance) = (self.interval(inference.left), &mut self.allowance.borrow_mut());
        let (rows, all) = partners.members(&left, MOST_MEMBERS, allowance).ok()?;
        // This puts them in order, and drops the events that the trace repeats.
        let facts = rows.into_iter().map(|row| Fact { name: *name, row: row as u32 });
        let members: BTreeMap<_, _> = facts.map(|fact| (self.interval(fact), fact)).collect();
        Some((members.into_values().collect(), all))
    }
}

impl Derivations for [Replayed<'_>] {
    type Node = usize;

    fn interval(&self, index: usize) -> Interval {
        (*self[index].interval).clone()
    }

    fn inference(&self, index: usize) -> Option<Inference<usize>> {
        self[index].inference
    }

    fn laps(&self, index: usize) -> Option<&Int> {
        self[index].repeat.as_ref().map(|repeat| &repeat.times)
    }

    /// A witness does not derive them.
    fn members(&self, _: Inference<usize>) -> Option<(Vec<usize>, bool)> {
        None
    }
}
