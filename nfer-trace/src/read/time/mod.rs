//! Turns times as files spell them into ticks. A time that would need rounding is an error.

mod abbreviation;
mod cursor;
mod decimal;
mod format;
pub(super) mod layouts;
mod rarer;
mod stamp;
mod strftime;
mod unit;

use std::sync::Arc;

use abbreviation::Abbreviation;
use decimal::{Decimal, Inexact, Rounding};
pub(crate) use format::Notation;
pub use format::{TimeFormat, Zone};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use layouts::Layout;
use nfer_base::Diagnostic;
use nfer_base::interval::Time;
use nfer_base::text::scalar::is_digits;
use nfer_base::wording::cited;
use rarer::rarer_date;
use stamp::TOO_FINE;
pub(crate) use stamp::{BEFORE_1970, EPOCH, Flaw, Stamp, after_epoch};
pub(crate) use strftime::{Strftime, unclear};
pub(crate) use unit::SECOND;
pub use unit::TimeUnit;

use super::marks::Moment;
use super::options::TraceOptions;
use super::signs::Sign;

const TOO_LARGE: Flaw =
    ("is too large", "a time is at most 2^64 - 1 ticks; with ‹time-unit›, a number counts seconds");

/// What the options say about times.
#[derive(Clone, Debug)]
pub(super) struct Clock {
    /// The length of a tick, if the options give it.
    pub(super) tick: Option<TimeUnit>,
    /// The length of a tick for dates.
    pub(super) date_tick: TimeUnit,
    pub(super) notation: Option<Notation>,
    /// Whether the tick must stay, even if some time is finer.
    pub(super) is_fixed: bool,
    pub(super) zone: Option<Zone>,
    pub(super) year: Option<i16>,
    /// The options `since` and `until`, as they are written.
    pub(super) span: [Option<Arc<str>>; 2],
}

impl Default for Clock {
    fn default() -> Clock {
        Clock::of(&TraceOptions::default())
    }
}

/// What one time says by itself.
pub(super) enum Reading {
    Ticks(Time),
    /// A time that needs those around it: it has no year, or the zone's clocks show it twice, or it
    /// makes the tick finer.
    Open(Moment),
}

/// The error about a time that is spelt like this.
pub(super) fn refusal(text: &str, (cause, help): (&str, &str)) -> Diagnostic {
    Diagnostic::error(format!("the time {} {cause}", cited(text))).with_help(help)
}

/// The message about a local time that the zone's clocks showed twice.
pub(super) fn came_twice(text: &str) -> String {
    format!("the time {} came twice, as the clocks went back", cited(text))
}

impl Clock {
    pub(super) fn of(options: &TraceOptions) -> Clock {
        let notation = options.time_format.as_ref().map(|format| format.notation.clone());
        let tick = match notation {
            Some(Notation::Count(counted)) => options.time_unit.or(Some(counted)),
            _ => options.time_unit,
        };
        Clock {
            tick,
            date_tick: tick.unwrap_or(TimeUnit::OF_DATES),
            notation,
            is_fixed: options.time_unit.is_some(),
            zone: options.timezone.clone(),
            year: options.year,
            span: [&options.since, &options.until].map(|time| time.as_deref().map(Arc::from)),
        }
    }

    /// Fixes the tick for good. It must be no longer than the one so far.
    pub(super) fn fix_tick(&mut self, tick: TimeUnit) {
        (self.tick, self.date_tick, self.is_fixed) = (self.tick.map(|_| tick), tick, true);
    }

    /// The unit of a time that is written as a number, where ticks have a length.
    fn counted(&self) -> TimeUnit {
        match self.notation {
            Some(Notation::Count(unit)) => unit,
            _ => TimeUnit::SECOND,
        }
    }

    /// Whether a whole number is that many ticks.
    pub(super) fn counts_ticks(&self) -> bool {
        matches!(self.notation, None | Some(Notation::Count(_)))
            && self.tick.is_none_or(|tick| tick == self.counted())
    }

    /// Whether a row's time is its number.
    pub(super) fn counts_rows(&self) -> bool {
        matches!(self.notation, Some(Notation::Row))
    }

    /// Whether rows have no time written in them.
    pub(super) fn is_unwritten(&self) -> bool {
        self.notation.as_ref().is_some_and(Notation::is_unwritten)
    }

