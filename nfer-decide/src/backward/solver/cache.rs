//! Tables kept for goals that come again.

use std::rc::Rc;

use hashbrown::HashTable;

use super::table::{Goal, Table};
use crate::backward::constraint::Effort;

/// Two generations of tables. One that is used moves to the young generation, so dropping the old
/// one forgets only what has not been asked for lately.
pub struct Cache {
    /// For each name, what it may spend on keeping settled points.
    credit: Vec<u64>,
    young: HashTable<Entry>,
    old: HashTable<Entry>,
    /// How many tables have left the old generation for the young.
    revived: usize,
}

/// The hash is repeated here so that growing does not visit every table.
type Entry = (u64, Rc<Table>);

/// What it costs to keep a settled point. A name earns one unit for each goal that its points
/// took, so a costly point is always kept, and a sample of the cheap ones.
const PRICE: u64 = 4096;
/// What a name earns when a table is asked for again. All its points are kept for as long as one
/// in sixteen is of use.
const REWARD: u64 = 16 * PRICE;
const FIRST_CREDIT: u64 = 1024 * PRICE;

impl Cache {
    pub fn new(name_count: usize) -> Cache {
        let credit = vec![FIRST_CREDIT; name_count];
        Cache { credit, young: HashTable::new(), old: HashTable::new(), revived: 0 }
    }

    #[inline]
    pub fn find(&mut self, goal: Goal) -> Option<Rc<Table>> {
        self.look_up(goal).inspect(|_| self.credit[goal.name.0] += REWARD)
    }

    /// Keeps a settled point that took this many goals, if its name can afford it.
    #[inline]
    pub fn offer(&mut self, table: &Rc<Table>, goals: u64) {
        let credit = &mut self.credit[table.name.0];
        *credit += goals;
        if *credit >= PRICE {
            *credit -= PRICE;
            self.keep(table.clone());
        }
    }

    #[inline]
    fn look_up(&mut self, goal: Goal) -> Option<Rc<Table>> {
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
    pub fn keep(&mut self, table: Rc<Table>) {
        let matches = |entry: &Entry| entry.0 == table.hash && entry.1.is_for(table.goal());
        self.young.entry(table.hash, matches, |entry| entry.0).insert((table.hash, table));
    }

    /// Forgets the old generation, but for the tables in use, whose loss would free nothing.
    /// Says whether the cache seems too small: much of that generation was asked for again.
    pub fn age(&mut self, effort: &Effort) -> bool {
        let old = std::mem::replace(&mut self.old, std::mem::take(&mut self.young));
        let is_too_small = std::mem::take(&mut self.revived) > old.len() / 4;
        effort.add(2 * old.len());
        // Dropping a table lets go of others, so all are judged before any is dropped.
        let in_use = old.iter().filter(|(_, table)| Rc::strong_count(table) > 1);
        for (hash, table) in in_use {
            let matches = |entry: &Entry| entry.1.is_for(table.goal());
            self.old.entry(*hash, matches, |entry| entry.0).or_insert((*hash, table.clone()));
        }
        is_too_small
    }

    /// Forgets everything.
    pub fn clear(&mut self, effort: &Effort) {
        effort.add(2 * (self.young.len() + self.old.len()));
        (self.young, self.old, self.revived) = Default::default();
    }

    /// The memory held, apart from the tables.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.credit) + self.young.allocation_size() + self.old.allocation_size()
    }
}
