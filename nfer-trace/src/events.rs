//! What the engines, the checker and explanations ask of a trace.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Clock, Interval, Order, Placed, Symbol, Time};
use nfer_base::timeline::Timeline;
use nfer_base::value::{Bound, Value};
use nfer_base::{Diagnostic, DiagnosticKind};

use crate::block::Block;
use crate::people::{Calendar, Origin, inert};
use crate::read::{FILE_KEY, LINE_KEY, Overview, TimeUnit, Timing};
use crate::spread::Spread;
use crate::stow::{Parcel, Totals};
use crate::trace::Trace;

/// The contents of a [`Trace`], as the engines read them.
#[derive(Clone, Debug, Default)]
pub struct Events {
    pub(crate) files: Vec<String>,
    /// The names of the files, joined by commas.
    pub(crate) file: String,
    pub(crate) heap: Arc<Heap>,
    /// No block is empty. Those of one name are in the order of the files and of their pieces.
    pub(crate) blocks: BTreeMap<Symbol, Vec<Block>>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) excerpt_bytes: usize,
    pub(crate) timing: Timing,
    pub(crate) settings: Vec<(&'static str, String)>,
    pub(crate) matched: Vec<bool>,
    pub(crate) overviews: Vec<Overview>,
    /// The counts for the whole trace, if this is only the [outline](crate::stow::Log::outline) of
    /// a stowed one.
    pub(crate) totals: Option<Totals>,
}

impl Events {
    /// The contents of a trace.
    pub fn of(trace: &Trace) -> &Events {
        &trace.0
    }

    /// The events of some traces, each as a file of its own, with the timing of the last.
    pub fn join(traces: &[Trace]) -> Trace {
        let mut all = Events::default();
        for part in traces.iter().map(Events::of) {
            for block in part.blocks.values().flatten() {
                let moved = block.moved(all.files.len() + block.file(), &part.heap, &all.heap);
                all.blocks.entry(block.name().clone()).or_default().push(moved);
            }
            all.files.extend_from_slice(&part.files);
            let begin = all.begin().into_iter().chain(part.begin()).min();
            (all.timing, all.matched) =
                (Timing { begin, ..part.timing.clone() }, part.matched.clone());
        }
        Trace(Arc::new(all))
    }

    /// A trace with the same files and clock, but other rows. In line order they keep their ranks.
    pub(crate) fn with_rows(&self, Parcel { blocks, heap }: Parcel) -> Events {
        let timeline = self.timeline().map(|_| Arc::new(timeline_of(&blocks)));
        Events {
            files: self.files.clone(),
            file: self.file.clone(),
            heap,
            blocks: by_name(blocks),
            warnings: self.warnings.clone(),
            excerpt_bytes: 0,
            timing: Timing { timeline, spread: None, strays: Vec::new(), ..self.timing },
            settings: self.settings.clone(),
            matched: self.matched.clone(),
            overviews: self.overviews.clone(),
            totals: None,
        }
    }

    /// How many events of a name the whole trace has, with repeats.
    pub fn count(&self, name: &str) -> usize {
        match &self.totals {
            Some(totals) => totals.names.get(name).copied().unwrap_or(0),
            None => self.blocks(name).iter().map(|block| block.rows().len()).sum(),
        }
    }

    /// Whether a name has events, and all come from tables of facts.
    pub fn is_fact(&self, name: &str) -> bool {
        let is_timeless =
            |block: &Block| self.overviews.get(block.file()).is_some_and(|it| it.is_timeless);
        !self.blocks(name).is_empty() && self.blocks(name).iter().all(is_timeless)
    }

    /// The file that the trace was read from, or a list of them.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The file that a block was read from.
    pub fn file_of(&self, block: &Block) -> &str {
        &self.files[block.file()]
    }

    /// The length of a tick, if the times were dates and so count from 1970.
    pub fn date_unit(&self) -> Option<TimeUnit> {
        self.calendar().map(Calendar::tick)
    }

    /// How to spell times and durations, if the times were dates.
    pub fn calendar(&self) -> Option<Calendar> {
        self.timing.calendar
    }

    /// The length of a tick, if the dates or the options settle it. Any suits an empty file.
    pub fn tick(&self) -> Option<TimeUnit> {
        self.timing.tick
    }

    /// The time until which the trace was recorded: what the options say, or else its latest
    /// time, on lines that match no pattern too. An empty trace ends at 0.
    pub fn end(&self) -> Time {
        self.timing.end
    }

    /// The earliest time, on lines that match no pattern too, if any line has a time.
    pub fn begin(&self) -> Option<Time> {
        self.timing.begin
    }

    /// Whether there was nothing to read but blank lines. Tables of facts count only if there is no
    /// other file.
    pub fn has_no_lines(&self) -> bool {
        let mut timed = self.overviews.iter().filter(|file| !file.is_timeless).peekable();
        match timed.peek() {
            Some(_) => {
                self.begin().is_none() && timed.all(|file| file.counts.read == file.counts.blank)
            }
            None => self.blocks.is_empty() && self.begin().is_none(),
        }
    }

    /// How the events of one timestamp were spread over successive ticks, if they were to be.
    pub fn spread(&self) -> Option<&Spread> {
        self.timing.spread.as_ref()
    }

    /// The times of the events on stray lines, in order. A stray is dated far from both its
    /// neighbours, so it must not advance a stream's time.
    pub fn strays(&self) -> &[u64] {
        &self.timing.strays
    }

    /// For each file, some lines that tell how it was read.
    pub fn overviews(&self) -> impl Iterator<Item = String> {
        let totals =
            self.totals.clone().unwrap_or_else(|| Totals::of(self.blocks.values().flatten()));
        let files = self.overviews.iter().enumerate();
        files.map(move |(file, overview)| {
            overview.text(totals.files.get(&file).copied(), self.calendar())
        })
    }

