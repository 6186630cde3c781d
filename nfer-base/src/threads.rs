//! Working on although the system refuses to start threads.

use std::error::Error;
use std::sync::{OnceLock, RwLock};
use std::thread;

use rayon::ThreadPoolBuilder;

/// Makes rayon safe to use from this thread. If its threads cannot start, rayon would panic, so
/// this thread becomes a pool of its own and does all the work.
pub fn prepare() {
    static ARE_REFUSED: OnceLock<bool> = OnceLock::new();
    // Rayon gets one try at its global pool, and the caller may yet want to configure it. So that
    // try is spent here only once it looks likely to fail.
    let are_refused = || !can_start() && !has_global_pool();
    if rayon::current_thread_index().is_none() && *ARE_REFUSED.get_or_init(are_refused) {
        std::mem::forget(ThreadPoolBuilder::new().num_threads(1).use_current_thread().build());
    }
}

/// Whether a thread for each core can be alive at once.
fn can_start() -> bool {
    let gate = RwLock::new(());
    thread::scope(|scope| {
        let _closed = gate.write();
        let wait = || drop(gate.read());
        let cores = thread::available_parallelism().map_or(1, usize::from);
        (0..cores).all(|_| thread::Builder::new().spawn_scoped(scope, wait).is_ok())
    })
}

fn has_global_pool() -> bool {
    // The error has no source if the pool exists already.
    ThreadPoolBuilder::new().build_global().err().is_none_or(|error| error.source().is_none())
}
