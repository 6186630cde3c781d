//! The answer to a query.

use std::fmt;
use std::time::Duration;

use nfer_check::{Certificate, Witness};
use nfer_core::{Classification, Diagnostic, Exhausted, Interval};

use super::check::Check;
use super::query::Engine;
use crate::engines::portfolio::Attempt;

/// Whether the target is derived.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// The fixed point holds an interval of that name.
    Yes,
    /// It holds none.
    No,
    /// The budget was spent before either was shown, or the checker disagrees with the engine.
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Verdict::Yes => "yes",
            Verdict::No => "no",
            Verdict::Unknown => "unknown",
        })
    }
}

/// What a search spent, over all the engines that took part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The intervals derived forward, those of hidden rules included.
    pub intervals: u64,
    /// The goals opened by a backward or alternating search.
    pub goals: u64,
    /// The wall-clock time.
    pub elapsed: Duration,
}

/// A verdict, with its evidence and an account of how it was reached.
#[derive(Clone, Debug)]
pub struct Decision {
    pub(super) target: String,
    pub(super) calendar: Option<nfer_trace::people::Calendar>,
    pub(super) events: usize,
    pub(super) finding: Result<Option<Interval>, Exhausted>,
    pub(super) witness: Option<Witness>,
    pub(super) certificate: Option<Certificate>,
    pub(super) check: Option<Check>,
    /// The statements of the invariant that shows a no, if one does.
    pub(crate) invariant: Option<Vec<String>>,
    pub(super) engine: Engine,
    pub(super) declined: Vec<Diagnostic>,
    pub(super) attempts: Vec<Attempt>,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) classification: Classification,
    pub(super) stats: Stats,
}

impl Decision {
    /// Yes, no or unknown.
    pub fn verdict(&self) -> Verdict {
        match self.finding {
            _ if matches!(self.check, Some(Check::Refused(_))) => Verdict::Unknown,
            Ok(Some(_)) => Verdict::Yes,
            Ok(None) => Verdict::No,
            Err(_) => Verdict::Unknown,
        }
    }

    /// The name that was asked for.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// For a yes, an interval that bears the target's name.
    pub fn interval(&self) -> Option<&Interval> {
        self.finding.as_ref().ok()?.as_ref().filter(|_| self.verdict() == Verdict::Yes)
    }

    /// For a yes, the witness, if the query asked for one and it fits the budget.
    pub fn witness(&self) -> Option<&Witness> {
        self.witness.as_ref()
    }

    /// The certificate, if the query asked for one and an engine had the evidence.
    pub fn certificate(&self) -> Option<&Certificate> {
        self.certificate.as_ref()
    }

    /// The outcome of checking the engine's verdict, if the query asked for a check. It also says
    /// why a verdict lacks the certificate that was asked for.
    pub fn check(&self) -> Option<&Check> {
        self.check.as_ref()
    }

    /// For an unknown, the limit that was reached, unless the cause lies with the
    /// [check](Self::check).
    pub fn reason(&self) -> Option<&Exhausted> {
        self.finding.as_ref().err()
    }

    /// The engine that answered, which is never [`Engine::Auto`].
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// Warns of deadlines that are still pending when the trace ends, and of evidence that was
    /// asked for and is missing.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The reasons of the engines that [`Engine::Auto`] tried and that declined the instance.
    pub fn declined(&self) -> &[Diagnostic] {
        &self.declined
    }

    /// What each engine did toward the verdict, and why it stopped.
    pub fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    /// The fragment that the query named, or else the tightest.
    pub fn classification(&self) -> &Classification {
        &self.classification
    }

    /// What the search spent.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
