//! The search for a trace, by its number of events.
//!
//! Each *round* builds one formula, for a number of events, widths of numbers and passes over
//! cycles. A solution is made easier to read by *wishes*, which are soft constraints such as small
//! times, and is then replayed. A *setback* is a round that was too large or too hard to finish.

mod events;
mod repeat;
mod report;

use std::collections::BTreeSet;
use std::sync::Arc;

use events::{Alphabet, Events, Widths};
use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::source::file_at;

use super::Example;
use super::domains::Domains;
use super::encode::{Encoder, Pools, Unrolling, Values};
use super::replay::{Replay, Replayed};
use super::subject::Subject;
use crate::boolean::formula::{Bit, Formula, Halt};
use crate::boolean::gates::Gates;

/// The conflicts that the solver may meet on one question, if there is no timeout.
const CONFLICTS: u64 = 50_000;
/// The conflicts that it may meet in trying to grant one wish.
const CONFLICTS_FOR_A_WISH: u64 = 500;
/// Narrower widths to try, in bits, where arithmetic on wide numbers cannot be encoded. With no bit
/// beside the sign, even repeated products stay small.
const NARROWER: [usize; 4] = [9, 4, 1, 0];
const MOST_PASSES: usize = 1024;
/// The most passes once a cycle has outlasted the limit, since it will probably do so on longer
/// traces too.
const FEW_PASSES: usize = 8;
/// How many solutions of one formula the replay may refute before the search moves on.
const TRIES: usize = 4;
/// The search ends after this many setbacks.
const SETBACKS: usize = 3;
/// The defaults of `most_events` and `most_with_runs`, for a query that gives no number of events.
const USUAL_EVENTS: usize = 8;
const USUAL_WITH_RUNS: usize = 100_000;
/// Traces of more events than this are slow to search by size, so repeating a few events is tried
/// first.
const BEFORE_REPEATING: usize = 16;

/// The outcome of a round.
enum Round {
    Found(Example),
    /// There is no such trace with these widths.
    Nothing,
    /// None was found, but some cycle needs more passes.
    Cut,
    /// None was found, but the formula is not exact or was not solved.
    Unsure,
}

/// What a trace must do.
struct Goal {
    is_met: Bit,
    /// Whether some cycle needs more passes.
    is_cut: Bit,
    /// A note on each thing that the formula leaves out.
    doubts: Vec<String>,
}

pub struct SearchBySize<'a> {
    plans: Vec<Unrolling<'a>>,
    alphabet: Alphabet<'a>,
    replay: &'a Replay<'a>,
    meter: &'a Arc<Meter>,
    /// The longest trace that is searched by size.
    most_events: usize,
    /// The longest trace that repeating a few events may give.
    most_with_runs: usize,
    /// Every trace of up to this many events has been ruled out, among those with the values
    /// searched.
    covered: usize,
    /// The most events that were tried.
    tried: usize,
    /// Why more was not covered.
    notes: BTreeSet<String>,
    setbacks: usize,
    most_passes: usize,
}

impl<'a> SearchBySize<'a> {
    pub fn new(
        subjects: &[Subject<'a>],
        domains: &'a Domains,
        replay: &'a Replay,
        meter: &'a Arc<Meter>,
        events: Option<usize>,
    ) -> SearchBySize<'a> {
        SearchBySize {
            plans: subjects
                .iter()
                .map(|&subject| Unrolling::new(subject, subjects.len() > 1))
                .collect(),
            alphabet: Alphabet::new(subjects, domains, replay.is_sequence()),
            replay,
            meter,
            most_events: events.unwrap_or(USUAL_EVENTS),
            most_with_runs: events.unwrap_or(USUAL_WITH_RUNS),
            covered: 0,
            tried: 0,
            notes: BTreeSet::new(),
            setbacks: 0,
            most_passes: MOST_PASSES,
        }
    }

    /// Searches the traces of a few events.
    pub fn short(&mut self) -> Result<Option<Example>, Limit> {
        if self.alphabet.is_empty() {
            (self.covered, self.tried) = (self.most_events, self.most_events);
        }
        Ok(self
            .up_to(self.most_events.min(BEFORE_REPEATING))?
            .map(|example| self.with_size_warning(example)))
    }

    /// Searches the traces that repeat a few events, and then any sizes that are left.
    pub fn long(&mut self) -> Result<Option<Example>, Limit> {
        let found = match self.repeat(self.most_with_runs)? {
            None => self.up_to(self.most_events)?,
            found => found,
        };
        Ok(found.map(|example| self.with_size_warning(example)))
    }

    /// Searches each size that has not been tried yet, up to `most_events`. If a round is
    /// inconclusive, it tries narrower numbers.
    fn up_to(&mut self, most_events: usize) -> Result<Option<Example>, Limit> {
        while self.tried < most_events && self.setbacks < SETBACKS {
            self.tried += 1;
            let (events, full) = (self.tried, self.alphabet.widths(self.tried));
            let narrower = NARROWER.into_iter().filter(|&bits| bits < full.time.max(full.data));
            let narrower = narrower.map(|bits| Widths {
                time: full.time.min(bits.max(events.ilog2() as usize + 1)),
                data: full.data.min(bits),
                events,
            });
            for (number, widths) in std::iter::once(full).chain(narrower).enumerate() {
                match self.deepen(events, widths)? {
                    Round::Found(example) => return Ok(Some(example)),
                    Round::Unsure if self.setbacks < SETBACKS => continue,
                    // In line order, the traces with shared timestamps are left out.
                    Round::Nothing
                        if number == 0
                            && !self.replay.is_in_line_order()
                            && self.covered + 1 == events =>
                    {
                        self.covered = events
                    }
                    _ => {}
                }
                break;
            }
        }
        Ok(None)
    }

