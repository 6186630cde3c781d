//! What the parts of an evaluation have given so far.

use nfer_base::{Diagnostic, Interval};
use nfer_trace::rows::Block;
use nfer_trace::stow::{Parcel, Pile, Scratch};

use crate::forward::times::Times;
use crate::pending::Deadlines;
use crate::pool::{NamedRows, Summary};

/// The results, counts and warnings of one part, or of several added together.
#[derive(Debug, Default)]
pub struct Harvest {
    /// In no order. A result that may come from several parts may be here several times.
    pub results: Pile,
    pub summary: Summary,
    /// The earliest interval of the target that was found.
    pub found: Option<Interval>,
    /// How many intervals each rule has added.
    pub counts: Vec<u64>,
    pub deadlines: Deadlines,
    /// The first warning about ties for each place in the rules.
    pub ties: Vec<Diagnostic>,
}

impl Harvest {
    /// Adds results. `parcel` pairs their blocks with the heap that their cells refer to.
    pub fn gather(
        &mut self,
        mut tables: Vec<NamedRows>,
        times: Times,
        parcel: impl FnOnce(Vec<Block>) -> Parcel,
        scratch: &Scratch,
    ) -> Result<(), Diagnostic> {
        tables.retain(|table| !table.rows.words.is_empty());
        tables.iter_mut().for_each(|table| table.rows.set_timestamps(times));
        self.summary.add(Summary::of(tables.iter()));
        let mut blocks = Vec::new();
        for NamedRows { name, mut rows } in tables {
            // Later steps load a few blocks at once, so none may be larger than a part.
            let length = scratch.part().div_ceil(size_of::<u64>() * rows.width()) * rows.width();
            let block = |words| Block::of_results(name.clone(), rows.keys.clone(), words);
            match rows.words.len() > length {
                true => blocks.extend(rows.words.chunks(length).map(<[u64]>::to_vec).map(block)),
                false => {
                    rows.words.shrink_to_fit();
                    blocks.push(block(rows.words))
                }
            }
        }
        let Parcel { blocks, heap } = parcel(blocks);
        let piles = Pile::of_each(blocks.into_iter().map(|it| vec![it]).collect(), &heap, scratch)?;
        piles.into_iter().for_each(|pile| self.results.append(pile));
        Ok(())
    }

    /// Records an interval of the target, if it is the earliest so far.
    pub fn find(&mut self, interval: Option<Interval>) {
        let both = self.found.take().into_iter().chain(interval);
        self.found = both.min_by_key(|it| (it.start(), it.end()));
    }

    pub fn note_ties(&mut self, ties: Vec<Diagnostic>) {
        for warning in ties {
            if !self.ties.iter().any(|known| is_at_one_place(known, &warning)) {
                self.ties.push(warning);
            }
        }
    }

    pub fn add(&mut self, Harvest { results, summary, found, counts, deadlines, ties }: Harvest) {
        self.results.append(results);
        self.summary.add(summary);
        self.find(found);
        self.counts.resize(self.counts.len().max(counts.len()), 0);
        self.counts.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        self.deadlines.add(deadlines);
        self.note_ties(ties);
    }
}

/// Whether two warnings point at the same place in the rules.
pub fn is_at_one_place(a: &Diagnostic, b: &Diagnostic) -> bool {
    (a.file(), a.line(), a.column()) == (b.file(), b.line(), b.column())
}
