//! Evaluation on a stream.

use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use nfer_core::{Diagnostic, EvaluationError, MonitorOptions};
use nfer_trace::rows::Events;
use pyo3::prelude::*;

use crate::failure::{Failure, spelt};
use crate::pool::Pool;
use crate::set;
use crate::specification::Specification;
use crate::trace::Trace;
use crate::work::Budget;

/// The monitor, or `None` once a step has failed and may have left it inconsistent.
type Shared = Mutex<Option<nfer_core::Monitor>>;

/// Takes events, and gives intervals as they become certain.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Monitor {
    monitor: Arc<Shared>,
    budget: Py<Budget>,
}

#[pymethods]
impl Monitor {
    #[new]
    fn new(
        rules: &Specification,
        only: Option<Vec<String>>,
        lateness: &str,
        budget: Py<Budget>,
    ) -> Result<Monitor, Failure> {
        let refuse = |error: Diagnostic| Failure::of_argument("lateness", error.message());
        let options = MonitorOptions::default().lateness(lateness.parse().map_err(refuse)?);
        let options = set(options, only, MonitorOptions::only).budget(budget.get().limits.clone());
        let monitor = nfer_core::Monitor::new(&rules.rules, &options)?;
        Ok(Monitor { monitor: Arc::new(Mutex::new(Some(monitor))), budget })
    }

    fn push(&self, py: Python, trace: &Trace) -> PyResult<Pool> {
        let events = trace.events.clone();
        // An empty trace has only a default tick, which must not become the stream's.
        if events.is_empty() && Events::of(&events).end() == 0 {
            return self.step(py, nfer_core::Monitor::settle);
        }
        self.step(py, move |monitor| monitor.push(&events))
    }

    fn advance(&self, py: Python, time: u64) -> PyResult<Pool> {
        self.step(py, move |monitor| monitor.advance(time))
    }

    fn finish(&self, py: Python) -> PyResult<Pool> {
        self.step(py, nfer_core::Monitor::finish)
    }

    /// The pending results, the late rows and the bytes held.
    fn counts(&self) -> Result<(usize, u64, usize), Failure> {
        let held = lock(&self.monitor)?;
        let monitor = held.as_ref().ok_or_else(broken)?;
        Ok((monitor.pending(), monitor.late_rows(), monitor.bytes()))
    }

    fn retention(&self) -> Result<String, Failure> {
        Ok(spelt(lock(&self.monitor)?.as_ref().ok_or_else(broken)?.retention()))
    }
}

impl Monitor {
    fn step(
        &self,
        py: Python,
        step: impl FnOnce(&mut nfer_core::Monitor) -> Result<nfer_core::Pool, EvaluationError>
        + Send
        + 'static,
    ) -> PyResult<Pool> {
        let shared = self.monitor.clone();
        self.budget.get().spend(py, move |_| {
            let mut held = lock(&shared)?;
            let mut monitor = held.take().ok_or_else(broken)?;
            let pool = step(&mut monitor)?;
            *held = Some(monitor);
            Ok(pool.into())
        })
    }
}

fn lock(shared: &Shared) -> Result<MutexGuard<'_, Option<nfer_core::Monitor>>, Failure> {
    shared.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => Failure::usage("the monitor is still busy with another call"),
        TryLockError::Poisoned(_) => broken(),
    })
}

fn broken() -> Failure {
    Failure::usage("the monitor was stopped by an earlier error, and may have lost events")
}
