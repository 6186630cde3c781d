//! Expands a goal: finds, for each move, the premises from which it leads into the goal.

use std::collections::BTreeSet;

use nfer_base::{Int, Limit};
use nfer_check::invariant::Fact;

use super::{Goal, Goals};
use crate::cube::{Cube, shifted};
use crate::lattice::Lattice;
use crate::moves::Way;
use crate::rays::NEAR_BITS;
use crate::samples::Samples;

/// How many samples are tried as the premise of one move.
const MOST_TRIES: usize = 8;

/// What is found out about the premises from which one move leads into a goal.
enum Preimage {
    /// These goals cover them.
    Covered(Vec<usize>),
    /// They may be derived, but no sample was found that the move takes into the goal. These goals may
    /// lead to one.
    Stuck(Vec<usize>),
    /// The move took a sample into the goal.
    Reached,
}

impl Goals<'_> {
    /// Records a goal's needs and hints, unless a new sample is found in it.
    pub(super) fn expand(&mut self, at: usize, samples: &mut Samples) -> Result<(), Limit> {
        let (part, cube) = (self.goal(at).part, self.goal(at).cube.clone());
        // Cycles are accelerated only where the numbers are too large for single steps to get
        // there.
        let nearest = self.states[part].samples.first().map_or(&[][..], |&at| &samples[at].point);
        let bits = cube.0.iter().map(|fact| fact.0.bits()).chain(nearest.iter().map(Int::bits));
        let is_far = bits.max() > Some(NEAR_BITS);
        if is_far && self.follow_rays(part, &cube, samples)? {
            return Ok(());
        }
        let (mut needs, mut hints, mut is_stuck) = (Vec::new(), Vec::new(), false);
        for move_id in self.states[part].moves.clone() {
            let is_cycle = matches!(self.moves[move_id].way, Way::Cycle(_));
            if is_cycle && !is_far {
                continue;
            }
            match self.preimage(move_id, &cube, samples)? {
                Preimage::Reached => return Ok(()),
                Preimage::Covered(goals) | Preimage::Stuck(goals) if is_cycle => {
                    hints.extend(goals)
                }
                Preimage::Covered(goals) => needs.extend(goals),
                Preimage::Stuck(goals) => {
                    hints.extend(goals);
                    is_stuck = true;
                }
            }
        }
        needs.sort_unstable();
        needs.dedup();
        self.goals[at] = Some(Goal { part, cube, is_open: false, needs, hints, is_stuck });
        Ok(())
    }

    /// Tries to cover the premises from which a move leads into a goal. If they hold samples, it
    /// tries to take the move from those. With two premises it is enough to cover either.
    fn preimage(
        &mut self,
        move_id: usize,
        goal: &Cube,
        samples: &mut Samples,
    ) -> Result<Preimage, Limit> {
        let premises = self.moves[move_id].premises.clone();
        (self.context.spend)(20 + goal.weight() + self.moves[move_id].guard.weight())?;
        let Some(before) = self.moves[move_id].before(goal) else {
            return Ok(Preimage::Covered(Vec::new()));
        };
        let mut sides = Vec::new();
        for (side, &part) in premises.iter().enumerate() {
            // The other premise may be anything in its hull.
            let other = || self.hulls.facts(premises[1 - side]);
            let Some(cube) = self.of_side(move_id, side, &before, other)? else {
                return Ok(Preimage::Covered(Vec::new()));
            };
            let goals = &self.states[part].goals;
            let covering = goals.iter().position(|&at| self.goal(at).cube.covers(&cube));
            (self.context.spend)(3 * covering.unwrap_or(goals.len()) as u64)?;
            if let Some(position) = covering {
                return Ok(Preimage::Covered(vec![goals[position]]));
            }
            sides.push((part, cube));
        }
        let mut found = Vec::new();
        for (part, cube) in &sides {
            found.push(self.samples_in(*part, cube, samples)?);
            if found[found.len() - 1].is_empty()
                && let Some(goals) = self.cover(*part, cube, samples)?
            {
                return Ok(Preimage::Covered(goals));
            }
        }
        let mut hints = Vec::new();
        for (side, &sample) in
            found.iter().enumerate().flat_map(|(side, it)| it.iter().map(move |it| (side, it)))
        {
            let mut chosen = vec![sample];
            if let Some(&other) = premises.get(1 - side) {
                let integers = self.graph.parts[premises[side]].integers();
                let fixed = || Lattice::of_point(integers, &samples[sample].point).facts;
                let Some(cube) = self.of_side(move_id, 1 - side, &before, fixed)? else { continue };
                let Some(&partner) = self.samples_in(other, &cube, samples)?.first() else {
                    if hints.len() < 2 {
                        hints.extend(self.cover(other, &cube, samples)?.into_iter().flatten());
                    }
                    continue;
                };
                chosen.insert(1 - side, partner);
            }
            self.take_move(move_id, &chosen, &before, samples)?;
            if self.is_reached(self.moves[move_id].head, goal, samples) {
                return Ok(Preimage::Reached);
            }
        }
        Ok(Preimage::Stuck(hints))
    }

    /// Projects a cube on a move's variables onto the premise on one side, given facts about the
    /// other premise. It is `None` if the result is found to be empty.
    fn of_side(
        &self,
        move_id: usize,
        side: usize,
        cube: &Cube,
        other: impl FnOnce() -> Vec<Fact>,
    ) -> Result<Option<Cube>, Limit> {
        let offsets = self.graph.offsets(&self.moves[move_id].premises);
        let (own, others) =
            (offsets[side]..offsets[side + 1], offsets[1 - side]..offsets[2 - side]);
        let mentioned =
            BTreeSet::from_iter(cube.0.iter().flat_map(|fact| fact.0.terms()).map(|term| term.0));
        let mut facts = cube.0.clone();
        if mentioned.range(others.clone()).next().is_some() {
            if mentioned.range(own.clone()).next().is_none() {
                return Ok(Some(Cube::default()));
            }
            let bears = |fact: &Fact| fact.0.terms().iter().any(|term| mentioned.contains(&term.0));
            facts.extend(shifted(&other(), others.start).filter(bears));
        }
        let Some(cube) = Cube::new(facts) else { return Ok(None) };
        (self.context.spend)(cube.weight())?;
        cube.projected(own, &self.context.spend)
    }

    /// The first few samples of a part that lie in a cube.
    fn samples_in(&self, part: usize, cube: &Cube, samples: &Samples) -> Result<Vec<usize>, Limit> {
        let all = &self.states[part].samples;
        (self.context.spend)(2 * all.len() as u64)?;
        Ok(all
            .iter()
            .copied()
            .filter(|&at| cube.holds(&samples[at].point))
            .take(MOST_TRIES)
            .collect())
    }
}
