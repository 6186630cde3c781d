//! The work that will find a table's remaining answers.

use std::collections::VecDeque;
use std::sync::Arc;

use nfer_lang::program::{NameId, RuleId, Side};

use super::fact::{Fact, Slots};
use super::scc::Scc;
use super::table::Table;
use crate::engines::backward::charge::Charge;
use crate::engines::backward::constraint::{Domain, Propagated};
use crate::engines::backward::events::Scan;

/// The work that one table, or the leader of an SCC with all its members, has left.
#[derive(Default)]
pub struct Agenda {
    /// The last is done first.
    pub tasks: VecDeque<Box<Task>>,
    pub scc: Option<Box<Scc>>,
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
    /// Yields no facts, but the rules for the goal's name, from this index on.
    Rules(usize),
    Events(NameId, Box<Scan>),
    /// One fact that needed no search, until it is taken.
    Known(Option<Arc<Fact>>),
    /// The answers of a table outside the agenda's SCC, or of a complete one, from this index on.
    Table(Arc<Table>, usize),
    /// The answers of the SCC's member at the first index, from the second index on.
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
    /// Makes a task the next to be done.
    #[inline]
    pub fn resume(&mut self, task: Box<Task>) {
        self.tasks.push_back(task);
    }

    /// Adds a task. Outside a cycle it runs next, which makes the search depth first. On a cycle it
    /// runs after the others, since any single line of work there may be endless.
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
