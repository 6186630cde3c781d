//! Makes the *outline* of a stowed trace: a small sample of its rows, and counts of them all. That
//! is all that warnings about the whole trace need.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashSet;
use nfer_base::cell::Heap;
use nfer_base::interval::{Period, Symbol};

use super::pile::Pile;
use super::scratch::Scratch;
use crate::TraceError;
use crate::block::Block;
use crate::events::timeline_of;
use crate::read::Contents;

/// What the rows of a whole trace add up to.
#[derive(Clone, Debug, Default)]
pub(crate) struct Totals {
    /// The number of events of each name.
    pub(crate) names: BTreeMap<Symbol, usize>,
    /// For each file that has events, their number and the period that covers them.
    pub(crate) files: BTreeMap<usize, (usize, Period)>,
}

impl Totals {
    pub(crate) fn of<'a>(blocks: impl Iterator<Item = &'a Block>) -> Totals {
        let mut totals = Totals::default();
        for block in blocks {
            let periods = block.rows().map(|row| Period { start: row[0], end: row[1] });
            let Some(period) = periods.reduce(hull) else { continue };
            *totals.names.entry(block.name().clone()).or_default() += block.rows().len();
            totals.add_to_file(block.file(), (block.rows().len(), period));
        }
        totals
    }

    fn add_to_file(&mut self, file: usize, (count, period): (usize, Period)) {
        let own = self.files.entry(file).or_insert((0, period));
        *own = (own.0 + count, hull(own.1, period));
    }

    fn add(&mut self, Totals { names, files }: Totals) {
        names.into_iter().for_each(|(name, count)| *self.names.entry(name).or_default() += count);
        files.into_iter().for_each(|(file, own)| self.add_to_file(file, own));
    }
}

fn hull(a: Period, b: Period) -> Period {
    Period { start: a.start.min(b.start), end: a.end.max(b.end) }
}

/// A property of a row. The outline keeps the first row of each file and name that has it.
#[derive(PartialEq, Eq, Hash)]
enum Feature {
    /// A time that ends in so many zeros, which tells how fine the times are written.
    Zeros(usize),
    /// A key, and the bit of a kind of value.
    Value(Symbol, u8),
}

type Novelty = (usize, Symbol, Feature);

/// Puts the outline into `contents`: the first chunk of the pile, each later row with a new
/// [`Feature`], and the totals.
pub(super) fn draw(
    pile: &Pile,
    contents: &mut Contents,
    scratch: &Scratch,
) -> Result<(), TraceError> {
    let opening = pile.clone().into_chunks(scratch.chunk()).next().unwrap_or_default();
    let (heap, mut seen, mut totals) = (Heap::default(), HashSet::default(), None::<Totals>);
    let (blocks, theirs) = Pile::view([&opening])?;
    let mut blocks = Vec::from_iter(blocks.iter().map(|it| it.moved(it.file(), &theirs, &heap)));
    let look = |blocks: &[Cow<Block>], heap: &Arc<Heap>| {
        let mut seen = HashSet::default();
        let firsts = blocks.iter().map(|block| novel_rows(block, heap, &mut seen));
        let firsts = Vec::from_iter(firsts.filter(|block| !block.is_empty()));
        Ok((firsts, heap.clone(), Totals::of(blocks.iter().map(|block| &**block))))
    };
    pile.clone().scan(scratch, look, |(firsts, theirs, own)| {
        for block in firsts {
            let novel = novel_rows(&block, &theirs, &mut seen);
            // `totals` is `None` only for the first chunk, all of whose rows are in `blocks`
            // already.
            if totals.is_some() && !novel.is_empty() {
                blocks.push(novel.moved(novel.file(), &theirs, &heap));
            }
        }
        totals.get_or_insert_default().add(own);
        Ok(scratch.check_room(heap.bytes() + blocks.len() * 4 * size_of::<Block>())?)
    })?;
    if let Some(timeline) = &mut contents.timing.timeline {
        *timeline = Arc::new(timeline_of(&blocks));
    }
    (contents.blocks, contents.heap, contents.totals) = (blocks, heap, totals);
    Ok(())
}

/// The rows of a block that show something which has not been seen.
fn novel_rows(block: &Block, heap: &Heap, seen: &mut HashSet<Novelty>) -> Block {
    let mut is_new = |feature| seen.insert((block.file(), block.name().clone(), feature));
    let (mut rows, mut fewest) = (Vec::new(), usize::MAX);
    for (row, words) in block.rows().enumerate() {
        let zeros = (1..10)
            .take_while(|&it| words[..2].iter().all(|time| time % 10_u64.pow(it) == 0))
            .count();
        if zeros < fewest {
            fewest = zeros;
            rows.extend(is_new(Feature::Zeros(zeros)).then_some(row));
        }
        if fewest == 0 {
            break;
        }
    }
    for (column, key) in block.keys().iter().enumerate() {
        let mut kinds = 0_u8;
        for (row, cell) in block.values(column) {
            let kind = 1 << heap.kind(cell) as u8;
            if kinds & kind == 0 {
                kinds |= kind;
                rows.extend(is_new(Feature::Value(key.clone(), kind)).then_some(row));
            }
        }
    }
    rows.sort_unstable();
    rows.dedup();
    block.picked(rows)
}
