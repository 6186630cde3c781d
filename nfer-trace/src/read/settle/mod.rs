//! Gives every row its final time, once the files have been read: see `marks`.

mod live;
mod sequence;
mod years;

use jiff::SignedDuration;
use jiff::civil::Date;

use super::fault::TraceError;
use super::file::File;
use super::marks::{Mark, Moment};
use super::options::TraceOptions;
use super::rows::Batch;
use super::signs::Sign;
use super::time::{Clock, EPOCH, Flaw, Reading, SECOND, TimeUnit, refusal, ticks};
use crate::people::Calendar;
use crate::spread::Spread;
pub(super) use live::Live;
use nfer_base::budget::{Exhausted, Meter};
use nfer_base::interval::{Period, Time};
use nfer_base::text::cited;
use nfer_base::{Diagnostic, DiagnosticKind};
use years::Years;

/// A time that steps back by no more than this is out of order, and no sign that clocks changed.
const DISORDER: u128 = 60 * SECOND as u128;

/// What is known of a trace's times.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timing {
    pub(crate) tick: Option<TimeUnit>,
    /// If the times were dates.
    pub(crate) calendar: Option<Calendar>,
    pub(crate) end: Time,
    /// If events of one timestamp were to take successive ticks.
    pub(crate) spread: Option<Spread>,
}

