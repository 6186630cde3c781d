//! CSV and TSV: a header, then a row for each event.

use std::borrow::Cow;

use super::cells::{Delimiter, TableCell};
use super::columns::Columns;
use super::fault::{At, Fault};
use super::options::TraceOptions;
use super::rows::{Format, Rows, check_distinct, period};
use super::signs::Sign;
use super::spelling::Spelling;
use super::time::is_time_of_day;
use crate::number::{Mark, is_number, may_be_number, may_be_rounded};
use crate::spreadsheet::{KEY_PREFIX, unguarded};
use nfer_base::Diagnostic;
use nfer_base::cell::Cell;
use nfer_base::interval::{Symbol, Time};
use nfer_base::text::scalar::Kind;
use nfer_base::text::{cited, counted, unpadded};

/// The reader of the rows below one header.
pub(super) struct Table {
    delimiter: Delimiter,
    /// Without the blank ones at the end.
    headings: Vec<String>,
    columns: Columns,
    keys: Vec<Symbol>,
    key_columns: Vec<usize>,
    unheaded: Vec<usize>,
    mark: Option<Mark>,
}

impl Table {
    pub(super) fn new(
        delimiter: Delimiter,
        mut headings: Vec<String>,
        options: &TraceOptions,
    ) -> Result<Table, Diagnostic> {
        while headings.pop_if(|heading| heading.is_empty()).is_some() {}
        let columns = Columns::find(&headings, "column", options)?;
        let (unheaded, key_columns): (Vec<_>, Vec<_>) = (0..headings.len())
            .filter(|&column| columns.is_key(column))
            .partition(|&column| headings[column].is_empty());
        let key = |heading: &str| heading.strip_prefix(KEY_PREFIX).unwrap_or(heading).into();
        let keys: Vec<Symbol> = key_columns.iter().map(|&column| key(&headings[column])).collect();
        check_distinct(&keys)?;
        let mark = options.decimal_mark;
        Ok(Table { delimiter, headings, columns, keys, key_columns, unheaded, mark })
    }

    /// The warnings about the header, without their place.
    pub(super) fn doubts(&self) -> &[Diagnostic] {
        &self.columns.doubts
    }

    /// Whether the columns are those of the pipe format, such as `name`, `time`, `keys`, `values`.
    pub(super) fn has_pipe_columns(&self) -> bool {
        self.starts_as_pipe()
            && self.keys.iter().map(|key| key.to_lowercase()).eq(["keys", "values"])
    }

    /// Whether the headings might be a reminder of the pipe format's fields.
    pub(super) fn describes_pipe_format(&self) -> bool {
        let starts = |key: &str, word| key.to_lowercase().starts_with(word);
        self.starts_as_pipe()
            && match &self.keys[..] {
                [keys, values] => starts(keys, "key") && starts(values, "val"),
                keys => keys.is_empty(),
            }
    }

    fn starts_as_pipe(&self) -> bool {
        let Columns { name, start, end, .. } = self.columns;
        (name, start) == (0, 1) && end.is_none_or(|end| end == 2)
    }

    /// Whether a row is blank, a comment, or the header again, as in files that were joined.
    fn holds_no_event(&self, cells: &[TableCell]) -> bool {
        let has_time =
            || cells.get(self.columns.start).is_some_and(|cell| may_be_number(&cell.text));
        let is_header = || {
            !has_time()
                && cells
                    .iter()
                    .map(TableCell::label)
                    .take(self.headings.len())
                    .eq(self.headings.iter().cloned())
        };
        // A value may start with `# ` too, so in a key's column it takes more to make a comment.
        let is_comment = || match cells[0].written.strip_prefix('#') {
            Some(rest) if rest.starts_with(' ') => !self.columns.is_key(0) || !has_time(),
            Some(_) => cells[1..].iter().all(TableCell::is_blank),
            None => false,
        };
        cells.iter().all(TableCell::is_blank) || is_comment() || is_header()
    }

