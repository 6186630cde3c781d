//! Converts a frame's dates, lengths of time and numbers to ticks. A time that would need rounding
//! is an error.

use std::borrow::Cow;
use std::ops::Range;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use nfer_base::Diagnostic;
use nfer_base::interval::{Period, Time};
use nfer_base::text::unpadded;
use nfer_base::wording::cited;
use rayon::prelude::*;

use super::super::marks::DAY;
use super::super::rows::Rows;
use super::super::signs::Sign;
use super::super::time::{BEFORE_1970, Clock, EPOCH, Stamp, TimeUnit, came_twice, refusal, ticks};
use super::{Count, Datum, Frame, Layout, value_at};

impl Count {
    fn nanoseconds(self) -> i128 {
        i128::from(self.units) * i128::from(self.unit)
    }

    fn date_time(self) -> Option<DateTime> {
        EPOCH.checked_add(SignedDuration::try_from_nanos_i128(self.nanoseconds())?).ok()
    }

    pub(super) fn date(self) -> String {
        match self.date_time() {
            Some(time) if i128::from(self.unit) == DAY => time.date().to_string(),
            Some(time) => time.to_string(),
            None => self.length(),
        }
    }

    pub(super) fn length(self) -> String {
        let sign = if self.units < 0 { "-" } else { "" };
        sign.to_owned() + &TimeUnit { nanoseconds: self.unit }.spell(self.units.unsigned_abs())
    }
}

impl Datum<'_> {
    #[inline]
    fn count(&self) -> Option<Count> {
        match *self {
            Datum::Instant(count) | Datum::Local(count) | Datum::Elapsed(count) => Some(count),
            _ => None,
        }
    }
}

/// Makes ticks as fine as the values need, whatever the type of their column could hold, so that
/// the same events mean the same in a frame and in a file. Gives the warning, if they change.
pub(super) fn refine_tick<F: Frame>(
    clock: &mut Clock,
    headings: &[String],
    pieces: &[(&F, Range<usize>)],
) -> Option<Diagnostic> {
    let usual = clock.date_tick.nanoseconds;
    let finest = |(frame, rows): &(&F, Range<usize>)| {
        let need = |column| {
            let mut tick = usual;
            frame.visit(column, rows.clone(), |datum| {
                while datum.count().is_some_and(|count| {
                    count.unit < tick && count.units % (tick / count.unit) as i64 != 0
                }) {
                    tick /= 1000;
                }
            });
            (tick, column)
        };
        (0..headings.len()).filter(|&column| frame.has_times(column)).map(need).min()
    };
    if clock.tick.is_some() {
        return None;
    }
    nfer_base::threads::prepare();
    let (nanoseconds, column) =
        pieces.par_iter().filter_map(finest).min().filter(|&(tick, _)| tick < usual)?;
    let (tick, heading) = (TimeUnit { nanoseconds }, cited(&headings[column]));
    clock.date_tick = tick;
    let message = format!("{heading} is finer than milliseconds, so a tick is 1{tick}");
    let help =
        format!("a duration such as `5s` suits any tick; give ‹time-unit: {tick}› to say so");
    Some(Diagnostic::warning(message).with_help(help))
}

/// The period of a row whose times are strings, fractions or faults, which are left to the reader
/// of written times. An error comes with its column.
pub(super) fn written_period(
    frame: &impl Frame,
    row: usize,
    layout: &Layout,
    rows: &mut Rows,
) -> Result<Period, (usize, Diagnostic)> {
    let columns = &layout.columns;
    let start_column = columns.times[columns.times.len() - 1];
    let end_column = columns.end.unwrap_or(start_column);
    let value = |column| value_at(frame, column, row);
    let (start, end) = (value(start_column), columns.end.map(value));
    if columns.times.len() == 1
        && typed(&start, rows).map_err(|error| (start_column, error))?.is_some()
        && let Some(end) = &end
    {
        typed(end, rows).map_err(|error| (end_column, error))?;
    }

    let text = |column| value(column).text();
    let start = columns.joined_time(text, rows).map_or_else(|| start.text(), Cow::from);
    let (start, end) = (unpadded(&start), end.as_ref().map(Datum::text));
    match end.as_deref().map(unpadded) {
        Some(end) => rows.period([(start, start), (end, end)]),
        None => rows.instant(start, start),
    }
    .map_err(|fault| (if fault.is_about(start) { start_column } else { end_column }, fault.error))
}

/// The ticks of a time, unless it has to be read as text.
#[inline(always)]
pub(super) fn typed(time: &Datum, rows: &mut Rows) -> Result<Option<Time>, Diagnostic> {
    let (ticks, sign) = match *time {
        Datum::Int(ticks @ 0..) if rows.clock.counts_ticks() => (ticks as Time, Sign::WholeTime),
        Datum::Instant(_) | Datum::Local(_) | Datum::Elapsed(_) => {
            match (time, signed_ticks(time, rows)?) {
                (Datum::Elapsed(_), (false, ticks)) => return Ok(Some(ticks)),
                (Datum::Elapsed(_), _) => {
                    return Err(refusal(&time.text(), ("is negative", "ticks count from 0")));
                }
                (Datum::Local(_), (false, ticks)) => (ticks, Sign::LocalDate),
                (_, (false, ticks)) => (ticks, Sign::UtcDate),
                _ => return Err(refusal(&time.text(), BEFORE_1970)),
            }
        }
        _ => return Ok(None),
    };
    if !rows.signs.has(sign) {
        rows.signs.note(sign, rows.line, &time.text());
    }
    Ok(Some(ticks))
}

/// Whether a date or a length of time is below zero, and by how many ticks it differs from zero.
#[inline]
pub(super) fn signed_ticks(time: &Datum, rows: &mut Rows) -> Result<(bool, Time), Diagnostic> {
    let nanoseconds = match *time {
        Datum::Local(count) if rows.clock.zone.is_some() => in_zone(count, rows)?,
        _ => time.count().map_or(0, Count::nanoseconds),
    };
    let ticks = ticks(nanoseconds.unsigned_abs(), rows.clock.date_tick, || time.text().into())?;
    Ok((nanoseconds < 0, ticks))
}

fn in_zone(count: Count, rows: &mut Rows) -> Result<i128, Diagnostic> {
    let refuse = |flaw| refusal(&count.date(), flaw);
    let time = count.date_time().ok_or_else(|| refuse(("is too large", "a year has 4 digits")))?;
    let [first, last] = rows.clock.instants(&Stamp::of(time)).map_err(refuse)?;
    if first != last {
        rows.warn_once("it was read as the first; a column with a zone would settle it", || {
            came_twice(&count.date())
        });
    }
    Ok(first as i128)
}
