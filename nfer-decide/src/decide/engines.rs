//! The table of engines. A new engine is a variant of [`Engine`] and a row here.

use std::sync::{Arc, OnceLock};

use nfer_base::budget::Meter;
use nfer_check::cover::Diagrams;
use nfer_core::engine::{Aim, Forward, Search};
use nfer_core::{Diagnostic, DiagnosticKind, Trace};
use nfer_lang::program::{NameId, Program};

use super::query::Engine;
use crate::alternating::Alternating;
use crate::backward::Backward;
use crate::symbolic::{Exporting, Symbolic};

/// What every engine is asked: does the program derive the target from the trace?
#[derive(Clone, Copy)]
pub struct Instance<'a> {
    pub program: &'a Program,
    pub trace: &'a Trace,
    pub target: NameId,
    /// Whether a yes is to come with its derivation.
    pub record: bool,
    /// Where the symbolic engine is to leave its evidence, if that is wanted.
    pub diagrams: Option<&'a OnceLock<Diagrams>>,
    pub meter: &'a Arc<Meter>,
}

/// A search that is ready to run, or the reason why its engine declines the instance.
pub type Started<'a> = Result<Box<dyn Search + 'a>, Diagnostic>;

/// What a portfolio knows of an engine.
pub struct Entry {
    pub engine: Engine,
    pub role: Role,
    /// Must be quick, since it runs outside the engine's turns.
    pub start: for<'a> fn(Instance<'a>) -> Started<'a>,
}

/// How an engine shares time and memory with the others in `auto`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It lists the pool. It runs alone at first, so that an ordinary log never starts another
    /// engine, and is held back once the pool looks exponential.
    Lead,
    /// It takes long turns, and ends on every instance that it does not decline.
    Decider,
    /// It takes turns, but in `cyclic-infinite` it may run for ever in bounded memory. There
    /// it must keep small, and has only a few turns after the others have given up.
    Searcher,
    /// It runs only when it is asked for by name.
    OnRequest,
}

/// Every engine. The others take their turns in this order, and the lead after them.
pub const ENGINES: &[Entry] = &[
    Entry { engine: Engine::Forward, role: Role::Lead, start: forward },
    Entry { engine: Engine::Backward, role: Role::Searcher, start: backward },
    Entry { engine: Engine::Symbolic, role: Role::Decider, start: symbolic },
    Entry { engine: Engine::Alternating, role: Role::OnRequest, start: alternating },
];

impl Entry {
    /// Whether the engine runs when a query asks for `engine`.
    pub fn serves(&self, engine: Engine) -> bool {
        self.engine == engine || engine == Engine::Auto && self.role != Role::OnRequest
    }
}

/// Gives an engine's reason for declining its kind, whatever made the diagnostic.
pub fn declined(reason: Diagnostic) -> Diagnostic {
    reason.of_kind(DiagnosticKind::Declined)
}

fn forward(Instance { program, trace, target, record, meter, .. }: Instance) -> Started {
    Ok(Box::new(Forward::new(program, trace, Aim::Target(target), record, meter)))
}

fn backward(Instance { program, trace, target, record, meter, .. }: Instance) -> Started {
    Backward::admit(program, target)?;
    Ok(Box::new(Backward::new(program, trace, target, record, meter)))
}

fn symbolic(Instance { program, trace, target, record, diagrams, meter }: Instance) -> Started {
    let search = Symbolic::new(program, trace, target, record, meter);
    Ok(match diagrams {
        Some(slot) => Box::new(Exporting::new(search, program, slot)),
        None => Box::new(search),
    })
}

fn alternating(Instance { program, trace, target, meter, .. }: Instance) -> Started {
    Alternating::start(program, trace, target, meter)
}
