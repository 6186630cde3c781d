//! A portfolio: engines take turns on one instance, and the first answer stands.
//!
//! Nothing tells in advance which engine suits an instance, so all get fuel. It is counted, not
//! timed, so every run ends the same way.

mod entry;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use nfer_core::{Diagnostic, DiagnosticKind, Exhausted, Fragment, Limit};
use nfer_lang::classify::fragment_of;
use nfer_trace::rows::Events;

use crate::{Engine, Stats};
pub use entry::{Contender, Entry, Failure, Instance, Role, Started};

/// The fuel of one turn: a few milliseconds.
const TURN: u64 = 50_000;
/// A decider's turns are this much longer. It soon declines most instances that do not suit it.
const DECIDER_SHARE: u64 = 3;
/// The lead starts alone with this much fuel for each event and rule, which is enough for a pool
/// that is linear in the trace.
const HEAD_START: u64 = 32;
/// The memory that the lead may fill on any instance before it is held back.
const LEAD_ROOM: usize = 96 << 20;
/// Any other engine counts as small while it holds no more than this.
const SMALL: usize = 256 << 20;
/// In `cyclic-infinite`, the turns that searchers have once every other engine has given up.
const LAST_TURNS: usize = 200;

/// The engine that ended a run, with its answer or the limit that it reached.
pub type Ending<T> = (Engine, Result<T, Exhausted>);

/// An engine at work.
struct Runner<'a, T> {
    entry: &'a Entry<T>,
    work: Box<dyn Contender<T> + 'a>,
}

/// Engines at work on one instance, each toward a `T`.
pub struct Portfolio<'a, T> {
    instance: Instance<'a>,
    /// The engines that start when the lead has had its head start.
    unstarted: Vec<&'a Entry<T>>,
    /// The first has the next turn.
    running: VecDeque<Runner<'a, T>>,
    /// The engines that ran out of memory while others held much of it. Each tries again alone.
    crowded_out: VecDeque<&'a Entry<T>>,
    /// Whether the rules for the wanted names lie in `cyclic-infinite`.
    is_undecidable: bool,
    last_turns: usize,
    /// The memory that the lead may hold while the others are small.
    lead_room: usize,
    /// The first engine to spend its budget, which is the one that an unknown reports.
    exhausted: Option<(Engine, Exhausted)>,
    /// The reasons of the engines that have declined.
    pub declined: Vec<Diagnostic>,
    pub stats: Stats,
}

impl<'a, T> Portfolio<'a, T> {
    /// A portfolio of these engines, none of which has started.
    pub fn new(instance: Instance<'a>, entries: impl IntoIterator<Item = &'a Entry<T>>) -> Self {
        let Instance { program, trace, wanted, .. } = instance;
        let unstarted: Vec<_> = entries.into_iter().collect();
        // A pool that is quadratic in the trace is still what the lead is best at.
        let quadratic = trace.len().saturating_mul(trace.len()).saturating_mul(128);
        Portfolio {
            instance,
            is_undecidable: unstarted.len() > 1
                && fragment_of(program, &program.components_for(wanted.iter().copied()))
                    == Fragment::CyclicInfinite,
            unstarted,
            running: VecDeque::new(),
            crowded_out: VecDeque::new(),
            last_turns: LAST_TURNS,
            lead_room: quadratic.saturating_add(LEAD_ROOM + 16 * Events::of(trace).bytes()),
            exhausted: None,
            declined: Vec::new(),
            stats: Stats::default(),
        }
    }

    /// Runs until an engine answers or all have given up, and gives `None` if all declined.
    ///
    /// The engines that did not answer are only paused, so a second call lets them go on.
    pub fn run(&mut self) -> Option<Ending<T>> {
        if let Some(ending) = self.start_all() {
            return Some(ending);
        }
        loop {
            let Some(runner) = self.running.pop_front() else {
                let Some(entry) = self.crowded_out.pop_front() else { break };
                self.start(entry);
                continue;
            };
            if self.is_dismissed(&runner) {
                continue;
            }
            if self.is_held_back(&runner) {
                self.running.push_back(runner);
            } else if let Some(ending) = self.turn(runner, TURN) {
                return Some(ending);
            }
        }
        self.exhausted.take().map(|(engine, exhausted)| (engine, Err(exhausted)))
    }

