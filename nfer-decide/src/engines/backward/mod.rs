//! The goal-directed engine. It follows the paper's AND/OR search, but solves for the operands
//! where the paper guesses them.
//!
//! [`range_analysis`] first bounds the *columns* of every name: its timestamps and the keys that
//! matter. A *goal* is then a name with a domain for each column, and a *fact* is a derived
//! interval, cut down to those columns.
//!
//! To expand a goal through a rule, the solver pushes it back through the map and the conditions
//! ([`constraint`]), solves one operand, narrows again with each answer, solves the other, and
//! checks the step exactly. By [`tabling`], a goal that comes again reuses its answers, and one
//! that depends on itself ends.

mod charge;
mod compile;
mod constraint;
mod events;
mod evidence;
mod range_analysis;
mod relation;
mod replay;
mod tabling;

use std::sync::Arc;

use constraint::Effort;
pub use constraint::{End, Range};
pub use evidence::refuting_ranges;
use nfer_base::budget::{Account, Meter};
use nfer_core::engine::{Outcome, Search};
use nfer_core::{Diagnostic, Exhausted, Limit, Trace};
use nfer_lang::program::{Minimality, NameId, Program, Rule, exhausted, exhausted_in};
use range_analysis::RangeAnalysis;
use tabling::{Fact, Solver, Status};

/// The fuel between two checks of the budget.
const STRETCH: u64 = 2048;
/// The memory that a generation of the cache may take at first, when the budget has room.
const GENERATION_BYTES: usize = 96 << 20;
/// So much memory takes only milliseconds to free.
const QUICKLY_FREED: usize = 8 << 20;

/// A search from the target back to the trace. The program must be one that it
/// [admits](Self::admit).
pub struct Backward<'a> {
    program: &'a Program,
    target: NameId,
    record: bool,
    /// The range analysis, until the solver takes over from it.
    analysis: Option<RangeAnalysis<'a>>,
    solver: Option<Solver<'a>>,
    effort: Effort,
    /// All the fuel given so far. What one turn overspends comes out of the next.
    allowance: u64,
    account: Account,
    generation_bytes: usize,
    /// The memory held when the cache last aged.
    settled_bytes: usize,
    reported_goals: u64,
    /// The search's [`charge::total`] while it is paused.
    charged: usize,
}

impl<'a> Backward<'a> {
    /// Fails with the reason if the engine cannot search for this target.
    pub fn admit(program: &Program, target: NameId) -> Result<(), Diagnostic> {
        if program.minimality() != Minimality::Off {
            let error = Diagnostic::error(
                "the backward engine cannot work under minimality: whether an interval survives \
                 depends on all that was derived before it",
            );
            let help = "use ‹engine: forward›, or turn minimality off with ‹minimal: false›";
            return Err(error.with_help(help));
        }
        let Some(rule) = program.first_for(target, Rule::is_group).map(|id| program.rule(id))
        else {
            return Ok(());
        };
        let message = format!(
            "the backward engine cannot take {}: its aggregates need every member, and the search asks \
             for one interval at a time",
            rule.kind_of_group()
        );
        let error = program.source().error(rule.origin.span.clone(), message);
        Err(error.with_help("use ‹engine: auto›"))
    }

