//! The result of an evaluation.

mod arrange;
mod columns;
mod order;
mod ranks;
mod sort_key;
mod tables;
mod write;

use std::sync::Arc;

pub(crate) use arrange::Arranged;
pub use arrange::{Column, SortKey, arrange};
pub use columns::Columns;
use nfer_base::Diagnostic;
use nfer_base::budget::{Account, Limit};
use nfer_base::cell::Heap;
use nfer_base::interval::{Interval, Order, interval};
pub use tables::NamedRows;
use tables::Tables;
pub(crate) use write::{Summary, write_header};

use crate::forward::Tuning;
use crate::forward::rows::period;
use crate::forward::times::Times;

/// A set of intervals, ordered by end, start, name and map.
///
/// In line order, intervals that differ only in their places look alike here, and each is listed.
#[derive(Debug)]
pub struct Pool {
    tables: Tables,
    order: Vec<u32>,
    heap: Arc<Heap>,
    warnings: Vec<Diagnostic>,
    tuning: Tuning,
}

impl Pool {
    /// Sorts tables whose cells belong to `heap` and whose first two words mean what `times` says.
    /// In line order repeats are not dropped, so the tables must have none.
    pub(crate) fn new(
        mut tables: Vec<NamedRows>,
        (heap, times): (Arc<Heap>, Times),
        warnings: Vec<Diagnostic>,
        account: &mut Account,
        tuning: Tuning,
    ) -> Result<Pool, Limit> {
        tables.iter_mut().for_each(|table| table.rows.set_timestamps(times));
        Ok(Pool { warnings, ..Pool::sorted(tables, heap, times.order(), account, tuning)? })
    }

    /// As [`new`](Self::new), for rows that already start with plain timestamps.
    pub(crate) fn sorted(
        tables: Vec<NamedRows>,
        heap: Arc<Heap>,
        order: Order,
        account: &mut Account,
        tuning: Tuning,
    ) -> Result<Pool, Limit> {
        let keeps_repeats = order == Order::Line;
        let tables = Tables::new(tables);
        if u32::try_from(tables.row_count()).is_err() {
            return Err(Limit::Intervals(u32::MAX.into()));
        }
        let rows: usize = tables.iter().map(|table| size_of_val(&*table.rows.words)).sum();
        account.report(
            heap.bytes() + rows + tables.row_count() * (size_of::<u64>() + size_of::<u32>()),
        )?;
        Ok(Pool {
            order: order::sorted_places(&tables, &heap, keeps_repeats, tuning, account.meter())?,
            tables,
            heap,
            warnings: Vec::new(),
            tuning,
        })
    }

    /// What the evaluation has to add: the deadlines that are still pending when the trace ends.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The number of intervals.
    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// Whether there are no intervals.
    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    /// The intervals, in order.
    pub fn intervals(&self) -> impl ExactSizeIterator<Item = Interval> {
        self.order.iter().map(|&place| {
            let (table, row) = self.tables.locate(place);
            let NamedRows { name, rows } = self.tables.table(table);
            interval(name.clone(), period(rows.get(row)), rows.map(row, &self.heap))
        })
    }
}
