//! Minimality and `minimal per` on a stream: a result is held back until no shorter one can come.
//!
//! A result *displaces* those of its class that contain it, and is *released* when nothing can
//! displace it any more. A *class* is the results that agree on the `per`. Under minimality there
//! is only one.

use nfer_base::Limit;
use nfer_base::cell::Cell;
use nfer_base::interval::Symbol;
use nfer_lang::program::Endpoint::{End, Start};
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{Across, Expr, Inclusive, Operator, Rule};

use super::frontier::{Frontier, Timing};
use super::node::Turn;
use super::relocation::Relocation;
use super::shelf::{Key, Shelf, Wanted};
use crate::forward::candidates::{Candidates, Premises};
use crate::forward::code::{Code, Context};
use crate::forward::innermost::Sieve;
use crate::forward::plan::parts_on;
use crate::forward::pushdown::{Per, Sameness};
use crate::forward::rows::{CELLS, Rows, period};
use crate::forward::selection::Selector;
use crate::forward::tuples::Numbering;

/// How far a result has come. As a number it indexes a holdback's shelves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Standing {
    /// It has been released, and is kept to displace later candidates.
    Final,
    /// It has been released, but another result of the same period may still come.
    Early,
    /// It may still be displaced.
    Open,
}

use Standing::{Early, Final, Open};

const STANDINGS: [Standing; 3] = [Final, Early, Open];

/// The results of one rule that are not final yet, and the final ones that may displace later ones.
#[derive(Debug)]
pub struct Holdback {
    pub selection: Selector,
    /// The results of each standing, between turns.
    shelves: [Shelf; 3],
    /// The results of each standing whose keys the current turn touches.
    at_hand: [Rows; 3],
    /// The columns of the class that results are shelved by.
    key: Vec<usize>,
    /// For an inclusive rule, the equality between its operands that each of those columns comes
    /// from.
    pub equalities: Vec<Across>,
    /// The keys of the results that the last turn has left open.
    pub left_open: Vec<Key>,
    /// For each part of the class, the expression that computes it from the left row alone, if
    /// there is one.
    class_of_left: Vec<Option<Expr>>,
    /// If set, a left row supersedes an earlier one when both give these expressions the same
    /// values. For example, a second `DOWN` of one host is nearer to every future `UP` than the
    /// first.
    interchangeable_by: Option<Vec<Expr>>,
}

/// The latest start that each class of rows has.
#[derive(Default)]
struct LatestStarts {
    classes: Numbering,
    latest: Vec<(u64, u64)>,
}

impl LatestStarts {
    fn add(&mut self, class: &[u64], row: &[u64]) {
        let number = self.classes.number(class) as usize;
        self.latest.resize(self.classes.len(), (0, 0));
        self.latest[number] = self.latest[number].max((row[0], row[1]));
    }

    /// The start and the end of the row that starts last.
    fn of(&self, class: &[u64]) -> Option<(u64, u64)> {
        Some(self.latest[self.classes.find(class)? as usize])
    }
}

/// Whether later rows can take the place of a rule's left rows, so that those need not be kept for
/// ever.
pub fn can_supersede(rule: &Rule) -> bool {
    rule.operator == Operator::Inclusive(Inclusive::Before) && rule.endpoints.is_none()
}

