//! The recent intervals of one name, on their way to the rules that read it and to the output.

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Period, Symbol};
use nfer_trace::rows::Block;

use super::frontier::Frontier;
use super::relocation::Relocation;
use crate::forward::block::BLOCK;
use crate::forward::repeats::Repeats;
use crate::forward::rows::{CELLS, Rows};

/// The key of an extra column that holds all of an event's unused keys as one string. Without it,
/// two events that differ only in those would look like repeats. No rule can mention it, since a
/// key is never empty.
pub const REST: &str = "";

/// Rows without repeats.
#[derive(Debug, Default)]
pub struct RowSet {
    pub rows: Rows,
    repeats: Repeats,
    /// How many rows were left when some were last forgotten.
    kept: u32,
}

impl RowSet {
    fn new(keys: &[Symbol]) -> RowSet {
        RowSet { rows: Rows::of_keys(keys), ..RowSet::default() }
    }

    fn insert<'a>(&mut self, mut rows: impl Iterator<Item = &'a [u64]>) {
        let mut block = Vec::with_capacity(BLOCK);
        loop {
            block.clear();
            block.extend(rows.by_ref().take(BLOCK));
            if block.is_empty() {
                return;
            }
            self.repeats.append_new(&block, &mut self.rows.words, 0);
        }
    }

    /// Forgets the rows that nothing in the future can repeat, once that is worth a pass.
    fn forget(&mut self, may_recur: impl Fn(&[u64]) -> bool) {
        if self.rows.is_due_for_a_sweep(self.kept) {
            self.rebuild(|rows| rows.retain(may_recur));
            self.kept = self.rows.len();
        }
    }

    fn rebuild(&mut self, change: impl FnOnce(&mut Rows)) {
        change(&mut self.rows);
        let old = Rows { keys: self.rows.keys.clone(), words: self.rows.words.drain(..).collect() };
        self.repeats = Repeats::default();
        self.insert(old.iter());
    }
}

/// What becomes of a name's derived intervals.
#[derive(Debug)]
enum Printing {
    /// They are not printed.
    Closed,
    /// Every new row is printed.
    Direct,
    /// Events or silent rules have this name too, so a row that is new to the channel is not always
    /// one to print. What has been printed is tracked separately.
    Screened {
        /// The rows that are printed already, or that are in the trace and never will be.
        shown: RowSet,
        /// The results of rules that are not silent. Each waits while an equal event may still
        /// come, since an interval that is in the trace is not printed.
        queued: Rows,
    },
}

#[derive(Debug)]
pub struct Channel {
    /// The rows of the current step, after earlier ones that may still be repeated.
    pub seen: RowSet,
    /// The first row of the current step.
    fresh: u32,
    /// Whether a repeated row must be dropped.
    is_set: bool,
    pub has_events: bool,
    printing: Printing,
}

impl Channel {
    /// `has_silent_rule` is `None` for a name that is not printed.
    pub fn new(keys: Vec<Symbol>, is_set: bool, has_silent_rule: Option<bool>) -> Channel {
        let mut channel = Channel {
            seen: RowSet::new(&keys),
            fresh: 0,
            is_set,
            has_events: false,
            printing: has_silent_rule.map_or(Printing::Closed, |_| Printing::Direct),
        };
        if has_silent_rule == Some(true) {
            channel.screen();
        }
        channel
    }

    fn screen(&mut self) {
        if let Printing::Direct = self.printing {
            let keys = &self.seen.rows.keys;
            let mut shown = RowSet::new(keys);
            shown.insert(self.seen.rows.iter());
            self.printing = Printing::Screened { shown, queued: Rows::of_keys(keys) };
        }
    }

    /// From now on holds back each result that an event may yet turn out to equal.
    pub fn expect_events(&mut self) {
        self.screen();
        self.has_events = true;
    }

    /// Takes the events of a block, and copies their values from the heap `theirs` to `ours`.
    /// `words` gives the start and the end that a row is to have here, or `None` to leave it out.
    pub fn add_events(
        &mut self,
        block: &Block,
        words: impl Fn(usize) -> Option<Period>,
        theirs: &Heap,
        ours: &Heap,
    ) {
        self.expect_events();
        let mut rows = Rows::of_keys(&self.seen.rows.keys);
        let target = if self.is_set { &mut rows } else { &mut self.seen.rows };
        let (read, mut unread): (Vec<_>, Vec<_>) = (CELLS..)
            .zip(block.keys())
            .partition(|(_, key)| !key.is_empty() && target.column(key).is_some());
        let moves: Vec<_> =
            read.iter().filter_map(|&(from, key)| Some((from, target.column(key)?))).collect();
        let rest = target.column(REST).filter(|_| !unread.is_empty());
        unread.sort_by_key(|&(_, key)| key);
        let width = target.width();
        target.words.reserve(block.rows().len() * width);
        for (number, source) in block.rows().enumerate() {
            let Some(Period { start, end }) = words(number) else { continue };
            let first = target.words.len();
            target.words.resize(first + width, Cell::ABSENT.0);
            let row = &mut target.words[first..];
            (row[0], row[1]) = (start, end);
            moves.iter().for_each(|&(from, to)| row[to] = ours.adopt(Cell(source[from]), theirs).0);
            if let Some(rest) = rest {
                let entries = unread
                    .iter()
                    .filter_map(|&(at, key)| Some((key, theirs.value(Cell(source[at]))?)));
                let entries: Vec<_> = entries.collect();
                row[rest] = if entries.is_empty() {
                    Cell::ABSENT
                } else {
                    ours.string(&format!("{entries:?}"))
                }
                .0;
            }
        }
        self.seen.insert(rows.iter());
        if let Printing::Screened { shown, .. } = &mut self.printing {
            shown.insert(rows.iter());
        }
    }

