//! Collects the rows that one thread reads, whatever their format.

use std::sync::Arc;

use nfer_base::Diagnostic;
use nfer_base::budget::Meter;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Period, Symbol, Time};
use nfer_base::text::scalar::Kind;
use nfer_base::wording::cited;

use super::batch::{Batch, LineCounts};
use super::context::Context;
use super::fault::{At, Fault};
use super::log::Patterns;
use super::marks::{Marks, Moment};
use super::merged::{Unusual, is_unusual};
use super::options::TraceOptions;
use super::recent::RecentStrings;
use super::signs::Signs;
use super::spelling::{Spelling, Spellings};
use super::time::{Clock, Reading, Stamp, came_twice, refusal, ticks};
use crate::block::Block;
use crate::excerpts::Excerpts;

/// Beyond this many shapes, a thread forgets them all between two pieces.
const MOST_SHAPES_KEPT: usize = 1024;
/// Even the slowest pattern gets through this many bytes in a few milliseconds.
const BYTES_BETWEEN_CHECKS: usize = 16 << 10;

/// A name with a list of keys, as the index of its block in [`Rows`].
#[derive(Clone, Copy, Default)]
pub(super) struct Shape(usize);

impl Shape {
    pub(super) fn number(self) -> usize {
        self.0
    }
}

/// The rows of the piece being read. The blocks are reused, so they stay in the cache.
pub(super) struct Rows<'c> {
    pub(super) heap: &'c Heap,
    pub(super) clock: &'c Clock,
    pub(super) options: &'c TraceOptions,
    pub(super) patterns: Option<&'c Patterns>,
    meter: &'c Meter,
    /// The name of the file, if the events of patterns carry it.
    pub(super) file: Option<Cell>,
    /// The line being read, counted from 1 in the piece.
    pub(super) line: u32,
    /// The cells of the row being read.
    pub(super) cells: Vec<Cell>,
    pub(super) signs: Signs,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) marks: Marks,
    pub(super) excerpts: Excerpts,
    pub(super) totals: Vec<u32>,
    pub(super) counts: LineCounts,
    /// Whether a time that is finer than the tick shortens the tick. If not, it is an error.
    pub(super) may_refine: bool,
    unusual: Unusual,
    strings: RecentStrings,
    records: Time,
    earliest: Option<Time>,
    latest: Time,
    /// The last line that had a time, and what `earliest` and `latest` were before it. They are
    /// restored if that line is skipped.
    before_line: (u32, Option<Time>, Time),
    /// How many lines the faulty record has after its first.
    faulty_lines: u32,
    unchecked_bytes: usize,
    spellings: Spellings<Shape>,
    /// The block of each shape, with its position in `used` if it has rows.
    blocks: Vec<(Block, u32)>,
    /// The shapes that have rows in this piece, in the order of their first rows.
    used: Vec<Shape>,
}

