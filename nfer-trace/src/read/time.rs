//! Times as files spell them, turned into ticks exactly or not at all.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use super::signs::Sign;
use nfer_base::Diagnostic;
use nfer_base::interval::Time;
use nfer_base::text::cited;
use nfer_base::text::scalar::is_digits;

const SECOND: u64 = 1_000_000_000;
const MILLISECOND: u64 = 1_000_000;

/// Each unit's length in nanoseconds and its names, longest unit first.
const UNITS: [(u64, &[&str]); 7] = [
    (86_400 * SECOND, &["d", "day", "days"]),
    (3_600 * SECOND, &["h", "hour", "hours"]),
    (60 * SECOND, &["min", "m", "minute", "minutes"]),
    (SECOND, &["s", "sec", "second", "seconds", ""]),
    (MILLISECOND, &["ms", "millisecond", "milliseconds"]),
    (1_000, &["us", "µs", "μs", "microsecond", "microseconds"]),
    (1, &["ns", "nanosecond", "nanoseconds"]),
];

/// The length of one tick, parsed from `ns`, `us`, `ms`, `s`, `min`, `h` or `d`, or from a
/// multiple such as `10ms`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeUnit {
    nanoseconds: u64,
}

impl FromStr for TimeUnit {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<TimeUnit, Diagnostic> {
        let lower = text.to_lowercase();
        let count = lower.trim_end_matches(char::is_alphabetic);
        let length = || {
            let (unit, _) =
                UNITS.iter().find(|(_, names)| names.contains(&&lower[count.len()..]))?;
            let count = Decimal::parse(if count.is_empty() { "1" } else { count.trim() })?;
            u64::try_from(count.times(*unit).ok()?).ok().filter(|&n| n > 0 && !text.is_empty())
        };
        length().map(|nanoseconds| TimeUnit { nanoseconds }).ok_or_else(|| {
            Diagnostic::error(format!(
                "{} is not ns, us, ms, s, min, h or d, nor a multiple such as 10ms",
                cited(text)
            ))
        })
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, name) = largest_unit_in(self.nanoseconds.into());
        match self.nanoseconds / unit {
            1 => f.write_str(name),
            count => write!(f, "{count}{name}"),
        }
    }
}

impl TimeUnit {
    /// The unit of dates when none is given.
    pub(super) const OF_DATES: TimeUnit = TimeUnit { nanoseconds: MILLISECOND };

    /// The length of a tick.
    #[doc(hidden)]
    pub fn duration(self) -> Duration {
        Duration::from_nanos(self.nanoseconds)
    }

    /// Whether a number of seconds is the same number of ticks.
    pub(super) fn is_second(self) -> bool {
        self.nanoseconds == SECOND
    }
}

fn largest_unit_in(nanoseconds: u128) -> (u64, &'static str) {
    let divides = UNITS.iter().find(|(unit, _)| nanoseconds.is_multiple_of((*unit).into()));
    divides.map_or((1, "ns"), |(unit, names)| (*unit, names[0]))
}

/// What the options say about times.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock {
    pub(super) tick: Option<TimeUnit>,
    /// What a number counts, if not seconds.
    pub(super) counted: Option<TimeUnit>,
}

impl Clock {
    /// Whether a whole number is that many ticks.
    pub(super) fn counts_ticks(self) -> bool {
        self.tick.is_none_or(|tick| self.counted.map_or(tick.is_second(), |unit| unit == tick))
    }
}

/// The ticks of a time, and the way in which it was written.
pub(super) fn ticks(text: &str, clock: Clock) -> Result<(Time, Sign), Diagnostic> {
    let unit = clock.tick;
    if clock.counts_ticks()
        && let Ok(ticks) = text.parse()
    {
        return Ok((ticks, Sign::WholeTime));
    }
    let refuse = |cause: &str, help: &str| {
        Diagnostic::error(format!("the time {} {cause}", cited(text))).with_help(help)
    };
    let too_large = || {
        let help = "a time is at most 2^64 - 1 ticks; with ‹time-unit›, a number counts seconds";
        refuse("is too large", help)
    };
    let (nanoseconds, sign, usual_unit) = match Decimal::parse(text) {
        Some(number) if number.power > 0 && text.contains("E+") && number.digits > 0 => {
            let help = "format the column as a number with all its digits, and export it again";
            return Err(refuse("has been rounded by a spreadsheet", help));
        }
        Some(number) => {
            let nanoseconds = number
                .times(clock.counted.map_or(SECOND, |unit| unit.nanoseconds))
                .map_err(|fault| match fault {
                Inexact::TooLarge => too_large(),
                Inexact::TooFine => refuse("is finer than a nanosecond", "round it to 9 decimals"),
            })?;
            (nanoseconds, if is_digits(text) { Sign::WholeTime } else { Sign::DecimalTime }, SECOND)
        }
        None => {
            let (nanoseconds, sign) = date(text).map_err(|(cause, help)| refuse(&cause, help))?;
            (nanoseconds, sign, TimeUnit::OF_DATES.nanoseconds)
        }
    };
    let tick = unit.unwrap_or(TimeUnit { nanoseconds: usual_unit });
    if !nanoseconds.is_multiple_of(tick.nanoseconds.into()) {
        let (_, finer) = largest_unit_in(nanoseconds);
        let help = format!("give ‹time-unit: {finer}›, or a finer unit");
        return Err(match (unit, usual_unit) {
            (None, SECOND) => {
                refuse("is not a whole number of ticks", &(help + ", to read times as seconds"))
            }
            _ => refuse(&format!("is not a whole number of ticks of {tick}"), &help),
        });
    }
    let ticks = Time::try_from(nanoseconds / u128::from(tick.nanoseconds));
    Ok((ticks.map_err(|_| too_large())?, sign))
}

