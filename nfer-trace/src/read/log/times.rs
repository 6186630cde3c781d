//! Finds the time in a line of a raw log.

use std::ops::Range;

use crate::read::fault::{At, Fault};
use crate::read::marks::Moment;
use crate::read::time::layouts::{self, Found, Layout};
use crate::read::time::{Clock, Flaw, Notation, SECOND, Strftime, refusal, unclear};

/// How far into a line its time may start, in a log whose lines start with their times.
const LONGEST_LEVEL: usize = 16;

/// Where the lines of one log have their times. A date in a message is not the line's time, so
/// this is as narrow as the log's first lines allow.
#[derive(Clone, Debug)]
pub(super) enum Place {
    /// At the start, or after a level such as `[WARN]`, or as in an access log; mostly in this layout.
    Start(Layout),
    /// The first date in this layout, or in any.
    Within(Option<Layout>),
    Pattern(Strftime),
    /// The first number with at least so many digits, perhaps only at the start.
    Number {
        digits: usize,
        at_start: bool,
    },
    /// A line's time is its number.
    Nowhere,
}

/// The time of a line.
pub(super) struct LineTime {
    pub(super) span: Range<usize>,
    /// Nothing, if it has several readings.
    moment: Option<Result<Moment, Flaw>>,
}

impl LineTime {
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

    #[inline]
    fn of_date((start, Found { layout, stamp, end, .. }): (usize, Found)) -> LineTime {
        let moment =
            (layout != Layout::Unclear).then(|| stamp.check().map(|()| Moment::Date(stamp)));
        LineTime { span: start..end, moment }
    }
}

impl Place {
    /// Judges by the first lines of a log, and refuses them if their dates have several readings.
    pub(super) fn of<'t>(lines: &[&'t str], clock: &Clock) -> Result<Place, Fault<'t>> {
        match &clock.notation {
            Some(Notation::Row) => return Ok(Place::Nowhere),
            Some(Notation::Pattern(pattern)) => return Ok(Place::Pattern(pattern.clone())),
            Some(Notation::Count(unit)) => {
                // A count since 1970 has nine digits or more for its seconds.
                let long = 9 + (SECOND / unit.nanoseconds).ilog10() as usize;
                let places = [(long, true), (long, false), (1, true), (1, false)];
                let count = |&(digits, at_start): &(usize, bool)| {
                    lines.iter().filter(|line| number(line, digits, at_start).is_some()).count()
                };
                let usual = places.iter().find(|place| 4 * count(place) > count(&(1, false)));
                let &(digits, at_start) = usual.unwrap_or(&(1, false));
                return Ok(Place::Number { digits, at_start });
            }
            None => {}
        }
        let dated = lines.iter().filter_map(|&line| {
            let (start, found) = first_date(line, None)?;
            Some((line, start, found, words(line).next() == Some(start)))
        });
        let mut dated: Vec<_> = dated.collect();
        let leading = dated.iter().filter(|it| it.3).count();
        let others = dated.iter().filter(|it| !it.3 && !is_indented(it.0)).count();
        // Lines that go on an entry may hold a few dates too, but the first entry is not one of them.
        let is_leading = leading > others || (others <= 3 && dated.first().is_some_and(|it| it.3));
        dated.retain(|it| it.3 || !is_leading);
        let alike = |layout| dated.iter().filter(|it| it.2.layout == layout).count();
        Ok(match dated.iter().rev().max_by_key(|it| alike(it.2.layout)) {
            Some(&(line, start, found, _)) if found.layout == Layout::Unclear => {
                return Err(unclear(&line[start..])).at(&line[start..found.end]);
            }
            Some((_, _, found, _)) if is_leading => Place::Start(found.layout),
            usual => Place::Within(usual.map(|it| it.2.layout)),
        })
    }

    #[inline]
    pub(super) fn find(&self, line: &str, clock: &Clock) -> Option<LineTime> {
        match self {
            Place::Start(usual) => leading_date(line, *usual).map(LineTime::of_date),
            Place::Within(layout) => first_date(line, *layout).map(LineTime::of_date),
            Place::Pattern(pattern) => {
                let bytes = line.as_bytes();
                let is_inside_number =
                    |at: usize| at > 0 && bytes[at - 1..=at].iter().all(u8::is_ascii_digit);
                let starts = (0..line.len())
                    .filter(|&at| pattern.starts_with_text() || !is_inside_number(at));
                let mut found = starts.filter_map(|start| {
                    let (stamp, end) = pattern.read(line, start)?;
                    let moment = Some(stamp.check().map(|()| Moment::Date(stamp)));
                    Some(LineTime { span: start..end, moment })
                });
                found.next()
            }
            Place::Number { digits, at_start } => number(line, *digits, *at_start).map(|span| {
                let moment = Some(clock.nanoseconds(&line[span.clone()]).map(Moment::Count));
                LineTime { span, moment }
            }),
            Place::Nowhere => None,
        }
    }

    /// A date in a line without a time, which was not taken only for its place or its layout.
    pub(super) fn passed_over<'t>(&self, line: &'t str) -> Option<&'t str> {
        let is_guessed = matches!(self, Place::Start(_) | Place::Within(_));
        let (start, found) =
            (is_guessed && !is_indented(line)).then(|| first_date(line, None))??;
        Some(&line[start..found.end])
    }
}

