//! Minimality and `minimal per` on a stream: a result is held until nothing can come within it.

use nfer_base::Limit;
use nfer_base::cell::Cell;
use nfer_lang::program::Endpoint::{End, Start};
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{Conjunct, Expr, Inclusive, Operator, Rule};

use super::frontier::{Frontier, Timing};
use super::relocation::Relocation;
use crate::forward::candidates::Candidates;
use crate::forward::code::{Code, Context};
use crate::forward::innermost::Sieve;
use crate::forward::plan::parts_on;
use crate::forward::pushdown::{Per, Sameness};
use crate::forward::selection::Selector;
use crate::forward::tuples::Numbering;

/// The results of one rule that are not final yet, and the final ones that may displace later ones.
#[derive(Debug)]
pub struct Holdback {
    pub selection: Selector,
    /// Every result that ends before this is final, and has been released.
    settled: i128,
    /// For each part of the class, how a left row tells it, if it does.
    class_of_left: Vec<Option<Expr>>,
    /// If a left row serves all future partners as well as an earlier one that agrees with it on
    /// the left operand's parts of these expressions.
    interchangeable_by: Option<Vec<Expr>>,
    /// How many of the held results are still open.
    pub open: usize,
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

/// Whether later rows can take the place of a rule's left rows, so that those need not be kept for ever.
pub fn can_supersede(rule: &Rule) -> bool {
    rule.operator == Operator::Inclusive(Inclusive::Before) && rule.endpoints.is_none()
}

impl Holdback {
    /// Holds back the results of a selection, which is by these parts of them if it has a class.
    pub fn new(rule: &Rule, per: Option<&[Per]>, selection: Selector) -> Holdback {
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
            let mut equalities = rule.condition.iter().filter_map(Conjunct::equality);
            let joined = equalities.find(|equality| equality.sides[Right as usize] == *expr);
            joined
                .filter(|_| *sameness != Sameness::Identical)
                .map(|it| it.sides[Left as usize].clone())
        };
        let mut compared: Vec<Expr> = class.iter().map(|(expr, _)| expr.clone()).collect();
        // Where the class has a timestamp, it has the whole place.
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
        Holdback {
            selection,
            settled: 0,
            class_of_left: class.iter().map(told).collect(),
            interchangeable_by: later_serves.then_some(compared),
            open: 0,
        }
    }

    /// Takes a rule's candidates. Those that end too early to be new have been made again.
    pub fn offer(&mut self, candidates: &Candidates) {
        let new = candidates.iter().filter(|(row, _)| i128::from(row[1]) >= self.settled);
        new.for_each(|(row, premises)| self.selection.held.copy(row, premises));
    }

    /// The results that have become final, now that no candidate or rival can end before `end`.
    pub fn release(&mut self, end: i128, context: &Context) -> Result<Candidates, Limit> {
        let settled = self.settled;
        let is_final = |row: &[u64]| (settled..end).contains(&i128::from(row[1]));
        self.selection.sift(None, context)?;
        let released = self.selection.held.filter(is_final);
        self.selection.remember(&released);
        self.open = self.open_results().count() - released.len();
        Ok(released)
    }

    /// The results of a `before` that end at the watermark and are final all the same: a future
    /// left row comes too late to start a shorter one, a future right row ends no earlier, and no
    /// left row of their class lies within.
    pub fn release_early(
        &mut self,
        timing: &Timing,
        future: [Frontier; 2],
        end: i128,
        context: &Context,
    ) -> Result<Candidates, Limit> {
        let by_left = timing.results([future[0], Frontier::OPEN]).end;
        let until = by_left.min(timing.results([Frontier::OPEN, future[1]]).end + 1);
        let is_near = |row: &[u64]| (end..until).contains(&i128::from(row[1]));
        let (mut rivals, mut class) = (LatestStarts::default(), Vec::new());
        if self.selection.held.iter().any(|(row, _)| is_near(row)) {
            let codes = self.compile_class(context);
            for row in context.operands[0].iter().filter(|row| i128::from(row[1]) + 1 < until) {
                self.left_class(&codes, row, &mut class, context)?;
                rivals.add(&class, row);
            }
        }
        let released = self.selection.held.filter(|row| {
            is_near(row) && {
                self.result_class(row, true, &mut class, context);
                rivals.of(&class).is_none_or(|(start, _)| start <= row[0])
            }
        });
        self.open -= released.len();
        Ok(released)
    }

    /// The results that were not final at the last step.
    pub fn open_results(&self) -> impl Iterator<Item = &[u64]> {
        self.selection
            .held
            .iter()
            .map(|(row, _)| row)
            .filter(|row| i128::from(row[1]) >= self.settled)
    }

    /// For each left row of a `before`, whether it can still give a result that nothing displaces,
    /// now that those that end before `end` are final and no partner starts before `partners`.
    pub fn still_of_use(
        &self,
        end: i128,
        partners: i128,
        context: &Context,
    ) -> Result<Vec<bool>, Limit> {
        let (left, mut class) = (context.operands[0], Vec::new());
        let mut is_kept = vec![true; left.len() as usize];
        if self.drops_superseded() {
            let (results, codes) = (self.final_starts(end, context), self.compile_class(context));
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

    /// Whether the left rows that a final result supersedes are known, and so are dropped with it.
    pub fn drops_superseded(&self) -> bool {
        self.class_of_left.iter().all(Option::is_some)
    }

    /// Ends a step. Of the results that end before `end`, it keeps for each class the one that
    /// starts last, if a future candidate, which starts at `start` or later, could contain that.
    pub fn forget(&mut self, Frontier { start, end }: Frontier, context: &Context) {
        let may_recur = |sieve: &Sieve| sieve.columns().all(|(column, _)| column != End as usize);
        let displaces = self.selection.class.as_ref().is_some_and(may_recur);
        self.selection.held = self
            .selection
            .held
            .filter(|row| i128::from(row[1]) >= end || displaces && i128::from(row[0]) >= start);
        let (latest, mut class, mut distinct) =
            (self.final_starts(end, context), Vec::new(), Numbering::default());
        self.selection.held = self.selection.held.filter(|row| {
            self.result_class(row, false, &mut class, context);
            (i128::from(row[1]) >= end || latest.of(&class) == Some((row[0], row[1])))
                && distinct.insert(row)
        });
        self.selection.earlier.forget_until(end);
        self.settled = self.settled.max(end);
    }

    fn final_starts(&self, end: i128, context: &Context) -> LatestStarts {
        let (mut starts, mut class) = (LatestStarts::default(), Vec::new());
        for (row, _) in self.selection.held.iter().filter(|(row, _)| i128::from(row[1]) < end) {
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

    /// Writes a result's class, or only the part of it that a left row tells.
    fn result_class(&self, row: &[u64], as_told: bool, class: &mut Vec<u64>, context: &Context) {
        class.clear();
        let columns =
            self.columns().zip(&self.class_of_left).filter(|(_, told)| !as_told || told.is_some());
        class.extend(columns.map(|((at, sameness), _)| sameness.representative(row[at], context)));
    }

    fn compile_class(&self, context: &Context) -> Vec<Option<Code>> {
        self.class_of_left.iter().map(|told| Some(Code::new(told.as_ref()?, context))).collect()
    }

    /// Writes the part of its results' class that a left row tells.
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

    pub fn relocate(&mut self, relocation: &mut Relocation) {
        self.selection.held.rows_mut().for_each(|row| relocation.row(row));
        self.selection.earlier.renumber(|word| relocation.word(word));
        self.settled = relocation.bound(self.settled);
    }
}
