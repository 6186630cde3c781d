//! The warnings that the process has printed, and whether they make it fail.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use nfer_core::Diagnostic;

/// A process may run for ever, and warn all the while.
const MOST_KEPT: usize = 1000;

static PRINTED: Mutex<Vec<Diagnostic>> = Mutex::new(Vec::new());
static ARE_DENIED: AtomicBool = AtomicBool::new(false);

pub(super) fn record(warning: Diagnostic) {
    let mut printed = PRINTED.lock().unwrap_or_else(PoisonError::into_inner);
    if printed.len() < MOST_KEPT {
        printed.push(warning);
    }
}

/// The warnings on standard error so far.
pub fn printed_warnings() -> Vec<Diagnostic> {
    PRINTED.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Makes any warning, earlier or later, turn the exit status into that of bad input.
pub fn deny_warnings() {
    ARE_DENIED.store(true, Ordering::Relaxed);
}

/// Whether a warning has already settled the exit status.
pub fn has_denied_warning() -> bool {
    ARE_DENIED.load(Ordering::Relaxed)
        && !PRINTED.lock().unwrap_or_else(PoisonError::into_inner).is_empty()
}
