//! Reads a stream as it comes, a batch of whole records at a time.

use std::io::Read;
use std::sync::Arc;

use super::Contents;
use super::detect::detect;
use super::fault::TraceError;
use super::file::File;
use super::input::{Input, overlong};
use super::log::Log;
use super::marks::Moment;
use super::options::TraceOptions;
use super::pieces::{Tuning, read_piece};
use super::rows::{Batch, Context, Format, Rows};
use super::settle::{Live, Timing};
use super::signs::{Signs, check_clocks};
use super::skipped::Skipped;
use super::sources::Source;
use crate::trace::Trace;
use nfer_base::budget::{Exhausted, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::Time;
use nfer_base::{Diagnostic, DiagnosticKind};

/// The most bytes in a batch, unless one record is longer.
const BATCH: usize = 256 << 10;

/// A trace as a series of small ones, each with the whole lines that the stream has delivered.
///
/// No line waits for the next, but for a title, a part of a split line, and a log's line whose time
/// only later lines can settle. Those before a faulty line come before its error, which is the last item. A batch may have no events;
/// it ends at the latest time so far. If the options give the trace's end, a last, empty batch
/// ends there.
///
/// What depends on later lines differs from [`Trace::read`]: the first lines settle the tick and a
/// missing year, and there is no search for a row of totals or for two
/// spellings of one number.
///
/// ```
/// use nfer_trace::{Batches, TraceOptions};
///
/// let mut batches = Batches::new("log", "A|1\nB|2\nC|x\n".as_bytes(), &TraceOptions::default());
/// let events: usize = batches.by_ref().map_while(Result::ok).map(|batch| batch.len()).sum();
/// assert_eq!(events, 2);
/// assert!(batches.next().is_none());
/// ```
pub struct Batches<'a> {
    name: String,
    options: TraceOptions,
    meter: Arc<Meter>,
    /// There once the stream has been opened.
    source: Option<Source>,
    stage: Stage<'a>,
    /// The reader of the raw log before this one, whose evidence holds for the next too.
    rotated: Option<Box<dyn Format>>,
    /// How many of the bytes ahead a raw log has taken as evidence, and how many of its lines wait for more.
    learnt: (usize, usize),
    state: State,
    /// The advice, or else the message, of each warning so far.
    warned: Vec<String>,
}

