//! IC3 (Bradley, 2011), for rules that may have several premises on a cycle.
//!
//! Frame k holds clauses that are true of every interval whose derivation has at most k *steps*, each
//! from names on cycles to the next such name or to the target. To show that an interval lies outside
//! frame k, each pair of premises that could make it is shown to lie outside frame k − 1. The reason is
//! then made as general as it can be. Once two frames are equal, they hold all that is ever derived.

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

/// One step to a name, with its solver.
struct Step<'a> {
    unfolding: Unfolding<'a>,
    solver: Solver,
    /// For each position of the code, in how many clauses it has been needed.
    uses: Vec<u32>,
}

/// That some intervals are to be shown to lie outside a frame.
struct Obligation {
    name: NameId,
    /// The clause that they violate.
    clause: Clause,
    frame: usize,
    /// A step that makes one of them, while its premises are in question.
    partial: Option<PartialDerivation>,
}

pub struct Ic3<'a> {
    g: &'a Formula,
    target: NameId,
    steps: BTreeMap<NameId, Step<'a>>,
    /// For each name, the names whose steps read it.
    readers: HashMap<NameId, Vec<NameId>>,
    /// For each frame, an input that switches it on, and the clauses that no later frame has.
    frames: Vec<(Bit, Vec<(NameId, Clause)>)>,
    /// Each serves the one before it.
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
            // A bit that the shape fixes, or ties to the one before it, tells nothing.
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

    /// Whether one step from the frame before this one can violate a clause. By induction, a premise of the
    /// same name may be taken to meet it.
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

    /// The literals of a clause that the last question needed.
    fn core(&mut self, name: NameId, mut clause: Clause) -> Clause {
        let Step { unfolding, solver, .. } = self.step_to(name);
        clause.retain(|&(at, value)| solver.needed(unfolding.code()[at].negated_if(value)));
        clause
    }

    /// Learns a clause that the last question has shown for a frame, with as few literals as will do, and
    /// in as late a frame.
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

    /// Adds a frame, moves each clause on as far as it holds, and asks about the target again.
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
