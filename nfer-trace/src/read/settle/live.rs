//! Settles the times of a stream, one batch after another, with no knowledge of those to come.

use std::collections::BTreeMap;
use std::slice;
use std::sync::Arc;

use nfer_base::Diagnostic;
use nfer_base::interval::{Period, Time};

use super::given::{Surroundings, cut};
use super::strays::Strays;
use super::ties::{rank, too_many};
use super::years::{self, Years};
use super::{Settler, Timing, latest_full_date, share_tick};
use crate::people::Calendar;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::marks::Moment;
use crate::read::options::TraceOptions;
use crate::read::rows::Context;
use crate::read::time::Clock;
use crate::spread::Spread;

/// A sequence goes on after at most this many later timestamps.
const TIMESTAMPS_KEPT: usize = 256;

/// What the batches so far have settled.
#[derive(Clone)]
pub(in crate::read) struct Live {
    /// Its tick stays as the first times made it.
    pub(in crate::read) clock: Clock,
    /// There from the first marked time on.
    settler: Option<Settler>,
    strays: Strays,
    /// The times at which the rows that are read may start, once the first time has come.
    span: Option<Period>,
    timing: Timing,
    latest_event: Option<Time>,
    /// The month of the last time whose year was made up.
    month: Option<i8>,
    /// How many events each of the latest timestamps has had.
    counts: BTreeMap<Time, u64>,
}

impl Live {
    pub(in crate::read) fn new(clock: Clock) -> Live {
        let timing = Timing { tick: clock.tick, ..Timing::default() };
        Live {
            clock,
            settler: None,
            strays: Strays::default(),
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

    /// Settles the batches that the file holds, and adds to its warnings. The time after them may be
    /// known, or that there is none.
    pub(in crate::read) fn settle(
        &mut self,
        file: &mut File,
        (upcoming, is_last): (Option<Moment>, bool),
        context: Context,
    ) -> Result<Timing, TraceError> {
        if file.is_log {
            self.strays.judge(file, upcoming, is_last);
        }
        let is_marked = self.settler.is_some() || file.moments().next().is_some();
        let has_times = is_marked || file.blocks().next().is_some();
        if has_times && !self.clock.is_fixed {
            share_tick(slice::from_mut(file))?;
            (self.clock, self.timing.tick) = (file.clock.clone(), file.clock.tick);
        }
        let mut has_years = self.timing.calendar.is_none_or(Calendar::has_years);
        let mut settler = self.settler.take().unwrap_or_else(|| {
            let dated = latest_full_date(slice::from_ref(file));
            let (first_years, is_made_up) = years::plan(slice::from_mut(file), dated);
            has_years = !is_made_up;
            let mut settler = Settler::new(&self.clock, first_years[0]);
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
        settler.settle_file(file, context.meter)?;
        if let Some(calendar) = &mut self.timing.calendar {
            calendar.skipped = settler.years.skipped;
        }
        file.warnings.extend(settler.warnings.iter().cloned());
        let mut passed = settler.end().max(file.latest());
        if has_times && self.span.is_none() {
            let surroundings =
                Surroundings::of(slice::from_ref(file), &self.timing, settler.years, passed);
            self.span = Some(surroundings.span(&self.clock, context.options)?);
        }
        passed = self.span.map_or(passed, |span| cut(file, span, passed));
        self.settler = is_marked.then_some(settler);
        let spread = context.options.is_sequenced().then(|| self.spread(file)).transpose();
        let spread = spread.map_err(|error| error.in_file(&file.name))?;
        self.latest_event = self.latest_event.max(file.latest_event());
        let moved = self.latest_event.filter(|_| spread.is_some());
        self.timing.end = self.timing.end.max(passed).max(moved.unwrap_or(0));
        // A batch's ranks count from 1. A monitor knows which timestamps can still recur, and adds to them.
        let timeline =
            context.options.is_in_line_order().then(|| rank(slice::from_mut(file), context.meter));
        let timeline = timeline.transpose()?.map(Arc::new);
        Ok(Timing { spread, timeline, strays: file.strays.clone(), ..self.timing })
    }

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

    /// The timing once the stream has ended at this time.
    pub(in crate::read) fn ended_at(
        &self,
        time: &str,
        options: &TraceOptions,
    ) -> Result<Timing, Diagnostic> {
        let first = Years::starting(self.clock.year.unwrap_or(1970));
        let years = self.settler.as_ref().map_or(first, |it| it.years);
        let mut surroundings = Surroundings::of(&[], &self.timing, years, self.timing.end);
        surroundings.has_events = self.latest_event.is_some();
        Ok(Timing {
            end: surroundings.end(time, options, self.latest_event)?,
            ..self.timing.clone()
        })
    }
}
