//! An index of one operand: its rows grouped by the join's key, and sorted within each group.
//!
//! Each quantity that the rule bounds, such as a start or a compared value, is an *axis*, on which
//! a row has a *coordinate*. A probe asks for the rows of its *group* that lie in a *window*, which
//! is a range on each axis. A group is sorted along the first axis.

mod groups;
mod lookup;
mod points;

use std::ops::{ControlFlow, Range};

pub use groups::{Groups, KeyList};
pub use lookup::Lookup;
use nfer_base::budget::Limit;
pub use points::Fingers;
use points::Points;
use rayon::prelude::*;

use super::block::{BLOCK, Draft, Pairs, keep};
use super::code::Context;
use super::plan::{Access, Condition, Window};
use super::sort::accumulate;

/// Rows of the operand that an [`Access`] probes.
#[derive(Debug)]
pub struct Index {
    groups: Groups,
    /// Where each group starts among `rows`, and where the last ends.
    starts: Vec<u32>,
    rows: Vec<u32>,
    points: Points,
    /// A bit for each axis on which some row has no reliable coordinate. A scan ignores the window
    /// on those axes.
    unclear: u16,
}

/// The rows of an [`Index`], before they are grouped.
struct Builder {
    rows: Vec<u32>,
    keys: Vec<u64>,
    coordinates: Vec<u64>,
    unclear: u16,
}

/// What an index holds beyond what its access asks for. Each list is empty or covers every row.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// A class for each row, which is appended to its key.
    pub classes: &'a [u32],
    /// A rank for each row, which is appended to its coordinates.
    pub ranks: &'a [u64],
}

impl Builder {
    /// The number of words in a row's key, and the number of its coordinates.
    fn sizes(access: &Access, condition: &Condition, extras: Extras) -> [usize; 2] {
        [
            access.key_width(condition) + usize::from(!extras.classes.is_empty()),
            access.axis_count() + usize::from(!extras.ranks.is_empty()),
        ]
    }

    fn with_room(rows: usize, sizes: [usize; 2]) -> Builder {
        let [keys, coordinates] = sizes.map(|each| Vec::with_capacity(rows * each));
        Builder { rows: Vec::with_capacity(rows), keys, coordinates, unclear: 0 }
    }

    /// Adds the rows with these numbers, except those that cannot match anything.
    fn gather(
        self,
        access: &Access,
        condition: &Condition,
        mut numbers: impl Iterator<Item = u32>,
        extras: Extras,
        context: &Context,
    ) -> Result<Builder, Limit> {
        let (side, plain) =
            (access.probe.other(), Builder::sizes(access, condition, Extras::default()));
        let [width, axes] = Builder::sizes(access, condition, extras);
        let Builder { mut rows, mut keys, mut coordinates, mut unclear } = self;
        for done in (0..).step_by(BLOCK) {
            context.pace(done + BLOCK - 1)?;
            let first = rows.len();
            rows.extend(numbers.by_ref().take(BLOCK));
            let block = Pairs::of_one(side, &rows[first..], context);
            let count @ 1.. = block.len() else { break };
            let new_keys = &mut Draft::after(&mut keys, width, count);
            let points = &mut Draft::after(&mut coordinates, axes, count);
            let keyed = access.keys(condition, side, block, new_keys, context)?;
            let placed = access.place((block, keyed), points, &mut unclear, context)?;
            new_keys.fill(
                plain[0],
                extras.classes.iter().skip(done).take(count).map(|&class| class.into()),
            );
            points.fill(plain[1], extras.ranks.iter().skip(done).take(count).copied());
            keep(&mut rows, 1, count, placed);
            keep(&mut keys, width, count, placed);
            keep(&mut coordinates, axes, count, placed);
        }
        Ok(Builder { rows, keys, coordinates, unclear })
    }

    fn append(&mut self, later: &Builder) {
        self.rows.extend(&later.rows);
        self.keys.extend(&later.keys);
        self.coordinates.extend(&later.coordinates);
        self.unclear |= later.unclear;
    }

