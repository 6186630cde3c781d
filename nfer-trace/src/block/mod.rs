//! A *block*: some intervals of a trace that share a name and a list of keys, stored as flat rows.

mod stowing;

use std::sync::Arc;

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Interval, Period, Place, Rank, Symbol, Time, placed};

use crate::excerpts::Excerpts;

/// Intervals of one name as flat rows: start, end, then a [`Cell`] for each key.
#[derive(Clone, Debug)]
pub struct Block {
    name: Symbol,
    keys: Vec<Symbol>,
    words: Vec<u64>,
    /// The line of each row, counted from `line_base`, unless the rows are results.
    lines: Vec<u32>,
    line_base: usize,
    /// The ranks of each row's start and end, if the trace is in line order.
    ranks: Vec<[Rank; 2]>,
    /// The number of the file, among those of the trace.
    file: usize,
    /// If a pattern made the rows: the index of the key `line`, and the text of the matched lines
    /// if that was kept.
    line_key: Option<usize>,
    excerpts: Option<Arc<Excerpts>>,
}

impl Block {
    /// An empty block. The keys are distinct, in any order.
    pub(crate) fn new(name: Symbol, keys: Vec<Symbol>) -> Block {
        Block {
            name,
            keys,
            words: Vec::new(),
            lines: Vec::new(),
            line_base: 0,
            ranks: Vec::new(),
            file: 0,
            line_key: None,
            excerpts: None,
        }
    }

    /// The block of results that lie one after another in `words`.
    pub fn of_results(name: Symbol, keys: Vec<Symbol>, words: Vec<u64>) -> Block {
        Block { words, ..Block::new(name, keys) }
    }

    /// An empty block for the events of a pattern, whose key with this index holds their line.
    pub(crate) fn of_pattern(name: Symbol, keys: Vec<Symbol>, line_key: usize) -> Block {
        Block { line_key: Some(line_key), ..Block::new(name, keys) }
    }

    /// Adds a row with one cell for each key; a cell may be absent.
    #[inline]
    pub(crate) fn push(&mut self, period: Period, cells: &[Cell], line: u32) {
        debug_assert_eq!(cells.len(), self.keys.len());
        self.words.extend_from_slice(&[period.start, period.end]);
        // Rows are short, so this beats a call to copy them.
        for cell in cells {
            self.words.push(cell.0);
        }
        self.lines.push(line);
    }

    /// Adds rows from `columns`, which hold the starts, the ends and then each key. `lines` says
    /// which entries of the columns to take, counted from 1.
    pub(crate) fn gather(&mut self, columns: &[&[u64]], lines: &[u32]) {
        let (first, width) = (self.words.len(), 2 + self.keys.len());
        self.words.resize(first + lines.len() * width, 0);
        for (at, column) in columns.iter().enumerate() {
            for (row, &line) in self.words[first..].chunks_exact_mut(width).zip(lines) {
                row[at] = column[line as usize - 1];
            }
        }
        self.lines.extend(lines);
    }

    /// Whether there are no rows.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Moves the rows to a block of just their size, and keeps the room for more.
    pub(super) fn take(&mut self, excerpts: Option<Arc<Excerpts>>) -> Block {
        let taken = Block { excerpts, ..self.clone() };
        self.words.clear();
        self.lines.clear();
        taken
    }

    /// Fixes where the block lies in the trace, which was unknown while its piece was read: in
    /// which file, and below how many lines. The key `line` is updated to match. `ticks` is added
    /// to every time, for rows whose times are their numbers.
    pub(crate) fn place(&mut self, file: usize, lines: usize, ticks: Time) {
        (self.file, self.line_base) = (file, lines);
        if ticks == 0 && self.line_key.is_none() {
            return;
        }
        for (row, &line) in self.words.chunks_exact_mut(2 + self.keys.len()).zip(&self.lines) {
            (row[0], row[1]) = (row[0] + ticks, row[1] + ticks);
            if let Some((key, cell)) =
                self.line_key.zip(Cell::small_int(lines as i64 + i64::from(line)))
            {
                row[2 + key] = cell.0;
            }
        }
    }

    /// The period of a row.
    #[inline]
    pub fn period(&self, row: usize) -> Period {
        let at = row * (2 + self.keys.len());
        Period { start: self.words[at], end: self.words[at + 1] }
    }

    #[inline]
    pub(crate) fn set_period(&mut self, row: usize, period: Period) {
        let at = row * (2 + self.keys.len());
        (self.words[at], self.words[at + 1]) = (period.start, period.end);
    }

