//! Range analysis: which names and keys matter to the target, and the values that each can take.
//!
//! It is an abstract interpretation of the rules over ranges of integers, with widening on cycles.
//! Its result for a name is a *summary*: a domain for each column. A name that it finds empty is
//! refuted with no search.

mod demand;
mod dense;
mod summary;

use demand::Demand;
pub use dense::DistinctEvents;
use nfer_core::Trace;
use nfer_lang::program::{NameId, Program};
use summary::Summaries;

use super::constraint::Effort;
use super::events::Rows;
use super::relation::Relations;

/// Works out the relations in small steps, so that it can be paused.
pub struct RangeAnalysis<'a> {
    program: &'a Program,
    trace: &'a Trace,
    demand: Demand,
    summaries: Summaries,
    pub relations: Relations,
    /// The names that are needed and have events.
    pub events: Vec<(NameId, Rows<'a>)>,
    /// Whether the last of them is still being read.
    reading: bool,
    /// The memory that they hold.
    event_bytes: usize,
}

impl<'a> RangeAnalysis<'a> {
    pub fn new(program: &'a Program, trace: &'a Trace, target: NameId) -> RangeAnalysis<'a> {
        RangeAnalysis {
            program,
            trace,
            demand: Demand::new(target),
            summaries: Summaries::default(),
            relations: Relations::new(program.names().ids().len()),
            events: Vec::new(),
            reading: false,
            event_bytes: 0,
        }
    }

    /// Does one step, and says whether there was one.
    pub fn step(&mut self, effort: &Effort) -> bool {
        self.demand.step(self.program, &mut self.relations, effort)
            || self.read_events(effort)
            || self.summaries.step(self.program, &mut self.relations, effort)
    }

    fn read_events(&mut self, effort: &Effort) -> bool {
        if let Some((name, rows)) = self.events.last_mut().filter(|_| self.reading) {
            self.event_bytes -= rows.bytes();
            self.reading = !rows.summarise(&mut self.relations[*name], effort);
            self.event_bytes += rows.bytes();
            return true;
        }
        let Some(name) = self.demand.names.pop() else { return false };
        effort.add(1);
        if let Some(rows) = Rows::of(self.program, self.trace, name) {
            self.relations[name].instantaneous = self.program.producers(name).is_empty();
            self.event_bytes += rows.bytes();
            self.events.push((name, rows));
            self.reading = true;
        }
        true
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.relations.bytes() + self.event_bytes
    }
}
