//! What a portfolio asks of an engine.

use std::sync::Arc;

use nfer_base::DiagnosticKind;
use nfer_base::budget::Meter;
use nfer_base::interval::Order;
use nfer_core::{Diagnostic, Exhausted, Trace};
use nfer_lang::program::{NameId, Program, RuleId};

use crate::Engine;

/// What every engine is given.
#[derive(Clone, Copy)]
pub struct Instance<'a> {
    pub program: &'a Program,
    pub trace: &'a Trace,
    /// The one target of a decision, or the names to count.
    pub wanted: &'a [NameId],
    /// Whether a yes is to come with its derivation.
    pub record: bool,
    /// Whether an answer is to come with the evidence that its engine has.
    pub certifies: bool,
    /// Whether the target is derived, if that is known and only evidence is still sought. While it
    /// is unknown, an engine gathers no evidence that could keep it from reaching a verdict.
    pub verdict: Option<bool>,
    pub meter: &'a Arc<Meter>,
}

/// Why an engine has no result.
pub enum Failure {
    Exhausted(Exhausted),
    Declined(Diagnostic),
}

/// The error with which an engine declines an instance. If a rule is given, `cause` completes the
/// sentence "the rule …".
pub fn declined(
    engine: Engine,
    program: &Program,
    rule: Option<RuleId>,
    cause: &str,
) -> Diagnostic {
    let opening = format!("the {engine} engine cannot take this instance");
    let error = match rule.map(|id| &program.rule(id).origin) {
        Some(origin) => {
            let name = program.names().text(origin.name);
            program
                .source()
                .error(origin.span.clone(), format!("{opening}: the rule for `{name}` {cause}"))
        }
        None => Diagnostic::error(format!("{opening}: {cause}")).in_file(program.source().name()),
    };
    error.with_help("use ‹engine: auto›")
}

/// Work toward a `T` that is done in turns.
pub trait Contender<T> {
    /// Works for about this much fuel, and returns the result if the work has ended.
    fn take_turn(&mut self, fuel: u64) -> Option<Result<T, Failure>>;

    /// The memory held, apart from the trace.
    fn bytes_held(&self) -> usize;

    /// What it has done so far, in words that follow the engine's name.
    fn work_done(&self) -> String {
        String::new()
    }

    /// What it adds to the [`Stats`](crate::Stats): intervals for the lead, and otherwise goals.
    fn progress(&self) -> u64 {
        0
    }
}

/// Work that is ready to run, or the reason why its engine declines the instance.
pub type Started<'a, T> = Result<Box<dyn Contender<T> + 'a>, Diagnostic>;

/// What a portfolio knows of an engine.
pub struct Entry<T> {
    pub engine: Engine,
    pub role: Role,
    /// Prepares the work. This is not counted as fuel, so it must be quick unless the engine runs
    /// alone.
    pub start: for<'a> fn(Instance<'a>) -> Started<'a, T>,
}

/// How an engine shares time and memory with the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It lists the pool. It runs alone at first, so that an ordinary log never starts another
    /// engine, and is held back once the pool looks exponential.
    Lead,
    /// It takes turns until it answers, declines or spends the budget.
    Decider,
    /// It takes turns, but in `cyclic-infinite` it may run for ever in bounded memory. There
    /// it must keep small, and has only a few turns after the others have given up.
    Searcher,
    /// It runs only when it is asked for by name.
    OnRequest,
}

impl<T> Entry<T> {
    /// Starts the engine. Only the forward engine supports line order, so the others decline it.
    pub fn begin<'a>(&self, instance: Instance<'a>) -> Started<'a, T> {
        if instance.program.order() == Order::Line && self.engine != Engine::Forward {
            let error =
                Diagnostic::error(format!("the {} engine does not take ‹line-order›", self.engine));
            return Err(error
                .with_help("give ‹engine: forward›, or leave the choice to ‹engine: auto›")
                .of_kind(DiagnosticKind::Declined));
        }
        (self.start)(instance)
    }

    /// Whether the engine runs when a query asks for `engine`.
    pub fn serves(&self, engine: Engine) -> bool {
        self.engine == engine || engine == Engine::Auto && self.role != Role::OnRequest
    }
}
