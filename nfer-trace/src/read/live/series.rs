//! One log through all its rotated files, and the state that each batch leaves to the next.

use std::collections::BTreeMap;
use std::sync::Arc;

use nfer_base::budget::{Exhausted, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::Time;
use nfer_base::{Diagnostic, DiagnosticKind};
use serde::{Deserialize, Serialize};

use super::part::Part;
use crate::read::Contents;
use crate::read::context::Context;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::options::TraceOptions;
use crate::read::pieces::{Tuning, read_piece};
use crate::read::rows::Rows;
use crate::read::settle::{Live, SavedLive, Timing};
use crate::read::signs::{Signs, check_clocks};
use crate::read::skipped::Skipped;
use crate::read::sources::Source;
use crate::read::time::TimeUnit;
use crate::trace::Trace;

/// Makes the series of one trace. Those that take one `source` block share its compiled patterns.
pub struct Readers {
    options: Arc<TraceOptions>,
    meter: Arc<Meter>,
    are_several: bool,
    sources: BTreeMap<Option<usize>, Arc<Source>>,
}

impl Readers {
    /// If there `are_several` logs, the events of patterns name their file.
    pub fn new(options: &TraceOptions, are_several: bool) -> Readers {
        let (options, meter) = (Arc::new(options.clone()), Meter::start(&options.budget));
        Readers { options, meter, are_several, sources: BTreeMap::new() }
    }

    /// The series of the log that has this name, of which nothing has been read.
    pub fn series(&mut self, name: &str) -> Result<Series, TraceError> {
        let block = self.options.block_of(name);
        if !self.sources.contains_key(&block) {
            let source =
                Source::new(&self.options, block, self.are_several, Tuning::USUAL, &self.meter)?;
            self.sources.insert(block, Arc::new(source));
        }
        let source = self.sources[&block].clone();
        let (signs, skipped, times) =
            (Signs::default(), Skipped::default(), Live::new(source.clock.clone()));
        Ok(Series {
            name: name.to_owned(),
            options: self.options.clone(),
            meter: self.meter.clone(),
            has_file_key: self.are_several,
            source,
            state: State { records: 0, signs, skipped, skips_told: 0, times },
            warned: Vec::new(),
        })
    }
}

/// One log, through all its rotations. It carries on the tick, the year, the sequence and the
/// numbers of the rows from one [`Part`] to the next.
pub struct Series {
    name: String,
    options: Arc<TraceOptions>,
    meter: Arc<Meter>,
    has_file_key: bool,
    pub(super) source: Arc<Source>,
    pub(super) state: State,
    /// The advice, or else the message, of each warning so far.
    warned: Vec<String>,
}

/// What one batch leaves to the next. A batch that fails leaves it as it was.
#[derive(Clone)]
pub(super) struct State {
    records: Time,
    pub(super) signs: Signs,
    skipped: Skipped,
    /// How many skipped lines the last warning about them counted.
    skips_told: usize,
    pub(super) times: Live,
}

/// The stored form of a [`Series`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedSeries {
    records: Time,
    signs: Signs,
    times: SavedLive,
}

/// The next records of a part.
#[derive(Debug)]
pub struct LiveBatch {
    /// Their events.
    pub trace: Trace,
    /// The earliest start of an event, leaving out strays.
    pub first: Option<Time>,
    /// The latest start of a line, leaving out strays.
    pub reached: Option<Time>,
    /// Whether the part has no more.
    pub is_last: bool,
}

/// A batch that has been read but not committed. Dropping it leaves the part and the series
/// unchanged.
pub(super) struct Draft {
    length: usize,
    is_last: bool,
    pub(super) file: File,
    heap: Heap,
    state: State,
    timing: Timing,
}

impl Draft {
    /// The [`first`](LiveBatch::first) and [`reached`](LiveBatch::reached) of this batch. `before`
    /// is where the earlier batches ended.
    fn span(&self, before: Time) -> (Option<Time>, Option<Time>) {
        let rows = self.file.periods().map(|period| [period.start, period.end]);
        let (mut first, mut latest, mut end) = (None::<Time>, None, before);
        for row in rows.filter(|row| self.timing.strays.binary_search(&row[0]).is_err()) {
            first = Some(first.map_or(row[0], |first| first.min(row[0])));
            (latest, end) = (latest.max(Some(row[0])), end.max(row[1]));
        }
        // If the batch ends after its last event, a line that made no event has reached that time.
        (first, latest.max(Some(self.timing.end).filter(|&own| own > end)))
    }
}

