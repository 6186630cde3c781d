//! Reads JSON objects, one after another or in an array.

use std::borrow::Cow;
use std::sync::OnceLock;

use foldhash::HashMap;
use nfer_base::Diagnostic;
use nfer_base::cell::Cell;
use nfer_base::interval::{Period, Symbol};
use nfer_base::text::quote::{quoted, quoted_length, unquoted};
use nfer_base::text::scalar::Kind;
use nfer_base::text::{Decoded, composed, decode, is_padding, unpadded};
use nfer_base::wording::cited;

use super::columns::Columns;
use super::fault::{At, Fault};
use super::format::Format;
use super::json_object::{FORM, Fields, NO_NUMBERS, inner_field, object};
use super::log::Matches;
use super::options::TraceOptions;
use super::rows::{Rows, check_distinct};
use super::spelling::Spelling;
use super::split::Splitting;
use crate::block::Block;

/// The most objects that may lie within one another in an event.
const MAX_DEPTH: usize = 64;
/// The most bytes in the keys that lead to an inner object, which each of its own keys repeats.
const MAX_PATH: usize = 1024;
/// Ends each key in a list of keys, since no text holds this byte.
const KEY_END: u8 = 0xff;

/// The reader of JSON. If the objects are in an array, its `[` has been taken.
pub(super) struct Json {
    pub(super) in_array: bool,
    pub(super) splitting: Option<Splitting>,
    /// Whether malformed lines are to be skipped. Braces and quotes may then be unbalanced, so
    /// pieces are cut by lines instead.
    pub(super) is_lenient: bool,
    /// The field that held the time of the first object.
    pub(super) time_field: OnceLock<String>,
}

impl Format for Json {
    /// An array may be one line, so the cut comes after an object.
    fn whole_records(&self, bytes: &[u8]) -> Option<usize> {
        if let Some(splitting) = self.splitting {
            return splitting.whole_records(bytes);
        }
        if self.is_lenient {
            // An object that takes several lines indents all but its first and its last.
            let mut ends = memchr::memrchr_iter(b'\n', bytes);
            let ends_object = |&end: &usize| {
                let line =
                    &bytes[memchr::memrchr(b'\n', &bytes[..end]).map_or(0, |at| at + 1)..end];
                !matches!(
                    line.trim_ascii_end(),
                    [b' ' | b'\t', ..] | [b'{'] | [b'{', .., b',' | b'{' | b'[']
                )
            };
            return ends.find(ends_object).map(|end| end + 1);
        }
        let (mut whole, mut depth, mut at) = (None, 0usize, 0);
        while let Some(&byte) = bytes.get(at) {
            match byte {
                b'"' => match quoted_length(&bytes[at..]) {
                    Some(length) => at += length - 1,
                    None => break,
                },
                // No object starts just after a value, so the one before lacks its `}`. Cutting
                // here lets the reader say so, where waiting would end at the limit on length.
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

    fn decode<'b>(&self, bytes: &'b [u8], surely_utf8: bool) -> Result<Decoded<'b>, Diagnostic> {
        let Decoded { text, guess } = decode(bytes, surely_utf8)?;
        Ok(Decoded {
            text: self.splitting.into_iter().fold(text, |text, it| it.joined(text)),
            guess,
        })
    }

    fn read<'t>(&self, text: &'t str, is_last: bool, rows: &mut Rows) -> Result<(), Fault<'t>> {
        rows.may_refine = true;
        let mut reader = EventReader {
            matches: Matches::default(),
            known: HashMap::default(),
            keys: Vec::new(),
            time_field: &self.time_field,
        };
        let (mut rest, mut counted) = (text, text);
        loop {
            rest = rest.trim_start_matches(|c| is_padding(c) || c == ',' || c == '\u{1e}');
            rows.count_lines(&counted[..counted.len() - rest.len()]);
            if !rest.starts_with('{') {
                return self.check_end(rest, text, is_last);
            }
            counted = rest;
            let (Fields(fields), length) = object(rest)?;
            reader
                .read(&rest[..length], fields, rows)
                .inspect_err(|_| rows.note_faulty_record(&rest[..length]))?;
            rest = &rest[length..];
        }
    }

    fn describe(&self) -> (&'static str, Vec<String>) {
        let field = self
            .time_field
            .get()
            .map(|key| format!("in the field {}", cited(key.trim_matches('"'))));
        (if self.splitting.is_some() { "Docker's JSON" } else { "JSON" }, Vec::from_iter(field))
    }

    fn can_skip_lines(&self) -> bool {
        !self.in_array
    }

    fn overlong(&self) -> (&'static str, &'static str) {
        ("object", "each event is an object of its own; look for a `}` or a quote that is missing")
    }
}

