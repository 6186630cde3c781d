//! A window that moves over points, and tells which of them enter and leave it.

use std::ops::Range;

use foldhash::HashMap;
use nfer_base::Limit;

/// A row, and its number among those that a sweep was given.
#[derive(Clone, Copy)]
pub struct Member {
    pub row: u32,
    pub point: usize,
}

/// The points in order along one axis, and those of them that the window has on that axis.
struct Axis {
    /// Each point's coordinate and number.
    sorted: Vec<(u64, u32)>,
    inside: Range<usize>,
}

/// A window over a fixed set of points. A move costs as much as the window's edges pass over,
/// however many points it holds.
pub struct Sweep {
    axes: Vec<Axis>,
    /// For each point, its row and on how many axes it lies outside the window.
    points: Vec<(u32, u8)>,
    /// The point of each row, if that is asked for.
    by_row: HashMap<u32, u32>,
    has_started: bool,
}

impl Sweep {
    /// An empty window over rows that are given with their coordinates. [`find`](Self::find) works
    /// only if `finds_rows` is set.
    pub fn new<'a>(
        rows: impl Iterator<Item = (u32, &'a [u64])> + Clone,
        finds_rows: bool,
    ) -> Sweep {
        let count = rows.clone().next().map_or(0, |(_, coordinates)| coordinates.len());
        let axis = |axis: usize| {
            let mut sorted: Vec<_> = rows.clone().map(|(_, at)| at[axis]).zip(0..).collect();
            sorted.sort_unstable();
            Axis { sorted, inside: 0..0 }
        };
        let numbers = rows.clone().map(|(row, _)| row);
        Sweep {
            axes: (0..count).map(axis).collect(),
            points: numbers.clone().map(|row| (row, count as u8)).collect(),
            by_row: if finds_rows { numbers.zip(0..).collect() } else { HashMap::default() },
            has_started: false,
        }
    }

    /// Moves the window, and calls `change` with each row that enters it (true) or leaves it.
    pub fn move_to(
        &mut self,
        window: &[(u64, u64)],
        mut change: impl FnMut(Member, bool) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        if !std::mem::replace(&mut self.has_started, true) && self.axes.is_empty() {
            return self
                .points
                .iter()
                .zip(0..)
                .try_for_each(|(&(row, _), point)| change(Member { row, point }, true));
        }
        for (Axis { sorted, inside }, &(low, high)) in self.axes.iter_mut().zip(window) {
            let new =
                sorted.partition_point(|at| at.0 < low)..sorted.partition_point(|at| at.0 <= high);
            let old = std::mem::replace(inside, new.clone());
            for (from, without, enters) in [(&old, &new, false), (&new, &old, true)] {
                let below = from.start..from.end.min(without.start);
                let above = from.start.max(without.end)..from.end;
                for position in below.chain(above) {
                    let point = sorted[position].1 as usize;
                    let (row, outside) = &mut self.points[point];
                    *outside = if enters { *outside - 1 } else { *outside + 1 };
                    if *outside == u8::from(!enters) {
                        change(Member { row: *row, point }, enters)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// A row as a member, if it is in the window. Always `None` unless the sweep was made with
    /// `finds_rows`.
    pub fn find(&self, row: u32) -> Option<Member> {
        let point = *self.by_row.get(&row)? as usize;
        (self.points[point].1 == 0).then_some(Member { row, point })
    }
}
