//! The pieces that dates are made of, read from bytes.

use super::stamp::Stamp;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// The German abbreviations that differ from the English ones. Without them, a log in German would
/// lose its times in these months.
const GERMAN_MONTHS: [(&str, i8); 5] =
    [("Mär", 3), ("Mrz", 3), ("Mai", 5), ("Okt", 10), ("Dez", 12)];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Stands for an offset with 60 minutes or more, so that [`Stamp::check`] refuses it.
const NO_VALID_OFFSET: i32 = 100 * 3600;

/// A place in a text. A method that finds nothing leaves it where it was.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'t> {
    bytes: &'t [u8],
    pub(super) at: usize,
}

impl<'t> Cursor<'t> {
    #[inline]
    pub(super) fn new(text: &'t str, at: usize) -> Cursor<'t> {
        Cursor { bytes: text.as_bytes(), at }
    }

    /// The text that has been passed.
    #[inline]
    pub(super) fn passed(&self) -> &'t [u8] {
        &self.bytes[..self.at]
    }

    #[inline]
    pub(super) fn rest(&self) -> &'t [u8] {
        &self.bytes[self.at..]
    }

    /// The next byte, or zero at the end.
    #[inline]
    pub(super) fn peek(&self) -> u8 {
        self.bytes.get(self.at).copied().unwrap_or(0)
    }

    /// Runs `read`, and goes back if it finds nothing.
    #[inline]
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    /// Takes the next byte if it is one of these.
    #[inline]
    pub(super) fn eat<const N: usize>(&mut self, among: &[u8; N]) -> Option<u8> {
        let next = self.peek();
        among.iter().fold(false, |is_among, &byte| is_among | (byte == next)).then(|| {
            self.at += 1;
            next
        })
    }

    #[inline]
    pub(super) fn take_while(&mut self, test: impl Fn(&u8) -> bool) -> &'t [u8] {
        let rest = self.rest();
        let taken = &rest[..rest.iter().take_while(|byte| test(byte)).count()];
        self.at += taken.len();
        taken
    }

    /// Takes one or more spaces.
    #[inline]
    pub(super) fn spaces(&mut self) -> Option<()> {
        (!self.take_while(|byte| matches!(byte, b' ' | b'\t')).is_empty()).then_some(())
    }

    #[inline]
    pub(super) fn ends_word(&self) -> Option<()> {
        (!self.peek().is_ascii_alphanumeric()).then_some(())
    }

    /// Takes as many digits as there are, up to `most`. It fails if there are fewer than `least`.
    #[inline]
    pub(super) fn digits(&mut self, least: usize, most: usize) -> Option<i16> {
        self.attempt(|cursor| {
            let (start, mut number) = (cursor.at, 0);
            while cursor.at - start < most && cursor.peek().is_ascii_digit() {
                number = 10 * number + i16::from(cursor.peek() - b'0');
                cursor.at += 1;
            }
            (cursor.at - start >= least).then_some(number)
        })
    }

    /// Takes digits that no other digit follows.
    #[inline]
    pub(super) fn number(&mut self, least: usize, most: usize) -> Option<i16> {
        self.attempt(|cursor| {
            cursor.digits(least, most).filter(|_| !cursor.peek().is_ascii_digit())
        })
    }

    /// A month, a day, an hour, a minute or a second.
    #[inline]
    pub(super) fn field(&mut self) -> Option<i8> {
        self.number(1, 2).map(|number| number as i8)
    }

    /// Two digits of a longer run.
    #[inline]
    pub(super) fn pair(&mut self) -> Option<i8> {
        self.digits(2, 2).map(|number| number as i8)
    }

    /// The position in `names`, from 1, of the one that the next word spells or abbreviates.
    #[inline]
    fn name(&mut self, names: &[&str]) -> Option<i8> {
        let head = self.rest().first_chunk::<3>()?.map(|byte| byte | 0x20);
        let place = names.iter().position(|name| name.as_bytes()[..3] == head)?;
        self.attempt(|cursor| {
            let word = cursor.take_while(u8::is_ascii_alphabetic);
            let start = names[place].as_bytes().get(..word.len())?;
            (word.len() == 3 || word.eq_ignore_ascii_case(start)).then_some(place as i8 + 1)
        })
    }

    #[inline]
    pub(super) fn month_name(&mut self) -> Option<i8> {
        self.name(&MONTHS).or_else(|| {
            let is_next = |name: &str| self.rest().starts_with(name.as_bytes());
            let (name, month) = GERMAN_MONTHS.into_iter().find(|(name, _)| is_next(name))?;
            self.at += name.len();
            Some(month)
        })
    }

    #[inline]
    pub(super) fn weekday(&mut self) -> Option<i8> {
        self.name(&WEEKDAYS)
    }

    /// Takes the digits of a fraction of a second, and counts them.
    #[inline]
    pub(super) fn fraction(&mut self, stamp: &mut Stamp) -> Option<usize> {
        let digits = self.take_while(u8::is_ascii_digit);
        let (kept, rest) = digits.split_at(digits.len().min(9));
        let number = kept.iter().fold(0, |number, digit| 10 * number + i32::from(digit - b'0'));
        stamp.nanosecond = number * 10i32.pow(9 - kept.len() as u32);
        stamp.is_too_fine = rest.iter().any(|&digit| digit != b'0');
        (!digits.is_empty()).then_some(digits.len())
    }

    /// The hours that `AM` or `PM` adds.
    #[inline]
    pub(super) fn meridiem(&mut self) -> Option<i8> {
        self.attempt(|cursor| {
            let half = cursor.eat(b"APap")?;
            let is_dotted = cursor.eat(b".").is_some();
            cursor.eat(b"Mm")?;
            is_dotted.then(|| cursor.eat(b"."));
            cursor.ends_word().map(|()| if half | 0x20 == b'p' { 12 } else { 0 })
        })
    }

    /// Whether the word just read ends here. It does not after the `pm` of a host called `pm-7` or
    /// `pm.example`.
    pub(super) fn ends_name(&self) -> bool {
        !matches!(self.rest(), [b'-' | b'.' | b'_', next, ..] | [next, ..] if next.is_ascii_alphanumeric())
    }

    /// The seconds in `+01`, `-0500` or `+05:30`.
    #[inline]
    pub(super) fn offset(&mut self) -> Option<i32> {
        self.attempt(|cursor| {
            let sign = if cursor.eat(b"+-")? == b'+' { 1 } else { -1 };
            let hours = cursor.pair()?;
            let minutes = cursor.attempt(|cursor| {
                cursor.eat(b":");
                cursor.pair()
            });
            (!cursor.peek().is_ascii_digit()).then_some(match minutes.unwrap_or(0) {
                minutes @ ..60 => sign * 60 * (60 * i32::from(hours) + i32::from(minutes)),
                _ => NO_VALID_OFFSET,
            })
        })
    }

    /// The seconds in an offset after `GMT`, whose hour may have one digit, as in `+8` or `+5:30`.
    pub(super) fn loose_offset(&mut self) -> Option<i32> {
        self.offset().or_else(|| {
            self.attempt(|cursor| {
                let sign = if cursor.eat(b"+-")? == b'+' { 1 } else { -1 };
                let hours = cursor.number(1, 1)?;
                let minutes = cursor.attempt(|it| it.eat(b":").and_then(|_| it.number(2, 2)));
                Some(sign * 60 * i32::from(60 * hours + minutes.unwrap_or(0)))
            })
        })
    }

    /// The seconds in `+8` or `+5:30`, or in DB2's minutes, `+060`, unless a word goes on after
    /// them.
    pub(super) fn unusual_offset(&mut self) -> Option<i32> {
        let sign = if matches!(self.rest(), [b'-', ..]) { -1 } else { 1 };
        let offset = match self.rest().iter().skip(1).take_while(|it| it.is_ascii_digit()).count() {
            1 if sign == 1 || self.rest().get(2) == Some(&b':') => self.loose_offset(),
            3 => self.eat(b"+-").and_then(|_| Some(sign * 60 * i32::from(self.number(3, 3)?))),
            _ => None,
        };
        offset.filter(|_| self.ends_name())
    }

    /// A word in capitals that may name a zone.
    #[inline]
    pub(super) fn capitals(&mut self) -> Option<&'t [u8]> {
        self.attempt(|cursor| {
            let word = cursor.take_while(u8::is_ascii_uppercase);
            cursor.ends_word().filter(|()| (1..=5).contains(&word.len())).map(|()| word)
        })
    }
}
