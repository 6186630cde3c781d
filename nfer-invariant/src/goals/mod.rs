//! The search back from the target. This file keeps the goals and their agenda.
//!
//! A *goal* is a cube in one part that holds no sample, and is conjectured to hold no derived
//! interval at all. The first goals, the *roots*, are the parts of the target. To *expand* a goal
//! is to find, for each move, the premises that would lead into it, and to make those a goal too
//! unless the hulls or other goals cover them. If that ends, the negations of the goals are an
//! invariant.
//!
//! A new goal is generalised: it keeps only the facts that are needed to keep the samples out. That
//! drops a bound such as `x ≤ 0` or `x ≥ 10¹²` where it does not matter, and leaves the
//! upward-closed sets on which backward search in Petri nets is known to end. If a move leads from
//! a sample into a goal, the guess was wrong: the result is a new sample, nearer to the target, and
//! the goal is dropped. This is the method of Conchon and others, "Invariants for finite instances
//! and beyond".

mod cover;
mod expand;
mod reach;

use std::collections::VecDeque;

use nfer_base::Limit;
use nfer_check::invariant::{Claim, Fact, Summary};
use nfer_check::linear::Variable;

use crate::cube::Cube;
use crate::graph::Graph;
use crate::hull::Hulls;
use crate::moves::{Move, moves};
use crate::question::Context;
use crate::rays::Rays;
use crate::samples::Samples;
use crate::solver::Solver;

/// How a turn of the search ends.
pub enum Progress {
    Unfinished,
    /// The goals rule out the target.
    Closed,
    /// The target is derived, or there is nothing left to try.
    Over,
}

struct Goal {
    part: usize,
    cube: Cube,
    /// Whether it is still to be expanded.
    is_open: bool,
    /// The goals that cover the premises of the moves into it. A proof that it is empty needs those
    /// too.
    needs: Vec<usize>,
    /// Goals that no proof needs, but in which a new sample may help to reach this one.
    hints: Vec<usize>,
    /// Whether some move into it could neither be ruled out nor be taken from a sample.
    is_stuck: bool,
}

/// What the search knows of one part.
#[derive(Default)]
struct PartState<'a> {
    samples: Vec<usize>,
    /// The latest sample that fell into a goal, which is likely the nearest to the target.
    furthest: Option<usize>,
    /// The goals that are still in use.
    goals: Vec<usize>,
    /// The cubes of goals that stayed stuck. No later goal may contain one, or it would get stuck
    /// too.
    abandoned: Vec<Cube>,
    /// The moves that lead here, cycles first.
    moves: Vec<usize>,
    /// A solver that assumes the hull, and its first unused variable.
    solver: Option<(Solver<'a>, Variable)>,
    /// The solver also assumes the negations of the first `marks.len()` goals. These are the
    /// numbers of the hypotheses at which each begins.
    marks: Vec<usize>,
}

pub struct Goals<'a> {
    context: &'a Context<'a>,
    graph: Graph,
    hulls: Hulls,
    moves: Vec<Move>,
    rays: Rays,
    states: Vec<PartState<'a>>,
    /// Every goal that was ever opened, with `None` for those that were dropped. The roots come
    /// first.
    goals: Vec<Option<Goal>>,
    /// The number of roots.
    roots: usize,
    /// How many samples have been filed in `states`.
    filed: usize,
    agenda: VecDeque<usize>,
    /// The memory of the goals in use, as it was last counted.
    bytes: usize,
}

