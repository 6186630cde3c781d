//! The rows that one rule keeps of one operand.
//!
//! The join sees only the rows *at hand*. They either stay there between steps, or are put on a
//! shelf and *lent* back to the steps that need them.

use nfer_base::Limit;
use nfer_base::interval::Symbol;
use nfer_lang::program::Expr;

use super::Environment;
use super::frontier::Frontier;
use super::relocation::Relocation;
use super::shelf::{Key, Shelf, Slot, distinct};
use crate::forward::code::{Code, Context};
use crate::forward::rows::Rows;

/// Where rows stay between steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keeping {
    /// At hand, under the join's index, which grows with them. A shelf has copies only for its
    /// views.
    Indexed,
    /// On the shelf, which lends a step the rows of the keys that it touches.
    Shelved,
}

#[derive(Debug)]
pub struct Stock {
    keeping: Keeping,
    /// The rows that the join sees. Those that are lent come last.
    pub at_hand: Rows,
    pub shelf: Shelf,
    /// The slots of the shelved rows that are at hand in this turn.
    lent: Vec<Slot>,
    /// This operand's halves of the equalities that the rule joins by.
    key: Vec<Expr>,
    /// How many of the indexed rows the join has seen.
    pub joined: u32,
    /// How many of them have been copied to the shelf.
    copied: u32,
    /// How many of them the last sweep left.
    swept: u32,
    /// A frontier that admits all the rows.
    pub oldest: Frontier,
}

impl Stock {
    pub fn new(keeping: Keeping, columns: &[Symbol], key: Vec<Expr>) -> Stock {
        Stock {
            keeping,
            at_hand: Rows::of_keys(columns),
            shelf: Shelf::new(columns),
            lent: Vec::new(),
            key,
            joined: 0,
            copied: 0,
            swept: 0,
            oldest: Frontier::CLOSED,
        }
    }

    pub fn is_shelved(&self) -> bool {
        self.keeping == Keeping::Shelved
    }

    /// Takes new rows, which lie one after another.
    pub fn add(&mut self, words: &[u64]) {
        let rows = words.chunks_exact(self.at_hand.width());
        self.oldest = rows.map(Frontier::of).fold(self.oldest, Frontier::or);
        self.at_hand.words.extend_from_slice(words);
    }

    /// The numbers of the rows at hand that the join has not seen in an earlier step.
    pub fn new_rows(&self) -> std::ops::Range<u32> {
        self.joined..self.at_hand.len() - self.lent.len() as u32
    }

    /// The keys of the rows at hand that have these numbers.
    pub fn keys(
        &self,
        numbers: impl IntoIterator<Item = u32>,
        environment: &Environment,
    ) -> Result<Vec<Key>, Limit> {
        let context = environment.context([&self.at_hand; 2]);
        let (mut codes, mut cells) = (None::<Vec<Code>>, Vec::new());
        let key = |number| {
            let (row, compile) = (self.at_hand.get(number), |it| Code::new(it, &context));
            for code in codes.get_or_insert_with(|| self.key.iter().map(compile).collect()) {
                cells.push(code.run(&[row, row], &context)?);
            }
            Ok(Key::of(cells.drain(..), &context))
        };
        numbers.into_iter().map(key).collect()
    }

    /// Brings rows from the shelf to hand. They stay on the shelf too, since most will be kept.
    pub fn lend(&mut self, slots: impl IntoIterator<Item = Slot>) {
        debug_assert!(self.lent.is_empty());
        self.lent = distinct(slots);
        for &slot in &self.lent {
            self.at_hand.words.extend_from_slice(self.shelf.row(slot));
        }
    }

