//! The evaluation problem: is an interval of this name derived?

mod answer;
mod decision;
mod engines;
mod portfolio;
mod query;

pub use answer::Answer;
pub use decision::{Decision, Stats, Verdict};
use engines::{ENGINES, Instance};
use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_check::Witness;
use nfer_core::engine::{admit, pending_deadlines, require_name};
use nfer_core::{Diagnostic, EvaluationError, Specification, Trace};
use nfer_lang::derivation::{Derivation, Step};
use nfer_trace::rows::Events;
use portfolio::{Finding, Portfolio};
pub use query::{Engine, Query};

/// Decides whether a specification derives the query's target from a trace.
///
/// It is an error if nothing bears the target's name, if the trace breaks the bound, if the
/// specification lies outside the query's fragment, or if the query's engine declines. A spent
/// budget is no error, but the verdict *unknown*.
pub fn decide(
    specification: &Specification,
    trace: &Trace,
    query: &Query,
) -> Result<Decision, Diagnostic> {
    let specification = &*specification.timed_by(Events::of(trace).clock())?;
    let program = specification.program();
    let classification = match query.fragment {
        Some(fragment) => specification.classify().require(fragment)?,
        None => specification.classify(),
    };
    let name = composed(&query.target);
    require_name(&name, program, trace)?;

    let meter = &Meter::start(&query.budget);
    let (mut stats, mut declined) = (Stats::default(), Vec::new());
    let asked = if query.engine == Engine::Auto { Engine::Forward } else { query.engine };
    let (engine, finding) = match (admit(trace, program, meter), program.names().find(&name)) {
        (Err(EvaluationError::Exhausted(exhausted)), _) => (asked, Err(exhausted)),
        (Err(EvaluationError::Invalid(diagnostic)), _) => return Err(diagnostic),
        (Err(other), _) => return Err(Diagnostic::error(other.to_string())),
        (Ok(_), None) => (asked, first_event(trace, &name)),
        (Ok(_trace), Some(target)) => {
            let instance = Instance { program, trace, target, record: query.witness, meter };
            let entries = ENGINES.iter().filter(|entry| entry.serves(query.engine));
            let mut portfolio = Portfolio::new(instance, entries);
            let ending = portfolio.run();
            (stats, declined) = (portfolio.stats, portfolio.declined);
            ending.ok_or_else(|| declined.remove(0))?
        }
    };

    let mut witness = None;
    let finding = finding.map(|found| {
        let (interval, derivation) = found?;
        let derivation = derivation.filter(|_| query.witness);
        witness =
            derivation.and_then(|steps| Witness::new(specification, trace, &steps, meter).ok());
        Some(interval)
    });
    let pending = |target| pending_deadlines(program, trace, target, meter);
    Ok(Decision {
        warnings: program.names().find(&name).map(pending).unwrap_or_default(),
        target: query.target.clone(),
        events: trace.len(),
        finding,
        witness,
        engine,
        declined,
        classification,
        stats: Stats { elapsed: meter.elapsed(), ..stats },
    })
}

/// The finding for a name that no rule mentions.
fn first_event(trace: &Trace, name: &str) -> Finding {
    Ok(Events::of(trace).named(name).next().map(|event| {
        let steps = vec![Step { interval: event.clone(), inference: None }];
        (event, Some(Derivation { steps }))
    }))
}
