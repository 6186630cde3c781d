//! Writes intervals in forms that read back as the same intervals.

mod digits;
mod format;
mod quick;

use std::io::Write;

use digits::write_integer;
pub use format::OutputFormat;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Interval, Period, Symbol, Time};
use nfer_base::text::quote::{Role, write_quoted};
use nfer_base::text::real_text;
use nfer_base::value::Value;
use quick::Padded;

use crate::people::Calendar;
use crate::spreadsheet::{KEY_PREFIX, OWN_COLUMNS, guarded};

/// Formats rows. It holds no state, so many threads may use one, each with its own buffer.
#[derive(Clone, Debug)]
pub struct Writer {
    format: OutputFormat,
    columns: Vec<Symbol>,
    calendar: Option<Calendar>,
}

/// A name and a list of keys, spelt once for all the rows that share them.
#[derive(Clone, Debug)]
pub struct Shape {
    /// All that comes before the start.
    opening: Vec<u8>,
    /// For each key: in the pipe format its spelling, and otherwise what comes before its value.
    keys: Vec<Vec<u8>>,
    /// In the pipe format, the field of all the keys; in CSV, the empty cells after the last.
    rest: Vec<u8>,
    /// Padded copies of `opening` and `rest`, if rows may take the [shortcut](quick::row).
    quick: Option<[Padded; 2]>,
}

impl Writer {
    /// A writer for rows whose keys are among `all_keys`, which is sorted. Only CSV needs them.
    pub fn new(format: OutputFormat, all_keys: impl Into<Vec<Symbol>>) -> Writer {
        Writer { format, columns: all_keys.into(), calendar: None }
    }

    /// Writes times as dates, as far as the calendar has dates for them.
    #[must_use]
    pub fn with_dates(self, calendar: Calendar) -> Writer {
        Writer { calendar: Some(calendar), ..self }
    }

    /// Appends what comes before the first row.
    pub fn header(&self, out: &mut Vec<u8>) {
        if self.format != OutputFormat::Csv {
            return;
        }
        out.extend(OWN_COLUMNS.join(",").as_bytes());
        for key in &self.columns {
            out.push(b',');
            match OWN_COLUMNS.contains(&&**key) || key.starts_with(KEY_PREFIX) || key.is_empty() {
                true => write_cell(out, &format!("{KEY_PREFIX}{key}")),
                false => write_cell(out, key),
            }
        }
        out.push(b'\n');
    }

