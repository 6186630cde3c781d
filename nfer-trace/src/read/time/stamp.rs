//! A date and a time of day as a file writes them, before a year or a zone is supplied.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};
use serde::{Deserialize, Serialize};

use super::abbreviation::Abbreviation;

pub(crate) const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);
pub(super) const HOW_TO_WRITE: &str = "write a whole number, a decimal, or a date such as 2024-03-01T12:30:00Z, or give ‹time-format›";

/// What is wrong with a time, as the end of a sentence about it, and advice.
pub(crate) type Flaw = (&'static str, &'static str);

pub(crate) const BEFORE_1970: Flaw = ("is before 1970", "ticks count from 1970-01-01T00:00:00Z");
pub(super) const TOO_FINE: Flaw = ("is finer than a nanosecond", "round it to 9 decimals");

/// The date and time that lie so many seconds after the start of 1970.
pub(crate) fn after_epoch(seconds: i64) -> Option<DateTime> {
    EPOCH.checked_add(SignedDuration::from_secs(seconds)).ok()
}

/// The fields of a written time, which may be out of range until it is [checked](Stamp::check).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub(crate) year: Option<i16>,
    /// Zero, with no year, if there is only a time of day.
    pub(crate) month: i8,
    pub(crate) day: i8,
    pub(crate) hour: i8,
    pub(crate) minute: i8,
    pub(crate) second: i8,
    /// Whether the fraction goes on after the nanoseconds.
    pub(crate) is_too_fine: bool,
    pub(crate) nanosecond: i32,
    /// Seconds east of UTC.
    pub(crate) offset: Option<i32>,
    /// What names the zone, if no number does.
    pub(crate) abbreviation: Option<Abbreviation>,
}

impl Stamp {
    /// The time that lies so many seconds after the start of 1970.
    pub(crate) fn since_1970(seconds: i64) -> Option<Stamp> {
        Some(Stamp { offset: Some(0), ..Stamp::of(after_epoch(seconds)?) })
    }

    /// A time without a zone.
    pub(crate) fn of(time: DateTime) -> Stamp {
        let (hour, minute, second) = (time.hour(), time.minute(), time.second());
        let nanosecond = time.subsec_nanosecond();
        let mut stamp = Stamp { hour, minute, second, nanosecond, ..Stamp::default() };
        stamp.set_date(time.date());
        stamp
    }

    /// Takes the zone from an abbreviation, unless a number has given it.
    pub(super) fn set_zone(&mut self, abbreviation: Abbreviation) {
        if self.offset.is_none() {
            (self.offset, self.abbreviation) = (abbreviation.offset(), Some(abbreviation));
        }
    }

    pub(crate) fn set_date(&mut self, date: Date) {
        (self.year, self.month, self.day) = (Some(date.year()), date.month(), date.day());
    }

    pub(crate) fn has_date(&self) -> bool {
        self.month != 0 || self.day != 0 || self.year.is_some()
    }

    /// The date, if it is valid. Without a year it is put in a leap year, so that 29 February is
    /// valid.
    pub(crate) fn date(&self) -> Option<Date> {
        Date::new(self.year.unwrap_or(1972), self.month, self.day).ok()
    }

    /// The seconds since midnight, which for `24:00` are a whole day.
    pub(crate) fn seconds(&self) -> i64 {
        3600 * i64::from(self.hour) + 60 * i64::from(self.minute) + i64::from(self.second)
    }

    /// The seconds since 1970, as if the time were in UTC.
    pub(crate) fn local_seconds(&self) -> Option<i64> {
        Some(self.date()?.duration_since(EPOCH.date()).as_secs() + self.seconds())
    }

    pub(crate) fn check(&self) -> Result<(), Flaw> {
        let is_midnight = self.seconds() == 86_400 && self.nanosecond == 0 && self.hour == 24;
        let is_clock = (self.hour < 24 || is_midnight) && self.minute < 60 && self.second <= 60;
        if !is_clock || (self.has_date() && self.date().is_none()) {
            Err(("is not a valid date", HOW_TO_WRITE))
        } else if self.second == 60 {
            Err(("is a leap second", "write the second before or after it"))
        } else if self.offset.is_some_and(|offset| offset.abs() >= 86_400) {
            Err(("has no valid offset from UTC", "an offset lies between -23:59 and +23:59"))
        } else if self.is_too_fine {
            Err(TOO_FINE)
        } else {
            Ok(())
        }
    }
}

/// For a message about a time whose text is no longer at hand.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Stamp { month, day, hour, minute, second, nanosecond, .. } = self;
        self.year.iter().try_for_each(|year| write!(f, "{year}-"))?;
        if self.has_date() {
            write!(f, "{month:02}-{day:02} ")?;
        }
        let text = format!("{hour:02}:{minute:02}:{second:02}.{nanosecond:09}");
        f.write_str(text.trim_end_matches('0').trim_end_matches('.'))?;
        self.abbreviation
            .and_then(Abbreviation::name)
            .iter()
            .try_for_each(|name| write!(f, " {name}"))
    }
}