    /// The first row at hand for which [`keep`](Self::keep) must be told whether it stays. Dropping
    /// indexed rows forces the join to rebuild its index, so they are judged only once their number
    /// has doubled.
    pub fn first_to_judge(&self) -> u32 {
        match self.keeping {
            Keeping::Indexed if self.at_hand.is_due_for_a_sweep(self.swept) => 0,
            Keeping::Indexed if self.shelf.has_views() => self.copied,
            Keeping::Indexed => self.at_hand.len(),
            Keeping::Shelved => 0,
        }
    }

    /// Ends a step. `is_kept` tells the fate of each row at hand from
    /// [`first_to_judge`](Self::first_to_judge) on. Returns true if rows have moved, so that the
    /// join must rebuild its index.
    pub fn keep(
        &mut self,
        is_kept: &[bool],
        usable: Frontier,
        environment: &Environment,
    ) -> Result<bool, Limit> {
        let (first, first_lent) = (self.first_to_judge(), self.new_rows().end);
        let passes = |number: &u32| is_kept[(number - first) as usize];
        // The shelf's copies of indexed rows are dropped only as time passes them, so they can
        // outlive their originals. Once most have, the shelf is emptied and filled again.
        if !self.is_shelved() && first == 0 && self.shelf.len() > 2 * is_kept.len() {
            self.shelf.tidy(Frontier::CLOSED);
            self.copied = 0;
        }
        if self.is_shelved() || self.shelf.has_views() {
            let new = Vec::from_iter((self.copied..first_lent).filter(passes));
            let context: Context = environment.context([&self.at_hand; 2]);
            for (key, number) in self.keys(new.clone(), environment)?.into_iter().zip(new) {
                self.shelf.insert(self.at_hand.get(number), key, &context);
            }
        }
        if self.is_shelved() {
            let dropped = self.lent.drain(..).zip(first_lent..).filter(|it| !passes(&it.1));
            dropped.for_each(|(slot, _)| self.shelf.remove(slot));
            self.shelf.tidy(usable);
            self.at_hand.clear();
            self.oldest = self.shelf.oldest();
            return Ok(true);
        }
        let has_moved = first == 0 && is_kept.contains(&false);
        if first == 0 {
            let mut flags = is_kept.iter();
            self.at_hand.retain(|_| flags.next() == Some(&true));
            let rows = self.at_hand.iter().map(Frontier::of);
            self.oldest = rows.fold(Frontier::CLOSED, Frontier::or);
            self.swept = self.at_hand.len();
        }
        self.shelf.tidy(usable.and(self.oldest));
        (self.joined, self.copied) = (self.at_hand.len(), self.at_hand.len());
        Ok(has_moved)
    }

    /// How many rows are kept.
    pub fn len(&self) -> usize {
        self.at_hand.len() as usize + if self.is_shelved() { self.shelf.len() } else { 0 }
    }

    /// Between steps, the rows that the join has seen and those that it has not.
    pub fn saved(&self) -> [Rows; 2] {
        let [mut seen, mut new] = [self.shelf.layout(), self.shelf.layout()];
        let words = self.at_hand.words.split_at(self.joined as usize * self.at_hand.width());
        (seen.words, new.words) = (words.0.to_vec(), words.1.to_vec());
        seen.words.extend(self.shelf.rows().filter(|_| self.is_shelved()).flatten());
        [seen, new]
    }

    /// Fills an empty stock with what was [saved](Self::saved).
    pub fn restore(&mut self, [seen, new]: [Rows; 2], within: &Environment) -> Result<(), Limit> {
        self.add(&seen.words);
        self.keep(&vec![true; seen.len() as usize], Frontier::OPEN, within)?;
        self.add(&new.words);
        Ok(())
    }

    pub fn relocate(&mut self, relocation: &mut Relocation) {
        self.at_hand.iter_mut().for_each(|row| relocation.row(row));
        self.shelf.relocate(relocation);
        self.oldest = relocation.frontier(self.oldest);
    }

    pub fn bytes(&self) -> usize {
        2 * size_of_val(&*self.at_hand.words) + self.shelf.bytes()
    }
}
