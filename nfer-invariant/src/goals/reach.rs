//! Tries to derive a sample that lies in a goal, which shows that the goal was a wrong guess.

use nfer_base::{Int, Limit};
use nfer_check::invariant::{Fact, Test};
use nfer_check::linear::{Linear, Variable};

use super::Goals;
use crate::cube::Cube;
use crate::hull::solver_of;
use crate::moves::{Move, Way};
use crate::rays::Ray;
use crate::samples::{Leg, Samples};
use crate::solver::{Answer, value_in};

impl Goals<'_> {
    /// Follows each ray from its own start and from the part's furthest sample, and says whether
    /// that gives a sample in the cube.
    pub(super) fn follow_rays(
        &mut self,
        part: usize,
        cube: &Cube,
        samples: &mut Samples,
    ) -> Result<bool, Limit> {
        self.rays.scan(self.context, samples)?;
        for Ray { start, strides, lap } in &self.rays.found {
            let is_of_name = samples[*start].name == self.graph.parts[part].name;
            for &from in
                [start].into_iter().chain(&self.states[part].furthest).filter(|_| is_of_name)
            {
                let after = |at: Variable| {
                    Linear::new([(0, strides[at].clone())], samples[from].point[at].clone())
                };
                if let Some(times) = self.laps_to(cube, after)? {
                    samples.go_round(from, lap, times)?;
                    if self.is_reached(part, cube, samples) {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// A positive number of laps after which a cube is reached, if one is found. `form_of` gives
    /// each variable of the cube in terms of that number, which is variable 0.
    fn laps_to(
        &self,
        cube: &Cube,
        form_of: impl Fn(Variable) -> Linear,
    ) -> Result<Option<Int>, Limit> {
        let some = Fact(Linear::variable(0).plus(-1), Test::NonNegative);
        let facts =
            Vec::from_iter(cube.0.iter().map(|fact| fact.substituted(&form_of)).chain([some]));
        Ok(match solver_of(self.context, &facts, &mut 1)?.check()? {
            Answer::Model(model) => Some(value_in(&model, 0)),
            _ => None,
        })
    }

    /// Whether a new sample, one that is not yet filed, lies in a cube.
    pub(super) fn is_reached(&self, part: usize, cube: &Cube, samples: &Samples) -> bool {
        (self.filed..samples.len()).any(|at| {
            self.graph.parts_with(samples, at).any(|it| it == part)
                && cube.holds(&samples[at].point)
        })
    }

    /// Takes a move from some samples, which adds its result as a sample. For a cycle, the number
    /// of laps is chosen so that the move's variables satisfy `cube`.
    pub(super) fn take_move(
        &self,
        move_id: usize,
        premises: &[usize],
        cube: &Cube,
        samples: &mut Samples,
    ) -> Result<(), Limit> {
        let lap = match &self.moves[move_id].way {
            Way::Rule(rule) => return samples.apply(*rule, premises).map(drop),
            Way::Cycle(lap) => lap,
        };
        let point = &samples[premises[0]].point;
        let value =
            |at: Variable| point.get(at).map_or(Linear::variable(0), |it| it.clone().into());
        let Some(times) = self.laps_to(cube, value)? else { return Ok(()) };
        let rule = |&(at, side): &(usize, usize)| {
            let Move { way: Way::Rule(rule), premises, .. } = &self.moves[at] else { return None };
            let premise = |&part: &usize| match part == premises[side] {
                true => Some(None),
                false => self.states[part].samples.first().copied().map(Some),
            };
            Some(Leg::Rule(*rule, premises.iter().map(premise).collect::<Option<_>>()?))
        };
        match lap.iter().map(rule).collect::<Option<Vec<_>>>() {
            Some(rules) => samples.go_round(premises[0], &rules, times),
            None => Ok(()),
        }
    }
}
