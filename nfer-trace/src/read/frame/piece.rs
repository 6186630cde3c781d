//! Turns a run of a frame's rows into events: first each column by itself, then row by row.

use std::ops::Range;

use foldhash::HashMap;

use super::super::log::Matches;
use super::super::rows::{Batch, Context, Rows, Shape};
use super::super::spelling::Spelling;
use super::{Datum, Frame, Layout, times, value_at};
use crate::block::Block;
use nfer_base::Diagnostic;
use nfer_base::cell::Cell;
use nfer_base::interval::Period;
use nfer_base::text::scalar::Kind;
use nfer_base::text::{cited, composed, unpadded};
use nfer_base::value::{Int, Real, Value};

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
        cells.push(convert(frame, column, &range, layout, |datum, row| match datum {
            Datum::Missing => Ok(Cell::ABSENT),
            Datum::Text(text) => Ok(rows.heap.string(&composed(&text))),
            Datum::Int(int) if !is_text => {
                Ok(Cell::small_int(int).unwrap_or_else(|| rows.heap.cell(&int.into())))
            }
            other => {
                rows.line = row as u32 + 1;
                cell(&other, key, is_text, rows)
            }
        })?);
    }

    let mut typed = |column: Option<usize>| match column.filter(|_| columns.times.len() == 1) {
        // A fault is met again in its turn, so that the first row's is the one reported.
        Some(column) => convert(frame, column, &range, layout, |time, row| {
            rows.line = row as u32 + 1;
            Ok(times::typed(&time, rows).unwrap_or(None))
        }),
        None => Ok(Vec::new()),
    };
    let (starts, ends) = (typed(columns.times.first().copied())?, typed(columns.end)?);
    let ends = if columns.end.is_some() { &ends } else { &starts };

    let (mut matches, mut latest) = (Matches::default(), 0);
    for (row, &shape) in shapes.iter().enumerate() {
        rows.line = row as u32 + 1;
        let period = match (starts.get(row), ends.get(row)) {
            (Some(&Some(start)), Some(&Some(end))) if start <= end => {
                rows.marks.push(None, rows.line);
                Period { start, end }
            }
            _ if columns.times.is_empty() => rows.next_record(),
            _ => times::written_period(frame, range.start + row, layout, rows)
                .map_err(|(column, error)| layout.at(column, row, error))?,
        };
        latest = latest.max(period.end);
        rows.keep_cells(0);
        rows.cells.extend(cells.iter().map(|column| column[row]));
        let Some((patterns, column)) = context.patterns.zip(columns.message) else {
            rows.push(shape, period);
            continue;
        };
        let message = value_at(frame, column, range.start + row);
        let text = message.text();
        let text = composed(&text);
        if !message.is_missing() && patterns.match_in(&text, &mut matches, rows) {
            let pushed = patterns.push_events(&text, &matches, Some(shape), period, rows);
            pushed.map_err(|error| layout.at(column, row, error))?;
        }
    }
    let batch = rows.take();
    Ok(Batch { line_ends: height, latest: batch.latest.max(latest), ..batch })
}

/// What `each` makes of a column's values and their rows in the piece, or its first error.
#[inline]
fn convert<'f, T: Copy>(
    frame: &'f impl Frame,
    column: usize,
    range: &Range<usize>,
    layout: &Layout,
    mut each: impl FnMut(Datum<'f>, usize) -> Result<T, Diagnostic>,
) -> Result<Vec<T>, Diagnostic> {
    let (mut converted, mut fault) = (Vec::with_capacity(range.len()), None);
    if let Some(codes) = frame.codes(column, range.clone()) {
        let mut known: HashMap<u128, T> = HashMap::default();
        for (row, code) in codes.into_iter().enumerate() {
            converted.push(match known.get(&code) {
                Some(&value) => value,
                None => {
                    let value = each(value_at(frame, column, range.start + row), row);
                    *known.entry(code).or_insert(value.map_err(|it| layout.at(column, row, it))?)
                }
            });
        }
        return Ok(converted);
    }
    frame.visit(column, range.clone(), |datum| match each(datum, converted.len()) {
        Ok(value) => converted.push(value),
        Err(error) => _ = fault.get_or_insert((converted.len(), error)),
    });
    fault.map_or(Ok(converted), |(row, error)| Err(layout.at(column, row, error)))
}

#[inline]
fn shape(name: &str, layout: &Layout, rows: &mut Rows) -> Shape {
    let spelling = [Spelling::of(name.as_bytes()), Spelling::default()];
    rows.shape(spelling).unwrap_or_else(|| {
        // Padding is a slip, except in our own output, where a name is just what it says.
        let name = if layout.columns.are_own { name } else { unpadded(name) };
        rows.add_shape(spelling, Block::new(composed(name).into(), layout.keys.clone()))
    })
}

/// Events may be known by numbers.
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
        _ if is_text => return Ok(rows.heap.string(&datum.text())),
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
