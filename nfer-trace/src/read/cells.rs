//! Splits CSV into rows and cells. A quote that is never closed is an error, not a long cell.

use std::borrow::Cow;

use nfer_base::text::{composed, unpadded};

use super::fault::Fault;
use super::pipe::whole_lines;
use crate::spreadsheet::unguarded;

/// One cell of a row.
#[derive(Debug)]
pub(super) struct TableCell<'t> {
    /// The cell as the file has it, without padding.
    pub(super) written: &'t str,
    /// What it holds. Padding inside quotes is kept.
    pub(super) text: Cow<'t, str>,
}

impl TableCell<'_> {
    /// The cell as a name or a heading.
    pub(super) fn label(&self) -> String {
        let text = unpadded(&self.text);
        composed(&unguarded(text).unwrap_or(text.into())).into()
    }

    pub(super) fn is_blank(&self) -> bool {
        unpadded(&self.text).is_empty()
    }
}

/// The ASCII character between cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delimiter(pub(super) u8);

impl Delimiter {
    fn is_blank(self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t') && byte != self.0
    }

    /// Whether a cell that starts with these bytes is quoted. Most TSV knows no quoting, so there
    /// a quote by itself is a ditto mark, and `"big" pipe` is plain text.
    fn opens_quote(self, cell: &[u8]) -> bool {
        let is_all_quoted = |length: usize| {
            let next = cell[length..].iter().find(|&&byte| byte != b' ');
            cell[..length].contains(&b'\n') || next.is_none_or(|byte| b"\t\r\n".contains(byte))
        };
        match cell {
            [b'"'] | [b'"', b'\t' | b'\r' | b'\n', ..] => self.0 != b'\t',
            [b'"', ..] if self.0 == b'\t' => quoted_length(cell).is_none_or(is_all_quoted),
            _ => cell.starts_with(b"\""),
        }
    }

    /// The length of the longest prefix of `bytes` that holds only whole rows, or `None` if the
    /// first row is incomplete. A line end inside quotes ends no row.
    pub(super) fn whole_rows(self, bytes: &[u8]) -> Option<usize> {
        let (mut whole, mut at) = (None, 0);
        while let Some(quote) = memchr::memchr(b'"', &bytes[at..]).map(|length| at + length) {
            whole = whole_lines(&bytes[at..=quote]).map(|length| at + length).or(whole);
            let before = bytes[..quote].iter().rfind(|&&byte| !self.is_blank(byte));
            at = quote + 1;
            if before.is_none_or(|byte| [self.0, b'\n', b'\r'].contains(byte))
                && self.opens_quote(&bytes[quote..])
            {
                let Some(length) = quoted_length(&bytes[quote..]) else { return whole };
                at = quote + length;
            }
        }
        whole_lines(&bytes[at..]).map(|length| at + length).or(whole)
    }

    /// Puts the cells of the first row in `cells`, and returns the text after that row.
    pub(super) fn split_row<'t>(
        self,
        text: &'t str,
        cells: &mut Vec<TableCell<'t>>,
    ) -> Result<&'t str, Fault<'t>> {
        let length_of = |text: &str| {
            text.bytes().position(|byte| byte == self.0 || byte == b'\n').unwrap_or(text.len())
        };
        cells.clear();
        let mut rest = text;
        loop {
            rest = &rest[rest.bytes().take_while(|&byte| self.is_blank(byte)).count()..];
            if self.opens_quote(rest.as_bytes()) {
                let cell = quoted_cell(rest)?;
                let after = &rest[cell.written.len()..];
                let between;
                (between, rest) = after.split_at(length_of(after));
                if !unpadded(between).is_empty() {
                    let help = "quote the whole cell, and write `\"\"` for a quote inside it";
                    return Err(Fault::new(
                        cell.written,
                        "there is text after this cell's closing quote",
                        help,
                    ));
                }
                cells.push(cell);
            } else {
                let padded;
                (padded, rest) = rest.split_at(length_of(rest));
                let written = unpadded(padded);
                cells.push(TableCell { written, text: written.into() });
            }
            match rest.bytes().next() {
                None => return Ok(rest),
                Some(b'\n') => return Ok(&rest[1..]),
                Some(_) => rest = &rest[1..],
            }
        }
    }
}

fn quoted_cell(text: &str) -> Result<TableCell<'_>, Fault<'_>> {
    let Some(length) = quoted_length(text.as_bytes()) else {
        return Err(Fault::new(text, "this quote is never closed", "end the cell with `\"`"));
    };
    let inside = &text[1..length - 1];
    let contents =
        if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() };
    Ok(TableCell { written: &text[..length], text: contents })
}

/// The length, with both quotes, of the cell that the bytes start with, if it is closed.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr(b'"', &bytes[at..])? + 1;
        if bytes.get(at) != Some(&b'"') {
            return Some(at);
        }
        at += 1;
    }
}
