//! A fast path for writing *ordinary* rows in the pipe format: those that hold only small natural
//! numbers and short words.
//!
//! The buffer grows once for each row. Each part of the row is copied as an array of fixed length,
//! which avoids a call to `memcpy`, and the next part overwrites the padding.

use nfer_base::cell::Cell;
use nfer_base::interval::Period;

use super::digits::few_digits;
use super::is_plain_word;

/// The bytes reserved for one row. A row that needs more takes the general path.
const ROOM: usize = 128;

/// A short text in an array, and its length.
#[derive(Clone, Copy, Debug)]
pub(super) struct Padded([u8; 32], usize);

impl Padded {
    pub(super) fn new(text: &[u8]) -> Option<Padded> {
        let mut bytes = [0; 32];
        bytes.get_mut(..text.len())?.copy_from_slice(text);
        Some(Padded(bytes, text.len()))
    }
}

struct Line<'a> {
    room: &'a mut [u8],
    length: usize,
}

impl Line<'_> {
    #[inline(always)]
    fn put<const N: usize>(&mut self, (bytes, length): ([u8; N], usize)) -> Option<()> {
        *self.room.get_mut(self.length..)?.first_chunk_mut()? = bytes;
        self.length += length;
        Some(())
    }

    #[inline(always)]
    fn number(&mut self, number: u64) -> Option<()> {
        match few_digits(number) {
            Some(digits) => self.put(digits),
            // The leading 1 keeps the zeros of the last seven digits, and is then cut off.
            None => {
                let (last, _) = few_digits(10_000_000 + number % 10_000_000)?;
                self.put(few_digits(number / 10_000_000)?)?;
                self.put(((u64::from_le_bytes(last) >> 8).to_le_bytes(), 7))
            }
        }
    }

    #[inline(always)]
    fn spell(
        &mut self,
        [opening, keys]: &[Padded; 2],
        period: Period,
        cells: &[u64],
    ) -> Option<usize> {
        self.put((opening.0, opening.1))?;
        self.number(period.start)?;
        self.put(([b'|'], 1))?;
        self.number(period.end)?;
        self.put((keys.0, keys.1))?;
        let mut separator = b'|';
        for cell in cells.iter().map(|&word| Cell(word)) {
            self.put(([std::mem::replace(&mut separator, b';')], 1))?;
            match cell.as_small_int() {
                Some(int) => self.number(int.try_into().ok()?)?,
                None => self.put(
                    cell.as_short_string()
                        .filter(|(text, length)| is_plain_word(&text[..*length]))?,
                )?,
            }
        }
        self.put(([b'\n'], 1)).map(|()| self.length)
    }
}

/// Appends a row. `texts` has what comes before its times, and the field of its keys. If the row is
/// not ordinary, this appends nothing and returns false.
#[inline(always)]
pub(super) fn row(out: &mut Vec<u8>, texts: &[Padded; 2], period: Period, cells: &[u64]) -> bool {
    let before = out.len();
    // Most rows that are not ordinary have a long string.
    if cells.iter().any(|&word| Cell(word).index().is_some()) {
        return false;
    }
    out.extend_from_slice(&[0; ROOM]);
    let length = Line { room: &mut out[before..], length: 0 }.spell(texts, period, cells);
    out.truncate(before + length.unwrap_or(0));
    length.is_some()
}
