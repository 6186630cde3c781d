//! What makes a name.

use std::borrow::Cow;

use unicode_normalization::char::is_combining_mark;

use crate::program::Inclusive;

/// Whether a word is a name only in backticks.
pub fn is_reserved(word: &str) -> bool {
    matches!(word, "where" | "map" | "begin" | "end" | "unless" | "true" | "false")
        || Inclusive::ALL.iter().any(|operator| operator.keyword() == word)
}

pub fn starts_name(c: char) -> bool {
    let is_pictograph = matches!(c, '\u{2600}'..='\u{27bf}' | '\u{1f000}'..='\u{1faff}');
    c.is_alphabetic() || c == '_' || is_pictograph
}

pub fn continues_name(c: char) -> bool {
    let joins = |c| is_combining_mark(c) || matches!(c, '\u{200c}' | '\u{200d}' | '·' | '・');
    starts_name(c) || c.is_numeric() || (!c.is_ascii() && joins(c))
}

/// The length of the run of name characters that starts a text. A hyphen counts only if a name
/// character follows, so that `a->b` is three tokens.
pub fn word_length(text: &str) -> usize {
    let belongs = |at: usize, c| match c {
        '-' => text[at + 1..].starts_with(continues_name),
        _ => continues_name(c),
    };
    text.char_indices().find(|&(at, c)| !belongs(at, c)).map_or(text.len(), |(at, _)| at)
}

/// A name in backticks, in which a backtick is written twice.
pub fn backticked(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

/// Reads the quoted text that `text` starts with, in which the quote itself is written twice. It
/// gives the contents and the length with both quotes, or `None` if the line ends first.
pub fn read_quoted(text: &str) -> Option<(String, usize)> {
    let (quote, mark, mut end) = (text.as_bytes()[0], &text[..1], 1);
    loop {
        end += text[end..].find([char::from(quote), '\n'])?;
        match text.as_bytes()[end..] {
            [a, b, ..] if a == quote && b == quote => end += 2,
            [b'\n', ..] => return None,
            _ => return Some((text[1..end].replace(&mark.repeat(2), mark), end + 1)),
        }
    }
}

/// A name as a specification must write it: in backticks, unless it is a plain word.
pub fn quote_name(name: &str) -> Cow<'_, str> {
    let is_word = name.starts_with(starts_name) && word_length(name) == name.len();
    if is_word && !is_reserved(name) { name.into() } else { backticked(name).into() }
}
