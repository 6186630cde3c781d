//! Makes a rule's result from a pair of rows.

use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_base::interval::{Order, Period, Place, Rank};
use nfer_lang::program::{Endpoint, Expr, Rule, Side};
use nfer_lang::reference::own_period;

use super::clock::{Case, Gap};
use crate::forward::block::{Pairs, first_bits};
use crate::forward::candidates::{Candidates, Premises};
use crate::forward::code::{Code, Context, Pair};
use crate::forward::rows::{CELLS, Rows};

/// The result in one case of a rule.
#[derive(Debug)]
pub struct Output {
    period: [Code; 2],
    /// In line order, the rank within their timestamps that the start and the end inherit, if any.
    ranks: [Option<Code>; 2],
    /// The timestamps that the start and the end copy, if both are copies.
    copies: Option<[(Side, Endpoint); 2]>,
    /// For each key of the head, its value if the rule's map has it.
    entries: Vec<Option<Code>>,
}

impl Output {
    /// Where the operator could copy either of two equal timestamps, it copies that of `preferred`.
    pub(super) fn new(
        rule: &Rule,
        case: &Case,
        preferred: Side,
        head: &Rows,
        context: &Context,
    ) -> Output {
        let period = case.period.each_ref().map(|expr| match *expr {
            Expr::Time(side, theirs) if side != preferred && rule.endpoints.is_none() => {
                let equal =
                    |&own: &Endpoint| case.gaps.seen_from(preferred, own, theirs) == Gap::ZERO;
                let own = [Endpoint::Start, Endpoint::End].into_iter().find(equal);
                own.map_or(expr.clone(), |own| Expr::Time(preferred, own))
            }
            _ => expr.clone(),
        });
        let copies = match period {
            [Expr::Time(a, start), Expr::Time(b, end)] => Some([(a, start), (b, end)]),
            _ => None,
        };
        let mut entries = vec![None; head.keys.len()];
        for (key, expr) in &rule.map {
            let column = head.column(key).expect("a relation has every key that is written");
            entries[column - CELLS] = Some(Code::reduced(expr, rule.map_reduction(), context));
        }
        let rank = |expr: &Expr| {
            Some(Code::new(&expr.rank().filter(|_| context.times.order() == Order::Line)?, context))
        };
        Output {
            ranks: period.each_ref().map(rank),
            period: period.each_ref().map(|expr| Code::new(expr, context)),
            copies,
            entries,
        }
    }

    /// The values of the map, in order of key.
    pub fn entries(&self) -> impl Iterator<Item = &Code> {
        self.entries.iter().flatten()
    }

    /// Everything that the result is computed from.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.period.iter().chain(self.ranks.iter().flatten()).chain(self.entries()).map(Code::expr)
    }

    pub fn period_reads(&self, side: Side) -> bool {
        self.period.iter().chain(self.ranks.iter().flatten()).any(|code| code.expr().mentions(side))
    }

    pub fn map_reads(&self, side: Side) -> bool {
        self.entries().any(|code| code.expr().mentions(side))
    }

    /// The expressions that compute a column of the result. There are none if it is always absent.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &Code> {
        let value = self.period.get(column).or_else(|| self.entries[column - CELLS].as_ref());
        value.into_iter().chain(self.ranks.get(column).into_iter().flatten())
    }

    pub(super) fn copies_period_of(&self, side: Side) -> bool {
        self.copies == Some([(side, Endpoint::Start), (side, Endpoint::End)])
    }

    /// If exactly one endpoint of the result is copied from `side`: that endpoint, and the endpoint
    /// of `side` that it copies.
    pub(super) fn end_given_by(&self, side: Side) -> Option<(Endpoint, Endpoint)> {
        match self.copies? {
            [(a, own), (b, _)] if a == side && b != side => Some((Endpoint::Start, own)),
            [(a, _), (b, own)] if a != side && b == side => Some((Endpoint::End, own)),
            _ => None,
        }
    }

    /// Appends the result of a matching pair, unless its start or its end is invalid or it would
    /// end before it starts.
    #[inline(always)]
    pub fn emit(
        &self,
        pair: Pair,
        premises: Premises,
        into: &mut Candidates,
        context: &Context,
    ) -> Result<(), Limit> {
        let period = match self.copies {
            Some([(first, its_start), (last, its_end)]) => {
                let start = pair[first as usize][its_start as usize];
                let end = pair[last as usize][its_end as usize];
                (start <= end).then_some(Period { start, end })
            }
            None => self.computed_period(pair, context)?,
        };
        let Some(period) = period else { return Ok(()) };
        let cell = |entry: &Option<Code>| match entry {
            Some(code) => code.run(pair, context),
            None => Ok(Cell::ABSENT),
        };
        into.push(period, self.entries.iter().map(cell), premises)
    }

    /// As [`emit`](Self::emit), for a block of pairs and their premises.
    pub fn emit_all(
        &self,
        pairs: Pairs,
        premises: impl Iterator<Item = Premises>,
        into: &mut Candidates,
        context: &Context,
    ) -> Result<(), Limit> {
        let Some(copies) = self.copies else {
            let emit = |(at, premises)| self.emit(&pairs.get(at), premises, into, context);
            return premises.enumerate().try_for_each(emit);
        };
        into.push_block(pairs.len(), premises, |draft| {
            for (column, (side, endpoint)) in copies.into_iter().enumerate() {
                draft.fill(column, pairs.column(side, endpoint as usize));
            }
            let mut are_periods = first_bits(pairs.len());
            for at in 0..pairs.len() {
                if *draft.at(at, 0) > *draft.at(at, 1) {
                    are_periods ^= 1 << at;
                }
            }
            for (entry, column) in self.entries.iter().zip(CELLS..) {
                entry
                    .iter()
                    .try_for_each(|code| code.fill(pairs, are_periods, (draft, column), context))?;
            }
            Ok(are_periods)
        })
    }

    fn computed_period(&self, pair: Pair, context: &Context) -> Result<Option<Period>, Limit> {
        let (begin, end) = (self.period[0].run(pair, context)?, self.period[1].run(pair, context)?);
        let Some(own) = own_period(context.heap.value(begin), context.heap.value(end))? else {
            return Ok(None);
        };
        let word = |mut place: Place, rank: &Option<Code>| {
            if let Some(rank) = rank {
                place.rank =
                    rank.run(pair, context)?.as_small_int().expect("a rank is small") as Rank;
            }
            context.times.word(place)
        };
        let Period { start, end } = context.times.order().around(own);
        let (start, end) = (word(start, &self.ranks[0])?, word(end, &self.ranks[1])?);
        Ok((start <= end).then_some(Period { start, end }))
    }
}
