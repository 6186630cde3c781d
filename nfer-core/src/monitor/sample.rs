//! The start of a stream, searched for events of one timestamp that a rule would tell apart.

use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_lang::program::{Program, RuleId};
use nfer_trace::Trace;
use nfer_trace::rows::Events;

use crate::fit::ties;

/// How many of the first events are searched.
const SAMPLE: usize = 50_000;
/// Batches are searched together while they have no more events than this.
const MOST_JOINED: usize = 128;

#[derive(Debug, Default)]
pub(super) struct Sample {
    searched: usize,
    /// The last few batches, since a live log gives the events of one timestamp line by line.
    recent: Vec<Trace>,
}

impl Sample {
    /// The warnings for the next batch. Once there are any, the search is over.
    pub(super) fn search(
        &mut self,
        program: &Program,
        rules: &[RuleId],
        batch: &Trace,
        meter: &Arc<Meter>,
    ) -> Vec<Diagnostic> {
        if self.searched >= SAMPLE || batch.is_empty() {
            return Vec::new();
        }
        let events = Events::of(batch);
        let rows =
            batch.names().flat_map(|name| events.blocks(name)).flat_map(|block| block.rows());
        let first = rows.map(|row| row[0]).min();
        self.recent.retain(|earlier| Some(Events::of(earlier).end()) >= first);
        let mut count = batch.len();
        let joined = self.recent.iter().rev().take_while(|earlier| {
            count += earlier.len();
            count <= MOST_JOINED
        });
        let dropped = self.recent.len() - joined.count();
        self.recent.drain(..dropped);
        self.recent.push(batch.clone());
        let ties = match &self.recent[..] {
            [_] => ties::warnings(program, rules, batch, meter),
            several => ties::warnings(program, rules, &Events::join(several), meter),
        };
        self.searched += if ties.is_empty() { batch.len() } else { SAMPLE };
        // A batch whose ties were spread out knows only of its own moves.
        if self.searched >= SAMPLE || batch.len() >= MOST_JOINED || events.spread().is_some() {
            self.recent.clear();
        }
        ties.into_iter().map(|tie| tie.of_kind(DiagnosticKind::Mismatch)).collect()
    }
}