    /// Prepares for rows of this name with these keys, which are sorted.
    ///
    /// In CSV, a key that is not among the writer's must be absent in every row.
    pub fn shape(&self, name: &str, keys: &[Symbol]) -> Shape {
        let mut shape = Shape {
            opening: Vec::new(),
            keys: vec![Vec::new(); keys.len()],
            rest: Vec::new(),
            quick: None,
        };
        let spellings = keys.iter().zip(&mut shape.keys);
        match self.format {
            OutputFormat::Pipe => {
                Role::Name.write(&mut shape.opening, name);
                shape.opening.push(b'|');
                spellings.for_each(|(key, spelling)| Role::Key.write(spelling, key));
                shape.rest = [&b"|"[..], &shape.keys.join(&b';')].concat();
            }
            OutputFormat::Jsonl => {
                shape.opening.extend(br#"{"name":"#);
                write_quoted(&mut shape.opening, name);
                shape.opening.extend(br#","start":"#);
                for (key, spelling) in spellings {
                    write_quoted(spelling, key);
                    spelling.push(b':');
                }
            }
            OutputFormat::Csv => {
                write_cell(&mut shape.opening, name);
                shape.opening.push(b',');
                let mut passed = 0;
                for (key, commas) in spellings {
                    if let Ok(column) = self.columns.binary_search(key) {
                        commas.resize(column + 1 - passed, b',');
                        passed = column + 1;
                    }
                }
                shape.rest = vec![b','; self.columns.len() - passed];
            }
        }
        if self.format == OutputFormat::Pipe && self.calendar.is_none() && !keys.is_empty() {
            shape.quick = Padded::new(&shape.opening).zip(Padded::new(&shape.rest)).map(Into::into);
        }
        shape
    }

    /// Appends one row. `cells` has a [`Cell`] for each key of the shape, which may be absent.
    #[inline]
    pub fn row(
        &self,
        out: &mut Vec<u8>,
        shape: &Shape,
        period: Period,
        cells: &[u64],
        heap: &Heap,
    ) {
        debug_assert_eq!(cells.len(), shape.keys.len());
        if shape.quick.as_ref().is_none_or(|texts| !quick::row(out, texts, period, cells)) {
            self.any_row(out, shape, period, cells, heap);
        }
    }

    /// The general form of [`row`](Self::row), for any format and any value. It is a separate
    /// function so that only the shortcut is inlined.
    fn any_row(
        &self,
        out: &mut Vec<u8>,
        shape: &Shape,
        period: Period,
        cells: &[u64],
        heap: &Heap,
    ) {
        let entries = shape.keys.iter().zip(cells.iter().map(|&word| Cell(word)));
        let present = entries.clone().filter(|&(_, cell)| cell != Cell::ABSENT);
        out.extend_from_slice(&shape.opening);
        self.write_time(out, period.start);
        match self.format {
            OutputFormat::Pipe => {
                out.push(b'|');
                self.write_time(out, period.end);
                if cells.contains(&Cell::ABSENT.0) {
                    for (index, (key, _)) in present.clone().enumerate() {
                        out.push(if index == 0 { b'|' } else { b';' });
                        out.extend_from_slice(key);
                    }
                } else if !cells.is_empty() {
                    out.extend_from_slice(&shape.rest);
                }
                for (index, (_, cell)) in present.enumerate() {
                    out.push(if index == 0 { b'|' } else { b';' });
                    self.write_value(out, cell, heap);
                }
            }
            OutputFormat::Jsonl => {
                out.extend_from_slice(br#","end":"#);
                self.write_time(out, period.end);
                out.extend_from_slice(br#","map":{"#);
                for (index, (key, cell)) in present.enumerate() {
                    out.extend((index > 0).then_some(b','));
                    out.extend_from_slice(key);
                    self.write_value(out, cell, heap);
                }
                out.extend_from_slice(b"}}");
            }
            OutputFormat::Csv => {
                out.push(b',');
                self.write_time(out, period.end);
                for (commas, cell) in entries {
                    assert!(!commas.is_empty() || cell == Cell::ABSENT, "a key has no column");
                    out.extend_from_slice(commas);
                    self.write_value(out, cell, heap);
                }
                out.extend_from_slice(&shape.rest);
            }
        }
        out.push(b'\n');
    }

    /// Appends one interval. For many rows, [`Writer::row`] is much faster.
    pub fn interval(&self, out: &mut Vec<u8>, interval: &Interval) {
        let heap = Heap::default();
        let entries = interval.map().iter();
        let (keys, cells): (Vec<Symbol>, Vec<u64>) =
            entries.map(|(key, value)| (key.into(), heap.cell(value).0)).unzip();
        self.row(out, &self.shape(interval.name(), &keys), interval.into(), &cells, &heap);
    }

    #[inline(always)]
    fn write_time(&self, out: &mut Vec<u8>, time: Time) {
        match self.calendar {
            None => write_integer(out, time),
            Some(calendar) => self.write_date(out, time, calendar),
        }
    }

    fn write_date(&self, out: &mut Vec<u8>, time: Time, calendar: Calendar) {
        let quote = if self.format == OutputFormat::Jsonl { "\"" } else { "" };
        match calendar.rfc3339(time) {
            Some(date) => {
                write!(out, "{quote}{date}{quote}").expect("writing to memory does not fail")
            }
            None => write_integer(out, time),
        }
    }

    #[inline]
    fn write_value(&self, out: &mut Vec<u8>, cell: Cell, heap: &Heap) {
        match cell.as_small_int() {
            Some(int) => write_integer(out, int),
            None => self.write_other(out, cell, heap),
        }
    }

    fn write_other(&self, out: &mut Vec<u8>, cell: Cell, heap: &Heap) {
        if let Some((bytes, length)) = cell.as_short_string() {
            if self.format != OutputFormat::Jsonl && is_plain_word(&bytes[..length]) {
                return out.extend_from_slice(&bytes[..length]);
            }
            let text = str::from_utf8(&bytes[..length]).expect("the cell was made from a string");
            return self.write_string(out, text);
        }
        let unpacked = if heap.stored(cell).is_none() { heap.value(cell) } else { None };
        match heap.stored(cell).or(unpacked.as_ref()) {
            Some(Value::Str(text)) => self.write_string(out, text),
            Some(Value::Real(real)) => out.extend_from_slice(real_text(*real).as_ref()),
            Some(Value::Bool(truth)) => {
                out.extend_from_slice(if *truth { b"true" } else { b"false" })
            }
            Some(Value::Int(int)) => out.extend_from_slice(int.to_string().as_bytes()),
            Some(other) => self.write_string(out, &other.to_string()),
            None => {}
        }
    }

    #[inline]
    fn write_string(&self, out: &mut Vec<u8>, text: &str) {
        match self.format {
            OutputFormat::Pipe => Role::Value.write(out, text),
            OutputFormat::Jsonl => write_quoted(out, text),
            OutputFormat::Csv => write_cell(out, text),
        }
    }
}

/// Whether the text is letters that spell no Boolean, which need neither quotes nor a guard.
#[inline]
fn is_plain_word(text: &[u8]) -> bool {
    !text.is_empty()
        && text.iter().all(u8::is_ascii_alphabetic)
        && !text.eq_ignore_ascii_case(b"true")
        && !text.eq_ignore_ascii_case(b"false")
}

/// Appends a text as a cell of CSV. Semicolons are quoted too, since a spreadsheet may split at
/// them and find a formula behind.
pub fn write_cell(out: &mut Vec<u8>, text: &str) {
    let contents = guarded(text);
    let is_special = |byte| matches!(byte, b',' | b';' | b'"' | b'\n');
    if !contents.bytes().any(is_special) && !contents.starts_with('#') {
        return out.extend_from_slice(contents.as_bytes());
    }
    out.push(b'"');
    for byte in contents.bytes() {
        out.extend(std::iter::repeat_n(byte, if byte == b'"' { 2 } else { 1 }));
    }
    out.push(b'"');
}
