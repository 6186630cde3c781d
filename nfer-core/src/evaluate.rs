//! Evaluating a specification on a trace.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use nfer_base::budget::{Account, Budget, Exhausted, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::{Interval, Order, Placed, Symbol};
use nfer_base::suggest::did_you_mean;
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{NameId, Program, exhausted};
use nfer_lang::reference::Reference;
use nfer_trace::Trace;
use nfer_trace::rows::Events;

use crate::forward::rows::Rows;
use crate::forward::times::Times;
use crate::forward::tuples::Numbering;
use crate::forward::{Aim, Forward, Tuning};
use crate::pending::Deadlines;
use crate::pool::{NamedRows, Pool};

/// Why an evaluation has no result.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EvaluationError {
    /// The trace breaks the specification's bound, or no rule or event has a selected name.
    #[error(transparent)]
    Invalid(#[from] Diagnostic),
    /// The budget was spent before the fixed point was reached.
    #[error(transparent)]
    Exhausted(#[from] Exhausted),
}

/// The intervals that a specification derives from a trace, without those that are in the trace.
pub fn evaluate(
    specification: &Specification,
    trace: &Trace,
    budget: &Budget,
) -> Result<Pool, EvaluationError> {
    Selection::default().evaluate(specification, trace, budget)
}

/// The same intervals as [`evaluate`] gives, computed by the paper's definitions with no index.
/// It is far slower, and is there to check other results against.
pub fn evaluate_reference(
    specification: &Specification,
    trace: &Trace,
    budget: &Budget,
) -> Result<Vec<Interval>, EvaluationError> {
    let specification = specification.timed_by(Events::of(trace).clock())?;
    let program = specification.program();
    check_bound(program, trace)?;
    let mut reference =
        Reference::new(program, |name| Events::of(trace).named(name), &Meter::start(budget));
    reference.run(program.components())?;
    let printed = reference.printed(trace.names().flat_map(|name| Events::of(trace).named(name)));
    let mut printed = Vec::from_iter(printed.into_iter().map(Interval::unplaced));
    printed.sort();
    Ok(printed)
}

/// Which intervals an evaluation is to give. By default: all that are derived.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    only: Option<BTreeSet<String>>,
    with_events: bool,
}

