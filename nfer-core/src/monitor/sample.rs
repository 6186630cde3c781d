//! Searches the first events of a stream for the mistakes that `eval` warns of in a whole trace.
//!
//! A *slip* is a mistake in the rules, such as `within 30` where `30s` was meant. A *tie* is two
//! events of one timestamp that a rule would tell apart if their times differed.

use std::sync::Arc;

use nfer_base::Diagnostic;
use nfer_base::budget::Meter;
use nfer_lang::Specification;
use nfer_lang::program::{Program, RuleId};
use nfer_trace::Trace;
use nfer_trace::rows::Events;

use crate::fit::{slips, ties};

/// How many of the first events are searched for ties.
const EVENTS_FOR_TIES: usize = 50_000;
/// Consecutive batches are searched for ties together, up to this many events.
const MOST_JOINED: usize = 128;

/// How many of the first events are searched for slips.
const EVENTS_FOR_SLIPS: usize = 4096;
/// With this many events, a sample is large enough for the checks that a few events could fool.
const AMPLE: usize = 64;

/// The search for slips. It keeps all the first events, and searches them again whenever their
/// number has doubled.
#[derive(Debug, Default)]
pub(super) struct SlipSearch {
    batches: Vec<Trace>,
    /// How many events they have, and had at the last search.
    events: usize,
    searched: usize,
    given: Vec<Diagnostic>,
}

impl SlipSearch {
    /// Takes the next batch, or `None` at the end of the input, and returns the warnings that have
    /// not been given before.
    pub(super) fn search(
        &mut self,
        specification: &Specification,
        rules: &[RuleId],
        batch: Option<&Trace>,
        meter: &Arc<Meter>,
    ) -> Vec<Diagnostic> {
        if let Some(batch) = batch.filter(|it| self.searched < EVENTS_FOR_SLIPS && !it.is_empty()) {
            self.events += batch.len();
            self.batches.push(batch.clone());
        }
        let is_due =
            batch.is_none() || self.events >= (2 * self.searched).clamp(2, EVENTS_FOR_SLIPS);
        if self.batches.is_empty() || !is_due {
            return Vec::new();
        }
        let sample = joined(&self.batches);
        let mut new =
            slips(specification, rules, (&sample, batch.is_none() || self.events >= AMPLE), meter);
        new.retain(|warning| !self.given.contains(warning));
        self.given.extend_from_slice(&new);
        self.searched = self.events;
        self.batches.retain(|_| self.events < EVENTS_FOR_SLIPS);
        new
    }
}

/// The search for ties. It needs only the batches that reach the current timestamp.
#[derive(Debug, Default)]
pub(super) struct TieSearch {
    searched: usize,
    /// The last few batches, since a live log gives the events of one timestamp line by line.
    recent: Vec<Trace>,
}

impl TieSearch {
    /// The warnings for the next batch. Once there are any, the search is over.
    pub(super) fn search(
        &mut self,
        program: &Program,
        rules: &[RuleId],
        batch: &Trace,
        meter: &Arc<Meter>,
    ) -> Vec<Diagnostic> {
        if self.searched >= EVENTS_FOR_TIES || batch.is_empty() {
            return Vec::new();
        }
        let events = Events::of(batch);
        let rows =
            batch.names().flat_map(|name| events.blocks(name)).flat_map(|block| block.rows());
        let first = rows.map(|row| row[0]).min();
        self.recent.retain(|earlier| Some(Events::of(earlier).end()) >= first);
        let mut count = batch.len();
        let fitting = self.recent.iter().rev().take_while(|earlier| {
            count += earlier.len();
            count <= MOST_JOINED
        });
        let dropped = self.recent.len() - fitting.count();
        self.recent.drain(..dropped);
        self.recent.push(batch.clone());
        let ties = ties::warnings(program, rules, &joined(&self.recent), meter);
        self.searched += if ties.is_empty() { batch.len() } else { EVENTS_FOR_TIES };
        // Under `sequence` a batch records only how its own events were moved, so it cannot be
        // joined with the next.
        if self.searched >= EVENTS_FOR_TIES
            || batch.len() >= MOST_JOINED
            || events.spread().is_some()
        {
            self.recent.clear();
        }
        ties
    }
}

/// Some batches as one trace.
fn joined(batches: &[Trace]) -> Trace {
    match batches {
        [only] => only.clone(),
        several => Events::join(several),
    }
}
