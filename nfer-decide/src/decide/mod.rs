//! The evaluation problem: is an interval of this name derived?
//!
//! [`decide`] hands a [`Query`] to a portfolio of the [`engines`]. Once one has answered,
//! [`certify`] looks for the witness or certificate that the query asks for.

mod answer;
mod certify;
mod check;
mod decision;
mod engines;
mod large;
mod query;

pub use answer::Answer;
pub(crate) use answer::as_eval_writes_it;
use certify::{EvidenceSearch, Grounds};
pub use check::Check;
pub use decision::{Decision, Stats, Verdict};
use engines::{ENGINES, Finding};
pub use large::{decide_log, lacks_memory};
use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_core::engine::{admit, pending_deadlines, require_name};
use nfer_core::{Diagnostic, EvaluationError, Specification, Trace};
use nfer_lang::derivation::{Derivation, Step};
use nfer_lang::lowered::Lowered;
use nfer_trace::rows::Events;
pub use query::{Engine, Query};

use crate::engines::portfolio::{Entry, Instance, Portfolio};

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
    decide_telling(specification, trace, query, &|_| ())
}

/// Like [`decide`], for a caller that may have to answer before it returns. Before any search for
/// evidence, `tell` is given the decision as it stands if that search is cut short. It is given
/// `None` when that search is over, and only memory is left to be freed.
pub fn decide_telling(
    specification: &Specification,
    trace: &Trace,
    query: &Query,
    tell: &dyn Fn(Option<&Decision>),
) -> Result<Decision, Diagnostic> {
    decide_among(ENGINES, specification, trace, query, tell)
}

/// [`decide`] with a given table of engines, so that tests can put a broken one in it.
fn decide_among(
    engines: &[Entry<Finding>],
    specification: &Specification,
    trace: &Trace,
    query: &Query,
    tell: &dyn Fn(Option<&Decision>),
) -> Result<Decision, Diagnostic> {
    let specification = &*specification.timed_by(Events::of(trace).clock())?;
    let program = specification.program();
    let classification = query.classify(specification)?;
    let name = composed(&query.target);
    require_name(&name, program, trace)?;

    let meter = &Meter::start(&query.budget);
    let (mut stats, mut declined, mut attempts) = (Stats::default(), Vec::new(), Vec::new());
    let certifies = query.certificate || query.check;
    let asked = if query.engine == Engine::Auto { Engine::Forward } else { query.engine };
    let target = program.names().find(&name);
    let (wanted, record) = (target.as_slice(), query.witness || certifies);
    let instance = Instance { program, trace, wanted, record, certifies, verdict: None, meter };
    let entries = Vec::from_iter(engines.iter().filter(|entry| entry.serves(query.engine)));
    let (engine, finding) = match (admit(trace, program, meter), target) {
        (Err(EvaluationError::Exhausted(exhausted)), _) => (asked, Err(exhausted)),
        (Err(EvaluationError::Invalid(diagnostic)), _) => return Err(diagnostic),
        (Err(other), _) => return Err(Diagnostic::error(other.to_string())),
        (Ok(_), None) => (asked, Ok(first_event(trace, &name))),
        (Ok(_trace), Some(_)) => {
            let mut portfolio = Portfolio::new(instance, entries.iter().copied());
            let ending = portfolio.run();
            (stats, declined, attempts) = (portfolio.stats, portfolio.declined, portfolio.attempts);
            ending.ok_or_else(|| declined.remove(0))?
        }
    };

    let interval = |finding: &Finding| finding.found.as_ref().map(|found| found.0.clone());
    let mut decision = Decision {
        target: query.target.clone(),
        calendar: Events::of(trace).calendar(),
        events: trace.len(),
        finding: finding.as_ref().map(interval).map_err(Clone::clone),
        witness: None,
        certificate: None,
        check: None,
        invariant: finding.as_ref().ok().and_then(|finding| finding.invariant(instance)),
        engine,
        declined,
        attempts,
        warnings: pending_deadlines(program, trace, wanted, meter),
        classification,
        stats,
    };
    if let (Ok(finding), true) = (finding, record) {
        EvidenceSearch { query, specification, instance, entries }.support(
            &mut decision,
            finding,
            tell,
        )?;
    }
    decision.stats.elapsed = meter.elapsed();
    Ok(decision)
}

/// The finding for a name that no rule mentions, which only an event can bear.
fn first_event(trace: &Trace, name: &str) -> Finding {
    let found = Events::of(trace).named(name).next().map(|event| {
        let steps = vec![Step::new(event.clone(), None)];
        (event, Some(Derivation { steps }))
    });
    Finding { found, grounds: Some(Grounds::EVALUATION), has_more: false }
}
