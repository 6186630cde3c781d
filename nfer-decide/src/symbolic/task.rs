//! The engine's work on one instance, as a contender in a portfolio.

use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_core::{Exhausted, Trace};
use nfer_lang::program::{NameId, Program};
use nfer_trace::rows::Events;

use super::attempts::declined;
use super::pace::{Pace, Worker};
use super::scope::Scope;
use crate::portfolio::{Contender, Failure};

/// The most fuel that the engine lets pass before it starts.
const LONGEST_WAIT: u64 = 1 << 34;

pub type Work<T> = Box<dyn FnOnce(&Scope, &Pace) -> Result<T, Failure> + Send>;

/// Work on an instance that is done in turns.
pub struct Task<'a, T> {
    pub program: &'a Program,
    trace: &'a Trace,
    wanted: Vec<NameId>,
    meter: Arc<Meter>,
    /// The fuel still to let pass. Logs are better listed than encoded, so the engine leaves others
    /// the turns for a pool that is quadratic in the trace. When it runs alone they pass at once.
    wait: u64,
    /// The work, until it starts.
    pub work: Option<Work<T>>,
    worker: Option<Worker<Result<T, Failure>>>,
}

impl<'a, T: Send + 'static> Task<'a, T> {
    pub fn new(
        program: &'a Program,
        trace: &'a Trace,
        wanted: Vec<NameId>,
        meter: &Arc<Meter>,
        work: Work<T>,
    ) -> Self {
        let wait = (2 * trace.len() as u64).saturating_pow(2).min(LONGEST_WAIT);
        Task { program, trace, wanted, meter: meter.clone(), wait, work: Some(work), worker: None }
    }
}

impl<T: Send + 'static> Contender<T> for Task<'_, T> {
    fn take_turn(&mut self, fuel: u64) -> Option<Result<T, Failure>> {
        if self.wait > fuel {
            self.wait -= fuel;
            let limit = self.meter.check_time().err()?;
            return Some(Err(Failure::Exhausted(Exhausted::before_rules(limit))));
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

    fn bytes_held(&self) -> usize {
        self.worker.as_ref().map_or(0, Worker::bytes)
    }
}
