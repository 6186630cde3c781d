//! The join for `minimal per`, which yields only the innermost results without listing the others.
//!
//! A *class* is the results that agree on the `per`, or the partners that give such results. A
//! result is *innermost* if it strictly contains no other of its class. Each probe takes just its
//! nearest partner from each class, and a [`Sieve`] then drops the results that contain another
//! probe's. Only for the survivors does a second round look for other partners that give the same
//! period.

mod sieve;

use std::ops::{ControlFlow, Range};

use nfer_base::Limit;
use nfer_lang::program::{Expr, Side};
use rayon::prelude::*;
pub use sieve::Sieve;

use super::block::{BLOCK, set_bits};
use super::candidates::{Candidates, Premises};
use super::code::{Code, Context};
use super::index::{Classes, Extras, Fingers, Index, Lookup};
use super::plan::{Access, Condition, Mode, Window, parts_on};
use super::pushdown::Sameness;
use super::selection::Selector;
use super::tuples::Numbering;

/// The most chunks of probes between two looks at the memory.
const MOST_CHUNKS: usize = 64;

/// One case of an inclusive rule, on complete operands.
pub struct InnermostJoin<'a> {
    access: &'a Access,
    condition: &'a Condition,
    sieve: &'a Sieve,
    /// The expressions on a partner that affect the class of its result, apart from the key that it
    /// is joined by.
    class: Vec<Code>,
    /// Whether partners of one class that give the same period can give different maps.
    ties_differ: bool,
    width: usize,
    context: &'a Context<'a>,
}

/// The indexed operand.
struct Partners {
    all: Index,
    classes: Option<Classes>,
    /// For each row, its group: among the classes if there are any.
    group_of: Vec<u32>,
}

/// The results of some probes, the number of partners visited, and the fingers for the next search.
struct Probed(Candidates, u64, Fingers);