pub(super) fn settle(
    files: &mut [File],
    mut clock: Clock,
    options: &TraceOptions,
    meter: &Meter,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Timing, TraceError> {
    warnings.extend(refine_tick(files, &mut clock));
    let plan = years::plan(files, &clock, options.year, latest_full_date(files, &clock));
    warnings.extend(plan.warning);
    let has_dates = files.iter().any(File::has_dates);
    let calendar = has_dates
        .then_some(Calendar { has_years: !plan.is_made_up, ..Calendar::new(clock.date_tick) });
    let tick = clock.tick.or(calendar.map(|calendar| calendar.tick));

    let mut last = (0, Years::starting(options.year.unwrap_or(1970)));
    for (file, year) in files.iter_mut().zip(plan.first_years) {
        let mut settler = Settler::new(&clock, year);
        settler.settle_file(file, meter)?;
        let end = file.latest().max(settler.end());
        warnings.extend(settler.warnings.into_iter().map(|warning| warning.in_file(&file.name)));
        if end >= last.0 {
            last = (end, settler.years);
        }
    }
    let latest_event = |files: &[File]| files.iter().filter_map(File::latest_event).max();
    let mut timing = Timing { tick, calendar, end: last.0, spread: None };
    if let Some(text) = &options.trace_end {
        let end = given_end(text, &clock, last.1, &timing, latest_event(files));
        timing.end = end.map_err(|error| error.of_kind(DiagnosticKind::Usage))?;
    }
    // A log that has just been rotated is empty, and must not make durations an error.
    if files.iter().flat_map(File::blocks).next().is_none() {
        timing.tick.get_or_insert(TimeUnit { nanoseconds: 1 });
    }
    if options.is_sequenced() {
        timing.spread = Some(sequence::spread(files, tick, meter)?);
        timing.end = timing.end.max(latest_event(files).unwrap_or(0));
    }
    Ok(timing)
}

/// Makes ticks as fine as the dates of raw logs, unless other rows are in milliseconds already.
fn refine_tick(files: &[File], clock: &mut Clock) -> Option<Diagnostic> {
    let needs = files.iter().flat_map(|file| {
        file.batches.iter().filter_map(move |batch| Some((batch.marks.finest?, file)))
    });
    let (tick, file) = needs.min_by_key(|(tick, _)| tick.nanoseconds)?;
    (clock.tick.is_none() && files.iter().all(|file| file.is_log)).then(|| {
        clock.date_tick = tick;
        Diagnostic::warning(format!("the times are finer than milliseconds, so a tick is 1{tick}"))
            .in_file(&file.name)
            .with_help(format!(
                "a duration such as `5s` suits any tick; give ‹time-unit: {tick}› to say so"
            ))
    })
}

/// The latest day that is written with its year.
fn latest_full_date(files: &[File], clock: &Clock) -> Option<Date> {
    let marked = files.iter().flat_map(File::moments).filter_map(|(_, moment)| match moment {
        Moment::Date(stamp) => Some((stamp.year?, stamp.month, stamp.day)),
        Moment::Count(_) => None,
    });
    let marked = marked.max().and_then(|(year, month, day)| Date::new(year, month, day).ok());
    let settled = files.iter().filter(|file| file.latest() > 0).filter_map(|file| {
        let seconds = u128::from(file.latest()) * u128::from(clock.date_tick.nanoseconds)
            / u128::from(SECOND);
        EPOCH.checked_add(SignedDuration::from_secs(seconds.try_into().ok()?)).ok()
    });
    settled.map(|time| time.date()).chain(marked).max()
}

/// The end that the options give. A date without a year is the one that follows `years`.
fn given_end(
    text: &str,
    clock: &Clock,
    mut years: Years,
    timing: &Timing,
    latest: Option<Time>,
) -> Result<Time, Diagnostic> {
    let about_end = |error: Diagnostic| error.with_help("this time is the value of ‹trace-end›");
    let is_own = clock.pattern().map_or(!clock.counts_rows(), |_| clock.is_date(text));
    let plain = Clock { notation: None, ..clock.clone() };
    let (reading, sign) = if is_own { clock } else { &plain }.read(text).map_err(about_end)?;
    let is_date = matches!(sign, Sign::LocalDate | Sign::ZonedDate);
    if is_date && timing.tick.is_none() && latest.is_some() {
        return Err(Diagnostic::error("‹trace-end› is a date, but the trace's times are numbers")
            .with_help("write it as a number, or say what the numbers count with ‹time-format›"));
    }
    let end = match reading {
        Reading::Ticks(_) if is_date && timing.calendar.is_some_and(|it| !it.has_years) => {
            return Err(Diagnostic::error(
                "‹trace-end› has a year, but the trace's times have none",
            )
            .with_help("give ‹year›, or write the end as the trace writes its times"));
        }
        Reading::Ticks(end) => end,
        Reading::Open(stamp) => {
            let instants = years.pass(stamp, clock).1.map_err(|flaw| refusal(text, flaw));
            instants
                .and_then(|[first, _]| ticks(first, clock.date_tick, || text.to_owned()))
                .map_err(about_end)?
        }
    };
    let Some(latest) = latest.filter(|&latest| latest > end) else { return Ok(end) };
    let latest = timing.calendar.map_or(latest.to_string(), |calendar| calendar.date(latest));
    Err(Diagnostic::error(format!(
        "‹trace-end› is {}, before the latest event, at {latest}",
        cited(text)
    )))
}

/// A mark with all of its date.
#[derive(Clone, Copy)]
struct Current {
    moment: Moment,
    line: usize,
    instants: Result<[u128; 2], Flaw>,
    /// Known once a row has needed them.
    ticks: Option<Time>,
}

/// Settles the batches of one file, in their order.
#[derive(Clone)]
struct Settler {
    clock: Clock,
    years: Years,
    /// The time of the rows to come, unless they have theirs.
    current: Option<Current>,
    /// In nanoseconds: the time of the last row, and the latest of all marks.
    previous: u128,
    latest: u128,
    warnings: Vec<Diagnostic>,
}

impl Settler {
    fn new(clock: &Clock, year: i16) -> Settler {
        let years = Years::starting(year);
        Settler {
            clock: clock.clone(),
            years,
            current: None,
            previous: 0,
            latest: 0,
            warnings: Vec::new(),
        }
    }

    /// The latest time of all marks, in ticks.
    fn end(&self) -> Time {
        Time::try_from(self.latest / u128::from(self.clock.date_tick.nanoseconds)).unwrap_or(0)
    }

    fn settle_file(&mut self, file: &mut File, meter: &Meter) -> Result<(), TraceError> {
        let inherits = file.is_log && !self.clock.counts_rows();
        if inherits && self.current.is_none() {
            self.begin_log(file).map_err(|error| error.in_file(&file.name))?;
        }
        for batch in &mut file.batches {
            meter.check_time().map_err(Exhausted::before_rules)?;
            if !inherits {
                self.current = None;
            }
            if inherits || !batch.marks.all.is_empty() {
                self.settle(batch).map_err(|error| error.in_file(&file.name))?;
            }
        }
        Ok(())
    }

    /// Rows above a log's first time have no line before them, and so take that time.
    fn begin_log(&mut self, file: &File) -> Result<(), Diagnostic> {
        let Some(row) = file.blocks().map(|block| block.line(0)).min() else { return Ok(()) };
        let Some((line, moment)) = file.moments().next() else {
            let error = Diagnostic::error("this line matches a pattern, but no line has a time");
            return Err(error.on_line(row).with_help(match self.clock.notation {
                Some(_) => "nothing in the file fits ‹time-format›",
                None => "say how times are written, as in ‹time-format: %H:%M:%S›, or ‹time-format: s› for \
                         seconds; ‹time-format: row› keeps only the order of the lines",
            }));
        };
        if row < line {
            let message =
                format!("no line up to this one has a time, so it has that of line {line}");
            self.warnings.push(Diagnostic::warning(message).on_line(row));
        }
        self.pass(&Mark { row: 0, line: 0, moment: Some(moment) }, line);
        Ok(())
    }

    fn settle(&mut self, batch: &mut Batch) -> Result<(), Diagnostic> {
        let mut marks = std::mem::take(&mut batch.marks.all).into_iter().peekable();
        for ((block, row), number) in batch.marks.rows(batch.blocks.len()).zip(0..) {
            while let Some(mark) = marks.next_if(|mark| mark.row <= number) {
                self.pass(&mark, batch.lines_before);
            }
            let block = &mut batch.blocks[block];
            match self.time()? {
                Some(time) => block.set_period(row, Period { start: time, end: time }),
                None => {
                    let ticks = u128::from(block.period(row).start);
                    self.previous = ticks * u128::from(self.clock.date_tick.nanoseconds);
                }
            }
        }
        marks.for_each(|mark| self.pass(&mark, batch.lines_before));
        Ok(())
    }

    fn pass(&mut self, mark: &Mark, lines_before: usize) {
        self.current = mark.moment.map(|moment| {
            let (moment, instants) = match moment {
                Moment::Count(nanoseconds) => (moment, Ok([nanoseconds.into(); 2])),
                Moment::Date(stamp) => {
                    let (stamp, instants) = self.years.pass(stamp, &self.clock);
                    (Moment::Date(stamp), instants)
                }
            };
            self.latest = self.latest.max(instants.map_or(0, |[first, _]| first));
            Current { moment, line: lines_before + mark.line as usize, instants, ticks: None }
        });
    }

    /// The ticks of the next row, unless it has them.
    fn time(&mut self) -> Result<Option<Time>, Diagnostic> {
        let Some(current) = &mut self.current else { return Ok(None) };
        let Current { moment, line, instants, ticks: None } = *current else {
            return Ok(current.ticks);
        };
        let spelt = || match moment {
            Moment::Date(stamp) => stamp.to_string(),
            Moment::Count(nanoseconds) => {
                format!("{}.{:09}", nanoseconds / SECOND, nanoseconds % SECOND)
                    .trim_end_matches('0')
                    .to_owned()
                    + "s"
            }
        };
        let [first, last] = instants.map_err(|flaw| refusal(&spelt(), flaw).on_line(line))?;
        const HELP: &str = "it was read as the first, unless the lines before it were later";
        if first != last && self.warnings.iter().all(|warning| warning.help() != [HELP]) {
            let message =
                format!("the time {} came twice, as the clocks went back", cited(&spelt()));
            self.warnings.push(Diagnostic::warning(message).on_line(line).with_help(HELP));
        }
        self.previous = if first + DISORDER < self.previous { last } else { first };
        self.latest = self.latest.max(self.previous);
        let time = ticks(self.previous, self.clock.date_tick, spelt);
        current.ticks = Some(time.map_err(|error| error.on_line(line))?);
        Ok(current.ticks)
    }
}