impl<'a> Goals<'a> {
    pub fn new(context: &'a Context<'a>, graph: Graph, hulls: Hulls) -> Result<Goals<'a>, Limit> {
        let moves = moves(context, &graph, &hulls)?;
        let mut states = Vec::from_iter(graph.parts.iter().map(|_| PartState::default()));
        moves.iter().enumerate().rev().for_each(|(at, it)| states[it.head].moves.push(at));
        let (goals, agenda, rays) = Default::default();
        let mut search = Goals {
            context,
            graph,
            hulls,
            moves,
            rays,
            states,
            goals,
            roots: 0,
            filed: 0,
            bytes: 0,
            agenda,
        };
        for part in search.graph.of_name[context.question.target.0].clone() {
            search.roots = search.open(part, Cube::default())? + 1;
        }
        Ok(search)
    }

    /// How many goals have been opened so far.
    pub fn opened(&self) -> usize {
        self.goals.len()
    }

    /// The hulls and the negations of the goals, as a cover.
    pub fn summaries(&self) -> Vec<Summary> {
        let is_needed = self.reachable(false).1;
        self.hulls.summaries(self.context, &self.graph, |part| {
            let goals = self.states[part].goals.iter().filter(|&&at| is_needed[at]);
            goals
                .map(|&at| Claim::from_iter(self.goal(at).cube.0.iter().flat_map(Fact::negated)))
                .collect()
        })
    }

    fn goal(&self, at: usize) -> &Goal {
        self.goals[at].as_ref().expect("the goal is in use")
    }

    /// Continues the search for about so much work.
    pub fn advance(&mut self, samples: &mut Samples, work: u64) -> Result<Progress, Limit> {
        let until = self.context.spent() + work;
        while samples.of_target().is_none() {
            if self.file_samples(samples)? || self.agenda.is_empty() {
                if let Some(end) = self.plan()? {
                    return Ok(end);
                }
            } else if self.context.spent() > until {
                return Ok(Progress::Unfinished);
            } else if let Some(at) = self.agenda.pop_front() {
                self.expand(at, samples)?;
            }
        }
        Ok(Progress::Over)
    }

    /// Files each new sample under its parts, and drops the goals that hold one. It says whether
    /// any was dropped.
    fn file_samples(&mut self, samples: &Samples) -> Result<bool, Limit> {
        let mut has_dropped = false;
        for at in std::mem::replace(&mut self.filed, samples.len())..samples.len() {
            let point = &samples[at].point;
            for part in self.graph.parts_with(samples, at) {
                let state = &mut self.states[part];
                (self.context.spend)((4 * point.len() + 2 * state.goals.len()) as u64)?;
                state.samples.push(at);
                for &goal in &state.goals {
                    if self.goals[goal].take_if(|goal| goal.cube.holds(point)).is_some() {
                        (has_dropped, state.furthest) = (true, Some(at));
                    }
                }
            }
        }
        Ok(has_dropped)
    }

    /// The goals that the roots need, directly or not, in breadth-first order, and for each goal
    /// whether it is among them. With `with_hints`, hints are followed too.
    fn reachable(&self, with_hints: bool) -> (Vec<usize>, Vec<bool>) {
        let (mut found, mut is_found) = (Vec::new(), vec![false; self.goals.len()]);
        let mut pending = VecDeque::from_iter(0..self.roots);
        while let Some(at) = pending.pop_front() {
            if let Some(goal) =
                self.goals[at].as_ref().filter(|_| !std::mem::replace(&mut is_found[at], true))
            {
                found.push(at);
                pending.extend(goal.needs.iter().chain(goal.hints.iter().filter(|_| with_hints)));
            }
        }
        (found, is_found)
    }

    /// Drops the goals that the roots no longer lead to, and makes a new agenda. It returns the
    /// outcome if the search has ended.
    fn plan(&mut self) -> Result<Option<Progress>, Limit> {
        let (found, is_found) = self.reachable(true);
        let bytes = |goal: &Goal| 4 * size_of_val(&goal.cube.0[..]) + size_of_val(&goal.needs[..]);
        let bytes = found.iter().map(|&at| bytes(self.goal(at))).sum();
        self.context.keep(bytes);
        self.context.release(std::mem::replace(&mut self.bytes, bytes));
        let mut reopened = Vec::new();
        for &at in &found {
            let Goal { needs, hints, .. } = self.goal(at);
            (self.context.spend)(8 + (needs.len() + hints.len()) as u64)?;
            reopened.extend(
                needs.iter().chain(hints).any(|&other| self.goals[other].is_none()).then_some(at),
            );
        }
        for state in &mut self.states {
            let is_kept = |at: usize| is_found[at] && self.goals[at].is_some();
            let first =
                state.goals.iter().position(|&at| !is_kept(at)).unwrap_or(state.goals.len());
            if let Some(((solver, _), &mark)) = state.solver.as_mut().zip(state.marks.get(first)) {
                solver.rollback(mark);
                state.marks.truncate(first);
            }
            let dropped = Vec::from_iter(state.goals.extract_if(.., |at| !is_kept(*at)));
            dropped.into_iter().for_each(|at| self.goals[at] = None);
        }
        (self.context.spend)((self.states.len() + self.goals.len() / 32) as u64)?;
        // A goal is expanded again if one of its needs or hints was dropped. It comes first, since
        // a new sample is then likely one move away from it.
        let open =
            found.iter().copied().filter(|&at| self.goal(at).is_open && !reopened.contains(&at));
        self.agenda = reopened.iter().copied().chain(open).collect();
        reopened
            .iter()
            .for_each(|&at| self.goals[at].iter_mut().for_each(|goal| goal.is_open = true));

        let is_settled =
            |at: usize| self.goals[at].as_ref().is_some_and(|it| !it.is_open && !it.is_stuck);
        if (0..self.roots).chain(self.reachable(false).0).all(is_settled) {
            return Ok(Some(Progress::Closed));
        } else if self.agenda.is_empty() {
            // Only stuck goals are left. They are abandoned, so the goals that need them are
            // expanded again and must find a cover without them.
            let stuck = Vec::from_iter(
                found.into_iter().filter(|&at| at >= self.roots && self.goal(at).is_stuck),
            );
            if stuck.is_empty() {
                return Ok(Some(Progress::Over));
            }
            for Goal { part, cube, .. } in stuck.into_iter().filter_map(|at| self.goals[at].take())
            {
                self.states[part].abandoned.push(cube);
            }
        }
        Ok(None)
    }

    fn open(&mut self, part: usize, cube: Cube) -> Result<usize, Limit> {
        let at = self.goals.len();
        self.context.keep(size_of::<Option<Goal>>());
        self.context.question.meter.check_intervals(at as u64)?;
        let (needs, hints) = Default::default();
        self.goals.push(Some(Goal { part, cube, is_open: true, needs, hints, is_stuck: false }));
        self.states[part].goals.push(at);
        Ok(at)
    }
}