/// The number `digits` × 10^`power`.
struct Decimal {
    digits: u128,
    power: i64,
}

enum Inexact {
    TooLarge,
    TooFine,
}

impl Decimal {
    /// Too many digits saturate, which `times` then refuses.
    fn parse(text: &str) -> Option<Decimal> {
        let (number, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let all = || whole.bytes().chain(fraction.bytes());
        if all().next().is_none() || !all().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let digits = whole.bytes().chain(fraction.bytes()).fold(0u128, |number, digit| {
            number.saturating_mul(10).saturating_add((digit - b'0').into())
        });
        Some(Decimal {
            digits,
            power: i64::from(power.parse::<i32>().ok()?) - fraction.len() as i64,
        })
    }

    fn times(&self, factor: u64) -> Result<u128, Inexact> {
        let fault = || if self.power < -9 { Inexact::TooFine } else { Inexact::TooLarge };
        let product = self.digits.checked_mul(factor.into()).filter(|&n| n < u128::MAX);
        let scale = u32::try_from(self.power.abs()).ok().and_then(|n| 10u128.checked_pow(n));
        let (product, scale) = product.zip(scale).ok_or_else(fault)?;
        match self.power {
            0.. => product.checked_mul(scale).ok_or(Inexact::TooLarge),
            _ if product.is_multiple_of(scale) => Ok(product / scale),
            _ => Err(Inexact::TooFine),
        }
    }
}

const HOW_TO_WRITE: &str =
    "write a whole number, a decimal, or a date such as 2024-03-01T12:30:00Z";

/// Nanoseconds since 1970, or else a cause and advice.
fn date(text: &str) -> Result<(u128, Sign), (String, &'static str)> {
    let invalid = |error: jiff::Error| (format!("is not a valid date: {error}"), HOW_TO_WRITE);
    let tidied;
    let pieces = match Pieces::parse(text) {
        Ok(pieces) => pieces,
        Err(_) => {
            tidied = tidy_date(text).ok_or_else(|| (why_no_date(text).to_owned(), HOW_TO_WRITE))?;
            Pieces::parse(&tidied).map_err(invalid)?
        }
    };
    let clock = pieces.time().unwrap_or_default();
    if clock.second() == 59 && text.contains(":60") {
        return Err(("is a leap second".to_owned(), "write the second before or after it"));
    }
    let offset = pieces.to_numeric_offset();
    if offset.is_none() && pieces.time_zone_annotation().is_some() {
        return Err(("has a zone but no offset".to_owned(), "write the offset, such as +01:00"));
    }
    let instant = offset.unwrap_or(Offset::UTC).to_timestamp(pieces.date().to_datetime(clock));
    let nanoseconds = u128::try_from(instant.map_err(invalid)?.as_nanosecond())
        .map_err(|_| ("is before 1970".to_owned(), "ticks count from 1970-01-01T00:00:00Z"))?;
    Ok((nanoseconds, if offset.is_some() { Sign::ZonedDate } else { Sign::LocalDate }))
}

/// Brings a date that starts with its year, such as `2024/3/1 9:30:00 UTC`, into ISO form.
fn tidy_date(text: &str) -> Option<String> {
    let (date, clock) = text.split_at(text.find([' ', 'T', 't']).unwrap_or(text.len()));
    let [year, month, day] = *date.split(['-', '/', '.']).collect::<Vec<_>>() else { return None };
    let clock = clock.replace(" UTC", "Z").replace(" GMT", "Z").replace(" Z", "Z");
    let mut clock = clock.replace(" +", "+").replace(" -", "-");
    if clock.find(':') == Some(2) && clock.starts_with(' ') {
        clock.insert(1, '0');
    }
    let is_date = year.len() == 4 && [year, month, day].into_iter().all(is_digits);
    is_date.then(|| format!("{year}-{month:0>2}-{day:0>2}{clock}"))
}

/// Whether the text starts with an hour and a colon, as a time of day does.
pub(super) fn is_time_of_day(text: &str) -> bool {
    text.split_once(':').is_some_and(|(hour, _)| hour.len() <= 2 && is_digits(hour))
}

fn why_no_date(text: &str) -> &'static str {
    let numbers: Vec<&str> = text.splitn(4, |c: char| !c.is_ascii_digit()).collect();
    let is_short = |number: &str| is_digits(number) && number.len() <= 2;
    match *numbers {
        _ if text.strip_prefix('-').and_then(Decimal::parse).is_some() => "is negative",
        _ if text.starts_with('"') => "is in quotes",
        _ if is_time_of_day(text) => "has no date",
        [first, second, year, ..] if is_short(first) && is_short(second) && is_digits(year) => {
            "does not start with the year, so its day and month could be swapped"
        }
        _ => "is neither a number nor an ISO 8601 date",
    }
}
