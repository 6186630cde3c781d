//! Covers a cube that holds no sample with goals: with existing ones if they suffice, and otherwise
//! with a new one, made as general as the samples allow.

use nfer_base::Limit;
use nfer_check::invariant::{Fact, Test, none_of};
use nfer_check::linear::{Formula, Variable};

use super::Goals;
use crate::cube::{Cube, all_of};
use crate::hull::solver_of;
use crate::samples::Samples;
use crate::solver::{Answer, core};

impl Goals<'_> {
    /// Goals that together cover a cube which holds no sample, within the part's hull. Existing
    /// goals are taken from the unsatisfiable core if they suffice, and otherwise a new one is
    /// opened. It is `None` if the new goal would contain an abandoned one.
    pub(super) fn cover(
        &mut self,
        part: usize,
        cube: &Cube,
        samples: &Samples,
    ) -> Result<Option<Vec<usize>>, Limit> {
        let state = &mut self.states[part];
        if state.solver.is_none() {
            let mut unused = self.graph.parts[part].slots.len();
            state.solver =
                Some((solver_of(self.context, &self.hulls.facts(part), &mut unused)?, unused));
        }
        let (solver, unused) = state.solver.as_mut().expect("it was just made");
        for &at in &state.goals[state.marks.len()..] {
            let facts = &self.goals[at].as_ref().expect("the goal is in use").cube.0;
            (self.context.spend)(16 * facts.len() as u64)?;
            state.marks.push(solver.mark());
            solver.assume(&not_all_of(facts, unused));
        }
        if let Answer::Refuted(proof) = solver.check_with(&all_of(&cube.0, &mut unused.clone()))? {
            let goal =
                |used: usize| state.marks.partition_point(|&mark| mark <= used).checked_sub(1);
            return Ok(Some(
                core(proof, solver.mark())
                    .into_iter()
                    .filter_map(goal)
                    .map(|at| state.goals[at])
                    .collect(),
            ));
        } else if state.abandoned.iter().any(|abandoned| cube.covers(abandoned)) {
            return Ok(None);
        }
        let guess = self.generalised(part, cube, samples)?;
        Ok(Some(vec![self.open(part, guess)?]))
    }

    /// The cube with facts dropped greedily, as long as it holds no sample and contains no
    /// abandoned goal. Lower bounds are dropped last, so that the result tends to be upward closed.
    fn generalised(&self, part: usize, cube: &Cube, samples: &Samples) -> Result<Cube, Limit> {
        let state = &self.states[part];
        (self.context.spend)((state.samples.len() * cube.0.len()) as u64)?;
        // For each fact the samples that it keeps out, and for each sample how many facts do.
        let excluded = |fact: &Fact| {
            Vec::from_iter(
                (0..state.samples.len())
                    .filter(|&at| !fact.holds(&samples[state.samples[at]].point)),
            )
        };
        let mut facts = Vec::from_iter(cube.0.iter().map(|fact| (fact, excluded(fact))));
        let mut excluders = vec![0; state.samples.len()];
        facts.iter().flat_map(|it| &it.1).for_each(|&at| excluders[at] += 1);
        let is_upward = |fact: &Fact| {
            fact.1 == Test::NonNegative && fact.0.terms().iter().all(|it| !it.1.is_negative())
        };
        facts.sort_by_key(|(fact, excluded)| (is_upward(fact), excluded.len()));
        let mut kept = cube.clone();
        for (fact, excluded) in facts {
            let without = Cube(kept.0.iter().filter(|&other| other != fact).cloned().collect());
            if excluded.iter().all(|&at| excluders[at] > 1)
                && !state.abandoned.iter().any(|it| without.covers(it))
            {
                excluded.iter().for_each(|&at| excluders[at] -= 1);
                kept = without;
            }
        }
        Ok(kept)
    }
}

/// The formula that says that at least one of the facts is false.
fn not_all_of(facts: &[Fact], unused: &mut Variable) -> Formula {
    Formula::any(facts.iter().map(|fact| none_of(std::slice::from_ref(fact), unused)))
}
