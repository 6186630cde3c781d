//! Sorting that is shared among threads, and that a spent budget can stop.

use nfer_base::Limit;
use nfer_base::budget::Meter;

/// This many items sort in a few milliseconds, so the timeout need not be checked meanwhile.
const UNINTERRUPTED: usize = 1 << 17;

/// Sorts the items. A long list is split at its median, since the standard library sorts each
/// half faster than rayon does.
pub fn sort<T: Ord + Send>(
    items: &mut [T],
    parallel_from: usize,
    meter: &Meter,
) -> Result<(), Limit> {
    if items.len() < parallel_from.clamp(2, UNINTERRUPTED) || items.is_sorted() {
        items.sort_unstable();
        return Ok(());
    }
    meter.check_time()?;
    let (low, _, high) = items.select_nth_unstable(items.len() / 2);
    let (low, high) =
        rayon::join(|| sort(low, usize::MAX, meter), || sort(high, usize::MAX, meter));
    low.and(high)
}

/// Turns the size of each bucket into the place where it ends.
pub fn accumulate(sizes: &mut [u32]) {
    let mut total = 0;
    for size in sizes {
        total += *size;
        *size = total;
    }
}
