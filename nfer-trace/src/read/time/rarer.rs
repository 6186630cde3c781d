//! The dates that no layout reads: rare forms, which are left to `jiff`, and faulty ones.

use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use nfer_base::text::scalar::is_digits;

use super::decimal::Decimal;
use super::is_time_of_day;
use super::stamp::{Flaw, HOW_TO_WRITE, Stamp};

/// The rest of ISO 8601 and RFC 9557, such as `2024-03-01T09` or a zone in brackets.
pub(super) fn rarer_date(text: &str) -> Result<Stamp, Flaw> {
    let tidied = tidy_date(text).unwrap_or_default();
    let pieces = Pieces::parse(text).or_else(|_| Pieces::parse(&tidied));
    let pieces = pieces.map_err(|_| (why_no_date(text), HOW_TO_WRITE))?;
    let offset = pieces.to_numeric_offset().map(Offset::seconds);
    if offset.is_none() && pieces.time_zone_annotation().is_some() {
        return Err(("has a zone but no offset", "write the offset, such as +01:00"));
    }
    let clock = pieces.time().unwrap_or_default();
    let (hour, minute) = (clock.hour(), clock.minute());
    // The parser moves a leap second to the second before.
    let is_leap = [":60", &format!("{hour:02}{minute:02}60")].iter().any(|it| text.contains(it));
    let second = if clock.second() == 59 && is_leap { 60 } else { clock.second() };
    Ok(Stamp { second, offset, ..Stamp::of(pieces.date().to_datetime(clock)) })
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

fn why_no_date(text: &str) -> &'static str {
    match text {
        _ if text.strip_prefix('-').and_then(Decimal::parse).is_some() => "is negative",
        _ if text.starts_with('"') => "is in quotes",
        _ if is_time_of_day(text) => "has no date",
        _ if text.get(..4).is_some_and(is_digits) && text.contains(['-', '/']) => {
            "is not a valid date"
        }
        _ => "is neither a number nor a date in a known layout",
    }
}
