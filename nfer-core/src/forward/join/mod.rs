//! Applies one rule to the rows that it has not seen yet, a batch at a time.
//!
//! The probes are cut into *chunks*, each for one thread. A *batch* is the chunks of one step.

mod distinct;
mod probe;
mod relay;

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use distinct::DistinctJoin;
use nfer_base::budget::Limit;
use nfer_lang::program::{Operator, Side};
use probe::{Partners, Probed, Prober};
use relay::relay;

use super::candidates::Candidates;
use super::code::{Code, Context};
use super::group::Grouping;
use super::index::{GrowingIndex, Index};
use super::innermost::{InnermostJoin, Sieve};
use super::plan::{JoinPlan, Pending};
use super::tuning::Tuning;

/// The most chunks in a batch. Batches never depend on the number of threads, so neither do
/// results.
const MOST_CHUNKS: u64 = 32;
/// The most work in one chunk, unless a single probe takes more.
const CHUNK_WORK: u64 = 1 << 16;
/// Added to a join's size when judging its waste, so that a tiny join never restarts on distinct
/// rows.
const FEW_PAIRS: u64 = 64;

/// One rule's progress through its operands.
#[derive(Debug)]
pub struct Join {
    plan: JoinPlan,
    /// Set if only the innermost results of each class are kept.
    sieve: Option<Sieve>,
    tuning: Tuning,
    /// The words in a row of the result.
    width: usize,
    /// How many rows of each operand the applications so far have taken on.
    seen: [u32; 2],
    /// For each case and each probing side, the other side's rows.
    indexes: Vec<[GrowingIndex; 2]>,
    /// What is left of the current application. The last task goes first.
    tasks: Vec<Task>,
}

/// The pairs of one case within a range of left rows and a range of right rows.
#[derive(Debug)]
struct Task {
    case: usize,
    rows: [Range<u32>; 2],
    probe: Side,
    source: Source,
    /// The probes not yet started, and the remainders of chunks that ran out of allowance.
    fresh: Range<u32>,
    left_over: Vec<Range<u32>>,
    /// The average work for a chunk in the last batch, and the number of its chunks.
    pace: (u64, u64),
    /// Work that has not been paid for by new rows. Too much restarts the task on distinct rows.
    wasted: u64,
}

#[derive(Debug)]
enum Source {
    /// The join's lasting index, which serves any range that starts at the first row.
    Growing,
    /// An index of this task's own, once it is built.
    Own(Option<Box<Index>>),
    Distinct(Box<DistinctJoin>),
}

/// Takes a rule's results in order.
pub type Sink<'a> = &'a mut (dyn FnMut(&Candidates) -> Result<(), Limit> + Send);

/// The result of one step.
pub struct Batch {
    pub parts: Vec<Candidates>,
    /// Whether these are all of the rule's results, and have passed its sieve.
    pub is_sifted: bool,
    /// The left rows that nothing excludes so far, but that must wait.
    pub pending: Vec<u32>,
    pub work: u64,
}

impl Join {
    pub fn new(plan: JoinPlan, sieve: Option<Sieve>, width: usize, tuning: Tuning) -> Join {
        let indexes = plan.cases.iter().map(|_| Default::default()).collect();
        Join { plan, sieve, tuning, width, seen: [0; 2], indexes, tasks: Vec::new() }
    }

    /// Whether the current application is over.
    pub fn is_idle(&self) -> bool {
        self.tasks.is_empty()
    }

    /// Starts an application that treats the first `seen` rows of each operand as already joined.
    pub fn begin_after(&mut self, seen: [u32; 2], context: &Context) {
        self.seen = seen;
        self.begin(context);
    }

    /// Says which left rows wait from now on.
    pub fn set_pending(&mut self, pending: Pending) {
        self.plan.pending = pending;
    }

    /// Frees the indexes, whose rows have moved.
    pub fn drop_indexes(&mut self) {
        self.indexes.iter_mut().for_each(|indexes| *indexes = Default::default());
    }

    /// Whether a row meets the conditions on its operand alone.
    pub fn may_match(&self, side: Side, row: &[u64], context: &Context) -> Result<bool, Limit> {
        Code::all_hold(&self.plan.condition.filters[side as usize], &[row, row], context)
    }

