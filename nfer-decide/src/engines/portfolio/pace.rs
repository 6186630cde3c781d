//! Counts an engine's work and memory, and lets it pause in the middle of a long operation.
//!
//! One operation on diagrams, or one call of a solver, can outlast many turns, so such an engine
//! runs on a thread of its own, like a coroutine. It counts *steps* through a [`Pace`], which
//! blocks when its fuel is spent. The portfolio sends more fuel through the [`Worker`].

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use nfer_base::budget::{Account, Limit, Meter};

/// So many steps make one unit of fuel. A step takes about as long as one on a diagram.
const STEPS_PER_FUEL: u64 = 4;
/// The steps between two checkpoints.
const STRETCH: u64 = 1 << 13;
const STACK_BYTES: usize = 16 << 20;

/// The thread's side of a [`Worker`]: what it has spent, and whether it must stop.
pub struct Pace {
    account: RefCell<Account>,
    steps: Cell<u64>,
    next_checkpoint: Cell<u64>,
    /// All the steps given so far.
    allowance: Cell<u64>,
    stopped: Cell<Option<Limit>>,
    fuel: Receiver<u64>,
    pauses: Sender<Pause>,
    /// What the work has done so far, for people.
    told: RefCell<String>,
    /// The bytes of all its [`Holding`]s.
    held: Cell<usize>,
    solver_steps: Cell<u64>,
}

/// What a worker reports when its fuel is spent.
#[derive(Default)]
pub struct Pause {
    pub bytes: usize,
    pub told: String,
}

/// The memory of one part of a worker's state. Dropping it gives that back.
pub struct Holding {
    pub pace: Rc<Pace>,
    bytes: Cell<usize>,
}

impl Holding {
    pub fn new(pace: &Rc<Pace>) -> Holding {
        Holding { pace: pace.clone(), bytes: Cell::new(0) }
    }

    pub fn set(&self, bytes: usize) {
        self.pace.held.set(self.pace.held.get() - self.bytes.replace(bytes) + bytes);
    }

    pub fn add(&self, bytes: usize) {
        self.set(self.bytes.get() + bytes);
    }
}

impl Drop for Holding {
    fn drop(&mut self) {
        self.set(0);
    }
}

impl Pace {
    fn new(meter: &Arc<Meter>, allowance: u64, fuel: Receiver<u64>, pauses: Sender<Pause>) -> Pace {
        let (steps, next_checkpoint, stopped, told, held, solver_steps) = Default::default();
        let (account, allowance) = (Account::open(meter).into(), allowance.into());
        Pace {
            account,
            steps,
            next_checkpoint,
            allowance,
            stopped,
            fuel,
            pauses,
            told,
            held,
            solver_steps,
        }
    }

    /// The pace of work that takes no turns, and so stops only at a limit.
    pub fn alone(meter: &Arc<Meter>) -> Rc<Pace> {
        Rc::new(Pace::new(meter, u64::MAX, channel().1, channel().0))
    }

    /// Says what the work has done so far, in words that follow the engine's name.
    pub fn tell(&self, text: String) {
        self.told.replace(text);
    }

    /// Counts one call or conflict of the SAT solver. The SAT engine lists no intervals, so the
    /// limit on intervals applies to this count, and thus still ends every search. Work that runs
    /// [`alone`](Self::alone) is exempt.
    pub fn count_solver_step(&self) {
        self.solver_steps.update(|count| count + 1);
        let is_engine = self.allowance.get() < u64::MAX;
        if is_engine
            && let Err(limit) =
                self.account.borrow().meter().check_intervals(self.solver_steps.get())
        {
            self.stopped.update(|earlier| earlier.or(Some(limit)));
            self.next_checkpoint.set(0);
        }
    }

    /// The bytes of all the [`Holding`]s.
    pub fn held(&self) -> usize {
        self.held.get()
    }

    /// As [`spend`](Self::spend), with the memory as it was last reported or as the [`Holding`]s
    /// have it.
    #[inline]
    pub fn work(&self, steps: u64) -> bool {
        self.spend(steps, || match self.held.get() {
            0 => self.account.borrow().bytes(),
            held => held,
        })
    }

    /// Counts work, and says whether to go on. Once it has returned false, it always does.
    #[inline]
    pub fn spend(&self, steps: u64, bytes_held: impl FnOnce() -> usize) -> bool {
        self.steps.set(self.steps.get() + steps);
        self.steps.get() < self.next_checkpoint.get() || self.checkpoint(bytes_held())
    }

    /// Waits for more fuel if it is spent, then checks the budget, and says whether to go on.
    fn checkpoint(&self, bytes: usize) -> bool {
        while self.stopped.get().is_none() && self.steps.get() >= self.allowance.get() {
            let pause = Pause { bytes, told: self.told.borrow().clone() };
            match self.pauses.send(pause).ok().and_then(|()| self.fuel.recv().ok()) {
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
        self.next_checkpoint.set(if goes_on { self.steps.get() + STRETCH } else { 0 });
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

/// The portfolio's handle on a thread that works in turns. Dropping it stops the work and frees its
/// memory.
pub struct Worker<T> {
    fuel: Sender<u64>,
    pauses: Receiver<Pause>,
    thread: Option<JoinHandle<(T, String)>>,
    /// The last report.
    pub pause: Pause,
}

impl<T: Send + 'static> Worker<T> {
    /// Prepares the work, which waits for its first fuel.
    pub fn spawn(
        meter: &Arc<Meter>,
        work: impl FnOnce(&Rc<Pace>) -> T + Send + 'static,
    ) -> std::io::Result<Worker<T>> {
        let ((give, fuel), (pauses, paused)) = (channel(), channel());
        let pace = Pace::new(meter, 0, fuel, pauses);
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let pace = Rc::new(pace);
            pace.checkpoint(0);
            (work(&pace), pace.told.take())
        })?;
        let pause = paused.recv().unwrap_or_default();
        Ok(Worker { fuel: give, pauses: paused, thread: Some(thread), pause })
    }

    /// Lets the work go on for about this much fuel, and does not wait for it.
    pub fn give(&self, fuel: u64) {
        // Work that has ended takes no more, and `wait` finds that out.
        _ = self.fuel.send(fuel);
    }

    /// Waits until the work has spent the oldest fuel that was not yet waited for, and returns its
    /// result if it has ended.
    pub fn wait(&mut self) -> Option<T> {
        if let Ok(pause) = self.pauses.recv() {
            self.pause = pause;
            return None;
        }
        let ended = self.thread.take()?.join();
        let (result, told) = ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.pause = Pause { bytes: 0, told };
        Some(result)
    }
}

impl<T> Drop for Worker<T> {
    fn drop(&mut self) {
        // The work stops at its next pause, when it finds the channels closed.
        (self.fuel, self.pauses) = (channel().0, channel().1);
        // The result is not wanted, and a panic has already been printed.
        drop(self.thread.take().map(JoinHandle::join));
    }
}
