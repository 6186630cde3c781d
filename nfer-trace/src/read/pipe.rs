//! The pipe format: `NAME|TIME|key;key|value;value`, or `NAME|START|END|…` for an interval.
//!
//! This file is the definition. Ordinary lines take the shortcut in `quick`.

use nfer_base::cell::Cell;
use nfer_base::interval::Symbol;
use nfer_base::text::quote::{quoted_length, unquoted};
use nfer_base::text::scalar::Kind;
use nfer_base::text::{composed, is_padding, unpadded};
use nfer_base::wording::{cited, counted};

use super::fault::{At, Fault, offset_in};
use super::format::Format;
use super::quick;
use super::rows::{Rows, Shape, check_distinct};
use super::spelling::Spelling;
use crate::block::Block;

const FORM: &str = "a line is NAME|TIME or NAME|TIME|key;key|value;value";
const QUOTE: &str = "put text that holds `|`, `,` or `;` in double quotes";

/// The reader of the pipe format.
pub(super) struct Pipe {
    /// Whether ordinary lines take the shortcut. Tests turn it off to compare.
    pub(super) shortcut: bool,
}

impl Format for Pipe {
    fn whole_records(&self, bytes: &[u8]) -> Option<usize> {
        whole_lines(bytes)
    }

    fn read<'t>(&self, text: &'t str, _: bool, rows: &mut Rows) -> Result<(), Fault<'t>> {
        let mut rest = text;
        loop {
            if self.shortcut {
                rest = quick::read_ordinary_lines(rest, rows);
            }
            if rest.is_empty() {
                return Ok(());
            }
            let line;
            (line, rest) = rest.split_once('\n').unwrap_or((rest, ""));
            if !is_comment(line) {
                read_line(line, rows)?;
            }
            rows.line += 1;
        }
    }

    fn describe(&self) -> (&'static str, Vec<String>) {
        ("the pipe format", vec!["in the field after the name".to_owned()])
    }

    fn overlong(&self) -> (&'static str, &'static str) {
        ("line", "a trace has one event on each line")
    }
}

/// The length of the whole lines that these bytes start with. A final `\r` ends no line yet, since
/// a `\n` may follow it.
pub(super) fn whole_lines(bytes: &[u8]) -> Option<usize> {
    let settled = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    memchr::memrchr2(b'\n', b'\r', settled).map(|at| at + 1)
}

/// Whether a line has a name and then something that starts like a time.
pub(super) fn looks_like_event(line: &str) -> bool {
    let after_name = match unpadded(line) {
        line if line.starts_with('"') => quoted_length(line.as_bytes()).map(|end| &line[end..]),
        line => line.find(['|', ',']).map(|end| &line[end..]),
    };
    let time = after_name.and_then(|rest| unpadded(rest).strip_prefix(['|', ',']));
    time.is_some_and(|time| {
        unpadded(time)
            .trim_start_matches(['"', '-', '+', '.'])
            .starts_with(|c: char| c.is_ascii_digit())
    })
}

/// Whether a line is an event with bars, which no title and no usual table would be.
pub(super) fn is_plainly_pipe(line: &str) -> bool {
    line.contains('|') && looks_like_event(line)
}

/// Whether a line is a comment. A name may start with `#` or `//` too, so `#x|2` is an event, while
/// `# x|2` is a comment.
pub(super) fn is_comment(line: &str) -> bool {
    let line = unpadded(line);
    let after_mark = line.strip_prefix('#').or_else(|| line.strip_prefix("//"));
    after_mark.is_some_and(|rest| rest.starts_with(' ') || !looks_like_event(line))
}

/// Splits at separators outside quotes. A quote counts only where a name, key or value starts.
fn split<'t>(text: &'t str, separators: &[char]) -> Result<Vec<&'t str>, Fault<'t>> {
    let mut parts = Vec::new();
    let (mut part, mut at) = (0, 0);
    loop {
        let item = text[at..].trim_start_matches(is_padding);
        let mut tail = item;
        if item.starts_with('"') {
            let unclosed =
                || Fault::new(item, "this quote is never closed", "end the text with `\"`");
            tail = item[quoted_length(item.as_bytes()).ok_or_else(unclosed)?..]
                .trim_start_matches(is_padding);
            if !tail.is_empty() && !tail.starts_with(['|', ',', ';']) {
                let help = "quote the whole text, and write `\\\"` for a quote inside it";
                return Err(Fault::new(tail, "there is text after the closing quote", help));
            }
        }
        let Some(length) = tail.find(['|', ',', ';']) else {
            parts.push(unpadded(&text[part..]));
            return Ok(parts);
        };
        at = offset_in(text, tail) + length + 1;
        if text[..at].ends_with(separators) {
            parts.push(unpadded(&text[part..at - 1]));
            part = at;
        }
    }
}

/// The fields of a line, without padding. Keys and values are empty if there are none.
struct Fields<'t> {
    name: &'t str,
    time: &'t str,
    end: Option<&'t str>,
    keys: &'t str,
    values: &'t str,
}

