//! The size of the fixed point, name by name.

use std::collections::BTreeMap;

use nfer_base::budget::Meter;
use nfer_core::engine::{
    Aim, Forward, Search, admit, derived_names, event_names, pending_deadlines,
};
use nfer_core::frame::Columns;
use nfer_core::large::{self, Arrangement, Log, either_way};
use nfer_core::{
    Budget, Diagnostic, EvaluationError, Exhausted, Int, Selection, Specification, Trace,
};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::NameId;
use nfer_trace::rows::Events;

use crate::Engine;
use crate::engines::portfolio::{Contender, Entry, Failure, Instance, Portfolio, Role, Started};
use crate::engines::symbolic;

/// The engines that count the printed intervals of each wanted name. The forward engine is not a
/// [`Role::Lead`] here, so it is never held back: if the diagrams do not suit an instance, listing
/// the pool is the only way left.
const COUNTERS: &[Entry<Vec<Int>>] = &[
    Entry { engine: Engine::Forward, role: Role::Decider, start: Listing::start },
    Entry { engine: Engine::Symbolic, role: Role::Decider, start: symbolic::count },
];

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
/// many to list. The forward and the symbolic engine work side by side, and the first to finish
/// answers.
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
    let wanted = &derived_names(selection, program, trace)?;
    let _trace = admit(trace, program, meter)?;
    let instance =
        Instance { program, trace, wanted, record: false, certifies: false, verdict: None, meter };
    let ending = Portfolio::new(instance, COUNTERS).run();
    let (engine, derived) = ending.expect("the forward engine never declines");

    let names = wanted.iter().map(|&name| program.names().text(name).to_string());
    let mut counts: BTreeMap<String, Int> = names.zip(derived?).collect();
    for name in event_names(selection, trace) {
        meter.check_time().map_err(Exhausted::before_rules)?;
        let events: foldhash::HashSet<_> = Events::of(trace).named(name).collect();
        let count = counts.entry(name.to_owned()).or_insert(Int::ZERO);
        *count = &*count + &Int::from(events.len() as u64);
    }
    Ok(Counts { counts, engine, warnings: pending_deadlines(program, trace, wanted, meter) })
}

/// The forward engine, which counts the intervals of these names once it has listed them.
struct Listing<'a>(Forward<'a>, &'a [NameId]);

impl Listing<'_> {
    fn start(Instance { program, trace, wanted, meter, .. }: Instance) -> Started<Vec<Int>> {
        let forward = Forward::new(program, trace, Aim::Complete(wanted), false, meter);
        Ok(Box::new(Listing(forward, wanted)))
    }
}

impl Contender<Vec<Int>> for Listing<'_> {
    fn take_turn(&mut self, fuel: u64) -> Option<Result<Vec<Int>, Failure>> {
        let Listing(forward, names) = self;
        let ending = forward.advance(fuel).transpose()?.map_err(Failure::Exhausted);
        let printed = |&name: &NameId| {
            Int::from(forward.facts(name).filter(|&fact| forward.is_printed(fact)).count() as u64)
        };
        Some(ending.map(|_| names.iter().map(printed).collect()))
    }

    fn bytes_held(&self) -> usize {
        self.0.bytes()
    }
}

/// Counts as [`count`] does. A trace that does not fit in memory is evaluated part by part, and its
/// intervals are listed to be counted.
pub fn count_log(
    specification: &Specification,
    mut log: Log,
    selection: &Selection,
    budget: &Budget,
) -> Result<Counts, EvaluationError> {
    let program = specification.program();
    let wanted = derived_names(selection, program, log.outline())?;
    let whole = |trace: &Trace| count(specification, trace, selection, budget);
    either_way((program, &wanted), &mut log, (whole, |_: &Counts| false), |log| {
        listed(specification, log, selection, &wanted)
    })
}

/// Counts by evaluating the log part by part and tallying the names of the results.
fn listed(
    specification: &Specification,
    log: &Log,
    selection: &Selection,
    wanted: &[NameId],
) -> Result<Counts, EvaluationError> {
    let program = specification.program();
    let names = wanted.iter().map(|&name| &**program.names().text(name));
    let names = names.chain(event_names(selection, log.outline()));
    let mut counts = BTreeMap::from_iter(names.map(|name| (name.to_owned(), 0_u64)));
    let results = large::evaluate(selection, specification, log.clone(), Arrangement::default())?;
    results.visit(|pool| {
        let names = Vec::from_iter(Columns::all_names(pool));
        let each = Columns::of(pool, 0..pool.len());
        each.names()
            .for_each(|at| counts.get_mut(names[at]).into_iter().for_each(|count| *count += 1));
        Ok(())
    })?;
    let counts = counts.into_iter().map(|(name, count)| (name, count.into())).collect();
    Ok(Counts { counts, engine: Engine::Forward, warnings: results.warnings().to_vec() })
}
