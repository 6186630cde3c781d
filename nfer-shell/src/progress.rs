//! A line on standard error that shows that long work goes on.

use std::io::{self, IsTerminal};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

/// Work that ends sooner than this shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);

static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);
/// Counts the lines removed so far, so that the thread that draws one knows when to stop.
static REMOVED: AtomicU64 = AtomicU64::new(0);

/// The progress line, which lasts until it is dropped or a result is printed. There is one at a
/// time, and none unless standard error is a terminal.
#[derive(Debug)]
#[must_use]
pub struct ProgressLine(());

impl ProgressLine {
    /// Shows the time spent, and whatever `describe` says at each refresh.
    pub fn start(describe: impl Fn() -> String + Send + 'static) -> ProgressLine {
        if io::stderr().is_terminal() {
            remove();
            let generation = REMOVED.load(Relaxed);
            // The work goes on just as well without the line.
            let _ = thread::Builder::new().spawn(move || draw(generation, describe));
        }
        ProgressLine(())
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        remove();
    }
}

fn draw(generation: u64, describe: impl Fn() -> String) {
    thread::sleep(DELAY);
    loop {
        let mut shown = shown();
        if REMOVED.load(Relaxed) != generation {
            return;
        }
        let bar = shown.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
            let style = style.expect("the template is valid");
            ProgressBar::new_spinner().with_style(style).with_elapsed(DELAY)
        });
        bar.set_message(describe());
        bar.tick();
        drop(shown);
        thread::sleep(REFRESH);
    }
}

fn shown() -> MutexGuard<'static, Option<ProgressBar>> {
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes the line away for good.
pub(super) fn remove() {
    let mut shown = shown();
    REMOVED.fetch_add(1, Relaxed);
    if let Some(bar) = shown.take() {
        bar.finish_and_clear();
    }
}

/// Takes the line away while something else is printed.
pub(super) fn suspend(print: impl FnOnce()) {
    match &*shown() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}
