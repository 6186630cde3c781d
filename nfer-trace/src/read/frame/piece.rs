//! Turns a run of a frame's rows into events.
//!
//! Each column is converted by itself, which is fast. Only times that are written as text, and
//! messages that patterns match, need a second pass row by row.

use std::ops::Range;

use nfer_base::Diagnostic;
use nfer_base::cell::Cell;
use nfer_base::interval::{Period, Time};
use nfer_base::memo::Memo;
use nfer_base::text::scalar::Kind;
use nfer_base::text::{composed, unpadded};
use nfer_base::value::{Int, Real, Value};
use nfer_base::wording::cited;

use super::super::batch::Batch;
use super::super::context::Context;
use super::super::log::Matches;
use super::super::rows::{Rows, Shape};
use super::super::spelling::Spelling;
use super::{Datum, Frame, Layout, times, value_at};
use crate::block::Block;

/// Stands for a time that has to be read as text.
const WRITTEN: Time = Time::MAX;

pub(super) fn read(
    frame: &impl Frame,
    range: Range<usize>,
    layout: &Layout,
    context: Context,
    rows: &mut Rows,
) -> Result<Batch, Diagnostic> {
    let (columns, height) = (&layout.columns, range.len());
    let shapes = match columns.name {
        Some(column) => convert(frame, column, &range, layout, |name, _| match name {
            Datum::Text(name) if !name.is_empty() => Ok(shape(&name, layout, rows)),
            other => unusual_name(&other).map(|name| shape(&name, layout, rows)),
        })?,
        None => vec![shape(context.options.name.as_deref().unwrap_or(""), layout, rows); height],
    };
    let mut cells = Vec::new();
    for (&column, key) in layout.key_columns.iter().zip(&layout.keys) {
        let is_text = context.options.is_text_key(key);
        let small = |int| Some(Cell::small_int(int)?.0).filter(|_| !is_text);
        if let Some(words) = as_words(frame.ints(column, range.clone()), small) {
            cells.push(words);
            continue;
        }
        cells.push(convert(
            frame,
            column,
            &range,
            layout,
            #[inline(always)]
            |datum, row| {
                if let Datum::Int(int) = datum
                    && let Some(word) = small(int)
                {
                    return Ok(word);
                }
                rows.line = row as u32 + 1;
                Ok(cell(&datum, key, is_text, rows)?.0)
            },
        )?);
    }

    let mut typed = |column: Option<usize>| {
        let Some(column) = column.filter(|_| columns.times.len() == 1) else {
            return Ok(Vec::new());
        };
        let ints = frame.ints(column, range.clone()).filter(|_| rows.clock.counts_ticks());
        let whole = as_words(ints, |int| int.try_into().ok());
        // If all the times are plain ticks, only the first is converted, to note its sign.
        let read = if whole.is_some() { range.start..range.start + 1 } else { range.clone() };
        // A faulty time becomes `WRITTEN`. The pass row by row then meets it again, and so reports
        // the fault of the earliest row.
        let ticks = convert(
            frame,
            column,
            &read,
            layout,
            #[inline(always)]
            |time, row| {
                rows.line = row as u32 + 1;
                Ok(times::typed(&time, rows).unwrap_or(None).unwrap_or(WRITTEN))
            },
        );
        whole.map_or(ticks, Ok)
    };
    let (starts, ends) = (typed(columns.times.first().copied())?, typed(columns.end)?);
    let ends = if columns.end.is_some() { &ends } else { &starts };

    let is_period = |start: &Time, end: &Time| (start <= end) & (*end != WRITTEN);
    let messages = context.patterns.zip(columns.message);
    if messages.is_none()
        && !starts.is_empty()
        && starts.iter().zip(ends).all(|(start, end)| is_period(start, end))
    {
        let columns = [&starts, ends].into_iter().chain(&cells).map(Vec::as_slice);
        rows.push_columns(&shapes, &Vec::from_iter(columns));
        return Ok(Batch { line_ends: height, ..rows.take() });
    }

    let mut matches = Matches::default();
    for (row, &shape) in shapes.iter().enumerate() {
        rows.line = row as u32 + 1;
        let period = match (starts.get(row), ends.get(row)) {
            (Some(&start), Some(&end)) if is_period(&start, &end) => {
                rows.marks.push(None, rows.line);
                rows.note_period(Period { start, end });
                Period { start, end }
            }
            _ if columns.times.is_empty() => rows.next_record(),
            _ => times::written_period(frame, range.start + row, layout, rows)
                .map_err(|(column, error)| layout.at(column, row, error))?,
        };
        rows.keep_cells(0);
        rows.cells.extend(cells.iter().map(|column| Cell(column[row])));
        let Some((patterns, column)) = messages else {
            rows.push(shape, period);
            continue;
        };
        let message = value_at(frame, column, range.start + row);
        let text = patterns.message(&message.text());
        if !message.is_missing() && patterns.match_in(&text, &mut matches, rows) {
            let pushed = patterns.push_events(&text, &matches, Some(shape), period, rows);
            pushed.map_err(|error| layout.at(column, row, error))?;
        }
    }
    Ok(Batch { line_ends: height, ..rows.take() })
}

