//! The shortcut for ordinary lines of the pipe format.
//!
//! A line is ordinary if its times are whole, its name and keys have been seen before in the same
//! spelling, and its values have no quotes or padding. Any other line, and so every error, is left
//! to the full reader.

use nfer_base::cell::Cell;
use nfer_base::interval::Period;
use nfer_base::text::scalar::Kind;
use nfer_base::text::unpadded;

use super::rows::Rows;
use super::signs::Sign;
use super::spelling::Spelling;

/// Reads lines until one is not ordinary, and returns the text from there on.
pub(super) fn read_ordinary_lines<'t>(text: &'t str, rows: &mut Rows) -> &'t str {
    let mut cursor = Cursor { text, at: 0 };
    let mut done = 0;
    // The shortcut does not note the first whole time, convert seconds, keep marks or apply
    // `text-keys`. So it runs only where none of that is needed.
    let is_plain = rows.options.text_keys.is_empty() && rows.marks.all.is_empty();
    if is_plain && rows.signs.has(Sign::WholeTime) && rows.clock.counts_ticks() {
        while cursor.line(rows).is_some() {
            done = cursor.at;
            rows.line += 1;
        }
    }
    &text[done..]
}

/// The bytes that end a field, and those that end a value.
const ENDS_FIELD: [u8; 4] = *b"|,\n\"";
const ENDS_VALUE: [u8; 5] = *b"|,\n\";";

/// A word with 1 in each byte.
const ONES: u64 = u64::MAX / 255;

struct Cursor<'t> {
    text: &'t str,
    at: usize,
}

impl<'t> Cursor<'t> {
    #[inline(always)]
    fn line(&mut self, rows: &mut Rows) -> Option<()> {
        let name = self.field()?;
        let separator = self.next().filter(|byte| matches!(byte, b'|' | b','))?;
        let start = self.number()?;
        let mut end = start;
        let mut after = self.next()?;
        if after == separator && self.peek()?.is_ascii_digit() {
            end = self.number().filter(|&end| end >= start)?;
            after = self.next()?;
        }
        let mut keys = Spelling::default();
        if after == separator {
            keys = self.field()?;
            self.next().filter(|&byte| byte == separator)?;
        } else if after != b'\n' {
            return None;
        }
        let shape = rows.shape([name, keys])?;
        rows.keep_cells(0);
        for left in (0..rows.keys(shape).len()).rev() {
            self.value(rows)?;
            self.next().filter(|&byte| byte == if left == 0 { b'\n' } else { b';' })?;
        }
        rows.push(shape, Period { start, end });
        Some(())
    }

    #[inline(always)]
    fn value(&mut self, rows: &mut Rows) -> Option<()> {
        let (start, first) = (self.at, self.peek()?);
        if let Some(number) = self.number()
            && matches!(self.peek()?, b';' | b'\n')
            && (first != b'0' || self.at == start + 1)
            && let Some(cell) = i64::try_from(number).ok().and_then(Cell::small_int)
        {
            rows.cells.push(cell);
            return Some(());
        }
        self.skip_to(ENDS_VALUE)?;
        let text = &self.text[start..self.at];
        let cell = match text.as_bytes() {
            [] => (self.peek()? == b';').then_some(Cell::ABSENT)?,
            [b'A'..=b'z', .., b'!'..=b'~'] if text.is_ascii() && Kind::of(text) == Kind::Str => {
                rows.heap.string(text)
            }
            _ if unpadded(text).len() < text.len() => return None,
            _ => return rows.push_cell(Kind::of(text), text).ok(),
        };
        rows.cells.push(cell);
        Some(())
    }

    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline(always)]
    fn next(&mut self) -> Option<u8> {
        self.peek().inspect(|_| self.at += 1)
    }

    /// The next eight bytes, unless the text is about to end.
    #[inline(always)]
    fn word(&self) -> Option<u64> {
        Some(u64::from_le_bytes(*self.text.as_bytes()[self.at..].first_chunk()?))
    }

    /// Moves to the next of these bytes, looking at eight at a time.
    #[inline(always)]
    fn skip_to<const N: usize>(&mut self, ends: [u8; N]) -> Option<()> {
        loop {
            let word = self.word()?;
            // The usual SWAR test for a zero byte: only such a byte gains a top bit when 1 is
            // subtracted. A borrow can flag later bytes wrongly, but only the first flag is used.
            let zeros = |word: u64| word.wrapping_sub(ONES) & !word & (ONES * 0x80);
            let found =
                ends.iter().fold(0, |found, &end| found | zeros(word ^ (ONES * u64::from(end))));
            self.at += found.trailing_zeros() as usize / 8;
            if found != 0 {
                return Some(());
            }
        }
    }

    #[inline(always)]
    fn field(&mut self) -> Option<Spelling<'t>> {
        let start = self.at;
        self.skip_to(ENDS_FIELD)?;
        (self.at > start)
            .then(|| Spelling::of_first(self.at - start, &self.text.as_bytes()[start..]))
    }

    /// Reads digits, eight at a time. It gives up on overflow and near the end of the text.
    #[inline(always)]
    fn number(&mut self) -> Option<u64> {
        const POWERS: [u64; 9] =
            [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
        let (mut number, mut count) = self.eight_digits().filter(|&(_, count)| count > 0)?;
        while count == 8 {
            let more;
            (more, count) = self.eight_digits()?;
            number = number.checked_mul(POWERS[count])?.checked_add(more)?;
        }
        Some(number)
    }

    /// The value and the count of the next digits, up to eight.
    #[inline(always)]
    fn eight_digits(&mut self) -> Option<(u64, usize)> {
        let values = self.word()? ^ (ONES * u64::from(b'0'));
        // Sets the top bit of each byte that is above 9, and so no digit. A carry can flag later
        // bytes wrongly, but only the first flag is used.
        let others = (values | values.wrapping_add(ONES * 0x76)) & (ONES * 0x80);
        let count = others.trailing_zeros() as usize / 8;
        self.at += count;
        let digits = values.unbounded_shl(64 - 8 * count as u32);
        // Each multiplication joins neighbours: into pairs, then fours, then all eight.
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
        Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32, count))
    }
}