    /// Starts an application to every pair with a row that is new since the last one.
    pub fn begin(&mut self, context: &Context) {
        let (seen, now) = (self.seen, context.operands.map(|rows| rows.len()));
        self.seen = now;
        for (case, accesses) in self.plan.cases.iter().enumerate().rev() {
            let mut add = |probe: Side, probes: Range<u32>, partners: Range<u32>| {
                let source = if partners.start == 0 { Source::Growing } else { Source::Own(None) };
                let fresh = probes.clone();
                let rows =
                    if probe == Side::Left { [probes, partners] } else { [partners, probes] };
                self.tasks.push(Task {
                    case,
                    rows,
                    probe,
                    source,
                    fresh,
                    left_over: Vec::new(),
                    pace: (1, 0),
                    wasted: 0,
                });
            };
            if !matches!(self.plan.operator, Operator::Inclusive(_)) {
                // One task tries all the cases, since a left row must escape each of them.
                if case == 0 {
                    add(Side::Left, seen[0]..now[0], 0..now[1]);
                }
                continue;
            }
            // Probes run in parallel and indexing only in part, so all else being equal the larger
            // operand probes.
            let best = accesses.iter().min_by_key(|access| {
                (access.mode, access.is_stabbing, now[access.probe.other() as usize])
            });
            let side = best.expect("there are two accesses").probe;
            let (ours, theirs) = (side as usize, side.other() as usize);
            let (old, new) = (0..seen[ours], seen[theirs]..now[theirs]);
            if !old.is_empty() && !new.is_empty() {
                match new.len() >= old.len() / 8 {
                    true => add(side, old, new),
                    false => add(side.other(), new, old),
                }
            }
            if seen[ours] < now[ours] && now[theirs] > 0 {
                add(side, seen[ours]..now[ours], 0..now[theirs]);
            }
        }
    }

    /// How many probes the current task has not started.
    pub fn probes_ahead(&self) -> usize {
        self.tasks.last().map_or(0, |task| task.fresh.len())
    }

    /// Does about `allowance` of work on the current application. A plain join hands its results to
    /// `sink`, if there is one, while later probes still run. All other results are in the batch.
    pub fn step(
        &mut self,
        allowance: u64,
        mut sink: Option<Sink>,
        context: &Context,
    ) -> Result<Batch, Limit> {
        let mut batch = Batch { parts: Vec::new(), is_sifted: false, pending: Vec::new(), work: 0 };
        let Some(task) = self.tasks.last_mut() else { return Ok(batch) };
        let (plan, tuning) = (&self.plan, self.tuning);
        if let (Some(sieve), Operator::Inclusive(_)) = (&self.sieve, plan.operator) {
            let join = InnermostJoin::new(
                &plan.cases[task.case],
                &plan.condition,
                sieve,
                self.width,
                context,
            )?;
            let (results, work) = join.run()?;
            self.tasks.pop();
            return Ok(Batch {
                parts: vec![results],
                is_sifted: plan.cases.len() == 1,
                work,
                ..batch
            });
        }
        if let Operator::Group(_) | Operator::All = plan.operator {
            let (access, index) = (&plan.cases[0][0], &mut self.indexes[0][0]);
            batch.work += index.extend(access, &plan.condition, task.rows[1].end, context)?;
            batch.work += task.fresh.len() as u64;
            let grouping = Grouping::new(plan, index.segments(), self.width, context);
            batch.parts = match plan.operator {
                Operator::All => grouping.summarise_all(&mut batch.pending)?,
                _ => grouping.run(task.fresh.clone(), &mut batch.pending)?,
            };
            batch.work += grouping.work();
            self.tasks.pop();
            return Ok(batch);
        }
        let size = task.rows.iter().map(|rows| rows.len() as u64).sum::<u64>();
        let may_restart = matches!(self.plan.operator, Operator::Inclusive(_))
            && !matches!(task.source, Source::Distinct(_));
        if may_restart && task.wasted >= tuning.waste * (size + FEW_PAIRS) {
            task.restart(DistinctJoin::new(
                &plan.cases[task.case],
                &plan.condition,
                &task.rows,
                context,
            )?);
            batch.work += 4 * size;
        }

        let chunks = task.take_chunks(allowance, tuning.chunk);
        let access = &plan.cases[task.case][task.probe as usize];
        let others = task.rows[task.probe.other() as usize].clone();
        let partners = match (&mut task.source, self.plan.operator) {
            (_, Operator::Atomic) => Partners::None,
            (Source::Distinct(join), _) => Partners::Distinct(join),
            (Source::Own(Some(index)), _) => Partners::Matching(std::slice::from_ref(index)),
            (Source::Own(slot), _) => {
                batch.work += others.len() as u64;
                let index =
                    slot.insert(Box::new(Index::of(access, &plan.condition, others, context)?));
                Partners::Matching(std::slice::from_ref(index))
            }
            (Source::Growing, Operator::Exclusive(_)) => {
                for ([access, _], [index, _]) in plan.cases.iter().zip(&mut self.indexes) {
                    batch.work += index.extend(access, &plan.condition, others.end, context)?;
                }
                Partners::Excluding(&self.indexes)
            }
            (Source::Growing, _) => {
                let index = &mut self.indexes[task.case][task.probe as usize];
                batch.work += index.extend(access, &plan.condition, others.end, context)?;
                Partners::Matching(index.segments())
            }
        };

        let (width, gathered) = (self.width, AtomicUsize::new(0));
        let probe = |chunk: &Range<u32>| {
            let prober = Prober::new(plan, access, width, context);
            prober.run(chunk.clone(), partners, allowance.min(CHUNK_WORK))
        };
        // Which chunk first hits the memory limit depends on the threads, and must not affect the
        // outcome. So that chunk only discards its results. `take` runs it again in its turn, and
        // checks the limit against the sum in order.
        let run = |chunk: &Range<u32>| {
            let probed = probe(chunk)?;
            let bytes = probed.candidates.bytes();
            let room = context.meter.check_room(gathered.fetch_add(bytes, Relaxed) + bytes);
            Ok(room.map(|()| probed).map_err(|_| chunk.clone()))
        };
        let expected = size.max(task.pace.0 * chunks.len() as u64 / 4);
        let most_bytes =
            task.pace.0.min(CHUNK_WORK) as usize * chunks.len() * size_of::<u64>() * width;
        let (mut probing, mut taken) = (0, 0);
        let mut take = |probed: Result<Probed, Range<u32>>| {
            let Probed { candidates, pending, work, left_over } =
                probed.or_else(|chunk| probe(&chunk))?;
            taken += candidates.bytes();
            context.meter.check_room(taken)?;
            batch.pending.extend(pending);
            probing += work;
            task.left_over.extend(Some(left_over).filter(|probes| !probes.is_empty()));
            match &mut sink {
                Some(sink) => sink(&candidates)?,
                None => batch.parts.push(candidates),
            }
            Ok::<_, Limit>(())
        };
        // The allocator keeps freed memory for each thread, so near the memory limit one thread
        // does all the work.
        let has_room = || context.meter.check_room(3 * most_bytes).is_ok();
        match chunks.len() > 1 && expected >= tuning.parallel_from as u64 && has_room() {
            true => relay(&chunks, run, take)?,
            false => chunks.iter().map(run).try_for_each(|probed| take(probed?))?,
        }
        batch.work += probing;
        task.wasted += probing;
        task.pace = (probing.div_ceil(chunks.len().max(1) as u64).max(1), chunks.len() as u64);
        if task.fresh.is_empty() && task.left_over.is_empty() {
            self.tasks.pop();
        }
        Ok(batch)
    }

