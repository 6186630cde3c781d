//! How a process ends, and the unfinished files that must not outlive it.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use nfer_base::{Diagnostic, DiagnosticKind};

use crate::warnings::has_warning_besides;
use crate::{has_denied_warning, print_diagnostic, progress};

/// The exit status of both programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The answer is yes, or the work is done.
    Success = 0,
    /// The answer is no, or a check failed.
    No = 1,
    /// Bad input or usage.
    BadInput = 2,
    /// A budget was spent before there was an answer.
    Unknown = 3,
}

static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// The temporary files to remove if the process ends now. Ending takes the same lock, so it waits
/// while the guard is held.
pub(super) fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(clean_up_on_signals);
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the process from any thread. Unfinished files are removed, and nothing is freed.
pub fn exit(mut status: Status) -> ! {
    if status != Status::BadInput && has_denied_warning() {
        let error = Diagnostic::error("there are warnings, and --deny-warnings is given");
        print_diagnostic(&match has_warning_besides(Some(DiagnosticKind::Pending)) {
            true => error,
            false => error.with_help("if the trace may stop at any point, give --allow-pending"),
        });
        status = Status::BadInput;
    }
    let _no_new_files = clean_up();
    std::process::exit(status as i32)
}

fn clean_up() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    let paths = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    for path in paths.iter() {
        let _ = std::fs::remove_file(path);
    }
    progress::remove();
    paths
}

/// Turns Ctrl-C and SIGTERM into a request to stop, and returns a function that says whether one
/// has come. A second signal ends the process at once, in case it is stuck.
pub fn on_interruption() -> impl Fn() -> bool {
    static FIRST: OnceLock<Instant> = OnceLock::new();
    let on_signal = |status| {
        // The `timeout` command signals its child and then the child's process group, so signals in
        // quick succession count as one.
        if FIRST.get_or_init(Instant::now).elapsed() > Duration::from_millis(500) {
            std::process::exit(status)
        }
    };
    // If the handler cannot be installed, a signal just ends the process, so that is no error.
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGINT, SIGTERM};
        let signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]);
        let _ = signals.map(|mut signals| {
            std::thread::spawn(move || signals.forever().for_each(|signal| on_signal(128 + signal)))
        });
    }
    #[cfg(not(unix))]
    let _ = ctrlc::set_handler(move || on_signal(130));
    || FIRST.get().is_some()
}

/// Removes the unfinished files when a signal ends the process. A failure to install the handler is
/// no error, since it can only leave a temporary file behind.
#[cfg(unix)]
fn clean_up_on_signals() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    let ignored = ignored_signals();
    let wanted = [SIGHUP, SIGINT, SIGTERM, SIGXFSZ].into_iter();
    let wanted = wanted.filter(move |signal| ignored >> (signal - 1) & 1 == 0);
    let (installed, wait) = std::sync::mpsc::channel();
    // The thread installs the handlers itself. If they were installed and the thread then failed to
    // start, the signals would be caught and never acted on.
    let _ = std::thread::Builder::new().spawn(move || {
        let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
        let _ = installed.send(());
        // Catching SIGXFSZ makes a write past `ulimit -f` fail like one to a full disk.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let _no_new_files = clean_up();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            std::process::exit(128 + signal)
        }
    });
    let _ = wait.recv();
}

/// The mask of the signals that a parent such as `nohup` wants ignored, where the system tells.
#[cfg(unix)]
fn ignored_signals() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
}

#[cfg(not(unix))]
fn clean_up_on_signals() {
    let _ = ctrlc::set_handler(|| {
        let _no_new_files = clean_up();
        std::process::exit(130)
    });
}
