//! Reads the stream on a thread of its own, so that the monitor can act while the input is silent.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{Receiver, sync_channel};

use nfer_core::{Diagnostic, Trace, TraceOptions};
use nfer_shell::{is_standard_input, open_input, prompt};
use nfer_trace::Batches;

use super::follow::Follow;
use crate::stop::Stop;

/// How many batches may be read ahead.
const AHEAD: usize = 4;

/// The batches of a stream. The channel closes at its end, or after an error.
pub type Feed = Receiver<Result<Trace, Stop>>;

/// Also gives a flag that is set while a followed file ends in the middle of a line.
pub fn start(
    path: &Path,
    follows: bool,
    options: TraceOptions,
) -> Result<(Feed, Arc<AtomicBool>), Diagnostic> {
    if is_standard_input(path) {
        if follows {
            return Err(Diagnostic::error("--follow needs a file").with_help(
                "standard input is read for as long as it stays open, without the flag",
            ));
        }
        prompt("trace");
    }
    let (path, (sender, feed)) = (path.to_owned(), sync_channel(AHEAD));
    let is_within_line = Arc::new(AtomicBool::new(false));
    let (on_panic, flag) = (sender.clone(), is_within_line.clone());
    let read = move || {
        let (name, mut reader) = open_input(&path);
        let follow = || Box::new(Follow::new(&path, flag.clone())) as Box<dyn Read + Send>;
        if follows {
            reader = follow();
        }
        let mut batches = Batches::new(&name, reader, &options);
        loop {
            for batch in batches.by_ref() {
                let is_fault = batch.is_err();
                if sender.send(batch.map_err(Stop::from)).is_err() || is_fault {
                    return;
                }
            }
            if !follows {
                return;
            }
            batches.restart(follow());
        }
    };
    // A channel that merely closed would pass for the end of the stream, and so for a no.
    let started = std::thread::Builder::new().spawn(move || {
        if catch_unwind(AssertUnwindSafe(read)).is_err() {
            let _ = on_panic.send(Err(Diagnostic::error("the trace's reader broke down").into()));
        }
    });
    started
        .map(|_| (feed, is_within_line))
        .map_err(|error| Diagnostic::error(format!("cannot start to read: {error}")))
}
