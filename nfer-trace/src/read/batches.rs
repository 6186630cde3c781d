//! Reads a stream as it comes, a batch of whole records at a time.

use std::io::Read;
use std::sync::Arc;

use super::Contents;
use super::detect::detect;
use super::fault::TraceError;
use super::file::File;
use super::input::{Input, overlong};
use super::log::Patterns;
use super::options::TraceOptions;
use super::pieces::{Tuning, read_piece};
use super::rows::{Batch, Context, Format, Rows};
use super::settle::{Live, Timing};
use super::signs::{Signs, check_clocks};
use crate::trace::Trace;
use nfer_base::budget::{Exhausted, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::Time;
use nfer_base::{Diagnostic, DiagnosticKind};

/// The most bytes in a batch, unless one record is longer.
const BATCH: usize = 256 << 10;

/// A trace as a series of small ones, each with the whole lines that the stream has delivered.
///
/// No line waits for the next, but for a title and for the lines above a log's first time. Those
/// before a faulty line come before its error, which is the last item. A batch may have no events;
/// it ends at the latest time so far. If the options give the trace's end, a last, empty batch
/// ends there.
///
/// What depends on later lines differs from [`Trace::read`]: the first lines settle the tick, a
/// missing year and where times stand, and there is no search for a row of totals or for two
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
    patterns: Option<Patterns>,
    stage: Stage<'a>,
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
    times: Live,
}

impl<'a> Batches<'a> {
    /// Reads nothing yet. Messages call the stream `name`.
    pub fn new(name: &str, reader: impl Read + Send + 'a, options: &TraceOptions) -> Batches<'a> {
        let times = Live::new(options.clock());
        Batches {
            name: name.to_owned(),
            options: options.clone(),
            meter: Meter::start(&options.budget),
            patterns: None,
            stage: Stage::Unopened(Box::new(reader)),
            state: State { line_ends: 0, records: 0, signs: Signs::default(), times },
            warned: Vec::new(),
        }
    }

    /// Goes on with a new file, as after a log has been rotated. It has its own header and line
    /// numbers, but carries on the year, the sequence and the numbers of the rows.
    pub fn restart(&mut self, reader: impl Read + Send + 'a) {
        self.stage = Stage::Unopened(Box::new(reader));
    }

    fn context<'c>(&'c self, heap: &'c Heap) -> Context<'c> {
        let Batches { options, meter, patterns, state, .. } = self;
        let (clock, patterns) = (&state.times.clock, patterns.as_ref());
        Context { options, clock, patterns, heap, meter, tuning: Tuning::USUAL }
    }

    fn advance(&mut self) -> Result<Option<Trace>, TraceError> {
        loop {
            match std::mem::replace(&mut self.stage, Stage::Done) {
                Stage::Unopened(reader) => self.stage = self.open(reader)?,
                Stage::Open(mut input, format, warnings) => {
                    let (trace, is_last) = self.next_batch(&mut input, &*format, warnings)?;
                    self.stage =
                        if is_last { Stage::Ended } else { Stage::Open(input, format, Vec::new()) };
                    return Ok(Some(trace));
                }
                Stage::Ended => {
                    let Some(time) = &self.options.trace_end else { return Ok(None) };
                    let timing = self.state.times.ended_at(time, self.options.year)?;
                    return Ok(Some(self.trace(File::default(), Heap::default(), timing)));
                }
                Stage::Done => return Ok(None),
            }
        }
    }

    fn open(&mut self, reader: Box<dyn Read + Send + 'a>) -> Result<Stage<'a>, Diagnostic> {
        self.options.check()?;
        if self.patterns.is_none() && !self.options.patterns.is_empty() {
            self.patterns = Some(Patterns::new(&self.options, false, true)?);
        }
        let heap = Heap::default();
        let (mut input, _) = Input::open(&self.name, reader, self.context(&heap), true)?;
        let detected = detect(&mut input, self.context(&heap), self.options.reads_lines());
        let detected = detected.map_err(|error| error.in_file(&self.name))?;
        self.state.line_ends = detected.before.line_ends;
        Ok(Stage::Open(input, detected.format, detected.before.warnings))
    }

    /// The next batch, and whether it is the last.
    fn next_batch(
        &mut self,
        input: &mut Input,
        format: &dyn Format,
        warnings: Vec<Diagnostic>,
    ) -> Result<(Trace, bool), TraceError> {
        let mut length = at_hand(input, format).map_err(|error| {
            let line = self.state.line_ends + error.line().unwrap_or(1);
            error.in_file(&self.name).on_line(line)
        })?;
        loop {
            let (bytes, heap) = (&input.ahead[..length], Heap::default());
            let is_last = input.ended && length == input.ahead.len();
            let mut rows = Rows::new(self.context(&heap), None);
            let batch = read_piece(bytes, input.surely_utf8, is_last, format, &mut rows);
            drop(rows);
            let mut state = self.state.clone();
            match self.settle(batch, &mut state, &heap) {
                Ok((mut file, timing)) => {
                    self.state = state;
                    input.ahead.drain(..length);
                    file.warnings.splice(..0, warnings);
                    return Ok((self.trace(file, heap, timing), is_last));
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
        heap: &Heap,
    ) -> Result<(File, Timing), TraceError> {
        self.meter.check_time().map_err(Exhausted::before_rules)?;
        let (name, is_log) = (self.name.clone(), self.options.reads_lines());
        let (line_ends, signs) = (state.line_ends, std::mem::take(&mut state.signs));
        let mut file = File { name, is_log, line_ends, signs, ..File::default() };
        let mut batch = batch.map_err(|error| file.moved_down(error).in_file(&self.name))?;
        file.place(&mut batch, 0, &mut state.records);
        file.batches.push(batch);
        let clock = &state.times.clock;
        check_clocks([(&*self.name, &file.signs)].into_iter(), clock)?;
        file.warnings.extend(file.signs.judge(clock).map_err(|error| error.in_file(&self.name))?);
        let timing = state.times.settle(&mut file, self.context(heap))?;
        (state.line_ends, state.signs) = (file.line_ends, std::mem::take(&mut file.signs));
        Ok((file, timing))
    }

    fn trace(&mut self, file: File, heap: Heap, timing: Timing) -> Trace {
        let mut warnings = Vec::new();
        for warning in file.warnings {
            let cause = warning.help().first().map_or(warning.message(), String::as_str).to_owned();
            if !self.warned.contains(&cause) {
                self.warned.push(cause);
                warnings.push(warning.in_file(&self.name).of_kind(DiagnosticKind::Trace));
            }
        }
        let file = File { name: self.name.clone(), batches: file.batches, ..File::default() };
        let contents = Contents::of(vec![file], &self.options, self.patterns.as_ref());
        Trace::new(Contents { heap, warnings, timing, ..contents })
    }
}

/// The length of the next whole records, or at the end of all that is left. It reads on only if
/// there is none.
fn at_hand(input: &mut Input, format: &dyn Format) -> Result<usize, Diagnostic> {
    loop {
        let ahead = &input.ahead;
        let first = format.whole_records(&ahead[..ahead.len().min(BATCH)]);
        match first.or_else(|| format.whole_records(ahead)) {
            _ if input.ended && (ahead.len() <= BATCH || first.is_none()) => return Ok(ahead.len()),
            Some(length) => return Ok(length),
            None if ahead.len() > Tuning::USUAL.longest_record => {
                return Err(overlong(format, Tuning::USUAL));
            }
            None => input.look_ahead(BATCH.max(2 * ahead.len()))?,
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