impl Selection {
    /// Keeps only the intervals of these names. Rules that cannot affect them are not run.
    #[must_use]
    pub fn only(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Selection {
        let names =
            names.into_iter().map(|name| nfer_base::text::composed(name.as_ref()).into_owned());
        Selection { only: Some(names.collect()), ..self }
    }

    /// Whether to keep the trace's own intervals too.
    #[must_use]
    pub fn with_events(self, with_events: bool) -> Selection {
        Selection { with_events, ..self }
    }

    /// The selected intervals of the fixed point.
    pub fn evaluate(
        &self,
        specification: &Specification,
        trace: &Trace,
        budget: &Budget,
    ) -> Result<Pool, EvaluationError> {
        self.evaluate_owned(specification, trace.clone(), budget)
    }

    /// As [`evaluate`](Self::evaluate), but frees the trace as soon as it is loaded, unless the
    /// caller keeps a clone of it.
    pub fn evaluate_owned(
        &self,
        specification: &Specification,
        trace: Trace,
        budget: &Budget,
    ) -> Result<Pool, EvaluationError> {
        let specification = specification.timed_by(Events::of(&trace).clock())?;
        evaluate_tuned(self, specification.program(), trace, &Meter::start(budget), Tuning::USUAL)
    }

    fn keeps(&self, name: &str) -> bool {
        self.only.as_ref().is_none_or(|only| only.contains(name))
    }
}

/// Evaluates with the engine's thresholds set by the caller.
pub fn evaluate_tuned(
    selection: &Selection,
    program: &Program,
    trace: Trace,
    meter: &Arc<Meter>,
    tuning: Tuning,
) -> Result<Pool, EvaluationError> {
    let wanted = derived_names(selection, program, &trace)?;
    let _trace = admit(&trace, program, meter)?;
    let (events, shown) =
        (Events::of(&trace), Vec::from_iter(event_names(selection, &trace).map(Symbol::from)));
    let (calendar, timeline) = (events.calendar(), events.timeline().cloned());
    let Unsorted { tables, heap, counts, deadlines } =
        derive(program, trace, (&wanted, &shown), meter, tuning)?;
    let (times, warnings) = (Times(timeline.as_deref()), deadlines.warnings(program, calendar));
    Ok(Pool::new(tables, (heap, times), warnings, &mut Account::open(meter), tuning)
        .map_err(|limit| exhausted(limit, program, counts))?)
}

/// What an evaluation has given, before it is put in order.
pub(crate) struct Unsorted {
    pub tables: Vec<NamedRows>,
    pub heap: Arc<Heap>,
    /// How many intervals each rule has added.
    pub counts: Vec<u64>,
    pub deadlines: Deadlines,
}

/// Runs the rules to the end, and returns the printed intervals of the `wanted` names together with
/// the events of the `shown` ones.
pub(crate) fn derive(
    program: &Program,
    trace: Trace,
    (wanted, shown): (&[NameId], &[Symbol]),
    meter: &Arc<Meter>,
    tuning: Tuning,
) -> Result<Unsorted, Exhausted> {
    let mut forward = Forward::tuned(program, &trace, Aim::Complete(wanted), false, meter, tuning);
    let events =
        Vec::from_iter(shown.iter().flat_map(|name| event_tables(Events::of(&trace), name)));
    forward.keep_only(wanted);
    drop(trace);
    forward.run()?;
    let (counts, deadlines) = (forward.counts().to_vec(), Deadlines::of(program, &forward));
    let (derived, heap) = forward.into_printed(wanted);
    let names = wanted.iter().map(|&name| program.names().text(name).clone());
    let tables = names.zip(derived).map(|(name, rows)| NamedRows { name, rows });
    Ok(Unsorted {
        tables: tables.chain(events).collect(),
        heap: heap.into_shared(),
        counts,
        deadlines,
    })
}

/// Checks a trace against the bound, and charges its memory for as long as the account lives.
pub fn admit(
    trace: &Trace,
    program: &Program,
    meter: &Arc<Meter>,
) -> Result<Account, EvaluationError> {
    assert!(program.is_timed_by(Events::of(trace).clock()), "the rules are not timed by the trace");
    check_bound(program, trace)?;
    let mut account = Account::open(meter);
    account.report(Events::of(trace).bytes()).map_err(|limit| exhausted(limit, program, []))?;
    Ok(account)
}

pub(crate) fn check_bound(program: &Program, trace: &Trace) -> Result<(), Diagnostic> {
    Events::of(trace).check_bound(program.bound(), &program.keys_read())
}

/// Whether some rule derives a name.
pub(crate) fn is_derived(program: &Program, name: &str) -> bool {
    program.names().find(name).is_some_and(|id| !program.producers(id).is_empty())
}

/// Refuses a name that no rule derives and no event bears, suggesting near ones.
pub fn require_name(name: &str, program: &Program, trace: &Trace) -> Result<(), Diagnostic> {
    if is_derived(program, name) || !Events::of(trace).blocks(name).is_empty() {
        return Ok(());
    }
    let derived = || program.names().visible().filter(|name| is_derived(program, name));
    let help =
        did_you_mean(name, derived().chain(trace.names())).unwrap_or_else(|| {
            match derived().next() {
                Some(_) => format!("the rules derive {}", nfer_base::wording::listed(derived())),
                None => "the specification has no rules".to_owned(),
            }
        });
    Err(Diagnostic::error(format!("no rule derives `{name}`, and no event bears that name"))
        .with_help(help)
        .of_kind(DiagnosticKind::UnknownName))
}

/// The events of one name, in one table for each set of keys.
pub(crate) fn event_tables(events: &Events, name: &str) -> impl Iterator<Item = NamedRows> + use<> {
    let times = Times::of(events);
    let mut tables: BTreeMap<Vec<Symbol>, NamedRows> = BTreeMap::new();
    for block in events.blocks(name) {
        let mut keys = block.keys().to_vec();
        keys.sort_unstable();
        let empty = |keys: &Vec<Symbol>| NamedRows {
            name: block.name().clone(),
            rows: Rows::of_keys(keys),
        };
        tables.entry(keys).or_insert_with_key(empty).rows.add_events(block, times);
    }
    // In line order a pool keeps rows that look alike, since they may come from different lines. So
    // an event that two patterns made of the same line must be deduplicated here.
    for NamedRows { rows, .. } in tables.values_mut().filter(|_| times.order() == Order::Line) {
        let mut seen = Numbering::default();
        rows.retain(|row| seen.insert(row));
    }
    tables.into_values()
}

/// The selected names whose derived intervals are printed. It is an error to select a name that no
/// rule derives and no event has.
pub fn derived_names(
    selection: &Selection,
    program: &Program,
    trace: &Trace,
) -> Result<Vec<NameId>, Diagnostic> {
    for name in selection.only.iter().flatten() {
        require_name(name, program, trace)?;
    }
    let names = program.names();
    Ok(names
        .ids()
        .filter(|&name| program.prints(name) && selection.keeps(names.text(name)))
        .collect())
}

/// The selected names whose events are printed.
pub fn event_names<'a>(selection: &Selection, trace: &'a Trace) -> impl Iterator<Item = &'a str> {
    trace.names().filter(|name| selection.with_events && selection.keeps(name))
}