impl Holdback {
    /// An empty holdback for a rule. `per` gives the parts of the class, and is `None` under
    /// minimality.
    pub fn new(rule: &Rule, per: Option<&[Per]>, selection: Selector, head: &Rows) -> Holdback {
        let written = |per: &Per| match per {
            Per::Time(at) => {
                (Expr::Time(if *at == Start { Left } else { Right }, *at), Sameness::Identical)
            }
            Per::Key(key, sameness) => {
                (rule.stored(key).expect("a hidden rule stores what is read").clone(), *sameness)
            }
        };
        let class: Vec<_> = per.unwrap_or_default().iter().map(written).collect();
        let told = |(expr, sameness): &(Expr, Sameness)| {
            if !expr.mentions(Right) {
                return Some(expr.clone());
            }
            let joined = rule.equalities().find(|equality| equality.sides[Right as usize] == *expr);
            joined
                .filter(|_| *sameness != Sameness::Identical)
                .map(|it| it.sides[Left as usize].clone())
        };
        let mut compared: Vec<Expr> = class.iter().map(|(expr, _)| expr.clone()).collect();
        // In line order, a class that has a timestamp also has its rank within that timestamp.
        compared.extend(class.iter().filter_map(|(expr, _)| expr.rank()));
        let mut later_serves = class.iter().all(|(_, sameness)| *sameness != Sameness::Equal);
        for conjunct in &rule.condition {
            match conjunct.durations.is_exact && conjunct.expr.mentions(Right) {
                true => {
                    later_serves &= conjunct.durations.bounds.iter().all(|each| each.to.0 == Right)
                }
                false => compared.push(conjunct.expr.clone()),
            }
        }
        let columns = selection.class.iter().flat_map(Sieve::columns).map(|(column, _)| column);
        let (mut key, mut equalities) = (Vec::new(), Vec::new());
        for (column, (expr, _)) in columns.zip(&class).filter(|(column, _)| *column >= CELLS) {
            let joined = rule.equalities().find(|equality| equality.sides.contains(expr));
            if joined.is_some() || !matches!(rule.operator, Operator::Inclusive(_)) {
                key.push(column);
                equalities.extend(joined.cloned());
            }
        }
        Holdback {
            selection,
            shelves: STANDINGS.map(|_| Shelf::new(&head.keys)),
            at_hand: STANDINGS.map(|_| Rows::of_keys(&head.keys)),
            key,
            equalities,
            left_open: Vec::new(),
            class_of_left: class.iter().map(told).collect(),
            interchangeable_by: later_serves.then_some(compared),
        }
    }

    /// The results that may still be displaced.
    pub fn open(&self) -> &Shelf {
        &self.shelves[Open as usize]
    }

    pub fn open_mut(&mut self) -> &mut Shelf {
        &mut self.shelves[Open as usize]
    }

    /// The keys of the result's map that belong to the class.
    pub fn class_keys(&self) -> impl Iterator<Item = Symbol> {
        let keys = &self.at_hand[Open as usize].keys;
        self.columns().filter_map(|(column, _)| Some(keys[column.checked_sub(CELLS)?].clone()))
    }

    /// How many results are kept.
    pub fn len(&self) -> usize {
        self.shelves.iter().map(Shelf::len).sum()
    }

    /// Takes those of a rule's candidates that are new, and counts them.
    pub fn offer(&mut self, candidates: &Candidates, is_new: impl Fn(Premises) -> bool) -> u64 {
        let before = self.selection.held.len();
        let new = candidates.iter().filter(|(_, premises)| is_new(*premises));
        new.for_each(|(row, _)| self.selection.held.copy(row, tag(Open, false)));
        (self.selection.held.len() - before) as u64
    }

    /// The keys that have a result to settle in this turn, if no candidate can end before `end`.
    pub fn due(&self, turn: &Turn, end: i128) -> Vec<Key> {
        if let Turn::Final(slots) = turn {
            return slots.iter().map(|&slot| self.open().key(slot)).collect();
        }
        // An open result that ends just at `end` may be released early.
        let keys = [(Early, end), (Open, end + 1)].into_iter().flat_map(|(standing, end)| {
            let shelf = &self.shelves[standing as usize];
            shelf.passed(Frontier::OPEN, Frontier::of_ends(end)).map(|slot| shelf.key(slot))
        });
        keys.collect()
    }

    /// Returns the results that have become final, given that nothing which could displace one can
    /// end before `end` any more. It looks at the `wanted` keys, or else at those that have a new
    /// candidate or are due.
    pub fn release(
        &mut self,
        turn: &Turn,
        wanted: Option<Wanted>,
        end: i128,
        context: &Context,
    ) -> Result<Rows, Limit> {
        let wanted = wanted.unwrap_or_else(|| {
            let offered = self.selection.held.iter().take_while(|_| self.len() > 0);
            let offered = offered.map(|(row, _)| Key::of_columns(row, &self.key, context));
            offered.chain(self.due(turn, end)).collect()
        });
        let cleared = if let Turn::Final(slots) = turn { &slots[..] } else { &[] };
        for (shelf, standing) in self.shelves.iter_mut().zip(STANDINGS) {
            for slot in shelf.of_keys(&wanted) {
                let is_cleared = standing == Open && cleared.binary_search(&slot).is_ok();
                self.selection.held.copy(shelf.row(slot), tag(standing, is_cleared));
                shelf.remove(slot);
            }
        }
        self.selection.sift(None, context)?;
        let mut released = self.open().layout();
        for (row, Premises { left: standing, right: cleared }) in self.selection.take().iter() {
            let was = STANDINGS[standing as usize];
            let is = if cleared.is_some() || i128::from(row[1]) < end { Final } else { was };
            self.at_hand[is as usize].words.extend_from_slice(row);
            if (was, is) == (Open, Final) {
                released.words.extend_from_slice(row);
            }
            if is == Final && self.selection.class.is_none() {
                self.selection.earlier.add(period(row));
            }
        }
        Ok(released)
    }

