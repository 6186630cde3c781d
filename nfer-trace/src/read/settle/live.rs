//! Settles the times of a stream, one batch after another, with no knowledge of those to come.

use std::collections::BTreeMap;
use std::slice;
use std::sync::Arc;
use std::time::SystemTime;

use nfer_base::Diagnostic;
use nfer_base::interval::{Period, Time};
use serde::{Deserialize, Serialize};

use super::given::{Surroundings, cut};
use super::leaps::Leaps;
use super::settler::Settler;
use super::strays::Strays;
use super::ties::{rank, too_many};
use super::years::{self, Years};
use super::{Timing, day_of, latest_full_date, share_tick};
use crate::people::Calendar;
use crate::read::context::Context;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::marks::{DAY, Moment};
use crate::read::options::TraceOptions;
use crate::read::time::{Clock, Stamp, TimeUnit};
use crate::spread::Spread;

/// Under `sequence`, an event may come out of order by fewer than this many timestamps.
const TIMESTAMPS_KEPT: usize = 256;

/// What the batches so far have settled.
#[derive(Clone)]
pub(in crate::read) struct Live {
    /// The clock, whose tick is fixed by the first batch that has times.
    pub(in crate::read) clock: Clock,
    /// `None` until a batch has a marked time.
    settler: Option<Settler>,
    /// The year of the first line and whether it is made up, if [`agree`](Self::agree) has set it.
    first_year: Option<(i16, bool)>,
    strays: Strays,
    leaps: Leaps,
    /// Whether a jump to today's date is trusted without a later line to confirm it.
    pub(in crate::read) trusts_today: bool,
    /// The latest time of a table's rows, counting leaps that have not been confirmed.
    doubted_end: Time,
    /// The range from `since` to `until`, which is worked out when the first time comes.
    span: Option<Period>,
    timing: Timing,
    latest_event: Option<Time>,
    /// The month of the last time whose year was made up.
    month: Option<i8>,
    /// For `sequence`: how many events each of the latest timestamps has had.
    counts: BTreeMap<Time, u64>,
}

impl Live {
    pub(in crate::read) fn new(clock: Clock) -> Live {
        let timing = Timing { tick: clock.tick, ..Timing::default() };
        Live {
            clock,
            settler: None,
            first_year: None,
            strays: Strays::default(),
            leaps: Leaps::default(),
            trusts_today: false,
            doubted_end: 0,
            span: None,
            timing,
            latest_event: None,
            month: None,
            counts: BTreeMap::new(),
        }
    }

    /// The time of the last line that had one, if the stream is a raw log.
    pub(in crate::read) fn last_moment(&self) -> Option<Moment> {
        self.strays.last_moment()
    }

    /// Whether a time that leaps needs no later line to show that it is no stray.
    pub(in crate::read) fn is_sure(&self, moment: Moment) -> bool {
        self.strays.is_return(moment) || self.trusts_today && is_today(moment)
    }

    pub(in crate::read) fn timing(&self) -> &Timing {
        &self.timing
    }

    /// Whether a time has come, or the tick and the year have been agreed.
    pub(in crate::read) fn is_settled(&self) -> bool {
        self.span.is_some() || self.first_year.is_some()
    }

