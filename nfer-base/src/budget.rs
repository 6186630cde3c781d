//! Limits on a run, and the one place where they are checked.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::source::CitedLine;
use crate::text::counted;
use crate::timeline::LATEST;
use crate::value::{MAX_NUMBER_BITS, NumberTooLarge};

/// Every machine can spare this much. Asking the system for its memory takes longer than a small
/// run does, so a run that stays below this never asks.
const SURELY_AVAILABLE: usize = 32 << 20;
/// The allocator keeps freed memory for each thread, which no account sees. Once the accounts hold
/// this much, up to as much again is set aside for that.
const MOST_SLACK: usize = 32 << 20;
const MOST_BY_DEFAULT: u64 = 4 << 30;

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

/// The limit that ended a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
// Without this the compiler packs the tag into spare bits of the `Duration`, and testing a
// `Result<_, Limit>` in the engines' inner loops becomes measurably slower.
#[repr(u64)]
pub enum Limit {
    /// The time ran out.
    Time(Duration),
    /// More than this many bytes were needed.
    Memory(usize),
    /// More than this many intervals were needed.
    Intervals(u64),
    /// One integer grew too large to work with.
    NumberSize,
    /// A rule's own `begin` or `end` passed 2^64 − 1.
    Timestamp,
    /// A [`Canceller`] stopped the run.
    Cancelled,
    /// In line order, a rule's own `begin` or `end` came near 2^63.
    Place,
    /// An engine that may miss the answer had nothing left to try.
    Methods,
    /// Such an engine did as much work as it allows itself where there is no timeout.
    Patience,
    /// The results that wait in temporary files passed this many bytes.
    Results(u64),
}

impl Limit {
    /// Whether one value was too large, which need not stop the other rules.
    pub fn is_of_one_value(self) -> bool {
        matches!(self, Limit::NumberSize | Limit::Timestamp | Limit::Place)
    }
}

impl From<NumberTooLarge> for Limit {
    fn from(_: NumberTooLarge) -> Limit {
        Limit::NumberSize
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Limit::Time(limit) => {
                write!(f, "the time limit of {} s was reached", limit.as_secs_f64())
            }
            Limit::Memory(limit) if limit >> 20 == 0 => {
                write!(f, "the memory limit of {limit} bytes was reached")
            }
            Limit::Memory(limit) => {
                write!(f, "the memory limit of {} MiB was reached", limit >> 20)
            }
            Limit::Intervals(limit) => {
                write!(f, "the limit of {} was reached", counted(*limit as usize, "interval"))
            }
            Limit::NumberSize => write!(f, "a number grew beyond {MAX_NUMBER_BITS} bits"),
            Limit::Timestamp => write!(f, "a timestamp grew beyond 2^64 - 1"),
            Limit::Place => write!(f, "a timestamp grew beyond {LATEST}, the latest in line order"),
            Limit::Results(limit) => write!(f, "the results grew beyond {} GiB", limit >> 30),
            Limit::Cancelled => write!(f, "the run was cancelled"),
            Limit::Methods => write!(f, "the engine had nothing left to try"),
            Limit::Patience => {
                write!(f, "the engine gave up; with a timeout it goes on until then")
            }
        }
    }
}

/// Why a run ended without an answer: the limit, and the rule that grew most.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exhausted {
    limit: Limit,
    /// The name that the rule derives, its line, and how many intervals it made, if that is how it
    /// grew.
    busiest: Option<(String, CitedLine, Option<u64>)>,
}

impl Exhausted {
    /// A limit that was reached before any rule ran.
    pub fn before_rules(limit: Limit) -> Exhausted {
        Exhausted { limit, busiest: None }
    }

    /// The limit that was reached.
    pub fn limit(&self) -> Limit {
        self.limit
    }

    /// The line of the rule that grew most, or that made the number that was too large.
    pub fn busiest_line(&self) -> Option<usize> {
        self.busiest.as_ref().map(|(_, line, _)| line.number)
    }
}

impl fmt::Display for Exhausted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.limit)?;
        let Some((name, line, count)) = &self.busiest else { return Ok(()) };
        let rule = format!("the rule for `{name}` on {line}");
        match *count {
            Some(count) => {
                write!(f, "; {rule} grew most, to {}", counted(count as usize, "interval"))
            }
            None => write!(f, " in {rule}"),
        }
    }
}

impl std::error::Error for Exhausted {}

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

    /// Adds to the [`Progress`] of reading.
    pub fn count_bytes_read(&self, more: u64) {
        self.budget.progress.bytes_read.fetch_add(more, Relaxed);
    }

    /// Sets the [`Progress`] of forward evaluation.
    pub fn count_intervals(&self, total: u64) {
        self.budget.progress.intervals.store(total, Relaxed);
    }

    /// Adds to the [`Progress`] of a search.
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

    /// Whether any machine has so much memory, and the budget sets no limit of its own.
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

fn default_memory_limit() -> usize {
    let mut limits = vec![address_space()];
    if let Ok(mut system) = System::new() {
        system.refresh_memory();
        limits.push(Some(system.total_memory()));
        limits.push(system.cgroup_limits().map(|group| group.total_memory));
        limits.push(own_cgroup(&mut system));
    }
    let allowed = limits.into_iter().flatten().filter(|&bytes| bytes > 0).min();
    let bytes = allowed.map_or(MOST_BY_DEFAULT, |bytes| (bytes / 2).min(MOST_BY_DEFAULT));
    usize::try_from(bytes).unwrap_or(usize::MAX / 4)
}

/// The limit on the group that this process is in, as systemd's `MemoryMax` sets one.
fn own_cgroup(system: &mut System) -> Option<u64> {
    let own = sysinfo::get_current_pid().ok()?;
    let only_own = ProcessesToUpdate::Some(&[own]);
    system.refresh_processes_specifics(
        only_own,
        false,
        ProcessRefreshKind::nothing().without_tasks(),
    );
    Some(system.process(own)?.cgroup_limits()?.total_memory)
}

/// Half of `ulimit -v`, since allocators reserve much more than they use.
#[cfg(unix)]
pub fn address_space() -> Option<u64> {
    let (soft, _) = rlimit::Resource::AS.get().ok()?;
    (soft != rlimit::INFINITY).then_some(soft / 2)
}

/// There is no such limit on this system.
#[cfg(not(unix))]
pub fn address_space() -> Option<u64> {
    None
}

/// A limit that is blamed on the rule for `name` on `line`, which made `count` intervals.
pub fn exhausted_in_rule(
    limit: Limit,
    name: &str,
    line: CitedLine,
    count: Option<u64>,
) -> Exhausted {
    Exhausted { limit, busiest: Some((name.to_owned(), line, count)) }
}
