//! The symbolic engine: each name's intervals as a Boolean function of their bits.
//!
//! A rule is then a conjunction and a projection ([`join`]), an exclusive rule a complement, and a
//! cycle a fixed point ([`fixpoint`]). The sets themselves show whether the [layout](crate::boolean::layout)
//! was exact ([`concern`]).

mod compile;
mod concern;
mod count;
mod demand;
mod diagram;
mod fixpoint;
mod join;
mod pool;
mod set;
mod witness;

use std::sync::Arc;

pub use count::count;
use demand::demands;
use diagram::{Diagrams, MOST_VARIABLES};
use fixpoint::{Fixpoint, Keep, Log};
use nfer_base::budget::{Limit, Meter};
use nfer_check::cover;
use nfer_core::engine::{Outcome, Search};
use nfer_core::{Exhausted, Trace};
use nfer_lang::program::{NameId, Program};
pub use pool::{Factor, SymbolicPool};

use crate::Engine;
use crate::boolean::layout::attempts::{Setback, attempts};
use crate::boolean::layout::scope::Scope;
use crate::boolean::layout::space::BANKS;
use crate::engines::portfolio::{Contender, Failure, Pace, Task, Work};

/// Remainders by several moduli need about as many nodes for each bit as the moduli's product.
/// Binary can stand in for exponents while that product, or the bound, has at most so many bits.
const AFFORDABLE_BITS: u64 = 20;

/// Reaches the fixed point and lets `conclude` read it. With `pushes_down`, names other than the
/// wanted ones may lack the intervals that cannot affect those.
fn evaluate<T>(
    scope: &Scope,
    pace: &Pace,
    keep: Keep,
    pushes_down: bool,
    conclude: impl Fn(&Fixpoint) -> Result<T, Limit>,
) -> Result<T, Failure> {
    let log = Log::default();
    attempts((Engine::Symbolic, AFFORDABLE_BITS), scope, pace, &log.rule, |space| {
        if space.variables > MOST_VARIABLES {
            log.rule.set(None);
            let cause =
                format!("its keys and timestamps need more than {} bits", MOST_VARIABLES / BANKS);
            return Err(Setback::Declined(cause));
        }
        let d = Diagrams::new(pace, space.variables);
        d.spend(space.variables + 64 * scope.names.len());
        let demands =
            if pushes_down { demands(scope, space) } else { vec![Vec::new(); scope.keys.len()] };
        Ok(conclude(&Fixpoint::reach(scope, space, &d, demands, keep, &log)?)?)
    })
}

/// A search for a target through the whole fixed point, which a test can drive.
pub struct Symbolic<'a> {
    task: Task<'a, (Outcome, Option<SymbolicPool>)>,
    target: NameId,
    record: bool,
    pool: Option<SymbolicPool>,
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
        let task = Task::new(
            Engine::Symbolic,
            program,
            trace,
            vec![target],
            meter,
            search(target, record, false),
        );
        Symbolic { task, target, record, pool: None }
    }

    /// Makes a search that has not started keep its [`pool`](Self::pool).
    #[must_use]
    pub fn keeping_pool(mut self) -> Self {
        self.task.work = Some(search(self.target, self.record, true));
        self
    }

    /// The evidence for the search's yes or no, if it kept its pool.
    pub fn evidence(&self, is_no: bool) -> Option<cover::Diagrams> {
        Some(self.pool.as_ref()?.evidence(self.task.program, is_no))
    }

    /// The fixed point, after a yes or a no, if it was kept.
    pub fn pool(&self) -> Option<&SymbolicPool> {
        self.pool.as_ref()
    }
}

/// The work of finding an interval of the target, with its derivation and the pool if they are asked for.
pub fn search(
    target: NameId,
    record: bool,
    keeps_pool: bool,
) -> Work<(Outcome, Option<SymbolicPool>)> {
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
            let code = Vec::from_iter(fixpoint.space.variables_of(target).map(|var| values[var]));
            Ok((Outcome::Found(fixpoint.space.decode(scope, target, &code), derivation), pool))
        })
    })
}

impl Search for Symbolic<'_> {
    fn advance(&mut self, fuel: u64) -> Result<Option<Outcome>, Exhausted> {
        match self.task.take_turn(fuel) {
            None => Ok(None),
            Some(Ok((outcome, pool))) => {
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
