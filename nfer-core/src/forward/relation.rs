//! The growing set of intervals that bear one name.

use std::hash::BuildHasher;

use foldhash::{HashMap, HashSet};
use nfer_base::budget::{Limit, Meter};
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Interval, Symbol, placed};
use nfer_lang::derivation::Inference;
use nfer_lang::program::{NameId, Program, RuleId};
use nfer_trace::Trace;
use nfer_trace::people::Origin;
use nfer_trace::rows::{Block, Events};

use super::block::BLOCK;
use super::candidates::{Candidates, Premises};
use super::needs::Needs;
use super::repeats::Repeats;
use super::rows::{CELLS, Rows};
use super::times::Times;
use super::tuples::Directory;

/// The events of a name and then its derived intervals, with only the keys that rules use.
#[derive(Debug, Default)]
pub struct Relation {
    pub rows: Rows,
    /// The trace and the events' name, for the keys that have no column here.
    source: Option<(Trace, Symbol)>,
    /// How many events lie before each block.
    block_starts: Vec<usize>,
    /// The event that each row holds, if repeated events were left out.
    event_numbers: Option<Vec<usize>>,
    event_count: u32,
    /// The events that a derived interval could equal. Like `repeats`, which finds the intervals
    /// that were derived before, it is freed once the name is complete.
    events: Directory,
    repeats: Repeats,
    /// How each derived row was made, if that is recorded.
    inferences: Vec<Inference<u32>>,
    /// The rows that only silent rules have yielded. It is kept only if *loud* rules, whose results
    /// are printed, derive this name too.
    quiet: Option<HashSet<Box<[u64]>>>,
}

impl Relation {
    /// The relation before any rule has run.
    pub fn load(program: &Program, name: NameId, trace: &Trace, needs: Needs) -> Self {
        if !needs.used {
            return Relation::default();
        }

        let hidden = program.names().is_hidden(name);
        let (events, text) = (Events::of(trace), program.names().text(name));
        let blocks = if hidden { &[] } else { events.blocks(text) };
        let source = (!blocks.is_empty()).then(|| (trace.clone(), text.clone()));
        let mut relation = Relation { source, ..Relation::default() };
        relation.rows.keys = needs.keys;
        let count: usize = blocks.iter().map(|block| block.rows().len()).sum();
        relation.rows.words.reserve_exact(count * relation.rows.width());
        for block in blocks {
            relation.block_starts.push(relation.rows.len() as usize);
            relation.rows.add_events(block, Times::of(events));
        }
        if needs.distinct {
            relation.drop_repeated_events(events.heap());
        }
        relation.event_count = relation.rows.len();

        let producers = program.producers(name);
        if !producers.is_empty() {
            relation.enter_events();
        }
        let silent = producers.iter().filter(|&&rule| program.rule(rule).origin.silent).count();
        relation.quiet = (0 < silent && silent < producers.len()).then(HashSet::default);
        relation
    }

    fn drop_repeated_events(&mut self, heap: &Heap) {
        if self.rows.iter().is_sorted_by(|a, b| a[0] < b[0]) {
            return;
        }
        // A row has only the keys that rules use, so events with equal rows may still differ. Only
        // those are compared whole.
        let mut directory = Directory::default();
        let mut twinned = vec![false; self.rows.len() as usize];
        for (row, number) in self.rows.iter().zip(0..) {
            if let Some(first) = directory.find_or_enter(row, &self.rows.words, number) {
                (twinned[first as usize], twinned[number as usize]) = (true, true);
            }
        }
        drop(directory);
        let whole = |number| {
            let (block, row) = self.locate(number);
            block.interval(row, heap)
        };
        // A whole event takes many times the memory of its row, so just its number is kept, under
        // its hash.
        let mut seen = HashMap::<u64, usize>::default();
        let is_first = |&number: &usize| {
            !twinned[number] || {
                let event = whole(number);
                let mut hash = seen.hasher().hash_one(&event);
                while seen.get(&hash).is_some_and(|&other| whole(other) != event) {
                    hash = hash.wrapping_add(1);
                }
                seen.insert(hash, number).is_none()
            }
        };
        let numbers: Vec<usize> = (0..twinned.len()).filter(is_first).collect();
        self.rows.words =
            numbers.iter().flat_map(|&number| self.rows.get(number as u32)).copied().collect();
        self.event_numbers = Some(numbers);
    }

    /// Fills `events`. An event with a key that has no column here cannot equal a derived interval,
    /// and is left out.
    fn enter_events(&mut self) {
        let present =
            |row: &[u64]| row[CELLS..].iter().filter(|&&word| Cell(word) != Cell::ABSENT).count();
        for number in 0..self.event_count {
            let (block, at) = self.event(number);
            let row = self.rows.get(number);
            if block.rows().nth(at).is_some_and(|whole| present(whole) == present(row)) {
                self.events.find_or_enter(row, &self.rows.words, number);
            }
        }
    }

    fn locate(&self, event_number: usize) -> (&Block, usize) {
        let index = self.block_starts.partition_point(|&start| start <= event_number) - 1;
        let (trace, name) = self.source.as_ref().expect("the events are still held");
        (&Events::of(trace).blocks(name)[index], event_number - self.block_starts[index])
    }

    fn event(&self, row: u32) -> (&Block, usize) {
        self.locate(
            self.event_numbers.as_ref().map_or(row as usize, |numbers| numbers[row as usize]),
        )
    }

