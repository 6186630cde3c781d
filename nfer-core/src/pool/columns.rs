//! A pool by columns, as a data frame holds it.

use std::borrow::Cow;
use std::convert::Infallible;
use std::hint::select_unpredictable;
use std::ops::Range;

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Period, Symbol};
use nfer_base::memo::Memo;
use nfer_base::value::Value;
use nfer_trace::frame::Datum;

use super::{Pool, Summary};
use crate::forward::rows::period;

/// Consecutive intervals of a [`Pool`], to be read one column at a time.
#[derive(Debug)]
pub struct Columns<'p> {
    pool: &'p Pool,
    /// Each row with the number of its table.
    rows: Vec<(usize, &'p [u64])>,
}

impl<'p> Columns<'p> {
    /// The intervals at these positions of the pool's order, as far as there are any.
    pub fn of(pool: &'p Pool, positions: Range<usize>) -> Columns<'p> {
        let end = positions.end.min(pool.order.len());
        let rows = pool.order[positions.start.min(end)..end]
            .iter()
            .map(|&place| pool.tables.locate(place));
        let rows = rows.map(|(table, row)| (table, pool.tables.table(table).rows.get(row)));
        Columns { pool, rows: rows.collect() }
    }

    /// The keys that some interval of a pool has, sorted.
    pub fn keys(pool: &Pool) -> Vec<Symbol> {
        Summary::of(pool.tables.iter()).keys.into_iter().collect()
    }

    /// The names of a pool's intervals, perhaps with repeats.
    pub fn all_names(pool: &Pool) -> impl Iterator<Item = &str> {
        pool.tables.iter().map(|table| &*table.name)
    }

    /// The periods of a pool's intervals, in no order. This is quicker than reading them in order.
    pub fn all_periods(pool: &Pool) -> impl Iterator<Item = Period> {
        pool.tables.iter().flat_map(|table| table.rows.iter()).map(period)
    }

    /// Calls `each` with the values of a key in a whole pool, in no order. This is for finding a
    /// column's type, so short strings are not decoded and come as empty ones.
    pub fn all_values(pool: &Pool, key: &str, mut each: impl FnMut(Datum)) {
        for rows in pool.tables.iter().map(|table| &table.rows) {
            let Some(column) = rows.column(key) else { continue };
            for cell in rows.iter().map(|row| Cell(row[column])) {
                match cell.as_short_string() {
                    Some(_) => each(Datum::Text("".into())),
                    None => give(cell, &pool.heap, &mut each),
                }
            }
        }
    }

    /// Each interval's name, as its place among [`all_names`](Self::all_names).
    pub fn names(&self) -> impl ExactSizeIterator<Item = usize> {
        self.rows.iter().map(|&(table, _)| table)
    }

    /// Each interval's period.
    pub fn periods(&self) -> impl ExactSizeIterator<Item = Period> {
        self.rows.iter().map(|(_, row)| period(row))
    }

    /// Gives each interval's value of a key. Only an integer beyond 64 bits comes as digits.
    pub fn values(&self, key: &str, mut each: impl FnMut(Datum)) {
        self.cells(key).for_each(|cell| give(cell, &self.pool.heap, &mut each));
    }

    /// Each interval's value of a key, and whether it has one. Returns `None` unless all values are
    /// integers that fit in a cell.
    pub fn small_ints(&self, key: &str) -> Option<(Vec<i64>, Vec<bool>)> {
        let cells: Vec<Cell> = self.cells(key).collect();
        let is_fit = |cell: &Cell| cell.as_small_int().is_some() | (*cell == Cell::ABSENT);
        let present = cells.iter().map(|&cell| cell != Cell::ABSENT).collect();
        let are_fit = cells.iter().fold(true, |all, cell| all & is_fit(cell));
        are_fit.then(|| {
            (cells.into_iter().map(|cell| cell.as_small_int().unwrap_or(0)).collect(), present)
        })
    }

    /// Dictionary encoding of a key's column. It calls `each` with the entries of the dictionary,
    /// and returns each interval's index into it. The lookup is a cache, so a value may be entered
    /// more than once.
    pub fn distinct_values(&self, key: &str, mut each: impl FnMut(Datum)) -> Vec<u32> {
        let (mut memo, mut given) = (Memo::default(), 0);
        let place = |cell: Cell| {
            let Ok(place) = memo.get(cell.0.into(), || {
                give(cell, &self.pool.heap, &mut each);
                given += 1;
                Ok::<_, Infallible>(given - 1)
            });
            place
        };
        self.cells(key).map(place).collect()
    }

    fn cells(&self, key: &str) -> impl Iterator<Item = Cell> {
        let columns: Vec<_> = self.pool.tables.iter().map(|table| table.rows.column(key)).collect();
        self.rows.iter().map(move |&(table, row)| {
            // No branch depends on the table, which changes unpredictably.
            let word = row[columns[table].unwrap_or(0)];
            select_unpredictable(columns[table].is_some(), Cell(word), Cell::ABSENT)
        })
    }
}

#[inline(always)]
fn give(cell: Cell, heap: &Heap, each: &mut impl FnMut(Datum)) {
    if let Some(int) = cell.as_small_int() {
        return each(Datum::Int(int));
    }
    if let Some((bytes, length)) = cell.as_short_string() {
        let text = str::from_utf8(&bytes[..length]).expect("a cell holds a whole string");
        return each(Datum::Text(text.into()));
    }
    if cell == Cell::ABSENT {
        return each(Datum::Missing);
    }
    let value = heap.stored(cell).map(Cow::Borrowed).or_else(|| heap.value(cell).map(Cow::Owned));
    each(match value.as_deref() {
        Some(Value::Bool(truth)) => Datum::Bool(*truth),
        Some(Value::Int(int)) => {
            int.to_i64().map_or_else(|| Datum::Digits(int.to_string()), Datum::Int)
        }
        Some(Value::Real(real)) => Datum::Real(real.get()),
        Some(Value::Str(text)) => Datum::Text(Cow::Borrowed(text)),
        _ => Datum::Missing,
    })
}
