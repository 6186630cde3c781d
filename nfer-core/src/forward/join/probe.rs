//! The inner loops of a join: looks up a chunk of probes, and makes results of their partners.

use std::ops::{ControlFlow, Range};

use nfer_base::budget::Limit;
use nfer_lang::program::{Operator, Side};

use super::distinct::DistinctJoin;
use crate::forward::block::{BLOCK, Pairs, first_bits, set_bits};
use crate::forward::candidates::{Candidates, Premises};
use crate::forward::code::{Code, Context};
use crate::forward::index::{Fingers, GrowingIndex, Index, Lookup};
use crate::forward::plan::{Access, JoinPlan, Mode, Window};

/// What the probes are tried against.
#[derive(Clone, Copy)]
pub enum Partners<'a> {
    /// Nothing: the rule is atomic.
    None,
    /// Rows that exclude a probe, in the first index of each case.
    Excluding(&'a [[GrowingIndex; 2]]),
    /// Rows that pair with a probe.
    Matching(&'a [Index]),
    /// Rows that pair with a probe, where one row of each side stands for all that the rule cannot
    /// tell from it.
    Distinct(&'a DistinctJoin),
}

/// The outcome of a chunk of probes.
pub struct Probed {
    pub candidates: Candidates,
    /// The probes that nothing excludes, but that must wait.
    pub pending: Vec<u32>,
    /// The probes made and the partners visited.
    pub work: u64,
    /// The probes that were left because the work allowed was done.
    pub left_over: Range<u32>,
}

/// Runs probes of one access.
pub struct Prober<'a> {
    plan: &'a JoinPlan,
    access: &'a Access,
    context: &'a Context<'a>,
    /// The number and the words of the current probe.
    probe: (u32, &'a [u64]),
    /// A buffer of matches whose results are yet to be made: the probes, their partners, and the
    /// count.
    matched: ([[u32; BLOCK]; 2], usize),
    candidates: Candidates,
    pending: Vec<u32>,
    work: u64,
}

/// Breaks out of a scan, with or without an error. Boxing the error keeps this small enough to be
/// returned in registers.
type Flow = ControlFlow<Result<(), Box<Limit>>>;

#[inline(always)]
fn go_on<T>(result: Result<T, Limit>) -> ControlFlow<Result<(), Box<Limit>>, T> {
    result.map_or_else(|limit| ControlFlow::Break(Err(limit.into())), ControlFlow::Continue)
}

#[inline(always)]
fn stop_if(result: Result<bool, Limit>) -> Flow {
    if go_on(result)? { ControlFlow::Break(Ok(())) } else { ControlFlow::Continue(()) }
}

/// Whether a scan was stopped.
#[inline(always)]
fn stopped(flow: Flow) -> Result<bool, Limit> {
    flow.break_value().transpose().map(|stop| stop.is_some()).map_err(|limit| *limit)
}

impl<'a> Prober<'a> {
    pub fn new(
        plan: &'a JoinPlan,
        access: &'a Access,
        width: usize,
        context: &'a Context<'a>,
    ) -> Self {
        Prober {
            plan,
            access,
            context,
            probe: (0, &[]),
            matched: ([[0; BLOCK]; 2], 0),
            candidates: Candidates::new(width),
            pending: Vec::new(),
            work: 0,
        }
    }

    /// Makes at least one of the probes, and goes on until they or the `allowance` run out.
    pub fn run(
        mut self,
        mut probes: Range<u32>,
        partners: Partners,
        allowance: u64,
    ) -> Result<Probed, Limit> {
        let (access, condition) = (self.access, &self.plan.condition);
        let (indexes, renumbering) = match partners {
            Partners::None => (&[][..], None),
            Partners::Excluding(cases) => (cases[0][0].segments(), None),
            Partners::Matching(segments) => (segments, None),
            Partners::Distinct(join) => (std::slice::from_ref(&join.partners), Some(&join.probes)),
        };
        self.candidates.reserve(probes.len().min(allowance as usize));
        let (mut lookup, mut window) = (Lookup::new(indexes), Window::new());
        let (fingers, mut block) = (&mut Fingers::default(), Vec::new());
        while !probes.is_empty() && self.work < allowance {
            self.context.meter.check_time()?;
            let places = probes.clone().take(BLOCK.min((allowance - self.work) as usize));
            block.clear();
            match renumbering {
                Some(rows) => block.extend(places.map(|at| rows[at as usize])),
                None => block.extend(places),
            }
            lookup.prepare(&block, access, condition, self.context)?;
            // The probes that yield a result by themselves, unless a partner excludes them.
            let mut alone = match partners {
                Partners::None => lookup.can_match,
                Partners::Excluding(_) => u64::MAX,
                _ => 0,
            };
            let mut made = block.len();
            for at in set_bits(lookup.have_partners) {
                let row = self.context.operands[access.probe as usize].get(block[at]);
                self.probe = (block[at], row);
                if access.window(row, &mut window, self.context)? {
                    let is_excluded = self.serve(partners, lookup.groups(at), &window, fingers)?;
                    alone ^= u64::from(is_excluded) << at;
                }
                if self.work + at as u64 + 1 >= allowance {
                    made = at + 1;
                    break;
                }
            }
            alone &= first_bits(made);
            if let Partners::Excluding(cases @ [_, _, ..]) = partners {
                alone = self.escape_other_cases(cases, &block, alone, fingers)?;
            }
            set_bits(alone).try_for_each(|at| self.copy(block[at]))?;
            self.work += made as u64;
            probes.start += made as u32;
        }
        self.make_results()?;
        Ok(Probed {
            candidates: self.candidates,
            pending: self.pending,
            work: self.work,
            left_over: probes,
        })
    }

    /// Narrows the mask `chosen` to the probes that no later case of the rule excludes either. The
    /// caller has tried the first case.
    #[inline(never)]
    fn escape_other_cases(
        &mut self,
        cases: &[[GrowingIndex; 2]],
        block: &[u32],
        mut chosen: u64,
        fingers: &mut Fingers,
    ) -> Result<u64, Limit> {
        let (plan, context, mut window) = (self.plan, self.context, Window::new());
        for ([access, _], [index, _]) in plan.cases.iter().zip(cases).skip(1) {
            let mut lookup = Lookup::new(index.segments());
            lookup.prepare(block, access, &plan.condition, context)?;
            for at in set_bits(lookup.have_partners & chosen) {
                self.probe = (block[at], context.operands[0].get(block[at]));
                if access.window(self.probe.1, &mut window, context)?
                    && self.serve(
                        Partners::Excluding(cases),
                        lookup.groups(at),
                        &window,
                        fingers,
                    )?
                {
                    chosen ^= 1 << at;
                }
            }
        }
        Ok(chosen)
    }

    /// Searches these groups for the current probe's partners, and emits their results. For an
    /// `unless` it emits nothing, and returns whether a partner excludes the probe.
    #[inline(always)]
    fn serve<'i>(
        &mut self,
        partners: Partners,
        groups: impl Iterator<Item = (&'i Index, u32)>,
        window: &Window,
        fingers: &mut Fingers,
    ) -> Result<bool, Limit> {
        for (index, group) in groups {
            match partners {
                Partners::Excluding(_) => {
                    if self.is_excluded(index, group, window, fingers)? {
                        return Ok(true);
                    }
                }
                Partners::Distinct(join) => self.pair_by_class(join, group, window, fingers)?,
                _ => {
                    if self.pair_up(index, group, window, fingers, u64::MAX)?
                        && self.access.mode == Mode::First
                    {
                        break;
                    }
                }
            }
        }
        Ok(false)
    }

    /// Emits the result of a left row that has no partner.
    #[inline(always)]
    fn copy(&mut self, left: u32) -> Result<(), Limit> {
        let row = self.context.operands[0].get(left);
        if !Code::all_hold(&self.plan.guard, &[row, row], self.context)? {
            return Ok(());
        }
        if self.plan.pending.holds(row) {
            self.pending.push(left);
            return Ok(());
        }
        self.emit(left, left)
    }

    #[inline]
    fn pair(&self, partner: u32) -> [&'a [u64]; 2] {
        match self.access.probe {
            Side::Left => [self.probe.1, self.context.operands[1].get(partner)],
            Side::Right => [self.context.operands[0].get(partner), self.probe.1],
        }
    }

    /// Whether a partner that the index offers meets the rest of the `where`.
    #[inline(always)]
    fn accepts(&mut self, partner: u32) -> Result<bool, Limit> {
        self.work += 1;
        self.context.pace(self.work as usize)?;
        let remainder = &self.plan.condition.remainder;
        Ok(remainder.is_empty() || Code::all_hold(remainder, &self.pair(partner), self.context)?)
    }

    #[inline(always)]
    fn emit(&mut self, probe: u32, partner: u32) -> Result<(), Limit> {
        let ([probes, partners], count) = &mut self.matched;
        (probes[*count], partners[*count]) = (probe, partner);
        *count += 1;
        if *count == BLOCK { self.make_results() } else { Ok(()) }
    }

    /// Turns the block of matches into candidates.
    #[inline(never)]
    fn make_results(&mut self) -> Result<(), Limit> {
        let (rows, count) = (&self.matched.0, std::mem::take(&mut self.matched.1));
        let side = self.access.probe;
        let [lefts, rights] = [side, side.other()].map(|side| &rows[side as usize][..count]);
        let is_paired = matches!(self.plan.operator, Operator::Inclusive(_));
        let pairs = match is_paired {
            true => Pairs::new([lefts, rights], self.context),
            false => Pairs::of_one(Side::Left, lefts, self.context),
        };
        let premises = |(&left, &right)| Premises { left, right: is_paired.then_some(right) };
        let premises = lefts.iter().zip(rights).map(premises);
        self.access.output.emit_all(pairs, premises, &mut self.candidates, self.context)
    }

    #[inline(always)]
    fn is_excluded(
        &mut self,
        index: &Index,
        group: u32,
        window: &Window,
        fingers: &mut Fingers,
    ) -> Result<bool, Limit> {
        let itself = self.plan.same_name.then_some(self.probe.0);
        stopped(index.scan(
            group,
            window,
            fingers,
            #[inline(always)]
            |partner, _| {
                stop_if(if Some(partner) == itself { Ok(false) } else { self.accepts(partner) })
            },
        ))
    }

    /// Emits the partners that the mode asks for, visiting at most `patience` of them. Returns
    /// whether it stopped before the end of the window.
    #[inline(always)]
    fn pair_up(
        &mut self,
        index: &Index,
        group: u32,
        window: &Window,
        fingers: &mut Fingers,
        patience: u64,
    ) -> Result<bool, Limit> {
        let (mode, deadline) = (self.access.mode, self.work.saturating_add(patience));
        let mut nearest = None;
        stopped(index.scan(
            group,
            window,
            fingers,
            #[inline(always)]
            |partner, point| {
                if nearest.is_some_and(|nearest| point[0] != nearest) || self.work >= deadline {
                    return stop_if(Ok(true));
                }
                if !go_on(self.accepts(partner))? {
                    return ControlFlow::Continue(());
                }
                go_on(self.emit(self.probe.0, partner))?;
                if mode == Mode::NearestTies {
                    nearest = Some(point[0]);
                }
                stop_if(Ok(mode <= Mode::Nearest))
            },
        ))
    }

    /// Visits the partners one by one while that is cheaper than asking each class for one.
    #[inline(never)]
    fn pair_by_class(
        &mut self,
        join: &DistinctJoin,
        group: u32,
        window: &Window,
        fingers: &mut Fingers,
    ) -> Result<(), Limit> {
        let Some(classes) = &join.classes else {
            return self.pair_up(&join.partners, group, window, fingers, u64::MAX).map(drop);
        };
        let (within, before) = (&classes.of_group[group as usize], self.work);
        let patience = within.len() as u64;
        if self.pair_up(&join.partners, group, window, fingers, patience)?
            && self.work - before >= patience
        {
            for &class in within {
                let best = match join.ranked {
                    true => self.least(&classes.index, class, window.clone(), fingers)?,
                    false => {
                        self.first(&classes.index, class, window, fingers)?.map(|found| found.row)
                    }
                };
                best.map_or(Ok(()), |partner| self.emit(self.probe.0, partner))?;
            }
        }
        Ok(())
    }

    /// The first partner in a window that meets the rest of the `where`.
    fn first(
        &mut self,
        index: &Index,
        group: u32,
        window: &Window,
        fingers: &mut Fingers,
    ) -> Result<Option<Found>, Limit> {
        self.work += 1;
        let flow = index.scan(group, window, fingers, |row, point| match self.accepts(row) {
            Ok(false) => ControlFlow::Continue(()),
            Ok(true) => {
                let coordinate = |at: Option<&u64>| at.copied().unwrap_or(0);
                ControlFlow::Break(Ok(Found {
                    row,
                    along: coordinate(point.first()),
                    rank: coordinate(point.last()),
                }))
            }
            Err(limit) => ControlFlow::Break(Err(limit)),
        });
        flow.break_value().transpose()
    }

    /// The partner of least rank, among the nearest if nearness matters, found by bisection.
    fn least(
        &mut self,
        index: &Index,
        group: u32,
        mut window: Window,
        fingers: &mut Fingers,
    ) -> Result<Option<u32>, Limit> {
        let rank_axis = window.len();
        window.push((0, u64::MAX));
        let Some(mut best) = self.first(index, group, &window, fingers)? else { return Ok(None) };
        if self.access.mode == Mode::NearestTies {
            window[0] = (best.along, best.along);
        }
        let mut floor = 0;
        while floor < best.rank {
            let ceiling = floor.midpoint(best.rank - 1);
            window[rank_axis] = (0, ceiling);
            match self.first(index, group, &window, fingers)? {
                Some(better) => best = better,
                None => floor = ceiling + 1,
            }
        }
        Ok(Some(best.row))
    }
}

/// A partner, with its first coordinate and its last, which in a ranked index is its rank.
struct Found {
    row: u32,
    along: u64,
    rank: u64,
}
