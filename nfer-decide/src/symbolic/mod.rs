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
mod usage;
mod witness;

use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_core::engine::{Outcome, Search};
use nfer_core::{Exhausted, Int, Trace};
use nfer_lang::program::{NameId, Program};
use nfer_trace::rows::Events;

pub use attempts::Failure;
use attempts::{declined, evaluate};
pub use encoding::{Encoding, Numbers};
pub use export::Exporting;
use fixpoint::{Fixpoint, Keep};
use pace::{Pace, Worker};
pub use pool::{Factor, SymbolicPool};
use scope::Scope;
use set::Set;
pub use space::{Field, Space};

/// The most fuel that the engine lets pass before it starts.
const LONGEST_WAIT: u64 = 1 << 34;

type Work<T> = Box<dyn FnOnce(&Scope, &Pace) -> Result<T, Failure> + Send>;

/// Work on an instance that is done in turns.
pub struct Task<'a, T> {
    program: &'a Program,
    trace: &'a Trace,
    wanted: Vec<NameId>,
    meter: Arc<Meter>,
    /// The fuel still to let pass. Logs are better listed than encoded, so the engine leaves others
    /// the turns for a pool that is quadratic in the trace. When it runs alone they pass at once.
    wait: u64,
    work: Option<Work<T>>,
    worker: Option<Worker<Result<T, Failure>>>,
}

impl<'a, T: Send + 'static> Task<'a, T> {
    fn new(
        program: &'a Program,
        trace: &'a Trace,
        wanted: Vec<NameId>,
        meter: &Arc<Meter>,
        work: Work<T>,
    ) -> Self {
        let wait = (2 * trace.len() as u64).saturating_pow(2).min(LONGEST_WAIT);
        Task { program, trace, wanted, meter: meter.clone(), wait, work: Some(work), worker: None }
    }

    /// Works for about this much fuel, and gives the result if that is the end.
    pub fn advance(&mut self, fuel: u64) -> Option<Result<T, Failure>> {
        if self.wait > fuel {
            self.wait -= fuel;
            return self
                .meter
                .check_time()
                .err()
                .map(|l| Err(Failure::Exhausted(Exhausted::before_rules(l))));
        }
        self.wait = 0;
        if let Some(work) = self.work.take() {
            let (program, trace, wanted) =
                (self.program.clone(), self.trace.clone(), self.wanted.clone());
            let work =
                move |pace: &Pace| work(&Scope::new(&program, Events::of(&trace), &wanted), pace);
            match Worker::spawn(&self.meter, work) {
                Ok(worker) => self.worker = Some(worker),
                Err(error) => {
                    let cause = format!("its thread does not start: {error}");
                    return Some(Err(Failure::Declined(declined(self.program, None, &cause))));
                }
            }
        }
        self.worker.as_mut()?.advance(fuel)
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.worker.as_ref().map_or(0, Worker::bytes)
    }
}

/// Counts, for each of these names, the intervals that `eval` prints, events aside.
pub fn count<'a>(
    program: &'a Program,
    trace: &'a Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
) -> Task<'a, Vec<Int>> {
    let count = |fixpoint: &Fixpoint, name: NameId| {
        let Fixpoint { scope, d, .. } = fixpoint;
        let events = Set::from_iter([fixpoint.events(name)]);
        let producers = scope.program.producers(name);
        let is_loud = |id: &&_| !scope.program.rule(**id).origin.silent;
        let mut printed = fixpoint.sets[name.0].clone();
        if !producers.iter().all(|id| is_loud(&id)) {
            printed = events.clone();
            for &id in producers.iter().filter(is_loud) {
                let operands @ [Some(left), right] = fixpoint.operands(id) else { continue };
                printed = printed.union(d, &fixpoint.compile(id, operands).0.image(d, left, right));
            }
        }
        let [all, events] = [printed, events].map(|set| fixpoint.count(name, &set));
        &all - &events
    };
    let work = move |scope: &Scope, pace: &Pace| {
        evaluate(scope, pace, Keep::Sets, true, |fixpoint| {
            let counts = scope.wanted.iter().map(|&name| count(fixpoint, name)).collect();
            pace.check().map(|()| counts)
        })
    };
    Task::new(program, trace, names.to_vec(), meter, Box::new(work))
}

/// A search for a target through the whole fixed point.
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
        let task = Task::new(program, trace, vec![target], meter, search(target, record, false));
        Symbolic { task, target, record, pool: None }
    }

    /// Makes a search that has not started keep its [`pool`](Self::pool).
    #[must_use]
    pub fn keeping_pool(mut self) -> Self {
        self.task.work = Some(search(self.target, self.record, true));
        self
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
        match self.task.advance(fuel) {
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
        self.task.bytes()
    }

    /// The engine neither lists intervals nor opens goals.
    fn count(&self) -> u64 {
        0
    }
}