    /// A search that has done no work yet. With `record`, a yes comes with its derivation.
    pub fn new(
        program: &'a Program,
        trace: &'a Trace,
        target: NameId,
        record: bool,
        meter: &Arc<Meter>,
    ) -> Backward<'a> {
        Backward {
            program,
            target,
            record,
            analysis: Some(RangeAnalysis::new(program, trace, target)),
            solver: None,
            effort: Effort::default(),
            allowance: 0,
            account: Account::open(meter),
            generation_bytes: GENERATION_BYTES,
            settled_bytes: 0,
            reported_goals: 0,
            charged: 0,
        }
    }

    /// Starts with a cache of about this many bytes. It grows only by doubling.
    #[must_use]
    pub fn with_cache_bytes(mut self, bytes: usize) -> Backward<'a> {
        self.generation_bytes = bytes / 2;
        self
    }

    fn work(&mut self) -> Result<Option<Outcome>, Limit> {
        while self.effort.spent() < self.allowance {
            let status = self.stretch(self.allowance.min(self.effort.spent() + STRETCH))?;
            let (meter, goals) = (self.account.meter(), self.count());
            meter.count_goals(goals - self.reported_goals);
            self.reported_goals = goals;
            match status {
                Status::Unfinished => self.check_budget()?,
                Status::Proved(fact) => return self.found(&fact).map(Some),
                Status::Refuted => return Ok(Some(Outcome::Absent)),
            }
        }
        Ok(None)
    }

    fn stretch(&mut self, until: u64) -> Result<Status, Limit> {
        if let Some(solver) = &mut self.solver {
            return solver.run(until, &self.effort, self.account.meter());
        }
        while self.effort.spent() < until {
            if let Some(analysis) = self.analysis.take_if(|analysis| !analysis.step(&self.effort)) {
                let solver = Solver::new(self.program, analysis, self.target, self.record);
                self.settled_bytes = solver.bytes();
                self.solver = Some(solver);
                break;
            }
        }
        Ok(Status::Unfinished)
    }

    /// Reports the memory held, after forgetting what does not fit.
    fn check_budget(&mut self) -> Result<(), Limit> {
        let Some(solver) = &mut self.solver else {
            return self.account.report(self.analysis.as_ref().map_or(0, RangeAnalysis::bytes));
        };
        let (meter, reported) = (self.account.meter(), self.account.bytes());
        meter.check_intervals(solver.derived)?;
        let fits = |bytes: usize| meter.check_room(bytes.saturating_sub(reported)).is_ok();
        let growth = solver.bytes().saturating_sub(self.settled_bytes);
        if growth > self.generation_bytes || !fits(solver.bytes() + growth) {
            if solver.cache.age(&self.effort, meter)? {
                self.generation_bytes = self.generation_bytes.saturating_mul(2);
            }
            if !fits(solver.bytes()) {
                solver.cache.clear(&self.effort, meter)?;
            }
            self.settled_bytes = solver.bytes();
        }
        self.account.report(solver.bytes())
    }

    fn found(&mut self, fact: &Fact) -> Result<Outcome, Limit> {
        let solver = self.solver.as_mut().expect("only the solver proves");
        if !self.record {
            let interval = replay::conclusion(self.program, solver, self.target, fact);
            return Ok(Outcome::Found(interval, None));
        }
        // The derivation may need the cache's room.
        solver.cache.clear(&self.effort, self.account.meter())?;
        self.account.report(solver.bytes())?;
        let derivation = replay::derivation(self.program, solver, fact, self.account.meter())?;
        let last = derivation.steps.last().expect("a derivation has a conclusion");
        Ok(Outcome::Found(last.interval.clone(), Some(derivation)))
    }
}

/// Freeing a large cache takes longer than a cancelled run may, so another thread does that.
impl Drop for Backward<'_> {
    fn drop(&mut self) {
        let is_urgent = self.bytes() > QUICKLY_FREED && self.account.meter().check_time().is_err();
        if let Some(tables) = self.solver.take_if(|_| is_urgent).map(Solver::into_tables) {
            nfer_base::threads::drop_in_background(tables);
        }
    }
}

impl Search for Backward<'_> {
    fn advance(&mut self, fuel: u64) -> Result<Option<Outcome>, Exhausted> {
        self.allowance = self.allowance.saturating_add(fuel);
        charge::resume(self.charged);
        let result = self.work();
        self.charged = charge::total();
        result.map_err(|limit| {
            let counts = self.solver.iter().flat_map(|solver| &solver.derived_by);
            match self.solver.as_ref().and_then(|solver| solver.failed) {
                Some(rule) => exhausted_in(rule, limit, self.program, counts.copied()),
                None => exhausted(limit, self.program, counts.copied()),
            }
        })
    }

    fn bytes(&self) -> usize {
        self.account.bytes()
    }

    fn count(&self) -> u64 {
        self.solver.as_ref().map_or(0, |solver| solver.goals)
    }
}
