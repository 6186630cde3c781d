//! A solver for linear integer arithmetic, whose refutations the checker can replay.
//!
//! It finds a rational point by the simplex method, ignoring the disjunctions. If the point breaks
//! a disjunction, it tries each case of that. If the point is not integral, it branches on a form
//! that is fractional there.

mod branch;
mod simplex;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use nfer_base::{Int, Limit};
use nfer_check::linear::{Formula, Linear, Node, Proof, Variable, floor, sides};
use simplex::{Conflict, Simplex};

/// Counts work, in steps of about 25 ns, and fails once the budget is spent.
pub type Spend<'a> = &'a dyn Fn(u64) -> Result<(), Limit>;

/// The most splits on a fractional point in one check. There may be no end to them.
const MOST_SPLITS: usize = 400;
/// The most cases within one another.
const MOST_DEPTH: usize = 1000;
/// The most nodes in one proof.
const MOST_NODES: usize = 100_000;

/// What the solver makes of its hypotheses.
#[derive(Debug)]
pub enum Answer {
    /// They hold at this point, where any variable beyond its end is 0.
    Model(Vec<Int>),
    /// They have no solution.
    Refuted(Proof),
    /// The solver gave up.
    Unknown,
}

/// A stack of hypotheses, numbered from 0.
#[derive(Clone)]
pub struct Solver<'a> {
    hypotheses: Vec<Formula>,
    /// The numbers of the hypotheses that are disjunctions.
    choices: Vec<usize>,
    simplex: Simplex,
    /// The first hypothesis that contradicts an earlier bound, and how.
    clash: Option<(usize, Conflict)>,
    splits: usize,
    spend: Spend<'a>,
}

