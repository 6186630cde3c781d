//! Confirms a trace that the solver has found: writes it out, reads it back as a user's run would,
//! and evaluates the rules on it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nfer_base::DiagnosticKind;
use nfer_base::budget::Meter;
use nfer_base::interval::{Clock, Placed};
use nfer_base::option::switch;
use nfer_base::text::quote::Role;
use nfer_core::{
    Budget, Diagnostic, Interval, Limit, Specification, TimeUnit, Trace, TraceOptions,
    trace_options,
};
use nfer_lang::lowered::Lowered;
use nfer_lang::reference::Reference;
use nfer_trace::people::Calendar;
use nfer_trace::rows::Events;

use super::{Example, TraceQuery};
use crate::{Query, Verdict, decide};

/// How long an evaluation may take if the query has no timeout. Even a few events can have an
/// infinite fixed point.
const PATIENCE: Duration = Duration::from_secs(3);

/// What an evaluator says of a trace.
pub enum Replayed {
    Confirmed(Example),
    Refuted,
    Unfinished,
}

pub struct Replay<'a> {
    specifications: &'a [&'a Specification],
    query: &'a TraceQuery,
    meter: &'a Arc<Meter>,
    /// How each specification reads a trace.
    readings: Vec<TraceOptions>,
    pub tick: TimeUnit,
}

