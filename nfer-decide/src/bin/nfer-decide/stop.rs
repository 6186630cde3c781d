//! The ways in which a command ends early, and the watchdog behind `--timeout`.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use nfer_core::large::{lacks_room, remedies};
use nfer_core::{Diagnostic, EvaluationError, Limit, Specification, TraceError};
use nfer_shell::{Status, exit, print_diagnostic, print_note, with_flags};

/// Why a command has no result.
#[derive(Debug)]
pub enum Stop {
    /// Bad input or usage.
    Invalid(Diagnostic),
    /// A spent budget, with the reason.
    Exhausted(String),
}

impl Stop {
    /// Converts an error as `into` does. If memory or disk space ran out, it adds advice on how the
    /// rules for `names` could need less.
    pub fn advised(
        error: EvaluationError,
        specification: &Specification,
        names: &[String],
    ) -> Stop {
        match lacks_room(&error) {
            true => Stop::Exhausted(error.to_string() + &advice(specification, names)),
            false => error.into(),
        }
    }
}

/// The advice for a run that is out of memory, with a line break before each item.
fn advice(specification: &Specification, names: &[String]) -> String {
    let lines = remedies(specification, names).into_iter().map(|it| format!("\nhelp: {it}"));
    with_flags(String::from_iter(lines))
}

/// Prints that advice on standard error, for a command that gives its reason for an unknown on
/// standard output.
pub fn advise(specification: &Specification, names: &[String]) {
    advice(specification, names).lines().skip(1).for_each(print_note);
}

impl From<Diagnostic> for Stop {
    fn from(error: Diagnostic) -> Stop {
        Stop::Invalid(error)
    }
}

impl From<TraceError> for Stop {
    fn from(error: TraceError) -> Stop {
        match error {
            TraceError::Invalid(error) => Stop::Invalid(error),
            other => Stop::Exhausted(format!("{other} while the trace was read")),
        }
    }
}

impl From<EvaluationError> for Stop {
    fn from(error: EvaluationError) -> Stop {
        match error {
            EvaluationError::Invalid(error) => Stop::Invalid(error),
            other => Stop::Exhausted(other.to_string()),
        }
    }
}

/// Prints a command's output for a spent budget, given the reason.
type Fallback = Box<dyn FnOnce(String) -> Result<Status, Diagnostic> + Send>;

/// What happens if the budget is spent now.
enum OnExhaustion {
    /// The reason goes to standard error.
    Usual,
    /// The command prints its own form of *unknown*.
    Print(Fallback),
    /// The result is known, and printing it is never cut short.
    Finish,
}

static ON_EXHAUSTION: Mutex<OnExhaustion> = Mutex::new(OnExhaustion::Usual);

fn on_exhaustion() -> MutexGuard<'static, OnExhaustion> {
    ON_EXHAUSTION.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sets what is printed, given the reason, if the budget is spent from here on.
pub fn if_exhausted(fallback: impl FnOnce(String) -> Result<Status, Diagnostic> + Send + 'static) {
    *on_exhaustion() = OnExhaustion::Print(Box::new(fallback));
}

/// Disarms the watchdog, before a result is printed. If the watchdog has already fired, this blocks
/// until the process ends.
pub fn finishing() {
    *on_exhaustion() = OnExhaustion::Finish;
}

/// Ends the process for a spent budget, unless the result is already being printed.
pub fn give_up(reason: String) {
    // The guard is held to the end, so that no other thread prints an answer too.
    let mut plan = on_exhaustion();
    let status = match std::mem::replace(&mut *plan, OnExhaustion::Finish) {
        OnExhaustion::Finish => return,
        OnExhaustion::Print(fallback) => {
            fallback(reason).inspect_err(print_diagnostic).unwrap_or(Status::BadInput)
        }
        OnExhaustion::Usual => unknown(&reason),
    };
    exit(status)
}

/// Gives the reason for an unknown on standard error, for a command that prints no verdict.
pub fn unknown(reason: &str) -> Status {
    print_note(&format!("unknown: {reason}"));
    Status::Unknown
}

/// Enforces the timeout where no engine looks at the clock: in a read that blocks, or in one long
/// operation.
pub fn start_watchdog(timeout: Duration, grace: Duration) -> Result<(), Diagnostic> {
    let watch = move || {
        thread::sleep(timeout + grace);
        give_up(Limit::Time(timeout).to_string());
    };
    let started = thread::Builder::new().spawn(watch).map(drop);
    started.map_err(|error| Diagnostic::error(format!("cannot start the timer: {error}")))
}
