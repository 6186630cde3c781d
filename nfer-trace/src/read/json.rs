//! JSON objects, one after another or in an array.

use std::borrow::Cow;

use foldhash::HashMap;

use super::columns::Columns;
use super::fault::{At, Fault};
use super::json_object::{FORM, Fields, inner_field, object};
use super::options::TraceOptions;
use super::rows::{Format, Rows, check_distinct, period};
use super::spelling::Spelling;
use nfer_base::Diagnostic;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Symbol, Time};
use nfer_base::text::quote::{quoted_length, unquoted};
use nfer_base::text::scalar::Kind;
use nfer_base::text::{composed, is_padding, unpadded};

/// The most objects that may lie within one another in an event.
const MAX_DEPTH: usize = 64;
/// The most bytes in the keys that lead to an inner object, which each of its own keys repeats.
const MAX_PATH: usize = 1024;
/// Ends each key in a list of keys, since no text holds this byte.
const KEY_END: u8 = 0xff;

/// The reader of JSON. If the objects are in an array, its `[` has been taken.
pub(super) struct Json<'a> {
    pub(super) in_array: bool,
    pub(super) options: &'a TraceOptions,
}

impl Format for Json<'_> {
    /// An array may be one line, so the cut comes after an object.
    fn whole_records(&self, bytes: &[u8]) -> Option<usize> {
        let (mut whole, mut depth, mut at) = (None, 0usize, 0);
        while let Some(&byte) = bytes.get(at) {
            match byte {
                b'"' => match quoted_length(&bytes[at..]) {
                    Some(length) => at += length - 1,
                    None => break,
                },
                // No object starts just after a value, so the one before lacks its `}`. Cutting here
                // lets the reader say so, where waiting would end at the limit on length.
                b'{' if depth > 0 && !is_before_value(&bytes[..at]) => return Some(at + 1),
                b'{' => depth += 1,
                b'}' if depth > 1 => depth -= 1,
                b'}' => (whole, depth) = (Some(at + 1), 0),
                _ => {}
            }
            at += 1;
        }
        whole
    }

    fn read<'t>(&self, text: &'t str, is_last: bool, rows: &mut Rows) -> Result<(), Fault<'t>> {
        let mut reader =
            EventReader { options: self.options, known: HashMap::default(), keys: Vec::new() };
        let (mut rest, mut counted) = (text, text);
        loop {
            rest = rest.trim_start_matches(|c| is_padding(c) || c == ',' || c == '\u{1e}');
            if !rest.starts_with('{') {
                return self.check_end(rest, text, is_last);
            }
            rows.pass(&counted[..counted.len() - rest.len()]);
            counted = rest;
            let (Fields(fields), length) = object(rest)?;
            reader.read(&rest[..length], fields, rows)?;
            rest = &rest[length..];
        }
    }

    fn overlong(&self) -> (&'static str, &'static str) {
        ("object", "each event is an object of its own; look for a `}` or a quote that is missing")
    }
}

impl Json<'_> {
    /// Checks what follows the last object of a piece.
    fn check_end<'t>(&self, rest: &'t str, piece: &'t str, is_last: bool) -> Result<(), Fault<'t>> {
        match rest.strip_prefix(']').map(unpadded) {
            Some("") if self.in_array => Ok(()),
            Some(after) if self.in_array => Err(Fault::new(
                after,
                "there is text after the array",
                "put all the events in one array",
            )),
            _ if !rest.is_empty() => Err(Fault::new(rest, "this is not a JSON object", FORM)),
            _ if self.in_array && is_last => {
                let end = &piece[piece.trim_end().len()..];
                Err(Fault::new(
                    end,
                    "the array is never closed",
                    "check that the file is not cut short",
                ))
            }
            _ => Ok(()),
        }
    }
}

fn is_before_value(bytes: &[u8]) -> bool {
    matches!(bytes.trim_ascii_end().last(), Some(b':' | b',' | b'['))
}

struct EventReader<'a> {
    options: &'a TraceOptions,
    /// The columns of each list of fields that has been seen.
    known: HashMap<Vec<u8>, Columns>,
    keys: Vec<u8>,
}

