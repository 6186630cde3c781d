//! Goes through the marks of one file in order, and gives each marked row its time in ticks.

use nfer_base::Diagnostic;
use nfer_base::budget::{Exhausted, Meter};
use nfer_base::interval::{Period, Time};
use serde::{Deserialize, Serialize};

use super::years::Years;
use crate::read::batch::Batch;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::marks::{DISORDER, Mark, Moment, Standing};
use crate::read::time::{Clock, Flaw, came_twice, refusal, ticks};

/// The advice of the warning about a time that came twice.
pub(crate) const BY_EARLIER_LINES: &str =
    "it was read as the first, unless the lines before it were later";

/// The last mark that was passed, with its year filled in.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Current {
    moment: Moment,
    line: usize,
    is_stray: bool,
    /// The nanoseconds since 1970 at which the time first and last occurs, which differ in the hour
    /// when the clocks go back. `None` if it is not valid, and then `flaw` says why.
    instants: Option<[u128; 2]>,
    #[serde(skip)]
    flaw: Flaw,
    /// The time in ticks, which is worked out when a row first needs it.
    ticks: Option<Time>,
}

/// Settles the batches of one file, in their order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Settler {
    #[serde(skip)]
    clock: Clock,
    pub(super) years: Years,
    /// The time of the rows to come, unless they have theirs.
    current: Option<Current>,
    /// In nanoseconds: the time of the last row, and the earliest and the latest of all marks.
    previous: u128,
    earliest: Option<u128>,
    latest: u128,
    #[serde(skip)]
    pub(super) warnings: Vec<Diagnostic>,
}

impl Settler {
    pub(super) fn new(clock: &Clock, year: i16) -> Settler {
        let years = Years::starting(year);
        Settler {
            clock: clock.clone(),
            years,
            current: None,
            previous: 0,
            earliest: None,
            latest: 0,
            warnings: Vec::new(),
        }
    }

    /// Supplies the clock, which is not stored with the rest.
    pub(super) fn with_clock(self, clock: &Clock) -> Settler {
        Settler { clock: clock.clone(), ..self }
    }

    /// The latest time of all marks, in ticks.
    pub(super) fn end(&self) -> Time {
        self.in_ticks(self.latest)
    }

    fn in_ticks(&self, nanoseconds: u128) -> Time {
        Time::try_from(nanoseconds / u128::from(self.clock.date_tick.nanoseconds)).unwrap_or(0)
    }

    pub(super) fn settle_file(&mut self, file: &mut File, meter: &Meter) -> Result<(), TraceError> {
        // In a raw log, a line without a time inherits that of the line before, even across
        // batches.
        let inherits = file.is_log && !self.clock.is_unwritten();
        self.years.is_in_order = file.is_log;
        if inherits && self.current.is_none() {
            self.begin_log(file).map_err(|error| error.in_file(&file.name))?;
        }
        for batch in &mut file.batches {
            meter.check_time().map_err(Exhausted::before_rules)?;
            if !inherits {
                self.current = None;
            }
            if inherits || !batch.marks.all.is_empty() {
                batch.change(|batch| {
                    self.settle(batch, &mut file.strays).map_err(|error| error.in_file(&file.name))
                })?;
            }
        }
        file.strays.sort_unstable();
        file.span =
            self.earliest.map(|first| Period { start: self.in_ticks(first), end: self.end() });
        Ok(())
    }

    /// Rows above a log's first time have no line before them, and so take that time.
    fn begin_log(&mut self, file: &File) -> Result<(), Diagnostic> {
        let first_row = |batch: &Batch| batch.blocks(None).map(|block| block.line(0)).min();
        let Some(row) = file.batches.iter().find_map(first_row) else { return Ok(()) };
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
        self.pass(
            &Mark { row: 0, line: 0, moment: Some(moment), standing: Standing::Ordinary },
            line,
        );
        Ok(())
    }

    fn settle(&mut self, batch: &mut Batch, strays: &mut Vec<Time>) -> Result<(), Diagnostic> {
        let mut marks = std::mem::take(&mut batch.marks.all).into_iter().peekable();
        for ((block, row), number) in batch.marks.rows(batch.blocks.len()).zip(0..) {
            while let Some(mark) = marks.next_if(|mark| mark.row <= number) {
                self.pass(&mark, batch.lines_before);
            }
            let block = &mut batch.blocks[block];
            match self.time()? {
                Some(time) => {
                    block.set_period(row, Period { start: time, end: time });
                    strays.extend(self.current.filter(|it| it.is_stray).map(|_| time));
                }
                None => {
                    let ticks = u128::from(block.period(row).start);
                    self.previous = ticks * u128::from(self.clock.date_tick.nanoseconds);
                }
            }
        }
        marks.for_each(|mark| self.pass(&mark, batch.lines_before));
        Ok(())
    }

    /// Makes a mark the current one. A stray changes neither the year nor the span.
    fn pass(&mut self, mark: &Mark, lines_before: usize) {
        let is_stray = mark.standing == Standing::Stray;
        self.current = mark.moment.map(|moment| {
            let (moment, instants) = match moment {
                Moment::Count(nanoseconds) => (moment, Ok([nanoseconds.into(); 2])),
                Moment::Date(stamp) => {
                    let mut aside = self.years.standing_still();
                    let years = if is_stray { &mut aside } else { &mut self.years };
                    let (stamp, instants) = years.pass(stamp, &self.clock);
                    (Moment::Date(stamp), instants)
                }
            };
            if let (Ok([first, _]), false) = (instants, is_stray) {
                self.latest = self.latest.max(first);
                self.earliest = Some(self.earliest.map_or(first, |earliest| earliest.min(first)));
            }
            Current {
                moment,
                line: lines_before + mark.line as usize,
                is_stray,
                instants: instants.ok(),
                flaw: instants.err().unwrap_or_default(),
                ticks: None,
            }
        });
    }

    /// The ticks of the next row, unless it has them.
    fn time(&mut self) -> Result<Option<Time>, Diagnostic> {
        let Some(current) = &mut self.current else { return Ok(None) };
        let Current { moment, line, is_stray, instants, flaw, ticks: None } = *current else {
            return Ok(current.ticks);
        };
        let spelt = || moment.to_string();
        // A machine that boots at local midnight of 1 January 1970 does so before tick 0, east of
        // Greenwich.
        let is_boot = is_stray
            && matches!(moment, Moment::Date(stamp) if stamp.year.is_some_and(|year| year <= 1970));
        let instants = instants.or(is_boot.then_some([0; 2]));
        let [first, last] = instants.ok_or_else(|| refusal(&spelt(), flaw).on_line(line))?;
        if first != last && self.warnings.iter().all(|warning| warning.help() != [BY_EARLIER_LINES])
        {
            let warning = Diagnostic::warning(came_twice(&spelt())).on_line(line);
            self.warnings.push(warning.with_help(BY_EARLIER_LINES));
        }
        // In a repeated hour, take the second occurrence if the first would be a clear step back.
        let instant = if first + u128::from(DISORDER) < self.previous { last } else { first };
        if !is_stray {
            (self.previous, self.latest) = (instant, self.latest.max(instant));
        }
        let time = ticks(instant, self.clock.date_tick, spelt);
        current.ticks = Some(time.map_err(|error| error.on_line(line))?);
        Ok(current.ticks)
    }
}
