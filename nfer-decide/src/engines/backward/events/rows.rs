//! The events of one name, read by column.

use foldhash::HashMap;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::Symbol;
use nfer_core::{Int, Interval, Trace};
use nfer_lang::program::{NameId, Program};
use nfer_trace::rows::{Block, Events};

use crate::engines::backward::constraint::{Domain, Effort, Slot};
use crate::engines::backward::range_analysis::DistinctEvents;
use crate::engines::backward::relation::{Relation, Tracked};

/// The most events that one step reads.
pub(super) const BATCH: usize = 512;

/// The place of an event among those of its name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct EventId {
    block: u32,
    row: u32,
}

/// Where the rows of one block keep a column.
#[derive(Clone, Copy)]
enum Place {
    Time(usize),
    Cell(usize),
    Rest,
    Nowhere,
}

/// How to read one block.
struct Layout {
    places: Vec<Place>,
    /// The keys that have no column, in order, with their words. Empty without a `Rest` column.
    unread: Vec<(Symbol, usize)>,
    /// For each row, a number that identifies its unread keys and their values, or 0 if it has
    /// none. It is empty if `unread` is.
    rests: Vec<u64>,
}

impl Layout {
    fn new(block: &Block, columns: &[Tracked]) -> Layout {
        let mut words: HashMap<&Symbol, usize> = block.keys().iter().zip(2..).collect();
        let place = |column: &Tracked| match column {
            Tracked::Time(endpoint) => Place::Time(*endpoint as usize),
            Tracked::Key(key) => words.remove(key).map_or(Place::Nowhere, Place::Cell),
            Tracked::Rest => Place::Rest,
        };
        let places = columns.iter().map(place).collect();
        let mut unread = Vec::new();
        if columns.contains(&Tracked::Rest) {
            unread.extend(words.into_iter().map(|(key, word)| (key.clone(), word)));
            unread.sort();
        }
        Layout { places, unread, rests: Vec::new() }
    }
}

/// The events of one name, with repeats.
pub struct Rows<'a> {
    blocks: &'a [Block],
    heap: &'a Heap,
    layouts: Vec<Layout>,
    rests: HashMap<Vec<(Symbol, Cell)>, u64>,
    /// The first event that has not been summarised.
    unsummarised: Option<EventId>,
    distinct: DistinctEvents,
    count: usize,
    bytes: usize,
}

impl<'a> Rows<'a> {
    /// The events of a name, if it has any. They must be summarised before they are read.
    pub fn of(program: &Program, trace: &'a Trace, name: NameId) -> Option<Rows<'a>> {
        let events = Events::of(trace);
        let blocks = events.blocks(program.names().text(name));
        (!blocks.is_empty() && !program.names().is_hidden(name)).then(|| Rows {
            blocks,
            heap: events.heap(),
            layouts: Vec::new(),
            rests: HashMap::default(),
            unsummarised: Some(EventId::default()),
            distinct: DistinctEvents::of(blocks.iter().map(|block| block.rows().len()).sum()),
            count: 0,
            bytes: size_of::<Rows>(),
        })
    }

    /// Adds some more events to the name's summary, and says whether all are in it.
    pub fn summarise(&mut self, relation: &mut Relation, effort: &Effort) -> bool {
        let mut domains = Vec::new();
        for _ in 0..BATCH {
            let Some(id) = self.unsummarised else { break };
            if id.row == 0 {
                self.layouts.push(Layout::new(&self.blocks[id.block as usize], &relation.columns));
                self.bytes += size_of::<Layout>() + relation.columns.len() * size_of::<Place>();
            }
            self.number_rest(id, effort);
            domains.clear();
            domains.extend((0..relation.columns.len()).map(|at| Domain::One(self.slot(id, at))));
            relation.absorb(&domains);
            self.distinct.add(&domains);
            relation.instantaneous &= self.words(id)[0] == self.words(id)[1];
            effort.add(1 + domains.len() / 4);
            self.count += 1;
            self.unsummarised = self.after(id);
        }
        if let (None, Some(summary)) = (self.unsummarised, &relation.summary) {
            relation.is_dense = self.distinct.fills(summary);
        }
        self.unsummarised.is_none()
    }

    /// Works out an event's [`Tracked::Rest`] column.
    fn number_rest(&mut self, id: EventId, effort: &Effort) {
        let words = self.words(id);
        let layout = &mut self.layouts[id.block as usize];
        if layout.unread.is_empty() {
            return;
        }
        effort.add(2 + layout.unread.len() / 2);
        let entries = layout.unread.iter().map(|(key, word)| (key.clone(), Cell(words[*word])));
        let rest: Vec<_> = entries.filter(|(_, cell)| *cell != Cell::ABSENT).collect();
        let (fresh, size) = (self.rests.len() as u64 + 1, size_of_val(&*rest));
        let number = if rest.is_empty() { 0 } else { *self.rests.entry(rest).or_insert(fresh) };
        layout.rests.push(number);
        self.bytes += 16 + if number == fresh { 64 + size } else { 0 };
    }

    fn words(&self, id: EventId) -> &'a [u64] {
        self.blocks[id.block as usize].rows().nth(id.row as usize).expect("the event exists")
    }

    /// The next event in the order of storage.
    pub fn after(&self, id: EventId) -> Option<EventId> {
        if (id.row as usize + 1) < self.blocks[id.block as usize].rows().len() {
            return Some(EventId { row: id.row + 1, ..id });
        }
        (id.block as usize + 1 < self.blocks.len())
            .then_some(EventId { block: id.block + 1, row: 0 })
    }

    /// An event's value in the column with this index.
    pub fn slot(&self, id: EventId, column: usize) -> Slot {
        let layout = &self.layouts[id.block as usize];
        let number = |word: u64| Int::from(word).into();
        match layout.places[column] {
            Place::Time(word) => Some(number(self.words(id)[word])),
            Place::Cell(word) => self.heap.value(Cell(self.words(id)[word])),
            Place::Rest => {
                layout.rests.get(id.row as usize).copied().filter(|&n| n > 0).map(number)
            }
            Place::Nowhere => None,
        }
    }

    /// An event with its whole map.
    pub fn interval(&self, id: EventId) -> Interval {
        self.blocks[id.block as usize].interval(id.row as usize, self.heap)
    }

    /// The number of events summarised.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The memory held, apart from the trace.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}
