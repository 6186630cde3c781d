//! Notices when two spellings in one key become one number, as `0042` and `042` do, or the
//! versions `2.10` and `2.1`.
//!
//! At least one of two such spellings is not the usual one. So only unusual spellings are noted
//! and counted, and a number that occurs more often than its count was also spelt as usual.

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;
use nfer_base::budget::Meter;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::Symbol;
use nfer_base::text::scalar::Kind;
use nfer_base::wording::cited;
use nfer_base::{Diagnostic, Limit};

use super::batch::Batch;
use super::file::File;

/// At most this many distinct numbers with unusual spellings are tracked. Later ones are not
/// checked.
const MOST_FOLLOWED: usize = 100_000;
const MOST_WARNINGS: usize = 5;

/// Whether a number has a zero that adds nothing, an exponent, or more digits than a real holds.
#[inline]
pub(super) fn is_unusual(number: &str, is_real: bool) -> bool {
    let unsigned = number.strip_prefix('-').unwrap_or(number);
    match unsigned.as_bytes() {
        [b'0', b'0'..=b'9', ..] => true,
        _ if !is_real => number == "-0",
        [b'.', ..] | [.., b'.'] | [.., b'0'..=b'9', b'0'] => true,
        digits => digits.len() > 20 || digits.iter().any(|byte| byte | 0x20 == b'e'),
    }
}

/// The unusual spellings of one piece.
#[derive(Debug, Default)]
pub(super) struct Unusual {
    text: String,
    /// In the row being read: a column and its part of `text`.
    pub(super) in_row: Vec<(usize, Range<usize>)>,
    /// The block, the row, the column and the part of `text` of each.
    found: Vec<(u32, u32, usize, Range<usize>)>,
}

impl Unusual {
    pub(super) fn note(&mut self, column: usize, spelling: &str) {
        self.in_row.push((column, self.text.len()..self.text.len() + spelling.len()));
        self.text.push_str(spelling);
    }

    /// Records the block and the row that the spellings of `in_row` went into.
    pub(super) fn file_under(&mut self, block: u32, row: usize) {
        self.found.extend(
            self.in_row.iter().map(|(column, part)| (block, row as u32, *column, part.clone())),
        );
    }

    /// Forgets the spellings of the last row, which was in this block and had this number.
    pub(super) fn forget(&mut self, block: u32, row: usize) {
        while self.found.pop_if(|found| (found.0, found.1) == (block, row as u32)).is_some() {}
    }
}

/// A file, by its number, and a line.
type Place = (usize, usize);

/// The first unusual spelling of a number, where it was, and how often it has occurred.
struct First {
    spelling: Box<str>,
    place: Place,
    count: usize,
}

#[derive(Default)]
struct Key {
    numbers: HashMap<Cell, First>,
    /// A number, and where it first has a second unusual spelling.
    clash: Option<(Cell, Place, String)>,
}

/// The unusual spellings of a whole trace.
#[derive(Default)]
pub(super) struct Tally {
    keys: HashMap<Symbol, Key>,
    followed: usize,
}

impl Tally {
    /// Takes the spellings of the next batch. The cells of the tracked numbers are moved to `heap`.
    pub(super) fn add(&mut self, batch: &mut Batch, heap: &Heap) {
        let Unusual { text, found, .. } = std::mem::take(&mut batch.unusual);
        for (block, row, column, part) in found {
            let (block, row, spelling) = (&batch.blocks[block as usize], row as usize, &text[part]);
            let (cell, place) = (block.cell(row, column), (block.file(), block.line(row)));
            let cell = batch.heap.as_ref().map_or(cell, |own| heap.adopt(cell, own));
            let key = self.keys.entry(block.keys()[column].clone()).or_default();
            match key.numbers.get_mut(&cell) {
                Some(first) if *first.spelling == *spelling => first.count += 1,
                Some(_) => _ = key.clash.get_or_insert_with(|| (cell, place, spelling.to_owned())),
                None if self.followed < MOST_FOLLOWED => {
                    self.followed += 1;
                    key.numbers.insert(cell, First { spelling: spelling.into(), place, count: 1 });
                }
                None => {}
            }
        }
    }

    /// A warning for each key in which two spellings became one number.
    pub(super) fn warnings(
        mut self,
        files: &[File],
        heap: &Heap,
        meter: &Meter,
    ) -> Result<Vec<Diagnostic>, Limit> {
        let mut also_usual: HashMap<Symbol, (Place, Cell)> = HashMap::default();
        let batches = files.iter().flat_map(|file| &file.batches).filter(|_| self.followed > 0);
        // A stowed batch is loaded into a heap of its own, so that its strings are freed with it.
        // Only its numbers are copied to the heap of the trace.
        let blocks = batches.flat_map(|batch| {
            let own = batch.stowage.as_ref().map(|_| Rc::new(Heap::default()));
            batch.blocks(own.as_deref()).map(move |block| (block, own.clone()))
        });
        for (block, own) in blocks {
            meter.check_time()?;
            for (column, name) in block.keys().iter().enumerate() {
                let Some(key) = self.keys.get_mut(name).filter(|key| key.clash.is_none()) else {
                    continue;
                };
                for (_, cell) in block.values(column) {
                    let cell = match &own {
                        Some(own) if own.kind(cell) != Kind::Str => heap.adopt(cell, own),
                        Some(_) => continue,
                        None => cell,
                    };
                    match key.numbers.get_mut(&cell) {
                        Some(First { count: 0, place, .. }) => {
                            let earliest = also_usual.entry(name.clone()).or_insert((*place, cell));
                            *earliest =
                                if *place < earliest.0 { (*place, cell) } else { *earliest };
                        }
                        Some(first) => first.count -= 1,
                        None => {}
                    }
                }
            }
        }
        let clashes = self.keys.iter().filter_map(|(name, key)| {
            let (cell, place, other) = key.clash.clone().or_else(|| {
                let &(place, cell) = also_usual.get(name)?;
                Some((cell, place, heap.value(cell)?.to_string()))
            })?;
            Some((place, name, &*key.numbers[&cell].spelling, other))
        });
        let mut clashes: Vec<_> = clashes.collect();
        clashes.sort();
        let warn = |((file, line), key, one, other): (Place, &Symbol, &str, String)| {
            let message = format!(
                "{} and {} in the key {} were read as one number",
                cited(one),
                cited(&other),
                cited(key)
            );
            let help = format!(
                "if they differ, as identifiers and versions do, give ‹text-keys: {}›",
                key.escape_debug()
            );
            Diagnostic::warning(message).in_file(&files[file].name).on_line(line).with_help(help)
        };
        Ok(clashes.into_iter().take(MOST_WARNINGS).map(warn).collect())
    }
}
