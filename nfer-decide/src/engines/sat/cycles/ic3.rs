//! IC3 (Bradley, 2011), for rules that may have several premises on a cycle.
//!
//! A *step* derives an interval of the target, or of a name on a cycle, from events and intervals
//! of names on cycles. *Frame* k holds clauses that are true of every interval whose derivation is
//! at most k steps deep.
//!
//! To show that an interval lies outside frame k, the premises that could make it are shown to lie
//! outside frame k − 1. The clause that rules it out is then shortened as far as possible. Once two
//! frames are equal, they are an invariant.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nfer_base::Limit;
use nfer_lang::program::NameId;

use super::{Invariant, Progress};
use crate::boolean::formula::{Bit, Formula, Solver};
use crate::engines::sat::facts::{Facts, PartialDerivation};
use crate::engines::sat::rules::Rules;
use crate::engines::sat::shape::{Clause, codes, literals, meet};
use crate::engines::sat::unfolding::Unfolding;

/// The formula for one step that derives a name, with its solver.
struct Step<'a> {
    unfolding: Unfolding<'a>,
    solver: Solver,
    /// For each position of the code, in how many clauses it has been needed.
    uses: Vec<u32>,
}

/// A proof obligation: to show that no interval of a name violates a clause in a frame.
struct Obligation {
    name: NameId,
    /// The clause to prove.
    clause: Clause,
    frame: usize,
    /// A step that violates the clause, while it is open whether its premises are derived.
    partial: Option<PartialDerivation>,
}

pub struct Ic3<'a> {
    g: &'a Formula,
    target: NameId,
    steps: BTreeMap<NameId, Step<'a>>,
    /// For each name, the names whose steps read it.
    readers: HashMap<NameId, Vec<NameId>>,
    /// For each frame, its activation literal, and the clauses for which it is the last frame.
    frames: Vec<(Bit, Vec<(NameId, Clause)>)>,
    /// A stack, in which each obligation is about a premise of the one before it.
    obligations: Vec<Obligation>,
}

