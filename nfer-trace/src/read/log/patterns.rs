//! Matches a specification's patterns against lines, and makes an event of each match.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use nfer_base::budget::{Exhausted, Meter};
use nfer_base::cell::Cell;
use nfer_base::interval::{Period, Symbol};
use nfer_base::text::composed;
use nfer_base::wording::cited;
use nfer_base::{Diagnostic, DiagnosticKind};

use super::automata::Automata;
use super::backtrack::{Backtracker, Retry, UNSET};
use super::noise::Noise;
use super::sieve::{Clue, Hit, Sieve};
use crate::block::Block;
use crate::read::fault::TraceError;
use crate::read::options::TraceOptions;
use crate::read::rows::{Rows, Shape};
use crate::read::spelling::Spelling;
use crate::read::values::Typing;
use crate::spreadsheet::KEY_PREFIX;

/// The keys that say where an event was read.
pub(crate) const LINE_KEY: &str = "line";
pub(crate) const FILE_KEY: &str = "file";

struct Pattern {
    name: Symbol,
    /// How many slots a match has: a start and an end for itself and for each group.
    slots: usize,
    shortcut: Option<Backtracker>,
    clue: Option<Clue>,
    /// The number and the name of each named group, and whether it is a text key.
    groups: Vec<(usize, Symbol, bool)>,
    has_matched: AtomicBool,
}

/// All the patterns, compiled.
pub(in crate::read) struct Patterns {
    all: Vec<Pattern>,
    automata: Automata,
    sieve: Option<Sieve>,
    /// The patterns that must be tried on every line.
    unsieved: Vec<usize>,
    typing: Typing,
    pub(in crate::read) noise: Noise,
    keeps_lines: bool,
}

/// The matches in one line, and room to find them in.
#[derive(Default)]
pub(in crate::read) struct Matches {
    /// Each pattern to try, and the first place where its match may start.
    candidates: Vec<(usize, usize)>,
    /// Each pattern that matched, and its first slot.
    found: Vec<(usize, usize)>,
    slots: Vec<usize>,
    retries: Vec<Retry>,
}

impl Patterns {
    /// Compiles the options' patterns. Tests turn the shortcuts off to compare.
    pub(in crate::read) fn new(
        options: &TraceOptions,
        has_file_key: bool,
        shortcuts: bool,
        meter: &Arc<Meter>,
    ) -> Result<Patterns, TraceError> {
        let (mut automata, mut noise) = (Automata::new(meter), Noise::ALL);
        let compile = |(name, text): &(Symbol, String)| -> Result<Pattern, TraceError> {
            let refuse = |cause: String| {
                Diagnostic::error(format!("the pattern for {} {cause}", cited(name)))
                    .of_kind(DiagnosticKind::Specification)
            };
            let all_groups =
                automata.add(text).map_err(|error| refuse(format!("is not valid: {error}")))?;
            let slots = all_groups.slot_len();
            let named = all_groups.pattern_names(Default::default()).enumerate();
            let groups: Vec<(usize, Symbol, bool)> = named
                .filter_map(|(index, key)| Some((index, key?.into(), options.is_text_key(key?))))
                .collect();
            let is_taken = |key: &str| key == LINE_KEY || (has_file_key && key == FILE_KEY);
            if let Some((_, key, _)) = groups.iter().find(|(_, key, _)| is_taken(key)) {
                let help =
                    format!("`{key}` says where an event was read: call the group otherwise");
                return Err(refuse(format!("has a group called `{key}`")).with_help(help).into());
            }
            automata.check().and(meter.check_time()).map_err(Exhausted::before_rules)?;
            let tree = regex_syntax::parse(text).ok().inspect(|tree| noise.spare(tree));
            let tree = tree.filter(|_| shortcuts);
            let (shortcut, clue) =
                (tree.as_ref().and_then(Backtracker::new), tree.as_ref().and_then(Clue::of));
            Ok(Pattern {
                name: name.clone(),
                slots,
                shortcut,
                clue,
                groups,
                has_matched: false.into(),
            })
        };
        let all: Vec<Pattern> = options.patterns.iter().map(compile).collect::<Result<_, _>>()?;
        let sieve =
            Sieve::new(all.iter().enumerate().filter_map(|(at, it)| Some((at, it.clue.as_ref()?))));
        let unsieved =
            (0..all.len()).filter(|&at| sieve.is_none() || all[at].clue.is_none()).collect();
        let typing = Typing::of_groups(options.decimal_mark);
        Ok(Patterns {
            all,
            automata,
            sieve,
            unsieved,
            typing,
            noise,
            keeps_lines: !options.forgets_lines,
        })
    }