impl Series {
    /// What messages call the log.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the rows are facts, which have no times.
    pub fn is_timeless(&self) -> bool {
        self.source.clock.is_timeless()
    }

    /// Whether the rows' times are their numbers, so that its files must be read one after another.
    pub fn counts_rows(&self) -> bool {
        self.source.clock.counts_rows()
    }

    /// Whether the tick and the year are settled, by a time that was read or by
    /// [`agree`](super::agree).
    pub fn is_settled(&self) -> bool {
        self.state.times.is_settled()
    }

    /// The length of a tick, if it is known.
    pub fn tick(&self) -> Option<TimeUnit> {
        self.times().timing().tick
    }

    /// How many malformed lines have been left out.
    pub fn bad_lines(&self) -> usize {
        self.state.skipped.count
    }

    /// From now on, a time that jumps by over a day is trusted at once if it is within a day of the
    /// machine's clock.
    pub fn trust_today(&mut self) {
        self.state.times.trusts_today = true;
    }

    /// What rebuilds this series.
    pub fn save(&self) -> SavedSeries {
        let State { records, signs, times, .. } = &self.state;
        SavedSeries { records: *records, signs: signs.clone(), times: times.save() }
    }

    /// Goes on from where a series of the same options was saved.
    pub fn restore(&mut self, SavedSeries { records, signs, times }: SavedSeries) {
        (self.state.records, self.state.signs) = (records, signs);
        self.state.times.restore(times);
    }

    pub(super) fn times(&self) -> &Live {
        &self.state.times
    }

    pub(super) fn context<'c>(&'c self, heap: &'c Heap) -> Context<'c> {
        Context { clock: &self.state.times.clock, ..self.source.context(heap, &self.meter) }
    }

    /// The next batch of a part, unless it needs more bytes for one. The records before a fault
    /// come as a batch of their own, and the next call meets the fault again.
    pub fn next(&mut self, part: &mut Part) -> Result<Option<LiveBatch>, TraceError> {
        let Some(draft) = self.draft(part, true)? else { return Ok(None) };
        let (first, reached) = draft.span(self.state.times.timing().end);
        let Draft { length, is_last, mut file, heap, mut state, timing } = draft;
        part.consume(length, file.line_ends);
        file.warnings.splice(..0, part.warnings.drain(..));
        let State { skipped, skips_told, .. } = &mut state;
        let is_news = skipped.is_news_after(*skips_told) || is_last && skipped.count > *skips_told;
        let skips = skipped.warning().filter(|_| is_news).inspect(|_| *skips_told = skipped.count);
        self.state = state;
        Ok(Some(LiveBatch {
            trace: self.trace(file, heap, timing, skips),
            first,
            reached,
            is_last,
        }))
    }

    /// The earliest time in the next batch of a part, or 0 if it has no time. It is `None` if no
    /// batch is ready. Nothing is consumed.
    pub fn peek(&self, part: &mut Part) -> Result<Option<Time>, TraceError> {
        let span = |draft: Draft| draft.span(self.state.times.timing().end);
        Ok(self.draft(part, true)?.map(span).map(|(first, reached)| first.or(reached).unwrap_or(0)))
    }

    /// Reads the next records. Their times stay as they are written unless it `settles` them.
    pub(super) fn draft(
        &self,
        part: &mut Part,
        settles: bool,
    ) -> Result<Option<Draft>, TraceError> {
        let ready = part.ready(self).map_err(|error| self.fault(error.in_file(&self.name).into()));
        let Some((mut length, mut upcoming)) = ready? else { return Ok(None) };
        loop {
            let mut draft = Draft {
                length,
                is_last: part.has_ended && length == part.ahead().len(),
                file: File::default(),
                heap: Heap::default(),
                state: self.state.clone(),
                timing: Timing::default(),
            };
            let outcome = self.read(part, &mut draft).and_then(|()| {
                let Draft { file, state, heap, is_last, timing, .. } = &mut draft;
                if settles {
                    *timing =
                        state.times.settle(file, upcoming.take(), *is_last, self.context(heap))?;
                    state.signs = std::mem::take(&mut file.signs);
                    state.skipped = std::mem::take(&mut file.skipped);
                }
                Ok(())
            });
            let Err(error) = outcome else { return Ok(Some(draft)) };
            // Try again with fewer records, so that those before the fault get a batch of their
            // own. The error stands once the first record fails alone.
            let cuts = [length / 2, length.saturating_sub(1), length].into_iter();
            let mut shorter =
                cuts.filter_map(|cut| part.format().whole_records(&part.ahead()[..cut]));
            length = shorter.find(|&shorter| shorter < length).ok_or_else(|| self.fault(error))?;
            upcoming = None;
        }
    }

