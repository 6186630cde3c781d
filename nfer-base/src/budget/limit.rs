//! Why a run ended without an answer, and how a message says so.

use std::fmt;
use std::time::Duration;

use crate::source::CitedLine;
use crate::timeline::LATEST;
use crate::value::{MAX_NUMBER_BITS, NumberTooLarge};
use crate::wording::counted;

/// The limit that ended a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
// Without this the compiler packs the tag into spare bits of the `Duration`, and testing a
// `Result<_, Limit>` in the engines' inner loops becomes measurably slower.
#[repr(u64)]
pub enum Limit {
    /// The time ran out.
    Time(Duration),
    /// More than this many bytes were needed.
    Memory(usize),
    /// More than this many intervals were needed.
    Intervals(u64),
    /// One integer grew too large to work with.
    NumberSize,
    /// A rule's own `begin` or `end` passed 2^64 − 1.
    Timestamp,
    /// A [`Canceller`](crate::Canceller) stopped the run.
    Cancelled,
    /// In line order, a rule's own `begin` or `end` came near 2^63.
    Place,
    /// An engine that may miss the answer had nothing left to try.
    Methods,
    /// An engine that may miss the answer did all the work that it allows itself without a timeout.
    Patience,
    /// The results that wait in temporary files passed this many bytes.
    Results(u64),
}

impl Limit {
    /// Whether the cause is a single number or timestamp that grew too large. Rules that do not
    /// depend on it can still be evaluated.
    pub fn is_of_one_value(self) -> bool {
        matches!(self, Limit::NumberSize | Limit::Timestamp | Limit::Place)
    }
}

impl From<NumberTooLarge> for Limit {
    fn from(_: NumberTooLarge) -> Limit {
        Limit::NumberSize
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Limit::Time(limit) => {
                write!(f, "the time limit of {} s was reached", limit.as_secs_f64())
            }
            Limit::Memory(limit) if limit >> 20 == 0 => {
                write!(f, "the memory limit of {limit} bytes was reached")
            }
            Limit::Memory(limit) => {
                write!(f, "the memory limit of {} MiB was reached", limit >> 20)
            }
            Limit::Intervals(limit) => {
                write!(f, "the limit of {} was reached", counted(*limit as usize, "interval"))
            }
            Limit::NumberSize => write!(f, "a number grew beyond {MAX_NUMBER_BITS} bits"),
            Limit::Timestamp => write!(f, "a timestamp grew beyond 2^64 - 1"),
            Limit::Place => write!(f, "a timestamp grew beyond {LATEST}, the latest in line order"),
            Limit::Results(limit) => write!(f, "the results grew beyond {} GiB", limit >> 30),
            Limit::Cancelled => write!(f, "the run was cancelled"),
            Limit::Methods => write!(f, "the engine had nothing left to try"),
            Limit::Patience => {
                write!(f, "the engine gave up; with a timeout it goes on until then")
            }
        }
    }
}

/// Why a run ended without an answer: the limit, and the rule that grew most.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exhausted {
    limit: Limit,
    /// The rule that is blamed: the name that it derives, its line, and how many intervals it made.
    /// There is no count if it is blamed for a value that was too large.
    busiest: Option<(String, CitedLine, Option<u64>)>,
}

impl Exhausted {
    /// A limit that was reached before any rule ran.
    pub fn before_rules(limit: Limit) -> Exhausted {
        Exhausted { limit, busiest: None }
    }

    /// The limit that was reached.
    pub fn limit(&self) -> Limit {
        self.limit
    }

    /// The line of the rule that grew most, or that made the number that was too large.
    pub fn busiest_line(&self) -> Option<usize> {
        self.busiest.as_ref().map(|(_, line, _)| line.number)
    }
}

impl fmt::Display for Exhausted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.limit)?;
        let Some((name, line, count)) = &self.busiest else { return Ok(()) };
        let rule = format!("the rule for `{name}` on {line}");
        match *count {
            Some(count) => {
                write!(f, "; {rule} grew most, to {}", counted(count as usize, "interval"))
            }
            None => write!(f, " in {rule}"),
        }
    }
}

impl std::error::Error for Exhausted {}

/// A limit that is blamed on the rule for `name` on `line`, which made `count` intervals.
pub fn exhausted_in_rule(
    limit: Limit,
    name: &str,
    line: CitedLine,
    count: Option<u64>,
) -> Exhausted {
    Exhausted { limit, busiest: Some((name.to_owned(), line, count)) }
}
