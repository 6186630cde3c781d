//! An index of events by one column. It is built in small steps, by an incremental quicksort, so
//! that the engine can pause.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use nfer_core::{Int, Value};

use super::rows::{BATCH, EventId, Rows};
use crate::engines::backward::constraint::{Domain, Effort, Kinds, Slot};

/// Equal slots have equal keys, and integers keep their order. Unequal slots may share a key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Int(i64),
    Hashed(u64),
}

impl Key {
    fn of(slot: &Slot) -> Key {
        match slot {
            Some(Value::Int(int)) => Key::of_int(int),
            _ => Key::Hashed(FixedState::default().hash_one(slot)),
        }
    }

    fn of_int(int: &Int) -> Key {
        Key::Int(int.to_i64().unwrap_or(if int.is_negative() { i64::MIN } else { i64::MAX }))
    }
}

/// The events of a name in the order of one column.
pub struct Index {
    entries: Vec<(Key, EventId)>,
    /// The first event that has no entry yet.
    unread: Option<EventId>,
    /// The partitions that are still to be sorted.
    unsorted: Vec<Range<usize>>,
}

impl Index {
    /// The memory that an index takes for each event.
    pub const ENTRY_BYTES: usize = size_of::<(Key, EventId)>();

    pub fn new(rows: &Rows) -> Index {
        Index {
            entries: Vec::with_capacity(rows.count()),
            unread: Some(EventId::default()),
            unsorted: std::iter::once(0..rows.count()).collect(),
        }
    }

    pub fn is_ready(&self) -> bool {
        self.unsorted.is_empty()
    }

    /// Does one step of building.
    pub fn build(&mut self, rows: &Rows, column: usize, effort: &Effort) {
        if self.unread.is_some() {
            for _ in 0..BATCH {
                let Some(id) = self.unread else { break };
                self.entries.push((Key::of(&rows.slot(id, column)), id));
                self.unread = rows.after(id);
            }
            effort.add(BATCH / 4);
        } else if let Some(stretch) = self.unsorted.pop() {
            let entries = &mut self.entries[stretch.clone()];
            effort.add(entries.len() / 16);
            if entries.len() <= BATCH {
                effort.add(entries.len() / 4);
                entries.sort_unstable();
            } else if !entries.is_sorted() {
                let middle = stretch.start + entries.len() / 2;
                entries.select_nth_unstable(entries.len() / 2);
                self.unsorted.extend([stretch.start..middle, middle..stretch.end]);
            }
        }
    }

    /// Two stretches of entries that hold every event whose value is in the domain.
    pub fn find(&self, domain: &Domain) -> [Range<usize>; 2] {
        let between = |lo: Key, hi: Key| {
            self.entries.partition_point(|entry| entry.0 < lo)
                ..self.entries.partition_point(|entry| entry.0 <= hi)
        };
        match domain {
            Domain::One(slot) => [between(Key::of(slot), Key::of(slot)), 0..0],
            Domain::Many(kinds, ints) => [
                ints.as_ref().map_or(0..0, |ints| {
                    let lo = ints.lo.int().map_or(Key::Int(i64::MIN), Key::of_int);
                    between(lo, ints.hi.int().map_or(Key::Int(i64::MAX), Key::of_int))
                }),
                match *kinds {
                    Kinds::NONE => 0..0,
                    _ => between(Key::Hashed(0), Key::Hashed(u64::MAX)),
                },
            ],
        }
    }

    pub fn event(&self, entry: usize) -> EventId {
        self.entries[entry].1
    }
}
