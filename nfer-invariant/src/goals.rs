//! The search back from the target.
//!
//! A *goal* is a cube in one part that holds no sample, and is supposed to hold no derived interval at
//! all. The first goals are the parts of the target. To *expand* a goal is to find, for each move, the
//! premises that would lead into it, and to make those a goal too unless the hulls or other goals
//! cover them. If that ends, the goals' negations are an invariant.
//!
//! A new goal is a guess: it keeps only those of its facts that it takes to keep the samples out. That
//! makes a bound such as `x ≤ 0` or `x ≥ 10¹²` vanish where it does not matter, which leaves the
//! upward-closed sets on which the search for Petri nets is known to end. If a move leads into a goal
//! from a sample, its result is a new sample, and the goal is dropped. So each wrong guess brings the
//! samples nearer to the target. This is the method of Conchon and others, "Invariants for finite
//! instances and beyond".

use std::collections::{BTreeSet, VecDeque};

use nfer_base::{Int, Limit};
use nfer_check::invariant::{Claim, Fact, Summary, Test, none_of};
use nfer_check::linear::{Formula, Linear, Variable};

use crate::cube::{Cube, all_of, shifted};
use crate::graph::Graph;
use crate::hull::{Hulls, solver_of};
use crate::lattice::Lattice;
use crate::moves::{Move, Way, moves};
use crate::question::Context;
use crate::rays::{NEAR_BITS, Ray, Rays};
use crate::samples::{Leg, Samples};
use crate::solver::{Answer, Solver, core, value_in};

/// How many samples are tried as the premise of one move.
const MOST_TRIES: usize = 8;

/// How a turn of the search ends.
pub enum Progress {
    Unfinished,
    /// The goals rule out the target.
    Closed,
    /// The target is derived, or there is nothing left to try.
    Over,
}

struct Goal {
    part: usize,
    cube: Cube,
    is_open: bool,
    /// The goals that cover the premises of its moves.
    needs: Vec<usize>,
    /// Goals that may help to reach it, and that no proof needs.
    wishes: Vec<usize>,
    /// Whether some move could neither be ruled out nor made.
    is_stuck: bool,
}

/// What the search knows of one part.
#[derive(Default)]
struct Room<'a> {
    samples: Vec<usize>,
    /// The last of them to reach a goal, which is likely the nearest to the target.
    furthest: Option<usize>,
    /// The goals that are still in use.
    goals: Vec<usize>,
    /// The cubes of goals that were stuck. No later goal may cover one.
    doubted: Vec<Cube>,
    /// The moves that lead here, cycles first.
    moves: Vec<usize>,
    /// A solver that assumes the hull, and its first unused variable.
    solver: Option<(Solver<'a>, Variable)>,
    /// The hypothesis with which the solver starts to assume the negation of each goal, as far as it does.
    marks: Vec<usize>,
}

pub struct Goals<'a> {
    context: &'a Context<'a>,
    graph: Graph,
    hulls: Hulls,
    moves: Vec<Move>,
    rays: Rays,
    rooms: Vec<Room<'a>>,
    /// Every goal there has been, unless it is dropped. The target's come first.
    goals: Vec<Option<Goal>>,
    roots: usize,
    /// The samples before this one are in their rooms.
    placed: usize,
    agenda: VecDeque<usize>,
    /// The memory of the goals in use, as it was last counted.
    bytes: usize,
}

/// What becomes of the premises of one move.
enum Verdict {
    /// These goals cover them.
    Covered(Vec<usize>),
    /// They may be derived, but no sample was found that the move takes into the goal. These goals may
    /// lead to one.
    Stuck(Vec<usize>),
    Reached,
}