/// Converts all the integers by `word`, or gives `None` if any of them fails.
#[inline]
fn as_words(ints: Option<&[i64]>, word: impl Fn(i64) -> Option<u64>) -> Option<Vec<u64>> {
    let ints = ints.filter(|ints| ints.iter().all(|&int| word(int).is_some()))?;
    Some(ints.iter().map(|&int| word(int).unwrap_or(0)).collect())
}

/// Converts a column's values by `each`, which also gets the row's number in the piece. It fails
/// with the first error.
#[inline]
fn convert<'f, T: Copy + Default>(
    frame: &'f impl Frame,
    column: usize,
    range: &Range<usize>,
    layout: &Layout,
    mut each: impl FnMut(Datum<'f>, usize) -> Result<T, Diagnostic>,
) -> Result<Vec<T>, Diagnostic> {
    let (mut converted, mut fault) = (vec![T::default(); range.len()], None);
    if let Some(codes) = frame.codes(column, range.clone()) {
        let mut memo = Memo::default();
        for (row, (target, code)) in converted.iter_mut().zip(codes).enumerate() {
            let value = memo.get(code, || each(value_at(frame, column, range.start + row), row));
            *target = value.map_err(|error| layout.at(column, row, error))?;
        }
        return Ok(converted);
    }
    let mut row = 0;
    frame.visit(
        column,
        range.clone(),
        #[inline(always)]
        |datum| {
            match each(datum, row) {
                Ok(value) => converted[row] = value,
                Err(error) => _ = fault.get_or_insert((row, error)),
            }
            row += 1;
        },
    );
    fault.map_or(Ok(converted), |(row, error)| Err(layout.at(column, row, error)))
}

#[inline]
fn shape(name: &str, layout: &Layout, rows: &mut Rows) -> Shape {
    let spelling = [Spelling::of(name.as_bytes()), Spelling::default()];
    rows.shape(spelling).unwrap_or_else(|| {
        // Spaces around a name are taken for an accident, except in our own output, which spells
        // names exactly.
        let name = if layout.columns.are_own { name } else { unpadded(name) };
        rows.add_shape(spelling, Block::new(composed(name).into(), layout.keys.clone()))
    })
}

/// The text of a name that is not a string. Integers and Booleans are allowed, since events may be
/// known by numbers.
fn unusual_name(name: &Datum) -> Result<String, Diagnostic> {
    match (name, name.text()) {
        (_, text) if text.is_empty() => {
            Err(Diagnostic::error("the name is missing").with_help("every event needs a name"))
        }
        (Datum::Int(_) | Datum::Digits(_) | Datum::Bool(_), text) => Ok(text.into()),
        (_, text) => Err(Diagnostic::error(format!("the name {} is not a string", cited(&text)))
            .with_help("say which column holds the names with ‹name-column›")),
    }
}

fn cell(datum: &Datum, key: &str, is_text: bool, rows: &mut Rows) -> Result<Cell, Diagnostic> {
    let value = match *datum {
        _ if datum.is_missing() => return Ok(Cell::ABSENT),
        Datum::Text(ref text) => return Ok(rows.heap.string(&composed(text))),
        _ if is_text => return Ok(rows.heap.string(&datum.text())),
        Datum::Int(int) => int.into(),
        Datum::Bool(truth) => truth.into(),
        Datum::Real(real) => match Real::new(real) {
            Some(real) => Value::Real(real),
            None => {
                let help = format!("a real is finite; replace the infinities of {}", cited(key));
                rows.warn_once(&help, || format!("`{real}` was read as a missing value"));
                return Ok(Cell::ABSENT);
            }
        },
        Datum::Instant(_) | Datum::Local(_) | Datum::Elapsed(_) => {
            let (is_negative, ticks) = times::signed_ticks(datum, rows)?;
            let ticks = Int::from(ticks);
            Value::Int(if is_negative { -&ticks } else { ticks })
        }
        _ => {
            let digits = datum.text();
            return Kind::of(&digits).cell(&digits, rows.heap);
        }
    };
    Ok(rows.heap.cell(&value))
}
