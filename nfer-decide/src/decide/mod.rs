//! The evaluation problem: is an interval of this name derived?

mod answer;
mod certify;
mod decision;
mod engines;
mod query;

use std::sync::OnceLock;

pub use answer::Answer;
pub use certify::Check;
use certify::Grounds;
pub use decision::{Decision, Stats, Verdict};
use engines::{ENGINES, Finding};
use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_check::Witness;
use nfer_core::engine::{admit, pending_deadlines, require_name};
use nfer_core::{Diagnostic, DiagnosticKind, EvaluationError, Specification, Trace};
use nfer_lang::derivation::{Derivation, Step};
use nfer_trace::rows::Events;
pub use query::{Engine, Query};

use crate::portfolio::{Entry, Instance, Portfolio};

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
    decide_among(ENGINES, specification, trace, query)
}

fn decide_among(
    engines: &[Entry<Finding>],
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
    let certifies = query.certificate || query.check;
    let (record, mut grounds) = (query.witness || certifies, Ok(Grounds::EVALUATION));
    let asked = if query.engine == Engine::Auto { Engine::Forward } else { query.engine };
    let target = program.names().find(&name);
    let wanted = target.as_slice();
    let (engine, finding) = match (admit(trace, program, meter), target) {
        (Err(EvaluationError::Exhausted(exhausted)), _) => (asked, Err(exhausted)),
        (Err(EvaluationError::Invalid(diagnostic)), _) => return Err(diagnostic),
        (Err(other), _) => return Err(Diagnostic::error(other.to_string())),
        (Ok(_), None) => (asked, Ok(first_event(trace, &name))),
        (Ok(_trace), Some(_)) => {
            let slot = OnceLock::new();
            let diagrams = certifies.then_some(&slot);
            let instance = Instance { program, trace, wanted, record, diagrams, meter };
            let entries = engines.iter().filter(|entry| entry.serves(query.engine));
            let mut portfolio = Portfolio::new(instance, entries);
            let mut ending = portfolio.run();
            if let Some(ending) = ending.as_mut().filter(|ending| certifies && ending.1.is_ok()) {
                grounds = certify::grounds(&mut portfolio, instance, ending);
            }
            (stats, declined) = (portfolio.stats, portfolio.declined);
            ending.ok_or_else(|| declined.remove(0))?
        }
    };

    let mut witness = None;
    let finding = finding.map(|found| {
        let (interval, derivation) = found?;
        let derivation = derivation.filter(|_| record);
        witness =
            derivation.and_then(|steps| Witness::new(specification, trace, &steps, meter).ok());
        Some(interval)
    });
    let mut warnings = pending_deadlines(program, trace, wanted, meter);
    if query.witness && witness.is_none() && matches!(finding, Ok(Some(_))) {
        let warning = Diagnostic::warning("the witness of this yes is too large for the budget");
        warnings.push(warning.of_kind(DiagnosticKind::Evidence));
    }
    let mut decision = Decision {
        target: query.target.clone(),
        calendar: Events::of(trace).calendar(),
        events: trace.len(),
        finding,
        witness,
        certificate: None,
        check: None,
        engine,
        declined,
        warnings,
        classification,
        stats,
    };
    if certifies && decision.finding.is_ok() {
        decision.certify(query, grounds, (specification, trace), meter)?;
    }
    decision.stats.elapsed = meter.elapsed();
    Ok(decision)
}

/// The finding for a name that no rule mentions.
fn first_event(trace: &Trace, name: &str) -> Finding {
    Events::of(trace).named(name).next().map(|event| {
        let steps = vec![Step { interval: event.clone(), inference: None }];
        (event, Some(Derivation { steps }))
    })
}
