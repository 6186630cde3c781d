//! The option that says how far out of order a stream may be.

use std::str::FromStr;
use std::time::Duration;

use nfer_base::interval::Time;
use nfer_base::wording::cited;
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_trace::TimeUnit;
use nfer_trace::rows::Events;

/// How long before the latest time seen a row may start, parsed from `500` or from `30s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lateness {
    /// A number of ticks.
    Ticks(u64),
    /// A length of time, which needs a trace whose ticks have a length.
    Time(Duration),
}

impl Default for Lateness {
    fn default() -> Lateness {
        Lateness::Ticks(0)
    }
}

impl FromStr for Lateness {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Lateness, Diagnostic> {
        let number = text.trim_end_matches(char::is_alphabetic);
        match (text.parse(), text.parse::<TimeUnit>()) {
            (Ok(ticks), _) => Ok(Lateness::Ticks(ticks)),
            _ if number == "0" => Ok(Lateness::Ticks(0)),
            (_, Ok(time)) if !number.is_empty() && number != text => {
                Ok(Lateness::Time(time.duration()))
            }
            _ => Err(Diagnostic::error(format!(
                "{} is neither a whole number of ticks nor a duration such as 30s",
                cited(text)
            ))),
        }
    }
}

impl Lateness {
    /// Warns of a number without a unit that was probably meant as seconds: the times are dates,
    /// and that many ticks are less than a second.
    pub(super) fn slip(self, events: &Events) -> Option<Diagnostic> {
        let (Lateness::Ticks(number @ 1..), Some(tick)) = (self, events.date_unit()) else {
            return None;
        };
        (tick.duration().as_nanos() * u128::from(number) < Duration::from_secs(1).as_nanos()).then(
            || {
                let message =
                    format!("‹lateness: {number}› counts ticks, so it is {}", tick.spell(number));
                let help = format!(
                    "write a duration, such as `{number}s` or `{}`",
                    spelt(number, Some(tick))
                );
                Diagnostic::warning(message).of_kind(DiagnosticKind::Mismatch).with_help(help)
            },
        )
    }

    pub(super) fn ticks(self, tick: Option<Duration>) -> Result<Time, Diagnostic> {
        match (self, tick) {
            (Lateness::Ticks(ticks), _) => Ok(ticks),
            (Lateness::Time(time), Some(tick)) => {
                Ok(time.as_nanos().div_ceil(tick.as_nanos()).try_into().unwrap_or(Time::MAX))
            }
            (Lateness::Time(_), None) => {
                let message = "‹lateness› is a duration, but the length of a tick is unknown";
                let help = "say what the trace's times count, as in ‹time-format: s›, or give a \
                            number of ticks";
                Err(Diagnostic::error(message).with_help(help))
            }
        }
    }
}

/// A number of ticks as a lateness would be written.
pub(super) fn spelt(ticks: Time, tick: Option<TimeUnit>) -> String {
    let time = tick.and_then(|tick| {
        format!("{}ns", tick.duration().as_nanos() * u128::from(ticks)).parse::<TimeUnit>().ok()
    });
    match time.map(|time| time.to_string()) {
        Some(unit) if unit.starts_with(char::is_alphabetic) => format!("1{unit}"),
        other => other.unwrap_or_else(|| ticks.to_string()),
    }
}
