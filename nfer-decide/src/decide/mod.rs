//! The evaluation problem: is an interval of this name derived?

mod answer;
mod certify;
mod decision;
mod engines;
mod portfolio;
mod query;

use std::sync::OnceLock;
use std::time::Instant;

pub use answer::Answer;
pub use certify::Check;
pub use decision::{Decision, Stats, Verdict};
use engines::{ENGINES, Entry, Instance};
use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_check::evidence::Evidence;
use nfer_check::{Certificate, Witness};
use nfer_core::engine::{admit, pending_deadlines, require_name};
use nfer_core::{Diagnostic, DiagnosticKind, EvaluationError, Specification, Trace};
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
    decide_among(ENGINES, specification, trace, query)
}

fn decide_among(
    engines: &[Entry],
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
    let (record, mut evidence) = (query.witness || certifies, Ok(Evidence::Evaluation));
    let asked = if query.engine == Engine::Auto { Engine::Forward } else { query.engine };
    let (engine, finding) = match (admit(trace, program, meter), program.names().find(&name)) {
        (Err(EvaluationError::Exhausted(exhausted)), _) => (asked, Err(exhausted)),
        (Err(EvaluationError::Invalid(diagnostic)), _) => return Err(diagnostic),
        (Err(other), _) => return Err(Diagnostic::error(other.to_string())),
        (Ok(_), None) => (asked, first_event(trace, &name)),
        (Ok(_trace), Some(target)) => {
            let slot = OnceLock::new();
            let diagrams = certifies.then_some(&slot);
            let instance = Instance { program, trace, target, record, diagrams, meter };
            let entries = engines.iter().filter(|entry| entry.serves(query.engine));
            let mut portfolio = Portfolio::new(instance, entries);
            let mut ending = portfolio.run();
            if let Some(ending) = ending.as_mut().filter(|ending| certifies && ending.1.is_ok()) {
                evidence = certify::evidence(&mut portfolio, instance, ending);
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
    let pending = |target| pending_deadlines(program, trace, target, meter);
    let mut warnings = program.names().find(&name).map(pending).unwrap_or_default();
    if query.witness && witness.is_none() && matches!(finding, Ok(Some(_))) {
        let warning = Diagnostic::warning("the witness of this yes is too large for the budget");
        warnings.push(warning.of_kind(DiagnosticKind::Evidence));
    }

    let (mut certificate, mut check) = (None, None);
    if let (true, Ok(found)) = (certifies, &finding) {
        let own = if query.witness { witness.clone() } else { witness.take() };
        let budget = query.budget.clone().counting_from(Instant::now() - meter.elapsed());
        match certify::best(own, evidence, (specification, trace), &budget) {
            Ok(evidence) => {
                let made = Certificate::new(specification, trace, &name, found.is_some(), evidence);
                if query.check {
                    check = Some(Check::of(&made, engine, (specification, trace), &budget)?);
                }
                certificate = query.certificate.then_some(made);
            }
            Err(lack) => check = Some(lack),
        }
    }
    match &check {
        Some(Check::Refused(_)) => (witness, certificate) = (None, None),
        Some(lack @ Check::NotCertified(_)) => {
            let warning = Diagnostic::warning(format!("the verdict is {lack}"));
            warnings.push(warning.of_kind(DiagnosticKind::Evidence));
        }
        _ => {}
    }
    Ok(Decision {
        warnings,
        certificate,
        check,
        target: query.target.clone(),
        events: trace.len(),
        calendar: Events::of(trace).calendar(),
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