    fn read(&self, part: &Part, draft: &mut Draft) -> Result<(), TraceError> {
        let Draft { length, is_last, file, heap, state, .. } = draft;
        let context = self.context(heap);
        let mut rows = Rows::new(context, self.has_file_key.then(|| heap.string(&self.name)));
        let bytes = &part.ahead()[..*length];
        let batch = read_piece(bytes, part.surely_utf8, *is_last, part.format(), &mut rows);
        context.check_budget()?;
        *file = File {
            name: self.name.clone(),
            is_log: context.options.reads_lines(),
            line_ends: part.lines(),
            clock: context.clock.clone(),
            signs: std::mem::take(&mut state.signs),
            skipped: std::mem::take(&mut state.skipped),
            ..File::default()
        };
        let mut batch = batch.map_err(|error| file.moved_down(error).in_file(&self.name))?;
        file.place(&mut batch, 0, &mut state.records);
        file.batches.push(batch);
        check_clocks(std::slice::from_ref(file))?;
        let doubts = file.signs.judge(context.clock).map_err(|error| error.in_file(&self.name))?;
        file.warnings.extend(doubts);
        Ok(())
    }

    /// An error as a caller is to see it.
    pub(super) fn fault(&self, error: TraceError) -> TraceError {
        match (self.meter.check_time(), error) {
            // A spent budget also ends the stream, which then looks like a fault of the file.
            (Err(limit), _) => Exhausted::before_rules(limit).into(),
            (_, TraceError::Invalid(error)) => error.of_kind(DiagnosticKind::Trace).into(),
            (_, exhausted) => exhausted,
        }
    }

    /// A trace without events, which tells the tick, the calendar and the latest time so far.
    pub fn outline(&mut self) -> Trace {
        self.trace(File::default(), Heap::default(), self.state.times.timing().clone(), None)
    }

    /// A last, empty batch that gives the end of the trace, if the earlier batches have not.
    ///
    /// If the options give the end, it is read by the log that `is_foremost`, which has reached the
    /// latest time. Otherwise a jump in time that no later row confirmed now counts after all.
    pub fn ending(&mut self, is_foremost: bool) -> Result<Option<Trace>, TraceError> {
        if self.source.options.trace_end.is_some() && !is_foremost {
            return Ok(None);
        }
        let timing = self.state.times.ended(&self.source.options);
        let timing = timing.map_err(|error| self.fault(error.into()))?;
        Ok(timing.map(|timing| self.trace(File::default(), Heap::default(), timing, None)))
    }

    /// A batch as a trace. It leaves out the warnings that were given before, but always has
    /// `skips`, the warning about skipped lines.
    fn trace(
        &mut self,
        file: File,
        heap: Heap,
        timing: Timing,
        skips: Option<Diagnostic>,
    ) -> Trace {
        let is_new = |warning: &Diagnostic| {
            let cause = warning.help().first().map_or(warning.message(), String::as_str).to_owned();
            (!self.warned.contains(&cause)).then(|| self.warned.push(cause)).is_some()
        };
        let warnings = Vec::from_iter(file.warnings.into_iter().filter(is_new).chain(skips));
        let placed =
            |warning: Diagnostic| warning.in_file(&self.name).of_kind(DiagnosticKind::Trace);
        let file = File { name: self.name.clone(), batches: file.batches, ..File::default() };
        let contents = Contents::of(vec![file], &self.options, &[&self.source]);
        Trace::new(Contents {
            heap,
            warnings: warnings.into_iter().map(placed).collect(),
            timing,
            ..contents
        })
    }
}
