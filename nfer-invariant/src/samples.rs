//! Samples: intervals that are really derived, each with its derivation.
//!
//! They give the first guess at an invariant, and show which goals cannot be ruled out. A sample of
//! the target is a *yes*.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use nfer_base::{Int, Interval, Limit};
use nfer_check::cover::events_of;
use nfer_check::invariant::{Term, point_of, row_of};
use nfer_check::steps::Laps;
use nfer_lang::derivation::{Derivation, Inference, Repeat, Step};
use nfer_lang::program::{NameId, RuleId};
use nfer_lang::reference::{Pair, apply, excludes, footprint};

use crate::question::Context;

/// Exploring ends once the samples that it has added take this much memory.
const MOST_BYTES: usize = 24 << 20;
/// How many samples of the other operand a sample is paired with: first if rules derive that
/// operand, and second if it has only events.
const MOST_PARTNERS: [usize; 2] = [24, 1024];
/// The most rules in a cycle.
pub const LONGEST_CYCLE: usize = 48;
/// How many lengths are tried for a cycle. Its values may repeat their pattern more slowly than its
/// rules do, as when a key alternates.
const MOST_PERIODS: usize = 4;
/// A cycle with fewer laps than this is simply followed.
const FEWEST_LAPS: i64 = 8;
/// How many times a cycle is accelerated in a row. It must start again each time that an expression
/// in it changes its behaviour, as `max` does when its arguments cross.
const MOST_STRETCHES: usize = 16;

/// How to go round a cycle once.
pub type Lap = Vec<Leg>;

/// One step of a [`Lap`].
pub enum Leg {
    /// A rule with its premises. `None` stands for the result of the leg before.
    Rule(RuleId, Vec<Option<usize>>),
    /// An inner cycle: the last `legs` legs before this one, taken `times` times in all.
    Repeat { legs: usize, times: Int },
}

pub struct Sample {
    pub name: NameId,
    /// The values of the integer columns, and 0 for the others.
    pub point: Vec<Int>,
    step: Step,
    /// The length of the deterministic run that ends here: how many steps back each sample was the
    /// only new one that its premise gave.
    forced: usize,
}

pub struct Samples<'a> {
    context: &'a Context<'a>,
    all: Vec<Sample>,
    of_name: Vec<Vec<usize>>,
    /// The samples by a hash of their name and columns. Two that agree on those count as one.
    by_hash: HashMap<u64, usize>,
    /// The samples before this one have been explored.
    explored: usize,
    /// The memory that exploring may still use.
    bytes_left: usize,
}

impl std::ops::Index<usize> for Samples<'_> {
    type Output = Sample;

    fn index(&self, at: usize) -> &Sample {
        &self.all[at]
    }
}

impl<'a> Samples<'a> {
    pub fn of_events(context: &'a Context<'a>) -> Result<Samples<'a>, Limit> {
        let (all, by_hash) = Default::default();
        let of_name = vec![Vec::new(); context.columns.len()];
        let mut samples = Samples { context, all, of_name, by_hash, explored: 0, bytes_left: 0 };
        for name in context.names() {
            for event in events_of(context.program, context.question.trace, name) {
                samples.add(name, Step::new(event, None))?;
            }
        }
        samples.bytes_left = MOST_BYTES;
        Ok(samples)
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// The samples of a name, the events first.
    pub fn named(&self, name: NameId) -> &[usize] {
        &self.of_name[name.0]
    }

    pub fn is_event(&self, at: usize) -> bool {
        self.all[at].step.inference.is_none()
    }

    /// A sample's value in each column.
    pub fn row(&self, at: usize) -> Vec<Term> {
        row_of(&self.context.columns[self.all[at].name.0], self.interval(at))
    }

    fn interval(&self, at: usize) -> &Interval {
        &self.all[at].step.interval
    }

    /// Adds a sample and returns its index, or returns that of an older one with the same name and
    /// columns.
    fn add(&mut self, name: NameId, step: Step) -> Result<usize, Limit> {
        let row = row_of(&self.context.columns[name.0], &step.interval);
        let hash = FixedState::default().hash_one((name, &row));
        match self.by_hash.get(&hash) {
            Some(&at) if self.all[at].name == name && self.row(at) == row => Ok(at),
            _ => {
                self.by_hash.insert(hash, self.len());
                self.push(name, step)
            }
        }
    }

    fn push(&mut self, name: NameId, step: Step) -> Result<usize, Limit> {
        let point = point_of(&row_of(&self.context.columns[name.0], &step.interval));
        let bytes = size_of::<Sample>() + footprint(&step.interval) + size_of_val(&point[..]);
        self.context.keep(bytes);
        self.bytes_left = self.bytes_left.saturating_sub(bytes);
        (self.context.spend)(bytes as u64 / 16)?;
        self.of_name[name.0].push(self.all.len());
        self.all.push(Sample { name, point, step, forced: 0 });
        self.context.question.meter.check_intervals(self.derived() as u64)?;
        Ok(self.len() - 1)
    }

