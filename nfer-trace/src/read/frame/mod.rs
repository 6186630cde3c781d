//! Tables whose columns have types, such as data frames. Nothing is guessed from how a value looks.

mod piece;
mod times;

use std::borrow::Cow;
use std::ops::Range;
use std::time::Duration;

use nfer_base::interval::Symbol;
use nfer_base::text::composed;
use nfer_base::wording::cited;
use nfer_base::{Diagnostic, DiagnosticKind};
use rayon::prelude::*;

use super::columns::{Columns, keys_of};
use super::fault::TraceError;
use super::options::TraceOptions;
use super::rows::Rows;
use super::time::Clock;
use crate::trace::Trace;

/// This many rows are turned into events at once, which is few enough to stay in the cache.
const PIECE: usize = 8192;
/// The budget is checked after so many pieces.
const PIECES_TOGETHER: usize = 32;

/// One value of a column.
#[derive(Clone, Debug, PartialEq)]
pub enum Datum<'a> {
    /// No value.
    Missing,
    /// A Boolean.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A real. NaN stands for no value.
    Real(f64),
    /// A number that may not fit the others, in decimal digits. With a point it is a real.
    Digits(String),
    /// A string.
    Text(Cow<'a, str>),
    /// A time since the start of 1970 in UTC.
    Instant(Count),
    /// A time since the start of 1970 on the clocks of the options' zone.
    Local(Count),
    /// A length of time.
    Elapsed(Count),
}

/// A length of time as a column holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    /// The number of units.
    pub units: i64,
    /// The nanoseconds in one.
    pub unit: u64,
}

/// Some rows of a table, held by columns.
pub trait Frame: Sync {
    /// The number of rows.
    fn height(&self) -> usize;

    /// Whether a column may hold dates or lengths of time.
    fn has_times(&self, column: usize) -> bool;

    /// Gives a column's values in these rows, in order.
    fn visit<'a>(&'a self, column: usize, rows: Range<usize>, each: impl FnMut(Datum<'a>));

    /// The values of these rows, if they lie in memory as integers.
    fn ints(&self, _column: usize, _rows: Range<usize>) -> Option<&[i64]> {
        None
    }

    /// A code for each of these rows, if that is quicker to tell than its value. Rows with equal
    /// codes have equal values, so a frequent value is seldom converted.
    fn codes(&self, _column: usize, _rows: Range<usize>) -> Option<Vec<u128>> {
        None
    }
}

/// The value in one row of a column.
fn value_at(frame: &impl Frame, column: usize, row: usize) -> Datum<'_> {
    let mut value = Datum::Missing;
    frame.visit(column, row..row + 1, |datum| value = datum);
    value
}

/// A trace that was read from frames, with what it takes to give its times back in their types.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Framed {
    /// The events. The line of one is the number of its row, from 1.
    pub trace: Trace,
    /// The column that the times or the starts came from, if it was a single one.
    pub time_column: Option<usize>,
    /// What dates and lengths of time have become counts of, in keys too.
    pub tick: Duration,
}

/// Reads frames, one below the other, as a trace that messages call `name`.
///
/// Columns are found by their headings as in a table. Unless the options say, a tick is a
/// millisecond, or as fine as the finest date.
pub fn read<F: Frame>(
    name: &str,
    headings: &[String],
    frames: &[F],
    options: &TraceOptions,
) -> Result<Framed, TraceError> {
    let headings: Vec<String> = headings.iter().map(|it| composed(it).into()).collect();
    let runs = |frame| (0..F::height(frame)).step_by(PIECE).map(move |first| (frame, first));
    let pieces: Vec<(&F, Range<usize>)> = (frames.iter().flat_map(runs))
        .map(|(frame, first)| (frame, first..frame.height().min(first + PIECE)))
        .collect();
    // A list of no records has no headings either.
    let layout = (!headings.is_empty() || !pieces.is_empty())
        .then(|| Layout::of(&headings, options))
        .transpose()
        .map_err(|error| error.in_file(name).of_kind(DiagnosticKind::Trace))?;

    let mut clock = Clock::of(options);
    let doubt = times::refine_tick(&mut clock, &headings, &pieces);
    // Dates in keys become ticks as their rows are read, so the tick cannot change later.
    clock.is_fixed = true;
    let tick = clock.date_tick;
    let contents = super::read_with(options, clock, |reader, context| {
        let Some(layout) = &layout else {
            return reader.read_batches(name, context, Vec::new(), []);
        };
        let batches = pieces.chunks(PIECES_TOGETHER).flat_map(|pieces| {
            let read = |rows: &mut Rows, (frame, range): &(&F, Range<usize>)| {
                piece::read(*frame, range.clone(), layout, context, rows)
            };
            pieces.par_iter().map_init(|| Rows::new(context, None), read).collect::<Vec<_>>()
        });
        let doubts = layout.columns.doubts.iter().cloned().chain(doubt).collect();
        reader.read_batches(name, context, doubts, batches)
    });

    let time_column = match layout.as_ref().map(|layout| &layout.columns.times[..]) {
        Some(&[column]) => Some(column),
        _ => None,
    };
    let first = time_column.zip(pieces.first()).map(|(at, (frame, _))| value_at(*frame, at, 0));
    let is_elapsed = matches!(first, Some(Datum::Elapsed(_)));
    let trace = Trace::of(contents.map(|mut contents| {
        contents.timing.tick = contents.timing.tick.or(is_elapsed.then_some(tick));
        contents
    }))?;
    Ok(Framed { trace, time_column, tick: tick.duration() })
}

/// The role of each column.
struct Layout<'h> {
    headings: &'h [String],
    columns: Columns,
    keys: Vec<Symbol>,
    key_columns: Vec<usize>,
}

impl<'h> Layout<'h> {
    fn of(headings: &'h [String], options: &TraceOptions) -> Result<Layout<'h>, Diagnostic> {
        if !options.patterns.is_empty() && options.message_column.is_none() {
            return Err(Diagnostic::error("the rules have patterns, but this trace has columns")
                .with_help("give ‹message-column› to say which the patterns are matched against"));
        }
        let columns = Columns::find(headings, "column", options)?;
        let key_columns: Vec<_> = (0..headings.len()).filter(|&at| columns.is_key(at)).collect();
        let keys = keys_of(headings, &key_columns)?;
        Ok(Layout { headings, columns, keys, key_columns })
    }

    /// Adds to an error the heading of its column, and its row in the piece.
    fn at(&self, column: usize, row: usize, error: Diagnostic) -> Diagnostic {
        let message =
            format!("in the column {}, {}", cited(&self.headings[column]), error.message());
        let placed = Diagnostic::error(message).on_line(row + 1);
        error.help().iter().fold(placed, Diagnostic::with_help)
    }
}

impl<'a> Datum<'a> {
    /// The value as a table's cell would spell it.
    fn text(&self) -> Cow<'a, str> {
        match self {
            Datum::Missing => "".into(),
            Datum::Real(real) if real.is_nan() => "".into(),
            Datum::Bool(truth) => truth.to_string().into(),
            Datum::Int(int) => int.to_string().into(),
            Datum::Real(real) => real.to_string().into(),
            Datum::Digits(digits) => digits.clone().into(),
            Datum::Text(text) => text.clone(),
            Datum::Instant(count) => (count.date() + "Z").into(),
            Datum::Local(count) => count.date().into(),
            Datum::Elapsed(count) => count.length().into(),
        }
    }

    fn is_missing(&self) -> bool {
        matches!(self, Datum::Missing) || matches!(self, Datum::Real(real) if real.is_nan())
    }
}
