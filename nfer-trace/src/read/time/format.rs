//! What a caller may say about times: how they are written, and in which zone.

use std::fmt;
use std::str::FromStr;

use jiff::tz::{Offset, TimeZone};
use nfer_base::Diagnostic;
use nfer_base::wording::cited;

use super::cursor::Cursor;
use super::strftime::Strftime;
use super::unit::TimeUnit;

/// How a trace writes its times. It is parsed from a `strftime` pattern; from `s`, `ms`, `us` or
/// `ns`, for numbers that count that unit; from `row`, for a trace that has only an order; or from
/// `none`, for a table of facts, whose rows are all at time 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeFormat {
    text: String,
    pub(crate) notation: Notation,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    Count(TimeUnit),
    Row,
    Timeless,
    Pattern(Strftime),
}

impl Notation {
    /// Whether rows have no time written in them.
    pub(crate) fn is_unwritten(&self) -> bool {
        matches!(self, Notation::Row | Notation::Timeless)
    }
}

impl FromStr for TimeFormat {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<TimeFormat, Diagnostic> {
        let notation = match text {
            "s" | "ms" | "us" | "ns" => Notation::Count(text.parse()?),
            "row" => Notation::Row,
            "none" => Notation::Timeless,
            _ if text.contains('%') => Notation::Pattern(Strftime::parse(text)?),
            _ => {
                return Err(Diagnostic::error(format!(
                    "{} is not s, ms, us, ns, row or none, nor a pattern such as `%d/%m/%Y %H:%M:%S`",
                    cited(text)
                )));
            }
        };
        Ok(TimeFormat { text: text.to_owned(), notation })
    }
}

impl fmt::Display for TimeFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// A time zone, parsed from `UTC`, an offset such as `+01:00`, or a name such as `Europe/Paris`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone {
    text: String,
    pub(crate) rules: TimeZone,
}

impl FromStr for Zone {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Zone, Diagnostic> {
        let mut cursor = Cursor::new(text, 0);
        let rules = match cursor.offset().filter(|_| cursor.rest().is_empty()) {
            Some(seconds) => Offset::from_seconds(seconds)
                .ok()
                .filter(|_| seconds.abs() < 86_400)
                .map(TimeZone::fixed),
            None if ["UTC", "GMT", "Z"].contains(&&*text.to_uppercase()) => Some(TimeZone::UTC),
            None => TimeZone::get(text).ok().filter(|zone| !zone.is_unknown()),
        };
        // A name in another letter case is found here, but not by every program that is told it.
        let name = |rules: &TimeZone| {
            rules.iana_name().filter(|it| it.eq_ignore_ascii_case(text)).unwrap_or(text).to_owned()
        };
        rules.map(|rules| Zone { text: name(&rules), rules }).ok_or_else(|| {
            Diagnostic::error(format!(
                "{} is not UTC, an offset such as +01:00, or a zone that this system knows, such as \
                 Europe/Paris",
                cited(text)
            ))
        })
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
