//! For each part, the equalities, congruences and bounds that no step leads out of.
//!
//! The first guess is what the samples meet. The solver then looks for a step that breaks a fact, which
//! is weakened, until there is none.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use nfer_base::{Int, Limit};
use nfer_check::cover::{Column, Name};
use nfer_check::invariant::{self, Claim, Fact, Slot, Summary, Test, none_of};
use nfer_check::linear::{Formula, Linear, Variable};
use nfer_lang::program::NameId;

use crate::cube::{all_of, shifted};
use crate::graph::{Graph, Part, Step};
use crate::lattice::Lattice;
use crate::question::Context;
use crate::samples::Samples;
use crate::solver::{Answer, Solver};

/// The most sums from the rules' conditions that get bounds.
const MOST_SUMS: usize = 48;
/// With at most so many integer columns, the sum and the difference of each two get bounds.
const MOST_PAIRED: usize = 6;
/// The most cases into which one step's disjunctions are split.
const MOST_CASES: usize = 128;
/// A bound that one step has raised so often is dropped.
const MOST_RAISES: u8 = 4;
/// How many derived samples of a name the first guess is made from.
const SAMPLES_USED: usize = 300;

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

/// A number that is greater for slots that admit all that some others do, and more.
fn width(slots: &[Slot]) -> usize {
    let width =
        |slot: &Slot| usize::from(*slot == Slot::Integer) + 2 * usize::from(*slot == Slot::Any);
    slots.iter().map(width).sum()
}

fn at_most(sum: &Linear, most: &Int) -> Fact {
    Fact((-sum).plus(most.clone()), Test::NonNegative)
}

impl Hulls {
    pub fn of(context: &Context, graph: &Graph, samples: &Samples) -> Result<Hulls, Limit> {
        let hulls = Hulls(graph.parts.iter().map(|_| None).collect());
        let mut analysis = Analysis {
            context,
            graph,
            hulls,
            sums: sums(context, graph),
            raises: HashMap::default(),
        };
        for name in context.names() {
            let named = samples.named(name);
            for &at in
                named.iter().take(named.partition_point(|&at| samples.is_event(at)) + SAMPLES_USED)
            {
                let parts = graph.parts_with(samples, at);
                if let Some(narrowest) = parts.min_by_key(|&part| width(&graph.parts[part].slots)) {
                    analysis.include(narrowest, &samples[at].point)?;
                }
            }
        }
        let mut readers = vec![Vec::new(); graph.parts.len()];
        for (at, step) in graph.steps.iter().enumerate() {
            step.premises.iter().for_each(|&part| readers[part].push(at));
        }
        // The steps take turns within a group of rules, and a later group waits until those are done.
        let group = |at: usize| context.group_of[graph.parts[graph.steps[at].head].name.0];
        let turn = |at: usize, round: usize| (group(at), round, at);
        let mut pending = BTreeSet::from_iter((0..graph.steps.len()).map(|at| turn(at, 0)));
        let mut is_pending = vec![true; graph.steps.len()];
        while let Some((_, round, at)) = pending.pop_first() {
            is_pending[at] = false;
            if analysis.follow(at)? {
                let woken = readers[graph.steps[at].head].iter();
                let woken = woken.filter(|&&next| !std::mem::replace(&mut is_pending[next], true));
                pending.extend(woken.map(|&next| turn(next, round + usize::from(next <= at))));
            }
        }
        for hull in analysis.hulls.0.iter_mut().flatten() {
            hull.simplify(context)?;
        }
        Ok(analysis.hulls)
    }

    pub fn is_empty(&self, part: usize) -> bool {
        self.0[part].is_none()
    }

    pub fn hold_target(&self, context: &Context, graph: &Graph) -> bool {
        graph.of_name[context.question.target.0].iter().any(|&part| !self.is_empty(part))
    }

    /// What holds in a part that is not empty.
    pub fn facts(&self, part: usize) -> Vec<Fact> {
        self.0[part].iter().flat_map(Hull::facts).collect()
    }

    /// What holds of the variables of those premises that a step reads.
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

    /// The cases of a step's condition that its premises can meet, each as a list of facts.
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

    /// The cover that the hulls and some further claims make, without the target.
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
            // The checker takes the first part that admits a result, and the graph took the narrowest.
            parts.sort_by_key(|part| width(&part.slots));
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

/// Adds each possible way of meeting a formula, given the facts chosen so far and the disjunctions that
/// are still open. Once there are many, a disjunction is left out, which allows more and never less.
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

/// The sums of several columns of one operand that the rules test, such as `x − y` in `s.x < s.y`.
fn sums<'a>(context: &'a Context, graph: &Graph) -> Vec<Vec<(&'a Column, Int)>> {
    let mut sums = Vec::new();
    // The last steps are nearest to the target.
    for step in graph.steps.iter().rev() {
        for (&part, offset) in step.premises.iter().zip(graph.offsets(&step.premises)) {
            let columns = &context.columns[graph.parts[part].name.0];
            let named = |(at, by): &(Variable, Int)| {
                Some((columns.get(at.checked_sub(offset)?)?, by.clone()))
            };
            for form in step.condition.forms() {
                let sum = Vec::from_iter(form.terms().iter().filter_map(named));
                sums.extend(
                    (sum.len() > 1 && sums.len() < MOST_SUMS && !sums.contains(&sum))
                        .then_some(sum),
                );
            }
        }
    }
    sums
}

struct Analysis<'a> {
    context: &'a Context<'a>,
    graph: &'a Graph,
    hulls: Hulls,
    sums: Vec<Vec<(&'a Column, Int)>>,
    /// How often each step has raised each bound of its head.
    raises: HashMap<(usize, usize), u8>,
}

