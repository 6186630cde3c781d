//! The length of a tick.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use nfer_base::Diagnostic;
use nfer_base::wording::cited;

use super::decimal::Decimal;

pub(crate) const SECOND: u64 = 1_000_000_000;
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
    pub(crate) nanoseconds: u64,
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
    pub(crate) const OF_DATES: TimeUnit = TimeUnit { nanoseconds: MILLISECOND };
    pub(crate) const SECOND: TimeUnit = TimeUnit { nanoseconds: SECOND };

    /// The length of a tick.
    pub fn duration(self) -> Duration {
        Duration::from_nanos(self.nanoseconds)
    }

    /// So many ticks as a duration for people, such as `250ms` or `1h 2min 3.5s`.
    pub fn spell(self, ticks: u64) -> String {
        let mut left = u128::from(ticks) * u128::from(self.nanoseconds);
        let mut parts = Vec::new();
        for (length, names) in UNITS {
            let (count, rest) = (left / u128::from(length), left % u128::from(length));
            if length > SECOND {
                let name =
                    if names[0] == "d" { names[1 + usize::from(count > 1)] } else { names[0] };
                parts.extend((count > 0).then(|| format!("{count}{name}")));
                left = rest;
            } else if count > 0 || (left > 0 && !parts.is_empty()) {
                let number = format!("{count}.{rest:0width$}", width = length.ilog10() as usize);
                parts
                    .push(number.trim_end_matches('0').trim_end_matches('.').to_owned() + names[0]);
                break;
            }
        }
        if parts.is_empty() { "0s".to_owned() } else { parts.join(" ") }
    }

    /// The longest of the named units that this many nanoseconds are a whole number of.
    pub(crate) fn dividing(nanoseconds: u128) -> TimeUnit {
        TimeUnit { nanoseconds: largest_unit_in(nanoseconds).0 }
    }
}

fn largest_unit_in(nanoseconds: u128) -> (u64, &'static str) {
    let divides = UNITS.iter().find(|(unit, _)| nanoseconds.is_multiple_of((*unit).into()));
    divides.map_or((1, "ns"), |(unit, names)| (*unit, names[0]))
}
