//! Traces: the events that rules start from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Interval, Period, Placed, Symbol};
use nfer_base::timeline::Timeline;
use nfer_base::{Diagnostic, DiagnosticKind};

use crate::TimeUnit;
use crate::block::Block;
use crate::events::{Events, by_name};
use crate::read::{self, Contents, Timing, TraceError, TraceOptions, Tuning};

/// The events, or ready-made intervals, that a specification is evaluated on.
///
/// Order and repetition do not matter, unless it was read in [line
/// order](TraceOptions::line_order). Cloning a trace is cheap.
#[derive(Clone, Debug, Default)]
pub struct Trace(pub(crate) Arc<Events>);

impl Trace {
    /// Reads a trace from bytes in memory. Messages call it `name`.
    ///
    /// ```
    /// use nfer_trace::{Trace, TraceOptions};
    ///
    /// let trace = Trace::parse("log", "BOOT|10|count|3\n", &TraceOptions::default())?;
    /// assert_eq!(trace.intervals().next().unwrap().to_string(), "BOOT|10|10|count|3");
    /// # Ok::<(), nfer_trace::TraceError>(())
    /// ```
    pub fn parse(
        name: &str,
        bytes: impl AsRef<[u8]>,
        options: &TraceOptions,
    ) -> Result<Trace, TraceError> {
        Trace::from_reader(name, bytes.as_ref(), options)
    }

    /// Reads a trace from a file in any format, gzipped or not.
    pub fn read(path: impl AsRef<Path>, options: &TraceOptions) -> Result<Trace, TraceError> {
        Trace::read_all([path], options)
    }

    /// Reads several files, in any mix of formats, as one trace.
    pub fn read_all(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &TraceOptions,
    ) -> Result<Trace, TraceError> {
        let named = |path: &Path| (path.display().to_string(), LazyFile::new(path));
        Trace::from_readers(paths.into_iter().map(|path| named(path.as_ref())), options)
    }

    /// Reads a trace from a stream, which needs no buffer. Messages call it `name`.
    pub fn from_reader(
        name: &str,
        reader: impl Read + Send,
        options: &TraceOptions,
    ) -> Result<Trace, TraceError> {
        Trace::from_readers([(name.to_owned(), reader)], options)
    }

    /// Reads several streams, each with the name that messages call it by, as one trace.
    pub fn from_readers(
        readers: impl IntoIterator<Item = (String, impl Read + Send)>,
        options: &TraceOptions,
    ) -> Result<Trace, TraceError> {
        Trace::of(read::read(readers.into_iter().collect(), options, Tuning::USUAL))
    }

    /// Makes a trace of the result of reading, and gives its warnings or its error the kind
    /// `Trace`.
    pub(crate) fn of(contents: Result<Contents, TraceError>) -> Result<Trace, TraceError> {
        let of_traces = |diagnostic: Diagnostic| diagnostic.of_kind(DiagnosticKind::Trace);
        match contents {
            Ok(mut contents) => {
                contents.warnings = contents.warnings.into_iter().map(of_traces).collect();
                Ok(Trace::new(contents))
            }
            Err(TraceError::Invalid(error)) => Err(of_traces(error).into()),
            Err(exhausted) => Err(exhausted),
        }
    }

    pub(crate) fn new(contents: Contents) -> Trace {
        let Contents {
            files,
            heap,
            blocks,
            excerpt_bytes,
            warnings,
            timing,
            settings,
            matched,
            overviews,
            totals,
            stowed: _,
        } = contents;
        let (file, heap, blocks) = (files.join(", "), Arc::new(heap), by_name(blocks));
        Trace(Arc::new(Events {
            files,
            file,
            heap,
            blocks,
            warnings,
            excerpt_bytes,
            timing,
            settings,
            matched,
            overviews,
            totals,
        }))
    }

    /// What had to be assumed or skipped to read the file.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// The length of a tick, if the dates or the options settle it.
    pub fn tick(&self) -> Option<TimeUnit> {
        self.0.tick()
    }

    /// The time until which the trace was recorded: what the options say, or else its latest time,
    /// on lines that match no pattern too.
    pub fn end(&self) -> u64 {
        self.0.end()
    }

    /// Whether the times were written as dates.
    pub fn has_dates(&self) -> bool {
        self.0.calendar().is_some()
    }

    /// Whether the dates were written without years and none was given, so that one was made up.
    pub fn lacks_years(&self) -> bool {
        self.0.calendar().is_some_and(|calendar| !calendar.has_years())
    }

    /// The number of events, with repeats.
    pub fn len(&self) -> usize {
        self.0.blocks.values().flatten().map(|block| block.rows().len()).sum()
    }

    /// Whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.0.blocks.is_empty()
    }

    /// The names that occur, in alphabetical order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.blocks.keys().map(|name| &**name)
    }

    /// The events, with repeats, grouped by name.
    pub fn intervals(&self) -> impl Iterator<Item = Interval> {
        self.names().flat_map(|name| self.0.named(name)).map(Interval::unplaced)
    }
}

impl FromIterator<Interval> for Trace {
    fn from_iter<I: IntoIterator<Item = Interval>>(intervals: I) -> Trace {
        trace_of(intervals, None)
    }
}

/// A file that is opened when it is first read, so that a trace may have more files than a
/// process can hold open.
#[derive(Debug)]
pub struct LazyFile(PathBuf, Option<File>);

impl LazyFile {
    /// Opens nothing yet.
    pub fn new(path: &Path) -> LazyFile {
        LazyFile(path.to_owned(), None)
    }
}

impl Read for LazyFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.1 {
            Some(file) => file.read(buffer),
            unopened => unopened.insert(File::open(&self.0)?).read(buffer),
        }
    }
}

/// The trace of these rows. Given the timeline that they come from, they keep their places.
pub fn trace_of(
    intervals: impl IntoIterator<Item = Interval>,
    timeline: Option<Arc<Timeline>>,
) -> Trace {
    let heap = Heap::default();
    let mut blocks = Vec::new();
    let mut shapes: HashMap<(Symbol, Vec<Symbol>), usize> = HashMap::default();
    for (event, line) in intervals.into_iter().zip(1..) {
        let (keys, cells): (Vec<Symbol>, Vec<Cell>) =
            event.map().iter().map(|(key, value)| (key.into(), heap.cell(value))).unzip();
        let index = *shapes.entry((event.name().into(), keys)).or_insert_with_key(|shape| {
            blocks.push(Block::new(shape.0.clone(), shape.1.clone()));
            blocks.len() - 1
        });
        let (block, Period { start, end }) = (&mut blocks[index], event.places());
        block.push(Period::from(&event), &cells, line);
        if timeline.is_some() {
            block.set_ranks(block.rows().len() - 1, [start.rank, end.rank]);
        }
    }
    let end = blocks.iter().flat_map(Block::rows).map(|row| row[1]).max().unwrap_or(0);
    let begin = blocks.iter().flat_map(Block::rows).map(|row| row[0]).min();
    let (files, timing) =
        (vec!["trace".to_owned()], Timing { begin, end, timeline, ..Timing::default() });
    Trace::new(Contents { files, heap, blocks, timing, ..Contents::default() })
}
