//! Keeps the evaluator within the budget.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use nfer_base::budget::{Account, Meter};
use nfer_base::{Interval, Limit};
use nfer_lang::reference::footprint;

/// Roughly what an interval takes in the indexes.
const INDEXED_BYTES: usize = 48;

/// Counts the evaluator's steps and memory, and checks the budget once in 64 steps.
pub struct Effort {
    account: RefCell<Account>,
    bytes: Cell<usize>,
    steps: Cell<u32>,
}

impl Effort {
    pub fn new(meter: &Arc<Meter>) -> Effort {
        Effort { account: Account::open(meter).into(), bytes: 0.into(), steps: 0.into() }
    }

    pub fn step(&self) -> Result<(), Limit> {
        self.steps.set(self.steps.get().wrapping_add(1));
        match self.steps.get() % 64 {
            1 => self.account.borrow_mut().report(self.bytes.get()),
            _ => Ok(()),
        }
    }

    /// Counts the memory of an interval that is kept.
    pub fn hold(&self, interval: &Interval) {
        self.bytes.set(self.bytes.get() + footprint(interval) + INDEXED_BYTES);
    }

    pub fn release(&self, interval: &Interval) {
        self.bytes.set(self.bytes.get() - footprint(interval) - INDEXED_BYTES);
    }
}
