//! Reads CSV and TSV: a header, then a row for each event.

use std::borrow::Cow;

use nfer_base::Diagnostic;
use nfer_base::interval::{Period, Symbol};
use nfer_base::text::scalar::Kind;
use nfer_base::text::unpadded;
use nfer_base::wording::{cited, counted};

use super::cells::{Delimiter, TableCell};
use super::columns::{Columns, keys_of};
use super::fault::{At, Fault};
use super::format::Format;
use super::log::Matches;
use super::options::TraceOptions;
use super::rows::Rows;
use super::spelling::Spelling;
use super::totals;
use super::values::Typing;
use crate::block::Block;
use crate::number::may_be_number;

/// The reader of the rows below one header.
pub(super) struct Table {
    delimiter: Delimiter,
    /// The headings, without any blank ones at the end of a header.
    headings: Vec<String>,
    columns: Columns,
    keys: Vec<Symbol>,
    /// The column of each key, and whether it is a text key.
    key_columns: Vec<(usize, bool)>,
    /// The columns with a blank heading, whose values are left out with a warning.
    unheaded: Vec<usize>,
    typing: Typing,
}

impl Table {
    pub(super) fn new(
        delimiter: Delimiter,
        mut headings: Vec<String>,
        options: &TraceOptions,
    ) -> Result<Table, Diagnostic> {
        while options.headings.is_none() && headings.pop_if(|heading| heading.is_empty()).is_some()
        {
        }
        let columns = Columns::find(&headings, "column", options)?;
        let (mut unheaded, key_columns): (Vec<_>, Vec<_>) = (0..headings.len())
            .filter(|&column| columns.is_key(column))
            .partition(|&column| headings[column].is_empty());
        let keys = keys_of(&headings, &key_columns)?;
        // A blank name in the option `columns` leaves a column out on purpose, and needs no
        // warning.
        unheaded.retain(|_| options.headings.is_none());
        let key_columns =
            key_columns.into_iter().zip(keys.iter().map(|key| options.is_text_key(key))).collect();
        let typing = Typing::of_table(options.decimal_mark, delimiter);
        Ok(Table { delimiter, headings, columns, keys, key_columns, unheaded, typing })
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
        let Columns { name, ref times, end, .. } = self.columns;
        name == Some(0) && *times == [1] && end.is_none_or(|end| end == 2)
    }

    fn has_time(&self, cells: &[TableCell]) -> bool {
        let time = self.columns.times.last().and_then(|&column| cells.get(column));
        time.is_some_and(|cell| may_be_number(&cell.text))
    }

    /// Whether a row is a comment. A value may start with `#` too, so the rest of the row must also
    /// look unlike an event.
    fn is_comment(&self, cells: &[TableCell]) -> bool {
        match cells[0].written.strip_prefix('#') {
            Some(rest) if rest.starts_with(' ') => !self.columns.is_key(0) || !self.has_time(cells),
            Some(_) if self.columns.times.is_empty() && cells.len() == self.headings.len() => false,
            Some(_) => cells[1..].iter().all(TableCell::is_blank),
            None => false,
        }
    }

    /// Whether a row is blank, or the header again, as in files that were joined.
    fn holds_no_event(&self, cells: &[TableCell]) -> bool {
        let labels = cells.iter().map(TableCell::label).take(self.headings.len());
        cells.iter().all(TableCell::is_blank)
            || (!self.has_time(cells) && labels.eq(self.headings.iter().cloned()))
    }

    fn read_row<'t>(
        &self,
        cells: &[TableCell<'t>],
        matches: &mut Matches,
        rows: &mut Rows,
    ) -> Result<(), Fault<'t>> {
        self.check_width(cells, rows)?;
        let last = cells[cells.len() - 1].written;
        let missing = TableCell { written: &last[last.len()..], text: Cow::default() };
        let cell = |column: usize| cells.get(column).unwrap_or(&missing);
        if totals::is_label(&cells[0].text) {
            let lacks_time = |&column: &usize| column == 0 || cell(column).is_blank();
            if self.columns.times.iter().any(lacks_time) || self.columns.date == Some(0) {
                rows.warn_once(totals::DELETE, || totals::LEFT_OUT.into());
                return Ok(());
            }
            rows.totals.push(rows.line);
        }
        let name = self.columns.name.map(cell);
        if let Some(name) = name.filter(|name| name.is_blank()) {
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
        let period = self.period(cell, rows)?;
        let message = self.columns.message.map(cell).zip(rows.patterns);
        let message = message
            .map(|(cell, patterns)| ((cell.written, patterns.message(&cell.text)), patterns));
        if message
            .as_ref()
            .is_some_and(|((_, text), patterns)| !patterns.match_in(text, matches, rows))
        {
            return Ok(());
        }
        rows.keep_cells(0);
        for &(column, is_text) in &self.key_columns {
            self.typing.push(&cell(column).text, is_text, rows).at(cell(column).written)?;
        }
        let spelling =
            [Spelling::of(name.map_or("", |name| name.written).as_bytes()), Spelling::default()];
        let shape = rows.shape(spelling).unwrap_or_else(|| {
            let name = name.map(TableCell::label).or(rows.options.name.clone()).unwrap_or_default();
            rows.add_shape(spelling, Block::new(name.into(), self.keys.clone()))
        });
        match message {
            Some(((at, text), patterns)) => {
                patterns.push_events(&text, matches, Some(shape), period, rows).at(at)?
            }
            None => rows.push(shape, period),
        }
        Ok(())
    }

