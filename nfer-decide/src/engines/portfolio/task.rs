//! An engine that works on a thread of its own, as a contender in a portfolio.

use std::rc::Rc;

use nfer_core::Exhausted;

use super::pace::{Pace, Worker};
use super::{Contender, Failure, Instance, Started, declined};
use crate::Engine;
use crate::boolean::layout::scope::Scope;

/// The most fuel that an engine skips before it starts.
const LONGEST_WAIT: u64 = 1 << 34;

/// The thread may work this many turns ahead, which keeps every core busy. The portfolio sees the
/// outcome of each turn only in that turn's round, so the winner does not depend on timing.
const TURNS_AHEAD: usize = 4;

/// An engine's whole search, which counts its work and pauses through the [`Pace`].
pub type Work<T> = Box<dyn FnOnce(&Scope, &Rc<Pace>) -> Result<T, Failure> + Send>;

/// Work on an instance that is done in turns.
struct Task<'a, T> {
    engine: Engine,
    instance: Instance<'a>,
    /// The fuel that the engine skips before it starts. A log is faster to evaluate forward than to
    /// encode in bits, so the other engines first get enough turns for a pool that is quadratic in
    /// the trace. If this engine runs alone, the skipped turns take no time.
    wait: u64,
    /// The work, until it starts.
    work: Option<Work<T>>,
    worker: Option<std::io::Result<Worker<Result<T, Failure>>>>,
}

/// Makes a contender that does `work` on a thread of its own.
pub fn threaded<T: Send + 'static>(
    instance: Instance,
    engine: Engine,
    work: Work<T>,
) -> Started<T> {
    let wait = (2 * instance.trace.len() as u64).saturating_pow(2).min(LONGEST_WAIT);
    Ok(Box::new(Task { engine, instance, wait, work: Some(work), worker: None }))
}

impl<T: Send + 'static> Contender<T> for Task<'_, T> {
    fn take_turn(&mut self, fuel: u64) -> Option<Result<T, Failure>> {
        let Instance { program, trace, wanted, meter, .. } = self.instance;
        self.wait = self.wait.saturating_sub(fuel);
        if let Some(work) = self.work.take_if(|_| self.wait == 0) {
            let (program, trace, wanted) = (program.clone(), trace.clone(), wanted.to_vec());
            let work = move |pace: &Rc<Pace>| work(&Scope::new(&program, &trace, &wanted), pace);
            let worker = Worker::spawn(meter, work);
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
                Failure::Declined(declined(self.engine, program, None, &cause))
            }
            None => Failure::Exhausted(Exhausted::before_rules(meter.check_time().err()?)),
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