impl<'a> InnermostJoin<'a> {
    /// Chooses the cheaper side to probe from: one that need not list all its partners, and then
    /// the one whose partners fall into fewer classes.
    pub fn new(
        accesses: &'a [Access; 2],
        condition: &'a Condition,
        sieve: &'a Sieve,
        width: usize,
        context: &'a Context<'a>,
    ) -> Result<Self, Limit> {
        let from = |access: &'a Access| {
            let side = access.probe.other();
            let is_key = |part: &Code| {
                condition.keys[side as usize]
                    .iter()
                    .any(|key| key.expr() == part.expr() && matches!(key.expr(), Expr::Field(..)))
            };
            let mut class = Vec::new();
            for (column, sameness) in sieve.columns() {
                // A column that is the join's key needs no classes of its own, since all partners
                // of a probe have equal values in it. It does if values must be identical: `1`
                // equals `1.0`.
                let codes = access
                    .output
                    .column(column)
                    .filter(|code| sameness == Sameness::Identical || !is_key(code));
                class.extend(parts_on(side, codes.map(Code::expr), context));
            }

            let supplied = parts_on(side, access.output.entries().map(Code::expr), context);
            let ties_differ =
                supplied.iter().any(|part| class.iter().all(|own| own.expr() != part.expr()));
            InnermostJoin { access, condition, sieve, class, ties_differ, width, context }
        };
        let [left, right] = accesses.each_ref().map(from);
        let has_choice = left.class.is_empty() || right.class.is_empty();
        let cost = |join: &Self| {
            let classes = if has_choice { join.class.len() } else { join.classify()?.0 };
            Ok::<_, Limit>((join.access.mode == Mode::All, classes, join.ties_differ))
        };
        Ok(if cost(&left)? <= cost(&right)? { left } else { right })
    }

    /// The number of classes of partners, and the class of each.
    fn classify(&self) -> Result<(usize, Vec<u32>), Limit> {
        let (mut classes, mut class_of, mut tuple) = (Numbering::default(), Vec::new(), Vec::new());
        for row in self.context.operands[self.access.probe.other() as usize].iter() {
            self.context.pace(class_of.len())?;
            tuple.clear();
            for part in &self.class {
                tuple.push(part.run(&[row, row], self.context)?.0);
            }
            class_of.push(classes.number(&tuple));
        }
        Ok((classes.len(), class_of))
    }

    fn partners(&self) -> Result<Partners, Limit> {
        let InnermostJoin { access, condition, context, .. } = *self;
        let rows = 0..context.operands[access.probe.other() as usize].len();
        let (all, classes) = if self.class.is_empty() {
            (Index::of(access, condition, rows.clone(), context)?, None)
        } else {
            let extras = Extras { classes: &self.classify()?.1, ranks: &[] };
            Classes::of(access, condition, rows.clone(), extras, context)?
        };
        let index = classes.as_ref().map_or(&all, |classes| &classes.index);
        let mut group_of = Vec::new();
        if self.ties_differ {
            group_of.resize(rows.len(), 0);
            for group in 0..index.groups().len() as u32 {
                index.members(group).for_each(|(row, _)| group_of[row as usize] = group);
            }
        }
        Ok(Partners { all, classes, group_of })
    }

    /// The innermost results, and the work that they took.
    pub fn run(&self) -> Result<(Candidates, u64), Limit> {
        let context = self.context;
        let partners = self.partners()?;
        let probes = context.operands[self.access.probe as usize].len();
        let mut work =
            u64::from(probes + context.operands[self.access.probe.other() as usize].len());
        let mut nearest =
            self.gather(probes, true, &mut work, |probes| self.nearest(probes, &partners))?;
        self.sieve.sift(&mut nearest, context)?;
        if self.ties_differ && self.access.mode != Mode::All {
            nearest = self.gather(nearest.len() as u32, false, &mut work, |found| {
                self.ties(&nearest, found, &partners)
            })?;
        }
        Ok((nearest, work))
    }

    /// Runs `each` on chunks of the numbers below `count`, in parallel if there are many, and
    /// collects the results. If `sifts` is set, they are sifted whenever many have piled up.
    fn gather(
        &self,
        count: u32,
        sifts: bool,
        work: &mut u64,
        each: impl Fn(Range<u32>) -> Result<Probed, Limit> + Sync,
    ) -> Result<Candidates, Limit> {
        let tuning = self.context.tuning;
        let chunk = |first: u32| first..count.min(first.saturating_add(tuning.chunk));
        let chunks: Vec<_> = (0..count).step_by(tuning.chunk as usize).map(chunk).collect();
        let mut all = Selector::new(Some(self.sieve.clone()), self.width);
        all.held.reserve(count as usize);
        for batch in chunks.chunks(MOST_CHUNKS) {
            let chunks_probed: Vec<_> = match count as usize >= tuning.parallel_from {
                true => batch.par_iter().cloned().map(&each).collect(),
                false => batch.iter().cloned().map(&each).collect(),
            };
            for probed in chunks_probed {
                let Probed(candidates, visits, _) = probed?;
                all.held.append(&candidates);
                *work += visits;
            }
            if sifts && all.has_backlog(self.context) {
                all.sift(None, self.context)?;
            }
            self.context.meter.check_room(all.bytes())?;
        }
        Ok(all.take())
    }

    fn nearest(&self, probes: Range<u32>, partners: &Partners) -> Result<Probed, Limit> {
        let InnermostJoin { access, condition, context, .. } = *self;
        let mut probed = Probed(Candidates::new(self.width), 0, Fingers::default());
        probed.0.reserve(probes.len());
        let (mut lookup, mut window) =
            (Lookup::new(std::slice::from_ref(&partners.all)), Window::new());
        for block in Vec::from_iter(probes).chunks(BLOCK) {
            lookup.prepare(block, access, condition, context)?;
            for offset in set_bits(lookup.have_partners) {
                let Some((all, group)) = lookup.groups(offset).next() else { continue };
                let probe = block[offset];
                let row = context.operands[access.probe as usize].get(probe);
                if !access.window(row, &mut window, context)? {
                    continue;
                }
                let Some(classes) = &partners.classes else {
                    self.skyline(probe, (all, group), &mut window, &mut probed)?;
                    continue;
                };
                // If the window has fewer partners than there are classes, listing them all is
                // quicker than asking each class. So that is tried first.
                let within = &classes.of_group[group as usize];
                if self.list(probe, (all, group), &window, within.len(), &mut probed)?.is_some() {
                    for &class in within {
                        self.skyline(
                            probe,
                            (&classes.index, class),
                            &mut window.clone(),
                            &mut probed,
                        )?;
                    }
                }
            }
        }
        Ok(probed)
    }

    /// Emits the *skyline* of one class: a result for each period that contains no other partner's.
    /// Once a result is in no class, nothing can displace it, and all partners are listed.
    #[inline]
    fn skyline(
        &self,
        probe: u32,
        among: (&Index, u32),
        window: &mut Window,
        probed: &mut Probed,
    ) -> Result<(), Limit> {
        let (mode, mut is_spared) = (self.access.mode, false);
        while mode != Mode::All && !is_spared {
            let before = probed.0.len();
            let Some(partner) = self.list(probe, among, window, 1, probed)? else { return Ok(()) };
            is_spared = probed.0.len() > before && self.sieve.spares(probed.0.row(before));
            // Partners come latest start first. The next one therefore contains this one unless it
            // also ends earlier, so the window shrinks to those that do.
            let row = self.context.operands[self.access.probe.other() as usize].get(partner);
            match row[1].checked_sub(1) {
                _ if is_spared => {}
                Some(end) if mode == Mode::Skyline && window[1].0 <= end => {
                    (window[0].0, window[1].1) = (!row[0], end)
                }
                _ => return Ok(()),
            }
        }
        self.list(probe, among, window, usize::MAX, probed).map(drop)
    }

    /// Emits the results of a probe's first `most` partners. Returns the last of them, or `None` if
    /// there were fewer.
    #[inline]
    fn list(
        &self,
        probe: u32,
        (index, group): (&Index, u32),
        window: &Window,
        mut most: usize,
        Probed(results, work, fingers): &mut Probed,
    ) -> Result<Option<u32>, Limit> {
        let context = self.context;
        let mut visit = |partner: u32| {
            *work += 1;
            if context.pace(*work as usize)? {
                context.meter.check_room(MOST_CHUNKS * results.bytes())?;
            }
            let [left, right] =
                if self.access.probe == Side::Left { [probe, partner] } else { [partner, probe] };
            let pair = [context.operands[0].get(left), context.operands[1].get(right)];
            if Code::all_hold(&self.condition.remainder, &pair, context)? {
                self.access.output.emit(
                    &pair,
                    Premises { left, right: Some(right) },
                    results,
                    context,
                )?;
                most -= 1;
            }
            Ok((most == 0).then_some(partner))
        };
        let scan = index.scan(group, window, fingers, |partner, _| {
            visit(partner).transpose().map_or(ControlFlow::Continue(()), ControlFlow::Break)
        });
        scan.break_value().transpose()
    }

    /// For each of the `found` results with these numbers, all results of the same probe, class and
    /// period. They may differ in their maps.
    fn ties(
        &self,
        found: &Candidates,
        numbers: Range<u32>,
        partners: &Partners,
    ) -> Result<Probed, Limit> {
        let InnermostJoin { access, context, .. } = *self;
        let index = partners.classes.as_ref().map_or(&partners.all, |classes| &classes.index);
        let (mut probed, mut window) =
            (Probed(Candidates::new(self.width), 0, Fingers::default()), Window::new());
        for number in numbers {
            let (row, premises) = found.get(number as usize);
            if self.sieve.spares(row) {
                probed.0.copy(row, premises);
                continue;
            }
            let rows = [premises.left, premises.right.expect("the rule is inclusive")];
            let (probe, partner) =
                (rows[access.probe as usize], rows[access.probe.other() as usize]);
            access.window(
                context.operands[access.probe as usize].get(probe),
                &mut window,
                context,
            )?;
            access.pin_period(
                context.operands[access.probe.other() as usize].get(partner),
                &mut window,
            );
            self.list(
                probe,
                (index, partners.group_of[partner as usize]),
                &window,
                usize::MAX,
                &mut probed,
            )?;
        }
        Ok(probed)
    }
}
