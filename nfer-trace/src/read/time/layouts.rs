//! The ways of writing a date that need no `time-format`, since each has only one reading.

use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::cursor::{Cursor, offset_of};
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
    /// `17/06/09 20:10:40` or `081109 203615`, which look like dates but have several readings.
    Unclear,
}

/// A date that a text holds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found {
    pub(crate) layout: Layout,
    pub(crate) stamp: Stamp,
    pub(crate) end: usize,
    /// Whether it names its zone by an abbreviation that does not settle the offset.
    pub(super) has_vague_zone: bool,
}

/// The date and time of day that start at this place in a line of other text.
#[inline]
pub(crate) fn in_line(line: &str, at: usize) -> Option<Found> {
    let found = Scanner::new(line, at, false).scan()?;
    (found.stamp.month <= 12 && found.stamp.day <= 31).then_some(found)
}

/// The date that fills a cell, where more liberties are safe, since all of it is the date.
pub(super) fn in_cell(cell: &str) -> Option<Found> {
    let found = Scanner::new(cell, 0, true).scan()?;
    (found.end == cell.len() || found.layout == Layout::Unclear).then_some(found)
}

struct Scanner<'t> {
    text: Cursor<'t>,
    is_cell: bool,
    stamp: Stamp,
    has_vague_zone: bool,
}

