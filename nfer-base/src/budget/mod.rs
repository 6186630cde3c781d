//! What a run may spend, and how another thread can follow it or stop it.

mod limit;
mod memory;
mod meter;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

pub use limit::{Exhausted, Limit, exhausted_in_rule};
pub use memory::address_space;
pub use meter::{Account, Meter};

/// What a run may spend. A spent budget makes the answer *unknown*, never *no*.
///
/// By default only memory is limited: to half of what the process may have, and at most 4 GiB.
#[derive(Clone, Debug, Default)]
pub struct Budget {
    timeout: Option<Duration>,
    counted_from: Option<Instant>,
    max_memory: Option<usize>,
    max_intervals: Option<u64>,
    progress: Arc<Progress>,
    cancelled: Arc<AtomicBool>,
}

impl Budget {
    /// Limits the wall-clock time of each run.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Budget {
        Budget { timeout: Some(timeout), ..self }
    }

    /// Counts time from this instant, not from the start of each run, so that runs share a timeout.
    #[must_use]
    pub fn counting_from(self, start: Instant) -> Budget {
        Budget { counted_from: Some(start), ..self }
    }

    /// Limits the memory, in bytes, that the trace and the engine's tables take.
    #[must_use]
    pub fn max_memory(self, bytes: usize) -> Budget {
        Budget { max_memory: Some(bytes), ..self }
    }

    /// Limits the number of intervals derived, those of hidden rules included.
    #[must_use]
    pub fn max_intervals(self, count: u64) -> Budget {
        Budget { max_intervals: Some(count), ..self }
    }

    /// A handle by which another thread can stop the runs under this budget and its clones.
    pub fn canceller(&self) -> Canceller {
        Canceller(self.cancelled.clone())
    }

    /// What the runs under this budget and its clones have done, for another thread to read.
    pub fn progress(&self) -> Arc<Progress> {
        self.progress.clone()
    }
}

/// Stops the runs under a [`Budget`].
#[derive(Clone, Debug)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// Ends the current runs, and any later ones, with [`Limit::Cancelled`].
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

/// Counters that grow while a run goes on.
#[derive(Debug, Default)]
pub struct Progress {
    bytes_read: AtomicU64,
    intervals: AtomicU64,
    goals: AtomicU64,
}

impl Progress {
    /// The bytes of traces that have been read, after unpacking.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// The intervals that the latest forward evaluation has derived.
    pub fn intervals(&self) -> u64 {
        self.intervals.load(Relaxed)
    }

    /// The goals that searches have opened.
    pub fn goals(&self) -> u64 {
        self.goals.load(Relaxed)
    }
}
