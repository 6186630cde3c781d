//! Counting the memory of things that are shared and freed piecemeal.
//!
//! Tables, tasks and facts are made and dropped millions of times a second, so they carry no
//! pointer to a counter. They use a thread-local one, which a search loads with its own total at
//! the start of each turn and saves at the end.

use std::cell::Cell;

thread_local! {
    static TOTAL: Cell<usize> = const { Cell::new(0) };
}

/// The sum of the live charges of the search at work.
pub fn total() -> usize {
    TOTAL.get()
}

/// Makes a search the one at work on this thread, given its [`total`] when it last paused.
pub fn resume(total: usize) {
    TOTAL.set(total);
}

/// Bytes that count until this is dropped.
#[derive(Debug)]
pub struct Charge(usize);

impl Charge {
    #[inline]
    pub fn new(bytes: usize) -> Charge {
        let mut charge = Charge(0);
        charge.add(bytes);
        charge
    }

    #[inline]
    pub fn add(&mut self, bytes: usize) {
        self.0 += bytes;
        TOTAL.set(TOTAL.get().wrapping_add(bytes));
    }
}

impl Drop for Charge {
    #[inline]
    fn drop(&mut self) {
        // A paused search is dropped against whatever total the thread has, which nothing reads.
        TOTAL.set(TOTAL.get().wrapping_sub(self.0));
    }
}
