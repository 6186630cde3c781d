//! Satisfiability: is there a trace on which a name is derived, or on which two specifications
//! differ?
//!
//! The question is undecidable, so two incomplete methods take turns. Both `encode` the rules for a
//! SAT solver.
//!
//! - `search` is bounded model checking. It asks for a trace of one event, then of two, and so on,
//!   or for one that repeats a few events. `replay` has an evaluator confirm each trace.
//! - `proof` builds an over-approximation: a formula that every real derivation satisfies. If that
//!   is unsatisfiable, no trace of any length will do.

mod arithmetic;
mod class;
mod domains;
mod encode;
mod outcome;
mod proof;
mod replay;
mod search;
mod subject;
mod time;

use std::borrow::Cow;

use domains::Domains;
use nfer_base::budget::Meter;
use nfer_base::interval::Clock;
use nfer_base::text::composed;
use nfer_core::engine::require_name;
use nfer_core::{Budget, Diagnostic, Limit, Specification, TimeUnit, Trace};
use nfer_lang::lowered::Lowered;
pub use outcome::{Example, Proof, Searched, TraceSearch};
use proof::{Effort, Prover};
use replay::Replay;
use search::SearchBySize;
use subject::Subject;

/// What [`example`] or [`compare`] is to look for, and how far.
#[derive(Clone, Debug)]
pub struct TraceQuery {
    target: String,
    events: Option<usize>,
    integers: bool,
    time_unit: Option<TimeUnit>,
    line_order: Option<bool>,
    budget: Budget,
}

impl TraceQuery {
    /// Asks about `target`, with the default budget. The search covers traces of up to 8 events, and
    /// longer ones that repeat a few.
    pub fn new(target: impl AsRef<str>) -> TraceQuery {
        let target = composed(target.as_ref()).into_owned();
        TraceQuery {
            target,
            events: None,
            integers: false,
            time_unit: None,
            line_order: None,
            budget: Budget::default(),
        }
    }

    /// Sets the most events that a trace may have. Proofs hold for any number.
    #[must_use]
    pub fn events(self, events: usize) -> TraceQuery {
        TraceQuery { events: Some(events), ..self }
    }

    /// Says whether each number in an event is an integer. A proof that needs this says so.
    #[must_use]
    pub fn integers(self, integers: bool) -> TraceQuery {
        TraceQuery { integers, ..self }
    }

    /// Sets the length of a tick, which durations depend on. Without it, that is what a
    /// specification's `//!` lines say, or else a millisecond.
    #[must_use]
    pub fn time_unit(self, unit: TimeUnit) -> TraceQuery {
        TraceQuery { time_unit: Some(unit), ..self }
    }

    /// Says whether traces are read in line order, whatever a `//!` line says. Only traces whose events
    /// have different timestamps are then searched, and no proof is tried.
    #[must_use]
    pub fn line_order(self, line_order: bool) -> TraceQuery {
        TraceQuery { line_order: Some(line_order), ..self }
    }

    /// Limits what may be spent. With a timeout the solver goes on until then; without one it
    /// gives up on a question that is hard.
    #[must_use]
    pub fn budget(self, budget: Budget) -> TraceQuery {
        TraceQuery { budget, ..self }
    }
}

/// Looks for a trace on which the target is derived. It is a shortest one unless it warns otherwise.
///
/// Events are instants, and bear only names that no rule derives. It is an error if no rule
/// derives the target.
///
/// ```
/// use nfer_core::{Options, Source, Specification};
/// use nfer_decide::{TraceQuery, TraceSearch, example};
///
/// let rules = "SLOW :- ON before UP where UP.begin - ON.end > 30\nNEVER :- ON overlap UP";
/// let specification = Specification::parse(&Source::new("boot.nfer", rules), &Options::default())?;
///
/// let TraceSearch::Found(found) = example(&specification, &TraceQuery::new("SLOW"))? else { panic!() };
/// assert_eq!(found.to_string(), "ON|0\nUP|31\n");
/// assert!(matches!(example(&specification, &TraceQuery::new("NEVER"))?, TraceSearch::Impossible(_)));
/// # Ok::<(), nfer_core::Diagnostic>(())
/// ```
pub fn example(
    specification: &Specification,
    query: &TraceQuery,
) -> Result<TraceSearch, Diagnostic> {
    answer(&[specification], query)
}

