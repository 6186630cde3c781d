//! The ways of writing a date that need no `time-format`, since each has only one reading.

mod clock;

use clock::is_usual;
use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::abbreviation::Abbreviation;
use super::cursor::Cursor;
use super::stamp::Stamp;

/// A family of ways to write a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Layout {
    /// ISO 8601 and its liberties: `2024-03-01T09:30:00Z`, `2024/3/1 9:30`, `2024-W09-5T09:30`.
    YearFirst,
    /// Syslog, `ctime` and the like: `Mar  1 09:30:00`, `Fri Mar 1 09:30:00 2024`.
    MonthFirst,
    /// RFC 2822, access logs and the like: `Fri, 01 Mar 2024 09:30:00 GMT`, `01/Mar/2024:09:30:00`.
    DayFirst,
    /// `03-01 09:30:00.250`
    Logcat,
    /// `I0301 09:30:00.250000`
    Glog,
    /// `09:30:00 UTC Fri Mar 1 2024`, `09:30:00 2024-03-01`
    ClockFirst,
    /// `@4000000065e1a0a21dcd6500`
    Tai64N,
    /// A count since 1970, where a log sets it apart: `1709285400.250`, `[1709285400]`,
    /// `ts=1709285400250`.
    Epoch,
    /// `17/06/09 20:10:40` or `081109 203615`, which look like dates but have several readings.
    Unclear,
}

impl Layout {
    /// What a person would call it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Layout::YearFirst => "dates that start with the year",
            Layout::MonthFirst => "dates that start with the month's name",
            Layout::DayFirst => "dates that start with the day",
            Layout::Logcat => "logcat's dates",
            Layout::Glog => "glog's dates",
            Layout::ClockFirst => "dates after the time of day",
            Layout::Tai64N => "TAI64N labels",
            Layout::Epoch => "counts since 1970",
            Layout::Unclear => "dates with several readings",
        }
    }
}

/// Text after a time that may belong to it, or else start the message. Only many lines can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Suffix {
    /// `1:30:00 pm`
    Meridiem,
    /// `09:30:00 +10`, `09:30:00 CAT`
    Zone,
    /// `Mar  1 09:30:00 2024 …`, which may be a process number
    Year,
}

/// A flag for each [`Suffix`].
pub(crate) type Suffixes = [bool; 3];

/// A date that a text holds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found {
    pub(crate) layout: Layout,
    pub(crate) stamp: Stamp,
    /// Where the date starts. That may be before the word at which the search began, as for the
    /// sign of a leading offset.
    pub(crate) start: usize,
    pub(crate) end: usize,
    /// For each [`Suffix`] that was read as part of the date, whether it certainly belongs to it.
    pub(crate) suffixes: [Option<bool>; 3],
}

/// The date and time of day that start at this word of a line. `takes` says which doubtful suffixes
/// count as part of it.
#[inline]
pub(crate) fn in_line(line: &str, at: usize, takes: Suffixes) -> Option<Found> {
    let found = Scanner::new(line, at, false, takes).scan()?;
    (found.stamp.month <= 12 && found.stamp.day <= 31).then_some(found)
}

/// The date that fills a cell. More forms are accepted than in a line, since no message can follow.
pub(super) fn in_cell(cell: &str) -> Option<Found> {
    let first_word = usize::from(cell.starts_with(['@', '+', '-']));
    let found = Scanner::new(cell, first_word, true, [true; 3]).scan()?;
    (found.start == 0 && (found.end == cell.len() || found.layout == Layout::Unclear))
        .then_some(found)
}

/// The directive that would read what follows a time, if that would change it. A fraction is passed
/// over.
pub(super) fn directive_for(after: &str) -> Option<&'static str> {
    let mut scanner = Scanner::new(after, 0, false, [false; 3]);
    scanner
        .text
        .attempt(|text| text.eat(b".,:").and_then(|_| text.fraction(&mut Stamp::default())));
    scanner.stamp.hour = 1;
    if scanner.attempt(|it| it.meridiem_after(false)).is_some() {
        return Some("%p");
    }
    scanner.zone(false);
    match scanner.stamp {
        Stamp { offset: Some(0), .. } | Stamp { offset: None, abbreviation: None, .. } => None,
        Stamp { abbreviation: Some(_), .. } => Some("%Z"),
        _ => Some("%z"),
    }
}

/// The key whose value follows this text, as in `time=` or `"time":"`, or else the empty string.
pub(crate) fn key_before(text: &str) -> &str {
    let text = text.trim_end_matches(['"', '\'']);
    let Some(text) = text.strip_suffix('=').or(text.trim_end().strip_suffix("\":")) else {
        return "";
    };
    &text[text.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || "_@".contains(c)).len()..]
}

