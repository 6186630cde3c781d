//! The outcomes of a search for a trace.

use std::fmt;

use nfer_core::{Diagnostic, Interval, Limit, Trace};

/// The answer of [`example`](crate::example) or [`compare`](crate::compare).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TraceSearch {
    /// There is such a trace, as an evaluator has confirmed.
    Found(Example),
    /// There is none, of any length.
    Impossible(Proof),
    /// None was found, and there is no proof.
    Unknown(Searched),
}

/// A trace that was looked for. `Display` gives it in the pipe format.
#[derive(Clone, Debug)]
pub struct Example {
    pub(super) events: Vec<Interval>,
    pub(super) text: String,
    pub(super) trace: Trace,
    pub(super) derived: [Vec<Interval>; 2],
    pub(super) is_smallest: bool,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Example {
    /// The events, in the order of time.
    pub fn events(&self) -> &[Interval] {
        &self.events
    }

    /// The events as a trace, which knows the length of a tick if the rules need it.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// One interval of the target; or, from a comparison, all that the old specification derives.
    pub fn derived(&self) -> &[Interval] {
        &self.derived[0]
    }

    /// From a comparison, the intervals of the target that the new specification derives.
    pub fn derived_by_new(&self) -> &[Interval] {
        &self.derived[1]
    }

    /// Whether every trace with fewer events was ruled out, among those with the values searched.
    pub fn is_smallest(&self) -> bool {
        self.is_smallest
    }

    /// Why a shorter trace may exist, or why this one does not read back as it stands.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl fmt::Display for Example {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

/// A proof that there is no such trace. `Display` gives the reason.
#[derive(Clone, Debug)]
pub struct Proof(pub(super) String);

impl fmt::Display for Proof {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A search that found nothing. `Display` says what it covered, and what it could not encode.
#[derive(Clone, Debug)]
pub struct Searched {
    pub(super) events: usize,
    pub(super) limit: Option<Limit>,
    pub(super) text: String,
}

impl Searched {
    /// Every trace of up to this many events was ruled out, among those with the values searched.
    pub fn events(&self) -> usize {
        self.events
    }

    /// The limit of the budget that ended the search, if one did.
    pub fn limit(&self) -> Option<Limit> {
        self.limit
    }
}

impl fmt::Display for Searched {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}