/// Looks for a short trace, as [`example`] does, on which two specifications derive different intervals
/// of the target. [`TraceSearch::Impossible`] says that they always derive the same.
///
/// Events are instants, and bear only names that no rule of either derives. It is an error unless
/// both have a rule for the target.
pub fn compare(
    old: &Specification,
    new: &Specification,
    query: &TraceQuery,
) -> Result<TraceSearch, Diagnostic> {
    answer(&[old, new], query)
}

fn answer(
    specifications: &[&Specification],
    query: &TraceQuery,
) -> Result<TraceSearch, Diagnostic> {
    let meter = &Meter::start(&query.budget);
    let replay = Replay::new(specifications, query, meter)?;
    // The formulas ignore line order. The replay applies it when it checks a trace.
    let clock = Clock { tick: Some(replay.tick.duration()), ..Clock::default() };
    let timed = specifications.iter().map(|specification| specification.timed_by(clock));
    let timed: Vec<Cow<Specification>> = timed.collect::<Result<_, _>>()?;
    let mut subjects = Vec::new();
    for program in timed.iter().map(|specification| specification.program()) {
        require_name(&query.target, program, &Trace::default())
            .map_err(|error| error.in_file(program.source().name()))?;
        let target = program.names().find(&query.target).expect("a rule derives the target");
        subjects.push(Subject { program, target });
    }
    if let Some(form) = subjects.iter().find_map(|subject| subject.unencoded()) {
        let text = format!("no trace was looked for\n  the search leaves out {form}");
        return Ok(TraceSearch::Unknown(Searched { events: 0, limit: None, text }));
    }
    let [domains, opposite] =
        [query.integers, !query.integers].map(|it| Domains::of(&subjects, it));
    let mut search = SearchBySize::new(&subjects, &domains, &replay, meter, query.events);
    let obstacle = replay.obstacle_to_proof();
    let mut prover = Prover::new(&subjects, &domains, meter);
    let mut prove = |effort| if obstacle.is_some() { Ok(None) } else { prover.prove(effort) };
    let mut run = || -> Result<_, Limit> {
        if let Some(proof) = prove(Effort::Quick)? {
            return Ok(Some(TraceSearch::Impossible(proof)));
        }
        if let Some(example) = search.short()? {
            return Ok(Some(TraceSearch::Found(example)));
        }
        // Long traces can take all the time there is, so this comes before them.
        if let Some(proof) = prove(Effort::Thorough)? {
            return Ok(Some(TraceSearch::Impossible(proof)));
        }
        match search.long()? {
            None if meter.time_left().is_some() => {
                Ok(prove(Effort::Endless)?.map(TraceSearch::Impossible))
            }
            found => Ok(found.map(TraceSearch::Found)),
        }
    };
    // Tries the proof with `integers` switched the other way, to learn whether that assumption
    // matters. The answer stands without it, so reaching a limit here is ignored.
    let otherwise = |effort| Prover::new(&subjects, &opposite, meter).prove(effort).ok().flatten();
    Ok(match run() {
        Ok(Some(TraceSearch::Impossible(proof))) if query.integers => {
            TraceSearch::Impossible(otherwise(Effort::Thorough).unwrap_or(proof))
        }
        Ok(Some(outcome)) => outcome,
        Ok(None) if obstacle.is_none() && !query.integers && otherwise(Effort::Quick).is_some() => {
            let hint =
                "there is none if each number in an event is an integer; ‹integers› assumes that";
            TraceSearch::Unknown(search.report(Some(hint), None))
        }
        ending => TraceSearch::Unknown(search.report(obstacle, ending.err())),
    })
}
