//! Tables kept for goals that come again.

use std::rc::Rc;

use hashbrown::HashTable;

use super::table::{Goal, Table};

/// Two generations of tables. One that is used moves to the young generation, so dropping the old
/// one forgets only what has not been asked for lately.
#[derive(Default)]
pub struct Cache {
    young: HashTable<Entry>,
    old: HashTable<Entry>,
}

/// The hash is repeated here so that growing does not visit every table.
type Entry = (u64, Rc<Table>);

impl Cache {
    #[inline]
    pub fn find(&mut self, goal: Goal) -> Option<Rc<Table>> {
        let matches = |entry: &Entry| entry.0 == goal.hash && entry.1.is_for(goal);
        if let Some((_, table)) = self.young.find(goal.hash, matches) {
            return Some(table.clone());
        }
        let ((_, table), _) = self.old.find_entry(goal.hash, matches).ok()?.remove();
        self.keep(table.clone());
        Some(table)
    }

    /// Keeps a table, in place of any other for its goal.
    pub fn keep(&mut self, table: Rc<Table>) {
        let matches = |entry: &Entry| entry.0 == table.hash && entry.1.is_for(table.goal());
        self.young.entry(table.hash, matches, |entry| entry.0).insert((table.hash, table));
    }

    /// Forgets the old generation, and returns how many tables it had.
    pub fn age(&mut self) -> usize {
        std::mem::replace(&mut self.old, std::mem::take(&mut self.young)).len()
    }

    /// The memory held, apart from the tables.
    pub fn bytes(&self) -> usize {
        self.young.allocation_size() + self.old.allocation_size()
    }
}