    /// Fixes the tick and the year of some logs by the first batch of each, and by a log that is
    /// `settled`.
    pub(in crate::read) fn agree(
        logs: &mut [&mut Live],
        files: &mut [File],
        settled: Option<&Live>,
    ) -> Result<(), Diagnostic> {
        let tick = settled.map_or_else(|| share_tick(files), |it| Ok(it.clock.date_tick))?;
        let calendar = settled.and_then(|it| it.timing.calendar);
        let today =
            settled.filter(|_| calendar.is_some()).and_then(|it| day_of(it.timing.end, tick));
        if calendar.is_some_and(|it| !it.has_years) && latest_full_date(files).is_some() {
            let error = Diagnostic::error(
                "this log's times have years, but those read before it have none",
            );
            return Err(error.in_file(&files[0].name).with_help(years::GIVE_YEAR));
        }
        // The option `year` is that of the first line ever, which may be long past. So a log that
        // joins a running stream takes its year from the stream.
        files
            .iter_mut()
            .for_each(|file| file.clock.year = file.clock.year.filter(|_| today.is_none()));
        let has_year = logs.iter().any(|log| log.clock.year.is_some());
        let (years, is_made_up) = years::plan(files, today.or(latest_full_date(files)));
        let is_made_up = calendar.map_or(is_made_up, |calendar| !calendar.has_years);
        for ((log, file), year) in logs.iter_mut().zip(files).zip(years) {
            // A log that joins a running stream needs no warning about its year if the stream's
            // years are made up anyway, or were given.
            let is_guess = today.is_none() || !is_made_up && !has_year;
            file.warnings.retain(|it| is_guess || it.help() != [years::GIVE_YEAR]);
            // A newcomer's first line may be a stray too, beside the time that the others have
            // reached.
            if let Some(end) = settled.map(|it| it.timing.end) {
                let seconds = tick.duration().as_secs_f64() * end as f64;
                let date =
                    Stamp::since_1970(seconds as i64).filter(|_| !is_made_up && today.is_some());
                log.strays = date.map(Moment::Date).map_or(Strays::default(), Strays::after);
                log.leaps = Leaps::after(end);
            }
            log.clock.fix_tick(tick);
            (log.timing.tick, log.first_year) = (log.clock.tick, Some((year, is_made_up)));
        }
        Ok(())
    }

    /// Settles the batches that the file holds, and adds to its warnings. `upcoming` is the time of
    /// the next line if that is known, and `is_last` says that there is none.
    pub(in crate::read) fn settle(
        &mut self,
        file: &mut File,
        upcoming: Option<Moment>,
        is_last: bool,
        context: Context,
    ) -> Result<Timing, TraceError> {
        if file.is_log {
            self.strays.judge(file, upcoming, is_last);
        }
        let is_marked = self.settler.is_some() || file.moments().next().is_some();
        let has_times = is_marked || file.has_times();
        if has_times && !self.clock.is_fixed {
            share_tick(slice::from_mut(file))?;
            (self.clock, self.timing.tick) = (file.clock.clone(), file.clock.tick);
        }
        let mut has_years = self.timing.calendar.is_none_or(Calendar::has_years);
        let mut settler = self.settler.take().unwrap_or_else(|| {
            let (year, is_made_up) = self.first_year.unwrap_or_else(|| {
                let dated = latest_full_date(slice::from_ref(file));
                let (first_years, is_made_up) = years::plan(slice::from_mut(file), dated);
                (first_years[0], is_made_up)
            });
            has_years = !is_made_up;
            let mut settler = Settler::new(&self.clock, year);
            settler.years.may_skip = is_made_up;
            settler
        });
        if file.has_dates() {
            self.timing.calendar =
                Some(Calendar { has_years, ..Calendar::new(self.clock.date_tick) });
            self.timing.tick = Some(self.clock.date_tick);
        }
        if !has_years {
            let warning = self.pass_months(file);
            file.warnings.extend(warning);
        }
        let marked_before = settler.end();
        settler.settle_file(file, context.meter)?;
        if let Some(calendar) = &mut self.timing.calendar {
            calendar.skipped = settler.years.skipped;
        }
        file.warnings.extend(settler.warnings.iter().cloned());
        let mut passed =
            file.latest().max(Some(settler.end()).filter(|&it| it > marked_before).unwrap_or(0));
        if has_times && self.span.is_none() {
            let surroundings =
                Surroundings::of(slice::from_ref(file), &self.timing, settler.years, passed);
            self.span = Some(surroundings.span(&self.clock, context.options)?);
        }
        let begin =
            file.earliest().map(|earliest| earliest.max(self.span.map_or(0, |span| span.start)));
        passed = self.span.map_or(Ok(passed), |span| cut(file, span, passed))?;
        if let Some(tick) = self.timing.tick.filter(|_| !file.is_log) {
            self.doubted_end = self.doubted_end.max(passed);
            let trusts_today = self.trusts_today;
            let is_sure = |time: Time| {
                trusts_today && is_today(Moment::Count(time.saturating_mul(tick.nanoseconds)))
            };
            passed = self.leaps.judge(file, passed, tick, is_sure);
        }
        self.settler = is_marked.then_some(settler);
        let spread = context.options.is_sequenced().then(|| self.spread(file)).transpose();
        let spread = spread.map_err(|error| error.in_file(&file.name))?;
        self.latest_event = self.latest_event.max(file.latest_event());
        let moved = self.latest_event.filter(|_| spread.is_some());
        self.timing.end = self.timing.end.max(passed).max(moved.unwrap_or(0));
        // A batch's ranks count from 1. A monitor knows which timestamps can still recur, and adds
        // to them.
        let timeline =
            context.options.is_in_line_order().then(|| rank(slice::from_mut(file), context.meter));
        let timeline = timeline.transpose()?.map(Arc::new);
        Ok(Timing { begin, spread, timeline, strays: file.strays.clone(), ..self.timing })
    }

