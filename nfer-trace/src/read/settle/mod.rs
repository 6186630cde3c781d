//! Gives every row its final time, once the files have been read.
//!
//! The files get a common tick, and `strays` and `years` judge their marks. A `settler` then turns
//! the marks of each file into ticks, `given` applies `since`, `until` and `trace-end`, and `ties`
//! orders the events of one timestamp. `live` does all this for a stream, one batch at a time.

mod given;
mod leaps;
mod live;
mod settler;
mod stowed_ties;
mod strays;
mod ties;
mod years;

use std::sync::Arc;

use jiff::civil::Date;
pub(super) use live::{Live, SavedLive};
use nfer_base::Diagnostic;
use nfer_base::budget::Meter;
use nfer_base::interval::Time;
use nfer_base::timeline::Timeline;
pub(crate) use settler::BY_EARLIER_LINES;
use settler::Settler;
use strays::Strays;
pub(super) use ties::break_ties;
use years::Years;

use super::fault::TraceError;
use super::file::File;
use super::marks::Moment;
use super::options::TraceOptions;
use super::time::{SECOND, TimeUnit, after_epoch};
use crate::people::Calendar;
use crate::spread::Spread;

/// What is known of a trace's times.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timing {
    pub(crate) tick: Option<TimeUnit>,
    /// Set if the times were dates.
    pub(crate) calendar: Option<Calendar>,
    /// The earliest time, if any row or line has one.
    pub(crate) begin: Option<Time>,
    pub(crate) end: Time,
    /// Set under `sequence`, which moves the events of one timestamp to successive ticks.
    pub(crate) spread: Option<Spread>,
    /// Set under `line-order`, which gives those events ranks instead.
    pub(crate) timeline: Option<Arc<Timeline>>,
    /// The times of the events whose lines were strays, in order.
    pub(crate) strays: Vec<Time>,
}

/// Settles the times of the files and adds to their warnings. [`break_ties`] must follow.
pub(super) fn settle(
    files: &mut [File],
    options: &TraceOptions,
    meter: &Meter,
) -> Result<Timing, TraceError> {
    let date_tick = share_tick(files)?;
    files
        .iter_mut()
        .filter(|file| file.is_log)
        .for_each(|file| Strays::default().judge(file, None, true));
    let (first_years, is_made_up) = years::plan(files, latest_full_date(files));
    let has_dates = files.iter().any(File::has_dates);
    let calendar =
        has_dates.then_some(Calendar { has_years: !is_made_up, ..Calendar::new(date_tick) });
    let has_unit = has_dates
        || options.time_unit.is_some()
        || timed(files).any(|file| file.clock.tick.is_some());
    let mut timing = Timing { tick: has_unit.then_some(date_tick), calendar, ..Timing::default() };

    let mut ends = Vec::new();
    for (file, year) in files.iter_mut().zip(first_years) {
        let mut settler = Settler::new(&file.clock, year);
        let frozen = frozen_time_warning(file);
        settler.settle_file(file, meter)?;
        file.warnings.extend(frozen.into_iter().chain(std::mem::take(&mut settler.warnings)));
        ends.push((file.latest().max(settler.end()), settler.years));
    }
    let (end, years) =
        ends.iter().copied().max_by_key(|it| it.0).unwrap_or((0, Years::starting(1970)));
    let surroundings = given::Surroundings::of(files, &timing, years, end);
    let has_events = |files: &[File]| timed(files).flat_map(File::blocks).next().is_some();
    let had_events = has_events(files);
    for (file, (own, _)) in files.iter_mut().zip(ends) {
        let span = surroundings.span(&file.clock, options)?;
        let begin = file.earliest().map(|earliest| earliest.max(span.start));
        timing.begin = timing.begin.into_iter().chain(begin).min();
        timing.end = timing.end.max(given::cut(file, span, own)?);
    }
    if had_events && !has_events(files) {
        let warning = Diagnostic::warning("no event lies between ‹since› and ‹until›");
        files[0]
            .warnings
            .push(warning.with_help("a date with no time of day means its first moment"));
    }
    if let Some(text) = &options.trace_end {
        timing.end = surroundings.end(text, options, latest_event(files))?;
    }
    // A log that has just been rotated is empty, and must not make durations an error.
    if !has_events(files) {
        timing.tick.get_or_insert(TimeUnit { nanoseconds: 1 });
    }
    Ok(timing)
}