impl<'a> Goals<'a> {
    pub fn new(context: &'a Context<'a>, graph: Graph, hulls: Hulls) -> Result<Goals<'a>, Limit> {
        let moves = moves(context, &graph, &hulls)?;
        let mut rooms = Vec::from_iter(graph.parts.iter().map(|_| Room::default()));
        moves.iter().enumerate().rev().for_each(|(at, it)| rooms[it.head].moves.push(at));
        let (goals, agenda, rays) = Default::default();
        let mut search = Goals {
            context,
            graph,
            hulls,
            moves,
            rays,
            rooms,
            goals,
            roots: 0,
            placed: 0,
            bytes: 0,
            agenda,
        };
        for part in search.graph.of_name[context.question.target.0].clone() {
            search.roots = search.open(part, Cube::default())? + 1;
        }
        Ok(search)
    }

    pub fn opened(&self) -> usize {
        self.goals.len()
    }

    /// The hulls and the negations of the goals, as a cover.
    pub fn summaries(&self) -> Vec<Summary> {
        let is_needed = self.reachable(false).1;
        self.hulls.summaries(self.context, &self.graph, |part| {
            let goals = self.rooms[part].goals.iter().filter(|&&at| is_needed[at]);
            goals
                .map(|&at| Claim::from_iter(self.goal(at).cube.0.iter().flat_map(Fact::negated)))
                .collect()
        })
    }

    fn goal(&self, at: usize) -> &Goal {
        self.goals[at].as_ref().expect("the goal is in use")
    }

    /// Goes on for about so much work.
    pub fn advance(&mut self, samples: &mut Samples, work: u64) -> Result<Progress, Limit> {
        let until = self.context.spent() + work;
        while samples.of_target().is_none() {
            if self.place(samples)? || self.agenda.is_empty() {
                if let Some(end) = self.plan()? {
                    return Ok(end);
                }
            } else if self.context.spent() > until {
                return Ok(Progress::Unfinished);
            } else if let Some(at) = self.agenda.pop_front() {
                self.expand(at, samples)?;
            }
        }
        Ok(Progress::Over)
    }

    /// Puts the new samples in their rooms, and says whether that drops a goal.
    fn place(&mut self, samples: &Samples) -> Result<bool, Limit> {
        let mut has_dropped = false;
        for at in std::mem::replace(&mut self.placed, samples.len())..samples.len() {
            let point = &samples[at].point;
            for part in self.graph.parts_with(samples, at) {
                let room = &mut self.rooms[part];
                (self.context.spend)((4 * point.len() + 2 * room.goals.len()) as u64)?;
                room.samples.push(at);
                for &goal in &room.goals {
                    if self.goals[goal].take_if(|goal| goal.cube.holds(point)).is_some() {
                        (has_dropped, room.furthest) = (true, Some(at));
                    }
                }
            }
        }
        Ok(has_dropped)
    }

    /// The goals that the target's lead to, nearest first, and for each goal whether it is among them.
    fn reachable(&self, by_wishes: bool) -> (Vec<usize>, Vec<bool>) {
        let (mut found, mut is_found) = (Vec::new(), vec![false; self.goals.len()]);
        let mut pending = VecDeque::from_iter(0..self.roots);
        while let Some(at) = pending.pop_front() {
            if let Some(goal) =
                self.goals[at].as_ref().filter(|_| !std::mem::replace(&mut is_found[at], true))
            {
                found.push(at);
                pending.extend(goal.needs.iter().chain(goal.wishes.iter().filter(|_| by_wishes)));
            }
        }
        (found, is_found)
    }

    /// Drops the goals that nothing leads to, and makes a new agenda, unless the search is over.
    fn plan(&mut self) -> Result<Option<Progress>, Limit> {
        let (found, is_found) = self.reachable(true);
        let bytes = |goal: &Goal| 4 * size_of_val(&goal.cube.0[..]) + size_of_val(&goal.needs[..]);
        let bytes = found.iter().map(|&at| bytes(self.goal(at))).sum();
        self.context.keep(bytes);
        self.context.release(std::mem::replace(&mut self.bytes, bytes));
        let mut reopened = Vec::new();
        for &at in &found {
            let Goal { needs, wishes, .. } = self.goal(at);
            (self.context.spend)(8 + (needs.len() + wishes.len()) as u64)?;
            reopened.extend(
                needs.iter().chain(wishes).any(|&other| self.goals[other].is_none()).then_some(at),
            );
        }
        for room in &mut self.rooms {
            let is_kept = |at: usize| is_found[at] && self.goals[at].is_some();
            let first = room.goals.iter().position(|&at| !is_kept(at)).unwrap_or(room.goals.len());
            if let Some(((solver, _), &mark)) = room.solver.as_mut().zip(room.marks.get(first)) {
                solver.rollback(mark);
                room.marks.truncate(first);
            }
            let dropped = Vec::from_iter(room.goals.extract_if(.., |at| !is_kept(*at)));
            dropped.into_iter().for_each(|at| self.goals[at] = None);
        }
        (self.context.spend)((self.rooms.len() + self.goals.len() / 32) as u64)?;
        // A goal whose need was reached is likely to be reached next, so it comes first.
        let open =
            found.iter().copied().filter(|&at| self.goal(at).is_open && !reopened.contains(&at));
        self.agenda = reopened.iter().copied().chain(open).collect();
        reopened
            .iter()
            .for_each(|&at| self.goals[at].iter_mut().for_each(|goal| goal.is_open = true));

        let is_settled =
            |at: usize| self.goals[at].as_ref().is_some_and(|it| !it.is_open && !it.is_stuck);
        if (0..self.roots).chain(self.reachable(false).0).all(is_settled) {
            return Ok(Some(Progress::Closed));
        } else if self.agenda.is_empty() {
            // Nothing has helped the goals that are stuck, so those that need them must do without.
            let stuck = Vec::from_iter(
                found.into_iter().filter(|&at| at >= self.roots && self.goal(at).is_stuck),
            );
            if stuck.is_empty() {
                return Ok(Some(Progress::Over));
            }
            for Goal { part, cube, .. } in stuck.into_iter().filter_map(|at| self.goals[at].take())
            {
                self.rooms[part].doubted.push(cube);
            }
        }
        Ok(None)
    }

    fn open(&mut self, part: usize, cube: Cube) -> Result<usize, Limit> {
        let at = self.goals.len();
        self.context.keep(size_of::<Option<Goal>>());
        self.context.question.meter.check_intervals(at as u64)?;
        let (needs, wishes) = Default::default();
        self.goals.push(Some(Goal { part, cube, is_open: true, needs, wishes, is_stuck: false }));
        self.rooms[part].goals.push(at);
        Ok(at)
    }

    fn expand(&mut self, at: usize, samples: &mut Samples) -> Result<(), Limit> {
        let (part, cube) = (self.goal(at).part, self.goal(at).cube.clone());
        // Cycles are taken many times at once only where single steps would not get there.
        let nearest = self.rooms[part].samples.first().map_or(&[][..], |&at| &samples[at].point);
        let bits = cube.0.iter().map(|fact| fact.0.bits()).chain(nearest.iter().map(Int::bits));
        let is_far = bits.max() > Some(NEAR_BITS);
        if is_far && self.follow_rays(part, &cube, samples)? {
            return Ok(());
        }
        let (mut needs, mut wishes, mut is_stuck) = (Vec::new(), Vec::new(), false);
        for way in self.rooms[part].moves.clone() {
            let is_cycle = matches!(self.moves[way].way, Way::Cycle(_));
            if is_cycle && !is_far {
                continue;
            }
            match self.judge(way, &cube, samples)? {
                Verdict::Reached => return Ok(()),
                Verdict::Covered(goals) | Verdict::Stuck(goals) if is_cycle => wishes.extend(goals),
                Verdict::Covered(goals) => needs.extend(goals),
                Verdict::Stuck(goals) => {
                    wishes.extend(goals);
                    is_stuck = true;
                }
            }
        }
        needs.sort_unstable();
        needs.dedup();
        self.goals[at] = Some(Goal { part, cube, is_open: false, needs, wishes, is_stuck });
        Ok(())
    }

    /// Tries each ray from its own start and from the furthest sample, and says whether one leads into a cube.
    fn follow_rays(
        &mut self,
        part: usize,
        cube: &Cube,
        samples: &mut Samples,
    ) -> Result<bool, Limit> {
        self.rays.scan(self.context, samples)?;
        for Ray { start, strides, lap } in &self.rays.found {
            let is_of_name = samples[*start].name == self.graph.parts[part].name;
            for &from in
                [start].into_iter().chain(&self.rooms[part].furthest).filter(|_| is_of_name)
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

    /// A number of laps that meets a cube, given each of its variables in terms of that number, which is
    /// variable 0.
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

    /// Whether a sample that is not yet placed lies in a cube.
    fn is_reached(&self, part: usize, cube: &Cube, samples: &Samples) -> bool {
        (self.placed..samples.len()).any(|at| {
            self.graph.parts_with(samples, at).any(|it| it == part)
                && cube.holds(&samples[at].point)
        })
    }

    /// Looks at the premises from which a move leads into a cube.
    fn judge(&mut self, way: usize, goal: &Cube, samples: &mut Samples) -> Result<Verdict, Limit> {
        let premises = self.moves[way].premises.clone();
        (self.context.spend)(20 + goal.weight() + self.moves[way].guard.weight())?;
        let Some(before) = self.moves[way].before(goal) else {
            return Ok(Verdict::Covered(Vec::new()));
        };
        let mut sides = Vec::new();
        for (side, &part) in premises.iter().enumerate() {
            // Of the other premise, all that is used is its hull.
            let other = || self.hulls.facts(premises[1 - side]);
            let Some(cube) = self.of_side(way, side, &before, other)? else {
                return Ok(Verdict::Covered(Vec::new()));
            };
            let goals = &self.rooms[part].goals;
            let covering = goals.iter().position(|&at| self.goal(at).cube.covers(&cube));
            (self.context.spend)(3 * covering.unwrap_or(goals.len()) as u64)?;
            if let Some(position) = covering {
                return Ok(Verdict::Covered(vec![goals[position]]));
            }
            sides.push((part, cube));
        }
        let mut found = Vec::new();
        for (part, cube) in &sides {
            found.push(self.samples_in(*part, cube, samples)?);
            if found[found.len() - 1].is_empty()
                && let Some(goals) = self.cover(*part, cube, samples)?
            {
                return Ok(Verdict::Covered(goals));
            }
        }
        let mut wishes = Vec::new();
        for (side, &sample) in
            found.iter().enumerate().flat_map(|(side, it)| it.iter().map(move |it| (side, it)))
        {
            let mut chosen = vec![sample];
            if let Some(&other) = premises.get(1 - side) {
                let integers = self.graph.parts[premises[side]].integers();
                let fixed = || Lattice::of_point(integers, &samples[sample].point).facts;
                let Some(cube) = self.of_side(way, 1 - side, &before, fixed)? else { continue };
                let Some(&partner) = self.samples_in(other, &cube, samples)?.first() else {
                    if wishes.len() < 2 {
                        wishes.extend(self.cover(other, &cube, samples)?.into_iter().flatten());
                    }
                    continue;
                };
                chosen.insert(1 - side, partner);
            }
            self.make(way, &chosen, &before, samples)?;
            if self.is_reached(self.moves[way].head, goal, samples) {
                return Ok(Verdict::Reached);
            }
        }
        Ok(Verdict::Stuck(wishes))
    }

    /// What a cube on a move's variables says of one premise, given some facts about the other.
    fn of_side(
        &self,
        way: usize,
        side: usize,
        cube: &Cube,
        other: impl FnOnce() -> Vec<Fact>,
    ) -> Result<Option<Cube>, Limit> {
        let offsets = self.graph.offsets(&self.moves[way].premises);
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

    /// Some samples in a cube.
    fn samples_in(&self, part: usize, cube: &Cube, samples: &Samples) -> Result<Vec<usize>, Limit> {
        let all = &self.rooms[part].samples;
        (self.context.spend)(2 * all.len() as u64)?;
        Ok(all
            .iter()
            .copied()
            .filter(|&at| cube.holds(&samples[at].point))
            .take(MOST_TRIES)
            .collect())
    }

    /// The goals that cover a cube which holds no sample, with a new one if need be. There are none if
    /// the cube is in doubt.
    fn cover(
        &mut self,
        part: usize,
        cube: &Cube,
        samples: &Samples,
    ) -> Result<Option<Vec<usize>>, Limit> {
        let room = &mut self.rooms[part];
        if room.solver.is_none() {
            let mut unused = self.graph.parts[part].slots.len();
            room.solver =
                Some((solver_of(self.context, &self.hulls.facts(part), &mut unused)?, unused));
        }
        let (solver, unused) = room.solver.as_mut().expect("it was just made");
        for &at in &room.goals[room.marks.len()..] {
            let facts = &self.goals[at].as_ref().expect("the goal is in use").cube.0;
            (self.context.spend)(16 * facts.len() as u64)?;
            room.marks.push(solver.mark());
            solver.assume(&none_of_all(facts, unused));
        }
        if let Answer::Refuted(proof) = solver.check_with(&all_of(&cube.0, &mut unused.clone()))? {
            let goal =
                |used: usize| room.marks.partition_point(|&mark| mark <= used).checked_sub(1);
            return Ok(Some(
                core(proof, solver.mark())
                    .into_iter()
                    .filter_map(goal)
                    .map(|at| room.goals[at])
                    .collect(),
            ));
        } else if room.doubted.iter().any(|doubted| cube.covers(doubted)) {
            return Ok(None);
        }
        let guess = self.guess(part, cube, samples)?;
        Ok(Some(vec![self.open(part, guess)?]))
    }

    /// The cube without as many facts as can go before it holds a sample.
    fn guess(&self, part: usize, cube: &Cube, samples: &Samples) -> Result<Cube, Limit> {
        let room = &self.rooms[part];
        (self.context.spend)((room.samples.len() * cube.0.len()) as u64)?;
        // For each fact the samples that it keeps out, and for each sample how many facts do.
        let excluded = |fact: &Fact| {
            Vec::from_iter(
                (0..room.samples.len()).filter(|&at| !fact.holds(&samples[room.samples[at]].point)),
            )
        };
        let mut facts = Vec::from_iter(cube.0.iter().map(|fact| (fact, excluded(fact))));
        let mut guards = vec![0; room.samples.len()];
        facts.iter().flat_map(|it| &it.1).for_each(|&at| guards[at] += 1);
        let is_upward = |fact: &Fact| {
            fact.1 == Test::NonNegative && fact.0.terms().iter().all(|it| !it.1.is_negative())
        };
        facts.sort_by_key(|(fact, excluded)| (is_upward(fact), excluded.len()));
        let mut kept = cube.clone();
        for (fact, excluded) in facts {
            let without = Cube(kept.0.iter().filter(|&other| other != fact).cloned().collect());
            if excluded.iter().all(|&at| guards[at] > 1)
                && !room.doubted.iter().any(|it| without.covers(it))
            {
                excluded.iter().for_each(|&at| guards[at] -= 1);
                kept = without;
            }
        }
        Ok(kept)
    }

    /// Makes a move from some samples, so that its variables meet a cube.
    fn make(
        &self,
        way: usize,
        premises: &[usize],
        cube: &Cube,
        samples: &mut Samples,
    ) -> Result<(), Limit> {
        let lap = match &self.moves[way].way {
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
                false => self.rooms[part].samples.first().copied().map(Some),
            };
            Some(Leg::Rule(*rule, premises.iter().map(premise).collect::<Option<_>>()?))
        };
        match lap.iter().map(rule).collect::<Option<Vec<_>>>() {
            Some(rules) => samples.go_round(premises[0], &rules, times),
            None => Ok(()),
        }
    }
}

/// That some of the facts is false.
fn none_of_all(facts: &[Fact], unused: &mut Variable) -> Formula {
    Formula::any(facts.iter().map(|fact| none_of(std::slice::from_ref(fact), unused)))
}
