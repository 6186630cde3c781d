//! The sizes of sets that may be far too large to list.

use std::rc::Rc;

use nfer_core::Int;
use nfer_lang::program::{NameId, RuleId};

use super::evaluate;
use super::fixpoint::{Fixpoint, Keep};
use super::set::Set;
use crate::Engine;
use crate::boolean::layout::scope::Scope;
use crate::engines::portfolio::{Instance, Pace, Started, threaded};

/// Starts to count, for each wanted name, the intervals that `eval` prints, events aside.
pub fn count(instance: Instance) -> Started<Vec<Int>> {
    let work = |scope: &Scope, pace: &Rc<Pace>| {
        evaluate(scope, pace, Keep::Sets, true, |fixpoint| {
            let counts: Vec<Int> =
                scope.wanted.iter().map(|&name| printed(fixpoint, name)).collect();
            pace.check().map(|()| counts)
        })
    };
    threaded(instance, Engine::Symbolic, Box::new(work))
}

fn printed(fixpoint: &Fixpoint, name: NameId) -> Int {
    let Fixpoint { scope, d, .. } = fixpoint;
    let events = Set::from_iter([fixpoint.events(name)]);
    let producers = scope.program.producers(name);
    let is_loud = |id: &RuleId| !scope.program.rule(*id).origin.silent;
    let mut printed = fixpoint.sets[name.0].clone();
    if !producers.iter().all(is_loud) {
        printed = events.clone();
        for id in producers.iter().copied().filter(is_loud) {
            let operands @ [Some(left), right] = fixpoint.operands(id) else { continue };
            printed = printed.union(d, &fixpoint.compile(id, operands).0.image(d, left, right));
        }
    }
    let [all, events] = [printed, events].map(|set| fixpoint.count(name, &set));
    &all - &events
}
