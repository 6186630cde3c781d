//! What a monitor needs to run as a service: several sources, and a state that outlasts the
//! process.

use std::collections::BTreeSet;

use nfer_base::interval::{Order, Time};
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_lang::lowered::Lowered;
use nfer_trace::Trace;
use serde::{Deserialize, Serialize};

use super::Monitor;
use super::lineup::{Lineup, Precedence};
use super::watermark::Watermark;
use crate::forward::stream::{SavedStream, Stream};

/// Where a batch stands among the other sources of its stream. The default is for a stream with one
/// source.
#[derive(Clone, Copy, Debug, Default)]
pub struct Among {
    /// The time of the other source that is furthest behind. The batch moves time no further.
    pub others: Option<Time>,
    /// The place of its source among several, which matters in line order.
    pub precedence: Option<Precedence>,
}

/// All that a monitor knows, but for its rules and options.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedMonitor {
    tick: Option<String>,
    is_in_line_order: bool,
    watermark: Watermark,
    names_seen: BTreeSet<String>,
    lineup: Lineup,
    stream: Option<SavedStream>,
}

/// The methods of a [`Monitor`] that only a long-running service needs.
pub trait Service {
    /// Takes a table of facts, before any event. No event of these names may come after it.
    fn take_facts(&mut self, facts: &Trace, names: &[String]);

    /// As [`Monitor::take`], for a batch of one source among several.
    fn take_among(&mut self, batch: &Trace, among: Among) -> Result<(), Diagnostic>;

    /// Lets time move up to that of the source that is furthest behind, or with `None` up to the
    /// latest time that any source has reached.
    fn hold_at(&mut self, time: Option<Time>);

    /// How many deadlines have not passed yet.
    fn deadlines(&self) -> usize;

    /// The names of the results that it gives.
    fn printed_names(&self) -> Vec<String>;

    /// Its state, which must be taken just after it has [settled](Monitor::settle).
    fn save(&self) -> SavedMonitor;

    /// Goes on from a state that was saved under the same rules, options and facts. Only the
    /// lateness and the budget may differ.
    fn restore(&mut self, saved: SavedMonitor) -> Result<(), Diagnostic>;
}

impl Service for Monitor {
    fn take_facts(&mut self, facts: &Trace, names: &[String]) {
        let (program, patterns) = (self.specification.program(), self.specification.patterns());
        let is_only_here = |name: &&String| patterns.iter().all(|it| *it.name != ***name);
        let names = names.iter().filter(is_only_here).filter_map(|name| program.names().find(name));
        self.complete.extend(names);
        self.names_seen.extend(facts.names().map(str::to_owned));
        self.facts.push(facts.clone());
    }

    fn take_among(&mut self, batch: &Trace, among: Among) -> Result<(), Diagnostic> {
        self.admit(batch, among)
    }

    fn hold_at(&mut self, time: Option<Time>) {
        self.watermark.hold_at(time);
    }

    fn deadlines(&self) -> usize {
        self.stream.as_ref().map_or(0, Stream::deadlines)
    }

    fn printed_names(&self) -> Vec<String> {
        let (program, names) = (self.specification.program(), self.specification.program().names());
        let printed =
            names.ids().filter(|&id| self.prints(id) && !program.producers(id).is_empty());
        printed.map(|id| names.text(id).to_string()).collect()
    }

    fn save(&self) -> SavedMonitor {
        let program = self.specification.program();
        SavedMonitor {
            tick: self.tick.map(|tick| tick.to_string()),
            is_in_line_order: program.order() == Order::Line,
            watermark: self.watermark.saved(),
            names_seen: self.names_seen.clone(),
            lineup: self.lineup.clone(),
            stream: self.stream.as_ref().map(|stream| stream.save(program)),
        }
    }

    fn restore(&mut self, saved: SavedMonitor) -> Result<(), Diagnostic> {
        let SavedMonitor { tick, is_in_line_order, watermark, names_seen, lineup, stream } = saved;
        (self.watermark, self.names_seen, self.lineup) = (watermark, names_seen, lineup);
        let Some(stream) = stream else { return Ok(()) };
        // The rules hold what they still need of the facts.
        self.facts.clear();
        let order = if is_in_line_order { Order::Line } else { Order::Time };
        self.start(tick.map(|tick| tick.parse()).transpose()?, order)?;
        let program = self.specification.program();
        self.stream.as_mut().and_then(|own| own.restore(program, stream)).ok_or_else(|| {
            Diagnostic::error("its rows do not fit these rules").of_kind(DiagnosticKind::Mismatch)
        })
    }
}
