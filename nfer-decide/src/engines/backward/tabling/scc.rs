//! Goals that depend on one another around a cycle.

use std::sync::Arc;

use hashbrown::HashTable;
use nfer_core::Value;
use smallvec::SmallVec;

use super::agenda::Task;
use super::table::{Goal, Table};
use crate::engines::backward::charge::Charge;
use crate::engines::backward::constraint::{Domain, Kinds};
use crate::engines::backward::relation::Relation;

/// A range of more than this many bits is not worth a table of its own on a cycle.
const NARROW_BITS: u64 = 4;

/// The goals on one cycle of rules that one goal from outside it, the *leader*, has led to. They
/// are treated as a strongly connected component: none is complete until the agenda is empty.
pub struct Scc {
    /// The cyclic component.
    pub cycle: usize,
    /// The first is the leader.
    pub members: Vec<Member>,
    /// The place of each member but the first.
    places: HashTable<usize>,
    /// The bits of the largest integer in the leader's goal and in the facts used since.
    pub largest_bits: u64,
    charge: Charge,
}

/// A goal of an SCC.
#[derive(Default)]
pub struct Member {
    /// `None` for the leader, which owns the SCC.
    pub table: Option<Arc<Table>>,
    /// The tasks that have used every answer so far.
    pub waiting: SmallVec<[Box<Task>; 2]>,
}

impl Scc {
    pub fn new(cycle: usize, goal: Goal) -> Box<Scc> {
        Box::new(Scc {
            cycle,
            members: vec![Member::default()],
            places: HashTable::new(),
            largest_bits: goal.domains.iter().map(Domain::magnitude_bits).max().unwrap_or(0),
            charge: Charge::new(size_of::<Scc>()),
        })
    }

    /// The place of the member for a goal, among all but the leader.
    pub fn find(&self, goal: Goal) -> Option<usize> {
        let is_for = |&at: &usize| self.members[at].table.as_ref().is_some_and(|t| t.is_for(goal));
        self.places.find(goal.hash, is_for).copied()
    }

    /// Adds a member, and returns its place.
    pub fn admit(&mut self, table: Arc<Table>) -> usize {
        let (place, hash) = (self.members.len(), table.hash);
        self.members.push(Member { table: Some(table), ..Member::default() });
        let hash_at = |&at: &usize| self.members[at].table.as_ref().map_or(0, |table| table.hash);
        self.places.insert_unique(hash, place, hash_at);
        self.charge.add(2 * (size_of::<Member>() + size_of::<usize>()));
        place
    }

    /// Widens a goal so that a cycle opens only finitely many goals whenever its fixed point is
    /// finite.
    ///
    /// A column is replaced by its whole summary if it holds a wide range or reals, which would
    /// shift a little on each round of the cycle and make many tables with nearly the same answers.
    /// So is an unbounded column whose values are much larger than any seen so far, since those
    /// could lead to ever larger goals.
    pub fn generalise(&self, domains: &[Domain], relation: &Relation) -> Vec<Domain> {
        let is_kept = |domain: &Domain, widest: &Domain| {
            let is_narrow = match domain {
                Domain::One(slot) => !matches!(slot, Some(Value::Real(_))),
                Domain::Many(kinds, _) => {
                    !kinds.overlaps(Kinds::REAL) && domain.size_bits() <= NARROW_BITS
                }
            };
            let is_limited = || widest.ints().is_none_or(|ints| ints.width_bits().is_some());
            is_narrow && (domain.magnitude_bits() <= self.largest_bits + 1 || is_limited())
        };
        let columns = domains.iter().zip(relation.widest_goal());
        columns
            .map(|(own, widest)| if is_kept(own, widest) { own } else { widest })
            .cloned()
            .collect()
    }
}
