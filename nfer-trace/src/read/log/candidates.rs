//! Finds the *candidates* of a line: the parts of it that could be its time.
//!
//! A date at or near the start of a line is the line's *own* date, and is trusted at once. Among
//! other candidates, `evidence` chooses from many lines.

use std::ops::Range;

use super::noise::code_length;
use crate::read::fault::{At, Fault};
use crate::read::marks::Moment;
use crate::read::time::layouts::{self, Found, Layout, Suffixes};
use crate::read::time::{Clock, Flaw, Notation, SECOND, refusal, unclear};

/// How far into a line a level such as `[WARN]` may push its time.
const LONGEST_LEVEL: usize = 16;
/// How far into a line a time in an unknown layout is looked for.
const NEAR_START: usize = 40;

/// How a candidate is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Date(Layout),
    /// By the pattern of `time-format`.
    Pattern,
    /// A number with enough digits to count from 1970.
    LongNumber,
    ShortNumber,
}

/// A part of a line that reads as a time.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) span: Range<usize>,
    pub(super) kind: Kind,
    /// As in [`Found`].
    pub(super) suffixes: [Option<bool>; 3],
    /// The time or its flaw. `None` if it has several readings, as `01/02/03` has.
    moment: Option<Result<Moment, Flaw>>,
}

impl Candidate {
    #[inline]
    fn of_date(Found { layout, stamp, start, end, suffixes }: Found) -> Candidate {
        let moment =
            (layout != Layout::Unclear).then(|| stamp.check().map(|()| Moment::Date(stamp)));
        Candidate { span: start..end, kind: Kind::Date(layout), suffixes, moment }
    }

    #[inline]
    pub(super) fn valid(&self) -> Option<Moment> {
        self.moment?.ok()
    }

    /// Refuses a time that is not valid.
    pub(super) fn require<'t>(&self, line: &'t str) -> Result<Moment, Fault<'t>> {
        let text = &line[self.span.clone()];
        match self.moment {
            Some(moment) => moment.map_err(|flaw| refusal(text, flaw)).at(text),
            None => Err(unclear(&line[self.span.start..])).at(text),
        }
    }

    /// The key that it is the value of, as in `time=…` or `"time":"…"`, or else the empty string.
    pub(super) fn key<'t>(&self, line: &'t str) -> &'t str {
        layouts::key_before(&line[..self.span.start])
    }

    pub(super) fn has_time_key(&self, line: &str) -> bool {
        layouts::is_time_key(self.key(line))
    }

    /// Whether it is a part of a longer name, as in `api.log.2024-03-02_13:55:31` or `arm-3`.
    #[inline]
    pub(super) fn is_in_name(&self, line: &str) -> bool {
        let (before, after) =
            (&line.as_bytes()[..self.span.start], &line.as_bytes()[self.span.end..]);
        matches!(before, [.., last, b'.' | b'_' | b'-' | b'/' | b'#'] if last.is_ascii_alphanumeric())
            || matches!(after, [b'.', b'a'..=b'z', ..])
    }
}

/// The date that a line starts with, perhaps after a level, or that it has where access logs do.
/// Such a date needs no other line to confirm it.
#[inline]
pub(super) fn own_date(line: &str, takes: Suffixes) -> Option<Candidate> {
    let date = |at| {
        layouts::in_line(line, at, takes).map(Candidate::of_date).filter(|it| !it.is_in_name(line))
    };
    let mut words = words(line);
    let first = words.next()?;
    if let found @ Some(_) = date(first) {
        return found;
    }
    if is_indented(line) {
        return None;
    }
    let is_after_level = |&start: &usize| {
        start <= first + LONGEST_LEVEL
            && !line[first..start]
                .bytes()
                .any(|it| it.is_ascii_lowercase() || it == b'=' || !it.is_ascii())
    };
    let mut dates = words.take_while(is_after_level).filter_map(date);
    dates.find(|date| date.moment.is_some() && date.kind != Kind::Date(Layout::Epoch)).or_else(
        || {
            // After `=` or a quote, such a date is a part of a message.
            let bracket = memchr::memchr3(b'[', b'=', b'"', line.as_bytes())?;
            let found = date(bracket + 1).filter(|_| line.as_bytes()[bracket] == b'[')?;
            (found.kind == Kind::Date(Layout::DayFirst) && line[found.span.clone()].contains('/'))
                .then_some(found)
        },
    )
}

