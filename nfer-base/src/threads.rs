//! Shares work among threads, and falls back to one thread if the system refuses to start more.

use std::collections::VecDeque;
use std::error::Error;
use std::sync::{OnceLock, RwLock, mpsc};
use std::thread;

use rayon::ThreadPoolBuilder;

/// Makes rayon safe to use from this thread. If its threads cannot start, rayon would panic, so
/// this thread becomes a pool of its own and does all the work.
pub fn prepare() {
    static ARE_REFUSED: OnceLock<bool> = OnceLock::new();
    // Rayon's global pool can be built only once, and our caller may still want to configure it. So
    // the pool is only tried here if plain threads have failed to start.
    let are_refused = || !can_start() && !has_global_pool();
    if rayon::current_thread_index().is_none() && *ARE_REFUSED.get_or_init(are_refused) {
        std::mem::forget(ThreadPoolBuilder::new().num_threads(1).use_current_thread().build());
    }
}

/// Runs `work` on the items in parallel, and passes the results to `take` in the order of the
/// items, until `take` fails. At most `window` items are running or waiting at a time, which bounds
/// their memory.
pub fn each_in_order<I: Send, T: Send, E>(
    items: impl IntoIterator<Item = I>,
    window: usize,
    work: impl Fn(I) -> T + Sync,
    mut take: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let (mut items, work) = (items.into_iter(), &work);
    // A thread of the pool must not wait for the pool.
    if window < 2 || rayon::current_num_threads() == 1 || rayon::current_thread_index().is_some() {
        return items.map(work).try_for_each(take);
    }
    rayon::in_place_scope_fifo(|scope| {
        let mut under_way = VecDeque::new();
        loop {
            for item in items.by_ref().take(window - under_way.len()) {
                let (sender, receiver) = mpsc::channel();
                scope.spawn_fifo(move |_| _ = sender.send(work(item)));
                under_way.push_back(receiver);
            }
            // Only a panic leaves an item without an outcome, and the scope passes that on.
            let Some(Ok(outcome)) = under_way.pop_front().map(|it| it.recv()) else {
                return Ok(());
            };
            take(outcome)?;
        }
    })
}

/// Frees something large on a thread of its own, so that the caller need not wait. If no thread can
/// start, it is freed here.
pub fn drop_in_background(value: impl Send + 'static) {
    _ = thread::Builder::new().spawn(move || drop(value));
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

/// Builds rayon's global pool if need be, and says whether it now exists.
fn has_global_pool() -> bool {
    // The error has no source if the pool exists already.
    ThreadPoolBuilder::new().build_global().err().is_none_or(|error| error.source().is_none())
}
