//! Results of any number, in the order in which they are printed.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use nfer_base::budget::{Account, Meter};
use nfer_base::interval::Order;
use nfer_base::threads::each_in_order;
use nfer_base::{Budget, Diagnostic};
use nfer_trace::stow::{Pile, Scratch};
use nfer_trace::{OutputFormat, TimeUnit};

use super::harvest::Harvest;
use crate::evaluate::EvaluationError;
use crate::forward::Tuning;
use crate::forward::rows::Rows;
use crate::pool::{Arranged, NamedRows, Pool, SortKey, Summary, arrange, write_header};

/// How results are sorted and how many are kept. By default all are kept, in the order of a
/// [`Pool`].
#[derive(Clone, Debug, Default)]
pub struct Arrangement {
    /// What they are sorted by first.
    pub keys: Vec<SortKey>,
    /// How many are kept.
    pub limit: Option<usize>,
}

/// The results of an evaluation.
#[derive(Debug)]
pub struct Results(Storage);

#[derive(Debug)]
enum Storage {
    Whole(Pool),
    Ranges(Ranges),
}

/// Results in piles. All results of a pile sort before those of the next, so each pile can be
/// sorted by itself.
#[derive(Debug)]
struct Ranges {
    piles: Vec<Pile>,
    /// Its limit applies to the last pile only. The earlier piles are printed whole.
    arrangement: Arrangement,
    order: Order,
    summary: Summary,
    warnings: Vec<Diagnostic>,
    /// How many piles may be sorted at once.
    window: usize,
    /// It has no limits, since printing is never cut short.
    meter: Arc<Meter>,
}

impl Results {
    pub(super) fn whole(mut pool: Pool, Arrangement { keys, limit }: &Arrangement) -> Results {
        arrange(&mut pool, keys, *limit);
        Results(Storage::Whole(pool))
    }

    pub(super) fn sort(
        Harvest { results, summary, .. }: Harvest,
        warnings: Vec<Diagnostic>,
        (order, Arrangement { keys, mut limit }): (Order, Arrangement),
        scratch: &Scratch,
    ) -> Result<Results, EvaluationError> {
        let (size, mut piles) = (scratch.part(), Vec::new());
        // Splitting by the end alone is cheapest. Whole intervals are compared only to split a
        // range that is still too large because its rows share one end, or to sort by other keys.
        let coarse = match keys.is_empty() {
            true => results.into_ranges(&|block, row, _| block.period(row).end, size, scratch)?,
            false => vec![results],
        };
        for pile in coarse {
            piles.extend(pile.into_ranges(
                &|block, row, heap| Arranged(block.interval(row, heap), &keys),
                size,
                scratch,
            )?);
        }
        let largest = piles.iter().map(Pile::bytes).max().unwrap_or(0);
        scratch.check_room(2 * largest)?;
        let (window, meter) =
            (scratch.window(largest), Meter::start(&Budget::default().max_memory(usize::MAX)));
        let arrangement = Arrangement { keys, limit: None };
        let mut ranges = Ranges { piles, arrangement, order, summary, warnings, window, meter };
        for at in 0..ranges.piles.len() {
            let Some(left) = limit else { break };
            limit = left.checked_sub(ranges.pool(at)?.len());
            if limit.is_none() {
                ranges.piles.truncate(at + 1);
                ranges.arrangement.limit = Some(left);
            }
        }
        Ok(Results(Storage::Ranges(ranges)))
    }

    /// What the evaluation has to add to the warnings about the trace.
    pub fn warnings(&self) -> &[Diagnostic] {
        match &self.0 {
            Storage::Whole(pool) => pool.warnings(),
            Storage::Ranges(ranges) => &ranges.warnings,
        }
    }

    /// Calls `visit` on consecutive pools that together hold all results in order.
    pub fn visit(&self, mut visit: impl FnMut(&Pool) -> io::Result<()>) -> io::Result<()> {
        match &self.0 {
            Storage::Whole(pool) => visit(pool),
            Storage::Ranges(ranges) => ranges.each(|pool| pool, |pool| visit(&pool)),
        }
    }

    /// Writes the results as [`Pool::write`] does. If `dates` gives the length of a tick, times are
    /// written as dates.
    pub fn write(
        &self,
        format: OutputFormat,
        dates: Option<TimeUnit>,
        mut out: impl io::Write,
    ) -> io::Result<()> {
        let ranges = match &self.0 {
            Storage::Whole(pool) => return pool.write_whole(format, dates, out),
            Storage::Ranges(ranges) => ranges,
        };
        let writer = write_header(format, dates, || &ranges.summary, &mut out)?;
        let spell = |pool: Pool| pool.text(&writer).ok_or_else(|| Box::new(pool));
        ranges.each(spell, |text| match text {
            Ok(text) => out.write_all(&text),
            Err(pool) => pool.write_rows(&writer, &mut out),
        })?;
        out.flush()
    }
}

impl Ranges {
    /// The results of one pile.
    fn pool(&self, at: usize) -> Result<Pool, EvaluationError> {
        let ((blocks, heap), mut tables) = (Pile::view([&self.piles[at]])?, BTreeMap::new());
        for block in &blocks {
            tables.entry((block.name(), block.keys())).or_insert_with(Vec::new).push(block.words());
        }
        let tables = tables.into_iter().map(|((name, keys), words)| NamedRows {
            name: name.clone(),
            rows: Rows { keys: keys.to_vec(), words: words.concat() },
        });
        let pool = Pool::sorted(
            tables.collect(),
            heap,
            self.order,
            &mut Account::open(&self.meter),
            Tuning::USUAL,
        );
        let mut pool = pool.map_err(nfer_base::Exhausted::before_rules)?;
        let Arrangement { keys, limit } = &self.arrangement;
        arrange(&mut pool, keys, limit.filter(|_| at + 1 == self.piles.len()));
        Ok(pool)
    }

    /// Runs `work` on the pools in parallel, and hands the outcomes to `take` in order.
    fn each<T: Send>(
        &self,
        work: impl Fn(Pool) -> T + Sync,
        mut take: impl FnMut(T) -> io::Result<()>,
    ) -> io::Result<()> {
        let work = |at| self.pool(at).map(&work).map_err(io::Error::other);
        each_in_order(0..self.piles.len(), self.window, work, |outcome| take(outcome?))
    }
}
