//! Rows grouped by key, and sorted by time within each group.

mod groups;
mod lookup;
mod points;

use std::ops::{ControlFlow, Range};

pub use groups::{Groups, KeyList};
pub use lookup::Lookup;
pub use points::Fingers;
use points::Points;
use rayon::prelude::*;

use super::code::Context;
use super::plan::{Access, Condition, Window};
use nfer_base::budget::Limit;

/// Rows of the operand that an [`Access`] probes.
#[derive(Debug)]
pub struct Index {
    groups: Groups,
    /// Where each group starts among `rows`, and where the last ends.
    starts: Vec<u32>,
    rows: Vec<u32>,
    points: Points,
    /// The axes, one bit each, on which some row has no clear place.
    unclear: u8,
}

/// Gathers the rows of an [`Index`].
pub struct Builder<'a> {
    access: &'a Access,
    condition: &'a Condition,
    rows: Vec<u32>,
    keys: Vec<u64>,
    coordinates: Vec<u64>,
    unclear: u8,
}

impl<'a> Builder<'a> {
    pub fn new(access: &'a Access, condition: &'a Condition, expected: usize) -> Builder<'a> {
        Builder {
            access,
            condition,
            rows: Vec::with_capacity(expected),
            keys: Vec::with_capacity(expected * access.key_width(condition)),
            coordinates: Vec::with_capacity(expected * access.axis_count()),
            unclear: 0,
        }
    }

    /// Adds a row unless it cannot match. A `class` extends its key, and a `rank` is one more
    /// coordinate; each must be given for every row or for none.
    #[inline(always)]
    pub fn add(
        &mut self,
        number: u32,
        class: Option<u32>,
        rank: Option<u64>,
        context: &Context,
    ) -> Result<(), Limit> {
        context.pace(number as usize)?;
        let (side, first) = (self.access.probe.other(), self.keys.len());
        let row = context.operands[side as usize].get(number);
        if self.access.key(self.condition, side, row, &mut self.keys, context)?
            && self.access.place(
                self.condition,
                row,
                &mut self.coordinates,
                &mut self.unclear,
                context,
            )?
        {
            self.keys.extend(class.map(u64::from));
            self.coordinates.extend(rank);
            self.rows.push(number);
        } else {
            self.keys.truncate(first);
        }
        Ok(())
    }

    fn append(&mut self, later: &Builder) {
        self.rows.extend(&later.rows);
        self.keys.extend(&later.keys);
        self.coordinates.extend(&later.coordinates);
        self.unclear |= later.unclear;
    }

    /// The index, and the group of each row in the order of their adding.
    pub fn finish(self, context: &Context) -> Result<(Index, Vec<u32>), Limit> {
        let Builder { mut rows, keys, mut coordinates, unclear, .. } = self;
        let axes = coordinates.len().checked_div(rows.len()).unwrap_or(0);
        let (groups, group_of) =
            Groups::of(KeyList { words: &keys, count: rows.len() }, context.meter)?;
        drop(keys);
        let mut starts = vec![0; groups.len() + 1];
        group_of.iter().for_each(|&group| starts[group as usize] += 1);
        for group in 1..starts.len() {
            starts[group] += starts[group - 1];
        }
        // Breaking ties by the next axis keeps the extremes of its blocks close.
        let place = |point: &[u64]| (point[0], point[axes.min(2) - 1]);
        // Traces mostly come in order of time, and grouping keeps that order.
        let is_sorted = axes == 0 || coordinates.chunks_exact(axes).map(place).is_sorted();
        if group_of.is_sorted() {
            starts.rotate_right(1);
            starts[0] = 0;
        } else {
            // Filling each group from its end turns the ends into starts.
            let mut grouped = (vec![0; rows.len()], vec![0; coordinates.len()]);
            for (entry, &group) in group_of.iter().enumerate().rev() {
                context.pace(entry)?;
                starts[group as usize] -= 1;
                let position = starts[group as usize] as usize;
                grouped.0[position] = rows[entry];
                (0..axes).for_each(|axis| {
                    grouped.1[position * axes + axis] = coordinates[entry * axes + axis]
                });
            }
            (rows, coordinates) = grouped;
        }
        let (mut order, mut unsorted) = (Vec::new(), (Vec::new(), Vec::new()));
        for (group, bounds) in
            starts.windows(2).enumerate().take(if is_sorted { 0 } else { usize::MAX })
        {
            context.pace(group)?;
            let (first, end) = (bounds[0] as usize, bounds[1] as usize);
            let (rows, points) =
                (&mut rows[first..end], &mut coordinates[first * axes..end * axes]);
            if points.chunks_exact(axes).map(place).is_sorted() {
                continue;
            }
            order.clear();
            order.extend(points.chunks_exact(axes).map(place).zip(0_u32..));
            context.sort(&mut order)?;
            rows[..].clone_into(&mut unsorted.0);
            points[..].clone_into(&mut unsorted.1);
            for ((row, point), &(_, from)) in
                rows.iter_mut().zip(points.chunks_exact_mut(axes)).zip(&order)
            {
                *row = unsorted.0[from as usize];
                point.copy_from_slice(&unsorted.1[from as usize * axes..][..axes]);
            }
        }
        Ok((
            Index { groups, starts, rows, points: Points::new(axes, coordinates), unclear },
            group_of,
        ))
    }
}

