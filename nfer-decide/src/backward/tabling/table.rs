//! A goal with the answers found so far, and the work that will find the rest.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use nfer_lang::program::{NameId, RuleId, Side};
use qcell::{QCell, QCellOwner};
use smallvec::SmallVec;

use super::fact::{Fact, Slots};
use crate::backward::charge::Charge;
use crate::backward::constraint::{Domain, Propagated, Slot};
use crate::backward::events::Scan;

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
/// Tables are shared, yet change. Their cells open only to the solver's [`QCellOwner`], so a search
/// can move between threads and needs no lock.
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
    /// For the whole table.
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

/// The work that one table, or the leader of an SCC with all its members, has left.
#[derive(Default)]
pub struct Agenda {
    /// The last is done first.
    pub tasks: VecDeque<Box<Task>>,
    pub scc: Option<Box<Scc>>,
}

/// The goals on one cycle of rules that one goal from outside it, the *leader*, has led to. They
/// are treated as a strongly connected component: none is complete until the agenda is empty.
pub struct Scc {
    /// The cyclic component.
    pub cycle: usize,
    /// The first is the leader.
    pub members: Vec<Member>,
    /// The place of each member but the first.
    pub places: HashTable<usize>,
    /// The bits of the largest integer in the leader's goal and in the facts used since.
    pub horizon: u64,
    pub charge: Charge,
}

/// A goal of an SCC.
#[derive(Default)]
pub struct Member {
    /// `None` for the leader, which owns the SCC.
    pub table: Option<Arc<Table>>,
    /// The tasks that have used every answer so far.
    pub waiting: SmallVec<[Box<Task>; 2]>,
}

/// A piece of the work on one goal: something to do with each fact that a cursor yields.
pub struct Task {
    /// The goal's place in the SCC, and 0 without one.
    pub owner: usize,
    pub cursor: Cursor,
    pub stage: Stage,
    pub _charge: Charge,
}

/// Where a task's facts come from.
pub enum Cursor {
    /// The rules for the goal's name, from this one on, in place of facts.
    Rules(usize),
    Events(NameId, Box<Scan>),
    /// One fact that needed no search, until it is taken.
    Known(Option<Arc<Fact>>),
    /// The answers of a table off the cycle, from this one on.
    Table(Arc<Table>, usize),
    /// The answers of a member of the SCC, from this one on.
    Member(usize, usize),
}

/// What a task's facts are for.
pub enum Stage {
    /// They answer the goal as they are.
    Answer,
    /// Each is a premise that narrows the other operand.
    First { rule: RuleId, side: Side, variables: Box<[Domain]>, propagated: Propagated },
    /// Each is the last premise of a step.
    Last { rule: RuleId, side: Side, first: Option<Arc<Fact>>, propagated: Propagated },
    /// Each may exclude `left`. If none does, `result` is an answer.
    Excluder { rule: RuleId, left: Arc<Fact>, result: Box<Slots> },
}

impl Stage {
    /// The rule that the facts are premises of.
    #[inline]
    pub fn rule(&self) -> Option<RuleId> {
        match *self {
            Stage::Answer => None,
            Stage::First { rule, .. } | Stage::Last { rule, .. } | Stage::Excluder { rule, .. } => {
                Some(rule)
            }
        }
    }
}

impl Agenda {
    /// Drops the work, and moves the agendas of tables that nothing else holds to `orphans`.
    fn release(&mut self, orphans: &mut Vec<Agenda>) {
        let members = self.scc.take().into_iter().flat_map(|scc| scc.members);
        for task in self.tasks.drain(..).chain(members.flat_map(|member| member.waiting)) {
            if let Cursor::Table(table, _) = task.cursor
                && !table.is_complete()
                && let Some(table) = Arc::into_inner(table)
            {
                orphans.push(table.agenda.into_inner());
            }
        }
    }
}

/// Paused tables may form a chain too long to drop by recursion.
impl Drop for Agenda {
    #[inline]
    fn drop(&mut self) {
        if self.tasks.is_empty() && self.scc.is_none() {
            return;
        }
        let mut orphans = Vec::new();
        self.release(&mut orphans);
        while let Some(mut orphan) = orphans.pop() {
            orphan.release(&mut orphans);
        }
    }
}
