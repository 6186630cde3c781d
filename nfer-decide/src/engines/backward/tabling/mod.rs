//! Tabled resolution: each goal has a [`Table`] of answers, which is asked for one answer at a
//! time.
//!
//! The work that is left for a table is its [`Agenda`] of tasks. Goals on one cycle of rules form a
//! strongly connected component ([`scc`]), whose members share the agenda of the first, the
//! *leader*.
//!
//! A table works only while it is on top of an explicit stack. It needs answers either from tables
//! of earlier components, which it pushes, or from members of its own SCC, for which its tasks
//! wait. So no table is on the stack twice, and the search for an excluding interval is never cut
//! short by a cycle.

mod agenda;
mod cache;
mod fact;
mod open;
mod plan;
mod scc;
mod selectivity;
mod step;
mod table;

use std::sync::Arc;

use agenda::Agenda;
use cache::Cache;
pub use fact::{Fact, Reason};
use nfer_base::budget::Meter;
use nfer_core::Limit;
use nfer_lang::program::{NameId, Program, RuleId};
use plan::GoalPlan;
use qcell::QCellOwner;
use table::{Goal, Table};

use super::charge;
use super::constraint::{Domain, Effort};
use super::events::Source;
use super::range_analysis::RangeAnalysis;
use super::relation::Relations;

/// A table that has been asked for another answer.
struct Frame {
    table: Arc<Table>,
    /// The table's number of answers when it was asked, and the solver's goals and effort at that
    /// time.
    answers: usize,
    goals: u64,
    effort: u64,
}

/// The cache measures a table's cost in goals. A long scan of events opens none, so this much
/// effort counts as one.
const GOAL_EFFORT: u64 = 32;

/// What a stretch of the search came to.
pub enum Status {
    Unfinished,
    Proved(Arc<Fact>),
    Refuted,
}

/// The state of a search for any interval of one name.
pub struct Solver<'a> {
    program: &'a Program,
    record: bool,
    pub relations: Relations,
    /// The events of each name.
    pub sources: Vec<Option<Box<Source<'a>>>>,
    /// Each rule's plan, made when it is first needed; `None` inside if it can make nothing.
    plans: Vec<Option<Option<Box<GoalPlan>>>>,
    stack: Vec<Frame>,
    pub cache: Cache,
    /// The key to the [`QCell`](qcell::QCell)s of every table.
    cells: QCellOwner,
    /// Whether a fact of a [dense](super::relation::Relation::is_dense) name may be accepted
    /// without a derivation, and whether one has been.
    may_assume: bool,
    has_assumed: bool,
    /// A reused buffer for the variables of the current rule.
    scratch: Vec<Domain>,
    /// The goals opened.
    pub goals: u64,
    /// The facts that rules have made, in all and by rule.
    pub derived: u64,
    pub derived_by: Vec<u64>,
    /// The rule in which a limit was reached.
    pub failed: Option<RuleId>,
}

impl<'a> Solver<'a> {
    pub fn new(
        program: &'a Program,
        analysis: RangeAnalysis<'a>,
        target: NameId,
        record: bool,
    ) -> Self {
        let mut sources: Vec<_> = program.names().ids().map(|_| None).collect();
        for (name, rows) in analysis.events {
            sources[name.0] = Some(Box::new(Source::new(rows, &analysis.relations[name])));
        }
        let mut solver = Solver {
            program,
            record,
            relations: analysis.relations,
            sources,
            plans: program.rules().iter().map(|_| None).collect(),
            stack: Vec::new(),
            cache: Cache::new(program.names().ids().len()),
            cells: QCellOwner::new(),
            may_assume: true,
            has_assumed: false,
            scratch: Vec::new(),
            goals: 0,
            derived: 0,
            failed: None,
            derived_by: vec![0; program.rules().len()],
        };
        solver.start(target);
        solver
    }

    fn start(&mut self, target: NameId) {
        let anything: Vec<_> = self.relations[target].widest_goal().cloned().collect();
        let table = self.start_table(Goal::new(target, &anything));
        self.stack = vec![Frame { table, answers: 0, goals: 0, effort: 0 }];
    }

