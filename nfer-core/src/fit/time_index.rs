//! The intervals of one name in order of time, for finding pairs of them without trying all.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use nfer_base::cell::Cell;
use nfer_base::interval::{Interval, Period, Time};
use nfer_lang::program::{Conjunct, Expr, Rule, Side};
use nfer_trace::rows::{Block, Events};

/// One interval in an index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    time: Time,
    /// The hash of the values that a pair must agree on.
    hash: u32,
    block: u32,
    row: u32,
}

impl Entry {
    /// Its block and its row, which identify it among the intervals of its name.
    pub(super) fn row(self) -> (u32, u32) {
        (self.block, self.row)
    }
}

pub(super) struct TimeIndex<'a> {
    events: &'a Events,
    blocks: &'a [Block],
    entries: Vec<Entry>,
}

impl<'a> TimeIndex<'a> {
    /// Indexes the intervals of a name. `time` gives the timestamp to file an interval under, or
    /// `None` to leave it out. `salt` gives the number to hash a key's value with, or `None` to
    /// ignore that key.
    pub(super) fn new(
        events: &'a Events,
        name: &str,
        time: impl Fn(Period) -> Option<Time>,
        salt: impl Fn(&str) -> Option<u64>,
    ) -> TimeIndex<'a> {
        let (blocks, mut entries) = (events.blocks(name), Vec::new());
        for (block, index) in blocks.iter().zip(0..) {
            let keys = block.keys().iter().zip(2..);
            let hashed: Vec<_> = keys.filter_map(|(key, at)| Some((salt(key)?, at))).collect();
            entries.extend(block.rows().zip(0..).filter_map(|(words, row)| {
                let time = time(Period { start: words[0], end: words[1] })?;
                let present = hashed.iter().filter(|&&(_, at)| Cell(words[at]) != Cell::ABSENT);
                let hash = present.fold(0, |hash, &(salt, at)| {
                    hash ^ FixedState::default().hash_one((salt, words[at]))
                });
                Some(Entry { time, hash: hash as u32, block: index, row })
            }));
        }
        // Traces are mostly in order of time already, which makes this quick.
        entries.sort_by_key(|entry| entry.time);
        entries.chunk_by_mut(|a, b| a.time == b.time).for_each(<[Entry]>::sort_unstable);
        TimeIndex { events, blocks, entries }
    }

    pub(super) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The runs of intervals that agree in time and hash.
    pub(super) fn runs(&self) -> impl Iterator<Item = &[Entry]> {
        self.entries.chunk_by(|a, b| (a.time, a.hash) == (b.time, b.hash))
    }

    /// Each interval with each of the other index that has its hash and comes `gap` ticks later.
    pub(super) fn pairs(
        &self,
        other: &TimeIndex,
        gap: i128,
    ) -> impl Iterator<Item = (Entry, Entry)> {
        let key = |run: &[Entry], more| (i128::from(run[0].time) + more, run[0].hash);
        let mut later = other.runs().peekable();
        self.runs().flat_map(move |run| {
            while later.next_if(|theirs| key(theirs, 0) < key(run, gap)).is_some() {}
            let theirs = later.peek().copied().filter(|theirs| key(theirs, 0) == key(run, gap));
            let theirs = theirs.unwrap_or_default();
            run.iter().flat_map(move |&ours| theirs.iter().map(move |&their| (ours, their)))
        })
    }

    fn block(&self, entry: Entry) -> &Block {
        &self.blocks[entry.block as usize]
    }

    pub(super) fn period(&self, entry: Entry) -> Period {
        self.block(entry).period(entry.row as usize)
    }

    pub(super) fn interval(&self, entry: Entry) -> Interval {
        self.block(entry).interval(entry.row as usize, self.events.heap())
    }

    /// The number of the file, and the line.
    pub(super) fn place(&self, entry: Entry) -> (usize, usize) {
        (self.block(entry).file(), self.block(entry).line(entry.row as usize))
    }

    /// As in `line 3 of auth.log`.
    pub(super) fn cite(&self, entry: Entry) -> String {
        format!("line {} of {}", self.place(entry).1, self.events.file_of(self.block(entry)))
    }
}

/// The salts for one operand's keys in the rule's conditions of the form `a.x = b.y`. `x` and `y`
/// get the same salt, so rows that meet those conditions get the same hash.
pub(super) fn equated_keys(rule: &Rule, side: Side) -> impl Fn(&str) -> Option<u64> {
    let mut pairs: Vec<[&str; 2]> = Vec::new();
    for equality in rule.condition.iter().filter_map(Conjunct::equality) {
        if let [Expr::Field(_, left), Expr::Field(_, right)] = &equality.sides
            && pairs.iter().all(|pair| pair[0] != &**left && pair[1] != &**right)
        {
            pairs.push([left, right]);
        }
    }
    move |key| pairs.iter().position(|pair| pair[side as usize] == key).map(|at| at as u64)
}