/// The rows of an index again, grouped by some class within each key.
#[derive(Debug)]
pub struct Classes {
    pub index: Index,
    /// For each group of the plain index, its groups here.
    pub of_group: Vec<Vec<u32>>,
}

impl Classes {
    /// The two indexes of rows that were added to both builders, with a class to the second.
    pub fn finish(
        plain: Builder,
        by_class: Builder,
        context: &Context,
    ) -> Result<(Index, Classes), Limit> {
        let ((plain, groups), (index, classes)) =
            (plain.finish(context)?, by_class.finish(context)?);
        let mut of_group = vec![Vec::new(); plain.groups().len()];
        let mut is_listed = vec![false; index.groups().len()];
        for (group, class) in groups.into_iter().zip(classes) {
            if !std::mem::replace(&mut is_listed[class as usize], true) {
                of_group[group as usize].push(class);
            }
        }
        Ok((plain, Classes { index, of_group }))
    }
}

impl Index {
    /// An index of some rows, with no classes or ranks.
    pub fn of(
        access: &Access,
        condition: &Condition,
        rows: Range<u32>,
        context: &Context,
    ) -> Result<Index, Limit> {
        let gather = |rows: Range<u32>, room: usize| {
            let mut builder = Builder::new(access, condition, room);
            rows.into_iter().try_for_each(|row| builder.add(row, None, None, context))?;
            Ok::<_, Limit>(builder)
        };
        if rows.len() < context.tuning.parallel_from.max(1) {
            return Ok(gather(rows.clone(), rows.len())?.finish(context)?.0);
        }
        // The first share has room for them all.
        let share = rows.len().div_ceil(rayon::current_num_threads());
        let shares = rows.clone().into_par_iter().step_by(share).map(|first| {
            let own = first..rows.end.min(first.saturating_add(share as u32));
            gather(own, if first == rows.start { rows.len() } else { share })
        });
        let mut shares = shares.collect::<Vec<_>>().into_iter();
        let mut whole = shares.next().expect("there are rows")?;
        for later in shares {
            whole.append(&later?);
        }
        Ok(whole.finish(context)?.0)
    }

    #[inline]
    pub fn groups(&self) -> &Groups {
        &self.groups
    }

    /// The rows of a group with their coordinates, in order along the first axis.
    pub fn members(&self, group: u32) -> impl ExactSizeIterator<Item = (u32, &[u64])> + Clone {
        let run = self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize;
        run.map(|position| (self.rows[position], self.points.get(position)))
    }

    /// Visits the rows of a group that lie in the window, with their coordinates, in order along
    /// the first axis.
    #[inline]
    pub fn scan<B>(
        &self,
        group: u32,
        window: &Window,
        fingers: &mut Fingers,
        mut visit: impl FnMut(u32, &[u64]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let run: Range<usize> =
            self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize;
        let widened: Window;
        let window = if self.unclear == 0 {
            window
        } else {
            let widen =
                |(axis, &range)| if self.unclear >> axis & 1 == 1 { (0, u64::MAX) } else { range };
            widened = window.iter().enumerate().map(widen).collect();
            &widened
        };
        self.points.scan(run, window, fingers.of(group), |position| {
            visit(self.rows[position], self.points.get(position))
        })
    }

    pub fn bytes(&self) -> usize {
        self.groups.bytes()
            + size_of_val(&*self.starts)
            + size_of_val(&*self.rows)
            + self.points.bytes()
    }
}

/// An index of a relation that grows. It is kept in segments of steeply falling size, so that a
/// row is indexed again only a logarithmic number of times.
#[derive(Debug, Default)]
pub struct GrowingIndex {
    segments: Vec<Index>,
    /// The row after each segment's last.
    ends: Vec<u32>,
}

impl GrowingIndex {
    /// Covers the rows below `end`, and returns how many had to be indexed.
    pub fn extend(
        &mut self,
        access: &Access,
        condition: &Condition,
        end: u32,
        context: &Context,
    ) -> Result<u64, Limit> {
        let mut start = self.ends.last().copied().unwrap_or(0);
        if start == end {
            return Ok(0);
        }
        while start > 0 {
            let earlier = self.ends.len().checked_sub(2).map_or(0, |index| self.ends[index]);
            if (start - earlier) / 4 > end - start {
                break;
            }
            self.segments.pop();
            self.ends.pop();
            start = earlier;
        }
        self.segments.push(Index::of(access, condition, start..end, context)?);
        self.ends.push(end);
        Ok(u64::from(end - start))
    }

    pub fn segments(&self) -> &[Index] {
        &self.segments
    }
}
