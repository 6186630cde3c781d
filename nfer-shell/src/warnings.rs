//! The warnings that the process has printed, and whether they make it fail.

use std::sync::{Mutex, OnceLock, PoisonError};

use nfer_base::{Diagnostic, DiagnosticKind};

/// A process may run for ever, and warn all the while.
const MOST_KEPT: usize = 1000;

static PRINTED: Mutex<Vec<Diagnostic>> = Mutex::new(Vec::new());
/// Set if warnings are denied, to the kind that is not.
static DENIED_BUT: OnceLock<Option<DiagnosticKind>> = OnceLock::new();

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

/// Makes any warning but those of one kind, earlier or later, turn the exit status into that of
/// bad input.
pub fn deny_warnings(allowed: Option<DiagnosticKind>) {
    _ = DENIED_BUT.set(allowed);
}

/// Whether a warning has already settled the exit status.
pub fn has_denied_warning() -> bool {
    DENIED_BUT.get().is_some_and(|&allowed| has_warning_besides(allowed))
}

pub(super) fn has_warning_besides(kind: Option<DiagnosticKind>) -> bool {
    let printed = PRINTED.lock().unwrap_or_else(PoisonError::into_inner);
    printed.iter().any(|warning| Some(warning.kind()) != kind)
}