    /// Warns of a quoted cell that seems to hold whole rows. That happens when two rows use `"` as
    /// a ditto mark or for inches, since the two then quote all that lies between them.
    fn warn_of_swallowed_rows(&self, cells: &[TableCell], rows: &mut Rows) {
        let count = |line: &str| line.bytes().filter(|&byte| byte == self.delimiter.0).count();
        let ends_rows = |(column, cell): (usize, &TableCell)| {
            let (first, rest) = cell.text.split_once('\n')?;
            let last = rest.rsplit('\n').next()?;
            (cells.len() > 2 && count(first) + column + 1 == cells.len() && count(last) == column)
                .then_some(column)
        };
        if let Some(column) = cells.iter().enumerate().find_map(ends_rows) {
            let help = "if the quotes are ditto marks or inches, write each as `\"\"\"\"`";
            rows.warn_once(help, || {
                format!("the quote in column {} makes one cell of what look like rows", column + 1)
            });
        }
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

    fn period<'a, 't: 'a>(
        &self,
        cell: impl Fn(usize) -> &'a TableCell<'t>,
        rows: &mut Rows,
    ) -> Result<Period, Fault<'t>> {
        let Some(time) = self.columns.times.last().map(|&column| cell(column)) else {
            return Ok(rows.next_record());
        };
        let start =
            match self.columns.joined_time(|column| unpadded(&cell(column).text).into(), rows) {
                Some(joined) => joined.into(),
                None => self.time(time, rows)?,
            };
        match self.columns.end.map(cell) {
            Some(end) => {
                let text = self.time(end, rows)?;
                rows.period([(&start, time.written), (&text, end.written)])
            }
            None => rows.instant(&start, time.written),
        }
    }

    /// A time as the pipe format would spell it.
    fn time<'a, 't>(
        &self,
        cell: &'a TableCell<'t>,
        rows: &mut Rows,
    ) -> Result<Cow<'a, str>, Fault<'t>> {
        let text = unpadded(&cell.text);
        // A time in E notation keeps its spelling, which may show that it was rounded.
        let plain = match Kind::of(text) {
            Kind::Int => None,
            _ if rows.clock.pattern().is_some() || text.contains(':') => None,
            _ if text.contains("E+") || text.contains("e+") => Some(text.replace(',', ".")),
            _ => self.typing.number(text, rows).at(cell.written)?,
        };
        Ok(plain.map_or(text.into(), Cow::from))
    }
}

impl Format for Table {
    fn has_header(&self) -> bool {
        true
    }

    fn whole_records(&self, bytes: &[u8]) -> Option<usize> {
        self.delimiter.whole_rows(bytes)
    }

    fn read<'t>(&self, text: &'t str, _: bool, rows: &mut Rows) -> Result<(), Fault<'t>> {
        let (mut rest, mut cells, mut matches) = (text, Vec::new(), Matches::default());
        while !rest.is_empty() {
            let after = self.delimiter.split_row(rest, &mut cells)?;
            let is_comment = self.is_comment(&cells);
            let row = &rest[..rest.len() - after.len()];
            if !is_comment && !self.holds_no_event(&cells) {
                self.read_row(&cells, &mut matches, rows)
                    .inspect_err(|_| rows.note_faulty_record(row))?;
            }
            let lines = memchr::memchr_iter(b'\n', row.as_bytes()).count();
            if is_comment && cells.iter().any(|cell| cell.text.contains('\n')) {
                rows.warn_once("if they are rows, take the quote out of the comment", || {
                    "a quote makes the next lines part of this comment".into()
                });
            } else if lines > usize::from(!after.is_empty()) {
                self.warn_of_swallowed_rows(&cells, rows);
            }
            rows.line += lines as u32;
            rest = after;
        }
        Ok(())
    }

    fn describe(&self) -> (&'static str, Vec<String>) {
        let columns = self.columns.times.iter().chain(&self.columns.end);
        let places =
            columns.map(|&column| format!("in the column {}", cited(&self.headings[column])));
        (if self.delimiter.0 == b'\t' { "TSV" } else { "CSV" }, places.collect())
    }

    fn overlong(&self) -> (&'static str, &'static str) {
        ("row", "look for a quote that is never closed")
    }
}
