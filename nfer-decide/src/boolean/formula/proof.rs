//! Has CaDiCaL refute the checker's clauses, and keeps the lemmas that the refutation needs.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use cadical_sys::{ProofTracer, Status};
use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_check::evidence::{Clauses, Lemma};

use super::solver::cadical;
use crate::engines::portfolio::{Holding, Pace};

/// Roughly what a clause takes in the checker and in the solver together.
const CLAUSE_BYTES: usize = 200;

/// The result of solving the checker's clauses.
pub enum Refutation {
    Proof(Vec<Lemma>),
    /// The solver found a solution, in which a rule is used on operands that the checker cannot
    /// translate exactly. That shows nothing about the verdict.
    Doubted,
    /// The solver found a solution that is exact, so the checker contradicts the engine.
    Countered,
}

/// Records the solver's proof as in LRAT: each lemma comes with *hints*, the numbers of the clauses
/// and lemmas that imply it. The clauses are numbered from 1, and the lemmas after them.
struct Recorder {
    clauses: u32,
    originals: u32,
    /// Our number for each of the solver's clause ids, in which clauses and lemmas are interleaved.
    numbers: Vec<u32>,
    lemmas: Vec<Lemma>,
    holding: Holding,
}

impl Recorder {
    fn name(&mut self, id: i64, number: u32) {
        self.numbers.resize(self.numbers.len().max(id as usize + 1), 0);
        self.numbers[id as usize] = number;
    }

    /// The lemmas that the first empty clause depends on, renumbered without gaps.
    fn trimmed(&mut self) -> Vec<Lemma> {
        let (mut lemmas, first) = (std::mem::take(&mut self.lemmas), self.clauses + 1);
        let place = |hint: u32| Some(hint.checked_sub(first)? as usize);
        lemmas.truncate(lemmas.iter().position(|lemma| lemma.0.is_empty()).map_or(0, |at| at + 1));
        let mut is_needed = vec![false; lemmas.len()];
        is_needed.last_mut().into_iter().for_each(|last| *last = true);
        for (at, Lemma(_, hints)) in lemmas.iter().enumerate().rev() {
            if is_needed[at] {
                hints.iter().filter_map(|&hint| place(hint)).for_each(|at| is_needed[at] = true);
            }
        }
        let (mut numbers, mut kept) = (Vec::new(), Vec::new());
        for (mut lemma, is_needed) in lemmas.into_iter().zip(is_needed) {
            numbers.push(first + kept.len() as u32);
            if is_needed {
                lemma
                    .1
                    .iter_mut()
                    .for_each(|hint| *hint = place(*hint).map_or(*hint, |at| numbers[at]));
                kept.push(lemma);
            }
        }
        kept
    }
}

impl ProofTracer for Recorder {
    fn add_original_clause(&mut self, id: i64, _: bool, _: &[i32], restored: bool) {
        if !restored {
            self.originals += 1;
            self.name(id, self.originals);
        }
    }

    fn add_derived_clause(
        &mut self,
        id: i64,
        _: bool,
        _: i32,
        clause: &[i32],
        antecedents: &[i64],
    ) {
        let number = |&id: &i64| self.numbers.get(id as usize).copied().unwrap_or(0);
        let lemma = Lemma(clause.into(), antecedents.iter().map(number).collect());
        self.holding.add(CLAUSE_BYTES / 2 + size_of_val(&*lemma.0) + size_of_val(&*lemma.1));
        self.lemmas.push(lemma);
        self.name(id, self.clauses + self.lemmas.len() as u32);
    }

    fn delete_clause(&mut self, _: i64, _: bool, _: &[i32]) {}
    fn weaken_minus(&mut self, _: i64, _: &[i32]) {}
    fn strengthen(&mut self, _: i64) {}
    fn finalize_clause(&mut self, _: i64, _: &[i32]) {}
    fn add_assumption(&mut self, _: i32) {}
    fn add_constraint(&mut self, _: &[i32]) {}
    fn reset_assumptions(&mut self) {}
    fn add_assumption_clause(&mut self, _: i64, _: &[i32], _: &[i64]) {}
    fn conclude_sat(&mut self, _: i32, _: &[i32]) {}
    fn conclude_unsat(&mut self, _: i32, _: &[i64]) {}
    fn conclude_unknown(&mut self, _: &[i32]) {}
}

/// Solves the checker's clauses.
pub fn refute(clauses: &Clauses, meter: &Arc<Meter>) -> Result<Refutation, Limit> {
    let pace = Pace::alone(meter);
    // Factoring (bounded variable addition) needs proof steps that the checker does not accept.
    let mut cadical = cadical(&pace, &[("factor", 0)]);
    let holding = Holding::new(&pace);
    holding.set(clauses.all.len() * CLAUSE_BYTES);
    let (numbers, lemmas) = Default::default();
    let recorder =
        Recorder { clauses: clauses.all.len() as u32, originals: 0, numbers, lemmas, holding };
    let recorder = Rc::new(RefCell::new(recorder));
    cadical.connect_proof_tracer1(recorder.clone(), true, false);
    for clause in clauses.all.iter().take_while(|_| pace.work(16)) {
        clause.iter().chain([&0]).for_each(|&literal| cadical.add(literal));
    }
    let status = cadical.solve();
    pace.check()?;
    Ok(match status {
        Status::SATISFIABLE
            if cadical.val(clauses.doubt.abs()).signum() == clauses.doubt.signum() =>
        {
            Refutation::Doubted
        }
        Status::SATISFIABLE => Refutation::Countered,
        Status::UNSATISFIABLE => Refutation::Proof(recorder.borrow_mut().trimmed()),
        Status::UNKNOWN => unreachable!("only the budget stops the solver"),
    })
}