impl<'a> Solver<'a> {
    /// A solver with no hypotheses.
    pub fn new(spend: Spend<'a>) -> Solver<'a> {
        let (hypotheses, choices, simplex) = Default::default();
        Solver { hypotheses, choices, simplex, clash: None, splits: 0, spend }
    }

    /// Adds each conjunct of a formula as a hypothesis.
    pub fn assume(&mut self, formula: &Formula) {
        for conjunct in formula.conjuncts() {
            let number = self.hypotheses.len();
            self.hypotheses.push(conjunct.clone());
            let outcome = match conjunct {
                _ if self.clash.is_some() => Ok(()),
                Formula::NonNegative(form) => self.simplex.require(form, number, 1),
                Formula::Zero(form) => (self.simplex.require(form, number, 1))
                    .and_then(|()| self.simplex.require(&-form, number, -1)),
                _ => {
                    self.choices.push(number);
                    Ok(())
                }
            };
            if let Err(conflict) = outcome {
                self.clash = Some((number, conflict));
            }
            // A spent budget shows again at the next check.
            _ = (self.spend)(self.simplex.take_work());
        }
    }

    /// The number that the next hypothesis gets.
    pub fn mark(&self) -> usize {
        self.hypotheses.len()
    }

    /// Takes back the hypotheses that came after a mark.
    pub fn rollback(&mut self, mark: usize) {
        self.hypotheses.truncate(mark);
        self.choices.truncate(self.choices.partition_point(|&number| number < mark));
        self.clash.take_if(|(number, _)| *number >= mark);
        self.simplex.retract(mark);
    }

    /// Whether the hypotheses have a solution.
    pub fn check(&mut self) -> Result<Answer, Limit> {
        self.splits = 0;
        self.search(0)
    }

    /// Whether the hypotheses and one more formula have a solution. The formula is not kept.
    pub fn check_with(&mut self, formula: &Formula) -> Result<Answer, Limit> {
        let mark = self.mark();
        self.assume(formula);
        let answer = self.check();
        self.rollback(mark);
        answer
    }

    /// Whether the hypotheses may have a solution, by a quick test that takes the variables to be
    /// rational and leaves the disjunctions out.
    pub fn may_hold(&mut self) -> Result<bool, Limit> {
        (self.spend)(40)?;
        Ok(self.clash.is_none() && self.simplex.settle(self.spend)?.is_ok())
    }

    /// A number that a sum cannot exceed, if one is found. The sum's coefficients must have no common
    /// divisor. Disjunctions are left out.
    pub fn upper_bound(&self, sum: &Linear) -> Result<Option<Int>, Limit> {
        let (mut simplex, extra) = (self.simplex.clone(), self.mark());
        let mut beyond = Int::from(u64::MAX);
        while beyond.bits() < simplex.widest() + 64 {
            beyond = &beyond * &beyond;
        }
        // The sum is required to reach a huge number. The multipliers of the resulting conflict
        // give an upper bound, and the sum is then required to reach that, until it can.
        let mut best = None;
        loop {
            let reaches = sum.clone().plus(-best.as_ref().unwrap_or(&beyond));
            let outcome = match simplex.require(&reaches, extra, 1) {
                Ok(()) => simplex.settle(self.spend)?,
                clash => clash,
            };
            simplex.retract(extra);
            let Err(conflict) = outcome else { return Ok(best) };
            let (mut weight, mut total) = (Int::ZERO, Int::ZERO);
            for (number, multiplier) in conflict {
                match self.hypotheses.get(number) {
                    Some(Formula::NonNegative(form) | Formula::Zero(form)) => {
                        total = &total + &(form.constant() * &multiplier.0);
                    }
                    _ => weight = multiplier.0,
                }
            }
            if weight.is_zero() {
                return Ok(best);
            }
            best = Some(floor(&total, &weight).0);
        }
    }

    fn search(&mut self, depth: usize) -> Result<Answer, Limit> {
        let outcome = match &self.clash {
            Some((_, conflict)) => Err(conflict.clone()),
            None => self.simplex.settle(self.spend)?,
        };
        (self.spend)(20)?;
        if let Err(conflict) = outcome {
            return Ok(Answer::Refuted(vec![Node::Sum(conflict)]));
        }
        let point = self.simplex.point();
        (self.spend)((self.simplex.variables() + 2 * self.choices.len()) as u64)?;
        let broken = self.choices.iter().filter_map(|&number| match &self.hypotheses[number] {
            choice @ Formula::Any(cases) if !choice.holds(&|form| point.scaled(form)) => {
                Some((number, cases))
            }
            _ => None,
        });
        let is_open = |case: &&Formula| !matches!(case, Formula::NonNegative(it) if self.simplex.rules_out(it));
        // The broken disjunction with the fewest possible cases is split. On a tie the latest is
        // taken, since it is the likeliest to matter.
        match broken.rev().min_by_key(|(_, cases)| cases.iter().filter(is_open).count()) {
            None if point.denominator == Int::ONE => Ok(Answer::Model(point.numerators)),
            _ if depth == MOST_DEPTH || self.splits == MOST_SPLITS => Ok(Answer::Unknown),
            Some((number, cases)) => self.try_each(Node::Cases(number), &cases.clone(), depth),
            None => {
                self.splits += 1;
                // Forms that are built from the bounds of earlier splits have ever larger
                // coefficients, so sums with only one bound are used on every second split.
                let tight = self.simplex.tight(self.splits.is_multiple_of(2));
                let form = branch::fractional(tight, &point, self.spend)?;
                // The side toward 0 comes first, which keeps a model small.
                let form = if form.constant().is_negative() { (-&form).plus(-1) } else { form };
                self.try_each(Node::Split(form.clone()), &sides(&form), depth)
            }
        }
    }

    /// Searches each case in turn, and joins their refutations under `node`.
    fn try_each(&mut self, node: Node, cases: &[Formula], depth: usize) -> Result<Answer, Limit> {
        let (mark, mut proof) = (self.mark(), vec![node]);
        for case in cases {
            self.assume(case);
            let (added, answer) = (self.mark() - mark, self.search(depth + 1));
            self.rollback(mark);
            let mut part = match answer? {
                Answer::Refuted(part) => part,
                other => return Ok(other),
            };
            // Backjumping: a proof that does not use its case refutes the other cases too.
            if !numbers(&mut part).any(|number| (mark..mark + added).contains(number)) {
                numbers(&mut part).filter(|it| **it >= mark).for_each(|number| *number -= added);
                return Ok(Answer::Refuted(part));
            }
            proof.append(&mut part);
            if proof.len() > MOST_NODES {
                return Ok(Answer::Unknown);
            }
        }
        Ok(Answer::Refuted(proof))
    }
}

/// Each mention of a hypothesis in a proof.
fn numbers(proof: &mut Proof) -> impl Iterator<Item = &mut usize> {
    proof.iter_mut().flat_map(|node| {
        let (addends, choice) = match node {
            Node::Sum(addends) => (&mut addends[..], None),
            Node::Cases(number) => (&mut [][..], Some(number)),
            Node::Split(_) => (&mut [][..], None),
        };
        addends.iter_mut().map(|addend| &mut addend.0).chain(choice)
    })
}

/// The unsatisfiable core: those hypotheses before a mark that a proof uses.
pub fn core(mut proof: Proof, mark: usize) -> BTreeSet<usize> {
    numbers(&mut proof).map(|number| *number).filter(|&number| number < mark).collect()
}

/// The value of a variable in a [model](Answer::Model).
pub fn value_in(model: &[Int], variable: Variable) -> Int {
    model.get(variable).cloned().unwrap_or(Int::ZERO)
}