/// The latest end of a row that is no stray.
fn latest_event(files: &[File]) -> Option<Time> {
    files.iter().filter_map(File::latest_event).max()
}

/// The files that are no tables of facts.
fn timed(files: &[File]) -> impl Iterator<Item = &File> {
    files.iter().filter(|file| !file.clock.is_timeless())
}

/// Gives all files the tick that the finest of their times needs, unless it is fixed, and returns
/// it.
fn share_tick(files: &mut [File]) -> Result<TimeUnit, Diagnostic> {
    let has_unit = |file: &File| file.clock.tick.is_some() || file.has_dates();
    let usual = timed(files).filter(|file| has_unit(file)).map(|file| file.clock.date_tick);
    let usual = usual.min_by_key(|tick| tick.nanoseconds);
    let usual =
        usual.or(files.first().map(|file| file.clock.date_tick)).unwrap_or(TimeUnit::OF_DATES);
    let needs =
        files.iter().enumerate().filter(|(_, file)| !file.clock.is_fixed).flat_map(|(at, file)| {
            file.batches.iter().filter_map(move |batch| Some((batch.marks.finest?.nanoseconds, at)))
        });
    let finest = needs.min().filter(|&(nanoseconds, _)| nanoseconds < usual.nanoseconds);
    let tick = finest.map_or(usual, |(nanoseconds, _)| TimeUnit { nanoseconds });
    if let Some((_, at)) = finest {
        let than = if usual == TimeUnit::OF_DATES {
            "milliseconds".to_owned()
        } else {
            format!("1{usual}")
        };
        let help =
            format!("a duration such as `5s` suits any tick; give ‹time-unit: {tick}› to say so");
        let message = format!("the times are finer than {than}, so a tick is 1{tick}");
        files[at].warnings.push(Diagnostic::warning(message).with_help(help));
    }
    for file in files {
        let factor = file.clock.date_tick.nanoseconds / tick.nanoseconds;
        if factor > 1 && has_unit(file) {
            let message =
                format!("the latest time is too large for ticks of {tick}, which other times need");
            file.latest()
                .checked_mul(factor)
                .ok_or(Diagnostic::error(message).in_file(&file.name))?;
            for batch in &mut file.batches {
                batch.latest *= factor;
                batch.earliest = batch.earliest.map(|earliest| earliest * factor);
                // Rows whose times are marked have 0 until they are settled.
                if batch.latest > 0 {
                    batch.change(|batch| {
                        batch.blocks.iter_mut().for_each(|block| block.refine(factor));
                        Ok(())
                    })?;
                }
            }
        }
        file.clock.fix_tick(tick);
    }
    Ok(tick)
}

/// The warning for a log in which many events take the only time that it has, as from a banner.
fn frozen_time_warning(file: &File) -> Option<Diagnostic> {
    const MANY: usize = 10;
    let (line, first) = file.moments().next().filter(|_| file.counts.borrowing >= MANY)?;
    let message = format!(
        "{} events take their time from this line, and it never moves",
        file.counts.borrowing
    );
    let help = "if the other lines have times, say how with ‹time-format›; ‹time-format: row› keeps only their order";
    file.moments()
        .all(|it| it.1 == first)
        .then(|| Diagnostic::warning(message).on_line(line).with_help(help))
}

/// The latest day that is written with its year.
fn latest_full_date(files: &[File]) -> Option<Date> {
    let marked = files.iter().flat_map(File::moments).filter_map(|(_, moment)| match moment {
        Moment::Date(stamp) => Some((stamp.year?, stamp.month, stamp.day)),
        Moment::Count(_) => None,
    });
    let marked = marked.max().and_then(|(year, month, day)| Date::new(year, month, day).ok());
    let settled = files.iter().filter(|file| file.latest() > 0);
    settled.filter_map(|file| day_of(file.latest(), file.clock.date_tick)).chain(marked).max()
}

fn day_of(time: Time, tick: TimeUnit) -> Option<Date> {
    let seconds = u128::from(time) * u128::from(tick.nanoseconds) / u128::from(SECOND);
    Some(after_epoch(seconds.try_into().ok()?)?.date())
}