    /// How many are not events.
    pub fn derived(&self) -> usize {
        self.len() - self.all.partition_point(|sample| sample.step.inference.is_none())
    }

    /// What a rule makes of one premise or two. It is also `None` if the result cannot be
    /// confirmed, as with an `unless` on a derived name.
    fn made(&self, id: RuleId, premises: &[usize]) -> Result<Option<Step>, Limit> {
        let (program, left) = (self.context.program, self.interval(premises[0]));
        let (rule, right) = (program.rule(id), premises.get(1).copied());
        (self.context.spend)(8 + self.context.sizes[id.0] / 16)?;
        let made =
            match apply(program, rule, Pair(left, right.map_or(left, |at| self.interval(at)))) {
                Ok(Some(made)) => made,
                Err(limit) if !limit.is_of_one_value() => return Err(limit),
                _ => return Ok(None),
            };
        (self.context.spend)(footprint(&made) as u64 / 8)?;
        if let Some(name) = rule.excluding() {
            // Absence can be checked only for a name that has nothing but events.
            if !program.producers(name).is_empty() {
                return Ok(None);
            }
            for other in events_of(program, self.context.question.trace, name) {
                (self.context.spend)(16)?;
                if excludes(program, rule, Pair(left, &other))? {
                    return Ok(None);
                }
            }
        }
        Ok(Some(Step::new(made, Some(Inference { rule: id, left: premises[0], right }))))
    }

    /// Applies a rule, and gives the sample that results.
    pub fn apply(&mut self, id: RuleId, premises: &[usize]) -> Result<Option<usize>, Limit> {
        let head = self.context.program.rule(id).head;
        self.made(id, premises)?.map(|step| self.add(head, step)).transpose()
    }

    /// Goes round a cycle so many times, if it can.
    pub fn go_round(&mut self, mut at: usize, lap: &Lap, mut times: Int) -> Result<(), Limit> {
        for _ in 0..MOST_STRETCHES {
            if times <= Int::ZERO {
                break;
            }
            let from = at;
            // A lap must be a chain of premises, so its steps are added even if they repeat older
            // samples.
            let mut visited = vec![at];
            for leg in lap {
                let step = match leg {
                    Leg::Rule(id, premises) => {
                        self.made(*id, &Vec::from_iter(premises.iter().map(|it| it.unwrap_or(at))))?
                    }
                    Leg::Repeat { legs, times } => {
                        let start = visited[visited.len() - 1 - legs];
                        self.laps(start, at)?
                            .and_then(|laps| self.repeated(&laps, [start, at], times.clone()))
                    }
                };
                let Some((step, inference)) =
                    step.and_then(|step| step.inference.map(|it| (step, it)))
                else {
                    return Ok(());
                };
                at = self.push(self.context.program.rule(inference.rule).head, step)?;
                visited.push(at);
            }
            let Some(laps) = self.laps(from, at)? else { return Ok(()) };
            let taken = laps.most().unwrap_or(&times).min(&times).clone();
            times = &times - &taken;
            if let Some(step) =
                self.repeated(&laps, [from, at], taken.clone()).filter(|_| taken > Int::ONE)
            {
                at = self.push(self.all[at].name, step)?;
            }
        }
        Ok(())
    }

    /// A sample, its newest premise, the newest premise of that, and so on.
    pub fn chain(&self, at: usize) -> impl Iterator<Item = usize> {
        let premise = |&at: &usize| self.all[at].step.inference?.premises().max();
        std::iter::successors(Some(at), premise)
    }

    /// The legs from one sample to a later one along a [chain](Self::chain). It is `None` if an
    /// inner cycle starts outside that stretch.
    pub fn lap(&self, from: usize, to: usize) -> Option<Lap> {
        let mut chain = Vec::from_iter(self.chain(to).take_while(|&at| at != from).chain([from]));
        chain.reverse();
        let leg = |place: usize| {
            let Step { inference, repeat, .. } = &self.all[chain[place]].step;
            let (inference, before) = ((*inference)?, chain[place - 1]);
            Some(match repeat.as_deref() {
                Some(Repeat { from, times }) => Leg::Repeat {
                    legs: chain[..place].iter().rev().position(|at| at == from)?,
                    times: times.clone(),
                },
                None => Leg::Rule(
                    inference.rule,
                    inference.premises().map(|it| (it != before).then_some(it)).collect(),
                ),
            })
        };
        (1..chain.len()).map(leg).collect()
    }

