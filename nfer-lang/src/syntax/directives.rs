//! The `//!` lines, which give defaults for options.

use nfer_base::Diagnostic;
use nfer_base::option::{READING, SWITCHES};
use nfer_base::source::{Source, Span};
use nfer_base::suggest::did_you_mean;
use nfer_base::text::composed;
use nfer_base::value::{Bound, Int};

use super::limits::MAX_LITERAL;
use super::notes::Notes;
use super::words::read_quoted;

/// Each setting, with a line that shows its form.
const SETTINGS: [(&str, &str); 3] = [
    ("target", "`//! target: NAME`, with the name in backticks if it has spaces"),
    ("bound", "`//! bound: K`, where K is a whole number of at least 1"),
    ("minimal", "`//! minimal: true` or `//! minimal: false`"),
];

/// What the `//!` lines set.
#[derive(Debug, Default)]
pub struct Directives {
    pub target: Option<String>,
    pub bound: Option<Bound>,
    pub minimal: Option<bool>,
    pub expect: Option<bool>,
    pub reading: Vec<ReadingLine>,
}

/// A `//!` line or a setting in a block that says how the trace is read. Its value is checked by
/// the code that reads traces.
#[derive(Clone, Debug)]
pub struct ReadingLine {
    /// The option, one of [`READING`].
    pub option: &'static str,
    /// The value, without any quotes around it.
    pub value: String,
    /// Where the line stands.
    pub span: Span,
}

/// Reads the `//!` comments, which must come before the offset of the first token.
pub fn read(
    source: &Source,
    lines: &[Span],
    first_token: usize,
    notes: &mut Notes,
) -> Result<Directives, Diagnostic> {
    let mut directives = Directives::default();
    for span in lines {
        let text = source.text()[span.clone()]["//!".len()..].trim();
        let (key, rest) = text.split_at(text.find([':', '=', ' ', '\t']).unwrap_or(text.len()));
        let Some((key, form)) = SETTINGS.into_iter().find(|(k, _)| k.eq_ignore_ascii_case(key))
        else {
            if let Err(warning) = directives.set_leniently(source, span, (key, rest), first_token) {
                notes.warnings.add(|| warning);
            }
            continue;
        };
        // Ignoring a setting would change the verdict, so these are errors.
        let error = |message: String| source.error(span.clone(), message);
        if span.start > first_token {
            return Err(error(format!("`//! {key}` must stand at the top of the file"))
                .with_help("move it above the first rule, or write `//` for a comment"));
        }
        if rest.len() > MAX_LITERAL + ": ".len() {
            let message = format!("this value is longer than the limit of {MAX_LITERAL} bytes");
            return Err(error(message).with_help("shorten it"));
        }
        let value = rest.trim_start().strip_prefix(':').and_then(value_of);
        let is_repeated = value.and_then(|value| directives.set(key, &value)).ok_or_else(|| {
            error(format!("cannot read this `//! {key}` line")).with_help(format!("write {form}"))
        })?;
        if is_repeated {
            return Err(error(format!("`{key}` is set twice")).with_help("keep one of the lines"));
        }
    }
    Ok(directives)
}

impl Directives {
    /// Takes `expect` or an option for reading. A faulty line is only a warning, since stored
    /// specifications may have comments that look like such a line, and they must stay valid.
    fn set_leniently(
        &mut self,
        source: &Source,
        span: &Span,
        (key, rest): (&str, &str),
        first_token: usize,
    ) -> Result<(), Diagnostic> {
        let ignored = |help: String| {
            source
                .warning(span.clone(), "this `//!` line sets nothing and is ignored")
                .with_help(help)
        };
        let lenient = || READING.iter().copied().chain(["expect"]);
        let Some(option) = lenient().find(|option| option.eq_ignore_ascii_case(key)) else {
            let near = did_you_mean(key, lenient().chain(SETTINGS.map(|(key, _)| key)));
            return Err(ignored(near.unwrap_or_else(|| {
                "the settings are `target`, `expect`, `bound`, `minimal` and the options for \
                 reading a trace; write `//` for a comment"
                    .into()
            })));
        };
        if span.start > first_token {
            return Err(ignored("move it above the first rule".into()));
        }
        let is_set = self.reading.iter().any(|line| line.option == option);
        if is_set || option == "expect" && self.expect.is_some() {
            return Err(ignored(format!("`{option}` is set on an earlier line; keep one")));
        }
        let value = match rest.trim_start().strip_prefix(':') {
            None if SWITCHES.contains(&option) && rest.is_empty() => Some("true".to_owned()),
            text => text.and_then(phrase_of),
        };
        match (option, value) {
            ("expect", Some(word)) if ["yes", "no"].contains(&&*word.to_ascii_lowercase()) => {
                self.expect = Some(word.eq_ignore_ascii_case("yes"));
            }
            ("expect", _) => {
                return Err(ignored("write `//! expect: yes` or `//! expect: no`".into()));
            }
            (_, Some(value)) => {
                self.reading.push(ReadingLine { option, value, span: span.clone() })
            }
            (_, None) => return Err(ignored(format!("write `//! {option}: VALUE`"))),
        }
        Ok(())
    }

    /// Sets a key, and says whether it had a value already. It gives `None` if the value is
    /// invalid.
    fn set(&mut self, key: &str, value: &str) -> Option<bool> {
        Some(match key {
            "target" => self.target.replace(composed(value).into_owned()).is_some(),
            "bound" => self.bound.replace(Bound::new(value.parse::<Int>().ok()?)?).is_some(),
            _ => self.minimal.replace(value.to_ascii_lowercase().parse().ok()?).is_some(),
        })
    }
}

/// The one word, or name in backticks, that a text holds before any comment.
fn value_of(text: &str) -> Option<String> {
    let text = text.trim_start();
    let (value, length) = if text.starts_with('`') {
        read_quoted(text)?
    } else {
        let word = text.split("//").next()?.split_whitespace().next()?;
        (word.to_owned(), word.len())
    };
    (!value.is_empty() && is_blank_or_comment(&text[length..])).then_some(value)
}

/// The text up to any comment. It may have spaces, and may stand in quotes of any kind.
fn phrase_of(text: &str) -> Option<String> {
    let text = text.trim();
    let value = match *text.as_bytes().first()? {
        b'\'' | b'"' | b'`' => {
            let (value, length) = read_quoted(text)?;
            is_blank_or_comment(&text[length..]).then_some(value)?
        }
        _ => text.split(" //").next()?.trim_end().to_owned(),
    };
    (!value.is_empty()).then_some(value)
}

fn is_blank_or_comment(text: &str) -> bool {
    let text = text.trim_start();
    text.is_empty() || text.starts_with("//")
}
