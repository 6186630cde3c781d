//! Puts a pool into an order that a person has asked for.

use std::cmp::Ordering;

use nfer_base::Value;
use nfer_base::cell::Cell;
use nfer_base::value::Int;
use nfer_lang::program::{extreme_first, is_number};
use rayon::prelude::*;

use super::{NamedRows, Pool};

/// What intervals can be sorted by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    /// The name.
    Name,
    /// The start.
    Start,
    /// The end.
    End,
    /// The end less the start.
    Duration,
    /// A key of the map.
    Key(String),
}

/// A column, and which way it is sorted.
#[derive(Clone, Debug)]
pub struct SortKey {
    /// The column.
    pub column: Column,
    /// Whether the greatest comes first.
    pub is_descending: bool,
}

/// Sorts a pool by some keys, and keeps its first intervals. Those that tie stay in their order, and one
/// that lacks a key comes after those that have it.
pub fn arrange(pool: &mut Pool, keys: &[SortKey], limit: Option<usize>) {
    for SortKey { column, is_descending } in keys.iter().rev() {
        let mut keyed =
            Vec::from_iter(pool.order.iter().map(|&place| (pool.value(place, column), place)));
        keyed.par_sort_by(|(a, _), (b, _)| match (a, b) {
            (Some(a), Some(b)) if *is_descending => compare(b, a),
            (Some(a), Some(b)) => compare(a, b),
            _ => a.is_none().cmp(&b.is_none()),
        });
        pool.order = keyed.into_iter().map(|(_, place)| place).collect();
    }
    pool.order.truncate(limit.unwrap_or(usize::MAX));
}

/// Numbers come first, by size, whether they are integers or reals.
fn compare(a: &Value, b: &Value) -> Ordering {
    match (is_number(a), is_number(b)) {
        (true, true) => extreme_first(false, a, b),
        (false, false) => a.cmp(b),
        (a, b) => b.cmp(&a),
    }
}

impl Pool {
    fn value(&self, place: u32, column: &Column) -> Option<Value> {
        let (table, row) = self.tables.locate(place);
        let NamedRows { name, rows } = self.tables.table(table);
        let (row, time) = (rows.get(row), |time: u64| Some(Int::from(time).into()));
        match column {
            Column::Name => Some(Value::from(&**name)),
            Column::Start => time(row[0]),
            Column::End => time(row[1]),
            Column::Duration => time(row[1] - row[0]),
            Column::Key(key) => self.heap.value(Cell(row[rows.column(key)?])),
        }
    }
}
