//! Replaces the values of a column by their ranks, so that values of any kind fit in a sort key.

use foldhash::HashMap;
use nfer_base::cell::{Cell, Heap};

use crate::forward::rows::Rows;

/// With more values than this, looking up a rank is no quicker than comparing rows.
const MOST_VALUES: usize = 1 << 16;

/// The place of each of a column's values among the others.
pub struct Ranks {
    column: usize,
    of_cell: HashMap<Cell, u32>,
}

impl Ranks {
    /// Ranks a column, unless it has too many values or some row lacks it: where such a row
    /// belongs depends on its later columns.
    pub fn new(rows: &Rows, column: usize, heap: &Heap) -> Option<Ranks> {
        let mut of_cell = HashMap::default();
        for cell in rows.iter().map(|row| Cell(row[column])) {
            of_cell.entry(cell).or_insert(0);
            if cell == Cell::ABSENT || of_cell.len() > MOST_VALUES {
                return None;
            }
        }
        let mut entries: Vec<_> = of_cell.iter_mut().collect();
        entries.sort_unstable_by(|a, b| heap.compare(*a.0, *b.0));
        for ((_, slot), rank) in entries.into_iter().zip(0..) {
            *slot = rank;
        }
        Some(Ranks { column, of_cell })
    }

    /// The number of bits in a rank: none, if all rows agree.
    pub fn bits(&self) -> u32 {
        self.of_cell.len().next_power_of_two().ilog2()
    }

    /// The rank of the value in one of the rows that were ranked.
    #[inline]
    pub fn of(&self, row: &[u64]) -> u64 {
        self.of_cell[&Cell(row[self.column])].into()
    }
}
