//! A witness as a source of the page's intervals.

use foldhash::HashMap;
use nfer_core::Interval;
use nfer_lang::derivation::Inference;
use nfer_lang::program::{Program, RuleId};

use super::selection::Derivations;
use nfer_check::Witness;
use nfer_check::steps::{RuleAddress, Step, directory};

/// The steps of a witness that an engine has just made, which are numbered in order from 1.
pub(super) struct Witnessed<'a> {
    steps: &'a [Step],
    rules: HashMap<(&'a str, RuleAddress), RuleId>,
}

impl<'a> Witnessed<'a> {
    pub fn new(program: &'a Program, witness: &'a Witness) -> Witnessed<'a> {
        Witnessed { steps: witness.step_list(), rules: directory(program) }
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
