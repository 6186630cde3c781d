//! A portfolio: engines work side by side on one instance, and the first answer stands.
//!
//! Nothing tells in advance which engine suits an instance, so all of them run. They work in
//! rounds, in which each has one *turn* of a set amount of *fuel*, or counted work. An engine's
//! [`Role`] sets its share. Engines with threads of their own work in parallel with the rest.
//!
//! Since fuel is counted and not timed, a run ends the same way on any number of cores. The one
//! exception is that engines which near the memory limit together may reach it in either order.

mod attempt;
mod entry;
mod pace;
mod task;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

pub use attempt::Attempt;
use attempt::Outcome;
pub use entry::{Contender, Entry, Failure, Instance, Role, Started, declined};
use nfer_core::{Diagnostic, DiagnosticKind, Exhausted, Fragment, Limit};
use nfer_lang::classify::fragment_of;
use nfer_trace::rows::Events;
pub use pace::{Holding, Pace};
pub use task::{Work, threaded};

use crate::{Engine, Stats};

/// The fuel of one turn: a few milliseconds in every engine.
const TURN: u64 = 75_000;
/// A searcher mostly ends soon if it ends at all. After so many rounds beside a decider, its turns
/// are short.
const FULL_SEARCH_ROUNDS: u64 = 40;
/// The lead starts alone with this much fuel for each event and rule, which is enough for a pool
/// that is linear in the trace.
const HEAD_START: u64 = 32;
/// The lead is never held back below this much memory, or half the limit if that is less.
const LEAD_ROOM: usize = 512 << 20;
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
    /// In the order of the entries, which settles a tie.
    running: Vec<Runner<'a, T>>,
    /// The answers of the last round that [`run`](Self::run) has not yet returned.
    answers: VecDeque<(Engine, T)>,
    rounds: u64,
    /// The engines that ran out of memory while others held much of it. Each tries again alone.
    crowded_out: VecDeque<&'a Entry<T>>,
    /// The engines that ran out of memory while recording derivations, and now record none.
    unrecorded: Vec<Engine>,
    /// Whether the rules for the wanted names lie in `cyclic-infinite`.
    is_undecidable: bool,
    last_turns: usize,
    /// The memory that the lead may hold while the others are small.
    lead_room: usize,
    /// The engine and the limit that an unknown reports. See [`keep_reason`](Self::keep_reason).
    exhausted: Option<(Engine, Exhausted)>,
    /// The reasons of the engines that have declined.
    pub declined: Vec<Diagnostic>,
    /// One for each engine.
    pub attempts: Vec<Attempt>,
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
            attempts: unstarted.iter().map(|entry| Attempt::new(entry.engine)).collect(),
            unstarted,
            running: Vec::new(),
            answers: VecDeque::new(),
            rounds: 0,
            crowded_out: VecDeque::new(),
            unrecorded: Vec::new(),
            last_turns: LAST_TURNS,
            lead_room: quadratic.saturating_add(
                LEAD_ROOM.min(instance.meter.memory_limit() / 2) + 16 * Events::of(trace).bytes(),
            ),
            exhausted: None,
            declined: Vec::new(),
            stats: Stats::default(),
        }
    }

    /// Runs until an engine answers or all have given up, and gives `None` if all declined.
    ///
    /// The engines that did not answer are only paused, so a second call lets them go on.
    pub fn run(&mut self) -> Option<Ending<T>> {
        if let Some(place) = self.unstarted.iter().position(|entry| entry.role == Role::Lead) {
            let lead = self.unstarted.remove(place);
            self.start(lead);
            let size = self.instance.trace.len() + self.instance.program.rules().len();
            self.round(|_| TURN + HEAD_START * size as u64);
        }
        while self.answers.is_empty() {
            std::mem::take(&mut self.unstarted).into_iter().for_each(|entry| self.start(entry));
            self.dismiss_searchers();
            if self.running.is_empty() {
                let Some(entry) = self.crowded_out.pop_front() else { break };
                self.start(entry);
            }
            let is_held_back = self.is_lead_held_back();
            let has_deciders = self.running.iter().any(|runner| runner.entry.role == Role::Decider);
            let is_searching_late = has_deciders && self.rounds > FULL_SEARCH_ROUNDS;
            self.rounds += 1;
            self.round(|role| match role {
                Role::Lead if is_held_back => 0,
                Role::Searcher if is_searching_late => TURN / 4,
                _ => TURN,
            });
        }
        for Runner { entry, work } in &self.running {
            Attempt::record(&mut self.attempts, entry.engine, work.work_done(), Outcome::Outrun);
        }
        let answer = self.answers.pop_front().map(|(engine, answer)| (engine, Ok(answer)));
        answer.or_else(|| self.exhausted.take().map(|(engine, limit)| (engine, Err(limit))))
    }

    fn start(&mut self, entry: &'a Entry<T>) {
        let record = self.instance.record && !self.unrecorded.contains(&entry.engine);
        match entry.begin(Instance { record, ..self.instance }) {
            Ok(work) => self.running.push(Runner { entry, work }),
            Err(reason) => self.decline(entry.engine, String::new(), reason),
        }
    }

    fn decline(&mut self, engine: Engine, work: String, reason: Diagnostic) {
        let reason = reason.of_kind(DiagnosticKind::Declined);
        Attempt::record(&mut self.attempts, engine, work, Outcome::Declined(reason.clone()));
        self.declined.push(reason);
    }

    /// The memory of the engines that pass a test.
    fn held_by(&self, counts: impl Fn(&Entry<T>) -> bool) -> usize {
        self.running.iter().filter(|it| counts(it.entry)).map(|it| it.work.bytes_held()).sum()
    }

    /// Stops the searchers that have had their share of an instance on which they may never end.
    fn dismiss_searchers(&mut self) {
        if !self.is_undecidable {
            return;
        }
        let are_alone = self.running.iter().all(|runner| runner.entry.role == Role::Searcher);
        // With no reason for an unknown yet, the searchers must go on until they have one.
        let are_spent = self.last_turns == 0 && self.exhausted.is_some();
        self.last_turns = self.last_turns.saturating_sub(are_alone.into());
        let room = SMALL.min(self.instance.meter.memory_limit() / 8);
        let is_dismissed = |runner: &mut Runner<T>| {
            runner.entry.role == Role::Searcher
                && if are_alone { are_spent } else { runner.work.bytes_held() > room }
        };
        for Runner { entry, work } in self.running.extract_if(.., is_dismissed) {
            Attempt::record(&mut self.attempts, entry.engine, work.work_done(), Outcome::Dismissed);
        }
    }

    /// Whether the lead must miss a turn, because it holds so much memory that its pool is probably
    /// exponential. Its allowance grows a little each round, and more once the other engines are
    /// large too. In `cyclic-infinite` it is never held back, since it alone is sure to find a
    /// target that is derived.
    fn is_lead_held_back(&mut self) -> bool {
        self.lead_room = self.lead_room.saturating_add(TURN as usize / 8);
        let matching = 4 * self.held_by(|entry| entry.role != Role::Lead).saturating_sub(SMALL);
        self.running.len() > 1
            && !self.is_undecidable
            && self.held_by(|entry| entry.role == Role::Lead)
                > self.lead_room.saturating_add(matching)
    }

    /// Gives each engine a turn with the fuel for its role, unless that is none.
    fn round(&mut self, fuel: impl Fn(Role) -> u64) {
        let has_turn = |runner: &&mut Runner<T>| fuel(runner.entry.role) > 0;
        let mut ended = Vec::new();
        for runner in self.running.iter_mut().filter(has_turn) {
            let (role, before) = (runner.entry.role, runner.work.progress());
            let result = runner.work.take_turn(fuel(role));
            *match role {
                Role::Lead => &mut self.stats.intervals,
                _ => &mut self.stats.goals,
            } += runner.work.progress() - before;
            ended.extend(result.map(|result| (runner.entry, runner.work.work_done(), result)));
        }
        for (entry, work, result) in ended {
            self.running.retain(|runner| runner.entry.engine != entry.engine);
            match result {
                Ok(answer) => {
                    Attempt::record(&mut self.attempts, entry.engine, work, Outcome::Answered);
                    self.answers.push_back((entry.engine, answer));
                }
                Err(Failure::Declined(reason)) => self.decline(entry.engine, work, reason),
                Err(Failure::Exhausted(exhausted)) => {
                    let outcome = Outcome::Exhausted(exhausted.clone());
                    Attempt::record(&mut self.attempts, entry.engine, work, outcome);
                    if let Limit::Memory(_) = exhausted.limit() {
                        self.try_again(entry);
                    }
                    self.keep_reason(entry, exhausted);
                }
            }
        }
    }

    /// Restarts an engine that has run out of memory, if that could help: at once without recording
    /// derivations, or else later and alone if the other engines hold much of the memory.
    fn try_again(&mut self, entry: &'a Entry<T>) {
        let Instance { record, verdict, meter, .. } = self.instance;
        // A decider records nothing before the verdict is known.
        let has_records = record && verdict.is_none() && entry.role != Role::Decider;
        if has_records && !self.unrecorded.contains(&entry.engine) {
            self.unrecorded.push(entry.engine);
            self.start(entry);
        } else if self.held_by(|_| true) > meter.memory_limit() / 8 {
            self.crowded_out.push_back(entry);
        }
    }

    /// Chooses the limit that an unknown reports. It is the first one reached, with these
    /// exceptions, of which the earlier prevail:
    ///
    /// - Any limit replaces an engine's having given up.
    /// - A timeout or a cancellation replaces any other limit.
    /// - In `cyclic-infinite` the lead's limit replaces another's, since it names the endless rule.
    fn keep_reason(&mut self, entry: &Entry<T>, exhausted: Exhausted) {
        let is_final = |it: &Exhausted| matches!(it.limit(), Limit::Time(_) | Limit::Cancelled);
        let is_preferred = |known: &Exhausted| match (is_final(&exhausted), is_final(known)) {
            _ if matches!(known.limit(), Limit::Methods | Limit::Patience) => true,
            (is_new_final, is_known_final) if is_new_final != is_known_final => is_new_final,
            _ => self.is_undecidable && entry.role == Role::Lead,
        };
        if self.exhausted.as_ref().is_none_or(|(_, known)| is_preferred(known)) {
            self.exhausted = Some((entry.engine, exhausted));
        }
    }
}
