//! The warnings that the process has given, and whether they make it fail under `--deny-warnings`.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use nfer_base::{Diagnostic, DiagnosticKind};

/// How many warnings are kept whole. A monitor may run for ever, and warn all the while.
const MOST_KEPT: usize = 1000;

struct Warnings {
    printed: Vec<Diagnostic>,
    /// The kinds of all warnings, including those that were not shown or not kept.
    kinds: Vec<DiagnosticKind>,
}

static WARNINGS: Mutex<Warnings> = Mutex::new(Warnings { printed: Vec::new(), kinds: Vec::new() });
/// This is set once warnings are denied. It holds the one kind that is still allowed, if any.
static DENIED_BUT: OnceLock<Option<DiagnosticKind>> = OnceLock::new();

fn warnings() -> MutexGuard<'static, Warnings> {
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Records a warning that was printed.
pub(super) fn record(warning: Diagnostic) {
    record_kind(warning.kind());
    let printed = &mut warnings().printed;
    if printed.len() < MOST_KEPT {
        printed.push(warning);
    }
}

/// Counts a warning toward the exit status, whether or not it is printed.
pub(super) fn record_kind(kind: DiagnosticKind) {
    let kinds = &mut warnings().kinds;
    if !kinds.contains(&kind) {
        kinds.push(kind);
    }
}

/// The warnings on standard error so far.
pub fn printed_warnings() -> Vec<Diagnostic> {
    warnings().printed.clone()
}

/// Makes the process exit as for bad input if it gives a warning that is not of the `allowed` kind.
/// Warnings from before this call count too.
pub fn deny_warnings(allowed: Option<DiagnosticKind>) {
    _ = DENIED_BUT.set(allowed);
}

/// Whether a warning has already settled the exit status.
pub fn has_denied_warning() -> bool {
    DENIED_BUT.get().is_some_and(|&allowed| has_warning_besides(allowed))
}

pub(super) fn has_warning_besides(kind: Option<DiagnosticKind>) -> bool {
    warnings().kinds.iter().any(|&other| Some(other) != kind)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::print_warnings;

    #[test]
    fn each_warning_of_a_flood_counts_by_its_own_kind() {
        let warning = |kind| Diagnostic::warning("one of many").of_kind(kind);
        let mut flood = vec![warning(DiagnosticKind::Pending); MOST_KEPT];
        deny_warnings(Some(DiagnosticKind::Pending));
        print_warnings(&flood);
        flood.iter().cloned().for_each(record);
        assert!(!has_denied_warning());
        flood.push(warning(DiagnosticKind::Late));
        print_warnings(&flood);
        assert!(has_denied_warning());
    }
}
