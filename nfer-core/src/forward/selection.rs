//! Chooses among a rule's results: by minimality, or by `minimal per`.

use nfer_base::budget::Limit;
use nfer_lang::program::Minimality;

use super::candidates::Candidates;
use super::code::Context;
use super::innermost::Sieve;
use super::minimal::{Staircase, survivors};
use super::pushdown::Per;
use super::rows::{Rows, period};

/// The results of one rule that wait to be compared with one another.
#[derive(Debug)]
pub struct Selector {
    /// What a result must share with one that displaces it. It is `None` under minimality, which
    /// compares all results.
    pub class: Option<Sieve>,
    pub held: Candidates,
    /// The periods that a result must not cover, under minimality.
    pub earlier: Staircase,
    /// How many results the last sifting left.
    sifted: usize,
}

impl Selector {
    /// The selection by a class, or by minimality if there is none, among rows of so many words.
    pub fn new(class: Option<Sieve>, width: usize) -> Selector {
        Selector { class, held: Candidates::new(width), earlier: Staircase::default(), sifted: 0 }
    }

    /// The selection that a rule needs, if any.
    pub fn of(per: Option<&[Per]>, minimality: Minimality, head: &Rows) -> Option<Selector> {
        (per.is_some() || minimality != Minimality::Off)
            .then(|| Selector::new(per.map(|per| Sieve::new(per, head)), head.width()))
    }

    /// Whether enough results have come since the last sifting to make another worthwhile.
    pub fn has_backlog(&self, context: &Context) -> bool {
        self.held.len() >= context.tuning.backlog + 2 * self.sifted
    }

    /// Drops the held results that others displace. If minimality is judged across all rules of a
    /// name, `shared` has the name's periods and replaces `earlier`.
    pub fn sift(&mut self, shared: Option<&Staircase>, context: &Context) -> Result<(), Limit> {
        match &self.class {
            Some(sieve) => sieve.sift(&mut self.held, context)?,
            None => {
                let earlier = shared.unwrap_or(&self.earlier);
                self.held = survivors(&self.held, earlier, context.heap, context.meter)?;
            }
        }
        self.sifted = self.held.len();
        Ok(())
    }

    /// Removes and returns the held results.
    pub fn take(&mut self) -> Candidates {
        self.sifted = 0;
        self.held.take()
    }

    /// Lets results that are final displace those that come later.
    pub fn remember(&mut self, results: &Candidates) {
        if self.class.is_none() {
            results.iter().for_each(|(row, _)| self.earlier.add(period(row)));
        }
    }

    pub fn bytes(&self) -> usize {
        // Sifting takes as much room again, and a key for each result.
        3 * self.held.bytes() + self.earlier.bytes()
    }
}
