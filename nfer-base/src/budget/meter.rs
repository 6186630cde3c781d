//! Measures a run's time and memory against its budget. This is the one place where limits are
//! checked.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::memory::default_memory_limit;
use super::{Budget, Limit};

/// Every machine can spare this much. Asking the system for its memory takes longer than a small
/// run does, so a run that stays below this never asks.
const SURELY_AVAILABLE: usize = 32 << 20;
/// The allocator holds on to freed memory for each thread, and no account sees that. So each byte
/// that the accounts hold beyond this many counts twice, up to an extra charge of this many.
const MOST_SLACK: usize = 32 << 20;

/// Measures one run against its budget. Engines that take turns share one.
#[derive(Debug)]
pub struct Meter {
    budget: Budget,
    started: Instant,
    held: AtomicUsize,
}

impl Meter {
    /// Starts the clock. Every run begins here, so this also [prepares](crate::threads::prepare)
    /// its threads.
    pub fn start(budget: &Budget) -> Arc<Meter> {
        crate::threads::prepare();
        Arc::new(Meter {
            budget: budget.clone(),
            started: budget.counted_from.unwrap_or_else(Instant::now),
            held: AtomicUsize::new(0),
        })
    }

    /// A meter for a second task within the same run. It keeps the start time, counts its memory
    /// afresh, and uses these limits wherever the budget sets none.
    pub fn or_limits(&self, timeout: Duration, bytes: usize) -> Arc<Meter> {
        let bytes = self.budget.max_memory.unwrap_or_else(|| bytes.min(self.memory_limit()));
        let timeout = self.budget.timeout.unwrap_or(timeout);
        let budget = self.budget.clone().timeout(timeout).max_memory(bytes);
        Arc::new(Meter { budget, started: self.started, held: AtomicUsize::new(0) })
    }

    /// The time since the start.
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// The time until the timeout, if there is one.
    pub fn time_left(&self) -> Option<Duration> {
        self.budget.timeout.map(|timeout| timeout.saturating_sub(self.elapsed()))
    }

    /// Adds to the [`Progress`](super::Progress) of reading.
    pub fn count_bytes_read(&self, more: u64) {
        self.budget.progress.bytes_read.fetch_add(more, Relaxed);
    }

    /// Sets the [`Progress`](super::Progress) of forward evaluation.
    pub fn count_intervals(&self, total: u64) {
        self.budget.progress.intervals.store(total, Relaxed);
    }

    /// Adds to the [`Progress`](super::Progress) of a search.
    pub fn count_goals(&self, more: u64) {
        self.budget.progress.goals.fetch_add(more, Relaxed);
    }

    /// Fails once the time is spent or the run is cancelled. Call it every few milliseconds.
    pub fn check_time(&self) -> Result<(), Limit> {
        if self.budget.cancelled.load(Relaxed) {
            return Err(Limit::Cancelled);
        }
        match self.budget.timeout {
            Some(timeout) if self.elapsed() >= timeout => Err(Limit::Time(timeout)),
            _ => Ok(()),
        }
    }

    /// [`check_time`](Self::check_time) on every 1024th round of a quick loop, the first included.
    #[inline]
    pub fn check_time_at(&self, round: usize) -> Result<(), Limit> {
        if round.is_multiple_of(1024) { self.check_time() } else { Ok(()) }
    }

    /// Fails if an engine may not hold this many derived intervals.
    #[inline]
    pub fn check_intervals(&self, count: u64) -> Result<(), Limit> {
        match self.budget.max_intervals {
            Some(limit) if count > limit => Err(Limit::Intervals(limit)),
            _ => Ok(()),
        }
    }

    /// The most memory that all accounts together may hold.
    pub fn memory_limit(&self) -> usize {
        static DEFAULT: OnceLock<usize> = OnceLock::new();
        self.budget.max_memory.unwrap_or_else(|| *DEFAULT.get_or_init(default_memory_limit))
    }

    /// Whether this many bytes can be taken for granted without asking the system: the budget sets
    /// no limit, and every machine has that much.
    pub fn surely_has(&self, bytes: usize) -> bool {
        self.budget.max_memory.is_none() && bytes < SURELY_AVAILABLE
    }

    /// Fails if the accounts could not hold this many more bytes.
    pub fn check_room(&self, bytes: usize) -> Result<(), Limit> {
        let total = self.held.load(Relaxed).saturating_add(bytes);
        let slack = total.saturating_sub(MOST_SLACK).min(MOST_SLACK);
        if self.surely_has(total) || total.saturating_add(slack) <= self.memory_limit() {
            return Ok(());
        }
        Err(Limit::Memory(self.memory_limit()))
    }
}

/// The memory that one engine holds. Dropping the account gives it back.
#[derive(Debug)]
pub struct Account {
    meter: Arc<Meter>,
    bytes: usize,
}

impl Account {
    /// An empty account.
    pub fn open(meter: &Arc<Meter>) -> Account {
        Account { meter: meter.clone(), bytes: 0 }
    }

    /// The meter that the account reports to.
    pub fn meter(&self) -> &Arc<Meter> {
        &self.meter
    }

    /// The bytes last reported.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Reports the bytes now held, and fails if memory or time is spent.
    pub fn report(&mut self, bytes: usize) -> Result<(), Limit> {
        self.meter.held.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
        self.bytes = bytes;
        self.meter.check_room(0)?;
        self.meter.check_time()
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.meter.held.fetch_sub(self.bytes, Relaxed);
    }
}
