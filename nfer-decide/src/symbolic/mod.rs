//! The symbolic engine: each name's intervals as a Boolean function of their bits.
//!
//! A rule is then a conjunction and a projection ([`join`]), an exclusive rule a complement, and a
//! cycle a fixed point ([`fixpoint`]). How keys are written in bits follows from what the rules do
//! with them ([`usage`], [`choice`]). The sets themselves show whether that was exact
//! ([`concern`]), and if not the engine widens an encoding and starts again, or declines
//! ([`attempts`]).

mod attempts;
mod choice;
mod compile;
mod concern;
mod count;
mod demand;
mod diagram;
mod encoding;
mod export;
mod fixpoint;
mod join;
mod order;
mod pace;
mod pool;
mod scope;
mod set;
mod space;
mod task;
mod usage;
mod witness;

use std::sync::{Arc, OnceLock};

use nfer_base::budget::Meter;
use nfer_check::cover;
use nfer_core::engine::{Outcome, Search};
use nfer_core::{Exhausted, Trace};
use nfer_lang::program::{NameId, Program};

use crate::portfolio::{Contender, Failure};
use attempts::evaluate;
pub use count::count;
pub use encoding::Numbers;
use fixpoint::Keep;
pub use pool::{Factor, SymbolicPool};
use task::{Task, Work};

/// A search for a target through the whole fixed point.
pub struct Symbolic<'a> {
    task: Task<'a, (Outcome, Option<SymbolicPool>)>,
    target: NameId,
    record: bool,
    pool: Option<SymbolicPool>,
    evidence: Option<&'a OnceLock<cover::Diagrams>>,
}

impl<'a> Symbolic<'a> {
    /// A search that has done no work yet. With `record`, a yes comes with its derivation, unless
    /// that is too large.
    pub fn new(
        program: &'a Program,
        trace: &'a Trace,
        target: NameId,
        record: bool,
        meter: &Arc<Meter>,
    ) -> Self {
        let task = Task::new(program, trace, vec![target], meter, search(target, record, false));
        Symbolic { task, target, record, pool: None, evidence: None }
    }

    /// Makes a search that has not started keep its [`pool`](Self::pool).
    #[must_use]
    pub fn keeping_pool(mut self) -> Self {
        self.task.work = Some(search(self.target, self.record, true));
        self
    }

    /// Makes a search that has not started leave the evidence for its yes or no in a slot.
    #[must_use]
    pub fn exporting(self, slot: &'a OnceLock<cover::Diagrams>) -> Self {
        Symbolic { evidence: Some(slot), ..self.keeping_pool() }
    }

    /// The fixed point, after a yes or a no, if it was kept.
    pub fn pool(&self) -> Option<&SymbolicPool> {
        self.pool.as_ref()
    }
}

fn search(target: NameId, record: bool, keeps_pool: bool) -> Work<(Outcome, Option<SymbolicPool>)> {
    let keep = match (record, keeps_pool) {
        (true, _) => Keep::History,
        (false, true) => Keep::Sets,
        (false, false) => Keep::Nothing,
    };
    Box::new(move |scope, pace| {
        evaluate(scope, pace, keep, !keeps_pool, |fixpoint| {
            let member = fixpoint.sets[target.0].clone().pick(fixpoint.d);
            let pool = keeps_pool.then(|| SymbolicPool::of(fixpoint));
            pace.check()?;
            let Some(values) = member else { return Ok((Outcome::Absent, pool)) };
            let derivation = record.then(|| witness::derive(fixpoint, target, &values)).flatten();
            let derivation = derivation.filter(|_| pace.check().is_ok());
            Ok((Outcome::Found(fixpoint.space.decode(scope, target, &values), derivation), pool))
        })
    })
}

impl Search for Symbolic<'_> {
    fn advance(&mut self, fuel: u64) -> Result<Option<Outcome>, Exhausted> {
        match self.task.take_turn(fuel) {
            None => Ok(None),
            Some(Ok((outcome, pool))) => {
                if let Some((slot, pool)) = self.evidence.zip(pool.as_ref()) {
                    let is_no = matches!(outcome, Outcome::Absent);
                    slot.get_or_init(|| export::diagrams(self.task.program, pool, is_no));
                }
                self.pool = pool;
                Ok(Some(outcome))
            }
            Some(Err(Failure::Declined(reason))) => Ok(Some(Outcome::Declined(reason))),
            Some(Err(Failure::Exhausted(exhausted))) => Err(exhausted),
        }
    }

    fn bytes(&self) -> usize {
        self.task.bytes_held()
    }

    /// The engine neither lists intervals nor opens goals.
    fn count(&self) -> u64 {
        0
    }
}