/// Whether structured logs write the time of a line under this key.
pub(crate) fn is_time_key(key: &str) -> bool {
    let keys = ["time", "ts", "t", "timestamp", "@timestamp", "datetime", "eventtime"];
    keys.iter().any(|known| known.eq_ignore_ascii_case(key))
}

#[derive(Clone, Copy)]
struct Scanner<'t> {
    text: Cursor<'t>,
    is_cell: bool,
    takes: Suffixes,
    start: usize,
    stamp: Stamp,
    suffixes: [Option<bool>; 3],
}

impl<'t> Scanner<'t> {
    #[inline]
    fn new(text: &'t str, start: usize, is_cell: bool, takes: Suffixes) -> Scanner<'t> {
        let (text, stamp) = (Cursor::new(text, start), Stamp::default());
        Scanner { text, is_cell, takes, start, stamp, suffixes: [None; 3] }
    }

    /// Records a suffix that was just read. It fails if the suffix is doubtful and the caller does
    /// not take such ones.
    #[inline]
    fn allow(&mut self, suffix: Suffix, is_sure: bool) -> Option<()> {
        self.suffixes[suffix as usize] = Some(is_sure);
        (is_sure || self.takes[suffix as usize]).then_some(())
    }

    /// Runs `read`, and forgets what it did if it fails.
    #[inline]
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = *self;
        read(self).or_else(|| {
            *self = before;
            None
        })
    }

    #[inline]
    fn layout(
        &mut self,
        layout: Layout,
        read: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Option<Layout> {
        self.attempt(read).map(|()| layout)
    }

    fn scan(mut self) -> Option<Found> {
        let layout = if self.text.peek().is_ascii_digit() {
            (self.layout(Layout::YearFirst, Self::year_first))
                .or_else(|| self.layout(Layout::DayFirst, Self::day_first))
                .or_else(|| self.layout(Layout::Logcat, Self::logcat))
                .or_else(|| self.attempt(Self::after_zone))
                .or_else(|| self.layout(Layout::ClockFirst, Self::clock_first))
                .or_else(|| self.layout(Layout::Tai64N, Self::tai64n))
                .or_else(|| self.layout(Layout::Epoch, Self::epoch))
                .or_else(|| self.layout(Layout::Unclear, Self::unclear))
        } else {
            (self.layout(Layout::MonthFirst, |it| it.month_first(false)))
                .or_else(|| self.after_weekday())
                .or_else(|| self.layout(Layout::Glog, Self::glog))
                .or_else(|| self.attempt(Self::after_zone))
                .or_else(|| self.layout(Layout::Unclear, Self::short_year))
        }?;
        let Scanner { text, stamp, start, suffixes, .. } = self;
        Some(Found { layout, stamp, start, end: text.at, suffixes })
    }

    /// `+0800 2024-03-01 09:30:00` or `CET Mar  1 09:30:00`
    fn after_zone(&mut self) -> Option<Layout> {
        let mut zoned = Stamp::default();
        if matches!(self.text.passed(), [.., b'+' | b'-']) && self.text.peek().is_ascii_digit() {
            let is_apart =
                !matches!(self.text.passed(), [.., last, _] if last.is_ascii_alphanumeric());
            (self.text.at, self.start) = (self.start - 1, self.start - 1);
            zoned.offset = Some(self.text.offset().filter(|&it| is_apart && is_usual(it))?);
            (self.text.at - self.start > 3).then_some(())?;
        } else {
            let word = self.text.capitals().filter(|word| word.len() > 2)?;
            zoned.set_zone(Some(Abbreviation::of(word)).filter(|it| it.is_sure())?);
        }
        self.text.eat(b" ")?;
        let layout = (self.layout(Layout::YearFirst, Self::year_first))
            .or_else(|| self.layout(Layout::MonthFirst, |it| it.month_first(false)))
            .filter(|_| self.stamp.offset.is_none())?;
        (self.stamp.offset, self.stamp.abbreviation) = (zoned.offset, zoned.abbreviation);
        Some(layout)
    }

    fn clock_first(&mut self) -> Option<()> {
        self.text.rest().iter().take(3).find(|&&byte| byte == b':')?;
        self.clock(false)?;
        self.zone(false);
        self.text.eat(b",");
        self.text.spaces()?;
        self.text.attempt(|text| text.weekday().and_then(|_| text.spaces()));
        let (mut date, gap) =
            (*self, |text: &mut Cursor| text.take_while(|it| b" ,-/".contains(it)).len());
        if let Some(year) = date.text.number(4, 4) {
            let mark = date.text.eat(b"-/.")?;
            date.month_and_day(Some(mark))?;
            date.stamp.year = Some(year);
        } else {
            let month = date.text.month_name().inspect(|_| _ = gap(&mut date.text));
            date.day()?;
            gap(&mut date.text);
            date.stamp.month = month.or_else(|| date.text.month_name())?;
            gap(&mut date.text);
            date.stamp.year = Some(date.text.number(4, 4)?);
        }
        *self = date;
        // With a time of day of its own, the date is whole and the first time is something else.
        date.time_of_day(false).is_none_or(|()| date.text.at == self.text.at).then_some(())
    }

    /// `@4000000065e1a0a21dcd6500`. The usual programs write Unix time plus 2^62 + 10, and ignore
    /// leap seconds.
    fn tai64n(&mut self) -> Option<()> {
        self.text.passed().ends_with(b"@").then_some(())?;
        let digits = str::from_utf8(self.text.take_while(u8::is_ascii_hexdigit)).ok()?;
        let label = u128::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 24)?;
        self.stamp = Stamp::since_1970(i64::try_from(label >> 32).ok()? - (1 << 62) - 10)?;
        self.stamp.nanosecond = Some(label as i32).filter(|it| (0..1_000_000_000).contains(it))?;
        self.start -= 1;
        Some(())
    }