    fn read_row<'t>(&self, cells: &[TableCell<'t>], rows: &mut Rows) -> Result<(), Fault<'t>> {
        self.check_width(cells, rows)?;
        let last = cells[cells.len() - 1].written;
        let missing = TableCell { written: &last[last.len()..], text: Cow::default() };
        let cell = |column: usize| cells.get(column).unwrap_or(&missing);
        let name = cell(self.columns.name);
        if name.is_blank() {
            return Err(Fault::new(
                name.written,
                "the name is missing",
                "every event needs a name",
            ));
        }
        if cells[0].written.starts_with("# ") {
            let help = "delete the row if it is a comment, and quote the cell if not";
            rows.warn_once(help, || "this row starts with `# `, but was read as an event".into());
        }
        let time = cell(self.columns.start);
        let start = match self.columns.date.map(cell) {
            Some(date) => self.time_on(date, time, rows)?,
            None => self.time(time, rows)?,
        };
        let period = match self.columns.end.map(cell) {
            Some(end) => period(start, self.time(end, rows)?, end.written)?,
            None => period(start, start, last)?,
        };
        rows.cells.clear();
        for &column in &self.key_columns {
            let value = self.value(cell(column), rows).at(cell(column).written)?;
            rows.cells.push(value);
        }
        let spelling = [Spelling::of(name.written.as_bytes()), Spelling::default()];
        let shape = rows.shape(spelling);
        let shape = shape
            .unwrap_or_else(|| rows.add_shape(spelling, name.label().into(), self.keys.clone()));
        rows.push(shape, period);
        Ok(())
    }

    fn check_width<'t>(&self, cells: &[TableCell<'t>], rows: &mut Rows) -> Result<(), Fault<'t>> {
        let width = self.headings.len();
        let sizes =
            || format!("this row has {}, but the header has {width}", counted(cells.len(), "cell"));
        if let Some(extra) = cells.iter().skip(width).find(|cell| !cell.is_blank()) {
            let delimiter = cited(&char::from(self.delimiter.0).to_string());
            let help = format!(
                "give every column a heading, and put a cell that holds {delimiter} in double quotes"
            );
            return Err(Fault::new(extra.written, sizes(), help));
        }
        if cells.len() < width {
            let help = "the missing cells were read as empty; check that the row is not cut short";
            rows.warn_once(help, sizes);
        }
        let is_filled = |&&column: &&usize| cells.get(column).is_some_and(|cell| !cell.is_blank());
        if let Some(column) = self.unheaded.iter().find(is_filled) {
            let help = "give the column a heading to use it as a key";
            rows.warn_once(help, || {
                format!("column {} has no heading, and was left out", column + 1)
            });
        }
        Ok(())
    }

    fn time<'t>(&self, cell: &TableCell<'t>, rows: &mut Rows) -> Result<Time, Fault<'t>> {
        let text = unpadded(&cell.text);
        // A time in E notation keeps its spelling, which may show that it was rounded.
        let plain = match Kind::of(text) {
            Kind::Int => None,
            _ if text.contains("E+") => Some(text.replace(',', ".")),
            _ => self.number(text, rows).at(cell.written)?,
        };
        rows.time(plain.as_deref().unwrap_or(text), cell.written)
    }

    /// The time of a row that has a date too.
    fn time_on<'t>(
        &self,
        date: &TableCell,
        time: &TableCell<'t>,
        rows: &mut Rows,
    ) -> Result<Time, Fault<'t>> {
        let (day, clock) = (unpadded(&date.text), unpadded(&time.text));
        if is_time_of_day(clock) && !day.is_empty() {
            return rows.time(&format!("{day} {clock}"), time.written);
        }
        if is_number(clock) {
            let help = "a date joins a time that is written like 23:59:00";
            rows.warn_once(help, || {
                format!("the date {} was read as data, not as time", cited(day))
            });
        }
        self.time(time, rows)
    }

    fn value(&self, cell: &TableCell, rows: &mut Rows) -> Result<Cell, Diagnostic> {
        let text = unpadded(&cell.text);
        if text.is_empty() {
            return Ok(Cell::ABSENT);
        }
        if let Some(guarded) = unguarded(text) {
            return Kind::Str.cell(&guarded, rows.heap);
        }
        let kind = Kind::of(text);
        if kind != Kind::Int && may_be_rounded(text) {
            let help = "if it is an identifier, export it again with all its digits";
            rows.warn_once(help, || {
                format!("{} may have been rounded by a spreadsheet", cited(text))
            });
        }
        let is_settled = kind == Kind::Int || (kind == Kind::Real && self.has_plain_points());
        match if is_settled { None } else { self.number(text, rows)? } {
            Some(plain) => Kind::of(&plain).cell(&plain, rows.heap),
            None if kind == Kind::Str => kind.cell(&cell.text, rows.heap),
            None => kind.cell(text, rows.heap),
        }
    }

    /// Semicolons between cells are the sign of a place that writes decimal commas.
    fn has_plain_points(&self) -> bool {
        self.mark.map_or(self.delimiter.0 != b';', |mark| mark == Mark::Point)
    }

    /// The number that a cell holds, as the pipe format would spell it.
    fn number(&self, text: &str, rows: &mut Rows) -> Result<Option<String>, Diagnostic> {
        if !may_be_number(text) {
            return Ok(None);
        }
        let (point, comma) = (Mark::Point.plain(text), Mark::Comma.plain(text));
        let refuse = |cause| {
            Err(Diagnostic::error(format!("{} {cause}", cited(text))).with_help(
                "give ‹decimal-mark: comma› if numbers are written like 1.234,5, \
                 or ‹decimal-mark: point› if like 1,234.5",
            ))
        };
        let (sign, plain) = match (self.mark, &point, &comma) {
            _ if point == comma => return Ok(point),
            (Some(Mark::Comma), _, None) => return refuse("has a decimal point, not a comma"),
            (Some(Mark::Comma), ..) => return Ok(comma),
            (Some(Mark::Point), ..) => return Ok(point),
            _ if self.has_plain_points() => {
                return match (text.contains(','), text.contains('.')) {
                    (false, _) => Ok(point),
                    (true, true) => Ok(point.or(comma)),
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

impl Format for Table {
    fn whole_records(&self, bytes: &[u8]) -> Option<usize> {
        self.delimiter.whole_rows(bytes)
    }

    fn read<'t>(&self, text: &'t str, _: bool, rows: &mut Rows) -> Result<(), Fault<'t>> {
        let (mut rest, mut cells) = (text, Vec::new());
        while !rest.is_empty() {
            let after = self.delimiter.split_row(rest, &mut cells)?;
            if !self.holds_no_event(&cells) {
                self.read_row(&cells, rows)?;
            }
            rows.pass(&rest[..rest.len() - after.len()]);
            rest = after;
        }
        Ok(())
    }

    fn overlong(&self) -> (&'static str, &'static str) {
        ("row", "look for a quote that is never closed")
    }
}
