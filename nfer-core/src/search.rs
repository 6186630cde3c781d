//! What the engines have in common, so that they can take turns.

use nfer_base::Diagnostic;
use nfer_base::budget::Exhausted;
use nfer_base::interval::Interval;
use nfer_lang::derivation::Derivation;

/// How a search for a target ended.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// An interval of that name, with its derivation if one was asked for.
    Found(Interval, Option<Derivation>),
    /// The fixed point holds no interval of that name.
    Absent,
    /// The engine has found that it cannot take the instance, for this reason.
    Declined(Diagnostic),
}

/// A search for a target that can be paused, and go on in another thread.
pub trait Search: Send {
    /// Works until the search ends or about `fuel` units are spent, and returns `None` in the
    /// second case. A unit is roughly 100 ns of work, but is counted, never timed, so that a search
    /// goes the same way on every run. After an outcome or an error the search is over.
    fn advance(&mut self, fuel: u64) -> Result<Option<Outcome>, Exhausted>;

    /// The memory that the search holds, apart from the trace.
    fn bytes(&self) -> usize;

    /// The intervals derived so far by a forward search, or the goals opened by any other.
    fn count(&self) -> u64;
}
