//! Traces: the events that rules start from.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::block::Block;
use crate::read::{self, Contents, TimeUnit, TraceError, TraceOptions, Tuning};
use foldhash::HashMap;

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Clock, Interval, Period, Symbol, Time};
use nfer_base::value::{Bound, Value};
use nfer_base::{Diagnostic, DiagnosticKind};

/// The events, or ready-made intervals, that a specification is evaluated on.
///
/// Order and repetition do not matter. Cloning a trace is cheap.
#[derive(Clone, Debug, Default)]
pub struct Trace(Arc<Events>);

/// The contents of a [`Trace`], as the engines read them.
#[derive(Debug, Default)]
pub struct Events {
    file: String,
    heap: Arc<Heap>,
    /// No block is empty.
    blocks: BTreeMap<Symbol, Vec<Block>>,
    warnings: Vec<Diagnostic>,
    date_unit: Option<TimeUnit>,
    tick: Option<TimeUnit>,
    end: OnceLock<Time>,
}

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
        let name = path.as_ref().display().to_string();
        let file =
            std::fs::File::open(path).map_err(|error| Diagnostic::unreadable(&name, &error))?;
        Trace::from_reader(&name, file, options)
    }

    /// Reads a trace from a stream, which needs no buffer. Messages call it `name`.
    pub fn from_reader(
        name: &str,
        reader: impl Read + Send,
        options: &TraceOptions,
    ) -> Result<Trace, TraceError> {
        let of_traces = |diagnostic: Diagnostic| diagnostic.of_kind(DiagnosticKind::Trace);
        match read::read(name, reader, options, Tuning::USUAL) {
            Ok(mut contents) => {
                contents.warnings = contents.warnings.into_iter().map(of_traces).collect();
                Ok(Trace::new(name, contents))
            }
            Err(TraceError::Invalid(error)) => Err(of_traces(error).into()),
            Err(exhausted) => Err(exhausted),
        }
    }

    fn new(file: &str, contents: Contents) -> Trace {
        let Contents { heap, blocks: all, warnings, date_unit, tick, end } = contents;
        let mut blocks: BTreeMap<Symbol, Vec<Block>> = BTreeMap::new();
        for block in all {
            blocks.entry(block.name().clone()).or_default().push(block);
        }
        Trace(Arc::new(Events {
            file: file.to_owned(),
            heap: Arc::new(heap),
            blocks,
            warnings,
            date_unit,
            tick,
            end: end.map_or_else(OnceLock::new, OnceLock::from),
        }))
    }

    /// What had to be assumed or skipped to read the file.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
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
        self.names().flat_map(|name| self.0.named(name))
    }
}

impl FromIterator<Interval> for Trace {
    fn from_iter<I: IntoIterator<Item = Interval>>(intervals: I) -> Trace {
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
            blocks[index].push(Period::from(&event), &cells, line);
        }
        Trace::new("trace", Contents { heap, blocks, ..Contents::default() })
    }
}

impl Events {
    /// The contents of a trace.
    pub fn of(trace: &Trace) -> &Events {
        &trace.0
    }

    /// The file that the trace was read from.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The length of a tick, if the times were dates and so count from 1970.
    pub fn date_unit(&self) -> Option<TimeUnit> {
        self.date_unit
    }

    /// The length of a tick, if the dates or the options settle it.
    pub fn tick(&self) -> Option<TimeUnit> {
        self.tick
    }

    /// The time until which the trace was recorded: what the options say, or else its latest
    /// time, on lines that match no pattern too. An empty trace ends at 0.
    pub fn end(&self) -> Time {
        let ends = self.blocks.values().flatten().flat_map(Block::rows).map(|row| row[1]);
        *self.end.get_or_init(|| ends.max().unwrap_or(0))
    }

    /// The heap that the blocks' cells belong to.
    pub fn heap(&self) -> &Arc<Heap> {
        &self.heap
    }

    /// The blocks of one name.
    pub fn blocks(&self, name: &str) -> &[Block] {
        self.blocks.get(name).map_or(&[], Vec::as_slice)
    }

    /// The events of one name, with repeats.
    pub fn named<'a>(&'a self, name: &str) -> impl Iterator<Item = Interval> + use<'a> {
        let rows =
            |block: &'a Block| (0..block.rows().len()).map(|row| block.interval(row, &self.heap));
        self.blocks(name).iter().flat_map(rows)
    }

    /// The memory that the trace takes.
    pub fn bytes(&self) -> usize {
        self.heap.bytes() + self.blocks.values().flatten().map(Block::bytes).sum::<usize>()
    }

    /// The length of a tick and the end of the trace.
    pub fn clock(&self) -> Clock {
        Clock { tick: self.tick().map(TimeUnit::duration), end: self.end() }
    }

    /// Refuses the first integer outside the bound, among these keys of these names.
    pub fn check_bound(
        &self,
        bound: Option<&Bound>,
        keys: &BTreeSet<(&str, &str)>,
    ) -> Result<(), Diagnostic> {
        let Some(bound) = bound else { return Ok(()) };
        let first_in = |block: &Block| {
            block.rows().enumerate().find_map(|(row, words)| {
                block.keys().iter().zip(&words[2..]).find_map(|(key, &word)| {
                    match self.heap.value(Cell(word)) {
                        Some(Value::Int(int))
                            if !bound.contains(&int)
                                && keys.contains(&(&**block.name(), &**key)) =>
                        {
                            Some((block.line(row), key.clone(), int))
                        }
                        _ => None,
                    }
                })
            })
        };
        let Some((line, key, int)) = self.blocks.values().flatten().filter_map(first_in).min()
        else {
            return Ok(());
        };
        let help = match int.is_negative() {
            true => "finite data has no negative integers: leave the bound out",
            false => "give a larger ‹bound›, or none",
        };
        let message = format!("`{key}` is {int}, outside the bound of {}", bound.get());
        let error = Diagnostic::error(message).of_kind(DiagnosticKind::Mismatch);
        Err(error.in_file(&self.file).on_line(line).with_help(help))
    }
}
