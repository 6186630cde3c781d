//! Runs the engine of the crate `nfer-invariant` in a portfolio.

use std::cell::Cell;

use nfer_base::Limit;
use nfer_core::{Exhausted, Fragment};
use nfer_invariant::{Finding, Host, Question};
use nfer_lang::classify::fragment_of;

use crate::boolean::layout::scope::Scope;
use crate::engines::portfolio::{Failure, Pace};
use crate::engines::relevance::keys_that_matter;

/// With no timeout the engine gives up after so many steps, which take ten or twenty seconds.
const MOST_WORK: u64 = 400_000_000;
/// In a decidable fragment the other engines are sure to answer in the end. So after this many
/// steps, each step of this engine counts as several, which shortens its turns and leaves the cores
/// to the others.
const FIRST_STEPS: u64 = 1_000_000;

/// Passes the engine's reports of work on to its [`Pace`].
struct Paced<'a> {
    pace: &'a Pace,
    late_weight: u64,
    steps: Cell<u64>,
}

impl Host for Paced<'_> {
    fn spend(&self, steps: u64, bytes: usize) -> Result<(), Limit> {
        self.steps.update(|spent| spent + steps);
        let weight = if self.steps.get() > FIRST_STEPS { self.late_weight } else { 1 };
        self.pace.spend(weight * steps, || bytes);
        self.pace.check()
    }

    fn tell(&self, text: String) {
        self.pace.tell(text);
    }
}

/// Decides the scope's one wanted name.
pub fn search(scope: &Scope, pace: &Pace) -> Result<Finding, Failure> {
    let (&Scope { program, trace, .. }, meter) = (scope, &*pace.meter());
    // The scope keeps every key of the target, but here it only matters whether that is derived.
    let keys = &keys_that_matter(program, scope.rules(), std::iter::empty(), &scope.keys);
    let most_work = if meter.time_left().is_some() { u64::MAX } else { MOST_WORK };
    let question = Question { program, trace, target: scope.wanted[0], keys, most_work, meter };
    let late_weight = match fragment_of(program, &scope.components) {
        Fragment::CyclicInfinite => 1,
        Fragment::CycleFreeFinite => 32,
        _ => 6,
    };
    nfer_invariant::search(&question, &Paced { pace, late_weight, steps: 0.into() })
        .map_err(|limit| Failure::Exhausted(Exhausted::before_rules(limit)))
}