    /// The numbering of the places, if the trace is in line order.
    pub fn timeline(&self) -> Option<&Arc<Timeline>> {
        self.timing.timeline.as_ref()
    }

    /// The options that the trace was read with, as [`TraceOptions::set`](crate::TraceOptions::set)
    /// takes them. Patterns are not among them.
    pub fn reading(&self) -> &[(&'static str, String)] {
        &self.settings
    }

    /// For each pattern that the trace was read with, whether it matched a line.
    pub fn patterns_matched(&self) -> &[bool] {
        &self.matched
    }

    /// Where a row was read.
    pub fn origin_of_row(&self, block: &Block, row: usize) -> Origin<'_> {
        Origin {
            file: self.file_of(block),
            line: block.line(row),
            text: block.text(row).map(inert),
        }
    }

    /// Where an interval was read, if a pattern made it. This takes a binary search.
    pub fn origin(&self, event: &Interval) -> Option<Origin<'_>> {
        let blocks = self.blocks(event.name());
        let line = match event.map().get(LINE_KEY) {
            Some(Value::Int(line)) if blocks.first()?.is_of_pattern() => {
                usize::try_from(line.to_i64()?).ok()?
            }
            _ => return None,
        };
        let file = match event.map().get(FILE_KEY) {
            Some(Value::Str(name)) if self.files.len() > 1 => {
                self.files.iter().position(|file| **file == **name)?
            }
            _ => 0,
        };
        let above = &blocks[..blocks.partition_point(|block| block.piece() < (file, line))];
        // A piece of JSON may start in the middle of a line, so the line may be in several pieces.
        let nearest = above
            .iter()
            .rev()
            .map(Block::piece)
            .find(|piece| piece.1 + 1 < line)
            .unwrap_or_default();
        above.iter().rev().take_while(|block| block.piece() >= nearest).find_map(|block| {
            let row = block.rows_on(line).find(|&row| {
                block.interval(row, &self.heap).unplaced() == event.clone().unplaced()
            })?;
            Some(self.origin_of_row(block, row))
        })
    }

    /// The heap that the blocks' cells belong to.
    pub fn heap(&self) -> &Arc<Heap> {
        &self.heap
    }

    /// The blocks of one name.
    pub fn blocks(&self, name: &str) -> &[Block] {
        self.blocks.get(name).map_or(&[], Vec::as_slice)
    }

    /// The events of one name, with repeats.
    pub fn named<'a>(&'a self, name: &str) -> impl Iterator<Item = Interval> + use<'a> {
        let rows =
            |block: &'a Block| (0..block.rows().len()).map(|row| block.interval(row, &self.heap));
        self.blocks(name).iter().flat_map(rows)
    }

    /// The memory that the trace takes.
    pub fn bytes(&self) -> usize {
        self.heap.bytes()
            + self.excerpt_bytes
            + self.timeline().map_or(0, |timeline| timeline.bytes())
            + self.blocks.values().flatten().map(Block::bytes).sum::<usize>()
    }

    /// The length of a tick, the span of the trace, and its order.
    pub fn clock(&self) -> Clock {
        let order = self.timeline().map_or(Order::Time, |_| Order::Line);
        let begin = Some(self.begin().unwrap_or(0).min(self.end()));
        Clock { tick: self.tick().map(TimeUnit::duration), begin, end: self.end(), order }
    }

    /// Refuses the first integer outside the bound, among these keys of these names.
    pub fn check_bound(
        &self,
        bound: Option<&Bound>,
        keys: &BTreeSet<(&str, &str)>,
    ) -> Result<(), Diagnostic> {
        let Some(bound) = bound else { return Ok(()) };
        let first_in = |block: &Block| {
            block.rows().enumerate().find_map(|(row, words)| {
                block.keys().iter().zip(&words[2..]).find_map(|(key, &word)| {
                    match self.heap.value(Cell(word)) {
                        Some(Value::Int(int))
                            if !bound.contains(&int)
                                && keys.contains(&(&**block.name(), &**key)) =>
                        {
                            Some((block.file(), block.line(row), key.clone(), int))
                        }
                        _ => None,
                    }
                })
            })
        };
        let Some((file, line, key, int)) =
            self.blocks.values().flatten().filter_map(first_in).min()
        else {
            return Ok(());
        };
        let help = match int.is_negative() {
            true => "finite data has no negative integers: leave the bound out",
            false => "give a larger ‹bound›, or none",
        };
        let message = format!("`{key}` is {int}, outside the bound of {}", bound.get());
        let error = Diagnostic::error(message).of_kind(DiagnosticKind::Mismatch);
        Err(error.in_file(&self.files[file]).on_line(line).with_help(help))
    }
}

/// Groups blocks by name, and keeps their order within each name.
pub(crate) fn by_name(blocks: Vec<Block>) -> BTreeMap<Symbol, Vec<Block>> {
    let mut groups: BTreeMap<Symbol, Vec<Block>> = BTreeMap::new();
    for block in blocks {
        groups.entry(block.name().clone()).or_default().push(block);
    }
    groups
}

/// The timeline of rows that have their ranks. They may be only some of their timestamps' events,
/// so each timestamp gets as many places as its greatest rank needs.
pub(crate) fn timeline_of(blocks: &[Block]) -> Timeline {
    let places = blocks.iter().flat_map(|it| (0..it.rows().len()).map(|row| it.places(row).start));
    let mut places = Vec::from_iter(places.filter(|place| place.rank > 0));
    places.sort();
    let lasts = places.chunk_by(|a, b| a.time == b.time).filter_map(<[_]>::last);
    lasts.map(|place| (place.time, place.rank)).collect()
}
