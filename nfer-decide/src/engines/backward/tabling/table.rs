//! A goal with the answers found so far.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use nfer_lang::program::NameId;
use qcell::{QCell, QCellOwner};
use smallvec::SmallVec;

use super::agenda::Agenda;
use super::fact::Fact;
use crate::engines::backward::charge::Charge;
use crate::engines::backward::constraint::{Domain, Slot};

/// Up to this many answers are searched one by one.
const UNHASHED: usize = 8;

/// A name with a domain for each of its varying columns.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub name: NameId,
    pub domains: &'a [Domain],
    pub hash: u64,
}

impl<'a> Goal<'a> {
    #[inline]
    pub fn new(name: NameId, domains: &'a [Domain]) -> Goal<'a> {
        Goal { name, domains, hash: FixedState::default().hash_one((name, domains)) }
    }
}

/// The distinct facts that meet one goal.
///
/// Tables are shared and mutable. Their [`QCell`]s can be accessed only through the solver's
/// [`QCellOwner`], so a search can move between threads and needs no lock.
pub struct Table {
    pub name: NameId,
    pub domains: SmallVec<[Domain; 1]>,
    pub hash: u64,
    /// Whether at most one fact can meet the goal.
    pub is_point: bool,
    is_complete: AtomicBool,
    pub answers: QCell<Answers>,
    /// Empty while the table is at work, and in a member of an SCC other than the leader.
    pub agenda: QCell<Agenda>,
}

impl Table {
    pub fn new(goal: Goal, agenda: Agenda, cells: &QCellOwner) -> Arc<Table> {
        let domains: usize = goal.domains.iter().map(Domain::bytes).sum();
        let charge = Charge::new(size_of::<Table>() + domains);
        Arc::new(Table {
            name: goal.name,
            domains: goal.domains.iter().cloned().collect(),
            hash: goal.hash,
            is_point: goal.domains.iter().all(Domain::is_point),
            is_complete: AtomicBool::new(false),
            answers: cells.cell(Answers { facts: SmallVec::new(), places: None, charge }),
            agenda: cells.cell(agenda),
        })
    }

    pub fn goal(&self) -> Goal<'_> {
        Goal { name: self.name, domains: &self.domains, hash: self.hash }
    }

    #[inline]
    pub fn is_for(&self, goal: Goal) -> bool {
        self.hash == goal.hash && self.name == goal.name && *self.domains == *goal.domains
    }

    /// Whether there are no more answers to find.
    #[inline]
    pub fn is_complete(&self) -> bool {
        self.is_complete.load(Relaxed)
    }

    #[inline]
    pub fn complete(&self) {
        self.is_complete.store(true, Relaxed);
    }
}

/// A table's answers, in the order in which they were found.
pub struct Answers {
    pub facts: SmallVec<[Arc<Fact>; 1]>,
    /// The place of each fact, once there are many.
    places: Option<Box<HashTable<usize>>>,
    /// The memory of the whole table.
    charge: Charge,
}

impl Answers {
    pub fn has(&self, slots: &[Slot]) -> bool {
        match &self.places {
            Some(places) => {
                places.find(hash(slots), |&at| *self.facts[at].slots == *slots).is_some()
            }
            None => self.facts.iter().any(|fact| *fact.slots == *slots),
        }
    }

    /// Adds a fact that is not among them.
    pub fn add(&mut self, fact: Arc<Fact>) {
        self.facts.push(fact);
        if self.facts.len() > UNHASHED {
            self.charge.add(32);
            let places = self.places.get_or_insert_default();
            let hash_at = |&at: &usize| hash(&self.facts[at].slots);
            for at in places.len()..self.facts.len() {
                places.insert_unique(hash_at(&at), at, hash_at);
            }
        }
    }
}

fn hash(slots: &[Slot]) -> u64 {
    FixedState::default().hash_one(slots)
}