impl Json {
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

struct EventReader<'j> {
    time_field: &'j OnceLock<String>,
    matches: Matches,
    /// The columns for each list of field names that has been seen, by the bytes of those names.
    known: HashMap<Vec<u8>, Columns>,
    /// A reused buffer. It holds first an object's entry in `known`, and then the keys of its
    /// event.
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
        for path in rows.options.chosen_columns() {
            if let Some(field) = inner_field(&fields, path) {
                fields.push(field);
                paths.push(path);
                self.keys.extend(path.bytes().chain([KEY_END]));
            }
        }
        if !self.known.contains_key(&self.keys) {
            let columns =
                find_columns(whole, &fields[..fields.len() - paths.len()], &paths, rows.options)?;
            columns.doubts.iter().for_each(|doubt| rows.warn(doubt.clone()));
            columns
                .times
                .iter()
                .for_each(|&at| _ = self.time_field.get_or_init(|| fields[at].0.to_owned()));
            self.known.insert(self.keys.clone(), columns);
        }
        let columns = &self.known[&self.keys];
        let name = match columns.name {
            Some(name) => event_name(fields[name].1)?,
            None => rows.options.name.as_deref().unwrap_or_default().into(),
        };
        let period = period(columns, &fields, rows)?;
        let mut message = None;
        if let Some(patterns) = rows.patterns {
            let Some(value) = columns.message.map(|message| fields[message].1) else {
                return Ok(());
            };
            let text = patterns.message(&message_text(value)?);
            if value == "null" || !patterns.match_in(&text, &mut self.matches, rows) {
                return Ok(());
            }
            message = Some((patterns, text, value));
        }
        self.keys.clear();
        rows.keep_cells(0);
        for (_, &(key, value)) in fields.iter().enumerate().filter(|(at, _)| columns.is_key(*at)) {
            let key = unquoted(key).at(key)?;
            match (&*key, value.starts_with('{')) {
                ("map", true) => add_object("", value, 1, &mut self.keys, rows)?,
                _ => add_field(&key, value, 1, &mut self.keys, rows)?,
            }
        }
        // Spaces around a name are taken for an accident, except in our own output, which spells
        // names exactly.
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
                rows.add_shape(spelling, Block::new(composed(name).into(), keys))
            }
        };
        match message {
            Some((patterns, text, at)) => {
                patterns.push_events(&text, &self.matches, Some(shape), period, rows).at(at)?
            }
            None => rows.push(shape, period),
        }
        Ok(())
    }
}

fn find_columns<'t>(
    whole: &'t str,
    fields: &[(&'t str, &'t str)],
    paths: &[&str],
    options: &TraceOptions,
) -> Result<Columns, Fault<'t>> {
    let heading = |&(key, _): &(&'t str, _)| Ok(composed(&unquoted(key).at(key)?).into());
    let mut headings: Vec<String> = fields.iter().map(heading).collect::<Result<_, _>>()?;
    headings.extend(paths.iter().map(|&path| path.to_owned()));
    // Structured logs have records of other kinds among those with a message.
    let lacks =
        |wanted: &&String| headings.iter().all(|it| it.to_lowercase() != wanted.to_lowercase());
    if let Some(wanted) = options.message_column.as_ref().filter(lacks).cloned() {
        headings.push(wanted.clone());
        let mut columns = Columns::find(&headings, "field", options).at(whole)?;
        let warning = Diagnostic::warning(format!("this object has no field {}", cited(&wanted)));
        columns.doubts.push(
            warning.with_help("without a message it matches no pattern; check ‹message-column›"),
        );
        columns.message = None;
        return Ok(columns);
    }
    let holds_objects = |value: &str| {
        value.strip_prefix('[').is_some_and(|list| list.trim_start().starts_with('{'))
    };
    Columns::find(&headings, "field", options).at(whole).map_err(|fault| {
        match fields.iter().any(|(_, value)| holds_objects(value)) {
            true => fault.with_help(
                "if the events are in an array inside this object, give that array alone",
            ),
            false => fault,
        }
    })
}

