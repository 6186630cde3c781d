//! The table of engines. A new engine is a variant of [`Engine`] and a row here.

use nfer_core::Interval;
use nfer_core::engine::{Aim, Forward, Outcome, Search};
use nfer_lang::derivation::Derivation;

use super::query::Engine;
use crate::alternating::Alternating;
use crate::backward::Backward;
use crate::portfolio::{Contender, Entry, Failure, Instance, Role, Started};
use crate::symbolic::Symbolic;

/// An interval of the target with its derivation, or none at all.
pub type Finding = Option<(Interval, Option<Derivation>)>;

/// Every engine. The others take their turns in this order, and the lead after them.
pub const ENGINES: &[Entry<Finding>] = &[
    Entry { engine: Engine::Forward, role: Role::Lead, start: forward },
    Entry { engine: Engine::Backward, role: Role::Searcher, start: backward },
    Entry { engine: Engine::Symbolic, role: Role::Decider, start: symbolic },
    Entry { engine: Engine::Alternating, role: Role::OnRequest, start: alternating },
];

fn forward(Instance { program, trace, wanted, record, meter, .. }: Instance) -> Started<Finding> {
    started(Box::new(Forward::new(program, trace, Aim::Target(wanted[0]), record, meter)))
}

fn backward(Instance { program, trace, wanted, record, meter, .. }: Instance) -> Started<Finding> {
    Backward::admit(program, wanted[0])?;
    started(Box::new(Backward::new(program, trace, wanted[0], record, meter)))
}

fn symbolic(instance: Instance) -> Started<Finding> {
    let Instance { program, trace, wanted, record, diagrams, meter } = instance;
    let search = Symbolic::new(program, trace, wanted[0], record, meter);
    started(Box::new(diagrams.into_iter().fold(search, Symbolic::exporting)))
}

fn alternating(Instance { program, trace, wanted, meter, .. }: Instance) -> Started<Finding> {
    started(Alternating::start(program, trace, wanted[0], meter)?)
}

fn started<'a>(search: Box<dyn Search + 'a>) -> Started<'a, Finding> {
    Ok(Box::new(search))
}

impl Contender<Finding> for Box<dyn Search + '_> {
    fn take_turn(&mut self, fuel: u64) -> Option<Result<Finding, Failure>> {
        Some(match self.advance(fuel).transpose()? {
            Ok(Outcome::Found(interval, derivation)) => Ok(Some((interval, derivation))),
            Ok(Outcome::Absent) => Ok(None),
            Ok(Outcome::Declined(reason)) => Err(Failure::Declined(reason)),
            Err(exhausted) => Err(Failure::Exhausted(exhausted)),
        })
    }

    fn bytes_held(&self) -> usize {
        Search::bytes(&**self)
    }

    fn progress(&self) -> u64 {
        Search::count(&**self)
    }
}