    /// Keeps the rows whose starts pass a test.
    pub(crate) fn retain(&mut self, is_kept: impl Fn(Time) -> bool) {
        let mut starts = self.words.chunks_exact(2 + self.keys.len()).map(|row| row[0]);
        self.lines.retain(|_| starts.next().is_some_and(&is_kept));
        self.words = self.rows().filter(|row| is_kept(row[0])).flatten().copied().collect();
    }

    /// Converts the times to ticks that are `factor` times shorter. The caller has checked that
    /// none overflows.
    pub(crate) fn refine(&mut self, factor: u64) {
        let times = self.words.chunks_exact_mut(2 + self.keys.len()).flat_map(|row| &mut row[..2]);
        times.for_each(|time| *time *= factor);
    }

    /// The places of a row.
    #[inline]
    pub fn places(&self, row: usize) -> Period<Place> {
        let Period { start, end } = self.period(row);
        let [first, last] = self.ranks.get(row).copied().unwrap_or_default();
        Period { start: Place { time: start, rank: first }, end: Place { time: end, rank: last } }
    }

    pub(crate) fn set_ranks(&mut self, row: usize, ranks: [Rank; 2]) {
        self.ranks.resize(self.lines.len(), [0; 2]);
        self.ranks[row] = ranks;
    }

    /// The cell of a row for the key with this index.
    #[inline]
    pub fn cell(&self, row: usize, key: usize) -> Cell {
        Cell(self.words[row * (2 + self.keys.len()) + 2 + key])
    }

    /// A copy whose cells belong to the heap `to`, and whose file has the number `file`.
    pub(crate) fn moved(&self, file: usize, from: &Heap, to: &Heap) -> Block {
        let mut copy = Block { file, ..self.clone() };
        copy.change_indexed_cells(|cell| to.adopt(cell, from));
        copy
    }

    /// Replaces each cell whose value lies in a heap.
    pub(crate) fn change_indexed_cells(&mut self, mut change: impl FnMut(Cell) -> Cell) {
        for row in self.words.chunks_exact_mut(2 + self.keys.len()) {
            let indexed = row[2..].iter_mut().filter(|word| Cell(**word).index().is_some());
            indexed.for_each(|word| *word = change(Cell(*word)).0);
        }
    }

    /// Removes the last row.
    pub(crate) fn pop(&mut self) {
        self.lines.pop();
        self.words.truncate(self.lines.len() * (2 + self.keys.len()));
    }

    /// The number of the file, in the order in which the trace's files were given.
    pub fn file(&self) -> usize {
        self.file
    }

    /// Whether a pattern made the rows.
    pub(crate) fn is_of_pattern(&self) -> bool {
        self.line_key.is_some()
    }

    /// The file, and the lines above the piece of it that the rows are from.
    pub(crate) fn piece(&self) -> (usize, usize) {
        (self.file, self.line_base)
    }

    /// The rows that were read from a line.
    pub(crate) fn rows_on(&self, line: usize) -> std::ops::Range<usize> {
        let above =
            |line| self.lines.partition_point(|&own| self.line_base + (own as usize) < line);
        above(line)..above(line + 1)
    }

    /// The text that a pattern made a row from, if it was kept.
    pub(crate) fn text(&self, row: usize) -> Option<&str> {
        self.excerpts.as_ref()?.get(self.lines[row])
    }

    /// The lines that the rows were made from, if those were kept.
    pub(crate) fn excerpts(&mut self) -> &mut Option<Arc<Excerpts>> {
        &mut self.excerpts
    }

    /// The name of every interval in the block.
    pub fn name(&self) -> &Symbol {
        &self.name
    }

    /// The keys, in the order of a row's cells.
    pub fn keys(&self) -> &[Symbol] {
        &self.keys
    }

    /// The rows, one after another.
    pub fn words(&self) -> &[u64] {
        &self.words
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
        placed(self.name.clone(), self.places(row), map.collect())
    }

    /// The memory that the block takes.
    pub fn bytes(&self) -> usize {
        let symbols = self.keys.iter().chain([&self.name]).map(|symbol| 48 + symbol.len());
        let rows =
            size_of_val(&*self.words) + size_of_val(&*self.lines) + size_of_val(&*self.ranks);
        2 * size_of::<Block>() + symbols.sum::<usize>() + rows
    }
}