impl Analysis<'_> {
    /// The sums that get bounds in a part, each with both signs.
    fn sums_of(&self, part: &Part) -> Vec<Linear> {
        let (columns, integers) =
            (&self.context.columns[part.name.0], Vec::from_iter(part.integers()));
        let mut sums = Vec::from_iter(integers.iter().copied().map(Linear::variable));
        let paired = if integers.len() <= MOST_PAIRED { integers.len() } else { 0 };
        for (later, earlier) in (0..paired).flat_map(|it| (0..it).map(move |other| (it, other))) {
            sums.extend([&sums[earlier] - &sums[later], &sums[earlier] + &sums[later]]);
        }
        for sum in &self.sums {
            let term = |(column, by): &(&Column, Int)| {
                Some((*integers.iter().find(|&&at| columns[at] == **column)?, by.clone()))
            };
            let terms = sum.iter().map(term).collect::<Option<Vec<_>>>();
            let sum = terms.map(|terms| Linear::new(terms, Int::ZERO));
            sums.extend(sum.map(|sum| sum.clone().over(&sum.divisor_with(&Int::ZERO))));
        }
        let mut seen = HashSet::default();
        sums.iter()
            .flat_map(|sum| [-sum, sum.clone()])
            .filter(|sum| seen.insert(sum.clone()))
            .collect()
    }

    /// Makes a hull hold of one more point.
    fn include(&mut self, part: usize, point: &[Int]) -> Result<(), Limit> {
        if self.hulls.is_empty(part) {
            let sums = self.sums_of(&self.graph.parts[part]).into_iter();
            let bounds = sums.map(|sum| (sum.clone(), Some(sum.at(point)))).collect();
            let lattice = Lattice::of_point(self.graph.parts[part].integers(), point);
            self.hulls.0[part] = Some(Hull { lattice, bounds });
        }
        let hull = self.hull(part);
        hull.lattice.include(point);
        for (sum, most) in &mut hull.bounds {
            *most = most.take().map(|most| most.max(sum.at(point)));
        }
        let size = hull.lattice.facts.iter().map(|it| it.0.terms().len()).sum::<usize>()
            + hull.bounds.len();
        (self.context.spend)(2 * size as u64)
    }

    fn hull(&mut self, part: usize) -> &mut Hull {
        self.hulls.0[part].as_mut().expect("the part is not empty")
    }

    /// Weakens the hull of a step's head until it holds of all the step's results. It says whether
    /// there was anything to do.
    fn follow(&mut self, at: usize) -> Result<bool, Limit> {
        let (context, graph) = (self.context, self.graph);
        let step = &graph.steps[at];
        let before = (self.hulls.is_empty(step.head), self.hulls.facts(step.head));
        let given = self.hulls.given(graph, step);
        let known = HashSet::from_iter(&given);
        let mut raised = BTreeSet::new();
        for case in self.hulls.cases(context, graph, step)? {
            let unused = &mut { step.unused };
            let mut solver = solver_of(context, &[&given[..], &case].concat(), unused)?;
            let result_at =
                |model: &[Int]| Vec::from_iter(step.result.iter().map(|form| form.at(model)));
            if self.hulls.is_empty(step.head) {
                // If the solver gives up, any point will do to start from.
                let model =
                    if let Answer::Model(model) = solver.check()? { model } else { Vec::new() };
                self.include(step.head, &result_at(&model))?;
            }
            let mut breach = |solver: &mut Solver, fact: &Fact| {
                let fact = fact.substituted(|column| step.result[column].clone());
                (context.spend)(8 + 6 * fact.0.terms().len() as u64)?;
                match known.contains(&fact) {
                    true => Ok(Answer::Refuted(Vec::new())),
                    false => solver.check_with(&none_of(&[fact], unused)),
                }
            };
            let (lattice, mut kept) = (&mut self.hull(step.head).lattice, 0);
            // Including a point leaves the facts that hold of it in their places.
            while let Some(fact) = lattice.facts.get(kept) {
                match breach(&mut solver, fact)? {
                    Answer::Refuted(_) => kept += 1,
                    Answer::Model(model) => lattice.include(&result_at(&model)),
                    Answer::Unknown => _ = lattice.facts.remove(kept),
                }
            }
            for index in 0..self.hull(step.head).bounds.len() {
                let (sum, Some(most)) = &self.hull(step.head).bounds[index] else { continue };
                if matches!(breach(&mut solver, &at_most(sum, most))?, Answer::Refuted(_)) {
                    continue;
                }
                let (value, most) =
                    (sum.substituted(|column| step.result[column].clone()), most.clone());
                let raises = self.raises.entry((at, index)).or_default();
                *raises = raises.saturating_add(raised.insert(index).into());
                // A bound that keeps rising leaps to what the step's own condition allows: 106 for
                // `where s.x < 100 map { x -> s.x + 7 }`.
                let mut new = match *raises {
                    1 => None,
                    _ => greatest(&solver_of(context, &case, &mut { step.unused })?, &value)?,
                };
                if new.is_none() && *raises <= MOST_RAISES {
                    new = greatest(&solver, &value)?;
                }
                self.hull(step.head).bounds[index].1 = new.map(|new| new.max(most));
            }
        }
        Ok(before != (self.hulls.is_empty(step.head), self.hulls.facts(step.head)))
    }
}

/// A number that a form cannot exceed under a solver's hypotheses.
fn greatest(solver: &Solver, form: &Linear) -> Result<Option<Int>, Limit> {
    let divisor = form.divisor_with(&Int::ZERO);
    if divisor.is_zero() {
        return Ok(Some(form.constant().clone()));
    }
    let most = solver.upper_bound(&form.clone().with_constant(Int::ZERO).over(&divisor))?;
    Ok(most.map(|most| &(&most * &divisor) + form.constant()))
}
