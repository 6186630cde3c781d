//! Splits a trace by key until each part can be evaluated, either in memory or as a stream.

use std::borrow::Cow;
use std::sync::Arc;

use nfer_base::cell::Heap;
use nfer_base::interval::Symbol;
use nfer_base::threads::each_in_order;
use nfer_base::{Diagnostic, Limit};
use nfer_lang::program::{NameId, Placement, exhausted};
use nfer_trace::Trace;
use nfer_trace::rows::{Block, Events};
use nfer_trace::stow::{Log, NO_BIN, Parcel, Pile, Scratch};

use super::harvest::Harvest;
use super::lacks_memory;
use super::ownership::Ownership;
use super::routes::{Round, part_of, serial};
use super::task::{Taking, Task};
use crate::evaluate::{EvaluationError, Unsorted, admit, check_bound, derive};
use crate::fit::ties;
use crate::forward::times::Times;
use crate::forward::{Aim, Forward, Tuning};
use crate::pending::Deadlines;

/// A stowed part is still loaded whole if it is up to this many times the preferred size.
const MOST_OVERSIZE: usize = 5;

/// The results may take this many bytes, plus this many times the size of the trace's rows. Rules
/// that give more have most likely gone wrong, and would fill any disk.
const MOST_RESULTS: (u64, u64) = (4 << 30, 16);

/// A task at work on one trace.
pub(super) struct Run<'a> {
    pub(super) task: &'a Task<'a>,
    pub(super) outline: &'a Trace,
    pub(super) scratch: &'a Scratch,
    /// The rows that every part gets.
    pub(super) facts: Pile,
    /// A part with more bytes than this is split again or streamed, if either is possible.
    most_loaded: usize,
    most_results: u64,
    is_stowed: bool,
}

impl Task<'_> {
    /// Evaluates the log.
    pub fn run(&self, log: &mut Log, rows: Taking) -> Result<Harvest, EvaluationError> {
        let is_stowed = log.is_stowed();
        check_bound(self.program, log.outline())
            .or_else(|error| if is_stowed { Ok(()) } else { Err(error) })?;
        let pile = rows(log.rows()?);
        let (outline, scratch) = (log.outline(), &**log.scratch());
        if is_stowed && self.program.bound().is_some() {
            let check = |blocks: &[Cow<Block>], heap: &Arc<Heap>| {
                let parcel = Parcel {
                    blocks: blocks.iter().map(|it| (**it).clone()).collect(),
                    heap: heap.clone(),
                };
                Ok(check_bound(self.program, &parcel.into_trace(outline))?)
            };
            pile.clone().scan(scratch, check, Ok)?;
        }
        let mut run = Run {
            task: self,
            outline,
            scratch,
            facts: Pile::default(),
            most_loaded: if is_stowed {
                MOST_OVERSIZE * scratch.part()
            } else {
                scratch.memory() / 8
            },
            most_results: MOST_RESULTS.0.max(scratch.memory() as u64)
                + MOST_RESULTS.1 * pile.bytes() as u64,
            is_stowed,
        };
        // Serial rounds deal strings by their numbers in the heap, which vary with the timing of
        // threads. A search for a target must find the same interval on every run, so it hashes.
        let is_serial =
            !is_stowed && self.facts.is_empty() && self.target.is_none() && self.is_keyed();
        let round = if is_serial { run.serial_round(&pile)? } else { Round::Hashed(0) };
        let pile = run.set_facts_aside(pile)?;
        let mut harvest = Harvest::default();
        if self.is_keyed() && !run.facts.is_empty() {
            harvest = run.whole(None)?;
        }
        match run.solve(pile, round, &mut harvest) {
            // A target that has been found stands, whatever becomes of the other parts.
            Err(EvaluationError::Exhausted(_)) if harvest.found.is_some() => Ok(harvest),
            outcome => outcome.map(|()| harvest),
        }
    }
}

