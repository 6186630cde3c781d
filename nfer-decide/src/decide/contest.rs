//! Runs one engine, or lets two take turns.
//!
//! Nothing tells in advance whether the fixed point or the search tree is the smaller, so `auto`
//! gives both equal fuel. Fuel is counted, not timed, so every run ends the same way.

use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_core::engine::{Aim, Forward, Outcome, Search};
use nfer_core::{Diagnostic, Exhausted, Limit, Trace};
use nfer_lang::program::{NameId, Program};
use nfer_trace::rows::Events;

use super::decision::Stats;
use super::query::Engine;
use crate::alternating::Alternating;
use crate::backward::Backward;

/// The fuel of one turn: a few milliseconds.
const TURN: u64 = 50_000;
/// The forward engine starts alone with this much fuel for each event and rule, which is enough
/// for a pool that is linear in the trace.
const HEAD_START: u64 = 32;
/// The memory that the forward engine may fill on any instance before it is held back.
const FORWARD_ROOM: usize = 96 << 20;
/// A backward search that holds more than this is not getting by on a bounded cache.
const BACKWARD_CACHE: usize = 256 << 20;
/// Where the problem is undecidable, the turns that the backward engine has once the other is spent.
const LAST_TURNS: usize = 200;

/// One question for the engines, and what they have spent on it.
pub struct Contest<'a> {
    pub program: &'a Program,
    pub trace: &'a Trace,
    pub target: NameId,
    pub record: bool,
    pub meter: &'a Arc<Meter>,
    pub stats: Stats,
}

/// How a search ended, and which engine's it was.
pub type Ending = (Engine, Result<Outcome, Exhausted>);

/// An engine at work.
pub struct Runner<'a>(Engine, Box<dyn Search + 'a>);

impl<'a> Contest<'a> {
    /// The engine, ready to run, or the reason why it cannot take this instance.
    pub fn enter(&self, engine: Engine) -> Result<Runner<'a>, Diagnostic> {
        Ok(match engine {
            Engine::Alternating => Runner(
                engine,
                Box::new(Alternating::new(self.program, self.trace, self.target, self.meter)?),
            ),
            Engine::Backward => self.backward(),
            Engine::Auto | Engine::Forward => self.forward(),
        })
    }

    fn forward(&self) -> Runner<'a> {
        let aim = Aim::Target(self.target);
        Runner(
            Engine::Forward,
            Box::new(Forward::new(self.program, self.trace, aim, self.record, self.meter)),
        )
    }

    fn backward(&self) -> Runner<'a> {
        Runner(
            Engine::Backward,
            Box::new(Backward::new(self.program, self.trace, self.target, self.record, self.meter)),
        )
    }

    /// Runs an engine to its end.
    pub fn finish(&mut self, mut runner: Runner) -> Ending {
        loop {
            if let Some(ending) = self.turn(&mut runner, 64 * TURN) {
                return ending;
            }
        }
    }

    fn turn(&mut self, Runner(engine, search): &mut Runner, fuel: u64) -> Option<Ending> {
        let before = search.count();
        let result = search.advance(fuel).transpose();
        let count = if *engine == Engine::Forward {
            &mut self.stats.intervals
        } else {
            &mut self.stats.goals
        };
        *count += search.count() - before;
        result.map(|result| (*engine, result))
    }

    fn head_start(&mut self, forward: &mut Runner) -> Option<Ending> {
        let size = (self.trace.len() + self.program.rules().len()) as u64;
        self.turn(forward, TURN + HEAD_START * size)
    }

    /// Runs the forward engine, which finds any target in the end and refutes one at a fixed point.
    /// In between the backward engine looks for a yes, for as long as it keeps out of the way.
    pub fn semi_decide(&mut self) -> Ending {
        let is_yes = |ending: &Ending| matches!(ending.1, Ok(Outcome::Found(..)));
        let room = BACKWARD_CACHE.min(self.meter.memory_limit() / 8);
        let (mut forward, mut backward) = (self.forward(), self.backward());
        let mut ending = self.head_start(&mut forward);
        let ending = loop {
            if let Some(ending) = ending {
                break ending;
            }
            match self.turn(&mut backward, TURN) {
                Some(found) if is_yes(&found) => return found,
                None if backward.1.bytes() <= room => ending = self.turn(&mut forward, TURN),
                _ => {
                    drop(backward);
                    return self.finish(forward);
                }
            }
        };
        drop(forward);
        let last_turns = if ending.1.is_err() { LAST_TURNS } else { 0 };
        let last = (0..last_turns).find_map(|_| self.turn(&mut backward, TURN));
        last.filter(is_yes).unwrap_or(ending)
    }

    /// Lets the forward and the backward engine take turns until one of them answers.
    pub fn race(&mut self) -> Ending {
        let mut forward = self.forward();
        if let Some(ending) = self.head_start(&mut forward) {
            drop(forward);
            return self.fall_back(ending, self.backward());
        }
        // A pool that is at most quadratic in the trace is the forward engine's own ground. Beyond
        // that it is likely exponential, and may grow only slowly while the other keeps small.
        let events = self.trace.len();
        let quadratic = events.saturating_mul(events).saturating_mul(128);
        let mut room = quadratic.saturating_add(FORWARD_ROOM + 16 * Events::of(self.trace).bytes());
        let mut backward = self.backward();
        loop {
            if let Some(ending) = self.turn(&mut backward, TURN) {
                drop(backward);
                return self.fall_back(ending, forward);
            }
            room = room.saturating_add(TURN as usize / 8);
            let matching = 4 * backward.1.bytes().saturating_sub(BACKWARD_CACHE);
            if forward.1.bytes() <= room.saturating_add(matching)
                && let Some(ending) = self.turn(&mut forward, TURN)
            {
                drop(forward);
                return self.fall_back(ending, backward);
            }
        }
    }

    /// If the engine that ended first gave no answer, goes on with the other.
    fn fall_back(&mut self, first: Ending, other: Runner) -> Ending {
        let limit = |ending: &Ending| ending.1.as_ref().err().map(Exhausted::limit);
        if matches!(limit(&first), None | Some(Limit::Time(_))) {
            return first;
        }
        let shared_memory = other.1.bytes() > self.meter.memory_limit() / 8;
        let second = self.finish(other);
        match (limit(&first), limit(&second)) {
            (_, None | Some(Limit::Time(_))) => second,
            // With all the memory to itself, the first may yet succeed.
            (Some(Limit::Memory(_)), _) if shared_memory => self
                .finish(if first.0 == Engine::Forward { self.forward() } else { self.backward() }),
            _ => first,
        }
    }
}
