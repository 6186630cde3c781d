//! Durations such as `1.5min`, kept exact until the length of a tick is known.

use nfer_base::value::Int;

const SECOND: u64 = 1_000_000_000;

/// Each unit with its length in nanoseconds.
const UNITS: [(&str, u64); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("ms", 1_000_000),
    ("s", SECOND),
    ("min", 60 * SECOND),
    ("h", 3_600 * SECOND),
    ("day", 86_400 * SECOND),
    ("days", 86_400 * SECOND),
];

/// The most digits that a duration may have, before or after the point. No clock needs more.
const MOST_DIGITS: usize = 100;

/// A length of time, as a fraction of nanoseconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Duration {
    numerator: Int,
    denominator: Int,
}

impl Duration {
    /// The duration that a decimal number and a unit spell.
    pub fn new(number: &str, unit: &str) -> Option<Duration> {
        let &(_, nanoseconds) = UNITS.iter().find(|(name, _)| *name == unit)?;
        let (digits, power) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let power = isize::from(power.parse::<i8>().ok()?) - fraction.len() as isize;
        let with_zeros = |digits: &str, zeros: isize| {
            let text = digits.to_owned() + &"0".repeat(zeros.max(0) as usize);
            text.parse::<Int>().ok().filter(|_| text.len() <= MOST_DIGITS)
        };
        Some(Duration {
            numerator: &with_zeros(&[whole, fraction].concat(), power)? * &nanoseconds.into(),
            denominator: with_zeros("1", -power)?,
        })
    }

    /// The number of ticks of this length, if it is whole.
    pub fn ticks(&self, tick: std::time::Duration) -> Option<Int> {
        let tick = Int::from(u64::try_from(tick.as_nanos()).ok()?);
        let (ticks, rest) = self.numerator.div_rem(&(&self.denominator * &tick))?;
        rest.is_zero().then_some(ticks)
    }

    /// The longest of `s`, `ms`, `us` and `ns` of which the duration is a whole number.
    pub fn fitting_unit(&self) -> Option<&'static str> {
        let fits = |unit: u64| self.ticks(std::time::Duration::from_nanos(unit)).is_some();
        UNITS[..4].iter().rev().find(|&&(_, unit)| fits(unit)).map(|&(name, _)| name)
    }
}