    /// For each pattern, whether it has matched a line.
    pub(in crate::read) fn have_matched(&self) -> Vec<bool> {
        self.all.iter().map(|pattern| pattern.has_matched.load(Relaxed)).collect()
    }

    /// Fails if the budget ran out during a match. What was read since is of no use.
    pub(in crate::read) fn check(&self) -> Result<(), Exhausted> {
        self.automata.check().map_err(Exhausted::before_rules)
    }

    /// Starts a pass over a text.
    pub(in crate::read) fn scan<'a>(&'a self, text: &'a str) -> Scan<'a> {
        let hit = self.sieve.as_ref().and_then(|sieve| sieve.next(text, 0));
        Scan { patterns: self, text, is_ascii: text.is_ascii(), hit }
    }

    /// A cell as the patterns are to see it.
    pub(in crate::read) fn message(&self, cell: &str) -> String {
        composed(&self.noise.remove_from_message(cell)).into_owned()
    }

    /// Finds the matches in a cell, and says whether there are any.
    pub(in crate::read) fn match_in(
        &self,
        message: &str,
        matches: &mut Matches,
        rows: &mut Rows,
    ) -> bool {
        self.scan(message).matches(0..message.len(), matches, rows)
    }

    /// Fills a pattern's slots, and says whether there is a match.
    fn find(
        &self,
        (index, from): (usize, usize),
        line: &str,
        is_ascii: bool,
        slots: &mut [usize],
        retries: &mut Vec<Retry>,
    ) -> bool {
        let pattern = &self.all[index];
        // Without a clue this line has not been prefiltered and likely fails, which the automaton
        // finds out fastest.
        if pattern.clue.is_none() && !self.automata.find(index, line, 0, &mut []) {
            return false;
        }
        if let Some(shortcut) = pattern.shortcut.as_ref().filter(|_| is_ascii)
            && let Ok(is_match) = shortcut.find(line.as_bytes(), from, slots, retries)
        {
            return is_match;
        }
        self.automata.find(index, line, from, slots)
    }

    /// Adds an event for each match. If the line is the message of a table's row or a JSON object,
    /// `others` is the shape of that record's other keys, whose values are in `rows.cells`.
    pub(in crate::read) fn push_events(
        &self,
        line: &str,
        matches: &Matches,
        others: Option<Shape>,
        period: Period,
        rows: &mut Rows,
    ) -> Result<(), Diagnostic> {
        let width = others.map_or(0, |shape| rows.keys(shape).len());
        let rows_before = rows.marks.order.len();
        for &(index, first_slot) in &matches.found {
            let (pattern, slots) = (&self.all[index], &matches.slots[first_slot..]);
            rows.keep_cells(width);
            for &(group, _, is_text) in &pattern.groups {
                let text = line.get(slots[2 * group]..slots[2 * group + 1]).unwrap_or_default();
                // A faulty line may be skipped, and must then leave no event of an earlier pattern.
                self.typing
                    .push(text, is_text, rows)
                    .inspect_err(|_| rows.truncate(rows_before))?;
            }
            rows.cells.extend(Cell::small_int(rows.line.into()));
            rows.cells.extend(rows.file);
            let spelling =
                [Spelling::numbered(index, others.map(Shape::number)), Spelling::default()];
            let shape = rows.shape(spelling).unwrap_or_else(|| {
                pattern.has_matched.store(true, Relaxed);
                let (keys, line_key) =
                    pattern.keys(others.map_or(&[], |shape| rows.keys(shape)), rows);
                rows.add_shape(spelling, Block::of_pattern(pattern.name.clone(), keys, line_key))
            });
            if first_slot > matches.found[0].1 {
                rows.marks.further.push(rows.marks.order.len() as u32);
            }
            rows.push(shape, period);
        }
        rows.counts.matched += 1;
        if self.keeps_lines {
            rows.excerpts.keep(rows.line, line);
        }
        Ok(())
    }
}