    /// Whether the rows are facts, which lie outside the trace's time.
    pub(super) fn is_timeless(&self) -> bool {
        matches!(self.notation, Some(Notation::Timeless))
    }

    pub(super) fn pattern(&self) -> Option<&Strftime> {
        match &self.notation {
            Some(Notation::Pattern(pattern)) => Some(pattern),
            _ => None,
        }
    }

    /// Whether a cell has the form of a date, valid or not.
    pub(super) fn is_date(&self, text: &str) -> bool {
        match self.pattern() {
            Some(pattern) => pattern.read(text, 0).is_some_and(|(_, end)| end == text.len()),
            None => layouts::in_cell(text).is_some(),
        }
    }

    /// Reads the time that fills a cell, and says how it is written. A time that is finer than the
    /// tick is left open if it `may_refine` the tick, and is otherwise an error.
    pub(super) fn read(&self, text: &str, may_refine: bool) -> Result<(Reading, Sign), Diagnostic> {
        if self.counts_ticks()
            && let Ok(ticks) = text.parse()
        {
            return Ok((Reading::Ticks(ticks), Sign::WholeTime));
        }
        let refuse = |flaw| refusal(text, flaw);
        let may_refine = may_refine && !self.is_fixed;
        let stamp = match self.pattern() {
            Some(pattern) => {
                let whole = pattern.read(text, 0).filter(|&(_, end)| end == text.len());
                let help = "the pattern must fill the cell; several columns are joined by a space";
                whole.ok_or_else(|| refuse(("does not fit ‹time-format›", help)))?.0
            }
            None => match Decimal::parse(text) {
                Some(number) => return self.number(&number, text, may_refine),
                None => self.date(text)?,
            },
        };
        stamp.check().map_err(refuse)?;
        let reading = match stamp.year.map(|_| self.instants(&stamp)).transpose().map_err(refuse)? {
            Some([first, last]) if first == last => {
                match ticks(first, self.date_tick, || text.to_owned()) {
                    Err(_) if may_refine => Reading::Open(Moment::Date(stamp)),
                    ticks => Reading::Ticks(ticks?),
                }
            }
            _ => Reading::Open(Moment::Date(stamp)),
        };
        Ok((reading, Sign::of_date(&stamp)))
    }

    /// The nanoseconds in a number of the unit that numbers count.
    pub(super) fn nanoseconds(&self, number: &str) -> Result<u64, Flaw> {
        let nanoseconds = self.scaled(&Decimal::parse(number).ok_or(TOO_LARGE)?)?;
        u64::try_from(nanoseconds).map_err(|_| TOO_LARGE)
    }

    fn scaled(&self, number: &Decimal) -> Result<u128, Flaw> {
        number.times(self.counted().nanoseconds).map_err(|fault| match fault {
            Inexact::TooLarge => TOO_LARGE,
            Inexact::TooFine => TOO_FINE,
        })
    }

    fn number(
        &self,
        number: &Decimal,
        text: &str,
        may_refine: bool,
    ) -> Result<(Reading, Sign), Diagnostic> {
        let sign = match Rounding::of(text) {
            Rounding::Evident => {
                let help = "format the column as a number with all its digits, and export it again";
                return Err(refusal(
                    text,
                    ("has been rounded by a spreadsheet or a program", help),
                ));
            }
            Rounding::Possible => Sign::ShortenedTime,
            Rounding::Unlikely if is_digits(text) => Sign::WholeTime,
            Rounding::Unlikely => Sign::DecimalTime,
        };
        let nanoseconds = self.scaled(number).map_err(|flaw| refusal(text, flaw))?;
        if self.tick.is_none() && !nanoseconds.is_multiple_of(SECOND.into()) {
            let finer = TimeUnit::dividing(nanoseconds);
            let help =
                format!("give ‹time-unit: {finer}›, or a finer unit, to read times as seconds");
            return Err(refusal(text, ("is not a whole number of ticks", &help)));
        }
        let tick = self.tick.unwrap_or(TimeUnit::SECOND);
        match (ticks(nanoseconds, tick, || text.to_owned()), u64::try_from(nanoseconds)) {
            (Err(_), Ok(count)) if may_refine => Ok((Reading::Open(Moment::Count(count)), sign)),
            (ticks, _) => Ok((Reading::Ticks(ticks?), sign)),
        }
    }

