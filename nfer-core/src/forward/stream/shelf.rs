//! Rows that are put away between steps, so that a step costs only what it touches.
//!
//! With a million requests open, a reply needs the request of its key, and a later watermark needs
//! the few requests whose deadlines it has passed. A shelf finds both in logarithmic time.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::FixedState;
use nfer_base::cell::Cell;
use nfer_base::interval::Symbol;

use super::frontier::Frontier;
use super::relocation::Relocation;
use crate::forward::code::Context;
use crate::forward::rows::Rows;

/// A hash of the values that a rule joins by. Values that collide only share a part of the shelf.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(u64);

impl Key {
    /// Values that `=` takes for equal have one key, on any heap.
    pub fn of(cells: impl IntoIterator<Item = Cell>, context: &Context) -> Key {
        let mut hasher = FixedState::default().build_hasher();
        for cell in cells.into_iter().map(|cell| context.canonical(cell)) {
            match context.heap.stored(cell) {
                Some(value) => value.hash(&mut hasher),
                None => hasher.write_u64(cell.0),
            }
        }
        Key(hasher.finish())
    }

    /// The key of these columns of a row.
    pub fn of_columns(row: &[u64], columns: &[usize], context: &Context) -> Key {
        Key::of(columns.iter().map(|&column| Cell(row[column])), context)
    }
}

/// The keys whose rows a step needs.
#[derive(Debug)]
pub enum Wanted {
    All,
    /// Sorted, and without repeats.
    Keys(Vec<Key>),
}

impl FromIterator<Key> for Wanted {
    fn from_iter<I: IntoIterator<Item = Key>>(keys: I) -> Wanted {
        Wanted::Keys(distinct(keys))
    }
}

/// The items in order, and without repeats.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}

/// Where a row lies on its shelf, until the shelf is next [tidied](Shelf::tidy).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(u32);

/// The rows in order of a key, and then of their starts.
#[derive(Debug, Default)]
struct Grouping {
    key_of_slot: Vec<Key>,
    order: BTreeSet<(Key, u64, Slot)>,
}

impl Grouping {
    fn rows_of(&self, key: Key) -> impl Iterator<Item = (u64, Slot)> {
        let from = self.order.range((key, 0, Slot(0))..);
        from.take_while(move |entry| entry.0 == key).map(|entry| (entry.1, entry.2))
    }
}

/// A secondary index of a shelf's rows, by some of their columns.
#[derive(Clone, Copy, Debug)]
pub struct View(usize);

/// Rows that can be found by their keys and by their times.
#[derive(Debug)]
pub struct Shelf {
    slots: Rows,
    free: Vec<Slot>,
    by_start: BTreeSet<(u64, Slot)>,
    by_end: BTreeSet<(u64, Slot)>,
    /// The first grouping is by the key that the rule joins by. One more follows for each view.
    groupings: Vec<Grouping>,
    views: Vec<Vec<usize>>,
}

impl Shelf {
    /// An empty shelf for rows with cells for these keys.
    pub fn new(keys: &[Symbol]) -> Shelf {
        Shelf {
            slots: Rows::of_keys(keys),
            free: Vec::new(),
            by_start: BTreeSet::new(),
            by_end: BTreeSet::new(),
            groupings: vec![Grouping::default()],
            views: Vec::new(),
        }
    }

    /// Groups the rows by these columns too. The shelf must still be empty.
    pub fn view(&mut self, columns: Vec<usize>) -> View {
        View(self.views.iter().position(|known| *known == columns).unwrap_or_else(|| {
            self.groupings.push(Grouping::default());
            self.views.push(columns);
            self.views.len() - 1
        }))
    }

    pub fn has_views(&self) -> bool {
        !self.views.is_empty()
    }

    pub fn len(&self) -> usize {
        self.by_start.len()
    }

    /// An empty list with the columns of the rows here.
    pub fn layout(&self) -> Rows {
        Rows::of_keys(&self.slots.keys)
    }

    pub fn row(&self, slot: Slot) -> &[u64] {
        self.slots.get(slot.0)
    }

    pub fn key(&self, slot: Slot) -> Key {
        self.groupings[0].key_of_slot[slot.0 as usize]
    }

    /// All rows, in order of their starts.
    pub fn rows(&self) -> impl Iterator<Item = &[u64]> {
        self.by_start.iter().map(|&(_, slot)| self.row(slot))
    }

    pub fn insert(&mut self, row: &[u64], key: Key, context: &Context) {
        let slot = self.free.pop().unwrap_or(Slot(self.slots.len()));
        let (at, width) = (slot.0 as usize, row.len());
        match self.slots.words.get_mut(at * width..(at + 1) * width) {
            Some(words) => words.copy_from_slice(row),
            None => self.slots.words.extend_from_slice(row),
        }
        let viewed = self.views.iter().map(|columns| Key::of_columns(row, columns, context));
        for (grouping, key) in self.groupings.iter_mut().zip([key].into_iter().chain(viewed)) {
            grouping.key_of_slot.resize(self.slots.len() as usize, key);
            grouping.key_of_slot[at] = key;
            grouping.order.insert((key, row[0], slot));
        }
        self.by_start.insert((row[0], slot));
        self.by_end.insert((row[1], slot));
    }

