//! A witness as a source of the page's intervals.

use foldhash::HashMap;
use nfer_core::Interval;
use nfer_core::internal::{Inference, Program, RuleId};

use super::selection::Derivations;
use crate::witness::{RuleAddress, Step, Witness, directory};

/// The steps of a witness that an engine has just made, which are numbered in order from 1.
pub(super) struct Witnessed<'a> {
    steps: &'a [Step],
    rules: HashMap<(&'a str, RuleAddress), RuleId>,
}

impl<'a> Witnessed<'a> {
    pub fn new(program: &'a Program, witness: &'a Witness) -> Witnessed<'a> {
        Witnessed { steps: &witness.steps, rules: directory(program) }
    }
}

impl Derivations for Witnessed<'_> {
    type Node = usize;

    fn interval(&self, index: usize) -> Interval {
        self.steps[index].interval.clone()
    }

    fn inference(&self, index: usize) -> Option<Inference<usize>> {
        let Step { interval, reason, .. } = &self.steps[index];
        let index_of = |id: u64| id as usize - 1;
        reason.map(|reason| Inference {
            rule: self.rules[&(interval.name(), reason.rule)],
            left: index_of(reason.left),
            right: reason.right.map(index_of),
        })
    }
}
