//! An engine that works on a thread of its own, as a contender in a portfolio.

use std::rc::Rc;
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_core::{Exhausted, Trace};
use nfer_lang::program::{NameId, Program};

use super::pace::{Pace, Worker};
use super::{Contender, Failure, Instance, Started};
use crate::Engine;
use crate::boolean::layout::attempts::declined;
use crate::boolean::layout::scope::Scope;

/// The most fuel that the engine lets pass before it starts.
const LONGEST_WAIT: u64 = 1 << 34;

/// The thread may work so many turns ahead, which keeps every core busy. The portfolio hears of each
/// turn only in its round.
const TURNS_AHEAD: usize = 4;

pub type Work<T> = Box<dyn FnOnce(&Scope, &Rc<Pace>) -> Result<T, Failure> + Send>;

/// Work on an instance that is done in turns.
pub struct Task<'a, T> {
    engine: Engine,
    pub program: &'a Program,
    trace: &'a Trace,
    wanted: Vec<NameId>,
    meter: Arc<Meter>,
    /// The fuel still to let pass. Logs are better listed than encoded, so the engine leaves others
    /// the turns for a pool that is quadratic in the trace. When it runs alone they pass at once.
    wait: u64,
    /// The work, until it starts.
    pub work: Option<Work<T>>,
    worker: Option<std::io::Result<Worker<Result<T, Failure>>>>,
}

/// Enters work on an instance as a [`Task`].
pub fn threaded<T: Send + 'static>(
    instance: Instance,
    engine: Engine,
    work: Work<T>,
) -> Started<T> {
    let Instance { program, trace, wanted, meter, .. } = instance;
    Ok(Box::new(Task::new(engine, program, trace, wanted.to_vec(), meter, work)))
}

impl<'a, T: Send + 'static> Task<'a, T> {
    pub fn new(
        engine: Engine,
        program: &'a Program,
        trace: &'a Trace,
        wanted: Vec<NameId>,
        meter: &Arc<Meter>,
        work: Work<T>,
    ) -> Self {
        let wait = (2 * trace.len() as u64).saturating_pow(2).min(LONGEST_WAIT);
        Task {
            engine,
            program,
            trace,
            wanted,
            meter: meter.clone(),
            wait,
            work: Some(work),
            worker: None,
        }
    }
}

impl<T: Send + 'static> Contender<T> for Task<'_, T> {
    fn take_turn(&mut self, fuel: u64) -> Option<Result<T, Failure>> {
        self.wait = self.wait.saturating_sub(fuel);
        if let Some(work) = self.work.take_if(|_| self.wait == 0) {
            let (program, trace, wanted) =
                (self.program.clone(), self.trace.clone(), self.wanted.clone());
            let work = move |pace: &Rc<Pace>| work(&Scope::new(&program, &trace, &wanted), pace);
            let worker = Worker::spawn(&self.meter, work);
            let ahead = if rayon::current_num_threads() > 1 { TURNS_AHEAD } else { 0 };
            worker.iter().for_each(|worker| (0..ahead).for_each(|_| worker.give(fuel)));
            self.worker = Some(worker);
        }
        Some(Err(match &mut self.worker {
            Some(Ok(worker)) => {
                worker.give(fuel);
                return worker.wait();
            }
            Some(Err(error)) => {
                let cause = format!("its thread does not start: {error}");
                Failure::Declined(declined(self.engine, self.program, None, &cause))
            }
            None => Failure::Exhausted(Exhausted::before_rules(self.meter.check_time().err()?)),
        }))
    }

    fn bytes_held(&self) -> usize {
        self.worker.iter().flatten().map(|worker| worker.pause.bytes).sum()
    }

    fn work_done(&self) -> String {
        match &self.worker {
            Some(Ok(worker)) => worker.pause.told.clone(),
            _ => "waited, as it does on a long trace".to_owned(),
        }
    }
}
