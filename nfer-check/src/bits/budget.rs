//! Keeps a store of gates within the budget.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use nfer_base::Limit;
use nfer_base::budget::{Account, Meter};

/// Counts steps, and checks the budget once in 1,024. A limit that has been reached is remembered,
/// so that operations on gates need not return errors.
pub struct Steps {
    account: RefCell<Account>,
    count: Cell<u32>,
    spent: Cell<Option<Limit>>,
}

impl Steps {
    pub fn new(meter: &Arc<Meter>) -> Steps {
        Steps { account: Account::open(meter).into(), count: 0.into(), spent: None.into() }
    }

    /// Counts a step, and says whether the budget allows it.
    #[inline]
    pub fn take(&self, bytes_held: impl FnOnce() -> usize) -> bool {
        self.count.set(self.count.get().wrapping_add(1));
        if self.count.get() % 1024 == 1 && self.spent.get().is_none() {
            self.spent.set(self.account.borrow_mut().report(bytes_held()).err());
        }
        self.spent.get().is_none()
    }

    /// Fails if a limit has been reached, in which case the store's results are meaningless.
    pub fn check(&self) -> Result<(), Limit> {
        self.spent.get().map_or(Ok(()), Err)
    }
}