impl<'t> Scanner<'t> {
    #[inline]
    fn new(text: &'t str, at: usize, is_cell: bool) -> Scanner<'t> {
        let (text, stamp) = (Cursor::new(text, at), Stamp::default());
        Scanner { text, is_cell, stamp, has_vague_zone: false }
    }

    /// Runs `read`, and forgets what it did if it fails.
    #[inline]
    fn attempt(&mut self, read: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let before = (self.text, self.stamp, self.has_vague_zone);
        read(self).or_else(|| {
            (self.text, self.stamp, self.has_vague_zone) = before;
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
                .or_else(|| self.layout(Layout::Unclear, Self::unclear))
        } else {
            (self.layout(Layout::MonthFirst, |it| it.month_first(false)))
                .or_else(|| self.after_weekday())
                .or_else(|| self.layout(Layout::Glog, Self::glog))
        }?;
        let Scanner { text, stamp, has_vague_zone, .. } = self;
        Some(Found { layout, stamp, end: text.at, has_vague_zone })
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
        let ends_year = |next| has_weekday || b"\0 ]),".contains(&next);
        let is_ctime = self.attempt(|it| {
            it.zone(true);
            it.text.spaces()?;
            it.stamp.year = Some(it.text.number(4, 4).filter(|year| (1900..2200).contains(year))?);
            it.text.ends_word().filter(|()| ends_year(it.text.peek()))
        });
        if (is_ctime.is_some() || self.is_cell) && self.stamp.offset.is_none() {
            self.zone(self.is_cell);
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
            return self.clock(false).filter(|()| mark == Some(b' '));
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

    fn unclear(&mut self) -> Option<()> {
        let text = &mut self.text;
        let six_digits = |text: &mut Cursor| text.take_while(u8::is_ascii_digit).len() == 6;
        if text.field().is_none() {
            six_digits(text).then(|| text.eat(b" T-_")).flatten()?;
            return self.attempt(|it| it.clock(true));
        }
        let mark = text.eat(b"-/.")?;
        text.field().or_else(|| text.month_name())?;
        let has_year = text.eat(&[mark]).and_then(|_| text.number(2, 4)).is_some();
        self.time_of_day(false).filter(|()| has_year || !self.is_cell || self.stamp.seconds() > 0)
    }

    /// What follows a date: a time of day, which a cell may lack, and perhaps a zone.
    fn time_of_day(&mut self, is_basic: bool) -> Option<()> {
        if self.is_cell && self.text.rest().is_empty() {
            return Some(());
        }
        if self.text.eat(b"Tt").is_some() {
            self.clock(true)?;
        } else {
            let gap = self.text.take_while(|byte| b" \t,;|:_-@\"".contains(byte));
            self.text.at += if self.text.rest().starts_with(b"at ") { 3 } else { 0 };
            let start = self.text.at;
            self.clock(is_basic).filter(|()| (1..=4).contains(&gap.len()))?;
            // XML writes a date with an offset as `2024-03-01-05:00`.
            if gap == b"-" && self.text.at - start <= "05:00".len() && !is_basic {
                return None;
            }
        }
        self.zone(self.is_cell);
        Some(())
    }

    /// `9:30`, `09:30:00.250`, `09.30.00` or `9:30 PM`; after a basic date also `093000`.
    fn clock(&mut self, is_basic: bool) -> Option<()> {
        let Scanner { text, stamp, is_cell, .. } = self;
        let mut has_seconds = true;
        (stamp.hour, stamp.minute, stamp.second) = match text.field() {
            Some(hour) => {
                let mark = text.eat(b":.-")?;
                let minute = text.field()?;
                let second = text.attempt(|text| text.eat(&[mark]).and_then(|_| text.field()));
                has_seconds = second.is_some();
                (hour, minute, second.or((mark == b':').then_some(0))?)
            }
            None if is_basic => (text.pair()?, text.pair()?, text.number(2, 2)? as i8),
            None => return None,
        };
        let mut finer = *stamp;
        let has_fraction = text.attempt(|text| {
            let mark = text.eat(b".,:").filter(|_| has_seconds)?;
            let digits = text.fraction(&mut finer)?;
            let is_fraction = match mark {
                // After a colon come milliseconds, which some programs do not pad.
                b':' if digits == 3 || (digits < 3 && is_basic) => {
                    finer.nanosecond /= 10i32.pow(3 - digits as u32);
                    true
                }
                b':' => false,
                // In a line, a comma may also come before the next field.
                b',' => *is_cell || (digits >= 3 && text.peek() != b','),
                _ => true,
            };
            is_fraction.then_some(())
        });
        if has_fraction.is_some() {
            *stamp = finer;
        }
        let half = text.attempt(|text| {
            text.at += if text.rest().starts_with("\u{202f}".as_bytes()) { 3 } else { 0 };
            let is_apart = text.eat(b" ").is_some();
            let may_be_word = is_apart && !*is_cell && text.peek().is_ascii_lowercase();
            text.meridiem().filter(|_| !may_be_word && (1..=12).contains(&stamp.hour))
        });
        stamp.hour = half.map_or(stamp.hour, |half| stamp.hour % 12 + half);
        Some(())
    }

    /// Takes an offset, an abbreviation or both. Unless a zone `is_expected`, anything may follow
    /// the time, so only what is surely a zone counts.
    fn zone(&mut self, is_expected: bool) {
        let offset = self.text.attempt(|text| {
            if text.eat(b"Zz").is_some() {
                return text.ends_word().map(|()| 0);
            }
            let is_apart = text.eat(b" ").is_some();
            text.at +=
                if matches!(text.rest().first_chunk(), Some(b"UTC" | b"GMT")) { 3 } else { 0 };
            let start = text.at;
            let offset = text.offset()?;
            let is_usual = offset.abs() <= 14 * 3600 && offset % 900 == 0;
            let is_sure = match text.at - start {
                6 => true,
                5 => is_usual,
                _ => is_usual && !is_apart,
            };
            (is_expected || is_sure).then_some(offset)
        });
        let named = self.text.attempt(|text| {
            text.eat(b" ");
            let is_bracketed = text.eat(b"(").is_some();
            // Go repeats the offset of a zone that has no abbreviation.
            let named = match offset {
                Some(_) if text.offset().is_some() => None,
                _ => offset_of(text.capitals().filter(|word| !matches!(*word, b"AM" | b"PM"))?),
            };
            is_bracketed.then(|| text.eat(b")"));
            (is_expected || named.is_some()).then_some(named)
        });
        self.stamp.offset = offset.or(named.flatten());
        self.has_vague_zone |= named.is_some() && self.stamp.offset.is_none();
    }
}
