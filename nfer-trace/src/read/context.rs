//! The settings and resources that every thread needs to read a piece of a file.

use std::sync::Arc;

use nfer_base::budget::{Exhausted, Meter};
use nfer_base::cell::Heap;

use super::log::Patterns;
use super::options::TraceOptions;
use super::pieces::Tuning;
use super::time::Clock;

/// What all the readers of one trace share.
#[derive(Clone, Copy)]
pub(super) struct Context<'c> {
    pub(super) options: &'c TraceOptions,
    pub(super) clock: &'c Clock,
    pub(super) patterns: Option<&'c Patterns>,
    pub(super) heap: &'c Heap,
    pub(super) meter: &'c Arc<Meter>,
    pub(super) tuning: Tuning,
}

impl Context<'_> {
    /// Fails once the time is spent, or if the patterns had no room to match.
    pub(super) fn check_budget(&self) -> Result<(), Exhausted> {
        self.meter.check_time().map_err(Exhausted::before_rules)?;
        self.patterns.map_or(Ok(()), Patterns::check)
    }
}