/// All the candidates of a line, from left to right. `takes` says which doubtful suffixes count as
/// part of a date.
pub(super) fn all<'a>(
    line: &'a str,
    clock: &'a Clock,
    takes: Suffixes,
) -> impl Iterator<Item = Candidate> + 'a {
    let (mut words, mut end) = (words(line), 0);
    std::iter::from_fn(move || {
        let found = match &clock.notation {
            Some(Notation::Pattern(pattern)) => {
                let is_inside_number = |at: usize| {
                    at > 0 && line.as_bytes()[at - 1..=at].iter().all(u8::is_ascii_digit)
                };
                let mut starts = (end..line.len())
                    .filter(|&at| pattern.starts_with_text() || !is_inside_number(at));
                starts.find_map(|start| {
                    let (stamp, end) = pattern.read(line, start)?;
                    let moment = Some(stamp.check().map(|()| Moment::Date(stamp)));
                    Some(Candidate {
                        span: start..end,
                        kind: Kind::Pattern,
                        suffixes: [None; 3],
                        moment,
                    })
                })
            }
            Some(Notation::Count(unit)) => {
                // A count since 1970 has nine digits or more for its seconds.
                let long = 9 + (SECOND / unit.nanoseconds).ilog10() as usize;
                words.by_ref().filter(|&at| at >= end).find_map(|at| number(line, at, long, clock))
            }
            Some(_) => None,
            None => (words.by_ref().filter(|&at| at >= end))
                .find_map(|at| layouts::in_line(line, at, takes).map(Candidate::of_date)),
        }?;
        // A date with several readings may overlap a real one, so the search does not skip past it.
        end = if found.moment.is_some() { found.span.end } else { end };
        // In `app.2021-02-03_04:05:06 +0800 2024-03-01 09:30:00`, the zone is that of the second
        // date.
        if let Some(space) = line[found.span.clone()].find(' ').filter(|_| found.is_in_name(line)) {
            end = end.min(found.span.start + space);
        }
        Some(found)
    })
}

/// The number that starts at `start`. It is a [`Kind::LongNumber`] if it has at least `long` digits
/// before its point.
fn number(line: &str, start: usize, long: usize, clock: &Clock) -> Option<Candidate> {
    let bytes = line.as_bytes();
    let digits_after = |at: usize, mark: &[u8]| {
        let rest = bytes[at..].strip_prefix(mark)?;
        let count = rest.iter().take_while(|it| it.is_ascii_digit()).count();
        (count > 0).then_some(at + mark.len() + count)
    };
    let whole = digits_after(start, b"")?;
    let plain = digits_after(whole, b".").unwrap_or(whole);
    // Without a point or a sign, `12e34` is more likely a part of a hash.
    let marks: &[&[u8]] = if plain > whole { &[b"e+", b"E+", b"e", b"E"] } else { &[b"e+", b"E+"] };
    let end = marks.iter().find_map(|mark| digits_after(plain, mark)).unwrap_or(plain);
    // An address such as `10.0.0.1` holds no number.
    if line[..start].ends_with('.') || digits_after(end, b".").is_some() {
        return None;
    }
    let power = line[plain..end].trim_start_matches(['e', 'E']).parse().unwrap_or(0);
    let is_long = (whole - start).saturating_add(power) >= long;
    let kind = if is_long { Kind::LongNumber } else { Kind::ShortNumber };
    let moment = Some(clock.nanoseconds(&line[start..end]).map(Moment::Count));
    Some(Candidate { span: start..end, kind, suffixes: [None; 3], moment })
}

/// Text near the start of a line that looks like a time but needs a `time-format`, such as
/// `09:30:01`, and the format that would read it.
pub(super) fn unknown_time(line: &str) -> Option<(&str, &'static str)> {
    let starts = words(line).take_while(|&at| at < NEAR_START && !is_indented(line));
    starts.enumerate().find_map(|(number, start)| {
        let is_of_time = |c: char| c.is_ascii_digit() || ":.".contains(c);
        let rest = &line[start..];
        let text = rest[..rest.len() - rest.trim_start_matches(is_of_time).len()]
            .trim_end_matches([':', '.']);
        let (whole, has_fraction) = text.split_once('.').map_or((text, false), |it| (it.0, true));
        let has_comma_fraction = matches!(
            rest.as_bytes()[text.len()..],
            [b',', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b' ' | b']', ..]
        );
        let format = match (&Vec::from_iter(whole.split(':').map(str::len))[..], has_fraction) {
            _ if line[..start].ends_with(':') => return None,
            ([1 | 2, 2, 2], true) => "%H:%M:%S%.f",
            ([1 | 2, 2, 2], false) if has_comma_fraction => "%H:%M:%S,%f",
            ([1 | 2, 2, 2], false) => "%H:%M:%S",
            // The kernel and Xorg write the seconds since they started, as `[   12.345]`.
            ([_], true)
                if number == 0 && line.starts_with('[') && rest[text.len()..].starts_with(']') =>
            {
                "s"
            }
            ([10], _) if number == 0 && whole.starts_with('1') => "s",
            ([13], _) if number == 0 && whole.starts_with('1') => "ms",
            _ => return None,
        };
        Some((text, format))
    })
}

pub(super) fn is_indented(line: &str) -> bool {
    line.starts_with([' ', '\t'])
}

/// Where each run of letters and digits starts, outside the sequences that colour a terminal.
#[inline]
pub(super) fn words(line: &str) -> impl Iterator<Item = usize> {
    let (bytes, mut at, mut is_in_word) = (line.as_bytes(), 0, false);
    std::iter::from_fn(move || {
        while let Some(byte) = bytes.get(at) {
            at += 1;
            let was_in_word = std::mem::replace(&mut is_in_word, byte.is_ascii_alphanumeric());
            if is_in_word && !was_in_word {
                return Some(at - 1);
            }
            if *byte == 0x1b && bytes.get(at) == Some(&b'[') {
                at += 1 + code_length(&bytes[at + 1..]).unwrap_or(0);
            }
        }
        None
    })
}