impl<'a> Replay<'a> {
    pub fn new(
        specifications: &'a [&'a Specification],
        query: &'a TraceQuery,
        meter: &'a Arc<Meter>,
    ) -> Result<Replay<'a>, Diagnostic> {
        for specification in specifications {
            if let Some(block) = specification.sources().first() {
                let error = specification.program().source().error(
                    block.span.clone(),
                    "a search makes one trace, and cannot divide it among sources",
                );
                return Err(error
                    .with_help("give the rules without their `source` blocks")
                    .of_kind(DiagnosticKind::Usage));
            }
        }
        let given =
            query.time_unit.into_iter().fold(TraceOptions::default(), TraceOptions::time_unit);
        let given = query.line_order.into_iter().fold(given, TraceOptions::line_order);
        let readings =
            Vec::from_iter(specifications.iter().map(|it| trace_options(it, given.clone()).0));
        let unit = |option| readings.iter().find_map(|it| setting(it, option)?.parse().ok());
        let tick =
            unit("time-unit").or_else(|| unit("time-format")).map_or_else(|| "ms".parse(), Ok)?;
        Ok(Replay { specifications, query, meter, readings, tick })
    }

    /// Whether no two events of an example may share a tick.
    pub fn is_sequence(&self) -> bool {
        self.has("sequence") || self.is_in_line_order()
    }

    pub fn is_in_line_order(&self) -> bool {
        self.has("line-order")
    }

    fn has(&self, option: &str) -> bool {
        self.readings
            .iter()
            .any(|it| setting(it, option).and_then(|value| switch(&value)) == Some(true))
    }

    /// Why no proof may be tried, if there is a reason. Proofs do not cover line order, or two
    /// specifications with different patterns, options for reading or bounds.
    pub fn obstacle_to_proof(&self) -> Option<&'static str> {
        if self.is_in_line_order() {
            return Some(
                "under ‹line-order› the events searched have different timestamps, and no proof is tried",
            );
        }

        let [old, new] = self.specifications else { return None };
        let patterns = |specification: &Specification| {
            BTreeSet::from_iter(
                specification.patterns().iter().map(|it| (it.name.clone(), it.regex.clone())),
            )
        };
        if patterns(old) != patterns(new)
            || self.readings[0].settings() != self.readings[1].settings()
        {
            return Some(
                "the two have different patterns or read traces differently, which is not compared",
            );
        }
        (old.program().bound() != new.program().bound())
            .then_some("the two have different bounds, so no proof is tried")
    }

    /// Checks whether the events derive the target or, in a comparison, tell the specifications
    /// apart.
    pub fn run(&self, events: Vec<Interval>) -> Result<Replayed, Limit> {
        let Some(mut example) = self.written(events) else { return Ok(Replayed::Refuted) };
        let patience = self.meter.time_left().unwrap_or(PATIENCE);
        let budget = self.query.budget.clone().counting_from(Instant::now()).timeout(patience);
        for (specification, derived) in self.specifications.iter().zip(&mut example.derived) {
            match self.derived(specification, &example.trace, &budget) {
                Some(intervals) => *derived = intervals,
                None => return self.meter.check_time().map(|()| Replayed::Unfinished),
            }
        }
        let differs = example.derived[0] != example.derived[1];
        Ok(if differs { Replayed::Confirmed(example) } else { Replayed::Refuted })
    }

    /// The target's intervals, or `None` if evaluation does not finish. A comparison needs all of
    /// them. An example needs just one, which `decide` may find even in an infinite fixed point.
    fn derived(
        &self,
        specification: &Specification,
        trace: &Trace,
        budget: &Budget,
    ) -> Option<Vec<Interval>> {
        let target = &self.query.target;
        if self.specifications.len() == 1 {
            let decision =
                decide(specification, trace, &Query::new(target).budget(budget.clone())).ok()?;
            return (decision.verdict() != Verdict::Unknown)
                .then(|| Vec::from_iter(decision.interval().cloned().map(Interval::unplaced)));
        }
        let specification = specification.timed_by(Events::of(trace).clock()).ok()?;
        let (program, meter) = (specification.program(), Meter::start(budget));
        let target = program.names().find(target)?;
        let mut reference = Reference::new(program, |name| Events::of(trace).named(name), &meter);
        reference.run(program.components_for([target])).ok()?;
        let mut derived =
            Vec::from_iter(reference.named(target).iter().cloned().map(Interval::unplaced));
        derived.sort();
        Some(derived)
    }

    /// Writes the events with their times as ticks or else as dates, whichever every specification
    /// reads back with the same meaning. If neither works, it reads them with default options and
    /// adds a warning.
    fn written(&self, events: Vec<Interval>) -> Option<Example> {
        let date = |time| Some(Calendar::new(self.tick).rfc3339(time)?.to_string());
        let texts = [spelt(&events, |time| Some(time.to_string())), spelt(&events, date)];
        let read = |text: &str, options: &TraceOptions| {
            let trace = Trace::parse("example", text, options).ok()?;
            let (tick, end) = (Some(self.tick.duration()), events.last()?.end());
            let mut programs = self.specifications.iter().map(|it| it.program());
            let clock = Events::of(&trace).clock();
            let is_timed =
                programs.all(|it| it.needs_of(clock) == it.needs_of(Clock { tick, end, ..clock }));
            let is_same =
                BTreeSet::from_iter(trace.intervals()) == events.iter().cloned().collect();
            (is_timed && is_same).then_some(trace)
        };
        let own = |text: &String| {
            let traces: Option<Vec<_>> = self.readings.iter().map(|it| read(text, it)).collect();
            Some((text.clone(), traces?.pop()?, Vec::new()))
        };
        let plain = |text: &String| {
            let bare = TraceOptions::default().line_order(self.is_in_line_order());
            let dated = || read(text, &bare.clone().time_unit(self.tick));
            let warning = Diagnostic::warning(
                "the specification's patterns or `//!` lines do not read this trace",
            )
            .with_help("it lists the events that a log would have to yield");
            Some((text.clone(), read(text, &bare).or_else(dated)?, vec![warning]))
        };
        let texts = || texts.iter().flatten();
        let (text, trace, warnings) = texts().find_map(own).or_else(|| texts().find_map(plain))?;
        Some(Example {
            events,
            text,
            trace,
            derived: Default::default(),
            is_smallest: true,
            warnings,
        })
    }
}

fn setting(options: &TraceOptions, option: &str) -> Option<String> {
    options.settings().into_iter().find(|(name, _)| *name == option).map(|(_, value)| value)
}

/// The events in the pipe format, each with one time.
fn spelt(events: &[Interval], time: impl Fn(u64) -> Option<String>) -> Option<String> {
    let line = |event: &Interval| {
        let (name, whole) = (Role::Name.spell(event.name()), event.to_string());
        let map = whole.strip_prefix(&format!("{name}|{0}|{0}", event.end()))?;
        Some(format!("{name}|{}{map}\n", time(event.end())?))
    };
    events.iter().map(line).collect()
}
