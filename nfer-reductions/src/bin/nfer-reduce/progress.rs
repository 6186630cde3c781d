//! Works through many instances in parallel, with a progress bar.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use nfer_core::Diagnostic;
use nfer_shell::ProgressLine;
use rayon::prelude::*;

const WIDTH: usize = 30;

/// The results of `work` on each job, in the jobs' order.
pub fn map<J: Sync, T: Send>(
    jobs: &[J],
    work: impl Fn(&J) -> Result<T, Diagnostic> + Sync,
) -> Result<Vec<T>, Diagnostic> {
    let (total, counter) = (jobs.len(), Arc::new(AtomicUsize::new(0)));
    let shown = counter.clone();
    let _line = ProgressLine::start(move || {
        let done = shown.load(Relaxed);
        format!("[{:WIDTH$}] {done} of {total} instances", "#".repeat(WIDTH * done / total))
    });
    let counted = |job| work(job).inspect(|_| _ = counter.fetch_add(1, Relaxed));
    nfer_base::threads::prepare();
    jobs.par_iter().with_max_len(1).map(counted).collect()
}