    /// Releases the results of a `before` that end exactly at the watermark but are already
    /// certain. That needs three things: a future left row comes too late to start a shorter
    /// result, a future right row ends no earlier, and no kept left row of the class lies inside
    /// the result.
    pub fn release_early(
        &mut self,
        timing: &Timing,
        future: [Frontier; 2],
        released: &mut Rows,
        context: &Context,
    ) -> Result<(), Limit> {
        let by_left = timing.results([future[0], Frontier::OPEN]).end;
        let until = by_left.min(timing.results([Frontier::OPEN, future[1]]).end + 1);
        let is_near = |row: &[u64]| i128::from(row[1]) < until;
        if !self.at_hand[Open as usize].iter().any(is_near) {
            return Ok(());
        }
        let (mut rivals, mut class) = (LatestStarts::default(), Vec::new());
        let codes = self.compile_class(context);
        for row in context.operands[0].iter().filter(|row| i128::from(row[1]) + 1 < until) {
            self.left_class(&codes, row, &mut class, context)?;
            rivals.add(&class, row);
        }
        let (mut open, before) =
            (std::mem::take(&mut self.at_hand[Open as usize]), released.words.len());
        open.retain(|row| {
            self.result_class(row, true, &mut class, context);
            let waits = !is_near(row) || rivals.of(&class).is_some_and(|(start, _)| start > row[0]);
            released.words.extend(row.iter().filter(|_| !waits));
            waits
        });
        self.at_hand[Open as usize] = open;
        self.at_hand[Early as usize].words.extend_from_slice(&released.words[before..]);
        Ok(())
    }

    /// For each left row of a `before`, whether it can still give a result that nothing displaces.
    /// Results that end before `end` are final, and no future right row starts before `partners`.
    pub fn still_of_use(
        &self,
        end: i128,
        partners: i128,
        context: &Context,
    ) -> Result<Vec<bool>, Limit> {
        let (left, mut class) = (context.operands[0], Vec::new());
        let mut is_kept = vec![true; left.len() as usize];
        if self.drops_superseded() {
            let (results, codes) = (self.final_starts(context), self.compile_class(context));
            let floor = self.earliest_start(end);
            for (row, is_kept) in left.iter().zip(&mut is_kept) {
                self.left_class(&codes, row, &mut class, context)?;
                *is_kept = i128::from(row[0]) >= floor
                    && results.of(&class).is_none_or(|(start, _)| start < row[0]);
            }
        }
        let Some(compared) = &self.interchangeable_by else { return Ok(is_kept) };
        let (parts, mut others) =
            (parts_on(Left, compared.iter(), context), LatestStarts::default());
        for is_second_pass in [false, true] {
            for (row, is_kept) in left.iter().zip(&mut is_kept).filter(|(_, is_kept)| **is_kept) {
                class.clear();
                for part in &parts {
                    class.push(part.run(&[row, row], context)?.0);
                }
                if is_second_pass {
                    *is_kept = others
                        .of(&class)
                        .is_none_or(|(start, end)| start <= row[0] || end < row[1]);
                } else if i128::from(row[1]) < partners {
                    others.add(&class, row);
                }
            }
        }
        Ok(is_kept)
    }

    /// Under minimality, the earliest start of a future result, all of which end at `end` or later.
    pub fn earliest_start(&self, end: i128) -> i128 {
        self.selection.earlier.latest_start_until(end).map_or(0, |start| i128::from(start) + 1)
    }

    /// Whether a left row alone determines its results' class. If so, the left rows that a final
    /// result supersedes can be recognised, and are dropped.
    pub fn drops_superseded(&self) -> bool {
        self.class_of_left.iter().all(Option::is_some)
    }

