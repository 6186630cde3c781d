//! From bytes that should be UTF-8 to text whose lines end in `\n`.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

use super::encoding::looks_western;
use crate::diagnostic::{Diagnostic, DiagnosticKind};
use crate::wording::cited;

const ADVICE: &str =
    "save the file as UTF-8, or name its code page, as in ‹encoding: windows-1250›";

/// Text whose lines end in `\n`.
pub struct Decoded<'a> {
    /// The text.
    pub text: Cow<'a, str>,
    /// The warning that a code page had to be assumed, with its line.
    pub guess: Option<Diagnostic>,
}

/// Decodes a piece of a [`utf8_stream`](super::utf8_stream), and turns its line ends into `\n`.
/// Bytes that are not UTF-8 are read as Windows-1252 if they look like it, unless the text is
/// `surely_utf8`. Line numbers in messages count from the start of the piece.
pub fn decode(bytes: &[u8], surely_utf8: bool) -> Result<Decoded<'_>, Diagnostic> {
    let is_odd = memchr::memchr2(b'\r', 0, bytes).is_some();
    if is_odd && let Some(at) = memchr::memchr(0, bytes) {
        return Err(Diagnostic::error("this is not plain text: it holds a zero byte")
            .on_line(count_lines(&bytes[..at]) + 1)
            .with_help("save the file as text, in UTF-8")
            .of_kind(DiagnosticKind::Encoding));
    }
    let mut decoded = match str::from_utf8(bytes) {
        Ok(text) => Decoded { text: text.into(), guess: None },
        Err(_) => decode_code_page(bytes, surely_utf8)?,
    };
    if is_odd {
        decoded.text = with_line_feeds(&decoded.text).into();
    }
    Ok(decoded)
}

/// The text with `\n` for each `\r\n` or `\r`.
pub fn with_line_feeds(text: &str) -> String {
    let mut mended = String::with_capacity(text.len());
    let mut from = 0;
    for at in memchr::memchr_iter(b'\r', text.as_bytes()) {
        mended.push_str(&text[from..at]);
        from = at + 1;
        if !text[from..].starts_with('\n') {
            mended.push('\n');
        }
    }
    mended + &text[from..]
}

/// The number of line ends, of any kind.
pub fn count_lines(bytes: &[u8]) -> usize {
    let lone = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    memchr::memchr_iter(b'\n', bytes).count() + lone.count()
}

/// Decodes text that is not all UTF-8. Each run of bytes above ASCII is judged on its own, so the
/// result does not depend on where the file is cut into pieces.
fn decode_code_page(bytes: &[u8], surely_utf8: bool) -> Result<Decoded<'_>, Diagnostic> {
    let mut text = String::with_capacity(bytes.len());
    let mut guess = None;
    let mut at = 0;
    for run in bytes.chunk_by(|a, b| a.is_ascii() == b.is_ascii()) {
        let line = || count_lines(&bytes[..at]) + 1;
        match str::from_utf8(run) {
            Ok(valid) => text.push_str(valid),
            Err(_) if !surely_utf8 && looks_western(run) => {
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(run).0);
                guess.get_or_insert_with(|| assumed_western(bytes, at).on_line(line()));
            }
            Err(_) => {
                let word = word_at(bytes, at).escape_ascii().to_string();
                return Err(Diagnostic::error(format!("this text is not UTF-8: {}", cited(&word)))
                    .on_line(line())
                    .with_help(ADVICE)
                    .of_kind(DiagnosticKind::Encoding));
            }
        }
        at += run.len();
    }
    Ok(Decoded { text: text.into(), guess })
}

/// Reads any bytes, and leaves line ends as they are. What is not UTF-8 is read as Windows-1252,
/// which keeps different bytes different.
pub fn decode_leniently(bytes: &[u8]) -> Decoded<'_> {
    let at = match str::from_utf8(bytes) {
        Ok(text) => return Decoded { text: text.into(), guess: None },
        Err(error) => error.valid_up_to(),
    };
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    }
    let line = memchr::memchr_iter(b'\n', &bytes[..at]).count() + 1;
    Decoded { text: text.into(), guess: Some(assumed_western(bytes, at).on_line(line)) }
}

fn assumed_western(bytes: &[u8], at: usize) -> Diagnostic {
    let word = WINDOWS_1252.decode_without_bom_handling(word_at(bytes, at)).0;
    let message = format!("this text is not UTF-8, and was read as Windows-1252: {}", cited(&word));
    Diagnostic::warning(message).with_help(ADVICE).of_kind(DiagnosticKind::Encoding)
}

fn word_at(bytes: &[u8], at: usize) -> &[u8] {
    let in_word = |byte: &&u8| !byte.is_ascii() || byte.is_ascii_alphanumeric();
    let before = bytes[..at].iter().rev().take(20).take_while(in_word).count();
    &bytes[at - before..at + bytes[at..].iter().take(40).take_while(in_word).count()]
}