    /// Gives the lead its head start, and starts the others unless that ends the run.
    fn start_all(&mut self) -> Option<Ending<T>> {
        if let Some(place) = self.unstarted.iter().position(|entry| entry.role == Role::Lead) {
            let lead = self.unstarted.remove(place);
            self.start(lead);
            let size = self.instance.trace.len() + self.instance.program.rules().len();
            let fuel = TURN + HEAD_START * size as u64;
            if let Some(ending) = self.running.pop_front().and_then(|lead| self.turn(lead, fuel)) {
                return Some(ending);
            }
        }
        while let Some(entry) = self.unstarted.pop() {
            self.start(entry);
        }
        None
    }

    /// Gives an engine the next turn, unless it declines.
    fn start(&mut self, entry: &'a Entry<T>) {
        match (entry.start)(self.instance) {
            Ok(work) => self.running.push_front(Runner { entry, work }),
            Err(reason) => self.decline(reason),
        }
    }

    fn decline(&mut self, reason: Diagnostic) {
        self.declined.push(reason.of_kind(DiagnosticKind::Declined));
    }

    /// The memory of the engines that wait for their turn.
    fn held_by_others(&self) -> usize {
        self.running.iter().map(|runner| runner.work.bytes_held()).sum()
    }

    /// Whether a searcher has had its share of an instance on which it may never end.
    fn is_dismissed(&mut self, runner: &Runner<T>) -> bool {
        if !self.is_undecidable || runner.entry.role != Role::Searcher {
            return false;
        }
        if self.running.iter().any(|other| other.entry.role != Role::Searcher) {
            return runner.work.bytes_held() > SMALL.min(self.instance.meter.memory_limit() / 8);
        }
        // With no reason for an unknown yet, the searchers must go on until they have one.
        let is_spent = self.last_turns == 0 && self.exhausted.is_some();
        self.last_turns = self.last_turns.saturating_sub(1);
        is_spent
    }

    /// Whether the lead must miss a turn. Beyond its room the pool is likely exponential, and may
    /// grow only slowly for as long as the others keep small. In `cyclic-infinite` it is never
    /// held back, since it alone finds every target in the end.
    fn is_held_back(&mut self, runner: &Runner<T>) -> bool {
        if runner.entry.role != Role::Lead || self.running.is_empty() || self.is_undecidable {
            return false;
        }
        self.lead_room = self.lead_room.saturating_add(TURN as usize / 8);
        let matching = 4 * self.held_by_others().saturating_sub(SMALL);
        runner.work.bytes_held() > self.lead_room.saturating_add(matching)
    }

    /// Lets an engine work, and says how the run ends if it does.
    fn turn(&mut self, mut runner: Runner<'a, T>, fuel: u64) -> Option<Ending<T>> {
        let (entry, before) = (runner.entry, runner.work.progress());
        let share = if entry.role == Role::Decider { DECIDER_SHARE } else { 1 };
        let result = runner.work.take_turn(share * fuel);
        *match entry.role {
            Role::Lead => &mut self.stats.intervals,
            _ => &mut self.stats.goals,
        } += runner.work.progress() - before;
        match result {
            None => self.running.push_back(runner),
            Some(Ok(answer)) => return Some((entry.engine, Ok(answer))),
            Some(Err(Failure::Declined(reason))) => self.decline(reason),
            Some(Err(Failure::Exhausted(exhausted))) => {
                let is_crowded = || self.held_by_others() > self.instance.meter.memory_limit() / 8;
                match exhausted.limit() {
                    Limit::Time(_) | Limit::Cancelled => {
                        return Some((entry.engine, Err(exhausted)));
                    }
                    Limit::Memory(_) if is_crowded() => self.crowded_out.push_back(entry),
                    _ => {}
                }
                self.note(entry, exhausted);
            }
        }
        None
    }

    /// Keeps the first limit that is reached. In `cyclic-infinite` the lead's comes before any
    /// other, since it names the rule that does not end.
    fn note(&mut self, entry: &Entry<T>, exhausted: Exhausted) {
        if self.exhausted.is_none() || self.is_undecidable && entry.role == Role::Lead {
            self.exhausted = Some((entry.engine, exhausted));
        }
    }
}
