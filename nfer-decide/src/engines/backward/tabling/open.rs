//! Opens a goal: finds its answers among the events, in the cache or in the current SCC, or else
//! starts a new table.

use std::sync::Arc;

use nfer_lang::program::NameId;

use super::Solver;
use super::agenda::{Agenda, Cursor, Stage, Task};
use super::fact::{Fact, Reason};
use super::scc::Scc;
use super::table::{Goal, Table};
use crate::engines::backward::charge::Charge;
use crate::engines::backward::constraint::Domain;
use crate::engines::backward::events::Scan;

impl Solver<'_> {
    /// A cursor over the facts that meet a goal, and on a cycle perhaps over more. `own` is the
    /// table that the agenda belongs to.
    pub(super) fn open(
        &mut self,
        own: &Table,
        agenda: &mut Agenda,
        name: NameId,
        domains: &[Domain],
    ) -> Cursor {
        if self.program.producers(name).is_empty() {
            self.goals += 1;
            return Cursor::Events(name, Box::new(Scan::new(domains)));
        }
        let relation = &self.relations[name];
        if relation.is_dense && self.may_assume && domains.iter().all(Domain::is_point) {
            let mut columns = relation.widest_goal().zip(domains);
            let holds = columns.all(|(summary, point)| summary.covers(point));
            let slots = domains.iter().filter_map(Domain::as_point).cloned();
            (self.goals, self.has_assumed) = (self.goals + 1, true);
            return Cursor::Known(holds.then(|| Fact::new(slots.collect(), Reason::Unrecorded)));
        }
        let Some(scc) = agenda.scc.as_mut().filter(|s| Some(s.cycle) == relation.cycle) else {
            let goal = Goal::new(name, domains);
            return Cursor::Table(
                self.cache.find(goal).unwrap_or_else(|| self.start_table(goal)),
                0,
            );
        };

        let domains = scc.generalise(domains, relation);
        let goal = Goal::new(name, &domains);
        if let Some(place) = own.is_for(goal).then_some(0).or_else(|| scc.find(goal)) {
            return Cursor::Member(place, 0);
        }
        // An unfinished table of another SCC could come to wait for this one.
        if let Some(table) = self.cache.find(goal).filter(|table| table.is_complete()) {
            return Cursor::Table(table, 0);
        }
        let place = scc.admit(Table::new(goal, Agenda::default(), &self.cells));
        self.queue_first_tasks(agenda, place, goal);
        Cursor::Member(place, 0)
    }

    /// A new table with an agenda of its own.
    pub(super) fn start_table(&mut self, goal: Goal) -> Arc<Table> {
        let mut agenda = Agenda::default();
        agenda.scc = self.relations[goal.name].cycle.map(|cycle| Scc::new(cycle, goal));
        self.queue_first_tasks(&mut agenda, 0, goal);
        Table::new(goal, agenda, &self.cells)
    }

    fn queue_first_tasks(&mut self, agenda: &mut Agenda, owner: usize, goal: Goal) {
        self.goals += 1;
        agenda.queue(self.task(owner, Cursor::Rules(0), Stage::Answer));
        if self.sources[goal.name.0].is_some() {
            let events = Cursor::Events(goal.name, Box::new(Scan::new(goal.domains)));
            agenda.resume(self.task(owner, events, Stage::Answer));
        }
    }

    pub(super) fn task(&self, owner: usize, cursor: Cursor, stage: Stage) -> Box<Task> {
        let held = match &stage {
            Stage::First { variables, .. } => variables.iter().map(Domain::bytes).sum(),
            _ => 0,
        };
        let scan = if let Cursor::Events(_, scan) = &cursor { scan.bytes() } else { 0 };
        let charge = Charge::new(32 + size_of::<Task>() + held + scan);
        Box::new(Task { owner, cursor, stage, _charge: charge })
    }
}
