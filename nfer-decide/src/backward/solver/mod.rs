//! The search proper: tables that are asked for one answer at a time, on a stack of its own.
//!
//! A table works only while it is on top of the stack. It needs answers only from tables of
//! earlier components, which it pushes, or from members of its own session, for which it waits; so
//! no table is on the stack twice, and an excluded operand is always settled in full.

mod cache;
mod fact;
mod open;
mod order;
mod plan;
mod session;
mod step;
mod table;

use std::rc::Rc;

use nfer_core::Limit;
use nfer_lang::program::{NameId, Program, RuleId};

use super::constraint::{Domain, Effort};
use super::events::Source;
use super::gauge::Gauge;
use super::relation::Relations;
use super::survey::Survey;
use cache::Cache;
pub use fact::{Fact, Reason};
use plan::Plan;
use table::{Agenda, Goal, Table};

/// A table that has been asked for another answer.
struct Frame {
    table: Rc<Table>,
    /// Its answers, and the goals opened in all, at that time.
    answers: usize,
    goals: u64,
}

/// What a stretch of the search came to.
pub enum Status {
    Unfinished,
    Proved(Rc<Fact>),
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
    plans: Vec<Option<Option<Box<Plan>>>>,
    stack: Vec<Frame>,
    pub cache: Cache,
    gauge: Gauge,
    /// Room for the variables of the rule in hand.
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
    pub fn new(program: &'a Program, survey: Survey<'a>, target: NameId, record: bool) -> Self {
        let gauge = Gauge::default();
        let mut sources: Vec<_> = program.names().ids().map(|_| None).collect();
        for (name, rows) in survey.events {
            sources[name.0] = Some(Box::new(Source::new(rows, &survey.relations[name], &gauge)));
        }
        let mut solver = Solver {
            program,
            record,
            relations: survey.relations,
            sources,
            plans: program.rules().iter().map(|_| None).collect(),
            stack: Vec::new(),
            cache: Cache::new(program.names().ids().len()),
            gauge,
            scratch: Vec::new(),
            goals: 0,
            derived: 0,
            failed: None,
            derived_by: vec![0; program.rules().len()],
        };
        let anything: Vec<_> = solver.relations[target].widest_goal().cloned().collect();
        let root = solver.start_table(Goal::new(target, &anything));
        solver.ask(root);
        solver
    }

    /// Works until the target is settled or the effort reaches `until`.
    pub fn run(&mut self, until: u64, effort: &Effort) -> Result<Status, Limit> {
        while effort.spent() < until {
            let frame = self.stack.last().expect("the target's frame stays");
            let (table, answers) = (frame.table.clone(), frame.answers);
            let mut agenda = table.agenda.borrow_mut();
            let depth = self.stack.len();
            while !table.is_complete.get() && table.answer_count() == answers {
                effort.add(2);
                match agenda.tasks.pop_back() {
                    Some(task) => self.step(&table, &mut agenda, task, effort)?,
                    None => self.wind_up(&table, &mut agenda),
                }
                if self.stack.len() > depth || effort.spent() >= until {
                    break;
                }
            }
            if table.is_complete.get() {
                *agenda = Agenda::default();
            } else if table.answer_count() == answers {
                continue;
            }
            if depth == 1 {
                return Ok(table.answer(0).map_or(Status::Refuted, Status::Proved));
            }
            let cost = self.stack.pop().map_or(0, |frame| self.goals - frame.goals);
            if table.is_point {
                self.cache.offer(&table, cost + 1);
            }
        }
        Ok(Status::Unfinished)
    }

    fn ask(&mut self, table: Rc<Table>) {
        self.stack.push(Frame { answers: table.answer_count(), goals: self.goals, table });
    }

    /// With no task left, nothing has more answers. Completes one table, the agenda's own last.
    fn wind_up(&mut self, own: &Table, agenda: &mut Agenda) {
        match agenda.session.as_mut().and_then(|session| session.members.pop()?.table) {
            Some(member) => {
                member.is_complete.set(true);
                self.cache.keep(member);
            }
            None => own.is_complete.set(true),
        }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        let by_rule = size_of_val(&*self.plans) + size_of_val(&*self.derived_by);
        let stack = self.stack.capacity() * size_of::<Frame>();
        self.gauge.bytes() + self.cache.bytes() + self.relations.bytes() + by_rule + stack
    }
}
