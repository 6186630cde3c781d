//! Chooses the shelved rows that a rule's join sees in a turn, so that a step costs only what it
//! touches.
//!
//! To *lend* a row is to copy it from the shelf to the rows at hand.

use nfer_base::Limit;
use nfer_base::interval::Time;

use super::{Node, Turn};
use crate::forward::plan::Pending;
use crate::forward::stream::frontier::Frontier;
use crate::forward::stream::holdback::Holdback;
use crate::forward::stream::shelf::{Slot, Wanted};
use crate::forward::stream::stock::Stock;
use crate::forward::stream::{Environment, Step};

impl Node {
    /// Whether it is quicker to lend a step all shelved rows than to look up the key of each new
    /// one.
    fn lends_all(&self, environment: &Environment) -> bool {
        let new: usize = self.stocks.iter().map(|stock| stock.new_rows().len()).sum();
        let shelved = self.stocks.iter().map(|stock| stock.shelf.len()).sum::<usize>()
            + self.holdback.as_ref().map_or(0, Holdback::len);
        shelved == 0 || shelved <= new && !environment.is_eager()
    }

    /// Lends an `unless` or a `group` the left rows that time or a new right row may have settled,
    /// and the right rows of their keys.
    pub(super) fn lend_for_waiting_rows(
        &mut self,
        turn: &Turn,
        pending: Pending,
        within: &Environment,
    ) -> Result<(), Limit> {
        let (lends_all, [left, right]) = (self.lends_all(within), &mut self.stocks);
        let mut due = match turn {
            Turn::Usual => {
                let [start, end] = pending.waiting_from();
                left.shelf.passed(Frontier::OPEN, Frontier { start, end }).collect()
            }
            Turn::Settled(slots) => slots.clone(),
            Turn::Final(_) => Vec::new(),
        };
        if self.rule.is_exclusive() && left.shelf.len() > 0 {
            due.extend(left.shelf.of_keys(&match lends_all {
                true => Wanted::All,
                false => right.keys(right.new_rows(), within)?.into_iter().collect(),
            }));
        }
        left.lend(due);
        if right.is_shelved() && right.shelf.len() > 0 {
            let needs_partners =
                |row: &u32| self.rule.is_exclusive() || !pending.holds(left.at_hand.get(*row));
            let rows = (0..left.at_hand.len()).filter(needs_partners);
            right.lend(right.shelf.of_keys(&match lends_all {
                true => Wanted::All,
                false => left.keys(rows, within)?.into_iter().collect(),
            }));
        }
        Ok(())
    }

    /// Lends an `all` with a `gap` the rows of each key in which a session may have closed. A
    /// session that ends before `open_from` has closed.
    pub(super) fn lend_for_sessions(
        &mut self,
        gap: Time,
        open_from: i128,
        within: &Environment,
    ) -> Result<(), Limit> {
        let [from, to] = [std::mem::replace(&mut self.compared, open_from), open_from];
        let (lends_all, members, times) =
            (self.lends_all(within), &mut self.stocks[0], within.times());
        let Stock { shelf, at_hand, .. } = &*members;
        // A row can end its session only if no later-ending row follows within the gap. Without
        // this test, a session that lasts for days would be lent whole each time that one of its
        // rows grew old.
        let may_be_last = |&slot: &Slot| {
            let end = shelf.row(slot)[1];
            let reach = times.last(times.time(end.into()) + i128::from(gap));
            shelf.last_until(shelf.key(slot), reach).is_none_or(|next| next[1] <= end)
        };
        let wanted = if lends_all {
            Wanted::All
        } else {
            let passed = shelf.passed(Frontier::of_ends(from), Frontier::of_ends(to));
            let old = members.new_rows().filter(|&row| i128::from(at_hand.get(row)[1]) < to);
            passed
                .filter(may_be_last)
                .map(|slot| shelf.key(slot))
                .chain(members.keys(old, within)?)
                .collect()
        };
        members.lend(members.shelf.of_keys(&wanted));
        Ok(())
    }

    /// Lends a join for `minimal per` the rows of each key that has a new row or a result to
    /// settle, or in which one left row may by now have taken the place of another.
    pub(super) fn lend_for_selection(
        &mut self,
        turn: &Turn,
        step: &Step,
        within: &Environment,
    ) -> Result<(), Limit> {
        let partners = self.futures(step.frontiers)[1].start;
        let [from, to] = [std::mem::replace(&mut self.compared, partners), partners];
        let wanted = match &self.holdback {
            Some(holdback) if !self.lends_all(within) => {
                let mut keys = holdback.due(turn, self.future_candidates(step).end);
                for stock in &self.stocks {
                    keys.extend(stock.keys(stock.new_rows(), within)?);
                }
                let left = &self.stocks[0].shelf;
                let matured = left.passed(Frontier::of_ends(from), Frontier::of_ends(to));
                keys.extend(matured.map(|slot| left.key(slot)));
                keys.into_iter().collect()
            }
            _ => Wanted::All,
        };
        self.stocks.iter_mut().for_each(|stock| stock.lend(stock.shelf.of_keys(&wanted)));
        self.wanted = Some(wanted);
        Ok(())
    }
}
