//! Computes the hulls, by abstract interpretation with widening.
//!
//! A part's first hull is the tightest that holds its samples. The solver then looks for a step
//! whose result breaks a fact of the hull, and that fact is weakened, until there is no such step.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use nfer_base::{Int, Limit};
use nfer_check::cover::Column;
use nfer_check::invariant::{Fact, none_of};
use nfer_check::linear::{Linear, Variable};

use super::{Hull, Hulls, at_most, generality, solver_of};
use crate::graph::{Graph, Part};
use crate::lattice::Lattice;
use crate::question::Context;
use crate::samples::Samples;
use crate::solver::{Answer, Solver};

/// The most sums from the rules' conditions that get bounds.
const MOST_SUMS: usize = 48;
/// With at most so many integer columns, the sum and the difference of each two get bounds, as in
/// the octagon domain.
const MOST_PAIRED: usize = 6;
/// Widening: a bound that one step has raised more often than this is dropped, unless the step's
/// own condition gives one.
const MOST_RAISES: u8 = 4;
/// How many derived samples of a name the first guess is made from.
const SAMPLES_USED: usize = 300;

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
                if let Some(narrowest) =
                    parts.min_by_key(|&part| generality(&graph.parts[part].slots))
                {
                    analysis.include(narrowest, &samples[at].point)?;
                }
            }
        }
        let mut readers = vec![Vec::new(); graph.parts.len()];
        for (at, step) in graph.steps.iter().enumerate() {
            step.premises.iter().for_each(|&part| readers[part].push(at));
        }
        // The worklist is round-robin within a group of rules, and a later group waits until the
        // earlier ones are stable.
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

    /// Weakens a part's hull just enough to include a point.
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

    /// Weakens the hull of a step's head until it includes all the step's results, and says whether
    /// it changed.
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
            // The first `kept` facts hold of every result, so including a result does not move
            // them.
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
                // A bound that rises a second time jumps to what the step's own condition allows:
                // 106 for `where s.x < 100 map { x -> s.x + 7 }`.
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
