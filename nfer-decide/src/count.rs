//! The size of the fixed point, name by name.

use std::collections::BTreeMap;
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_core::engine::{Aim, Forward, Search, admit, pending_deadlines};
use nfer_core::{
    Budget, Diagnostic, EvaluationError, Exhausted, Int, Limit, Selection, Specification, Trace,
};
use nfer_lang::program::{NameId, Program};
use nfer_trace::rows::Events;

use crate::Engine;
use crate::symbolic::{self, Failure};

/// The fuel of the first turn and of the longest. Long turns let the forward engine use threads.
const TURNS: [u64; 2] = [50_000, 3_200_000];

/// How many intervals each name has.
#[derive(Clone, Debug)]
pub struct Counts {
    counts: BTreeMap<String, Int>,
    engine: Engine,
    warnings: Vec<Diagnostic>,
}

impl Counts {
    /// Each selected name with its count, which may be 0, in the order of the names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Int)> {
        self.counts.iter().map(|(name, count)| (name.as_str(), count))
    }

    /// The engine that counted.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// What the counts leave open: the deadlines that are still pending when the trace ends.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

/// Counts exactly the intervals that [`Selection::evaluate`] would list, even if they are far too
/// many to list. The forward and the symbolic engine take turns, and the first to finish answers.
///
/// ```
/// use nfer_core::{Budget, Options, Selection, Source, Specification, Trace, TraceOptions};
///
/// let rules = Source::new("boot.nfer", "BOOT :- ON before UP");
/// let specification = Specification::parse(&rules, &Options::default())?;
/// let trace = Trace::parse("log.events", "ON|1\nON|2\nUP|6\n", &TraceOptions::default())?;
///
/// let counts = nfer_decide::count(&specification, &trace, &Selection::default(), &Budget::default())?;
/// assert_eq!(Vec::from_iter(counts.iter()), [("BOOT", &2.into())]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn count(
    specification: &Specification,
    trace: &Trace,
    selection: &Selection,
    budget: &Budget,
) -> Result<Counts, EvaluationError> {
    let specification = specification.timed_by(Events::of(trace).clock())?;
    let (program, meter) = (specification.program(), &Meter::start(budget));
    let wanted = selection.derived_names(program, trace)?;
    let _trace = admit(trace, program, meter)?;
    let (engine, derived) = derived(program, trace, &wanted, meter)?;

    let names = wanted.iter().map(|&name| program.names().text(name).to_string());
    let mut counts: BTreeMap<String, Int> = names.zip(derived).collect();
    for name in selection.event_names(trace) {
        meter.check_time().map_err(Exhausted::before_rules)?;
        let events: foldhash::HashSet<_> = Events::of(trace).named(name).collect();
        let count = counts.entry(name.to_owned()).or_insert(Int::ZERO);
        *count = &*count + &Int::from(events.len() as u64);
    }
    let mut warnings = Vec::new();
    for warning in wanted.iter().flat_map(|&name| pending_deadlines(program, trace, name, meter)) {
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
    Ok(Counts { counts, engine, warnings })
}

/// The number of printed intervals of each name, and the engine that found them.
fn derived(
    program: &Program,
    trace: &Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
) -> Result<(Engine, Vec<Int>), Exhausted> {
    let listing = || Forward::new(program, trace, Aim::Complete(names), false, meter);
    let encoding = || symbolic::count(program, trace, names, meter);
    let (mut forward, mut symbolic) = (Ok(listing()), Some(encoding()));
    // Whether an engine ran out of memory beside the other, and so gets a second try alone.
    let (mut forward_was_crowded, mut symbolic_was_crowded) = (false, false);
    let mut fuel = TURNS[0];
    loop {
        if let Ok(engine) = &mut forward {
            match engine.advance(fuel) {
                Ok(None) => {}
                Ok(Some(_)) => {
                    let printed = |&name: &NameId| {
                        engine.facts(name).filter(|&fact| engine.is_printed(fact)).count()
                    };
                    return Ok((
                        Engine::Forward,
                        names.iter().map(|name| (printed(name) as u64).into()).collect(),
                    ));
                }
                Err(exhausted) => {
                    let others = symbolic.as_ref().map_or(0, |task| task.bytes());
                    forward_was_crowded = is_crowded(&exhausted, others, meter);
                    forward = Err(exhausted);
                }
            }
        }
        match symbolic.as_mut().and_then(|task| task.advance(fuel)) {
            None => {}
            Some(Ok(counts)) => return Ok((Engine::Symbolic, counts)),
            Some(Err(Failure::Declined(_))) => symbolic = None,
            Some(Err(Failure::Exhausted(exhausted))) => {
                symbolic_was_crowded =
                    is_crowded(&exhausted, forward.as_ref().map_or(0, Search::bytes), meter);
                symbolic = None;
            }
        }
        if let (Err(exhausted), None) = (&forward, &symbolic) {
            match (
                std::mem::take(&mut forward_was_crowded),
                std::mem::take(&mut symbolic_was_crowded),
            ) {
                (true, _) => forward = Ok(listing()),
                (_, true) => symbolic = Some(encoding()),
                _ => return Err(exhausted.clone()),
            }
        }
        fuel = (fuel + fuel / 16).min(TURNS[1]);
    }
}

fn is_crowded(exhausted: &Exhausted, bytes_of_other: usize, meter: &Meter) -> bool {
    matches!(exhausted.limit(), Limit::Memory(_)) && bytes_of_other > meter.memory_limit() / 8
}
