//! Reads one blocking stream, such as a pipe, as an iterator of batches.

use std::io::Read;

use nfer_base::cell::Heap;

use super::part::Part;
use super::series::{Readers, Series};
use crate::read::fault::TraceError;
use crate::read::input::Input;
use crate::read::options::TraceOptions;
use crate::trace::Trace;

/// A trace as a series of small ones, each with the whole lines that the stream has delivered.
///
/// A line is read as soon as it is whole. The exceptions are a title above a header, a part of a
/// split line, and a raw log's line whose time only later lines can settle. The lines before a
/// faulty one come before its error, which is the last item.
///
/// A batch may have no events. It ends at the latest time so far, but a leap of over a day counts
/// only once the next row confirms it. If the trace ends later, as when the options give its end, a
/// last, empty batch ends there.
///
/// What depends on later lines differs from [`Trace::read`]: the first lines settle the tick and a
/// missing year, and there is no search for a row of totals or for two spellings of one number.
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
    readers: Readers,
    /// `None` until the first batch is asked for.
    series: Option<Series>,
    part: Part,
    stage: Stage<'a>,
}

enum Stage<'a> {
    Unopened(Box<dyn Read + Send + 'a>),
    Open(Input<'a>),
    /// The stream has ended, but a last, empty batch may still have to give the end of the trace.
    Ended,
    Done,
}

impl<'a> Batches<'a> {
    /// Reads nothing yet. Messages call the stream `name`.
    pub fn new(name: &str, reader: impl Read + Send + 'a, options: &TraceOptions) -> Batches<'a> {
        Batches {
            name: name.to_owned(),
            readers: Readers::new(options, false),
            series: None,
            part: Part::default(),
            stage: Stage::Unopened(Box::new(reader)),
        }
    }

    /// Goes on with a new file, as after a log has been rotated. It has its own line numbers, and a
    /// header of its own if it starts with one. It carries on the layout of its times, the year,
    /// the sequence and the numbers of the rows.
    pub fn restart(&mut self, reader: impl Read + Send + 'a) {
        (self.stage, self.part) = (Stage::Unopened(Box::new(reader)), self.part.next_file());
    }

    fn advance(&mut self) -> Result<Option<Trace>, TraceError> {
        loop {
            let (stage, series) =
                match (std::mem::replace(&mut self.stage, Stage::Done), &mut self.series) {
                    (Stage::Done, _) => return Ok(None),
                    (stage, Some(series)) => (stage, series),
                    (stage, none) => (stage, none.insert(self.readers.series(&self.name)?)),
                };
            self.stage = match stage {
                Stage::Unopened(reader) => {
                    let opened =
                        Input::open(&self.name, reader, series.context(&Heap::default()), true);
                    Stage::Open(opened.map_err(|error| series.fault(error.into()))?.0)
                }
                Stage::Open(mut input) => match series.next(&mut self.part)? {
                    Some(batch) => {
                        self.stage = if batch.is_last { Stage::Ended } else { Stage::Open(input) };
                        return Ok(Some(batch.trace));
                    }
                    None => {
                        self.part.pull(&mut input);
                        Stage::Open(input)
                    }
                },
                Stage::Ended | Stage::Done => return series.ending(true),
            }
        }
    }
}

impl Iterator for Batches<'_> {
    type Item = Result<Trace, TraceError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().transpose()
    }
}