impl EventReader<'_> {
    fn read<'t>(
        &mut self,
        whole: &'t str,
        mut fields: Vec<(&'t str, &'t str)>,
        rows: &mut Rows,
    ) -> Result<(), Fault<'t>> {
        if fields.is_empty() {
            return Ok(());
        }
        self.keys.clear();
        fields.iter().for_each(|(key, _)| self.keys.extend_from_slice(key.as_bytes()));
        // A flag may name an inner field, which then joins the outer ones under its path.
        let mut paths = Vec::new();
        for path in self.options.columns().into_iter().flatten() {
            if let Some(field) = inner_field(&fields, path) {
                fields.push(field);
                paths.push(path);
                self.keys.extend(path.bytes().chain([KEY_END]));
            }
        }
        if !self.known.contains_key(&self.keys) {
            let columns =
                self.find_columns(whole, &fields[..fields.len() - paths.len()], &paths)?;
            columns.doubts.iter().for_each(|doubt| rows.warn(doubt.clone()));
            self.known.insert(self.keys.clone(), columns);
        }
        let columns = &self.known[&self.keys];
        let name = event_name(fields[columns.name].1)?;
        let start = time(fields[columns.start].1, rows)?;
        let period = match columns.end.map(|end| fields[end].1) {
            Some(end) => period(start, time(end, rows)?, end)?,
            None => period(start, start, whole)?,
        };
        self.keys.clear();
        rows.cells.clear();
        for (_, &(key, value)) in fields.iter().enumerate().filter(|(at, _)| columns.is_key(*at)) {
            let key = unquoted(key).at(key)?;
            match (&*key, value.starts_with('{')) {
                ("map", true) => add_object("", value, 1, &mut self.keys, rows)?,
                _ => add_field(&key, value, 1, &mut self.keys, rows)?,
            }
        }
        // Padding is a slip, except in our own output, where a name is just what it says.
        let name = if columns.are_own { &name } else { unpadded(&name) };
        let spelling = [name.as_bytes(), &self.keys].map(Spelling::of);
        let shape = match rows.shape(spelling) {
            Some(shape) => shape,
            None => {
                let keys = self.keys.split_inclusive(|&byte| byte == KEY_END);
                let symbol =
                    |key: &[u8]| composed(&String::from_utf8_lossy(&key[..key.len() - 1])).into();
                let keys: Vec<Symbol> = keys.map(symbol).collect();
                check_distinct(&keys).at(whole)?;
                rows.add_shape(spelling, composed(name).into(), keys)
            }
        };
        rows.push(shape, period);
        Ok(())
    }

    fn find_columns<'t>(
        &self,
        whole: &'t str,
        fields: &[(&'t str, &'t str)],
        paths: &[&str],
    ) -> Result<Columns, Fault<'t>> {
        let heading = |&(key, _): &(&'t str, _)| Ok(composed(&unquoted(key).at(key)?).into());
        let mut headings: Vec<String> = fields.iter().map(heading).collect::<Result<_, _>>()?;
        headings.extend(paths.iter().map(|&path| path.to_owned()));
        let holds_objects = |value: &str| {
            value.strip_prefix('[').is_some_and(|list| list.trim_start().starts_with('{'))
        };
        Columns::find(&headings, "field", self.options).at(whole).map_err(|fault| {
            match fields.iter().any(|(_, value)| holds_objects(value)) {
                true => fault.with_help(
                    "if the events are in an array inside this object, give that array alone",
                ),
                false => fault,
            }
        })
    }
}

fn event_name(value: &str) -> Result<Cow<'_, str>, Fault<'_>> {
    match value.as_bytes()[0] {
        b'"' => unquoted(value).at(value),
        b'n' | b'{' | b'[' => Err(Fault::new(value, "the name is not a string", FORM)),
        _ => Ok(value.into()),
    }
}

fn time<'t>(value: &'t str, rows: &mut Rows) -> Result<Time, Fault<'t>> {
    match value.as_bytes()[0] {
        b'"' => rows.time(unpadded(&unquoted(value).at(value)?), value),
        b'n' => rows.time("", value),
        _ => rows.time(value, value),
    }
}

fn add_object<'t>(
    prefix: &str,
    value: &'t str,
    depth: usize,
    keys: &mut Vec<u8>,
    rows: &mut Rows,
) -> Result<(), Fault<'t>> {
    if depth >= MAX_DEPTH {
        let message = format!("objects are nested deeper than the limit of {MAX_DEPTH}");
        return Err(Fault::new(value, message, "flatten the event"));
    }
    let (Fields(fields), _) = object(value)?;
    for (key, value) in fields {
        let key = unquoted(key).at(key)?;
        match prefix {
            "" => add_field(&key, value, depth + 1, keys, rows)?,
            _ if prefix.len() > MAX_PATH => {
                let message =
                    format!("the path to this object is longer than the limit of {MAX_PATH} bytes");
                return Err(Fault::new(value, message, "shorten the keys that hold objects"));
            }
            _ => add_field(&format!("{prefix}{key}"), value, depth + 1, keys, rows)?,
        }
    }
    Ok(())
}

/// The fields of an inner object become keys such as `outer.inner`.
fn add_field<'t>(
    key: &str,
    value: &'t str,
    depth: usize,
    keys: &mut Vec<u8>,
    rows: &mut Rows,
) -> Result<(), Fault<'t>> {
    if value.starts_with('{') {
        return add_object(&format!("{key}."), value, depth, keys, rows);
    }
    keys.extend_from_slice(key.as_bytes());
    keys.push(KEY_END);
    rows.cells.push(cell(value, rows.heap).at(value)?);
    Ok(())
}

fn cell(value: &str, heap: &Heap) -> Result<Cell, Diagnostic> {
    match value.as_bytes()[0] {
        b'n' => Ok(Cell::ABSENT),
        b't' | b'f' => Kind::Bool.cell(value, heap),
        b'"' => Kind::Str.cell(&unquoted(value)?, heap),
        b'[' => Kind::Str.cell(&compact(value), heap),
        _ if Kind::of(value) == Kind::Int => Kind::Int.cell(value, heap),
        _ => Kind::Real.cell(value, heap),
    }
}

/// Valid JSON without the white space between its tokens, so that layout does not change a value.
fn compact(json: &str) -> String {
    let (mut compact, mut rest) = (String::new(), json);
    while !rest.is_empty() {
        let (tokens, string) = rest.split_at(rest.find('"').unwrap_or(rest.len()));
        compact.extend(tokens.split_ascii_whitespace());
        let length = quoted_length(string.as_bytes()).unwrap_or(string.len());
        compact.push_str(&string[..length]);
        rest = &string[length..];
    }
    compact
}
