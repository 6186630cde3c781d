//! Decisions on a log of any size.

use nfer_base::text::composed;
use nfer_base::wording::counted;
use nfer_core::engine::require_name;
use nfer_core::large::{Found, Log, either_way, find};
use nfer_core::{EvaluationError, Limit, Specification, Trace};
use nfer_lang::lowered::Lowered;
use nfer_trace::rows::Events;

use super::engines::ENGINES;
use super::{Decision, Engine, Query, Stats, decide};
use crate::engines::portfolio::Attempt;

/// Decides as [`decide`] does.
///
/// A trace that does not fit in memory is evaluated part by part. Only the forward engine can do
/// that, and it then gives no evidence.
pub fn decide_log(
    specification: &Specification,
    mut log: Log,
    query: &Query,
) -> Result<Decision, EvaluationError> {
    let timed = specification.timed_by(Events::of(log.outline()).clock())?;
    let (program, name) = (timed.program(), composed(&query.target));
    require_name(&name, program, log.outline())?;
    let is_plain = matches!(query.engine, Engine::Auto | Engine::Forward)
        && !(query.witness || query.certificate || query.check);
    let whole = |trace: &Trace| Ok(decide(specification, trace, query)?);
    if !is_plain {
        return whole(&log.load()?);
    }
    let (events, meter) = (Events::of(log.outline()), log.scratch().meter().clone());
    let (count, calendar) =
        (log.outline().names().map(|name| events.count(name)).sum(), events.calendar());
    let by_parts = |log: &mut Log| {
        let classification = query.classify(&timed)?;
        let Found { interval, derived, warnings } = find(program, &name, log)?;
        let engines = ENGINES.iter().filter(|it| it.serves(query.engine)).map(|it| it.engine);
        let work = format!("derived {}", counted(derived as usize, "interval"));
        Ok(Decision {
            target: query.target.clone(),
            calendar,
            events: count,
            finding: Ok(interval),
            witness: None,
            certificate: None,
            check: None,
            invariant: None,
            engine: Engine::Forward,
            declined: Vec::new(),
            attempts: Attempt::of_one(engines, Engine::Forward, work),
            warnings,
            classification,
            stats: Stats { intervals: derived, goals: 0, elapsed: meter.elapsed() },
        })
    };
    let target = program.names().find(&name);
    either_way((program, target.as_slice()), &mut log, (whole, lacks_memory), by_parts)
}

/// Whether a decision is unknown for want of memory.
pub fn lacks_memory(decision: &Decision) -> bool {
    decision.reason().is_some_and(|it| matches!(it.limit(), Limit::Memory(_)))
}
