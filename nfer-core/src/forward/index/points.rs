//! Orthogonal range search: which points lie inside a box, the *window*.
//!
//! The points of each key are sorted along the first axis, so a binary search finds where the
//! window starts, and a scan goes on from there. If the other axes reject point after point, the
//! scan turns to a zone map: a tree whose nodes are blocks of 8, 64, 512 … neighbouring points,
//! each with its least and greatest coordinates. A block whose range misses the window is skipped
//! whole. Most joins never need the tree, so it is built on first use.

use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;

/// A block of the tree has 2^this children.
const FANOUT_BITS: usize = 3;
/// After this many points outside the window, a scan starts to use the tree.
const MISSES_BEFORE_TREE: usize = 8;

/// Finger search: where the last search in each group ended, by the low byte of the group's number.
/// Probes mostly come in order of time, so the next search usually ends close by.
pub struct Fingers([u32; 256]);

impl Default for Fingers {
    fn default() -> Fingers {
        Fingers([0; 256])
    }
}

impl Fingers {
    #[inline]
    pub fn of(&mut self, run: u32) -> &mut u32 {
        &mut self.0[usize::from(run as u8)]
    }
}

#[derive(Debug, Default)]
pub struct Points {
    axes: usize,
    coordinates: Vec<u64>,
    tree: OnceLock<Vec<Level>>,
}

/// The blocks of one size.
#[derive(Debug)]
struct Level {
    /// For each block, the least and greatest coordinate on each axis but the first.
    extremes: Vec<(u64, u64)>,
    /// The second coordinates, sorted within each block. A narrow window often lies between a
    /// block's extremes without holding any of its points, and only a binary search can tell.
    sorted: OnceLock<Vec<u64>>,
}

impl Points {
    pub fn new(axes: usize, coordinates: Vec<u64>) -> Points {
        Points { axes, coordinates, tree: OnceLock::new() }
    }

    #[inline]
    pub fn get(&self, position: usize) -> &[u64] {
        &self.coordinates[position * self.axes..][..self.axes]
    }

