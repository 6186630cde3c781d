//! Compiles regular expressions, with errors that point into them.

use nfer_base::source::{Source, Span};

use super::Checked;
use crate::program::Regex;

/// The most bytes that a compiled expression may take.
const MAX_COMPILED: usize = 10 << 20;

/// The expression that the string at `span` holds.
pub fn compile(source: &Source, text: &str, span: &Span) -> Checked<Regex> {
    let fault = match regex_syntax::parse(text) {
        Err(regex_syntax::Error::Parse(error)) => Some((*error.span(), error.kind().to_string())),
        Err(regex_syntax::Error::Translate(error)) => {
            Some((*error.span(), error.kind().to_string()))
        }
        _ => None,
    };
    if let Some((inner, cause)) = fault {
        let written = &source.text()[span.clone()];
        let place = |offset| Some(span.start + written_offset(written, text, offset)?);
        let marked = place(inner.start.offset).zip(place(inner.end.offset));
        let marked = marked.map_or(span.clone(), |(start, end)| start..end);
        let help = r"to match one of `\.+*?()|[]{}^$` itself, put a `\` before it";
        let message = format!("this regular expression is not valid: {cause}");
        return Err(source.error(marked, message).with_help(help));
    }
    let compiled = regex::RegexBuilder::new(text).size_limit(MAX_COMPILED).build();
    compiled.map(|regex| Regex(Box::new(regex))).map_err(|_| {
        let limit = MAX_COMPILED >> 20;
        let message =
            format!("this regular expression compiles to more than the limit of {limit} MiB");
        source
            .error(span.clone(), message)
            .with_help(r"use `+` for a long counted repetition, or `[A-Za-z0-9_]` for `\w`")
    })
}

/// Maps an offset in a string's value to one in the string as it is written, with its quotes and
/// escapes. It gives `None` unless the only escapes are those of quotes and backslashes.
fn written_offset(written: &str, text: &str, offset: usize) -> Option<usize> {
    let spell = |text: &str| match written.starts_with('\'') {
        true => text.replace('\'', "''"),
        false => text.replace('\\', r"\\").replace('"', "\\\""),
    };
    (written.get(1..written.len() - 1)? == spell(text)).then(|| 1 + spell(&text[..offset]).len())
}