    /// Warns if a log without years passes the end of February, whose length is then a guess.
    fn pass_months(&mut self, file: &File) -> Option<Diagnostic> {
        let mut warning = None;
        for (line, moment) in file.moments() {
            if let Moment::Date(stamp) = moment
                && let (Some(1..=2), 3..=11) = (self.month.replace(stamp.month), stamp.month)
            {
                let crossing = Diagnostic::warning(years::PASSES_FEBRUARY).on_line(line);
                warning.get_or_insert(crossing.with_help(years::GIVE_YEAR));
            }
        }
        warning
    }

    /// Applies `sequence` to the batches that the file holds.
    fn spread(&mut self, file: &mut File) -> Result<Spread, Diagnostic> {
        let (mut moves, mut moved_strays) = (Vec::new(), Vec::new());
        for batch in &mut file.batches {
            for (block, row) in batch.marks.rows(batch.blocks.len()) {
                let block = &mut batch.blocks[block];
                let Period { start, end } = block.period(row);
                if start == end && !self.clock.is_timeless() {
                    let time =
                        self.next_tick(start).map_err(|error| error.on_line(block.line(row)))?;
                    block.set_period(row, Period { start: time, end: time });
                    moves.push(Period { start, end: time });
                    moved_strays.extend(file.strays.binary_search(&start).ok().map(|_| time));
                }
            }
        }
        moves.sort_by_key(|run| run.start);
        moved_strays.sort_unstable();
        file.strays = moved_strays;
        Ok(Spread::of(moves))
    }

    /// The tick for the next event of this timestamp under `sequence`. It fails if the events of
    /// one timestamp would reach the next timestamp.
    fn next_tick(&mut self, time: Time) -> Result<Time, Diagnostic> {
        if self.counts.len() == TIMESTAMPS_KEPT && self.counts.range(..=time).next().is_none() {
            let message = format!(
                "this event comes after {TIMESTAMPS_KEPT} later timestamps, too late for ‹sequence›"
            );
            return Err(Diagnostic::error(message).with_help("sort the trace, or read it whole"));
        }
        let count = *self.counts.entry(time).and_modify(|count| *count += 1).or_insert(1);
        let before =
            self.counts.range(..time).next_back().map(|(other, count)| (*count, time - other));
        let next = self.counts.range(time..).nth(1).map_or(Time::MAX, |(next, _)| *next);
        let mut spans = before.into_iter().chain([(count, (next - time).max(1))]);
        if let Some((count, room)) = spans.find(|(count, room)| count > room) {
            return Err(too_many(count, room, self.timing.tick));
        }
        if self.counts.len() > TIMESTAMPS_KEPT {
            self.counts.pop_first();
        }
        Ok(time + (count - 1))
    }

