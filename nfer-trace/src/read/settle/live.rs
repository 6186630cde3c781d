//! Settles the times of a stream, one batch after another, with no knowledge of those to come.

use std::collections::BTreeMap;
use std::slice;

use super::sequence::too_many;
use super::years::{self, Years};
use super::{Settler, Timing, given_end, latest_full_date, refine_tick};
use crate::people::Calendar;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::marks::Moment;
use crate::read::rows::Context;
use crate::read::time::Clock;
use crate::spread::Spread;
use nfer_base::interval::{Period, Time};
use nfer_base::{Diagnostic, DiagnosticKind};

/// A sequence goes on after at most this many later timestamps.
const TIMESTAMPS_KEPT: usize = 256;

/// What the batches so far have settled.
#[derive(Clone)]
pub(in crate::read) struct Live {
    /// Its tick for dates stays as the first of them made it.
    pub(in crate::read) clock: Clock,
    /// There from the first marked time on.
    settler: Option<Settler>,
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
            timing,
            latest_event: None,
            month: None,
            counts: BTreeMap::new(),
        }
    }

    /// Settles the batches that the file holds, and adds to its warnings.
    pub(in crate::read) fn settle(
        &mut self,
        file: &mut File,
        context: Context,
    ) -> Result<Timing, TraceError> {
        let is_marked = self.settler.is_some() || file.moments().next().is_some();
        let mut has_years = self.timing.calendar.is_none_or(Calendar::has_years);
        let mut settler = self.settler.take().unwrap_or_else(|| {
            let files = slice::from_ref(&*file);
            let refined = refine_tick(files, &mut self.clock);
            let dated = latest_full_date(files, &self.clock);
            let plan = years::plan(files, &self.clock, context.options.year, dated);
            has_years = !plan.is_made_up;
            file.warnings.extend(refined.into_iter().chain(plan.warning));
            let mut settler = Settler::new(&self.clock, plan.first_years[0]);
            settler.years.may_skip = plan.is_made_up;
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
        let passed = settler.end();
        self.settler = is_marked.then_some(settler);
        let spread = context.options.is_sequenced().then(|| self.spread(file)).transpose();
        let spread = spread.map_err(|error| error.in_file(&file.name))?;
        self.latest_event = self.latest_event.max(file.latest_event());
        let ends = [file.latest(), passed, self.latest_event.unwrap_or(0)];
        self.timing.end = ends.into_iter().fold(self.timing.end, Time::max);
        Ok(Timing { spread, ..self.timing })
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
        let mut moves = Vec::new();
        for batch in &mut file.batches {
            for (block, row) in batch.marks.rows(batch.blocks.len()) {
                let block = &mut batch.blocks[block];
                let Period { start, end } = block.period(row);
                if start == end {
                    let time =
                        self.next_tick(start).map_err(|error| error.on_line(block.line(row)))?;
                    block.set_period(row, Period { start: time, end: time });
                    moves.push(Period { start, end: time });
                }
            }
        }
        moves.sort_by_key(|run| run.start);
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
        year: Option<i16>,
    ) -> Result<Timing, Diagnostic> {
        let years =
            self.settler.as_ref().map_or(Years::starting(year.unwrap_or(1970)), |it| it.years);
        let end = given_end(time, &self.clock, years, &self.timing, self.latest_event);
        Ok(Timing {
            end: end.map_err(|error| error.of_kind(DiagnosticKind::Usage))?,
            ..self.timing.clone()
        })
    }
}