    /// Records that the last step added this many rows, which pays off some of the wasted work.
    pub fn credit(&mut self, rows: u64) {
        if let Some(task) = self.tasks.last_mut() {
            task.wasted = task.wasted.saturating_sub(self.tuning.waste * rows);
        }
    }

    pub fn bytes(&self) -> usize {
        let lasting =
            self.indexes.iter().flatten().flat_map(GrowingIndex::segments).map(Index::bytes);
        let own = self.tasks.last().map_or(0, |task| match &task.source {
            Source::Own(Some(index)) => index.bytes(),
            Source::Distinct(join) => join.bytes(),
            _ => 0,
        });
        lasting.sum::<usize>() + own
    }
}

impl Task {
    /// Starts again from the first probe; what is found twice is dropped as any repeat is.
    fn restart(&mut self, join: DistinctJoin) {
        self.probe = join.side;
        self.fresh = 0..join.probes.len() as u32;
        self.left_over.clear();
        self.pace = (1, 0);
        self.source = Source::Distinct(Box::new(join));
    }

    /// As many chunks as the allowance should cover, but not many more than last time, since the
    /// cost of a probe is known only from experience.
    fn take_chunks(&mut self, allowance: u64, chunk: u32) -> Vec<Range<u32>> {
        let (work, count) = self.pace;
        let wanted = (allowance.min(MOST_CHUNKS * CHUNK_WORK / 4) / work)
            .min(4 * count)
            .clamp(1, MOST_CHUNKS) as usize;
        let mut chunks: Vec<_> = self.left_over.drain(..wanted.min(self.left_over.len())).collect();
        while chunks.len() < wanted && !self.fresh.is_empty() {
            let end = self.fresh.end.min(self.fresh.start.saturating_add(chunk));
            chunks.push(std::mem::replace(&mut self.fresh.start, end)..end);
        }
        chunks
    }
}
