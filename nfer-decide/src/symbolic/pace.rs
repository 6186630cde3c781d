//! Counts work and memory, and lets a long operation pause in the middle.
//!
//! One operation on diagrams can outlast many turns, so the engine runs on a thread of its own.
//! The thread works only while its owner waits for it, and so behaves as a coroutine.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use nfer_base::budget::{Account, Limit, Meter};

/// The steps of an operation on diagrams that make one unit of fuel.
const STEPS_PER_FUEL: u64 = 4;
/// The steps between two looks at the budget.
const STRETCH: u64 = 1 << 13;
const STACK_BYTES: usize = 16 << 20;

/// The worker's side: what it has spent, and whether it must stop.
pub struct Pace {
    account: RefCell<Account>,
    steps: Cell<u64>,
    next_look: Cell<u64>,
    /// All the steps given so far.
    allowance: Cell<u64>,
    stopped: Cell<Option<Limit>>,
    fuel: Receiver<u64>,
    /// Is told the bytes held at each pause.
    pauses: Sender<usize>,
}

impl Pace {
    /// Counts work, and says whether to go on. After a first no, every answer is no.
    #[inline]
    pub fn spend(&self, steps: u64, bytes_held: impl FnOnce() -> usize) -> bool {
        self.steps.set(self.steps.get() + steps);
        self.steps.get() < self.next_look.get() || self.look(bytes_held())
    }

    fn look(&self, bytes: usize) -> bool {
        while self.stopped.get().is_none() && self.steps.get() >= self.allowance.get() {
            match self.pauses.send(bytes).ok().and_then(|()| self.fuel.recv().ok()) {
                Some(fuel) => {
                    let steps = fuel.saturating_mul(STEPS_PER_FUEL);
                    self.allowance.set(self.allowance.get().saturating_add(steps));
                }
                None => self.stopped.set(Some(Limit::Cancelled)),
            }
        }
        if self.stopped.get().is_none() {
            self.stopped.set(self.account.borrow_mut().report(bytes).err());
        }
        let goes_on = self.stopped.get().is_none();
        self.next_look.set(if goes_on { self.steps.get() + STRETCH } else { 0 });
        goes_on
    }

    /// Fails once a limit has been reached. Whatever was computed since then means nothing.
    pub fn check(&self) -> Result<(), Limit> {
        self.stopped.get().map_or(Ok(()), Err)
    }

    /// The fuel spent so far.
    pub fn fuel_spent(&self) -> u64 {
        self.steps.get() / STEPS_PER_FUEL
    }

    /// The meter of the run.
    pub fn meter(&self) -> Arc<Meter> {
        self.account.borrow().meter().clone()
    }
}

/// The owner's side. Dropping it stops the work and frees its memory.
pub struct Worker<T> {
    fuel: Option<Sender<u64>>,
    pauses: Receiver<usize>,
    thread: Option<JoinHandle<T>>,
    bytes: usize,
}

impl<T: Send + 'static> Worker<T> {
    /// Prepares the work, which waits for its first fuel.
    pub fn spawn(
        meter: &Arc<Meter>,
        work: impl FnOnce(&Pace) -> T + Send + 'static,
    ) -> std::io::Result<Worker<T>> {
        let ((give, fuel), (pauses, paused)) = (channel(), channel());
        let pace = Pace {
            account: RefCell::new(Account::open(meter)),
            steps: Cell::new(0),
            next_look: Cell::new(0),
            allowance: Cell::new(0),
            stopped: Cell::new(None),
            fuel,
            pauses,
        };
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            pace.look(0);
            work(&pace)
        })?;
        let bytes = paused.recv().unwrap_or(0);
        Ok(Worker { fuel: Some(give), pauses: paused, thread: Some(thread), bytes })
    }

    /// Lets the work go on for about this much fuel, and gives its result if it ends.
    pub fn advance(&mut self, fuel: u64) -> Option<T> {
        let paused = self.fuel.as_ref()?.send(fuel).ok().and_then(|()| self.pauses.recv().ok());
        self.bytes = paused.unwrap_or(0);
        let ended = self.thread.take_if(|_| paused.is_none())?.join();
        Some(ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    /// The memory held at the last pause.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<T> Drop for Worker<T> {
    fn drop(&mut self) {
        self.fuel = None;
        // The result is not wanted, and a panic has already been printed.
        drop(self.thread.take().map(JoinHandle::join));
    }
}
