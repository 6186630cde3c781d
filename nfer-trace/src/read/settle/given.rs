//! Reads the times that options give: `since` and `until`, which bound the rows that are kept, and
//! `trace-end`.

use nfer_base::interval::{Period, Time};
use nfer_base::text::scalar::is_digits;
use nfer_base::wording::cited;
use nfer_base::{Diagnostic, DiagnosticKind};

use super::years::Years;
use super::{Timing, timed};
use crate::people::Calendar;
use crate::read::file::File;
use crate::read::marks::Moment;
use crate::read::options::TraceOptions;
use crate::read::signs::Sign;
use crate::read::time::{Clock, Notation, Reading, TimeUnit, Zone, refusal, ticks};

/// What is known of a trace that helps to read an option's time. In `since: Jan 5 10:00:00`, for
/// example, the year and the zone come from the trace.
pub(super) struct Surroundings {
    tick: Option<TimeUnit>,
    calendar: Option<Calendar>,
    pub(super) has_events: bool,
    /// The zones of the files that have dates, each once.
    zones: Vec<Option<Zone>>,
    /// The `time-format` that all the files share.
    notation: Option<Notation>,
    /// Whether some time is written with an offset other than zero.
    has_offsets: bool,
    /// The years as they stand at the latest time.
    years: Years,
    /// From the earliest time to the latest.
    span: Period,
}

impl Surroundings {
    pub(super) fn of(files: &[File], timing: &Timing, years: Years, end: Time) -> Surroundings {
        let mut zones = Vec::from_iter(
            files.iter().filter(|it| it.has_dates()).map(|it| it.clock.zone.clone()),
        );
        zones.dedup();
        let start = files.iter().filter_map(|file| Some(file.span?.start)).min().unwrap_or(end);
        let has_events = timed(files).flat_map(File::blocks).next().is_some();
        let mut notations = timed(files).map(|file| &file.clock.notation);
        let first = notations.next().filter(|first| notations.all(|other| other == *first));
        Surroundings {
            notation: first.cloned().flatten(),
            has_offsets: files.iter().any(|file| file.signs.has(Sign::ZonedDate)),
            tick: timing.tick,
            calendar: timing.calendar,
            has_events,
            zones,
            years,
            span: Period { start, end },
        }
    }

    /// The range from `since` to `until`, for the file that has this clock.
    pub(super) fn span(&self, clock: &Clock, options: &TraceOptions) -> Result<Period, Diagnostic> {
        let bound = |at: usize, option, common: &Option<String>| {
            let text = clock.span[at].as_deref().filter(|_| !clock.is_timeless());
            let is_common = text == common.as_deref();
            text.map(|text| self.time(text, option, (!is_common).then_some(clock), options))
                .transpose()
        };
        let start = bound(0, "‹since›", &options.since)?.unwrap_or(0);
        let end = bound(1, "‹until›", &options.until)?.unwrap_or(Time::MAX);
        match start <= end {
            true => Ok(Period { start, end }),
            false => {
                Err(Diagnostic::error("‹since› is later than ‹until›")
                    .of_kind(DiagnosticKind::Usage))
            }
        }
    }

    /// The end of a trace that is said to have been recorded until this time.
    pub(super) fn end(
        &self,
        text: &str,
        options: &TraceOptions,
        latest: Option<Time>,
    ) -> Result<Time, Diagnostic> {
        let end = self.time(text, TRACE_END, None, options)?;
        let Some(latest) = latest.filter(|&latest| latest > end) else {
            return Ok(end.min(self.span(&Clock::of(options), options)?.end));
        };
        let latest = self.calendar.map_or(latest.to_string(), |calendar| calendar.date(latest));
        let message =
            format!("‹trace-end› is {}, before the latest event, at {latest}", cited(text));
        Err(Diagnostic::error(message).of_kind(DiagnosticKind::Usage))
    }