    /// Iterative deepening: doubles the passes over cycles until none is cut short, or the formula
    /// is too large.
    fn deepen(&mut self, events: usize, widths: Widths) -> Result<Round, Limit> {
        let mut passes = 2;
        loop {
            match self.round(events, widths, passes) {
                Ok(Round::Cut) if passes < self.most_passes => passes *= 2,
                Err(Halt::Limit(limit)) => return Err(limit),
                Err(Halt::TooLarge) if passes == 2 => {
                    return Ok(
                        self.setback(format!("the formula for {events} events is too large"))
                    );
                }
                ending @ (Ok(Round::Cut) | Err(Halt::TooLarge)) => {
                    let followed = if ending.is_ok() { passes } else { passes / 2 };
                    self.most_passes = followed.min(FEW_PASSES);
                    self.notes.insert("a cycle goes on for longer than it was followed".to_owned());
                    return Ok(Round::Cut);
                }
                Ok(round) => return Ok(round),
            }
        }
    }

    fn setback(&mut self, note: String) -> Round {
        self.notes.insert(note);
        self.setbacks += 1;
        Round::Unsure
    }

    /// Encodes the rules on the events. The goal is that the target is derived or, in a comparison,
    /// that one side has an interval which the other lacks.
    fn goal(&self, encoder: &mut Encoder, events: &Events, passes: usize) -> Result<Goal, Halt> {
        let (g, mut sides, mut doubts) = (encoder.values.g, Vec::new(), Vec::new());
        for plan in &self.plans {
            let program = plan.subject.program;
            let given =
                events.items().filter_map(|(name, item)| Some((program.names().find(name)?, item)));
            let pools = Pools::of(encoder, plan, given, passes)?;
            for &(rule, what) in &pools.doubts {
                let (_, file) = file_at(program.source(), program.rule(rule).origin.span.start);
                let line = program.line_of(rule);
                doubts.push(format!("not encoded: the rule at {file}:{line} {what}"));
            }
            sides.push(pools);
        }
        let is_met = match &sides[..] {
            [old, new] => g.or(
                &encoder.has_more(old.target(), new.target())?,
                &encoder.has_more(new.target(), old.target())?,
            ),
            _ => g.any(sides[0].target().map(|item| item.when).collect()),
        };
        let is_cut = g.any(sides.into_iter().map(|pools| pools.is_cut).collect());
        Ok(Goal { is_met, is_cut, doubts })
    }

    fn round(&mut self, count: usize, widths: Widths, passes: usize) -> Result<Round, Halt> {
        let g = &Formula::small(self.meter);
        let mut values = Values::new(g, false);
        let alphabet = self.alphabet.clone();
        let events = Events::new(&mut values, &alphabet, count, widths)?;
        let encoder = &mut Encoder { values, end: events.end() };
        let Goal { is_met, is_cut, doubts } = self.goal(encoder, &events, passes)?;
        let mut is_exact = doubts.is_empty();
        self.notes.extend(doubts);
        let conflicts = if self.meter.time_left().is_some() { u64::MAX } else { CONFLICTS };
        let gave_up = || {
            format!("the solver gave up on {count} events; with a ‹timeout› it goes on until then")
        };

        // Where a cycle is cut short a solution may be spurious, so those come second.
        for mut wanted in [vec![is_met, !is_cut], vec![is_met, is_cut]] {
            for _ in 0..TRIES {
                match g.solve(&wanted, conflicts)? {
                    Some(true) => {
                        _ = grant_wishes(g, &wanted, events.wishes(), CONFLICTS_FOR_A_WISH)?
                    }
                    Some(false) => break,
                    None => return Ok(self.setback(gave_up())),
                }
                let (trace, is_this_trace) = events.read(&mut encoder.values);
                match self.replay.run(trace)? {
                    Replayed::Confirmed(example) => return Ok(Round::Found(example)),
                    Replayed::Refuted if wanted[1] == is_cut => {}
                    Replayed::Refuted => {
                        self.notes.insert(
                            "the evaluator did not confirm what the solver found".to_owned(),
                        );
                        is_exact = false;
                    }
                    Replayed::Unfinished => {
                        self.setbacks = SETBACKS;
                        return Ok(self.setback(
                            "the evaluation of a likely trace did not finish".to_owned(),
                        ));
                    }
                }
                wanted.push(!is_this_trace);
            }
        }
        Ok(match g.solve(&[is_cut], conflicts)? {
            Some(true) => Round::Cut,
            Some(false) if is_exact => Round::Nothing,
            Some(false) => Round::Unsure,
            None => self.setback(gave_up()),
        })
    }
}

/// Improves the latest solution greedily. Each wish in turn is granted if, within `conflicts`, the
/// solver finds a solution that also keeps the earlier decisions. Returns `wanted` with each wish
/// or its negation.
fn grant_wishes(
    g: &Formula,
    wanted: &[Bit],
    wishes: impl Iterator<Item = Bit>,
    conflicts: u64,
) -> Result<Vec<Bit>, Limit> {
    let mut granted = wanted.to_vec();
    for wish in wishes {
        granted.push(wish);
        if !g.holds(wish) && g.solve(&granted, conflicts)? != Some(true) {
            granted.pop();
            granted.push(!wish);
        }
    }
    Ok(granted)
}
