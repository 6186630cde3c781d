//! The evaluation problem: is an interval of this name derived?

mod contest;
mod decision;
mod query;

use contest::Contest;
pub use decision::{Decision, Stats, Verdict};
use nfer_base::budget::Meter;
use nfer_core::engine::Outcome;
use nfer_core::{Diagnostic, EvaluationError, Fragment, Specification, Trace};
use nfer_lang::derivation::{Derivation, Step};
use nfer_lang::program::Minimality;
use nfer_trace::rows::Events;
pub use query::{Engine, Query};

use nfer_check::Witness;

/// Decides whether a specification derives the query's target from a trace.
///
/// It is an error if nothing bears the target's name, if the trace breaks the bound, or if the
/// specification lies outside the query's fragment or beyond its engine. A spent budget is no
/// error, but the verdict *unknown*.
pub fn decide(
    specification: &Specification,
    trace: &Trace,
    query: &Query,
) -> Result<Decision, Diagnostic> {
    let program = specification.program();
    let classification = match query.fragment {
        Some(fragment) => specification.classify().require(fragment)?,
        None => specification.classify(),
    };
    let minimal = program.minimality() != Minimality::Off;
    if minimal && query.engine == Engine::Backward {
        let error = Diagnostic::error(
            "the backward engine cannot work under minimality: whether an interval survives depends \
             on all that was derived before it",
        );
        return Err(
            error.with_help("use ‹engine: forward›, or turn minimality off with ‹minimal: false›")
        );
    }
    nfer_core::engine::require_name(&query.target, program, trace)?;

    let meter = &Meter::start(&query.budget);
    let mut stats = Stats::default();
    let asked = if query.engine == Engine::Auto { Engine::Forward } else { query.engine };
    let (engine, result) = match (
        nfer_core::engine::admit(trace, program, meter),
        program.names().find(&query.target),
    ) {
        (Err(EvaluationError::Exhausted(exhausted)), _) => (asked, Err(exhausted)),
        (Err(EvaluationError::Invalid(diagnostic)), _) => return Err(diagnostic),
        (Err(other), _) => return Err(Diagnostic::error(other.to_string())),
        (Ok(_), None) => (asked, Ok(first_event(trace, &query.target))),
        (Ok(_trace), Some(target)) => {
            let mut contest =
                Contest { program, trace, target, record: query.witness, meter, stats };
            let endless = || {
                nfer_lang::classify::fragment_of(program, &program.components_for([target]))
                    == Fragment::CyclicInfinite
            };
            let ending = match query.engine {
                Engine::Auto if !minimal && endless() => contest.semi_decide(),
                Engine::Auto if !minimal => contest.race(),
                engine => contest.finish(contest.enter(engine)?),
            };
            stats = contest.stats;
            ending
        }
    };

    let mut witness = None;
    let finding = result.map(|outcome| match outcome {
        Outcome::Found(interval, derivation) => {
            witness = derivation
                .filter(|_| query.witness)
                .map(|derivation| Witness::new(specification, &derivation));
            Some(interval)
        }
        Outcome::Absent => None,
    });
    Ok(Decision {
        finding,
        witness,
        engine,
        classification,
        stats: Stats { elapsed: meter.elapsed(), ..stats },
    })
}

/// The outcome for a name that no rule mentions.
fn first_event(trace: &Trace, name: &str) -> Outcome {
    Events::of(trace).named(name).next().map_or(Outcome::Absent, |event| {
        let steps = vec![Step { interval: event.clone(), inference: None }];
        Outcome::Found(event, Some(Derivation { steps }))
    })
}
