//! Runs work on other threads, so that the caller's can give up the GIL and notice Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::Failure;
use crate::set;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(20);
/// As much as a program's main thread usually has.
const STACK_BYTES: usize = 8 << 20;
const MOST_IDLE: usize = 4;

/// The thread pools that no call is using. Each call has a pool to itself, so that a long one holds
/// up no other. The lock is taken only while the GIL is held, so a fork never copies it locked.
static IDLE: Mutex<Vec<Threads>> = Mutex::new(Vec::new());

struct Threads {
    /// A forked process inherits the pool, but none of its threads.
    process: u32,
    count: usize,
    pool: ThreadPool,
}

impl Threads {
    fn take(_: Python, count: usize) -> PyResult<Threads> {
        let (process, mut idle) =
            (std::process::id(), IDLE.lock().unwrap_or_else(PoisonError::into_inner));
        idle.extract_if(.., |threads| threads.process != process).for_each(std::mem::forget);
        if let Some(at) = idle.iter().position(|threads| threads.count == count) {
            return Ok(idle.swap_remove(at));
        }
        match ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES).build() {
            Ok(pool) => Ok(Threads { process, count, pool }),
            Err(error) => Err(PyRuntimeError::new_err(format!("cannot start threads: {error}"))),
        }
    }

    fn give_back(self, _: Python) {
        let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.len() == MOST_IDLE {
            idle.remove(0);
        }
        idle.push(self);
    }
}

/// What the steps of one call may spend together. Its time counts from when it is made.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Budget {
    pub limits: nfer_core::Budget,
    /// 0 stands for one for each core.
    threads: usize,
}

#[pymethods]
impl Budget {
    #[new]
    fn new(
        timeout: Option<f64>,
        max_memory: Option<usize>,
        max_intervals: Option<u64>,
        threads: usize,
    ) -> Budget {
        let timeout = timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let limits = nfer_core::Budget::default().counting_from(Instant::now());
        let limits = set(limits, timeout, nfer_core::Budget::timeout);
        let limits = set(limits, max_memory, nfer_core::Budget::max_memory);
        Budget { limits: set(limits, max_intervals, nfer_core::Budget::max_intervals), threads }
    }
}

impl Budget {
    /// Runs `work` on other threads under this budget. If a signal's handler raises, as on Ctrl-C,
    /// the work is cancelled and not waited for. That is why it must own all that it uses.
    pub fn spend<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(nfer_core::Budget) -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<T> {
        let (threads, limits) = (Threads::take(py, self.threads)?, self.limits.clone());
        let (sender, receiver) = channel();
        threads.pool.spawn(move || {
            if let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| work(limits))) {
                _ = sender.send(outcome);
            }
        });
        let outcome = py.detach(move || {
            loop {
                match receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS) {
                    Ok(outcome) => return Ok(outcome),
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                    Err(RecvTimeoutError::Disconnected) => {
                        let message = "this is a fault in nfer-decide: please report it";
                        return Err(PyRuntimeError::new_err(message));
                    }
                }
            }
        });
        match outcome {
            Ok(_) => threads.give_back(py),
            Err(_) => self.limits.canceller().cancel(),
        }
        Ok(outcome??)
    }
}

/// Does work that no limit applies to.
pub fn without_limits<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    Budget::new(None, None, None, 0).spend(py, |_| work())
}
