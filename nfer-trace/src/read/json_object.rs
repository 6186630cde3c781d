//! Splits a JSON object into its fields as they are written, so that numbers keep every digit
//! and errors keep their place.

use std::fmt;

use nfer_base::text::quote::{json_cause, quoted_length, unquoted};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::fault::{Fault, offset_in};

pub(super) const FORM: &str =
    r#"an event is an object such as {"name": "BOOT", "time": 10, "count": 3}"#;

/// What Python writes for reals that JSON does not have.
pub(super) const NO_NUMBERS: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// An object's keys and values as they are written.
pub(super) struct Fields<'t>(pub(super) Vec<(&'t str, &'t str)>);

impl<'t> Deserialize<'t> for Fields<'t> {
    fn deserialize<D: Deserializer<'t>>(deserializer: D) -> Result<Fields<'t>, D::Error> {
        deserializer.deserialize_map(Fields(Vec::with_capacity(8)))
    }
}

impl<'t> Visitor<'t> for Fields<'t> {
    type Value = Fields<'t>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'t>>(mut self, mut map: A) -> Result<Fields<'t>, A::Error> {
        while let Some((key, value)) = map.next_entry::<&RawValue, &RawValue>()? {
            self.0.push((key.get(), value.get()));
        }
        Ok(self)
    }
}

/// The field that a path such as `event.action` leads to, within an object among these fields.
pub(super) fn inner_field<'t>(
    fields: &[(&'t str, &'t str)],
    path: &str,
) -> Option<(&'t str, &'t str)> {
    fields.iter().filter(|(_, value)| value.starts_with('{')).find_map(|&(key, value)| {
        let rest = path.strip_prefix(&*unquoted(key).ok()?)?.strip_prefix('.')?;
        let (Fields(inner), _) = object(value).ok()?;
        let is_last = |(key, _): &&(&str, &str)| unquoted(key).is_ok_and(|key| key == rest);
        inner.iter().find(is_last).copied().or_else(|| inner_field(&inner, rest))
    })
}

/// The fields and the length of the object that the text starts with. Unlike strict JSON, it may
/// hold [`NO_NUMBERS`].
pub(super) fn object(text: &str) -> Result<(Fields<'_>, usize), Fault<'_>> {
    strict_object(text).or_else(|fault| {
        let Some(masked) = masked(text) else { return Err(fault) };
        let original = |slice: &str| &text[offset_in(&masked, slice)..][..slice.len()];
        let (Fields(fields), length) =
            strict_object(&masked).map_err(|fault| fault.moved(original))?;
        Ok((
            Fields(fields.iter().map(|&(key, value)| (original(key), original(value))).collect()),
            length,
        ))
    })
}

/// A copy of the first object in which each of [`NO_NUMBERS`] is overwritten by digits, so that
/// `NaN` becomes `111`. That parses as JSON and keeps every offset. `None` if there is no such
/// word.
fn masked(text: &str) -> Option<String> {
    let (mut masked, mut depth, mut at) = (String::new(), 0, 0);
    while let Some(&byte) = text.as_bytes().get(at).filter(|_| at == 0 || depth > 0) {
        let rest = &text.as_bytes()[at..];
        let is_whole = |word: &str| {
            text.as_bytes()[..at]
                .trim_ascii_end()
                .last()
                .is_some_and(|before| b":,[".contains(before))
                && rest[word.len()..]
                    .trim_ascii_start()
                    .first()
                    .is_some_and(|after| b",]}".contains(after))
        };
        match byte {
            b'"' => at += quoted_length(rest).unwrap_or(rest.len()) - 1,
            b'{' => depth += 1,
            b'}' => depth -= 1,
            _ => {
                if let Some(word) = NO_NUMBERS
                    .iter()
                    .find(|word| rest.starts_with(word.as_bytes()) && is_whole(word))
                {
                    masked.extend([&text[masked.len()..at], &"1".repeat(word.len())]);
                }
            }
        }
        at += 1;
    }
    (!masked.is_empty()).then(|| masked.clone() + &text[masked.len()..at])
}

fn strict_object(text: &str) -> Result<(Fields<'_>, usize), Fault<'_>> {
    let mut objects = serde_json::Deserializer::from_str(text).into_iter::<Fields>();
    match objects.next().expect("the text starts with a brace") {
        Ok(fields) => Ok((fields, objects.byte_offset())),
        Err(error) if error.is_eof() => Err(Fault::new(
            text,
            "this object is never closed",
            "check that the file is not cut short",
        )),
        Err(error) => {
            let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or(text);
            let at = &line[line.floor_char_boundary(error.column().saturating_sub(1))..];
            let at = &at[..at.ceil_char_boundary(1)];
            let fault =
                Fault::new(at, format!("this is not valid JSON: {}", json_cause(&error)), FORM);
            Err(match error.line() > 1 && at == "{" {
                true => fault.with_help("the object before this one may lack its `}`"),
                false => fault,
            })
        }
    }
}