/// `journalctl` writes a message that is not plain text as an array of its bytes.
fn message_text(value: &str) -> Result<Cow<'_, str>, Fault<'_>> {
    let bytes =
        value.starts_with('[').then(|| serde_json::from_str::<Vec<u8>>(value).ok()).flatten();
    match bytes {
        Some(bytes) => Ok(String::from_utf8_lossy(&bytes).into_owned().into()),
        None if value.starts_with('"') => unquoted(value).at(value),
        None => Ok(value.into()),
    }
}

fn event_name(value: &str) -> Result<Cow<'_, str>, Fault<'_>> {
    match value.as_bytes()[0] {
        b'"' => unquoted(value).at(value),
        b'n' | b'N' | b'I' | b'{' | b'[' => {
            Err(Fault::new(value, "the name is not a string", FORM))
        }
        _ => Ok(value.into()),
    }
}

fn period<'t>(
    columns: &Columns,
    fields: &[(&str, &'t str)],
    rows: &mut Rows,
) -> Result<Period, Fault<'t>> {
    let Some(&time) = columns.times.last() else { return Ok(rows.next_record()) };
    // A string with a bad escape keeps its quotes, so that it is then refused as a time.
    let text = |field: usize| match fields[field].1 {
        "null" => Cow::default(),
        value if value.starts_with('"') => match unquoted(value) {
            Ok(Cow::Borrowed(text)) => unpadded(text).into(),
            Ok(Cow::Owned(text)) => unpadded(&text).to_owned().into(),
            Err(_) => value.into(),
        },
        value => value.into(),
    };
    let start = columns.joined_time(text, rows).map_or_else(|| text(time), Cow::from);
    match columns.end {
        Some(end) => rows.period([(&start, fields[time].1), (&text(end), fields[end].1)]),
        None => rows.instant(&start, fields[time].1),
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

/// Adds a field's key to `keys` and its value to the row. The fields of an inner object become keys
/// such as `outer.inner`.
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
    let outcome = match value.as_bytes()[0] {
        b'"' => unquoted(value).and_then(|text| rows.push_cell(Kind::Str, &text)),
        b'[' => rows.push_cell(Kind::Str, &compact(value)),
        _ if value == "null" || NO_NUMBERS.contains(&value) => {
            if value != "null" {
                let help = "a real is finite; write `null` for a missing value";
                rows.warn_once(help, || format!("`{value}` was read as a missing value"));
            }
            rows.cells.push(Cell::ABSENT);
            Ok(())
        }
        _ if rows.options.is_text_key(key) => rows.push_cell(Kind::Str, value),
        b't' | b'f' => rows.push_cell(Kind::Bool, value),
        _ if Kind::of(value) == Kind::Int => rows.push_cell(Kind::Int, value),
        _ => rows.push_cell(Kind::Real, value),
    };
    outcome.at(value)
}

/// Valid JSON without white space between its tokens, and with only the escapes that are needed,
/// so that how it is written does not change a value.
fn compact(json: &str) -> String {
    let (mut compact, mut rest) = (String::new(), json);
    while !rest.is_empty() {
        let (tokens, string) = rest.split_at(rest.find('"').unwrap_or(rest.len()));
        compact.extend(tokens.split_ascii_whitespace());
        let (string, after) =
            string.split_at(quoted_length(string.as_bytes()).unwrap_or(string.len()));
        match unquoted(string) {
            Ok(Cow::Owned(text)) => compact.push_str(&quoted(&text)),
            _ => compact.push_str(string),
        }
        rest = after;
    }
    compact
}
