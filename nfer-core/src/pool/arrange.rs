//! Puts a pool into an order that a person has asked for.

use std::cmp::Ordering;

use nfer_base::cell::Cell;
use nfer_base::interval::Period;
use nfer_base::value::{Comparison, Int};
use nfer_base::{Interval, Value};
use nfer_lang::program::is_number;
use rayon::prelude::*;

use super::{NamedRows, Pool};
use crate::forward::rows::period;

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

/// Sorts a pool stably by `keys`, and keeps its first `limit` intervals. In either direction
/// numbers come first, then other values, and then the intervals that lack the key.
pub fn arrange(pool: &mut Pool, keys: &[SortKey], limit: Option<usize>) {
    for SortKey { column, is_descending } in keys.iter().rev() {
        let mut keyed =
            Vec::from_iter(pool.order.iter().map(|&place| (pool.value(place, column), place)));
        keyed.par_sort_by(|(a, _), (b, _)| compare_entries(a, b, *is_descending));
        pool.order = keyed.into_iter().map(|(_, place)| place).collect();
    }
    pool.order.truncate(limit.unwrap_or(usize::MAX));
}

fn compare_entries(a: &Option<Value>, b: &Option<Value>, is_descending: bool) -> Ordering {
    let kind = |value: &Option<Value>| (value.is_none(), !value.as_ref().is_some_and(is_number));
    let within_kind = || a.as_ref().zip(b.as_ref()).map_or(Ordering::Equal, |(a, b)| compare(a, b));
    kind(a)
        .cmp(&kind(b))
        .then_with(|| if is_descending { within_kind().reverse() } else { within_kind() })
}

/// An interval that compares as [`arrange`] orders it.
#[derive(Clone)]
pub(crate) struct Arranged<'k>(pub Interval, pub &'k [SortKey]);

impl Ord for Arranged<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_key = self.1.iter().map(|SortKey { column, is_descending }| {
            let [a, b] = [&self.0, &other.0]
                .map(|it| column.value(it.name(), it.into(), |key| it.map().get(key).cloned()));
            compare_entries(&a, &b, *is_descending)
        });
        by_key.fold(Ordering::Equal, Ordering::then).then_with(|| self.0.cmp(&other.0))
    }
}

impl PartialOrd for Arranged<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Arranged<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Arranged<'_> {}

/// Numbers compare by size, whether they are integers or reals.
fn compare(a: &Value, b: &Value) -> Ordering {
    match is_number(a) {
        true => Comparison::Less.apply(b, a).cmp(&Comparison::Less.apply(a, b)),
        false => a.cmp(b),
    }
}

impl Pool {
    fn value(&self, place: u32, column: &Column) -> Option<Value> {
        let (table, row) = self.tables.locate(place);
        let NamedRows { name, rows } = self.tables.table(table);
        let row = rows.get(row);
        column.value(name, period(row), |key| self.heap.value(Cell(row[rows.column(key)?])))
    }
}

impl Column {
    fn value(
        &self,
        name: &str,
        Period { start, end }: Period,
        of_key: impl Fn(&str) -> Option<Value>,
    ) -> Option<Value> {
        let time = |time: u64| Some(Int::from(time).into());
        match self {
            Column::Name => Some(Value::from(name)),
            Column::Start => time(start),
            Column::End => time(end),
            Column::Duration => time(end - start),
            Column::Key(key) => of_key(key),
        }
    }
}
