//! Overlaps work that any thread can do with work that must be done in order.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Runs `make` on the items in parallel, and gives each result to `take` as soon as those before it
/// are taken. Nothing is taken after the first error in that order, whichever thread is quicker.
pub fn relay<T: Sync, R: Send, E: Send>(
    items: &[T],
    make: impl Fn(&T) -> Result<R, E> + Sync,
    take: impl FnMut(R) -> Result<(), E> + Send,
) -> Result<(), E> {
    let (waiting, taker) =
        (Mutex::new(BTreeMap::<usize, Result<R, E>>::new()), Mutex::new((take, 0)));
    let waiting = || waiting.lock().unwrap_or_else(PoisonError::into_inner);
    let take_ready = || {
        // If another thread is already taking, this one goes back to making. It waits instead if
        // results are piling up, which bounds their memory.
        let is_ahead = waiting().len() > rayon::current_num_threads();
        let taker = if is_ahead { taker.lock().ok() } else { taker.try_lock().ok() };
        let Some(mut taker) = taker else { return Ok(()) };
        let (take, next) = &mut *taker;
        loop {
            let Some(made) = waiting().remove(next) else { return Ok(()) };
            take(made?)?;
            *next += 1;
        }
    };
    items.iter().enumerate().par_bridge().try_for_each(|(number, item)| {
        let made = make(item);
        waiting().insert(number, made);
        take_ready()
    })?;
    take_ready()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_up_to_the_first_error() {
        let items = Vec::from_iter(0..2000);
        for faulty in [0, 700, 2000] {
            let make = |&item: &usize| if item < faulty { Ok(item) } else { Err(item) };
            let mut taken = Vec::new();
            let outcome = relay(&items, make, |item| {
                taken.push(item);
                Ok(())
            });
            assert_eq!(outcome, if faulty < items.len() { Err(faulty) } else { Ok(()) });
            assert_eq!(taken, items[..faulty]);
        }
    }
}