    /// A count since 1970 in seconds or a finer unit. The text around it must show that it is a
    /// time, since any id could have as many digits.
    fn epoch(&mut self) -> Option<()> {
        let (before, digits) = (self.text.passed(), self.text.take_while(u8::is_ascii_digit));
        let (seconds, finer) = digits.split_at_checked(10).filter(|_| !self.is_cell)?;
        matches!((seconds[0], finer.len()), (b'1' | b'2', 0 | 3 | 6 | 9)).then_some(())?;
        self.stamp = Stamp::since_1970(str::from_utf8(seconds).ok()?.parse().ok()?)?;
        Cursor::new(str::from_utf8(finer).ok()?, 0).fraction(&mut self.stamp);
        let has_point = finer.is_empty()
            && self
                .text
                .attempt(|text| text.eat(b".").and_then(|_| text.fraction(&mut self.stamp)))
                .is_some();
        let is_set_apart = match (before, self.text.peek()) {
            (b"", b':') | (b"[", b']') => finer.is_empty(),
            (b"" | b"[" | b"(", _) | ([.., b'['], b']') => has_point,
            // `SET timestamp=1709285400;` is a statement that the log quotes.
            (_, b';') => false,
            _ if before.ends_with(b"audit(") => has_point,
            _ => is_time_key(key_before(str::from_utf8(before).ok()?)),
        };
        self.text.ends_word().filter(|()| is_set_apart)
    }

    /// `Apr-07-13 07:08:36`
    fn short_year(&mut self) -> Option<()> {
        self.text.month_name()?;
        let mark = self.text.eat(b"-/")?;
        self.text
            .field()
            .and_then(|_| self.text.eat(&[mark]))
            .and_then(|_| self.text.number(2, 2))?;
        self.time_of_day(false)
    }

    fn after_weekday(&mut self) -> Option<Layout> {
        let mut text = self.text;
        text.weekday()?;
        text.eat(b",.");
        text.spaces()?;
        self.text = text;
        (self.layout(Layout::MonthFirst, |it| it.month_first(true)))
            .or_else(|| self.layout(Layout::DayFirst, Self::day_first))
            .or_else(|| self.layout(Layout::YearFirst, Self::year_first))
    }

    fn year_first(&mut self) -> Option<()> {
        let year = self.text.digits(4, 4)?;
        self.stamp.year = Some(year);
        let mark = if self.is_cell { self.text.eat(b"-/. ") } else { self.text.eat(b"-/.") };
        (self.attempt(|it| it.month_and_day(mark)))
            .or_else(|| self.attempt(|it| it.week_or_ordinal(year, mark)))?;
        // Any long number starts like a date without marks.
        if mark.is_none() && !self.is_cell && !(1970..2100).contains(&year) {
            return None;
        }
        self.time_of_day(mark.is_none())
    }

    fn month_and_day(&mut self, mark: Option<u8>) -> Option<()> {
        let text = &mut self.text;
        (self.stamp.month, self.stamp.day) = match mark {
            Some(mark) => {
                let month = text.field().or_else(|| text.month_name())?;
                text.eat(&[mark])?;
                (month, text.field()?)
            }
            None if text.spaces().is_some() => {
                let month = text.month_name()?;
                text.spaces()?;
                (month, text.field()?)
            }
            None => (text.pair()?, text.number(2, 2)? as i8),
        };
        Some(())
    }