impl Pattern {
    /// The keys of an event, and the index of `line` among them. A column that has the name of one
    /// of the pattern's own keys is renamed, as from `id` to `map.id`.
    fn keys(&self, columns: &[Symbol], rows: &Rows) -> (Vec<Symbol>, usize) {
        let mut own: Vec<Symbol> = self.groups.iter().map(|(_, key, _)| key.clone()).collect();
        own.push(LINE_KEY.into());
        own.extend(rows.file.map(|_| FILE_KEY.into()));
        let renamed = |column: &Symbol| {
            let mut key = column.clone();
            while own.contains(&key) || (key != *column && columns.contains(&key)) {
                key = format!("{KEY_PREFIX}{key}").into();
            }
            key
        };
        let keys = columns.iter().map(renamed).chain(own.iter().cloned()).collect();
        (keys, columns.len() + self.groups.len())
    }
}

/// A pass over a text, whose lines are asked for in order.
pub(in crate::read) struct Scan<'a> {
    patterns: &'a Patterns,
    text: &'a str,
    is_ascii: bool,
    /// The first clue after the lines so far.
    hit: Option<Hit<'a>>,
}

impl Scan<'_> {
    /// Finds the matches in the next line, and says whether there are any.
    #[inline]
    pub(in crate::read) fn matches(
        &mut self,
        line: Range<usize>,
        matches: &mut Matches,
        rows: &mut Rows,
    ) -> bool {
        let has_clue = self.hit.is_some_and(|(at, _)| at < line.end);
        (has_clue || !self.patterns.unsieved.is_empty()) && self.try_patterns(line, matches, rows)
    }

    /// Runs the patterns that have a clue in this line, and those that have no clues.
    fn try_patterns(&mut self, line: Range<usize>, matches: &mut Matches, rows: &mut Rows) -> bool {
        let Patterns { all, sieve, unsieved, .. } = self.patterns;
        let Matches { candidates, found, slots, retries } = matches;
        candidates.clear();
        candidates.extend(unsieved.iter().map(|&index| (index, 0)));
        while let Some((at, indices)) = self.hit.filter(|&(at, _)| at < line.end) {
            for &index in indices {
                if at >= line.start && candidates.iter().all(|&(other, _)| other != index) {
                    let starts_match =
                        all[index].clue.as_ref().is_some_and(|clue| clue.starts_match);
                    candidates.push((index, if starts_match { at - line.start } else { 0 }));
                }
            }
            self.hit = sieve.as_ref().and_then(|sieve| sieve.next(self.text, at + 1));
        }
        candidates.sort_unstable();
        found.clear();
        slots.clear();
        let line = &self.text[line];
        let is_ascii = self.is_ascii || line.is_ascii();
        for &(index, from) in &*candidates {
            let first = slots.len();
            slots.resize(first + all[index].slots, UNSET);
            if !rows.must_stop(line.len())
                && self.patterns.find((index, from), line, is_ascii, &mut slots[first..], retries)
            {
                found.push((index, first));
            }
        }
        !found.is_empty()
    }
}