    /// The index, and the group of each row in the order in which they came.
    fn finish(self, context: &Context) -> Result<(Index, Vec<u32>), Limit> {
        let Builder { mut rows, keys, mut coordinates, unclear } = self;
        let axes = coordinates.len().checked_div(rows.len()).unwrap_or(0);
        // Ties on the first axis are broken by the second, so that the blocks of the zone map cover
        // narrow ranges.
        let place = |point: &[u64]| (point[0], point[axes.min(2) - 1]);
        let is_large = rows.len() >= context.tuning.parallel_from;
        let (grouping, is_sorted) = both(
            is_large,
            || Groups::of(KeyList { words: &keys, count: rows.len() }, context.meter),
            // Traces mostly come in order of time, and grouping keeps that order.
            || axes == 0 || coordinates.chunks_exact(axes).map(place).is_sorted(),
        );
        let (groups, group_of) = grouping?;
        drop(keys);
        let mut starts = vec![0; groups.len() + 1];
        group_of.iter().for_each(|&group| starts[group as usize] += 1);
        accumulate(&mut starts);
        if group_of.is_sorted() {
            starts.rotate_right(1);
            starts[0] = 0;
        } else {
            // Filling each group from its end turns the ends into starts.
            let mut entries = vec![0; rows.len()];
            for (entry, &group) in group_of.iter().enumerate().rev() {
                starts[group as usize] -= 1;
                entries[starts[group as usize] as usize] = entry as u32;
            }
            context.meter.check_time()?;
            let old = (&rows, &coordinates);
            (rows, coordinates) =
                both(is_large, || select(old.0, 1, &entries), || select(old.1, axes, &entries));
            context.meter.check_time()?;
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

/// Runs two closures, in parallel if their inputs are large.
fn both<A: Send, B: Send>(
    are_large: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if are_large { rayon::join(a, b) } else { (a(), b()) }
}

/// The tuples with these numbers, from a flat list.
fn select<T: Copy>(items: &[T], width: usize, numbers: &[u32]) -> Vec<T> {
    if width == 1 {
        return numbers.iter().map(|&number| items[number as usize]).collect();
    }
    let mut selected = Vec::with_capacity(numbers.len() * width);
    numbers.iter().for_each(|&number| selected.extend(&items[number as usize * width..][..width]));
    selected
}

/// A second index of the same rows, in which each group is divided by class.
#[derive(Debug)]
pub struct Classes {
    pub index: Index,
    /// For each group of the plain index, its groups here.
    pub of_group: Vec<Vec<u32>>,
}

impl Classes {
    /// The plain index of some rows, and the one by class if they have classes.
    pub fn of(
        access: &Access,
        condition: &Condition,
        rows: impl ExactSizeIterator<Item = u32> + Clone,
        extras: Extras,
        context: &Context,
    ) -> Result<(Index, Option<Classes>), Limit> {
        let build = |extras| {
            Builder::with_room(rows.len(), Builder::sizes(access, condition, extras))
                .gather(access, condition, rows.clone(), extras, context)?
                .finish(context)
        };
        let (plain, groups) = build(Extras::default())?;
        if extras.classes.is_empty() {
            return Ok((plain, None));
        }
        let (index, classes) = build(extras)?;
        let mut of_group = vec![Vec::new(); plain.groups().len()];
        let mut is_listed = vec![false; index.groups().len()];
        for (group, class) in groups.into_iter().zip(classes) {
            if !std::mem::replace(&mut is_listed[class as usize], true) {
                of_group[group as usize].push(class);
            }
        }
        Ok((plain, Some(Classes { index, of_group })))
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
        let (extras, is_large) =
            (Extras::default(), rows.len() >= context.tuning.parallel_from.max(1));
        let empty = |room| Builder::with_room(room, Builder::sizes(access, condition, extras));
        let gather = |(rows, empty): (Range<u32>, Builder)| {
            empty.gather(access, condition, rows, extras, context)
        };
        if !is_large {
            return Ok(gather((rows.clone(), empty(rows.len())))?.finish(context)?.0);
        }
        // Each thread fills one share, and the first has capacity for the others to be appended.
        // All are allocated by this thread, which also frees them: the allocator does not give back
        // a large block that one thread allocated and another freed.
        let share = rows.len().div_ceil(rayon::current_num_threads());
        let shares = rows.clone().step_by(share).map(|first| {
            let own = first..rows.end.min(first.saturating_add(share as u32));
            (own, empty(if first == rows.start { rows.len() } else { share }))
        });
        let shares = Vec::from_iter(shares).into_par_iter().map(gather);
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

    /// Whether a group has rows. One that is a place in a grid may have none.
    #[inline]
    fn has_members(&self, group: u32) -> bool {
        self.starts[group as usize] != self.starts[group as usize + 1]
    }

    /// Whether every row has a reliable coordinate on every axis.
    pub fn is_clear(&self) -> bool {
        self.unclear == 0
    }

    /// The rows of a group with their coordinates, in order along the first axis.
    pub fn members(&self, group: u32) -> impl ExactSizeIterator<Item = (u32, &[u64])> + Clone {
        let run = self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize;
        run.map(|position| (self.rows[position], self.points.get(position)))
    }

    /// Visits the rows of a group that lie in the window, with their coordinates, in order along
    /// the first axis.
    #[inline(always)]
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
        self.points.scan(
            run,
            window,
            fingers.of(group),
            #[inline(always)]
            |position| visit(self.rows[position], self.points.get(position)),
        )
    }

    pub fn bytes(&self) -> usize {
        self.groups.bytes()
            + size_of_val(&*self.starts)
            + size_of_val(&*self.rows)
            + self.points.bytes()
    }
}

/// An index of a relation that grows. As in a log-structured merge tree, it is kept in segments of
/// geometrically falling size, so that a row is indexed again only a logarithmic number of times.
#[derive(Debug, Default)]
pub struct GrowingIndex {
    segments: Vec<Index>,
    /// The row after each segment's last.
    ends: Vec<u32>,
}

impl GrowingIndex {
    /// Covers the rows below `end`, and returns the work: a unit for each row indexed, or more if
    /// its key is wide.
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
        Ok(u64::from(end - start) * (1 + access.key_width(condition) as u64 / 8))
    }

    pub fn segments(&self) -> &[Index] {
        &self.segments
    }
}
