//! Turns the text of a table's cell, or of a pattern's group, into a value.

use nfer_base::Diagnostic;
use nfer_base::cell::Cell;
use nfer_base::text::scalar::Kind;
use nfer_base::text::unpadded;
use nfer_base::wording::cited;

use super::cells::Delimiter;
use super::rows::Rows;
use super::signs::Sign;
use crate::number::{Mark, may_be_number, may_be_rounded};
use crate::spreadsheet::unguarded;

/// How one file writes its values.
pub(super) struct Typing {
    /// The decimal mark that the options give.
    mark: Option<Mark>,
    /// Whether a number such as `1.234` is a fraction without any doubt.
    has_plain_points: bool,
    /// Whether a leading apostrophe may mark text, as in a spreadsheet.
    is_guarded: bool,
}

impl Typing {
    /// Spreadsheets put semicolons between cells in locales that write decimal commas, so in such a
    /// table a point may divide thousands.
    pub(super) fn of_table(mark: Option<Mark>, delimiter: Delimiter) -> Typing {
        let has_plain_points = mark.map_or(delimiter.0 != b';', |mark| mark == Mark::Point);
        Typing { mark, has_plain_points, is_guarded: true }
    }

    pub(super) fn of_groups(mark: Option<Mark>) -> Typing {
        Typing { mark, has_plain_points: mark != Some(Mark::Comma), is_guarded: false }
    }

    /// Adds the value to the row being read.
    #[inline]
    pub(super) fn push(
        &self,
        padded: &str,
        is_text: bool,
        rows: &mut Rows,
    ) -> Result<(), Diagnostic> {
        let text = unpadded(padded);
        if text.is_empty() {
            rows.cells.push(Cell::ABSENT);
            return Ok(());
        }
        if let Some(guarded) = self.is_guarded.then(|| unguarded(text)).flatten() {
            return rows.push_cell(Kind::Str, &guarded);
        }
        let kind = if is_text { Kind::Str } else { Kind::of(text) };
        // A value is settled if it cannot be a number in a local spelling. This spares the slow
        // test for addresses, dates and times, which also start with digits.
        let is_settled = match kind {
            Kind::Int | Kind::Bool => true,
            _ if is_text || !may_be_number(text) => true,
            _ => self.has_plain_points && text.bytes().all(|byte| matches!(byte, b'-'..=b':')),
        };
        if !is_settled && may_be_rounded(text) {
            let help = "if it is an identifier, export it again with all its digits";
            rows.warn_once(help, || {
                format!("{} may have been rounded by a spreadsheet", cited(text))
            });
        }
        let is_settled = is_settled || (kind == Kind::Real && self.has_plain_points);
        match if is_settled { None } else { self.number(text, rows)? } {
            Some(plain) => rows.push_cell(Kind::of(&plain), &plain),
            None => rows.push_cell(kind, if kind == Kind::Str { padded } else { text }),
        }
    }

    /// The number that a cell holds, as the pipe format would spell it.
    pub(super) fn number(&self, text: &str, rows: &mut Rows) -> Result<Option<String>, Diagnostic> {
        if !may_be_number(text) {
            return Ok(None);
        }
        let (point, comma) = (Mark::Point.plain(text), Mark::Comma.plain(text));
        let refuse = |cause| {
            Err(Diagnostic::error(format!("{} {cause}", cited(text))).with_help(
                "give ‹decimal-mark: comma› if numbers are written like 1.234,5, \
                 or ‹decimal-mark: point› if like 1,234.5, or name the key in ‹text-keys›",
            ))
        };
        let (sign, plain) = match (self.mark, &point, &comma) {
            _ if point == comma => return Ok(point),
            (Some(Mark::Comma), _, None) => return refuse("has a decimal point, not a comma"),
            (Some(Mark::Comma), ..) => return Ok(comma),
            (Some(Mark::Point), ..) => return Ok(point),
            _ if self.has_plain_points => {
                return match (text.contains(','), text.contains('.')) {
                    (false, _) => Ok(point),
                    (true, true) => Ok(point.or(comma)),
                    // A pattern takes whatever a line has there, and one odd line must not end the
                    // run.
                    (true, false) if !self.is_guarded => Ok(None),
                    (true, false) => refuse("may be a fraction, a number in thousands, or text"),
                };
            }
            (None, Some(_), Some(_)) if text.contains('.') => (Sign::DoubtfulPoint, point),
            (None, Some(_), Some(_)) => (Sign::DoubtfulComma, comma),
            (None, Some(_), None) if !text.contains('.') => (Sign::GroupedByCommas, point),
            (None, Some(_), None) => (Sign::SurePoint, point),
            (None, None, _) if !text.contains(',') => (Sign::GroupedByPoints, comma),
            (None, None, _) => (Sign::SureComma, comma),
        };
        rows.signs.note(sign, rows.line, text);
        Ok(plain)
    }
}