impl<'c> Rows<'c> {
    pub(super) fn new(context: Context<'c>, file: Option<Cell>) -> Rows<'c> {
        Rows {
            heap: context.heap,
            clock: context.clock,
            options: context.options,
            patterns: context.patterns,
            meter: context.meter,
            file,
            line: 1,
            cells: Vec::new(),
            signs: Signs::default(),
            warnings: Vec::new(),
            marks: Marks::default(),
            excerpts: Excerpts::default(),
            totals: Vec::new(),
            counts: LineCounts::default(),
            may_refine: context.clock.tick.is_some(),
            unusual: Unusual::default(),
            strings: RecentStrings::new(),
            records: 0,
            earliest: None,
            latest: 0,
            before_line: (0, None, 0),
            faulty_lines: 0,
            unchecked_bytes: 0,
            spellings: Spellings::new(),
            blocks: Vec::new(),
            used: Vec::new(),
        }
    }

    /// The shape that was added under this spelling of a name and keys.
    #[inline(always)]
    pub(super) fn shape(&self, spelling: [Spelling; 2]) -> Option<Shape> {
        self.spellings.get(spelling)
    }

    /// Adds a shape, as an empty block, under a new spelling of its name and keys.
    pub(super) fn add_shape(&mut self, spelling: [Spelling; 2], block: Block) -> Shape {
        let shape = Shape(self.blocks.len());
        self.blocks.push((block, 0));
        self.spellings.insert(spelling, shape);
        shape
    }

    #[inline]
    pub(super) fn keys(&self, shape: Shape) -> &[Symbol] {
        self.blocks[shape.0].0.keys()
    }

    /// Starts a new row, which keeps the first `count` cells of the last one.
    #[inline(always)]
    pub(super) fn keep_cells(&mut self, count: usize) {
        self.cells.truncate(count);
        while self.unusual.in_row.pop_if(|(column, _)| *column >= count).is_some() {}
    }

    /// Adds the cell of a text that spells a value of this kind.
    #[inline]
    pub(super) fn push_cell(&mut self, kind: Kind, text: &str) -> Result<(), Diagnostic> {
        if matches!(kind, Kind::Int | Kind::Real) && is_unusual(text, kind == Kind::Real) {
            self.unusual.note(self.cells.len(), text);
        }
        let cell = match kind {
            Kind::Str => self.strings.cell(text, self.heap),
            _ => kind.cell(text, self.heap)?,
        };
        self.cells.push(cell);
        Ok(())
    }

    /// Adds the row that `cells` holds.
    #[inline(always)]
    pub(super) fn push(&mut self, shape: Shape, period: Period) {
        let (block, place) = &mut self.blocks[shape.0];
        if block.is_empty() {
            *place = self.used.len() as u32;
            self.used.push(shape);
        }
        if !self.unusual.in_row.is_empty() {
            self.unusual.file_under(*place, block.rows().len());
        }
        block.push(period, &self.cells, self.line);
        self.marks.order.push(*place);
    }

    /// Takes back all but the first `count` rows of the piece.
    pub(super) fn truncate(&mut self, count: usize) {
        for place in self.marks.order.drain(count..).rev() {
            let block = &mut self.blocks[self.used[place as usize].0].0;
            block.pop();
            self.unusual.forget(place, block.rows().len());
            // The latest rows are removed first, so a block that is left empty is last in `used`.
            if block.is_empty() {
                self.used.pop();
            }
        }
        self.marks.further.retain(|&position| (position as usize) < count);
    }

    /// Adds all the rows of a piece, from columns of their starts, their ends and their cells.
    pub(super) fn push_columns(&mut self, shapes: &[Shape], columns: &[&[u64]]) {
        let mut lines = vec![Vec::new(); self.blocks.len()];
        for (&shape, line) in shapes.iter().zip(1..) {
            if lines[shape.0].is_empty() {
                self.blocks[shape.0].1 = self.used.len() as u32;
                self.used.push(shape);
            }
            lines[shape.0].push(line);
        }
        self.marks.order.extend(shapes.iter().map(|shape| self.blocks[shape.0].1));
        self.used.iter().for_each(|shape| self.blocks[shape.0].0.gather(columns, &lines[shape.0]));
    }

    /// The period of the next record, if it has no written time: its number in the piece under
    /// `time-format: row`, and otherwise 0.
    #[inline]
    pub(super) fn next_record(&mut self) -> Period {
        self.records += Time::from(self.clock.counts_rows());
        Period { start: self.records, end: self.records }
    }

    /// Reads a time, and notes its sign and its effect on the span. `at` is the slice that errors
    /// point to.
    fn reading<'t>(
        &mut self,
        text: &str,
        at: &'t str,
        may_refine: bool,
    ) -> Result<Reading, Fault<'t>> {
        if text.is_empty() {
            return Err(Fault::new(at, "the time is missing", "every event needs a time"));
        }
        let (reading, sign) = self.clock.read(text, may_refine).at(at)?;
        self.signs.note(sign, self.line, text);
        if self.before_line.0 != self.line {
            self.before_line = (self.line, self.earliest, self.latest);
        }
        if let Reading::Ticks(ticks) = reading {
            self.note_period(Period { start: ticks, end: ticks });
        }
        Ok(reading)
    }

    /// Takes note of a row's times, which count towards the trace's span even if it makes no event.
    #[inline]
    pub(super) fn note_period(&mut self, Period { start, end }: Period) {
        self.earliest = Some(self.earliest.map_or(start, |earliest| earliest.min(start)));
        self.latest = self.latest.max(end);
    }

    /// The period of an event at the time `text`. Errors point to `at`. A time that cannot be
    /// turned into ticks yet gets a mark, and is 0 until it is settled.
    pub(super) fn instant<'t>(&mut self, text: &str, at: &'t str) -> Result<Period, Fault<'t>> {
        let (time, moment) = match self.reading(text, at, self.may_refine)? {
            Reading::Ticks(time) => (time, None),
            Reading::Open(moment) => (0, Some(moment)),
        };
        if let Some(moment) = moment.filter(|_| self.may_refine) {
            self.marks.note_fineness(moment, self.clock.date_tick);
        }
        self.marks.push(moment, self.line);
        Ok(Period { start: time, end: time })
    }

    /// The period of an interval. Each end comes as its text and the slice that errors point to.
    pub(super) fn period<'t>(
        &mut self,
        [start, end]: [(&str, &'t str); 2],
    ) -> Result<Period, Fault<'t>> {
        let (at, start, end) = (end.1, self.endpoint(start)?, self.endpoint(end)?);
        if end < start {
            let message = format!("this interval ends at {end}, before it starts at {start}");
            return Err(Fault::new(at, message, "an interval's end is not before its start"));
        }
        self.marks.push(None, self.line);
        Ok(Period { start, end })
    }

    /// The ticks of an interval's start or end. Intervals come in no order of time, so their
    /// neighbours cannot supply a year or choose within a repeated hour.
    fn endpoint<'t>(&mut self, (text, at): (&str, &'t str)) -> Result<Time, Fault<'t>> {
        let stamp = match self.reading(text, at, false)? {
            Reading::Ticks(time) => return Ok(time),
            Reading::Open(Moment::Date(stamp)) => {
                Stamp { year: stamp.year.or(self.clock.year), ..stamp }
            }
            Reading::Open(Moment::Count(_)) => {
                unreachable!("a number is left open only to refine the tick")
            }
        };
        let instants = match stamp.year {
            Some(_) => self.clock.instants(&stamp),
            None => Err(("of an interval has no year", "give ‹year›")),
        };
        let [first, last] = instants.map_err(|flaw| refusal(text, flaw)).at(at)?;
        if first != last {
            self.warn_once("it was read as the first; an offset would settle it", || {
                came_twice(text)
            });
        }
        ticks(first, self.clock.date_tick, || text.to_owned()).at(at)
    }

    /// Notes that this record is well formed but has a faulty value, so that all its lines are
    /// skipped together.
    pub(super) fn note_faulty_record(&mut self, record: &str) {
        self.faulty_lines = record.trim_end().matches('\n').count() as u32;
    }

    /// Moves past the faulty record on this line, and undoes what reading its time has recorded.
    pub(super) fn skip_record(&mut self) {
        let line = self.line;
        if self.before_line.0 == line {
            (_, self.earliest, self.latest) = self.before_line;
        }
        self.marks.all.pop_if(|mark| mark.line == line);
        self.signs.forget_from(line);
        self.line += 1 + std::mem::take(&mut self.faulty_lines);
    }

    /// Advances `line` past some text that has been read.
    #[inline]
    pub(super) fn count_lines(&mut self, text: &str) {
        self.line += memchr::memchr_iter(b'\n', text.as_bytes()).count() as u32;
    }

    /// Whether the budget's time is spent. It is called before slow work on so many bytes, and
    /// looks at the clock only now and then. Once it is true, the batch is never used.
    #[inline]
    pub(super) fn must_stop(&mut self, bytes: usize) -> bool {
        self.unchecked_bytes += bytes;
        if self.unchecked_bytes >= BYTES_BETWEEN_CHECKS && self.meter.check_time().is_ok() {
            self.unchecked_bytes = 0;
        }
        self.unchecked_bytes >= BYTES_BETWEEN_CHECKS
    }

    /// Warns about the current line, unless the piece has a warning with this advice.
    pub(super) fn warn_once(&mut self, help: &str, message: impl Fn() -> String) {
        if !self.warnings.iter().any(|earlier| earlier.help() == [help]) {
            self.warn(Diagnostic::warning(message()).with_help(help));
        }
    }

    /// Warns about the current line.
    pub(super) fn warn(&mut self, warning: Diagnostic) {
        self.warnings.push(warning.on_line(self.line as usize));
    }

    /// Hands over what has been read, and starts a new piece.
    pub(super) fn take(&mut self) -> Batch {
        use std::mem::take;
        let excerpts = self.excerpts.take().map(Arc::new);
        let blocks = self.used.drain(..).map(|shape| self.blocks[shape.0].0.take(excerpts.clone()));
        let blocks: Vec<Block> = blocks.collect();
        if self.blocks.len() > MOST_SHAPES_KEPT {
            self.blocks.clear();
            self.spellings = Spellings::new();
        }
        (self.line, self.before_line) = (1, (0, None, 0));
        // A row whose time is marked has 0 until it is settled.
        let has_marks = !self.marks.all.is_empty();
        let settled = blocks.iter().flat_map(Block::rows).filter(|row| !has_marks || row[1] > 0);
        settled.for_each(|row| self.note_period(Period { start: row[0], end: row[1] }));
        let needs_order = self.options.is_sequenced()
            || self.options.is_in_line_order()
            || !self.options.patterns.is_empty();
        Batch {
            earliest: take(&mut self.earliest),
            latest: take(&mut self.latest),
            blocks,
            records: take(&mut self.records),
            marks: self.marks.take(needs_order),
            unusual: take(&mut self.unusual),
            totals: take(&mut self.totals),
            counts: take(&mut self.counts),
            excerpt_bytes: excerpts.map_or(0, |excerpts| excerpts.bytes()),
            signs: take(&mut self.signs),
            warnings: take(&mut self.warnings),
            ..Batch::default()
        }
    }
}

/// Refuses a list in which a key comes twice.
pub(super) fn check_distinct(keys: &[Symbol]) -> Result<(), Diagnostic> {
    let mut seen = foldhash::HashSet::default();
    match keys.iter().find(|&key| !seen.insert(key)) {
        Some(key) => Err(Diagnostic::error(format!("the key {} comes twice", cited(key)))
            .with_help("an event has one value for each key: rename or remove one of the two")),
        None => Ok(()),
    }
}