    /// Ends a turn, and shelves the results at hand. Of each class's final results only the one
    /// that starts last is kept, and only while a future candidate, which starts at `start` or
    /// later, could contain it.
    pub fn forget(&mut self, Frontier { start, end }: Frontier, context: &Context) {
        let may_recur = |sieve: &Sieve| sieve.columns().all(|(column, _)| column != End as usize);
        let displaces = self.selection.class.as_ref().is_some_and(may_recur);
        let usable = if displaces { Frontier { start, end: 0 } } else { Frontier::CLOSED };
        self.at_hand[Final as usize].retain(|row| usable.admits(row));
        let (latest, mut class) = (self.final_starts(context), Vec::new());
        let mut finals = std::mem::take(&mut self.at_hand[Final as usize]);
        finals.retain(|row| {
            self.result_class(row, false, &mut class, context);
            latest.of(&class) == Some((row[0], row[1]))
        });
        self.at_hand[Final as usize] = finals;
        self.shelve(context);
        for (shelf, standing) in self.shelves.iter_mut().zip(STANDINGS) {
            shelf.tidy(if standing == Final { usable } else { Frontier::OPEN });
        }
        self.selection.earlier.forget_until(end);
    }

    /// Moves the results at hand to their shelves. One that was made twice keeps its most advanced
    /// standing.
    fn shelve(&mut self, context: &Context) {
        let mut distinct = Numbering::default();
        self.left_open.clear();
        for ((rows, shelf), standing) in
            self.at_hand.iter_mut().zip(&mut self.shelves).zip(STANDINGS)
        {
            for row in rows.iter().filter(|row| distinct.insert(row)) {
                let key = Key::of_columns(row, &self.key, context);
                shelf.insert(row, key, context);
                self.left_open.extend((standing == Open).then_some(key));
            }
            rows.clear();
        }
    }

    fn final_starts(&self, context: &Context) -> LatestStarts {
        let (mut starts, mut class) = (LatestStarts::default(), Vec::new());
        for row in self.at_hand[Final as usize].iter() {
            if !self.selection.class.as_ref().is_some_and(|sieve| sieve.spares(row)) {
                self.result_class(row, false, &mut class, context);
                starts.add(&class, row);
            }
        }
        starts
    }

    fn columns(&self) -> impl Iterator<Item = (usize, Sameness)> {
        self.selection.class.iter().flat_map(Sieve::columns)
    }

    /// Writes a result's class. With `as_told`, it writes only the parts that a left row
    /// determines.
    fn result_class(&self, row: &[u64], as_told: bool, class: &mut Vec<u64>, context: &Context) {
        class.clear();
        let columns =
            self.columns().zip(&self.class_of_left).filter(|(_, told)| !as_told || told.is_some());
        class.extend(columns.map(|((at, sameness), _)| sameness.representative(row[at], context)));
    }

    fn compile_class(&self, context: &Context) -> Vec<Option<Code>> {
        self.class_of_left.iter().map(|told| Some(Code::new(told.as_ref()?, context))).collect()
    }

    /// Writes the parts of the class that a left row determines for all its results.
    fn left_class(
        &self,
        codes: &[Option<Code>],
        row: &[u64],
        class: &mut Vec<u64>,
        context: &Context,
    ) -> Result<(), Limit> {
        class.clear();
        for ((at, sameness), code) in self.columns().zip(codes) {
            let Some(code) = code else { continue };
            let Cell(word) =
                if at == Start as usize { Cell(row[0]) } else { code.run(&[row, row], context)? };
            class.push(sameness.representative(word, context));
        }
        Ok(())
    }

    /// The final, the early and the open results, and the periods that minimality compares with.
    pub fn saved(&self) -> [Rows; 4] {
        let [finals, early, open] = self.shelves.each_ref().map(|shelf| Rows {
            words: shelf.rows().flatten().copied().collect(),
            ..shelf.layout()
        });
        let periods = self.selection.earlier.periods().flat_map(|it| [it.start, it.end]);
        [finals, early, open, Rows { keys: Vec::new(), words: periods.collect() }]
    }

    /// Fills an empty holdback with what was [saved](Self::saved).
    pub fn restore(&mut self, [finals, early, open, periods]: [Rows; 4], context: &Context) {
        self.at_hand = [finals, early, open];
        self.shelve(context);
        periods.iter().for_each(|row| self.selection.earlier.add(period(row)));
    }

    pub fn relocate(&mut self, relocation: &mut Relocation) {
        self.shelves.iter_mut().for_each(|shelf| shelf.relocate(relocation));
        self.selection.earlier.renumber(|word| relocation.word(word));
    }

    pub fn bytes(&self) -> usize {
        self.selection.bytes() + self.shelves.iter().map(Shelf::bytes).sum::<usize>()
    }
}

/// A stream records no premises, so the field is reused while results are sifted. `left` holds the
/// standing, and `right` is set if the result is final for its own key.
fn tag(standing: Standing, is_cleared: bool) -> Premises {
    Premises { left: standing as u32, right: is_cleared.then_some(0) }
}