    /// Works until the target is settled or the effort reaches `until`.
    pub fn run(&mut self, until: u64, effort: &Effort, meter: &Meter) -> Result<Status, Limit> {
        while effort.spent() < until {
            let frame = self.stack.pop().expect("the target's frame stays");
            let table = &frame.table;
            let mut agenda = std::mem::take(self.cells.rw(&table.agenda));
            let mut asked = None;
            while asked.is_none() && !self.has_replied(&frame) && effort.spent() < until {
                effort.add(2);
                match agenda.tasks.pop_back() {
                    Some(task) => asked = self.step(table, &mut agenda, task, effort)?,
                    None => self.complete_next(table, &mut agenda),
                }
            }
            // Completing a table with its last answer, not at the next request, frees the tables
            // below it. A deterministic search then holds one path, not its whole tree.
            if agenda.tasks.is_empty() && agenda.scc.is_none() {
                table.complete();
            }
            if !table.is_complete() {
                *self.cells.rw(&table.agenda) = agenda;
            }
            if !self.has_replied(&frame) {
                self.stack.push(frame);
                self.stack.extend(asked.map(|table| Frame {
                    answers: self.cells.ro(&table.answers).facts.len(),
                    goals: self.goals,
                    effort: effort.spent(),
                    table,
                }));
            } else if !self.stack.is_empty() {
                self.remember(frame, effort);
            } else if let Some(status) = self.settle(table, effort, meter)? {
                return Ok(status);
            }
        }
        Ok(Status::Unfinished)
    }

    /// Whether a frame's table has another answer, or is known to have none.
    #[inline]
    fn has_replied(&self, Frame { table, answers, .. }: &Frame) -> bool {
        table.is_complete() || self.cells.ro(&table.answers).facts.len() > *answers
    }

    /// Caches a table that has replied for the first time. A paused one is always kept, since its
    /// caller holds it anyway.
    fn remember(&mut self, frame: Frame, effort: &Effort) {
        let goals = self.goals - frame.goals + 1;
        match frame.table {
            _ if frame.answers > 0 => {}
            table if table.is_point => self.cache.offer(&table, goals),
            table if table.is_complete() && self.relations[table.name].cycle.is_none() => {
                self.cache.offer(&table, goals.max((effort.spent() - frame.effort) / GOAL_EFFORT));
            }
            table => self.cache.keep(table),
        }
    }

    /// The verdict, now that the target's table has replied. If a derivation is wanted but facts of
    /// dense names were accepted without one, it restarts the search to derive them, and returns
    /// `None`.
    fn settle(
        &mut self,
        root: &Table,
        effort: &Effort,
        meter: &Meter,
    ) -> Result<Option<Status>, Limit> {
        let Some(fact) = self.cells.ro(&root.answers).facts.first() else {
            return Ok(Some(Status::Refuted));
        };
        if !(self.record && self.has_assumed) {
            return Ok(Some(Status::Proved(fact.clone())));
        }
        (self.may_assume, self.has_assumed, self.derived) = (false, false, 0);
        self.derived_by.fill(0);
        self.cache.clear(effort, meter)?;
        self.start(root.name);
        Ok(None)
    }

    /// Completes one table of an agenda that has no task left, and so can find no more answers. The
    /// members of an SCC come first, and its leader last.
    fn complete_next(&mut self, own: &Table, agenda: &mut Agenda) {
        match agenda.scc.as_mut().and_then(|scc| scc.members.pop()?.table) {
            Some(member) => {
                member.complete();
                self.cache.keep(member);
            }
            None => own.complete(),
        }
    }

    /// The parts that are slow to free, for another thread to drop.
    pub fn into_tables(self) -> impl Send + use<> {
        (self.stack, self.cache)
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        let by_rule = size_of_val(&*self.plans) + size_of_val(&*self.derived_by);
        let stack = self.stack.capacity() * size_of::<Frame>();
        charge::total() + self.cache.bytes() + self.relations.bytes() + by_rule + stack
    }
}