/// The fields of a line, unless all are empty.
fn fields(line: &str) -> Result<Option<Fields<'_>>, Fault<'_>> {
    let (name, after_name) = first_field(line)?;
    let mut rest = after_name.map_or(Ok(Vec::new()), |rest| split(rest, &['|', ',']))?;
    let ends_empty = rest.last() == Some(&"");
    while rest.pop_if(|field| field.is_empty()).is_some() {}
    let (time, rest) = match (name, &rest[..]) {
        ("", []) => return Ok(None),
        ("", _) => return Err(Fault::new(name, "the name is missing", FORM)),
        (_, []) => {
            return Err(Fault::new(name, "this line has no time after its name", FORM)
                .with_help("a line that starts with `# ` is a comment"));
        }
        (_, [time, rest @ ..]) => (*time, rest),
    };
    let nothing = &line[line.len()..];
    let (end, keys, values) = match *rest {
        [] => (None, nothing, nothing),
        [end] if is_end(end) => (Some(end), nothing, nothing),
        [keys] if ends_empty => (None, keys, nothing),
        [keys] => return Err(Fault::new(keys, "these keys have no field of values", FORM)),
        [end, keys] if ends_empty && is_end(end) => (Some(end), keys, nothing),
        [keys, values] => (None, keys, values),
        [end, keys, values] if is_end(end) => (Some(end), keys, values),
        [first, ..] => {
            let extra = rest[2 + usize::from(is_end(first))];
            return Err(Fault::new(extra, "this line has too many fields", FORM).with_help(QUOTE));
        }
    };
    Ok(Some(Fields { name, time, end, keys, values }))
}

/// Whether the field after the time is a number or a date, rather than keys such as `1st`.
fn is_end(field: &str) -> bool {
    field.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && (Kind::of(field) != Kind::Str || field.contains(['-', ':', '/', 'T']))
}

fn read_line<'t>(line: &'t str, rows: &mut Rows) -> Result<(), Fault<'t>> {
    let Some(Fields { name, time, end, keys, values }) = fields(line)? else { return Ok(()) };
    let period = match end {
        _ if rows.clock.is_unwritten() => rows.next_record(),
        Some(end) => {
            check_end(line, time, end)?;
            rows.period([(time, time), (end, end)])?
        }
        None => rows.instant(time, time)?,
    };
    let shape = match rows.shape(spelling(name, keys)) {
        Some(shape) => shape,
        None => add_shape(name, keys, rows)?,
    };
    let mut items = if values.is_empty() { Vec::new() } else { split(values, &[';'])? };
    if items.is_empty() && rows.keys(shape).len() == 1 {
        items.push(values);
    }
    if items.len() != rows.keys(shape).len() {
        let (keys, found) = (counted(rows.keys(shape).len(), "key"), counted(items.len(), "value"));
        let help = "give a value for each key; an empty one leaves its key out";
        return Err(
            Fault::new(values, format!("this line has {keys} but {found}"), help).with_help(QUOTE)
        );
    }
    rows.keep_cells(0);
    for (column, item) in items.into_iter().enumerate() {
        push_value(item, rows.options.is_text_key(&rows.keys(shape)[column]), rows)?;
    }
    rows.push(shape, period);
    Ok(())
}

/// Splits a line into its name, which may contain `;`, and the text after the name's separator.
fn first_field(line: &str) -> Result<(&str, Option<&str>), Fault<'_>> {
    let name = match unpadded(line).starts_with('"') {
        true => split(line, &['|', ','])?[0],
        false => unpadded(line.split(['|', ',']).next().unwrap_or(line)),
    };
    let after = &line[offset_in(line, name) + name.len()..];
    Ok((name, after.split_once(['|', ',']).map(|(_, rest)| rest)))
}

/// Refuses `A|1,5`, which is more likely a decimal comma than an interval.
fn check_end<'t>(line: &'t str, start: &str, end: &'t str) -> Result<(), Fault<'t>> {
    let follows = |field, mark| unpadded(&line[..offset_in(line, field)]).ends_with(mark);
    if follows(start, '|') && follows(end, ',') {
        let help = "write a decimal with `.`, or an interval as NAME|START|END";
        return Err(Fault::new(end, "this may be an end time or the decimals of the time", help));
    }
    Ok(())
}

fn spelling<'t>(name: &'t str, keys: &'t str) -> [Spelling<'t>; 2] {
    [name, keys].map(|text| Spelling::of(text.as_bytes()))
}

fn add_shape<'t>(name: &'t str, keys: &'t str, rows: &mut Rows) -> Result<Shape, Fault<'t>> {
    let mut symbols = Vec::new();
    for key in if keys.is_empty() { Vec::new() } else { split(keys, &[';'])? } {
        if key.is_empty() {
            return Err(Fault::new(key, "a key is missing", FORM));
        }
        if matches!(Kind::of(key), Kind::Int | Kind::Real) {
            let message = format!("the number {} stands where a key belongs", cited(key));
            let help = "a table needs a header, and a key that is a number needs quotes";
            return Err(Fault::new(key, message, FORM).with_help(help));
        }
        symbols.push(symbol(key)?);
    }
    check_distinct(&symbols).at(keys)?;
    Ok(rows.add_shape(spelling(name, keys), Block::new(symbol(name)?, symbols)))
}

fn symbol(item: &str) -> Result<Symbol, Fault<'_>> {
    let text = if item.starts_with('"') { unquoted(item).at(item)? } else { item.into() };
    Ok(composed(&text).into())
}

fn push_value<'t>(item: &'t str, is_text: bool, rows: &mut Rows) -> Result<(), Fault<'t>> {
    match item.as_bytes() {
        [] => rows.cells.push(Cell::ABSENT),
        [b'"', ..] => rows.push_cell(Kind::Str, &unquoted(item).at(item)?).at(item)?,
        _ => rows.push_cell(if is_text { Kind::Str } else { Kind::of(item) }, item).at(item)?,
    }
    Ok(())
}
