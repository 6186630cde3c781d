//! Evaluation on a [`Log`] of any size, with the results that it would have in memory.
//!
//! If the rules split by a key, the events are *dealt* (partitioned) by that key into *parts*,
//! which are evaluated independently. Rules that do not split, and parts that stay too large, go
//! through the monitor's stream in order of time. The results are collected in a *pile*, which
//! spills to temporary files, and are then sorted one range at a time.
//!
//! A log whose rows are in temporary files is *stowed*. Only its *outline*, a small sample with the
//! same clock, is then in memory. *Facts* are the rows of tables without times, which every part
//! needs.
//!
//! This is a seam between the toolkit's own crates, and may change in any release.

mod cluster;
mod harvest;
mod neighbours;
mod ownership;
mod parts;
mod results;
mod routes;
mod slices;
mod splitting;
mod task;

pub use cluster::{Cluster, pool_of};
pub use neighbours::neighbourhood;
use nfer_base::interval::{Placed, Symbol};
use nfer_base::{Diagnostic, Interval, Limit};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{NameId, Program};
use nfer_trace::rows::Events;
pub use nfer_trace::stow::{Log, Scratch};
use nfer_trace::{Trace, TraceError};
pub use results::{Arrangement, Results};
pub use splitting::{Splitting, remedies};
use task::Task;

use crate::evaluate::{EvaluationError, Selection, derived_names, evaluate_tuned, event_names};
use crate::forward::Tuning;

/// Above this many bytes of rows, evaluating part by part is quicker even in memory, since each
/// part fits in the cache.
const QUICKER_IN_PARTS: usize = 8 << 20;

impl From<TraceError> for EvaluationError {
    fn from(error: TraceError) -> EvaluationError {
        match error {
            TraceError::Exhausted(exhausted) => exhausted.into(),
            TraceError::Invalid(error) => error.into(),
            other => Diagnostic::error(other.to_string()).into(),
        }
    }
}

/// An error of [`Results::visit`], which may carry a spent budget.
impl From<std::io::Error> for EvaluationError {
    fn from(error: std::io::Error) -> EvaluationError {
        match error.downcast::<nfer_base::Exhausted>() {
            Ok(exhausted) => exhausted.into(),
            Err(error) => {
                Diagnostic::error(error.to_string()).of_kind(nfer_base::DiagnosticKind::Io).into()
            }
        }
    }
}

/// Whether a run has ended for want of memory.
fn lacks_memory(error: &EvaluationError) -> bool {
    matches!(error, EvaluationError::Exhausted(it) if matches!(it.limit(), Limit::Memory(_)))
}

/// Whether a run has ended for want of memory, or of disk space for its results.
pub fn lacks_room(error: &EvaluationError) -> bool {
    lacks_memory(error)
        || matches!(error, EvaluationError::Exhausted(it) if matches!(it.limit(), Limit::Results(_)))
}

/// The intervals that [`Selection::evaluate`] would give, sorted and limited as `arrangement` says.
pub fn evaluate(
    selection: &Selection,
    specification: &Specification,
    mut log: Log,
    arrangement: Arrangement,
) -> Result<Results, EvaluationError> {
    let specification = specification.timed_by(Events::of(log.outline()).clock())?;
    let (program, scratch) = (specification.program(), log.scratch().clone());
    let wanted = derived_names(selection, program, log.outline())?;
    let shown = Vec::from_iter(event_names(selection, log.outline()).map(Symbol::from));
    let is_sizeable = !log.is_small() || log.bytes() > QUICKER_IN_PARTS;
    let task = |log: &Log| Task::new(program, (&wanted, &shown), log);
    let gains =
        |task: &Task| task.is_keyed() && arrangement.keys.is_empty() && task.has_few_facts();
    let planned = (is_sizeable || log.is_stowed()).then(|| task(&log));
    if !log.is_stowed() && !planned.as_ref().is_some_and(gains) {
        // The trace is kept for a second try in parts only if that could help. Otherwise the
        // evaluator frees it as soon as it is loaded.
        let is_kept = planned.as_ref().is_none_or(Task::may_help);
        let trace = if is_kept { log.outline().clone() } else { log.take_outline() };
        match evaluate_tuned(selection, program, trace, scratch.meter(), Tuning::USUAL) {
            Err(error) if is_kept && lacks_memory(&error) && task(&log).may_help() => {}
            outcome => return Ok(Results::whole(outcome?, &arrangement)),
        }
    }
    planned.unwrap_or_else(|| task(&log)).results(&mut log, std::mem::take, arrangement)
}

/// Answers a question about some names, either by calling `whole` on the loaded trace or by calling
/// `parts` on the log. It first tries the way that suits the log's size, and then the other if that
/// runs out of memory. `is_short` recognises an answer of `whole` that reports a lack of memory
/// without being an error.
pub fn either_way<T>(
    (program, names): (&Program, &[NameId]),
    log: &mut Log,
    (whole, is_short): (impl Fn(&Trace) -> Result<T, EvaluationError>, impl Fn(&T) -> bool),
    parts: impl Fn(&mut Log) -> Result<T, EvaluationError>,
) -> Result<T, EvaluationError> {
    let whole = |log: &Log| whole(&log.load()?);
    if log.is_large() {
        // The whole trace may succeed where parts fail, since it can use engines that do not list
        // every interval.
        return parts(log).or_else(|error| match lacks_room(&error) {
            true => whole(log).map_err(|_| error),
            false => Err(error),
        });
    }
    let answer = whole(log);
    match answer.as_ref().map_or_else(lacks_memory, is_short)
        && Task::new(program, (names, &[]), log).may_help()
    {
        true => parts(log).or(answer),
        false => answer,
    }
}

/// Every interval of some names, including events and the results of silent rules. The program's
/// durations must already be in the trace's ticks.
pub fn all_of(
    program: &Program,
    names: &[NameId],
    log: &mut Log,
) -> Result<Results, EvaluationError> {
    let shown = Vec::from_iter(names.iter().map(|&name| program.names().text(name).clone()));
    Task::new(&program.all_loud(), (names, &shown), log).results(
        log,
        |pile| pile.clone(),
        Arrangement::default(),
    )
}

/// What a search for a target has found.
#[derive(Debug)]
pub struct Found {
    /// An interval of that name, if there is any.
    pub interval: Option<Interval>,
    /// How many intervals were derived on the way.
    pub derived: u64,
    /// The warnings that the outline could not give.
    pub warnings: Vec<Diagnostic>,
}

/// Looks for an interval of one name. The program's durations must already be in the trace's ticks.
pub fn find(program: &Program, name: &str, log: &mut Log) -> Result<Found, EvaluationError> {
    let (program, target) = (&program.all_loud(), program.names().find(name));
    let task = Task::new(program, (target.as_slice(), &[]), log).seeking(target);
    let event = Events::of(log.outline()).named(name).next();
    let harvest = task.run(log, |pile| pile.clone())?;
    Ok(Found {
        warnings: task.warnings(&harvest, log),
        interval: event.or(harvest.found).map(Interval::unplaced),
        derived: harvest.counts.iter().sum(),
    })
}