enum Stage<'a> {
    Unopened(Box<dyn Read + Send + 'a>),
    /// With what detection read, until the first batch takes it.
    Open(Input<'a>, Box<dyn Format>, Vec<Diagnostic>),
    /// The stream is at its end, and the trace's may still be to come.
    Ended,
    Done,
}

/// What one batch leaves to the next. A batch that fails leaves it as it was.
#[derive(Clone)]
struct State {
    line_ends: usize,
    records: Time,
    signs: Signs,
    skipped: Skipped,
    /// How many of those a warning has counted.
    skips_told: usize,
    times: Live,
}

impl<'a> Batches<'a> {
    /// Reads nothing yet. Messages call the stream `name`.
    pub fn new(name: &str, reader: impl Read + Send + 'a, options: &TraceOptions) -> Batches<'a> {
        let (signs, skipped, times) =
            (Signs::default(), Skipped::default(), Live::new(options.clock()));
        Batches {
            name: name.to_owned(),
            options: options.clone(),
            meter: Meter::start(&options.budget),
            source: None,
            stage: Stage::Unopened(Box::new(reader)),
            rotated: None,
            learnt: (0, 0),
            state: State { line_ends: 0, records: 0, signs, skipped, skips_told: 0, times },
            warned: Vec::new(),
        }
    }

    /// Goes on with a new file, as after a log has been rotated. It has its own header and line
    /// numbers, but carries on the layout of its times, the year, the sequence and the numbers of the rows.
    pub fn restart(&mut self, reader: impl Read + Send + 'a) {
        self.stage = Stage::Unopened(Box::new(reader));
    }

    fn context<'c>(&'c self, heap: &'c Heap) -> Context<'c> {
        let source = self.source.as_ref().expect("the stream has been opened");
        Context { clock: &self.state.times.clock, ..source.context(heap, &self.meter) }
    }

    fn advance(&mut self) -> Result<Option<Trace>, TraceError> {
        loop {
            match std::mem::replace(&mut self.stage, Stage::Done) {
                Stage::Unopened(reader) => self.stage = self.open(reader)?,
                Stage::Open(mut input, mut format, warnings) => {
                    let (trace, is_last) = self.next_batch(&mut input, &mut *format, warnings)?;
                    self.stage = if is_last {
                        self.rotated =
                            format.as_log().is_some_and(|log| log.has_times()).then_some(format);
                        Stage::Ended
                    } else {
                        Stage::Open(input, format, Vec::new())
                    };
                    return Ok(Some(trace));
                }
                Stage::Ended => {
                    let Some(time) = &self.options.trace_end else { return Ok(None) };
                    let timing =
                        self.state.times.ended_at(time, self.context(&Heap::default()).options)?;
                    return Ok(Some(self.trace(File::default(), Heap::default(), timing, None)));
                }
                Stage::Done => return Ok(None),
            }
        }
    }

    fn open(&mut self, reader: Box<dyn Read + Send + 'a>) -> Result<Stage<'a>, TraceError> {
        if self.source.is_none() {
            let block = (&self.options, self.options.block_of(&self.name));
            let source = self.source.insert(Source::new(block, false, Tuning::USUAL, &self.meter)?);
            self.state.times = Live::new(source.clock.clone());
        }
        let (heap, rotated) = (Heap::default(), self.rotated.take());
        let context = self.context(&heap);
        let (mut input, _) = Input::open(&self.name, reader, context, true)?;
        let detected = detect(&mut input, context, context.options.reads_lines());
        let detected = detected.map_err(|error| error.in_file(&self.name))?;
        (self.state.line_ends, self.learnt) = (detected.before.line_ends, (0, 0));
        Ok(Stage::Open(input, rotated.unwrap_or(detected.format), detected.before.warnings))
    }

    /// The length of the next records that can be read, and the time after them if that was awaited.
    /// A line of a raw log waits while it needs more evidence, or a neighbour to tell if it is a stray.
    fn ready(
        &mut self,
        input: &mut Input,
        format: &mut dyn Format,
    ) -> Result<(usize, Option<Moment>), Diagnostic> {
        let mut least = 0;
        loop {
            let whole = at_hand(input, format, least).map_err(|error| {
                let line = self.state.line_ends + error.line().unwrap_or(1);
                error.on_line(line)
            })?;
            let (Some(log), times) = (format.as_log(), &self.state.times) else {
                return Ok((whole, None));
            };
            let is_all = input.ended && whole == input.ahead.len();
            if whole > self.learnt.0 || is_all {
                self.learnt =
                    (whole, log.learn(&input.ahead[self.learnt.0..whole], is_all, &times.clock)?);
            }
            let waiting = log.starts(&input.ahead[..self.learnt.0]).take(self.learnt.1).last();
            let length = waiting.map_or(whole, |start| start.min(whole));
            let jump = log.last_jump(&input.ahead[..length], times.last_moment(), &times.clock);
            match jump.filter(|_| !is_all && whole < Tuning::USUAL.longest_record) {
                Some((start @ 1.., moment)) => return Ok((start, Some(moment))),
                None if length > 0 || is_all => return Ok((length, None)),
                _ => least = whole,
            }
        }
    }

    /// The next batch, and whether it is the last.
    fn next_batch(
        &mut self,
        input: &mut Input,
        format: &mut dyn Format,
        mut warnings: Vec<Diagnostic>,
    ) -> Result<(Trace, bool), TraceError> {
        let (mut length, mut upcoming) =
            self.ready(input, format).map_err(|error| error.in_file(&self.name))?;
        warnings.extend(format.as_log().into_iter().flat_map(Log::take_warnings));
        loop {
            let (bytes, heap) = (&input.ahead[..length], Heap::default());
            let is_last = input.ended && length == input.ahead.len();
            let mut rows = Rows::new(self.context(&heap), None);
            let batch = read_piece(bytes, input.surely_utf8, is_last, format, &mut rows);
            drop(rows);
            let mut state = self.state.clone();
            match self.settle(batch, &mut state, (upcoming.take(), is_last), &heap) {
                Ok((mut file, timing)) => {
                    input.ahead.drain(..length);
                    self.learnt.0 = self.learnt.0.saturating_sub(length);
                    file.warnings.splice(..0, warnings);
                    let State { skipped, skips_told, .. } = &mut state;
                    let is_news = skipped.is_news_after(*skips_told)
                        || is_last && skipped.count > *skips_told;
                    let skips = skipped
                        .warning()
                        .filter(|_| is_news)
                        .inspect(|_| *skips_told = skipped.count);
                    self.state = state;
                    return Ok((self.trace(file, heap, timing, skips), is_last));
                }
                // The records before the fault go first, and the next call meets it again.
                Err(error) => {
                    let cuts = [length / 2, length.saturating_sub(1), length];
                    let mut shorter =
                        cuts.into_iter().filter_map(|cut| format.whole_records(&bytes[..cut]));
                    length = shorter.find(|&shorter| shorter < length).ok_or(error)?;
                }
            }
        }
    }

    fn settle(
        &self,
        batch: Result<Batch, Diagnostic>,
        state: &mut State,
        after: (Option<Moment>, bool),
        heap: &Heap,
    ) -> Result<(File, Timing), TraceError> {
        let context = self.context(heap);
        context.check_budget()?;
        let mut file = File {
            name: self.name.clone(),
            is_log: context.options.reads_lines(),
            line_ends: state.line_ends,
            clock: context.clock.clone(),
            signs: std::mem::take(&mut state.signs),
            skipped: std::mem::take(&mut state.skipped),
            ..File::default()
        };
        let mut batch = batch.map_err(|error| file.moved_down(error).in_file(&self.name))?;
        file.place(&mut batch, 0, &mut state.records);
        file.batches.push(batch);
        check_clocks(std::slice::from_ref(&file))?;
        file.warnings
            .extend(file.signs.judge(context.clock).map_err(|error| error.in_file(&self.name))?);
        let timing = state.times.settle(&mut file, after, context)?;
        (state.line_ends, state.signs) = (file.line_ends, std::mem::take(&mut file.signs));
        state.skipped = std::mem::take(&mut file.skipped);
        Ok((file, timing))
    }

    /// A batch as a trace, with the warnings that are new, and with that about `skips` in any case.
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
        let contents = Contents::of(vec![file], &self.options, &Vec::from_iter(&self.source));
        Trace::new(Contents {
            heap,
            warnings: warnings.into_iter().map(placed).collect(),
            timing,
            ..contents
        })
    }
}

/// The length of the whole records that are buffered, counting on from `least` bytes. It blocks only if
/// there is none.
fn at_hand(input: &mut Input, format: &dyn Format, least: usize) -> Result<usize, Diagnostic> {
    loop {
        let ahead = &input.ahead[least..];
        let first = format.whole_records(&ahead[..ahead.len().min(BATCH)]);
        match first.or_else(|| format.whole_records(ahead)) {
            _ if input.ended && (ahead.len() <= BATCH || first.is_none()) => {
                return Ok(input.ahead.len());
            }
            Some(length) => return Ok(least + length),
            None if ahead.len() > Tuning::USUAL.longest_record => {
                return Err(overlong(format, Tuning::USUAL));
            }
            None => input.look_ahead(BATCH.max(2 * input.ahead.len()))?,
        }
    }
}

impl Iterator for Batches<'_> {
    type Item = Result<Trace, TraceError>;

    fn next(&mut self) -> Option<Self::Item> {
        let outcome = self.advance().map_err(|error| match (self.meter.check_time(), error) {
            // A spent budget also ends the stream, which then looks like a fault of the file.
            (Err(limit), _) => Exhausted::before_rules(limit).into(),
            (_, TraceError::Invalid(error)) => error.of_kind(DiagnosticKind::Trace).into(),
            (_, exhausted) => exhausted,
        });
        outcome.transpose()
    }
}
