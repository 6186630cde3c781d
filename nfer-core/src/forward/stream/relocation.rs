//! Garbage collection for a stream: moves the rows that it holds to a new heap or a new timeline.

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::Time;
use nfer_base::timeline::Timeline;
use nfer_base::value::Value;

use super::Stream;
use super::frontier::Frontier;
use crate::forward::rows::CELLS;

/// The heap or the timeline is collected once it has doubled since the last time, and has grown by
/// about this many bytes more.
const LEAST_HEAP: usize = 2 << 20;

/// A pass over all that a stream holds.
pub enum Relocation<'a> {
    /// Copies the values from the first heap to the second.
    Values(&'a Heap, &'a Heap),
    /// Gives each place the word that the second timeline has for it, in place of the first's.
    Places(&'a Timeline, &'a Timeline),
    /// Changes nothing, but lists the timestamps whose ranks may still matter.
    Census(&'a Timeline, &'a Heap, &'a mut Vec<Time>),
}

impl Relocation<'_> {
    pub fn row(&mut self, row: &mut [u64]) {
        let (period, cells) = row.split_at_mut(CELLS);
        period.iter_mut().for_each(|word| *word = self.word(*word));
        match self {
            Relocation::Values(from, to) => {
                cells.iter_mut().for_each(|word| *word = to.adopt(Cell(*word), from).0)
            }
            Relocation::Places(..) => {}
            // A nested rule carries a place as two numbers, so any number may be such a timestamp.
            Relocation::Census(_, heap, times) => {
                times.extend(cells.iter().filter_map(|&word| match heap.value(Cell(word))? {
                    Value::Int(int) => int.to_u64(),
                    _ => None,
                }))
            }
        }
    }

    pub fn word(&mut self, word: u64) -> u64 {
        match self {
            Relocation::Values(..) => word,
            Relocation::Places(from, to) => to.number(from.place(word)),
            Relocation::Census(timeline, _, times) => {
                times.push(timeline.place(word).time);
                word
            }
        }
    }

    /// Translates a lower bound on words. It is treated as "just after the word before it", so that
    /// it also admits new events that are numbered between those two.
    pub fn bound(&mut self, bound: i128) -> i128 {
        let has_place = |&word: &u64| word < u64::MAX;
        u64::try_from(bound - 1)
            .ok()
            .filter(has_place)
            .map_or(bound, |before| i128::from(self.word(before)) + 1)
    }

    pub fn frontier(&mut self, Frontier { start, end }: Frontier) -> Frontier {
        Frontier { start: self.bound(start), end: self.bound(end) }
    }
}

impl Stream {
    /// Copies what rows still need to a new heap or timeline, if the old one is mostly garbage.
    pub(super) fn free_garbage(&mut self, watermark: Time) {
        let least = if self.environment.is_eager() { 0 } else { LEAST_HEAP + 8 * self.rows() };
        if self.environment.heap.bytes() > 2 * self.live_heap + least {
            let (old, new) = (std::mem::take(&mut self.environment.heap), self.heap().clone());
            self.relocate(Relocation::Values(&old, &new));
            self.live_heap = new.bytes();
        }
        if self.timeline_bytes() > 2 * self.live_timeline + least
            && let Some(old) = self.environment.timeline.clone()
        {
            let (mut used, heap) = (Vec::new(), self.heap().clone());
            self.relocate(Relocation::Census(&old, &heap, &mut used));
            used.sort_unstable();
            self.renumber(
                old.counts()
                    .filter(|(time, _)| *time >= watermark || used.binary_search(time).is_ok())
                    .collect(),
            );
            self.live_timeline = self.timeline_bytes();
        }
    }

    pub(super) fn renumber(&mut self, new: Timeline) {
        let old = self.environment.timeline.take().unwrap_or_default();
        self.relocate(Relocation::Places(&old, &new));
        self.environment.timeline = Some(new);
    }

    fn relocate(&mut self, mut relocation: Relocation) {
        self.channels.iter_mut().for_each(|channel| channel.relocate(&mut relocation));
        self.nodes.iter_mut().flatten().for_each(|node| node.relocate(&mut relocation));
        for lookout in self.lookouts.iter_mut().flatten() {
            lookout.unsettled = relocation.frontier(lookout.unsettled);
        }
    }
}
