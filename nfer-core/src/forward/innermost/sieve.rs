//! Drops each candidate that strictly contains another of its class.

use nfer_base::Limit;
use nfer_base::cell::Cell;

use crate::forward::candidates::Candidates;
use crate::forward::code::Context;
use crate::forward::index::{Groups, KeyList};
use crate::forward::pushdown::{Per, Sameness};
use crate::forward::rows::Rows;

/// The columns of a rule's results that make up their class.
#[derive(Clone, Debug)]
pub struct Sieve(Vec<(usize, Sameness)>);

impl Sieve {
    pub fn new(per: &[Per], head: &Rows) -> Sieve {
        let column = |per: &Per| match per {
            Per::Time(endpoint) => (*endpoint as usize, Sameness::Identical),
            Per::Key(key, sameness) => {
                (head.column(key).expect("a relation has every key that is read"), *sameness)
            }
        };
        Sieve(per.iter().map(column).collect())
    }

    pub fn columns(&self) -> impl Iterator<Item = (usize, Sameness)> {
        self.0.iter().copied()
    }

    /// Whether a row is in no class, because a value that is compared with `=` is undefined.
    /// Nothing displaces such a row.
    #[inline]
    pub fn spares(&self, row: &[u64]) -> bool {
        self.columns()
            .any(|(at, sameness)| sameness == Sameness::Equal && Cell(row[at]) == Cell::ABSENT)
    }

    /// Leaves the candidates that contain no other of their class, in the order that they had.
    pub fn sift(&self, candidates: &mut Candidates, context: &Context) -> Result<(), Limit> {
        let mut words = Vec::with_capacity(candidates.len() * self.0.len());
        for (row, _) in candidates.iter() {
            words.extend(
                self.columns().map(|(at, sameness)| sameness.representative(row[at], context)),
            );
        }
        let (classes, class_of) =
            Groups::of(KeyList { words: &words, count: candidates.len() }, context.meter)?;
        drop(words);

        // Candidates are visited from the latest start to the earliest. One then contains a
        // candidate visited before it exactly if that ends no later, so each class needs only its
        // earliest end so far.
        let mut shortest = vec![(u64::MAX, u64::MAX, false); classes.len()];
        let mut is_kept = vec![true; candidates.len()];
        let mut visit = |number: usize| {
            let row = candidates.row(number);
            match &mut shortest[class_of[number] as usize] {
                (start, end, true) if *end <= row[1] => {
                    is_kept[number] = (*start, *end) == (row[0], row[1]) || self.spares(row);
                }
                best => *best = (row[0], row[1], true),
            }
        };
        let order = || candidates.iter().map(|(row, _)| (row[0], !row[1]));
        if order().is_sorted() {
            (0..candidates.len()).rev().for_each(visit);
        } else {
            let mut order: Vec<_> = order().zip(0_u32..).collect();
            context.sort(&mut order)?;
            order.iter().rev().for_each(|&(_, number)| visit(number as usize));
        }
        candidates.retain(&is_kept);
        Ok(())
    }
}