impl Run<'_> {
    /// Moves the facts into `self.facts`, and returns the other events. Events that no rule reads
    /// are dropped here, or else by the deal by key that follows.
    fn set_facts_aside(&mut self, pile: Pile) -> Result<Pile, EvaluationError> {
        const EVENTS: u16 = 0;
        const FACTS: u16 = 1;
        let bin = |name: &str| match self.task.placement(name) {
            Placement::Everywhere => FACTS,
            Placement::Unused => NO_BIN,
            _ => EVENTS,
        };
        if self
            .outline
            .names()
            .all(|name| bin(name) == EVENTS || bin(name) == NO_BIN && self.task.is_keyed())
        {
            return Ok(pile);
        }
        let route = |block: &Block, _: &Heap, routes: &mut Vec<u16>| {
            routes.resize(routes.len() + block.rows().len(), bin(block.name()))
        };
        let mut piles = pile.deal(2, route, self.scratch)?;
        self.facts = piles.remove(FACTS.into());
        Ok(piles.remove(EVENTS.into()))
    }

    /// How many parts to deal a pile into. Each part also gets all facts, so none is made smaller
    /// than they are.
    fn bins(&self, pile: &Pile) -> usize {
        pile.bins(self.scratch.part().max(self.facts.bytes())).next_power_of_two()
    }

    /// The first round for a pile in memory. The range of the key is estimated from the first and
    /// the last row of each block.
    fn serial_round(&self, pile: &Pile) -> Result<Round, EvaluationError> {
        let (blocks, heap) = Pile::view([pile])?;
        let numbers = blocks.iter().filter_map(|block| {
            let Placement::By(keys) = self.task.placement(block.name()) else { return None };
            let column = block.keys().iter().position(|key| *key == keys[0])?;
            Some([0, block.rows().len() - 1].map(|row| serial(block.cell(row, column), &heap)))
        });
        let numbers = Vec::from_iter(numbers.flatten().flatten());
        let range =
            numbers.iter().max().zip(numbers.iter().min()).map_or(0, |(most, least)| most - least);
        Ok(Round::serial(range, self.task.events, self.bins(pile)))
    }

    /// Deals a pile by key, recursively, until each part is small or is mostly one value of the
    /// key. Each part is listed with the round that could split it further, if any would help.
    fn split(
        &self,
        pile: Pile,
        round: Round,
        parts: &mut Vec<(Pile, Option<Round>)>,
    ) -> Result<(), EvaluationError> {
        let (whole, bins) = (pile.bytes(), self.bins(&pile));
        let route = |block: &Block, heap: &Heap, routes: &mut Vec<u16>| {
            let keys = match self.task.placement(block.name()) {
                Placement::By(keys) => &keys[..],
                Placement::Anywhere => &[],
                _ => return routes.resize(routes.len() + block.rows().len(), NO_BIN),
            };
            part_of(block, heap, keys, round, |part| routes.push(part as u16 & (bins as u16 - 1)));
        };
        let dealt = pile.deal(bins, route, self.scratch)?;
        let is_one = dealt.iter().filter(|part| !part.is_empty()).count() == 1;
        for part in dealt.into_iter().filter(|part| !part.is_empty()) {
            let has_shrunk = !is_one && part.bytes() < whole - whole / 10;
            let next = (matches!(round, Round::Serial(_)) || has_shrunk).then_some(round.next());
            match next.filter(|_| part.bytes() > self.most_loaded.max(2 * self.facts.bytes())) {
                Some(round) => self.split(part, round, parts)?,
                None => parts.push((part, next)),
            }
        }
        Ok(())
    }

    /// Evaluates a pile and adds what it gives to `harvest`. Its parts run in parallel. One that
    /// runs out of memory is split further or else tried again alone, and at last as a stream.
    fn solve(
        &self,
        pile: Pile,
        round: Round,
        harvest: &mut Harvest,
    ) -> Result<(), EvaluationError> {
        let (mut parts, mut failed) = (Vec::new(), Vec::new());
        match self.task.is_keyed() {
            true => self.split(pile, round, &mut parts)?,
            false => parts.push((pile, None)),
        }
        // Without a key, a trace that is in memory gets here only after evaluating it whole has run
        // out of memory.
        let has_failed = !self.task.is_keyed() && !self.is_stowed;
        let streams =
            |part: &Pile| has_failed || part.bytes() > self.most_loaded && self.task.forgets();
        let loaded = |part: &Pile| {
            self.facts.bytes() + if streams(part) { self.scratch.part() } else { part.bytes() }
        };
        let window = self
            .scratch
            .window(parts.iter().map(|it| loaded(&it.0)).max().unwrap_or(0))
            .min(parts.len());
        let slice = self.scratch.part().div_ceil(8);
        let attempt = |part: &Pile| {
            if streams(part) { self.stream(part.clone(), slice) } else { self.whole(Some(part)) }
        };
        let work = |(part, next): (Pile, _)| match attempt(&part) {
            Err(error) if lacks_memory(&error) => Err(Box::new((part, next, error))),
            outcome => Ok(outcome),
        };
        each_in_order(parts, window, work, |outcome| match outcome {
            Ok(own) => self.add(harvest, own?),
            Err(failure) => {
                failed.push(*failure);
                Ok(())
            }
        })?;
        for (part, next, error) in failed {
            if let Some(round) = next {
                self.solve(part, round, harvest)?;
                continue;
            }
            let alone = if window > 1 { attempt(&part) } else { Err(error) };
            // A stream hands its results over after each slice, so with thin slices it holds few of
            // them at a time.
            let own = alone.or_else(|error| match lacks_memory(&error) && self.task.may_help() {
                true => self.stream(part, slice.div_ceil(64)),
                false => Err(error),
            });
            self.add(harvest, own?)?;
        }
        Ok(())
    }

    fn add(&self, harvest: &mut Harvest, own: Harvest) -> Result<(), EvaluationError> {
        harvest.add(own);
        self.check(harvest)
    }

    /// Fails if the results so far exceed the limit on intervals, or the room for results.
    pub(super) fn check(
        &self,
        Harvest { results, counts, .. }: &Harvest,
    ) -> Result<(), EvaluationError> {
        let (meter, derived) = (self.scratch.meter(), counts.iter().sum());
        meter.count_intervals(derived);
        let fits = match results.bytes() as u64 > self.most_results {
            true => Err(Limit::Results(self.most_results)),
            false => meter.check_intervals(derived),
        };
        Ok(fits.map_err(|limit| exhausted(limit, self.task.program, counts.iter().copied()))?)
    }

    /// What a run on `part` is to report. What follows from facts alone is left to the one run on
    /// just the facts, which has no `part`.
    pub(super) fn ownership(&self, part: Option<&Pile>) -> Ownership<'_> {
        Ownership { program: self.task.program, keying: part.and(self.task.keying.as_ref()) }
    }

    /// The names whose results, and those whose events, a run on `part` is to print.
    pub(super) fn asked(&self, part: Option<&Pile>) -> (Vec<NameId>, Vec<Symbol>) {
        let ownership = self.ownership(part);
        let shown = self.task.shown.iter().filter(|name| ownership.owns(name));
        (ownership.own_names(self.task.wanted), shown.cloned().collect())
    }

    /// The target, if finding one interval of it may end the work. With deadlines it may not, since
    /// the pending ones are known only at the end of the trace.
    pub(super) fn ends_early(&self) -> Option<NameId> {
        let Task { program, rules, target, .. } = self.task;
        target.filter(|_| rules.iter().all(|&id| program.rule(id).deadline.is_none()))
    }

    /// The warnings about a part's ties, which the outline of a stowed trace may lack.
    pub(super) fn ties(&self, part: &Trace) -> Vec<Diagnostic> {
        match self.is_stowed && Events::of(self.outline).spread().is_none() {
            true => ties::warnings(self.task.program, &self.task.rules, part, self.scratch.meter()),
            false => Vec::new(),
        }
    }

    /// Evaluates a part in memory, with the facts.
    fn whole(&self, part: Option<&Pile>) -> Result<Harvest, EvaluationError> {
        let (Task { program, target, .. }, meter) = (self.task, self.scratch.meter());
        // The evaluator copies the rows, and reports that only afterwards.
        self.scratch.check_room(2 * (self.facts.bytes() + part.map_or(0, Pile::bytes)))?;
        let trace = Pile::load([&self.facts].into_iter().chain(part))?.into_trace(self.outline);
        let (_trace, mut harvest) = (admit(&trace, program, meter)?, Harvest::default());
        harvest.ties = self.ties(&trace);
        if let Some(target) = *target {
            let aim = self.ends_early().map_or(Aim::Complete(self.task.wanted), Aim::Target);
            let mut forward = Forward::new(program, &trace, aim, false, meter);
            forward.run()?;
            harvest.found = forward.facts(target).next().map(|fact| forward.interval(fact));
            harvest.deadlines = Deadlines::of(program, &forward);
            harvest.counts = forward.counts().to_vec();
        } else {
            let ((wanted, shown), timeline) =
                (self.asked(part), Events::of(&trace).timeline().cloned());
            let Unsorted { tables, heap, counts, deadlines } =
                derive(program, trace, (&wanted, &shown), meter, Tuning::USUAL)?;
            // A part that was read from disk has a heap of its own. The results get a copy of just
            // their values, so that they do not keep that whole heap alive.
            let parcel = |blocks| match (Parcel { blocks, heap }) {
                parcel if self.is_stowed => parcel.detached(),
                parcel => parcel,
            };
            harvest.gather(tables, Times(timeline.as_deref()), parcel, self.scratch)?;
            (harvest.counts, harvest.deadlines) = (counts, deadlines);
        }
        harvest.deadlines = self.ownership(part).own_deadlines(harvest.deadlines);
        Ok(harvest)
    }
}