impl<'a> Ic3<'a> {
    pub fn new(rules: &'a Rules<'a>, target: NameId) -> Ic3<'a> {
        let (g, (steps, readers, obligations)) = (rules.g, Default::default());
        let nothing = g.input();
        let mut it =
            Ic3 { g, target, steps, readers, frames: vec![(nothing, Vec::new())], obligations };
        let mut pending = vec![target];
        while let Some(name) = pending.pop() {
            if it.steps.contains_key(&name) {
                continue;
            }
            let (unfolding, mut solver) =
                (Unfolding::new(rules, name, None), Solver::new(g.pace()));
            solver.require(g, unfolding.holds());
            for place in unfolding.open().take_while(|_| g.pace().check().is_ok()) {
                let is_code = meet(g, &codes(rules.space, place.name()), &place.code);
                g.factors(is_code)
                    .into_iter()
                    .for_each(|it| solver.require_any(g, &[!place.holds, it]));
                solver.require_any(g, &[!nothing, !place.holds]);
                let readers = it.readers.entry(place.name()).or_default();
                readers.extend((readers.last() != Some(&name)).then_some(name));
                pending.push(place.name());
            }
            let uses = vec![0; unfolding.code().len()];
            it.steps.insert(name, Step { unfolding, solver, uses });
        }
        it
    }

    /// The number of frames, and of the clauses in them.
    pub fn size(&self) -> (usize, usize) {
        (self.frames.len() - 1, self.frames.iter().map(|frame| frame.1.len()).sum())
    }

    /// Works on the latest obligation, or opens a frame if there is none.
    pub fn step(&mut self, facts: &mut Facts) -> Result<Progress, Limit> {
        let Some(mut last) = self.obligations.pop() else { return self.open_frame() };
        let Some(partial) = last.partial.take() else {
            if self.is_violated(last.name, &last.clause, last.frame)? {
                let Step { unfolding, solver, .. } = self.step_to(last.name);
                last.partial = Some(unfolding.read(&mut solver.model()));
                self.obligations.push(last);
            } else {
                self.generalise(last)?;
                self.obligations.last_mut().into_iter().for_each(|served| served.partial = None);
            }
            return Ok(Progress::Unsettled);
        };
        if let Some((name, code)) = facts.first_unproved(&partial) {
            // The clause can leave out a bit that the shape makes constant, or equal to the one
            // before it.
            let bits = self.step_to(*name).unfolding.code();
            let is_free = |&at: &usize| {
                bits[at].unsigned() != Bit::TRUE && (at == 0 || bits[at] != bits[at - 1])
            };
            let clause = (0..code.len()).filter(is_free).map(|at| (at, !code[at])).collect();
            let next = Obligation { name: *name, clause, frame: last.frame - 1, partial: None };
            self.obligations.extend([Obligation { partial: Some(partial), ..last }, next]);
            return Ok(Progress::Unsettled);
        }
        let found = partial.conclusion().clone();
        facts.admit(partial);
        Ok(if self.obligations.is_empty() { Progress::Derived(found) } else { Progress::Unsettled })
    }

    fn step_to(&mut self, name: NameId) -> &mut Step<'a> {
        self.steps.get_mut(&name).expect("every name that is read has its step")
    }

    /// Whether one step from the frame before this one can violate a clause. By induction, a
    /// premise of the same name may be taken to meet it.
    fn is_violated(&mut self, name: NameId, clause: &Clause, frame: usize) -> Result<bool, Limit> {
        let (g, before) = (self.g, self.frames[frame - 1].0);
        let Step { unfolding, solver, .. } = self.step_to(name);
        let violated = literals(clause, unfolding.code()).into_iter().map(|literal| !literal);
        let own = unfolding.open().find(|place| place.name() == name);
        let hypothesis =
            own.map(|place| [literals(clause, &place.code), vec![!place.holds]].concat());
        solver.solve_with(
            g,
            &Vec::from_iter([before].into_iter().chain(violated)),
            &hypothesis.unwrap_or_default(),
        )
    }

    /// Cuts a clause down to the unsatisfiable core of the last question.
    fn core(&mut self, name: NameId, mut clause: Clause) -> Clause {
        let Step { unfolding, solver, .. } = self.step_to(name);
        clause.retain(|&(at, value)| solver.needed(unfolding.code()[at].negated_if(value)));
        clause
    }

    /// Learns a clause that has just been proved for a frame, after dropping as many literals as
    /// possible and pushing it to the last frame in which it holds.
    fn generalise(
        &mut self,
        Obligation { name, clause, mut frame, .. }: Obligation,
    ) -> Result<(), Limit> {
        let mut clause = self.core(name, clause);
        // The literals that other clauses could do without are tried first.
        let uses = &self.step_to(name).uses;
        clause.sort_by_key(|&(at, _)| std::cmp::Reverse(uses[at]));
        for literal in clause.clone().into_iter().rev() {
            let shorter = Vec::from_iter(clause.iter().copied().filter(|&other| other != literal));
            if shorter.len() < clause.len() && !self.is_violated(name, &shorter, frame)? {
                clause = self.core(name, shorter);
            }
        }
        while frame + 1 < self.frames.len() && !self.is_violated(name, &clause, frame + 1)? {
            frame += 1;
        }
        clause.iter().for_each(|&(at, _)| self.step_to(name).uses[at] += 1);
        clause.sort_unstable();
        self.learn(name, clause, frame);
        Ok(())
    }

    /// Adds a clause to a frame, and drops those that it subsumes.
    fn learn(&mut self, name: NameId, clause: Clause, frame: usize) {
        let (g, is_on) = (self.g, self.frames[frame].0);
        for reader in self.readers.get(&name).into_iter().flatten() {
            let Step { unfolding, solver, .. } =
                self.steps.get_mut(reader).expect("a reader has its step");
            for place in unfolding.open().filter(|place| place.name() == name) {
                solver.require_any(
                    g,
                    &[literals(&clause, &place.code), vec![!is_on, !place.holds]].concat(),
                );
            }
        }
        let is_implied = |(other, longer): &(NameId, Clause)| {
            *other == name && clause.iter().all(|literal| longer.binary_search(literal).is_ok())
        };
        for (_, clauses) in &mut self.frames[..=frame] {
            g.pace().work(clauses.len() as u64);
            clauses.retain(|other| !is_implied(other));
        }
        self.frames[frame].1.push((name, clause));
    }

    /// Adds a frame, and pushes each clause to the last frame in which it holds. Unless that gives
    /// an invariant, the next obligation is that the new frame has no interval of the target.
    fn open_frame(&mut self) -> Result<Progress, Limit> {
        let (g, last) = (self.g, self.frames.len());
        let (before, is_on) = (self.frames[last - 1].0, g.input());
        self.steps.values_mut().for_each(|step| step.solver.require_any(g, &[!before, is_on]));
        self.frames.push((is_on, Vec::new()));
        for frame in 1..last {
            for (name, clause) in self.frames[frame].1.clone() {
                if !self.is_violated(name, &clause, frame + 1)? {
                    self.learn(name, clause, frame + 1);
                }
            }
            if self.frames[frame].1.is_empty() {
                let mut invariant = Invariant::default();
                for (name, clause) in self.frames.drain(frame..).flat_map(|frame| frame.1) {
                    invariant.0.entry(name).or_default().push(clause);
                }
                return Ok(Progress::Refuted(invariant));
            }
        }
        self.obligations.push(Obligation {
            name: self.target,
            clause: Vec::new(),
            frame: last,
            partial: None,
        });
        Ok(Progress::Unsettled)
    }
}