    /// A week or a day that the year lacks leaves the month zero, which is no valid date.
    fn week_or_ordinal(&mut self, year: i16, mark: Option<u8>) -> Option<()> {
        let text = &mut self.text;
        let date = if mark.is_some_and(|mark| mark != b'-') {
            return None;
        } else if text.eat(b"W").is_some() {
            let week = text.pair()?;
            text.eat(b"-");
            let day = Weekday::from_monday_one_offset(text.number(1, 1)? as i8);
            day.and_then(|day| ISOWeekDate::new(year, week, day)).map(ISOWeekDate::date)
        } else {
            let day = text.number(3, 3).filter(|_| self.is_cell || text.peek() == b'T')?;
            Date::new(year, 1, 1).and_then(|date| date.with().day_of_year(day).build())
        };
        date.into_iter().for_each(|date| self.stamp.set_date(date));
        Some(())
    }

    fn month_first(&mut self, has_weekday: bool) -> Option<()> {
        self.stamp.month = self.text.month_name()?;
        self.text.eat(b".");
        self.text.eat(b"-/").map(drop).or_else(|| self.text.spaces())?;
        self.day()?;
        let with_year = self.attempt(|it| {
            it.text.eat(b",-/");
            it.text.spaces();
            it.stamp.year = Some(it.text.number(4, 4)?);
            it.time_of_day(false)
        });
        if with_year.is_some() {
            return Some(());
        }
        self.text.eat(b",");
        self.text.spaces()?;
        self.clock(false)?;
        // In syslog a host comes next, whose name may start like a zone or a year.
        let ends_year = |next| has_weekday || b"\0 \t]),|\"'".contains(&next);
        let is_ctime = self.attempt(|it| {
            let start = it.text.at;
            it.zone(true);
            let has_zone = it.text.at > start;
            it.text.spaces()?;
            let year = it.text.number(4, 4).filter(|year| (1900..2200).contains(year))?;
            it.text.ends_word().filter(|()| ends_year(it.text.peek()))?;
            it.stamp.year = Some(year);
            let is_sure = has_weekday || has_zone || it.is_cell || it.text.peek() != b' ';
            it.allow(Suffix::Year, is_sure).filter(|()| is_sure || (1970..2038).contains(&year))
        });
        if self.stamp.offset.is_none() && self.stamp.abbreviation.is_none() {
            self.attempt(|it| {
                it.zone(it.is_cell);
                (is_ctime.is_some() || it.text.ends_name()).then_some(())
            });
        }
        Some(())
    }

    fn day(&mut self) -> Option<()> {
        self.stamp.day = self.text.field()?;
        let is_ordinal =
            matches!(self.text.rest().first_chunk(), Some(b"st" | b"nd" | b"rd" | b"th"));
        self.text.at += if is_ordinal { 2 } else { 0 };
        Some(())
    }

    fn day_first(&mut self) -> Option<()> {
        self.day()?;
        self.text.eat(b".");
        self.text.eat(b" /-");
        self.stamp.month = self.text.month_name()?;
        self.text.eat(b".,");
        let mark = self.text.eat(b" /-");
        self.stamp.year = self.text.number(4, 4);
        if self.stamp.year.is_none() {
            self.clock(false).filter(|()| mark == Some(b' '))?;
            self.zone(self.is_cell);
            return Some(());
        }
        self.time_of_day(false)
    }

    fn logcat(&mut self) -> Option<()> {
        self.stamp.month = self.text.pair()?;
        self.text.eat(b"-")?;
        self.stamp.day = self.text.pair()?;
        self.text.spaces()?;
        let start = self.text.at;
        self.clock(false).filter(|()| self.text.at - start >= "09:30:00.250".len())?;
        self.zone(false);
        (self.stamp.month <= 12).then_some(())
    }

    fn glog(&mut self) -> Option<()> {
        self.text.eat(b"IWEF")?;
        self.attempt(Self::year_first).or_else(|| {
            (self.stamp.month, self.stamp.day) = (self.text.pair()?, self.text.pair()?);
            self.text.spaces()?;
            self.clock(false)
        })
    }

    /// `17/06/09 20:10:40` or `081109 203615`
    fn unclear(&mut self) -> Option<()> {
        let text = &mut self.text;
        if text.field().is_none() {
            // In every order of year, month and day, the middle one is a month or a day.
            let [_, middle, _] = [text.pair()?, text.pair()?, text.pair()?];
            text.eat(b" T-_").filter(|_| (1..=31).contains(&middle))?;
            text.spaces();
            return self.attempt(|it| it.clock(true));
        }
        let mark = text.eat(b"-/.")?;
        text.field().or_else(|| text.month_name())?;
        let has_year = text.eat(&[mark]).and_then(|_| text.number(2, 4)).is_some();
        self.time_of_day(false).filter(|()| has_year || !self.is_cell || self.stamp.seconds() > 0)
    }
}