    /// The timing at the end of the stream, if `trace-end` is given or an unconfirmed leap ends the
    /// trace later than its batches did.
    pub(in crate::read) fn ended(
        &self,
        options: &TraceOptions,
    ) -> Result<Option<Timing>, Diagnostic> {
        let Some(time) = &options.trace_end else {
            let is_later = self.doubted_end > self.timing.end;
            return Ok(is_later.then(|| Timing { end: self.doubted_end, ..self.timing.clone() }));
        };
        let first = Years::starting(self.clock.year.unwrap_or(1970));
        let years = self.settler.as_ref().map_or(first, |it| it.years);
        let mut surroundings = Surroundings::of(&[], &self.timing, years, self.timing.end);
        surroundings.has_events = self.latest_event.is_some();
        let end = surroundings.end(time, options, self.latest_event)?;
        Ok(Some(Timing { end, ..self.timing.clone() }))
    }

    pub(in crate::read) fn save(&self) -> SavedLive {
        let Timing { tick, calendar, end, .. } = self.timing;
        SavedLive {
            tick: self.clock.is_fixed.then_some(self.clock.date_tick.nanoseconds),
            has_unit: tick.is_some(),
            calendar: calendar.map(|it| (it.has_years, it.skipped)),
            ends: [end, self.doubted_end],
            settler: self.settler.clone(),
            first_year: self.first_year,
            strays: self.strays.clone(),
            leaps: self.leaps,
            span: self.span.map(|span| [span.start, span.end]),
            latest_event: self.latest_event,
            month: self.month,
            counts: self.counts.clone(),
        }
    }

    pub(in crate::read) fn restore(&mut self, saved: SavedLive) {
        if let Some(nanoseconds @ 1..) = saved.tick {
            self.clock.fix_tick(TimeUnit { nanoseconds });
        }
        let (tick, [end, doubted_end]) = (self.clock.date_tick, saved.ends);
        let calendar =
            saved.calendar.map(|(has_years, skipped)| Calendar { tick, has_years, skipped });
        *self = Live {
            timing: Timing {
                tick: saved.has_unit.then_some(tick),
                calendar,
                end,
                ..Timing::default()
            },
            doubted_end,
            settler: saved.settler.map(|it| it.with_clock(&self.clock)),
            first_year: saved.first_year,
            strays: saved.strays,
            leaps: saved.leaps,
            span: saved.span.map(|[start, end]| Period { start, end }),
            latest_event: saved.latest_event,
            month: saved.month,
            counts: saved.counts,
            ..self.clone()
        };
    }
}

/// The stored form of a [`Live`], which leaves out what the options give.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::read) struct SavedLive {
    /// In nanoseconds, once it is fixed.
    tick: Option<u64>,
    has_unit: bool,
    /// Whether the dates have years, and the nanoseconds that ticks leave out.
    calendar: Option<(bool, u64)>,
    ends: [Time; 2],
    settler: Option<Settler>,
    first_year: Option<(i16, bool)>,
    strays: Strays,
    leaps: Leaps,
    span: Option<[Time; 2]>,
    latest_event: Option<Time>,
    month: Option<i8>,
    counts: BTreeMap<Time, u64>,
}

/// Whether a time lies within a day of the machine's clock.
fn is_today(moment: Moment) -> bool {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let now = match moment {
        Moment::Count(_) => Some(Moment::Count(now.as_nanos() as u64)),
        Moment::Date(_) => Stamp::since_1970(now.as_secs() as i64).map(Moment::Date),
    };
    now.and_then(|now| now.until(moment)).is_some_and(|gap| gap.abs() <= DAY)
}
