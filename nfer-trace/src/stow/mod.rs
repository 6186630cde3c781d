//! Traces and results that are too large to hold whole.
//!
//! Rows lie in a [`Pile`], in memory while there is room and otherwise *stowed* in temporary files.
//! One step does all the work: a pile is *dealt* into smaller ones, by a key or by ranges of time,
//! until each is small enough to be loaded. Dealing by ranges is a distribution sort.

mod deal;
mod outline;
pub(crate) mod packing;
mod pile;
mod scratch;
mod shares;

use std::io::Read;
use std::sync::Arc;

pub use deal::NO_BIN;
pub(crate) use outline::Totals;
pub use pile::{Parcel, Pile};
pub(crate) use scratch::Extent;
pub use scratch::Scratch;
pub use shares::{Destination, shares, unite};

use crate::events::Events;
use crate::people::inert;
use crate::read::{self, KeptLines, Stowed};
use crate::{Trace, TraceError, TraceOptions};

/// A trace of any size.
///
/// | test | holds if |
/// |---|---|
/// | `Scratch::is_modest` | the text is at most a quarter of the memory limit |
/// | [`is_small`](Log::is_small) | the rows are at most a 64th of it |
/// | [`is_stowed`](Log::is_stowed) | the rows left memory as they were read. Those of a pipe do so early. |
/// | [`is_large`](Log::is_large) | they did, and the trace turned out too large to load again |
#[derive(Clone, Debug)]
pub struct Log {
    outline: Trace,
    /// The rows, once they are no longer in the outline.
    pile: Option<Pile>,
    is_stowed: bool,
    lines: KeptLines,
    scratch: Arc<Scratch>,
}

impl Log {
    /// Reads streams as [`Trace::from_readers`] does, and stows the rows once they outgrow their
    /// room.
    pub fn read(
        readers: impl IntoIterator<Item = (String, impl Read + Send)>,
        options: &TraceOptions,
        scratch: Scratch,
    ) -> Result<Log, TraceError> {
        let (scratch, mut stowed) = (Arc::new(scratch), None);
        let read = read::read_any(readers.into_iter().collect(), options, &scratch);
        let outline = Trace::of(read.and_then(|mut contents| {
            stowed = contents.stowed.take();
            if let Some(Stowed { pile, .. }) = &stowed {
                outline::draw(pile, &mut contents, &scratch)?;
            }
            Ok(contents)
        }))?;
        let (pile, lines) = stowed.map(|Stowed { pile, lines }| (pile, lines)).unzip();
        Ok(Log {
            outline,
            is_stowed: pile.is_some(),
            pile,
            lines: lines.unwrap_or_default(),
            scratch,
        })
    }

    /// The whole trace if it is held, and else an *outline* of it: a trace with the same clock and
    /// warnings, its first rows, and the first row with each name, key and kind of value.
    pub fn outline(&self) -> &Trace {
        &self.outline
    }

    /// Gives up the outline, so that its next owner can free it.
    pub fn take_outline(&mut self) -> Trace {
        std::mem::take(&mut self.outline)
    }

    /// Whether the rows outgrew their room as they were read.
    pub fn is_stowed(&self) -> bool {
        self.is_stowed
    }

    /// Whether the rows are so small a share of the memory limit that they cannot be the cause of
    /// reaching it.
    pub fn is_small(&self) -> bool {
        self.scratch.is_within(self.bytes(), 64)
    }

    /// Whether the trace is too large to be worth a try in memory.
    pub fn is_large(&self) -> bool {
        self.is_stowed && !(self.scratch.is_modest() && self.scratch.is_within(self.bytes(), 3))
    }

    /// Where its rows go, and those that are made of them.
    pub fn scratch(&self) -> &Arc<Scratch> {
        &self.scratch
    }

    /// The memory that the rows would take if they were held.
    pub fn bytes(&self) -> usize {
        self.pile.as_ref().map_or_else(|| Events::of(&self.outline).bytes(), Pile::bytes)
    }

    /// The rows as a pile. If the trace was held whole, its rows move to the pile, and the outline
    /// keeps only the first row of each name in each file.
    pub fn rows(&mut self) -> Result<&mut Pile, TraceError> {
        let pile = self.pile.take().map_or_else(|| self.dismantle(), Ok)?;
        Ok(self.pile.insert(pile))
    }

    fn dismantle(&mut self) -> Result<Pile, TraceError> {
        let mut events = Arc::unwrap_or_clone(std::mem::take(&mut self.outline).0);
        let mut blocks = Vec::from_iter(std::mem::take(&mut events.blocks).into_values().flatten());
        blocks.sort_by_key(|block| block.piece());
        let mut pile = Pile::default();
        for mut block in blocks {
            let own = events.blocks.entry(block.name().clone()).or_default();
            let is_first = own.last().is_none_or(|last| last.file() != block.file());
            own.extend(is_first.then(|| block.picked([0])));
            if let Some(excerpts) = block.excerpts().take() {
                self.lines.add(block.piece(), &excerpts, &self.scratch)?;
            }
            pile.hold(Parcel { blocks: vec![block], heap: events.heap.clone() });
        }
        self.outline = Trace(Arc::new(events));
        Ok(pile)
    }

    /// The whole trace in memory. The text of stowed rows is left for [`line`](Self::line) to give.
    pub fn load(&self) -> Result<Trace, TraceError> {
        let Some(pile) = &self.pile else { return Ok(self.outline.clone()) };
        self.scratch.check_room(pile.bytes())?;
        Ok(Pile::load([pile])?.into_trace(&self.outline))
    }

    /// The text of a stowed line that a pattern matched, if lines were kept.
    pub fn line(&self, file: &str, line: usize) -> Result<Option<String>, TraceError> {
        let number = Events::of(&self.outline).files.iter().position(|name| name == file);
        let Some(file) = number else { return Ok(None) };
        Ok(self.lines.get(file, line)?.as_deref().map(inert))
    }
}
