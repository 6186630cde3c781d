//! A goal with the answers found so far, and the work that will find the rest.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::rc::Rc;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use nfer_lang::program::{NameId, RuleId, Side};
use smallvec::SmallVec;

use super::fact::{Fact, Slots};
use crate::backward::constraint::{Domain, Propagated, Slot};
use crate::backward::events::Scan;
use crate::backward::gauge::{Charge, Gauge};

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
pub struct Table {
    pub name: NameId,
    pub domains: SmallVec<[Domain; 1]>,
    pub hash: u64,
    /// Whether at most one fact can meet the goal.
    pub is_point: bool,
    /// Whether there are no more answers to find.
    pub is_complete: Cell<bool>,
    answers: RefCell<SmallVec<[Rc<Fact>; 1]>>,
    /// The place of each answer, once there are many.
    places: RefCell<Option<Box<HashTable<usize>>>>,
    /// Empty in a table that a session works on for another.
    pub agenda: RefCell<Agenda>,
    charge: Charge,
}

impl Table {
    pub fn new(goal: Goal, gauge: &Gauge) -> Rc<Table> {
        let domains: usize = goal.domains.iter().map(Domain::bytes).sum();
        Rc::new(Table {
            name: goal.name,
            domains: goal.domains.iter().cloned().collect(),
            hash: goal.hash,
            is_point: goal.domains.iter().all(Domain::is_point),
            is_complete: Cell::new(false),
            answers: RefCell::default(),
            places: RefCell::default(),
            agenda: RefCell::default(),
            charge: gauge.charge(size_of::<Table>() + domains),
        })
    }

    pub fn goal(&self) -> Goal<'_> {
        Goal { name: self.name, domains: &self.domains, hash: self.hash }
    }

    #[inline]
    pub fn is_for(&self, goal: Goal) -> bool {
        self.hash == goal.hash && self.name == goal.name && *self.domains == *goal.domains
    }

    #[inline]
    pub fn answer_count(&self) -> usize {
        self.answers.borrow().len()
    }

    #[inline]
    pub fn answer(&self, place: usize) -> Option<Rc<Fact>> {
        self.answers.borrow().get(place).cloned()
    }

    pub fn has(&self, slots: &[Slot]) -> bool {
        let answers = self.answers.borrow();
        match &*self.places.borrow() {
            Some(places) => places.find(hash(slots), |&at| *answers[at].slots == *slots).is_some(),
            None => answers.iter().any(|answer| *answer.slots == *slots),
        }
    }

    /// Adds an answer that the table does not have.
    pub fn add(&self, fact: Rc<Fact>) {
        let mut answers = self.answers.borrow_mut();
        answers.push(fact);
        self.is_complete.set(self.is_point);
        if answers.len() > UNHASHED {
            self.charge.add(32);
            let mut places = self.places.borrow_mut();
            let places = places.get_or_insert_default();
            let hash_at = |&at: &usize| hash(&answers[at].slots);
            for at in places.len()..answers.len() {
                places.insert_unique(hash_at(&at), at, hash_at);
            }
        }
    }
}

fn hash(slots: &[Slot]) -> u64 {
    FixedState::default().hash_one(slots)
}

/// The work that one table, or one session of tables, has left.
#[derive(Default)]
pub struct Agenda {
    /// The last is done first.
    pub tasks: VecDeque<Box<Task>>,
    pub session: Option<Box<Session>>,
}

/// The goals on one cycle that a goal from outside it has led to. None of them is known to have
/// no more answers until the agenda is empty.
pub struct Session {
    /// The cyclic component.
    pub cycle: usize,
    /// The first is the goal from outside.
    pub members: Vec<Member>,
    /// The place of each member but the first.
    pub places: HashTable<usize>,
    /// The bits of the largest integer in the first goal and in the facts used since.
    pub horizon: u64,
    pub charge: Charge,
}

/// A goal of a session.
#[derive(Default)]
pub struct Member {
    /// `None` for the table that owns the session.
    pub table: Option<Rc<Table>>,
    /// The tasks that have used every answer so far.
    pub waiting: SmallVec<[Box<Task>; 2]>,
}

/// A piece of the work on one goal: something to do with each fact that a cursor yields.
pub struct Task {
    /// The goal's place in the session, and 0 without one.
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
    /// The answers of a table off the cycle, from this one on.
    Table(Rc<Table>, usize),
    /// The answers of a member of the session, from this one on.
    Member(usize, usize),
}

/// What a task's facts are for.
pub enum Stage {
    /// They answer the goal as they are.
    Answer,
    /// Each is a premise that narrows the other operand.
    First { rule: RuleId, side: Side, variables: Box<[Domain]>, propagated: Propagated },
    /// Each is the last premise of a step.
    Last { rule: RuleId, side: Side, first: Option<Rc<Fact>>, propagated: Propagated },
    /// Each may exclude `left`. If none does, `result` is an answer.
    Excluder { rule: RuleId, left: Rc<Fact>, result: Box<Slots> },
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
    /// Drops the work, and keeps the agendas of the tables that nothing else holds.
    fn release(&mut self, orphans: &mut Vec<Agenda>) {
        let members = self.session.take().into_iter().flat_map(|session| session.members);
        for task in self.tasks.drain(..).chain(members.flat_map(|member| member.waiting)) {
            if let Cursor::Table(table, _) = task.cursor
                && Rc::strong_count(&table) == 1
                && !table.is_complete.get()
            {
                orphans.push(table.agenda.take());
            }
        }
    }
}

/// Paused tables may form a chain too long to drop by recursion.
impl Drop for Agenda {
    #[inline]
    fn drop(&mut self) {
        if self.tasks.is_empty() && self.session.is_none() {
            return;
        }
        let mut orphans = Vec::new();
        self.release(&mut orphans);
        while let Some(mut orphan) = orphans.pop() {
            orphan.release(&mut orphans);
        }
    }
}