    /// Where a row was read, if it is an event.
    pub fn origin(&self, row: u32) -> Option<Origin<'_>> {
        let (trace, _) = self.source.as_ref().filter(|_| row < self.event_count)?;
        let (block, at) = self.event(row);
        Some(Events::of(trace).origin_of_row(block, at))
    }

    /// How many of the first rows are events.
    pub fn event_count(&self) -> u32 {
        self.event_count
    }

    /// Adds the candidates that are new, and says how many they were.
    pub fn insert(&mut self, candidates: &Candidates, by: Insertion) -> u64 {
        let before = self.rows.len();
        let derived_from = self.event_count as usize * self.rows.width();
        self.rows.reserve(candidates.len());
        let (mut rest, mut block, mut premises) = (candidates.iter(), Vec::new(), Vec::new());
        while rest.len() > 0 {
            block.clear();
            premises.clear();
            for (row, made_from) in rest.by_ref().take(BLOCK) {
                if self.events.find(row, &self.rows.words).is_none() {
                    block.push(row);
                    premises.extend(by.record.then_some(made_from));
                }
            }
            let new = if by.may_repeat {
                self.repeats.append_new(&block, &mut self.rows.words, derived_from)
            } else {
                block.iter().for_each(|row| self.rows.words.extend_from_slice(row));
                u64::MAX
            };
            let is_new = |at: usize| new >> at & 1 == 1;
            for (_, &Premises { left, right }) in
                premises.iter().enumerate().filter(|&(at, _)| is_new(at))
            {
                self.inferences.push(Inference { rule: by.rule, left, right });
            }
            if let Some(quiet) = &mut self.quiet {
                for (at, &row) in block.iter().enumerate() {
                    match by.silent {
                        true if is_new(at) => _ = quiet.insert(row.into()),
                        true => {}
                        false => _ = quiet.remove(row),
                    }
                }
            }
        }
        u64::from(self.rows.len() - before)
    }

    /// Fails unless `more` rows can still be numbered, and the table that detects repeats has room
    /// to grow for them. `reported` is the size of the relation that the meter already counts.
    pub fn check_room(&self, more: usize, reported: usize, meter: &Meter) -> Result<(), Limit> {
        if self.rows.len() as usize + more >= u32::MAX as usize {
            return Err(Limit::Intervals(u32::MAX.into()));
        }
        meter
            .check_room((self.bytes() + self.repeats.growth(more) * 3 / 2).saturating_sub(reported))
    }

    /// Makes room for about this many more rows.
    pub fn reserve(&mut self, rows: usize) {
        self.repeats.reserve(rows);
        self.rows.reserve(rows);
    }

    /// Lets go of the trace. An event can no longer be had as an interval.
    pub fn drop_source(&mut self) {
        self.source = None;
    }

    /// Takes over another relation's rows if this one has none, and says whether it did.
    pub fn take_rows(&mut self, other: &mut Relation) -> bool {
        let can_take = self.rows.len() == 0 && self.rows.keys == other.rows.keys;
        if can_take {
            self.rows.words = std::mem::take(&mut other.rows.words);
        }
        can_take
    }

    /// Frees what only insertion needs.
    pub fn seal(&mut self) {
        (self.events, self.repeats) = Default::default();
    }

    /// A row as an interval; an event has its whole map.
    pub fn interval(&self, name: &Symbol, row: u32, heap: &Heap, times: Times) -> Interval {
        if row < self.event_count {
            let (block, at) = self.event(row);
            return block.interval(at, heap);
        }
        placed(name.clone(), times.places(self.rows.get(row)), self.rows.map(row, heap))
    }

    /// How a row was derived, if it was and that was recorded.
    pub fn inference(&self, row: u32) -> Option<Inference<u32>> {
        self.inferences.get(row.checked_sub(self.event_count)? as usize).copied()
    }

    /// Whether a row is derived, and is not among the `quiet` ones.
    pub fn is_loud(&self, row: u32) -> bool {
        row >= self.event_count
            && self.quiet.as_ref().is_none_or(|quiet| !quiet.contains(self.rows.get(row)))
    }

    /// The rows for which `is_loud` holds.
    pub fn into_loud_rows(mut self) -> Rows {
        if self.quiet.is_some() {
            let loud = (0..self.rows.len()).filter(|&row| self.is_loud(row));
            self.rows.words = loud.flat_map(|row| self.rows.get(row)).copied().collect();
        } else {
            self.rows.words.drain(..self.event_count as usize * self.rows.width());
        }
        self.rows
    }

    /// The memory held, with the room that growing the largest parts takes for a moment.
    pub fn bytes(&self) -> usize {
        let growing = size_of_val(&*self.inferences) + self.repeats.bytes();
        let quiet =
            self.quiet.as_ref().map_or(0, |quiet| quiet.len() * 8 * (self.rows.width() + 4));
        let derived =
            size_of_val(&self.rows.words[self.event_count as usize * self.rows.width()..]);
        size_of_val(&*self.rows.words)
            + self.events.bytes()
            + quiet
            + growing
            + (growing + derived) / 2
    }
}

/// How one rule's results enter a relation.
#[derive(Clone, Copy, Debug)]
pub struct Insertion {
    pub rule: RuleId,
    pub silent: bool,
    pub record: bool,
    /// False when minimality has already shown every row to be new.
    pub may_repeat: bool,
}