    /// Visits the positions in a sorted run whose points lie in the window, in order.
    #[inline(always)]
    pub fn scan<B>(
        &self,
        run: Range<usize>,
        window: &[(u64, u64)],
        finger: &mut u32,
        mut visit: impl FnMut(usize) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let Some((&(first, last), others)) = window.split_first() else {
            for position in run {
                visit(position)?;
            }
            return ControlFlow::Continue(());
        };
        let mut position =
            self.first_at_least(self.near(run.clone(), first, *finger as usize), first);
        *finger = position as u32;
        let mut misses = 0;
        while position < run.end {
            let point = self.get(position);
            if point[0] > last {
                break;
            }
            if point[1..]
                .iter()
                .zip(others)
                .all(|(&at, &(low, high))| at.wrapping_sub(low) <= high.wrapping_sub(low))
            {
                visit(position)?;
                position += 1;
            } else {
                misses += 1;
                position += 1;
                if misses > MISSES_BEFORE_TREE {
                    position = self.skip(position..run.end, last, others);
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Narrows a search to the few points after `finger`, if the first point at or beyond `least`
    /// is among them. Otherwise returns the whole run.
    #[inline]
    fn near(&self, run: Range<usize>, least: u64, finger: usize) -> Range<usize> {
        const NEAR: usize = 7;
        let is_below = |position: usize| self.coordinates[position * self.axes] < least;
        match run.start < finger
            && finger + NEAR < run.end
            && is_below(finger - 1)
            && !is_below(finger + NEAR)
        {
            true => finger..finger + NEAR,
            false => run,
        }
    }

    #[inline]
    fn first_at_least(&self, run: Range<usize>, least: u64) -> usize {
        let (mut base, mut size) = (run.start, run.len());
        while size > 1 {
            let half = size / 2;
            let below = self.coordinates[(base + half - 1) * self.axes] < least;
            base = std::hint::select_unpredictable(below, base + half, base);
            size -= half;
        }
        base + usize::from(size == 1 && self.coordinates[base * self.axes] < least)
    }

    /// Skips to the first block of 8 points that may have one in the window. The position may lie
    /// beyond the run, or beyond `last` on the first axis.
    ///
    /// After a block with no such point it tries a larger one, and within a block that may have one
    /// it tries the smaller ones, so a gap of n points takes about log n steps.
    fn skip(&self, mut run: Range<usize>, last: u64, window: &[(u64, u64)]) -> usize {
        let levels = self.tree.get_or_init(|| self.grow());
        // Up to `promising_until`, the larger blocks are known not to be skippable.
        let (mut height, mut promising_until) = (0, 0);
        while let Some(level) = levels.get(height)
            && !run.is_empty()
            && self.get(run.start)[0] <= last
        {
            let shift = (height + 1) * FANOUT_BITS;
            let block = run.start >> shift;
            if !self.may_hold(level, shift, block, window) {
                run.start = (block + 1) << shift;
                height += usize::from(run.start >= promising_until && height + 1 < levels.len());
            } else if height > 0 {
                (height, promising_until) = (height - 1, (block + 1) << shift);
            } else {
                break;
            }
        }
        run.start
    }

    fn may_hold(&self, level: &Level, shift: usize, block: usize, window: &[(u64, u64)]) -> bool {
        let extremes = &level.extremes[block * window.len()..][..window.len()];
        let misses =
            |(&(least, greatest), &(low, high)): (&(u64, u64), &(u64, u64))| match low <= high {
                true => greatest < low || high < least,
                false => greatest < low && high < least,
            };
        if extremes.iter().zip(window).any(misses) {
            return false;
        }
        let ((least, greatest), (low, high)) = (extremes[0], window[0]);
        if low > high || low <= least || greatest <= high {
            return true;
        }

        let sorted = level.sorted.get_or_init(|| {
            let mut all: Vec<u64> =
                self.coordinates.chunks_exact(self.axes).map(|point| point[1]).collect();
            all.chunks_mut(1 << shift).for_each(<[u64]>::sort_unstable);
            all
        });
        let within = &sorted[block << shift..sorted.len().min((block + 1) << shift)];
        within[within.partition_point(|&at| at < low)] <= high
    }

    fn grow(&self) -> Vec<Level> {
        let width = self.axes - 1;
        let points = self.coordinates.chunks(self.axes << FANOUT_BITS);
        let mut extremes = join_blocks(points, width, |block, axis| {
            block.iter().skip(axis + 1).step_by(self.axes).map(|&at| (at, at)).reduce(hull)
        });
        let mut levels = Vec::new();
        while extremes.len() > width {
            let above = join_blocks(extremes.chunks(width << FANOUT_BITS), width, |block, axis| {
                block.iter().skip(axis).step_by(width).copied().reduce(hull)
            });
            levels.push(Level {
                extremes: std::mem::replace(&mut extremes, above),
                sorted: OnceLock::new(),
            });
        }
        levels
    }

    pub fn bytes(&self) -> usize {
        let sorted = |level: &Level| level.sorted.get().map_or(0, |sorted| size_of_val(&**sorted));
        let levels = self.tree.get().into_iter().flatten();
        size_of_val(&*self.coordinates)
            + levels.map(|level| size_of_val(&*level.extremes) + sorted(level)).sum::<usize>()
    }
}

fn hull(a: (u64, u64), b: (u64, u64)) -> (u64, u64) {
    (a.0.min(b.0), a.1.max(b.1))
}

fn join_blocks<B: Copy>(
    blocks: impl Iterator<Item = B>,
    axes: usize,
    extremes: impl Fn(B, usize) -> Option<(u64, u64)> + Copy,
) -> Vec<(u64, u64)> {
    blocks.flat_map(|block| (0..axes).filter_map(move |axis| extremes(block, axis))).collect()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn a_scan_finds_what_testing_every_point_finds() {
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        for axes in 1..=3 {
            let mut all: Vec<Vec<u64>> =
                (0..1500).map(|_| (0..axes).map(|_| rng.random_range(0..999)).collect()).collect();
            all.sort();
            let points = Points::new(axes, all.concat());
            let finger = &mut 0;
            for _ in 0..400 {
                let mut range = |_| {
                    let (low, width) = (rng.random_range(0..999_u64), 1 << rng.random_range(0..12));
                    (low.saturating_sub(width / 2), low + width / 2)
                };
                let window: Vec<(u64, u64)> = (0..axes).map(&mut range).collect();
                let run = rng.random_range(0..700)..rng.random_range(700..=1500);
                let inside = |&at: &usize| {
                    all[at].iter().zip(&window).all(|(x, (low, high))| low <= x && x <= high)
                };
                let mut found = Vec::new();
                let _ = points.scan::<()>(run.clone(), &window, finger, |at| {
                    found.push(at);
                    ControlFlow::Continue(())
                });
                assert_eq!(found, run.filter(inside).collect::<Vec<_>>());
            }
        }
    }
}