fn is_indented(line: &str) -> bool {
    line.starts_with([' ', '\t'])
}

/// Where each run of letters and digits starts, outside the sequences that colour a terminal.
#[inline]
fn words(line: &str) -> impl Iterator<Item = usize> {
    let (bytes, mut at, mut is_in_word) = (line.as_bytes(), 0, false);
    std::iter::from_fn(move || {
        while let Some(byte) = bytes.get(at) {
            at += 1;
            let was_in_word = std::mem::replace(&mut is_in_word, byte.is_ascii_alphanumeric());
            if is_in_word && !was_in_word {
                return Some(at - 1);
            }
            if *byte == 0x1b && bytes.get(at) == Some(&b'[') {
                at += 2 + bytes[at + 1..]
                    .iter()
                    .take_while(|byte| (b'0'..=b'?').contains(byte))
                    .count();
            }
        }
        None
    })
}

#[inline]
fn leading_date(line: &str, usual: Layout) -> Option<(usize, Found)> {
    let mut words = words(line);
    let first = words.next()?;
    if let Some(found) = layouts::in_line(line, first) {
        return Some((first, found));
    }
    if is_indented(line) {
        return None;
    }
    let is_after_level = |&start: &usize| {
        start <= first + LONGEST_LEVEL
            && !line[first..start].bytes().any(|it| it.is_ascii_lowercase())
    };
    let mut dates =
        words.take_while(is_after_level).filter_map(|at| Some((at, layouts::in_line(line, at)?)));
    dates.find(|(_, found)| found.layout == usual).or_else(|| {
        // Many servers write their access lines among their other ones.
        let start = memchr::memchr(b'[', line.as_bytes())? + 1;
        let found = layouts::in_line(line, start)?;
        (found.layout == Layout::DayFirst).then_some((start, found))
    })
}

fn first_date(line: &str, layout: Option<Layout>) -> Option<(usize, Found)> {
    let mut dates = words(line).filter_map(|start| Some((start, layouts::in_line(line, start)?)));
    dates.find(|(_, found)| layout.is_none_or(|layout| layout == found.layout))
}

/// The first number with at least so many digits before its point.
fn number(line: &str, least: usize, at_start: bool) -> Option<Range<usize>> {
    let bytes = line.as_bytes();
    let digits_from =
        |at: usize| at + bytes[at..].iter().take_while(|it| it.is_ascii_digit()).count();
    let after_point = |at: usize| {
        (bytes.get(at) == Some(&b'.')).then(|| digits_from(at + 1)).filter(|&end| end > at + 1)
    };
    words(line).take(if at_start { 1 } else { usize::MAX }).find_map(|start| {
        let whole = digits_from(start);
        let end = after_point(whole).unwrap_or(whole);
        // An address such as `10.0.0.1` holds no number.
        let is_alone = !line[..start].ends_with('.') && after_point(end).is_none();
        (whole - start >= least && is_alone).then_some(start..end)
    })
}
