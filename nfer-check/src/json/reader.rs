//! Reads stored evidence. Each piece is parsed from its own text, so errors point at it.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use foldhash::HashSet;
use nfer_base::interval::Symbol;
use nfer_base::text::composed;
use nfer_base::text::quote::json_cause;
use nfer_base::{Diagnostic, Map, Real, Source, Value};
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Format, MAX_DIGITS};

/// The fields that every version of both formats has.
#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Header<'a> {
    format: Option<String>,
    #[serde(borrow)]
    version: Option<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredNumber<'a> {
    #[serde(borrow)]
    int: Option<&'a RawValue>,
    real: Option<&'a RawValue>,
}

/// A string in the normal form that specifications and traces are read in, copied only if need be.
pub struct Text<'a>(pub Cow<'a, str>);

impl<'de: 'a, 'a> Deserialize<'de> for Text<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(transparent)]
        struct Written<'a>(#[serde(borrow)] Cow<'a, str>);

        Ok(Text(match Written::deserialize(deserializer)?.0 {
            Cow::Borrowed(text) => composed(text),
            Cow::Owned(text) => composed(&text).into_owned().into(),
        }))
    }
}

/// An object's entries with any repeats, which a map type would drop in silence.
#[derive(Default)]
pub struct Entries<'a>(pub Vec<(Text<'a>, &'a RawValue)>);

impl<'de: 'a, 'a> Deserialize<'de> for Entries<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries::default())
    }
}

impl<'de: 'a, 'a> Visitor<'de> for Entries<'a> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object of keys and values")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

/// Parses pieces of one file. Each piece that its methods take must be a slice of the source's
/// text, since an error is located by the slice's address.
pub struct Reader<'a> {
    source: &'a Source,
    format: &'static Format,
    symbols: HashSet<Symbol>,
}

impl Format {
    /// Whether a text claims to have this format. If it is not valid JSON, it is enough that it
    /// contains the format's name.
    pub fn is_claimed_by(&self, text: &str) -> bool {
        match serde_json::from_str::<Header>(text) {
            Ok(header) => header.format.as_deref() == Some(self.name),
            Err(_) => text.contains(&format!("\"{}\"", self.name)),
        }
    }
}

impl<'a> Reader<'a> {
    /// A reader for a source, which must have this format in a version that is known.
    pub fn open(source: &'a Source, format: &'static Format) -> Result<Reader<'a>, Diagnostic> {
        let reader = Reader { source, format, symbols: HashSet::default() };
        let Format { name, noun, version: newest } = *format;
        if source.text().trim().is_empty() {
            return Err(reader.unfit(&format!("the file is empty, so it is not a {noun}")));
        }
        let header: Header = reader
            .parse(source.text())
            .map_err(|error| error.with_help(reader.how_to_make_one()))?;
        let Some(version) = header.version.filter(|_| header.format.as_deref() == Some(name))
        else {
            let lacks = format!("a {noun} has `\"format\": \"{name}\"` and a `version`");
            return Err(reader.unfit(&format!("this is not a {noun}: {lacks}")));
        };
        match reader.parse::<u64>(version.get())? {
            0 => {
                Err(reader
                    .error(version.get(), format!("there is no version 0 of the {noun} format")))
            }
            newer if newer > newest => {
                let message = format!(
                    "the {noun} has version {newer}, and this release reads up to version {newest}"
                );
                Err(reader.error(version.get(), message).with_help("use a newer nfer-decide"))
            }
            _ => Ok(reader),
        }
    }

    pub fn map(&mut self, Entries(mut entries): Entries<'a>) -> Result<Map, Diagnostic> {
        entries.sort_by(|a, b| a.0.0.cmp(&b.0.0));
        if let Some([_, (key, raw)]) = entries.windows(2).find(|pair| pair[0].0.0 == pair[1].0.0) {
            let message = format!("the key `{}` is given twice", key.0.escape_debug());
            return Err(self.error(raw.get(), message));
        }
        entries.iter().map(|(key, raw)| Ok((self.symbol(&key.0), self.value(raw.get())?))).collect()
    }

    pub fn value(&self, text: &'a str) -> Result<Value, Diagnostic> {
        let no_value = || {
            self.error(text, "this is not a value").with_help(
                r#"a value is true, false, a string, or a number as in {"int": "7"} and {"real": "0.5"}"#,
            )
        };
        match text.as_bytes().first() {
            Some(b't' | b'f') => self.parse(text).map(Value::Bool),
            Some(b'"') => self.parse(text).map(|Text(string)| Value::from(&*string)),
            Some(b'{') => match self.parse(text)? {
                StoredNumber { int: Some(raw), real: None } => {
                    self.number(raw, "a whole number", Some).map(Value::Int)
                }
                StoredNumber { int: None, real: Some(raw) } => {
                    self.number(raw, "a finite real", Real::new).map(Value::Real)
                }
                _ => Err(no_value()),
            },
            _ => Err(no_value()),
        }
    }

    /// A number that is written as a string and that `admit` accepts.
    pub fn number<N: FromStr, T>(
        &self,
        raw: &'a RawValue,
        expected: &str,
        admit: impl Fn(N) -> Option<T>,
    ) -> Result<T, Diagnostic> {
        let text = raw.get();
        if text.len() > MAX_DIGITS {
            return Err(self.error(text, format!("a number may have at most {MAX_DIGITS} digits")));
        }
        let digits = serde_json::from_str::<Text>(text).ok();
        digits
            .and_then(|Text(digits)| admit(digits.parse().ok()?))
            .ok_or_else(|| self.error(text, format!("expected {expected}, in double quotes")))
    }

    pub fn symbol(&mut self, text: &str) -> Symbol {
        self.symbols.get(text).cloned().unwrap_or_else(|| {
            let symbol = Symbol::from(text);
            self.symbols.insert(symbol.clone());
            symbol
        })
    }

    pub fn parse<T: Deserialize<'a>>(&self, text: &'a str) -> Result<T, Diagnostic> {
        serde_json::from_str(text).map_err(|error| {
            if error.is_eof() {
                let end = text.trim_end().len();
                return self.error(
                    &text[end..end],
                    format!("the {} is cut short: its JSON does not end", self.format.noun),
                );
            }
            let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let at = text.floor_char_boundary(offset);
            let cause: String = json_cause(&error).chars().take(200).collect();
            let what = if error.is_syntax() { "is not valid JSON" } else { "is malformed" };
            self.error(&text[at..at], format!("the {} {what}: {cause}", self.format.noun))
        })
    }

    pub fn error(&self, text: &str, message: impl Into<String>) -> Diagnostic {
        let start = text.as_ptr().addr() - self.source.text().as_ptr().addr();
        self.source.error(start..start + text.len(), message)
    }

    /// An error about the file as a whole.
    pub fn unfit(&self, message: &str) -> Diagnostic {
        Diagnostic::error(message).in_file(self.source.name()).with_help(self.how_to_make_one())
    }

    fn how_to_make_one(&self) -> String {
        format!("deciding with `‹{0}: FILE›` writes a {0}", self.format.noun)
    }
}