    /// Takes a rule's results, and says how many were new.
    pub fn add_results<'a>(
        &mut self,
        rows: impl Iterator<Item = &'a [u64]> + Clone,
        is_silent: bool,
    ) -> u64 {
        let before = self.seen.rows.len();
        if let (Printing::Screened { queued, .. }, false) = (&mut self.printing, is_silent) {
            rows.clone().for_each(|row| queued.words.extend_from_slice(row));
        }
        self.seen.insert(rows);
        u64::from(self.seen.rows.len() - before)
    }

    /// The words of this step's rows that a reader has not taken yet. `taken` is the reader's
    /// cursor, and is moved past them.
    pub fn take_new(&self, taken: &mut u32) -> &[u64] {
        let first = std::mem::replace(taken, self.seen.rows.len()).max(self.fresh);
        &self.seen.rows.words[first as usize * self.seen.rows.width()..]
    }

    /// The numbers of the rows of this step.
    pub fn fresh(&self) -> std::ops::Range<u32> {
        self.fresh..self.seen.rows.len()
    }

    /// Ends a step, and gives what is to be printed. `events` is the frontier of the trace, and
    /// `may_recur` tells whether a later step may have a row again.
    pub fn end_step(&mut self, events: Frontier, may_recur: impl Fn(&[u64]) -> bool) -> Rows {
        let printed = match &mut self.printing {
            Printing::Closed => Rows::default(),
            Printing::Direct => without_rest(&self.seen.rows, self.fresh),
            Printing::Screened { shown, queued } => {
                let (before, waits) =
                    (shown.rows.len(), |row: &[u64]| self.has_events && events.admits(row));
                shown.insert(queued.iter().filter(|row| !waits(row)));
                queued.retain(waits);
                let printed = without_rest(&shown.rows, before);
                shown.forget(&may_recur);
                printed
            }
        };
        match self.is_set {
            true => self.seen.forget(may_recur),
            false => self.seen.rows.clear(),
        }
        self.fresh = self.seen.rows.len();
        printed
    }

    /// The results that wait to be printed.
    pub fn queued(&self) -> Option<&Rows> {
        match &self.printing {
            Printing::Screened { queued, .. } => Some(queued),
            _ => None,
        }
    }

    /// The rows that may still be repeated, those that count as printed, and those that wait to be.
    pub fn saved(&self) -> [Rows; 3] {
        let none = Rows::of_keys(&self.seen.rows.keys);
        let (shown, queued) = match &self.printing {
            Printing::Screened { shown, queued } => (&shown.rows, queued),
            _ => (&none, &none),
        };
        [&self.seen.rows, shown, queued].map(Rows::clone)
    }

    /// Fills an empty channel with what was [saved](Self::saved).
    pub fn restore(&mut self, [seen, printed, waiting]: [Rows; 3], has_events: bool) {
        if has_events {
            self.expect_events();
        }
        self.seen.insert(seen.iter());
        self.fresh = self.seen.rows.len();
        if let Printing::Screened { shown, queued } = &mut self.printing {
            shown.insert(printed.iter());
            *queued = waiting;
        }
    }

    pub fn relocate(&mut self, relocation: &mut Relocation) {
        let mut relocate = |rows: &mut Rows| rows.iter_mut().for_each(|row| relocation.row(row));
        self.seen.rebuild(&mut relocate);
        if let Printing::Screened { shown, queued } = &mut self.printing {
            shown.rebuild(&mut relocate);
            relocate(queued);
        }
    }

    pub fn bytes(&self) -> usize {
        let of = |set: &RowSet| size_of_val(&*set.rows.words) + set.repeats.bytes();
        // The rows of the current step are copied and sorted when they are printed.
        let fresh = &self.seen.rows.words[self.fresh as usize * self.seen.rows.width()..];
        of(&self.seen)
            + match &self.printing {
                Printing::Closed => 0,
                Printing::Direct => 2 * size_of_val(fresh),
                Printing::Screened { shown, queued } => of(shown) + 3 * size_of_val(&*queued.words),
            }
    }
}

/// The rows from `first` on, as they are printed.
fn without_rest(rows: &Rows, first: u32) -> Rows {
    let mut copy = Rows {
        keys: rows.keys.iter().filter(|key| ***key != *REST).cloned().collect(),
        words: Vec::new(),
    };
    copy.extend_from(&rows.keys, rows.iter().skip(first as usize));
    copy
}
