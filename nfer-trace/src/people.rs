//! A trace as people want to see it: dates, durations, and the lines that events came from.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use nfer_base::Interval;
use nfer_base::interval::Time;
use nfer_base::text::steers_terminal;

use crate::read::{EPOCH, SECOND, TimeUnit};

/// Spells the ticks of a trace whose times count from 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Calendar {
    pub(crate) tick: TimeUnit,
    pub(crate) has_years: bool,
    /// The nanoseconds to add to a time before it is shown. A stream without years jumps to a leap
    /// year when it meets 29 February, while its ticks run on without a gap.
    pub(crate) skipped: u64,
}

impl Calendar {
    /// The calendar of ticks of this length.
    pub fn new(tick: TimeUnit) -> Calendar {
        Calendar { tick, has_years: true, skipped: 0 }
    }

    /// The length of a tick.
    pub fn tick(self) -> TimeUnit {
        self.tick
    }

    /// False if the trace left out its years, so that those of its ticks are made up.
    pub fn has_years(self) -> bool {
        self.has_years
    }

    /// A time in UTC, as `2024-03-01T09:30:01.250Z`, or as `Mar 1 09:30:01` if the trace has no
    /// years. A whole second has no decimals, and a time after the year 9999 stays in ticks.
    pub fn date(self, time: Time) -> String {
        let Some(date) = self.date_time(time) else { return time.to_string() };
        let decimals = if date.subsec_nanosecond() == 0 { 0 } else { self.decimals() };
        match self.has_years {
            true => format!("{date:.decimals$}Z"),
            false => format!("{} {:.decimals$}", date.strftime("%b %-d"), date.time()),
        }
    }

    /// So many ticks as a duration, such as `250ms` or `1h 2min 3.5s`.
    pub fn duration(self, ticks: u64) -> String {
        self.tick.spell(ticks)
    }

    /// A time as RFC 3339 in UTC, with as many decimals as a tick has, unless it is after 9999.
    pub fn rfc3339(self, time: Time) -> Option<impl std::fmt::Display> {
        let (date, decimals) = (self.date_time(time)?, self.decimals());
        Some(std::fmt::from_fn(move |f| write!(f, "{date:.decimals$}Z")))
    }

    fn decimals(self) -> usize {
        (0..9).find(|&n| self.tick.nanoseconds.is_multiple_of(SECOND / 10u64.pow(n))).unwrap_or(9)
            as usize
    }

    fn date_time(self, time: Time) -> Option<DateTime> {
        let nanoseconds =
            u128::from(time) * u128::from(self.tick.nanoseconds) + u128::from(self.skipped);
        let since = SignedDuration::try_from_nanos_i128(nanoseconds.try_into().ok()?)?;
        EPOCH.checked_add(since).ok()
    }
}

/// A time as a date if there is a calendar, and otherwise in ticks.
pub fn date_or_ticks(time: Time, calendar: Option<Calendar>) -> String {
    calendar.map_or_else(|| time.to_string(), |calendar| calendar.date(time))
}

/// An interval as `RUN from 1 to 4 {id=7}`, in dates if there is a calendar. `lasts` follows the end of a
/// longer interval, and `cut` may shorten the name and the map.
pub fn in_words(
    of: &Interval,
    calendar: Option<Calendar>,
    lasts: &str,
    cut: fn(&str) -> String,
) -> String {
    let time = |time| date_or_ticks(time, calendar);
    let period = match of.start() == of.end() {
        true => format!("at {}", time(of.start())),
        false => format!("from {} to {}{lasts}", time(of.start()), time(of.end())),
    };
    let entries = Vec::from_iter(of.map().iter().map(|(key, value)| format!("{key}={value}")));
    let map = if entries.is_empty() {
        String::new()
    } else {
        format!(" {{{}}}", cut(&entries.join(", ")))
    };
    format!("{} {period}{map}", cut(of.name()))
}

/// Where an event was read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin<'a> {
    /// The file, by the name that it was given.
    pub file: &'a str,
    /// The line, counted from 1.
    pub line: usize,
    /// What a pattern matched in, if lines were kept: cut short if long, and [`inert`].
    pub text: Option<String>,
}

/// The text with an escape for each character that could steer a terminal or reorder a line.
pub fn inert(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if steers_terminal(c) { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}
