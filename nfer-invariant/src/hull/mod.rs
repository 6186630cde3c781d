//! Hulls: for each part, the equalities, congruences and bounds that hold of all its intervals.
//! They are inductive, so no step leads out of them. `analysis` computes them.

mod analysis;

use std::collections::BTreeSet;

use nfer_base::{Int, Limit};
use nfer_check::cover::Name;
use nfer_check::invariant::{self, Claim, Fact, Slot, Summary, Test};
use nfer_check::linear::{Formula, Linear, Variable};
use nfer_lang::program::NameId;

use crate::cube::{all_of, shifted};
use crate::graph::{Graph, Step};
use crate::lattice::Lattice;
use crate::question::Context;
use crate::solver::{Answer, Solver};

/// The most cases into which one step's disjunctions are split.
const MOST_CASES: usize = 128;

/// What holds of every interval in a part.
struct Hull {
    lattice: Lattice,
    /// Sums of columns, each with a number that it does not exceed, if there is one.
    bounds: Vec<(Linear, Option<Int>)>,
}

/// A hull for each part, or none where no interval is possible.
pub struct Hulls(Vec<Option<Hull>>);

impl Hull {
    fn facts(&self) -> impl Iterator<Item = Fact> {
        let bound = |(sum, most): &(Linear, Option<Int>)| Some(at_most(sum, most.as_ref()?));
        self.lattice.facts.iter().cloned().chain(self.bounds.iter().filter_map(bound))
    }

    /// Drops the bounds on sums that the other facts imply, so that no proof cites them.
    fn simplify(&mut self, context: &Context) -> Result<(), Limit> {
        self.lattice.simplify(&context.spend)?;
        for at in (0..self.bounds.len()).rev() {
            let (sum, most) = &mut self.bounds[at];
            if let Some(most) = most.take_if(|_| sum.terms().len() > 1) {
                let bound = at_most(sum, &most);
                let others = Vec::from_iter(self.facts().chain(bound.negated()));
                let mut unused =
                    1 + others.iter().flat_map(|it| it.0.terms()).map(|it| it.0).max().unwrap_or(0);
                self.bounds[at].1 =
                    solver_of(context, &others, &mut unused)?.may_hold()?.then_some(most);
            }
        }
        Ok(())
    }
}

/// A measure of how much some slots admit. It is greater for slots that admit strictly more than
/// others.
fn generality(slots: &[Slot]) -> usize {
    let generality =
        |slot: &Slot| usize::from(*slot == Slot::Integer) + 2 * usize::from(*slot == Slot::Any);
    slots.iter().map(generality).sum()
}

fn at_most(sum: &Linear, most: &Int) -> Fact {
    Fact((-sum).plus(most.clone()), Test::NonNegative)
}

impl Hulls {
    pub fn is_empty(&self, part: usize) -> bool {
        self.0[part].is_none()
    }

    /// Whether the hulls leave an interval of the target possible.
    pub fn hold_target(&self, context: &Context, graph: &Graph) -> bool {
        graph.of_name[context.question.target.0].iter().any(|&part| !self.is_empty(part))
    }

    /// What holds in a part that is not empty.
    pub fn facts(&self, part: usize) -> Vec<Fact> {
        self.0[part].iter().flat_map(Hull::facts).collect()
    }

    /// The facts of the premises' hulls, on the step's variables. A premise that the step does not
    /// read is left out.
    fn given(&self, graph: &Graph, step: &Step) -> Vec<Fact> {
        let forms = step.condition.forms().into_iter().chain(&step.result);
        let read = BTreeSet::from_iter(forms.flat_map(Linear::terms).map(|term| term.0));
        let offsets = graph.offsets(&step.premises);
        let is_read =
            |(side, _): &(usize, _)| read.range(offsets[*side]..offsets[side + 1]).next().is_some();
        let premises = step.premises.iter().enumerate().filter(is_read);
        premises
            .flat_map(|(side, &part)| Vec::from_iter(shifted(&self.facts(part), offsets[side])))
            .collect()
    }

    /// A step's condition in disjunctive normal form, without the cases that the hulls of its
    /// premises rule out.
    pub fn cases(
        &self,
        context: &Context,
        graph: &Graph,
        step: &Step,
    ) -> Result<Vec<Vec<Fact>>, Limit> {
        let mut cases = Vec::new();
        if !step.premises.iter().any(|&part| self.is_empty(part)) {
            let mut solver = solver_of(context, &self.given(graph, step), &mut { step.unused })?;
            split(&mut solver, &step.condition, (Vec::new(), Vec::new()), &mut cases)?;
        }
        Ok(cases)
    }

    /// The cover made of the hulls and of the claims that `more` gives for each part. The target is
    /// left out.
    pub fn summaries(
        &self,
        context: &Context,
        graph: &Graph,
        more: impl Fn(usize) -> Vec<Claim>,
    ) -> Vec<Summary> {
        let names = Name::all(context.program);
        let summary = |name: NameId| {
            let parts = graph.of_name[name.0].iter().filter(|&&part| !self.is_empty(part));
            let mut parts = Vec::from_iter(parts.map(|&part| invariant::Part {
                slots: graph.parts[part].slots.clone(),
                claims:
                    self.facts(part).into_iter().map(|fact| vec![fact]).chain(more(part)).collect(),
            }));
            // The graph sends a result to the narrowest part that admits it, and the checker to the
            // first, so the narrowest must come first.
            parts.sort_by_key(|part| generality(&part.slots));
            Summary { of: names[name.0].clone(), columns: context.columns[name.0].clone(), parts }
        };
        let others = context.names().into_iter().filter(|&name| name != context.question.target);
        others.map(summary).filter(|summary| !summary.parts.is_empty()).collect()
    }
}

/// A solver that assumes some facts.
pub fn solver_of<'a>(
    context: &'a Context,
    facts: &[Fact],
    unused: &mut Variable,
) -> Result<Solver<'a>, Limit> {
    let mut solver = Solver::new(&context.spend);
    (context.spend)(24 * facts.len() as u64)?;
    solver.assume(&all_of(facts, unused));
    Ok(solver)
}

/// Adds to `cases` each satisfiable way of meeting a formula, given the facts chosen so far and the
/// disjunctions that are still open. Once there are many cases, the open disjunctions are ignored,
/// which only makes a case weaker.
fn split<'f>(
    solver: &mut Solver,
    formula: &'f Formula,
    (mut chosen, mut open): (Vec<Fact>, Vec<&'f [Formula]>),
    cases: &mut Vec<Vec<Fact>>,
) -> Result<(), Limit> {
    let mark = solver.mark();
    for conjunct in formula.conjuncts() {
        match conjunct {
            Formula::NonNegative(form) => chosen.push(Fact(form.clone(), Test::NonNegative)),
            Formula::Zero(form) => chosen.push(Fact(form.clone(), Test::Zero)),
            Formula::Any(choices) => {
                open.push(choices);
                continue;
            }
            Formula::All(_) => unreachable!("a conjunct is no conjunction"),
        }
        solver.assume(conjunct);
    }
    match open.pop().filter(|_| cases.len() + open.len() < MOST_CASES) {
        _ if !solver.may_hold()? => {}
        Some(choices) => {
            for choice in choices {
                split(solver, choice, (chosen.clone(), open.clone()), cases)?;
            }
        }
        None if matches!(solver.check()?, Answer::Refuted(_)) => {}
        None => cases.push(chosen),
    }
    solver.rollback(mark);
    Ok(())
}
