//! Collects the rows that one thread reads, whatever their format.

use super::fault::{At, Fault};
use super::signs::Signs;
use super::spelling::{Spelling, Spellings};
use super::time::{Clock, ticks};
use crate::block::Block;
use nfer_base::Diagnostic;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Period, Symbol, Time};
use nfer_base::text::cited;

/// Beyond this many shapes, a thread forgets them all between two pieces.
const MOST_SHAPES_KEPT: usize = 1024;

/// A way of reading a file in pieces that do not depend on one another.
pub(super) trait Format: Sync {
    /// The length of the whole records that these bytes start with, unless there is none.
    fn whole_records(&self, bytes: &[u8]) -> Option<usize>;

    /// Reads the records of a piece, which may be the last of the file.
    fn read<'t>(&self, text: &'t str, is_last: bool, rows: &mut Rows) -> Result<(), Fault<'t>>;

    /// What a record is called, and why one might be far too long.
    fn overlong(&self) -> (&'static str, &'static str);
}

/// What was read from one piece of a file. Its lines count from 1.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub(super) blocks: Vec<Block>,
    pub(super) line_ends: usize,
    pub(super) signs: Signs,
    pub(super) warnings: Vec<Diagnostic>,
}

/// A name with a list of keys.
#[derive(Clone, Copy)]
pub(super) struct Shape(usize);

/// The rows of the piece being read. The blocks are reused, so they stay in the cache.
pub(super) struct Rows<'h> {
    pub(super) heap: &'h Heap,
    pub(super) clock: Clock,
    /// The line being read, counted from 1 in the piece.
    pub(super) line: u32,
    /// The cells of the row being read.
    pub(super) cells: Vec<Cell>,
    pub(super) signs: Signs,
    pub(super) warnings: Vec<Diagnostic>,
    spellings: Spellings<Shape>,
    blocks: Vec<Block>,
    /// The shapes that have rows, in the order of their first.
    used: Vec<Shape>,
}

impl<'h> Rows<'h> {
    pub(super) fn new(heap: &'h Heap, clock: Clock) -> Rows<'h> {
        Rows {
            heap,
            clock,
            line: 1,
            cells: Vec::new(),
            signs: Signs::default(),
            warnings: Vec::new(),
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

    /// Adds a shape under a new spelling of its name and keys.
    pub(super) fn add_shape(
        &mut self,
        spelling: [Spelling; 2],
        name: Symbol,
        keys: Vec<Symbol>,
    ) -> Shape {
        let shape = Shape(self.blocks.len());
        self.blocks.push(Block::new(name, keys));
        self.spellings.insert(spelling, shape);
        shape
    }

    /// The number of keys of a shape.
    #[inline]
    pub(super) fn width(&self, shape: Shape) -> usize {
        self.blocks[shape.0].keys().len()
    }

    /// Adds the row that `cells` holds.
    #[inline(always)]
    pub(super) fn push(&mut self, shape: Shape, period: Period) {
        let block = &mut self.blocks[shape.0];
        if block.is_empty() {
            self.used.push(shape);
        }
        block.push(period, &self.cells, self.line);
    }

    /// The ticks of a time, which the file spells as `at`.
    pub(super) fn time<'t>(&mut self, text: &str, at: &'t str) -> Result<Time, Fault<'t>> {
        if text.is_empty() {
            return Err(Fault::new(at, "the time is missing", "every event needs a time"));
        }
        let (ticks, sign) = ticks(text, self.clock).at(at)?;
        self.signs.note(sign, self.line, text);
        Ok(ticks)
    }

    /// Counts the lines of text that has been read.
    #[inline]
    pub(super) fn pass(&mut self, text: &str) {
        self.line += memchr::memchr_iter(b'\n', text.as_bytes()).count() as u32;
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
        let blocks = self.used.drain(..).map(|shape| self.blocks[shape.0].take()).collect();
        if self.blocks.len() > MOST_SHAPES_KEPT {
            self.blocks.clear();
            self.spellings = Spellings::new();
        }
        self.line = 1;
        let (signs, warnings) =
            (std::mem::take(&mut self.signs), std::mem::take(&mut self.warnings));
        Batch { blocks, line_ends: 0, signs, warnings }
    }
}

/// The period between two times, of which the file spells the second as `at`.
pub(super) fn period(start: Time, end: Time, at: &str) -> Result<Period, Fault<'_>> {
    if end < start {
        let message = format!("this interval ends at {end}, before it starts at {start}");
        return Err(Fault::new(at, message, "an interval's end is not before its start"));
    }
    Ok(Period { start, end })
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
