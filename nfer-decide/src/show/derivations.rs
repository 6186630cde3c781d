//! One view of how intervals are derived, whether a forward evaluation or a witness says so.
//!
//! An inference names only its premises, and not the members of a group. An evaluation finds those
//! again on demand.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::budget::Meter;
use nfer_base::interval::Placed;
use nfer_check::steps::Replayed;
use nfer_core::engine::{Fact, Forward};
use nfer_core::{Int, Interval};
use nfer_lang::derivation::Inference;
use nfer_lang::program::{NameId, Operator, Program, RuleId};

use super::pairs::{Allowance, Partners};
use super::pool::Pool;

/// How many members of one group are listed, unless [`Evaluation::listing_more`] raises it.
const MOST_MEMBERS: usize = 100;

/// A source of intervals and of the inferences that derive them. A `Node` identifies an interval.
pub trait Derivations {
    type Node: Copy;

    fn interval(&self, node: Self::Node) -> Interval;

    fn inference(&self, node: Self::Node) -> Option<Inference<Self::Node>>;

    /// For a step by a `group` or an `all`, some of its members, and whether they are all.
    fn members(&self, inference: Inference<Self::Node>) -> Option<(Vec<Self::Node>, bool)>;

    /// The number of laps, if the step stands for many laps of a cycle.
    fn laps(&self, _: Self::Node) -> Option<&Int> {
        None
    }
}

/// An evaluation, with the indexes that find the members of its groups.
pub struct Evaluation<'a> {
    pub forward: &'a Forward<'a>,
    /// For each `group` rule that has results, the name of its members and an index of them.
    groups: HashMap<RuleId, (NameId, Partners<'a>)>,
    /// The members of each group of an `all`, by the rule and the group's first member, which is
    /// the premise of its inference.
    partitions: HashMap<(RuleId, Fact), Vec<Fact>>,
    /// How many members of one group are listed.
    most_members: usize,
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
        let productive =
            (0..program.rules().len()).filter(|&id| forward.counts()[id] > 0).map(RuleId);
        let partition = |id| {
            let groups = forward.groups(id, meter).unwrap_or_default();
            groups.into_iter().map(move |members| ((id, members[0]), members))
        };
        let partitions = productive
            .clone()
            .filter(|&id| program.rule(id).is_all())
            .flat_map(partition)
            .collect();
        let groups = productive.filter_map(index).collect();
        Evaluation {
            forward,
            groups,
            partitions,
            most_members: MOST_MEMBERS,
            allowance: Allowance::new(meter).into(),
        }
    }

    /// Raises the limit on the listed members of a group, up to 1,000, as far as all groups
    /// together then list at most a million.
    pub fn listing_more(self) -> Self {
        let of_group_rules: u64 = self.groups.keys().map(|id| self.forward.counts()[id.0]).sum();
        let groups = of_group_rules as usize + self.partitions.len();
        Evaluation { most_members: (1_000_000 / groups.max(1)).clamp(MOST_MEMBERS, 1000), ..self }
    }

    /// Searches the facts of a name for this interval.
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
        if let Some(members) = self.partitions.get(&(inference.rule, inference.left)) {
            return Some((
                members.iter().take(self.most_members).copied().collect(),
                members.len() <= self.most_members,
            ));
        }
        let (name, partners) = self.groups.get(&inference.rule)?;
        let (left, allowance) = (self.interval(inference.left), &mut self.allowance.borrow_mut());
        let (rows, all) = partners.members(&left, self.most_members, allowance).ok()?;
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

    /// A witness has no steps for the members of a group.
    fn members(&self, _: Inference<usize>) -> Option<(Vec<usize>, bool)> {
        None
    }
}