    fn date(&self, text: &str) -> Result<Stamp, Diagnostic> {
        match layouts::in_cell(text) {
            Some(found) if found.layout == Layout::Unclear => Err(unclear(text)),
            Some(found) => Ok(found.stamp),
            None => rarer_date(text).map_err(|flaw| refusal(text, flaw)),
        }
    }

    /// The nanoseconds since 1970 at which the zone's clocks first and last show a date that has a
    /// year. The two differ only in the hour that is repeated when the clocks go back.
    pub(super) fn instants(&self, stamp: &Stamp) -> Result<[u128; 2], Flaw> {
        const NO_SUCH_DAY: Flaw = ("is not a day of that year", "check ‹year›");
        let local = stamp.local_seconds().ok_or(NO_SUCH_DAY)?;
        let offsets = match (stamp.offset, stamp.abbreviation, &self.zone) {
            (Some(offset), None, _) | (Some(offset), _, None) => [offset; 2],
            (None, None, None) => [0; 2],
            (None, Some(_), None) => {
                let help = "name the zone, as in ‹timezone: America/Chicago›";
                return Err(("has a zone whose abbreviation does not settle the offset", help));
            }
            (_, _, Some(zone)) => offsets_in(&zone.rules, stamp, local)?,
        };
        let instant = |offset: i32| match u64::try_from(local - i64::from(offset)) {
            Ok(seconds) => Ok(u128::from(seconds) * u128::from(SECOND) + stamp.nanosecond as u128),
            Err(_) => Err(BEFORE_1970),
        };
        Ok([instant(offsets[0])?, instant(offsets[1])?])
    }
}

/// The offsets that a zone has when its clocks show this time, which is `local` seconds after 1970.
/// An abbreviation that the zone uses then means what it does there: `PST` is +08:00 in Manila.
fn offsets_in(zone: &TimeZone, stamp: &Stamp, local: i64) -> Result<[i32; 2], Flaw> {
    let shown = after_epoch(local).ok_or(TOO_LARGE)?;
    let offsets = match zone.to_ambiguous_timestamp(shown).offset() {
        AmbiguousOffset::Unambiguous { offset } => Some([offset; 2]),
        AmbiguousOffset::Fold { before, after } => Some([before, after]),
        AmbiguousOffset::Gap { .. } => None,
    };
    let is_named = |offset: &Offset| {
        let name = stamp.abbreviation.and_then(Abbreviation::name);
        name.zip(offset.to_timestamp(shown).ok())
            .is_some_and(|(name, instant)| zone.to_offset_info(instant).abbreviation() == name)
    };
    let named = offsets.into_iter().flatten().find(is_named).map(Offset::seconds);
    let help = "check ‹timezone›, and ‹year› if the times have none";
    (named.or(stamp.offset).map(|offset| [offset; 2]))
        .or(offsets.map(|both| both.map(Offset::seconds)))
        .ok_or(("was skipped when the clocks went forward", help))
}

/// Converts nanoseconds to ticks exactly. `spelt` gives the text of the time for an error.
pub(super) fn ticks(
    nanoseconds: u128,
    tick: TimeUnit,
    spelt: impl Fn() -> String,
) -> Result<Time, Diagnostic> {
    // Dividing 128 bits is slow, and only dates after the year 2554 need it.
    let ticks = match u64::try_from(nanoseconds) {
        Ok(nanoseconds) => (nanoseconds / tick.nanoseconds).into(),
        Err(_) => nanoseconds / u128::from(tick.nanoseconds),
    };
    if ticks * u128::from(tick.nanoseconds) != nanoseconds {
        let help =
            format!("give ‹time-unit: {}›, or a finer unit", TimeUnit::dividing(nanoseconds));
        return Err(refusal(
            &spelt(),
            (&format!("is not a whole number of ticks of {tick}"), &help),
        ));
    }
    Time::try_from(ticks).map_err(|_| refusal(&spelt(), TOO_LARGE))
}

/// Whether the text starts with an hour and a colon, as a time of day does.
pub(super) fn is_time_of_day(text: &str) -> bool {
    text.split_once(':').is_some_and(|(hour, _)| hour.len() <= 2 && is_digits(hour))
}
