//! Tables kept in case their goals come again.
//!
//! The cache has two generations. A table that is asked for moves to the young one, so dropping the
//! old one forgets only what has not been of use lately.
//!
//! Most finished tables are never asked for again, and are cheaper to recompute than to keep. So
//! each name has a *credit*, and keeping one of its tables costs [`PRICE`]. A table earns the name
//! as much credit as it took goals, and [`REWARD`] each time that it is reused. Thus a costly table
//! is always kept. Of the cheap ones only a sample is kept, unless that sample is reused often
//! enough to pay for them all.

use std::sync::Arc;

use hashbrown::HashTable;
use nfer_base::budget::Meter;
use nfer_core::Limit;

use super::table::{Goal, Table};
use crate::engines::backward::constraint::Effort;

/// The tables that are kept.
pub struct Cache {
    /// For each name, its credit, in goals.
    credit: Vec<u64>,
    young: HashTable<Entry>,
    old: HashTable<Entry>,
    /// How many tables have left the old generation for the young.
    revived: usize,
}

/// The hash is repeated here so that growing does not visit every table.
type Entry = (u64, Arc<Table>);

/// The credit that keeping one finished table takes.
const PRICE: u64 = 4096;
/// The credit for reusing a table. It pays for all of a name's tables if one in sixteen is reused.
const REWARD: u64 = 16 * PRICE;
/// Enough that a small search forgets nothing.
const FIRST_CREDIT: u64 = 1024 * PRICE;

impl Cache {
    pub fn new(name_count: usize) -> Cache {
        let credit = vec![FIRST_CREDIT; name_count];
        Cache { credit, young: HashTable::new(), old: HashTable::new(), revived: 0 }
    }

    #[inline]
    pub fn find(&mut self, goal: Goal) -> Option<Arc<Table>> {
        self.look_up(goal).inspect(|_| self.credit[goal.name.0] += REWARD)
    }

    /// Keeps a finished table that took this many goals, if its name can afford it.
    #[inline]
    pub fn offer(&mut self, table: &Arc<Table>, goals: u64) {
        let credit = &mut self.credit[table.name.0];
        *credit += goals;
        if *credit >= PRICE {
            *credit -= PRICE;
            self.keep(table.clone());
        }
    }

    #[inline]
    fn look_up(&mut self, goal: Goal) -> Option<Arc<Table>> {
        let matches = |entry: &Entry| entry.0 == goal.hash && entry.1.is_for(goal);
        if let Some((_, table)) = self.young.find(goal.hash, matches) {
            return Some(table.clone());
        }
        let ((_, table), _) = self.old.find_entry(goal.hash, matches).ok()?.remove();
        self.revived += 1;
        self.keep(table.clone());
        Some(table)
    }

    /// Keeps a table, in place of any other for its goal.
    pub fn keep(&mut self, table: Arc<Table>) {
        let matches = |entry: &Entry| entry.0 == table.hash && entry.1.is_for(table.goal());
        self.young.entry(table.hash, matches, |entry| entry.0).insert((table.hash, table));
    }

    /// Forgets the old generation, except for tables that a task still holds, since dropping those
    /// would free nothing. Says whether the cache seems too small, because much of that
    /// generation was asked for again.
    pub fn age(&mut self, effort: &Effort, meter: &Meter) -> Result<bool, Limit> {
        let is_too_small = std::mem::take(&mut self.revived) > self.old.len() / 4;
        // Dropping one table lowers the counts of others, so all counts are read first.
        for (at, (hash, table)) in self.old.iter().enumerate() {
            if Arc::strong_count(table) > 1 {
                let matches = |entry: &Entry| entry.1.is_for(table.goal());
                self.young.entry(*hash, matches, |entry| entry.0).or_insert((*hash, table.clone()));
            }
            meter.check_time_at(at)?;
        }
        forget(&mut self.old, effort, meter)?;
        std::mem::swap(&mut self.old, &mut self.young);
        Ok(is_too_small)
    }

    /// Forgets everything.
    pub fn clear(&mut self, effort: &Effort, meter: &Meter) -> Result<(), Limit> {
        self.revived = 0;
        forget(&mut self.old, effort, meter)?;
        forget(&mut self.young, effort, meter)
    }

    /// The memory held, apart from the tables.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.credit) + self.young.allocation_size() + self.old.allocation_size()
    }
}

/// Empties a generation, which may take long enough for the time to run out.
fn forget(generation: &mut HashTable<Entry>, effort: &Effort, meter: &Meter) -> Result<(), Limit> {
    effort.add(2 * generation.len());
    for (at, _) in generation.extract_if(|_| true).enumerate() {
        meter.check_time_at(at)?;
    }
    *generation = HashTable::new();
    Ok(())
}