    /// The ticks of an option's value. `own` is the clock of the `source` block that sets it, if
    /// one does.
    fn time(
        &self,
        text: &str,
        option: &str,
        own: Option<&Clock>,
        options: &TraceOptions,
    ) -> Result<Time, Diagnostic> {
        let refuse = |message: String, help: &str| {
            Err(Diagnostic::error(message).with_help(help).of_kind(DiagnosticKind::Usage))
        };
        let about = |error: Diagnostic| {
            error
                .with_help(format!("this time is the value of {option}"))
                .of_kind(DiagnosticKind::Usage)
        };
        let mut clock = own.cloned().unwrap_or_else(|| Clock::of(options));
        let is_in_seconds =
            text.split('.').next().is_some_and(|whole| whole.len() == 10 && is_digits(whole));
        if clock.notation.is_none() {
            // Beside dates, ten digits are seconds since 1970, as Squid and auditd write them. Read
            // as ticks they would lie in 1970.
            let is_dated = option != TRACE_END && self.calendar.is_some_and(Calendar::has_years);
            clock.notation = (self.notation.clone())
                .or((is_dated && is_in_seconds).then_some(Notation::Count(TimeUnit::SECOND)));
        }
        if matches!(clock.notation, Some(Notation::Count(_))) {
            clock.tick = self.tick.or(clock.tick);
        }
        clock.fix_tick(self.tick.unwrap_or(clock.date_tick));
        let lacks_zone = clock.zone.is_none() && own.is_none();
        if let ([zone], true) = (&self.zones[..], lacks_zone) {
            clock.zone.clone_from(zone);
        }
        if clock.is_unwritten() || clock.pattern().is_some() && !clock.is_date(text) {
            clock.notation = None;
        }
        let (reading, sign) = clock.read(text, false).map_err(about)?;
        let is_date = Sign::DATES.contains(&sign);
        match reading {
            _ if is_date && self.tick.is_none() && self.has_events => refuse(
                format!("{option} is a date, but the trace's times are numbers"),
                "write it as a number, or say what the numbers count with ‹time-format›",
            ),
            _ if sign == Sign::LocalDate && lacks_zone && self.zones.len() > 1 => refuse(
                format!("{option} has no offset from UTC, and the sources are in different zones"),
                WRITE_OFFSET,
            ),
            _ if sign == Sign::LocalDate
                && clock.zone.is_none()
                && self.has_offsets
                && option != TRACE_END =>
            {
                refuse(
                    format!("{option} has no offset from UTC, but the trace's times have one"),
                    WRITE_OFFSET,
                )
            }
            Reading::Ticks(_) if is_date && self.calendar.is_some_and(|it| !it.has_years) => {
                refuse(
                    format!("{option} has a year, but the trace's times have none"),
                    "give ‹year›, or write it as the trace writes its times",
                )
            }
            Reading::Ticks(time) => Ok(time),
            Reading::Open(Moment::Count(_)) => {
                unreachable!("a number is left open only to refine the tick")
            }
            Reading::Open(Moment::Date(stamp)) => {
                let time = |mut years: Years| {
                    let [first, _] =
                        years.pass(stamp, &clock).1.map_err(|flaw| refusal(text, flaw))?;
                    ticks(first, clock.date_tick, || text.to_owned())
                };
                // The time has no year. `trace-end` gets its year as if it were the next line.
                // `since` and `until` get the year that brings them nearest to the trace's span.
                let distance =
                    |&time: &Time| time.abs_diff(time.clamp(self.span.start, self.span.end));
                let years = self.years.around().filter(|_| option != TRACE_END && stamp.has_date());
                let nearest = years.filter_map(|years| time(years).ok()).min_by_key(distance);
                nearest.map_or_else(|| time(self.years).map_err(about), Ok)
            }
        }
    }
}

const WRITE_OFFSET: &str = "write one, as in 2024-03-01T09:30:00+01:00, or give ‹timezone›";
const TRACE_END: &str = "‹trace-end›";

/// Drops the rows that start outside a span, and gives `end` capped at the span's end.
pub(super) fn cut(file: &mut File, span: Period, end: Time) -> Result<Time, Diagnostic> {
    for batch in file.batches.iter_mut().filter(|_| span != Period { start: 0, end: Time::MAX }) {
        batch.change(|batch| {
            batch.retain(|start| span.start <= start && start <= span.end);
            Ok(())
        })?;
    }
    Ok(end.min(span.end))
}
