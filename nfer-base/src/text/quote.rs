//! Text in double quotes with JSON's escapes, and when the pipe format needs them.

use std::borrow::Cow;

use super::scalar::Kind;
use super::unpadded;
use crate::diagnostic::Diagnostic;

/// What a text stands for in a line of the pipe format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// An interval's name.
    Name,
    /// A key of its map.
    Key,
    /// A string in its map.
    Value,
}

impl Role {
    /// Whether the text would read back as something else without quotes.
    #[inline]
    fn needs_quotes(self, text: &str) -> bool {
        let is_special = |byte| {
            matches!(byte, b'|' | b',' | ..b' ' | 0x7f) || (byte == b';' && self != Role::Name)
        };
        text.is_empty()
            || text.starts_with('"')
            || text.bytes().any(is_special)
            || unpadded(text).len() < text.len()
            || match self {
                Role::Name => {
                    text.starts_with("# ") || text.starts_with("// ") || starts_like_json(text)
                }
                Role::Key => matches!(Kind::of(text), Kind::Int | Kind::Real),
                Role::Value => Kind::of(text) != Kind::Str,
            }
    }

    /// Appends the text as the pipe format spells it.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>, text: &str) {
        if self.needs_quotes(text) { write_quoted(out, text) } else { out.extend(text.as_bytes()) }
    }

    /// The text as the pipe format spells it.
    pub fn spell(self, text: &str) -> Cow<'_, str> {
        if self.needs_quotes(text) { quoted(text).into() } else { text.into() }
    }
}

/// Whether a file that starts with this text holds JSON, and not a name such as `[boot]`.
pub fn starts_like_json(text: &str) -> bool {
    let goes_on = |bracket, next: &[char]| {
        text.strip_prefix(bracket).is_some_and(|rest| rest.trim_start().starts_with(next))
    };
    goes_on('{', &['"', '\'', '}']) || goes_on('[', &['{', '[', ']', '"'])
}

/// Appends the text as a JSON string.
pub fn write_quoted(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("writing to memory does not fail");
}

/// The text as a JSON string.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The length, with both quotes, of the string that the bytes start with, if it is closed.
pub fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', bytes.get(at..)?)?;
        if bytes[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// What a JSON string holds.
pub fn unquoted(string: &str) -> Result<Cow<'_, str>, Diagnostic> {
    let inside = string.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    match inside {
        Some(inside) if memchr::memchr2(b'"', b'\\', inside.as_bytes()).is_none() => {
            Ok(inside.into())
        }
        _ => serde_json::from_str::<String>(string).map(Cow::from).map_err(|error| {
            Diagnostic::error(format!("this string is not valid: {}", json_cause(&error)))
                .with_help(r#"quoted text has JSON's escapes: write `\\` for `\` and `\"` for `"`"#)
        }),
    }
}

/// What a JSON error says, without its place.
pub fn json_cause(error: &serde_json::Error) -> String {
    let mut cause = error.to_string();
    cause.truncate(cause.rfind(" at line ").unwrap_or(cause.len()));
    cause
}