    /// The cycle from one sample to another, if it only adds constants.
    pub fn laps(&self, from: usize, to: usize) -> Result<Option<Laps>, Limit> {
        let length = self.chain(to).take_while(|&at| at != from).count();
        (self.context.spend)((length * footprint(self.interval(to))) as u64 / 2)?;
        Ok(Laps::of(self.context.program, [from, to], |at| {
            let Step { interval, inference, repeat } = &self.all[at].step;
            (interval, *inference, repeat.as_deref())
        }))
    }

    fn repeated(&self, laps: &Laps, [from, to]: [usize; 2], times: Int) -> Option<Step> {
        let rule = self.all[to].step.inference?.rule;
        Some(Step {
            interval: laps.after(&times)?,
            inference: Some(Inference { rule, left: to, right: None }),
            repeat: Some(Box::new(Repeat { from, times })),
        })
    }

    /// Applies the rules breadth first for about so much work, and says whether there is more to do.
    pub fn explore(&mut self, work: u64) -> Result<bool, Limit> {
        let until = self.context.spent() + work;
        let has_more = |it: &Self| it.explored < it.len() && it.bytes_left > 0;
        while has_more(self) && self.context.spent() < until && self.of_target().is_none() {
            let (at, first) = (self.explored, self.len());
            self.explored += 1;
            if self.leap(at)? {
                continue;
            }
            for &id in &self.context.readers[self.all[at].name.0] {
                for premises in self.premises_with(id, at) {
                    self.apply(id, &premises)?;
                }
            }
            if self.len() == first + 1 {
                self.all[first].forced = self.all[at].forced + 1;
            }
        }
        Ok(has_more(self))
    }

    /// Some lists of premises for a rule that include this sample and no later one.
    fn premises_with(&self, id: RuleId, at: usize) -> Vec<Vec<usize>> {
        let (program, name) = (self.context.program, self.all[at].name);
        let rule = program.rule(id);
        let [left, right] = Vec::from_iter(rule.premises())[..] else { return vec![vec![at]] };
        let mut ways = Vec::from_iter((left == right).then(|| vec![at, at]));
        if self.context.self_joins.contains(&id) {
            return ways;
        }
        let partners = |other: NameId| {
            let most = MOST_PARTNERS[usize::from(program.producers(other).is_empty())];
            self.named(other).iter().copied().take_while(|&other| other < at).take(most)
        };
        ways.extend(partners(right).filter(|_| left == name).map(|other| vec![at, other]));
        ways.extend(partners(left).filter(|_| right == name).map(|other| vec![other, at]));
        ways
    }

    /// If a sample ends a deterministic run that repeats a cycle, and the cycle has many laps to
    /// go, skips to its last lap and returns `true`.
    fn leap(&mut self, at: usize) -> Result<bool, Limit> {
        // The last two laps must have had the same rules, and left no choice.
        let chain =
            Vec::from_iter(self.chain(at).take(1 + self.all[at].forced.min(2 * LONGEST_CYCLE)));
        let rules =
            Vec::from_iter(chain.iter().map(|&at| self.all[at].step.inference.map(|it| it.rule)));
        (self.context.spend)(2 * chain.len() as u64)?;
        let lengths = (1..chain.len().div_ceil(2)).filter(|&it| rules[..it] == rules[it..2 * it]);
        for from in lengths.take(MOST_PERIODS).map(|length| chain[length]) {
            let Some(laps) = self.laps(from, at)? else { continue };
            let Some(most) = laps.most().cloned() else { break };
            if most >= FEWEST_LAPS.into()
                && let Some(step) = self.repeated(&laps, [from, at], most)
            {
                let count = self.len();
                if self.add(self.all[at].name, step)? == count {
                    self.all[count].forced = self.all[at].forced + 1;
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn of_target(&self) -> Option<usize> {
        self.named(self.context.question.target).first().copied()
    }

    pub fn derivation_of_target(&self) -> Option<Derivation> {
        // The start of a repeated cycle is an ancestor of its end, so following the premises finds
        // it too.
        let (mut needed, mut pending) = (BTreeSet::new(), vec![self.of_target()?]);
        while let Some(at) = pending.pop() {
            if needed.insert(at) {
                pending.extend(self.all[at].step.inference.iter().flat_map(Inference::premises));
            }
        }
        let needed = Vec::from_iter(needed);
        let number = |at: usize| needed.partition_point(|&other| other < at);
        let steps = needed.iter().map(|&at| {
            let mut step = self.all[at].step.clone();
            if let Some(Inference { left, right, .. }) = &mut step.inference {
                (*left, *right) = (number(*left), right.map(number));
            }
            step.repeat.iter_mut().for_each(|repeat| repeat.from = number(repeat.from));
            step
        });
        Some(Derivation { steps: steps.collect() })
    }
}
