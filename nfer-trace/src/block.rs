//! A run of a trace's intervals that share a name and a list of keys.

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Interval, Period, Symbol, interval};

/// Intervals of one name as flat rows: start, end, then a [`Cell`] for each key.
#[derive(Clone, Debug)]
pub struct Block {
    name: Symbol,
    keys: Vec<Symbol>,
    words: Vec<u64>,
    /// The line of each row, counted from `line_base`.
    lines: Vec<u32>,
    line_base: usize,
}

impl Block {
    /// An empty block. The keys are distinct, in any order.
    pub fn new(name: Symbol, keys: Vec<Symbol>) -> Block {
        Block { name, keys, words: Vec::new(), lines: Vec::new(), line_base: 0 }
    }

    /// Adds a row with one cell for each key; a cell may be absent.
    #[inline]
    pub fn push(&mut self, period: Period, cells: &[Cell], line: u32) {
        debug_assert_eq!(cells.len(), self.keys.len());
        self.words.extend_from_slice(&[period.start, period.end]);
        // Rows are short, so this beats a call to copy them.
        for cell in cells {
            self.words.push(cell.0);
        }
        self.lines.push(line);
    }

    /// Whether there are no rows.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// Moves the rows to a block of just their size, and keeps the room for more.
    pub(super) fn take(&mut self) -> Block {
        let taken = self.clone();
        self.words.clear();
        self.lines.clear();
        taken
    }

    /// Moves every row down the file, for a block that was read without knowing its place.
    pub fn shift_lines(&mut self, lines: usize) {
        self.line_base += lines;
    }

    /// The name of every interval in the block.
    pub fn name(&self) -> &Symbol {
        &self.name
    }

    /// The keys, in the order of a row's cells.
    pub fn keys(&self) -> &[Symbol] {
        &self.keys
    }

    /// The rows.
    pub fn rows(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words.chunks_exact(2 + self.keys.len())
    }

    /// The row and the cell of each value of the key with this index.
    pub fn values(&self, key: usize) -> impl Iterator<Item = (usize, Cell)> {
        let cells = self.rows().map(move |row| Cell(row[2 + key]));
        cells.enumerate().filter(|&(_, cell)| cell != Cell::ABSENT)
    }

    /// The line of the file that a row was read from.
    pub fn line(&self, row: usize) -> usize {
        self.line_base + self.lines[row] as usize
    }

    /// A row as an interval.
    pub fn interval(&self, row: usize, heap: &Heap) -> Interval {
        let words = self.rows().nth(row).expect("the row is in the block");
        let entries = self.keys.iter().zip(&words[2..]);
        let map = entries.filter_map(|(key, &word)| Some((key.clone(), heap.value(Cell(word))?)));
        interval(self.name.clone(), Period { start: words[0], end: words[1] }, map.collect())
    }

    /// The memory that the block takes.
    pub fn bytes(&self) -> usize {
        let symbols = self.keys.iter().chain([&self.name]).map(|symbol| 48 + symbol.len());
        let rows = size_of_val(&*self.words) + size_of_val(&*self.lines);
        2 * size_of::<Block>() + symbols.sum::<usize>() + rows
    }
}