    pub fn remove(&mut self, slot: Slot) {
        let row = self.slots.get(slot.0);
        for Grouping { key_of_slot, order } in &mut self.groupings {
            order.remove(&(key_of_slot[slot.0 as usize], row[0], slot));
        }
        self.by_start.remove(&(row[0], slot));
        self.by_end.remove(&(row[1], slot));
        self.free.push(slot);
    }

    /// The rows of one key, in order of their starts.
    pub fn of_key(&self, key: Key) -> impl Iterator<Item = Slot> {
        self.groupings[0].rows_of(key).map(|(_, slot)| slot)
    }

    /// The row of a key that starts last, among those that start no later than this.
    pub fn last_until(&self, key: Key, start: i128) -> Option<&[u64]> {
        let last = (key, start.try_into().unwrap_or(u64::MAX), Slot(u32::MAX));
        Some(self.row(self.groupings[0].order.range((key, 0, Slot(0))..=last).next_back()?.2))
    }

    pub fn of_keys(&self, wanted: &Wanted) -> Vec<Slot> {
        match wanted {
            Wanted::All => self.by_start.iter().map(|&(_, slot)| slot).collect(),
            Wanted::Keys(keys) => keys.iter().flat_map(|&key| self.of_key(key)).collect(),
        }
    }

    /// The next key after this one, wrapping around from the last to the first.
    pub fn key_after(&self, key: Key) -> Option<Key> {
        let order = &self.groupings[0].order;
        Some(order.range((key, u64::MAX, Slot(u32::MAX))..).next().or(order.first())?.0)
    }

    /// The rows that a frontier passes as it moves from one place to another. Some may come twice.
    pub fn passed(&self, from: Frontier, to: Frontier) -> impl Iterator<Item = Slot> {
        let by_start = onward(&self.by_start, from.start).take_while(move |it| it.0 < to.start);
        let by_end = onward(&self.by_end, from.end).take_while(move |it| it.0 < to.end);
        by_start.chain(by_end).map(|(_, slot)| slot)
    }

    /// The least start and the least end that are not before those of `from`.
    pub fn oldest_from(&self, from: Frontier) -> Frontier {
        let first = |set, from| onward(set, from).next().map_or(Frontier::CLOSED.end, |it| it.0);
        Frontier { start: first(&self.by_start, from.start), end: first(&self.by_end, from.end) }
    }

    /// A frontier that admits all rows.
    pub fn oldest(&self) -> Frontier {
        self.oldest_from(Frontier::OPEN)
    }

    /// A frontier that admits the rows that have this key in a view.
    pub fn oldest_in(&self, view: View, key: Key) -> Frontier {
        let first = self.groupings[view.0 + 1].rows_of(key).next();
        first.map_or(Frontier::CLOSED, |(start, _)| Frontier::at(start.into()))
    }

    /// Drops the rows that a frontier does not admit, and gives back their room if they were most.
    pub fn tidy(&mut self, usable: Frontier) {
        distinct(self.passed(Frontier::OPEN, usable)).into_iter().for_each(|it| self.remove(it));
        if self.free.len() > 3 * self.len() {
            self.rebuild();
        }
    }

    /// Closes the gaps between the rows, and sorts them anew.
    fn rebuild(&mut self) {
        let old = self.of_keys(&Wanted::All);
        self.slots.words = old.iter().flat_map(|&slot| self.row(slot)).copied().collect();
        self.free = Vec::new();
        let rows = || self.slots.iter().zip((0..).map(Slot));
        self.by_start = rows().map(|(row, slot)| (row[0], slot)).collect();
        self.by_end = rows().map(|(row, slot)| (row[1], slot)).collect();
        for Grouping { key_of_slot, order } in &mut self.groupings {
            *key_of_slot = old.iter().map(|slot| key_of_slot[slot.0 as usize]).collect();
            *order = rows().zip(&*key_of_slot).map(|((row, at), &key)| (key, row[0], at)).collect();
        }
    }

    pub fn relocate(&mut self, relocation: &mut Relocation) {
        let width = self.slots.width();
        for &(_, Slot(at)) in &self.by_start {
            relocation.row(&mut self.slots.words[at as usize * width..][..width]);
        }
        if matches!(relocation, Relocation::Places(..)) {
            self.rebuild();
        }
    }

    pub fn bytes(&self) -> usize {
        /// What a row takes in one ordered set, whose nodes are a little over half full.
        const ENTRY: usize = 36;
        2 * size_of_val(&*self.slots.words) + self.len() * ENTRY * (2 + self.groupings.len())
    }
}

/// The entries from a time on.
fn onward(set: &BTreeSet<(u64, Slot)>, from: i128) -> impl Iterator<Item = (i128, Slot)> {
    let range = u64::try_from(from.max(0)).ok().map(|from| set.range((from, Slot(0))..));
    range.into_iter().flatten().map(|&(time, slot)| (time.into(), slot))
}
