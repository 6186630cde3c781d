//! Goals that depend on one another around a cycle.

use std::sync::Arc;

use hashbrown::HashTable;
use nfer_core::Value;

use super::table::{Agenda, Goal, Member, Scc, Table, Task};
use crate::backward::charge::Charge;
use crate::backward::constraint::{Domain, Kinds};
use crate::backward::relation::Relation;

/// A range of more than this many bits is not worth a table of its own on a cycle.
const NARROW_BITS: u64 = 4;

impl Agenda {
    /// Makes a task the next to be done.
    #[inline]
    pub fn resume(&mut self, task: Box<Task>) {
        self.tasks.push_back(task);
    }

    /// Gives a task its turn: at once off a cycle, which keeps the search depth first, and after
    /// the others on one, where any single line of work may be endless.
    #[inline]
    pub fn queue(&mut self, task: Box<Task>) {
        match self.scc {
            Some(_) => self.tasks.push_front(task),
            None => self.tasks.push_back(task),
        }
    }

    /// The table of a member, unless it is the leader.
    #[inline]
    pub fn member(&self, place: usize) -> Option<&Arc<Table>> {
        self.scc.as_ref()?.members[place].table.as_ref()
    }

    /// Queues the tasks that were waiting for a member's next answer.
    pub fn wake(&mut self, place: usize) {
        if let Some(scc) = &mut self.scc {
            scc.members[place].waiting.drain(..).for_each(|task| self.tasks.push_front(task));
        }
    }
}

impl Scc {
    pub fn new(cycle: usize, goal: Goal) -> Box<Scc> {
        Box::new(Scc {
            cycle,
            members: vec![Member::default()],
            places: HashTable::new(),
            horizon: goal.domains.iter().map(Domain::magnitude_bits).max().unwrap_or(0),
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

    /// A goal that covers the given one, from a stock that is finite whenever the fixed point is.
    ///
    /// Wide ranges would shift a little on each turn of the cycle and make tables that share most
    /// of their answers, and points in a column without limits could run off for ever.
    pub fn generalise(&self, domains: &[Domain], relation: &Relation) -> Vec<Domain> {
        let is_kept = |domain: &Domain, widest: &Domain| {
            let is_narrow = match domain {
                Domain::One(slot) => !matches!(slot, Some(Value::Real(_))),
                Domain::Many(kinds, _) => {
                    !kinds.overlaps(Kinds::REAL) && domain.size_bits() <= NARROW_BITS
                }
            };
            let is_limited = || widest.ints().is_none_or(|ints| ints.width_bits().is_some());
            is_narrow && (domain.magnitude_bits() <= self.horizon + 1 || is_limited())
        };
        let columns = domains.iter().zip(relation.widest_goal());
        columns
            .map(|(own, widest)| if is_kept(own, widest) { own } else { widest })
            .cloned()
            .collect()
    }
}
