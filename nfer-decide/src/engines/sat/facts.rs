//! The intervals that are known to be derived, each with its reason.

use std::rc::Rc;

use foldhash::HashMap;
use nfer_lang::derivation::{Derivation, Inference};
use nfer_lang::program::NameId;

use super::rules::{Code, Rules};
use crate::engines::portfolio::{Holding, Pace};

/// What a fact takes besides its code: here, in the derivation, and in the witness.
const FACT_BYTES: usize = 640;

/// An interval, cut down to the keys that matter.
pub type Fact = (NameId, Code);

/// The top of a derivation, as it is read from one solution.
pub struct PartialDerivation {
    /// Each step comes before its premises. One with no inference is an event, or is assumed.
    pub steps: Vec<(Fact, Option<Inference<usize>>)>,
    /// The steps whose own derivations the solution does not contain.
    pub assumed: Vec<usize>,
}

impl PartialDerivation {
    pub fn conclusion(&self) -> &Fact {
        &self.steps[0].0
    }
}

/// The facts that have a complete derivation.
pub struct Facts {
    numbers: HashMap<Fact, usize>,
    /// Each comes after those of its premises, so none is circular.
    inferences: Vec<Option<Inference<usize>>>,
    holding: Holding,
}

impl Facts {
    pub fn new(pace: &Rc<Pace>) -> Facts {
        Facts { numbers: HashMap::default(), inferences: Vec::new(), holding: Holding::new(pace) }
    }

    /// The first assumed fact of a partial derivation that is not yet known.
    pub fn first_unproved<'r>(&self, partial: &'r PartialDerivation) -> Option<&'r Fact> {
        partial
            .assumed
            .iter()
            .map(|&at| &partial.steps[at].0)
            .find(|fact| !self.numbers.contains_key(fact))
    }

    /// Adds the steps of a partial derivation whose assumed facts are all known.
    pub fn admit(&mut self, partial: PartialDerivation) {
        let mut numbers = vec![0; partial.steps.len()];
        for (at, (fact, inference)) in partial.steps.into_iter().enumerate().rev() {
            numbers[at] = *self.numbers.entry(fact).or_insert_with_key(|(_, code)| {
                self.holding.add(FACT_BYTES + code.len());
                self.inferences.push(inference.map(|Inference { rule, left, right }| Inference {
                    rule,
                    left: numbers[left],
                    right: right.map(|right| numbers[right]),
                }));
                self.inferences.len() - 1
            });
        }
    }

    /// The derivation of a fact, if it is known and the budget allows.
    pub fn derivation(
        &self,
        Rules { scope, space, g, .. }: &Rules,
        fact: &Fact,
    ) -> Option<Derivation> {
        let (conclusion, mut events) = (*self.numbers.get(fact)?, HashMap::default());
        for &name in &scope.names {
            for event in scope.events_of(name) {
                g.pace().work(64).then_some(())?;
                if let Some(&number) = self.numbers.get(&(name, space.encode(name, &event)?)) {
                    events.entry(number).or_insert(event);
                }
            }
        }
        scope.replay(conclusion, |at| self.inferences[at], |at| events.get(&at).cloned(), g.pace())
    }
}
