//! The time of day and the zone, which the layouts have in common.

use jiff::tz::{AmbiguousOffset, TimeZone};

use super::{Scanner, Suffix};
use crate::read::time::abbreviation::Abbreviation;
use crate::read::time::cursor::Cursor;
use crate::read::time::stamp::after_epoch;

impl Scanner<'_> {
    /// What follows a date: a time of day, which a cell may lack, and perhaps a zone.
    pub(super) fn time_of_day(&mut self, is_basic: bool) -> Option<()> {
        if self.is_cell && self.text.rest().is_empty() {
            return Some(());
        }
        if self.text.eat(b"Tt").is_some() {
            self.clock(true)?;
        } else {
            let gap = self.text.take_while(|byte| b" \t,;|:_-@\"".contains(byte));
            let word =
                [&b"at "[..], b"time="].into_iter().find(|it| self.text.rest().starts_with(it));
            self.text.at += word.map_or(0, <[u8]>::len);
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
    pub(super) fn clock(&mut self, is_basic: bool) -> Option<()> {
        let Scanner { text, stamp, is_cell, .. } = &mut *self;
        let (mut has_seconds, is_padded) = (true, !matches!(text.rest(), [_, b':', ..]));
        (stamp.hour, stamp.minute, stamp.second) = match text.field() {
            Some(hour) => {
                let mark = text.eat(b":.-")?;
                let (start, minute) = (text.at, text.field()?);
                let second = text.attempt(|text| text.eat(&[mark]).and_then(|_| text.field()));
                has_seconds = second.is_some();
                // `09:3` is a line that was cut short.
                (hour, minute, second.or((mark == b':' && text.at == start + 2).then_some(0))?)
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
                b':' => digits == 6 || digits == 9,
                // In a line, a comma may also come before the next field.
                b',' => *is_cell || (digits >= 3 && text.peek() != b','),
                _ => true,
            };
            is_fraction.then_some(())
        });
        if has_fraction.is_some() {
            *stamp = finer;
        }
        self.attempt(|it| it.meridiem_after(is_padded));
        Some(())
    }

    /// Takes `AM` or `PM`. In syslog, whose hours are padded, a host comes next and may be called
    /// `pm`.
    pub(super) fn meridiem_after(&mut self, is_padded: bool) -> Option<()> {
        let text = &mut self.text;
        let space = [" ", "\u{a0}", "\u{202f}"]
            .into_iter()
            .find(|it| text.rest().starts_with(it.as_bytes()));
        text.at += space.map_or(0, str::len);
        let may_be_word = space == Some(" ") && matches!(text.rest(), [b'a' | b'p', b'm', ..]);
        let half = text.meridiem().filter(|_| (1..=12).contains(&self.stamp.hour))?;
        (!may_be_word || text.ends_name()).then_some(())?;
        self.stamp.hour = self.stamp.hour % 12 + half;
        self.allow(Suffix::Meridiem, self.is_cell || !may_be_word || !is_padded)
    }

    /// Takes an offset, an abbreviation or both. Unless a zone `is_expected`, the message may come
    /// next, so text that could also start a message is taken only as a doubtful [`Suffix`].
    #[inline]
    pub(super) fn zone(&mut self, is_expected: bool) {
        // Most times are followed by a word or a number, and no zone starts like those.
        if !matches!(self.text.rest(), [b' ', b'a'..=b'z' | b'0'..=b'9', ..]) {
            self.attempt(|it| it.offset(is_expected));
            self.attempt(|it| it.abbreviation(is_expected));
            self.attempt(Self::zone_name);
        }
    }

    /// ` Europe/Berlin`, as PHP writes it. A time that came twice is taken as the earlier.
    fn zone_name(&mut self) -> Option<()> {
        self.text.eat(b" ").filter(|_| self.stamp.offset.is_none() && self.stamp.year.is_some())?;
        // The areas of the zone database start with these letters.
        b"AEIP".contains(&self.text.peek()).then_some(())?;
        let name = self.text.take_while(|it| it.is_ascii_alphanumeric() || b"/_-+".contains(it));
        let name = str::from_utf8(name).ok().filter(|name| name.contains('/'))?;
        let shown = after_epoch(self.stamp.local_seconds()?)?;
        self.stamp.offset = match TimeZone::get(name).ok()?.to_ambiguous_timestamp(shown).offset() {
            AmbiguousOffset::Unambiguous { offset } => Some(offset.seconds()),
            AmbiguousOffset::Fold { before, .. } | AmbiguousOffset::Gap { before, .. } => {
                Some(before.seconds())
            }
        };
        Some(())
    }

    /// Takes `Z`, an offset such as `+01:00`, or one such as `GMT+8`.
    fn offset(&mut self, is_expected: bool) -> Option<()> {
        let text = &mut self.text;
        if text.eat(b"Zz").is_some() {
            self.stamp.offset = Some(0);
            return text.ends_word();
        }
        let is_apart = text.eat(b" ").is_some();
        if matches!(text.rest().first_chunk(), Some(b"UTC" | b"GMT")) {
            text.at += 3;
            let is_apart = text.eat(b" ").is_some();
            let (start, offset) = (text.at, text.loose_offset().filter(|&it| is_usual(it))?);
            let is_sure = !is_apart || is_expected || text.at - start > 3;
            self.stamp.offset = Some(offset);
            return self.allow(Suffix::Zone, is_sure);
        }
        let start = text.at;
        if !is_apart && let Some(offset) = text.attempt(Cursor::unusual_offset) {
            self.stamp.offset = Some(offset);
            return is_usual(offset).then_some(());
        }
        let offset = *self.stamp.offset.insert(text.offset()?);
        // By its length, the offset is like `+01:00` (6), `+01` (3) or `+0100`.
        match text.at - start {
            _ if is_expected => Some(()),
            6 => Some(()),
            _ if !is_usual(offset) => None,
            3 if is_apart => {
                b"\0 \t]),:;|\"'".contains(&text.peek()).then_some(())?;
                // A count in a message has no leading zero.
                self.allow(Suffix::Zone, offset.abs() < 10 * 3600)
            }
            _ => Some(()),
        }
    }

    fn abbreviation(&mut self, is_expected: bool) -> Option<()> {
        let (text, has_offset) = (&mut self.text, self.stamp.offset.is_some());
        text.eat(b" ");
        let is_bracketed = text.eat(b"(").is_some();
        // Go repeats the offset of a zone that has no abbreviation.
        if has_offset && is_expected && text.offset().is_some() {
            return Some(());
        }
        let named =
            Abbreviation::of(text.capitals().filter(|word| !matches!(*word, b"AM" | b"PM"))?);
        is_bracketed.then(|| text.eat(b")"));
        self.stamp.set_zone(named);
        match is_expected || named.is_sure() {
            true => Some(()),
            false => {
                named.name().filter(|_| !has_offset).and_then(|_| self.allow(Suffix::Zone, false))
            }
        }
    }
}

/// Whether some zone could have an offset.
pub(super) fn is_usual(offset: i32) -> bool {
    offset.abs() <= 14 * 3600 && offset % 900 == 0
}
