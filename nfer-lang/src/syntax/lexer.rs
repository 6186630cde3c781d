//! Cuts a specification into tokens.

use nfer_base::Diagnostic;
use nfer_base::interval::Symbol;
use nfer_base::source::{Source, Span};
use nfer_base::text::{composed, is_padding};
use nfer_base::value::{Real, Value};

use super::duration::Duration;
use super::limits::{MAX_LITERAL, MAX_NAME};
use super::token::{SIGNS, Token, TokenKind};
use super::words::{continues_name, read_quoted, starts_name, word_length};

/// What other languages write, or word processors put in, with what nfer writes.
const FOREIGN: [(&str, &str); 19] = [
    ("==", "="),
    ("&&", "&"),
    ("||", "|"),
    ("<>", "!="),
    ("=>", "->"),
    ("=<", "<="),
    ("#", "//"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
    ("∧", "&"),
    ("∨", "|"),
    ("¬", "!"),
    ("←", ":-"),
    ("→", "->"),
    ("↦", "->"),
    ("−", "-"),
    ("–", "-"),
    ("×", "*"),
];

const TRIPLE_QUOTE: &str = "'''";
const INDENTATION: [char; 2] = [' ', '\t'];

/// The tokens, of which the last is [`TokenKind::End`], and the places of the `//!` comments.
pub fn tokenize(source: &Source) -> Result<(Vec<Token>, Vec<Span>), Diagnostic> {
    let mut lexer = Lexer { source, at: 0, tokens: Vec::new(), directives: Vec::new() };
    while lexer.skip_blanks()? {
        let (kind, length) = lexer.token()?;
        lexer.tokens.push(Token { kind, span: lexer.at..lexer.at + length });
        lexer.at += length;
    }
    // An error at the end of the file points at the last thing written, not at trailing comments.
    let end = lexer.tokens.last().map_or(lexer.at, |last| last.span.end);
    lexer.tokens.push(Token { kind: TokenKind::End, span: end..end });
    Ok((lexer.tokens, lexer.directives))
}

/// The span of each token, in a text that is known to parse.
pub fn token_spans(source: &Source) -> impl Iterator<Item = Span> + use<> {
    tokenize(source).unwrap_or_default().0.into_iter().map(|token| token.span)
}

struct Lexer<'a> {
    source: &'a Source,
    at: usize,
    tokens: Vec<Token>,
    directives: Vec<Span>,
}

/// A token and its length in bytes.
type Lexed = Result<(TokenKind, usize), Diagnostic>;

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    fn error(&self, length: usize, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.at..self.at + length, message)
    }

    /// Passes white space and comments, and says whether anything follows.
    fn skip_blanks(&mut self) -> Result<bool, Diagnostic> {
        loop {
            let rest = self.rest().trim_start_matches(is_padding);
            self.at = self.source.text().len() - rest.len();
            if rest.starts_with("//") {
                let end = self.at + rest.find('\n').unwrap_or(rest.len());
                if rest.starts_with("//!") {
                    self.directives.push(self.at..end);
                }
                self.at = end;
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let unclosed =
                    || self.error(2, "this comment is never closed").with_help("end it with `*/`");
                self.at += comment.find("*/").ok_or_else(unclosed)? + "/**/".len();
            } else {
                return Ok(!rest.is_empty());
            }
        }
    }

    fn token(&self) -> Lexed {
        let rest = self.rest();
        let follows_name = || {
            self.tokens
                .last()
                .is_some_and(|last| last.span.end == self.at && last.symbol().is_some())
        };
        match rest.as_bytes() {
            [b'0'..=b'9', ..] => self.number(),
            [b'.', b'0'..=b'9', ..] if !follows_name() => self.number(),
            [b'"', ..] => self.string(),
            _ if let Some(lines) = after_opening_of_lines(rest) => self.lines(lines),
            [b'\'', ..] => self.raw_string(),
            [b'`', ..] => self.backticked(),
            _ if rest.starts_with(starts_name) => {
                let length = word_length(rest);
                Ok((TokenKind::Word(self.name(&rest[..length], length)?), length))
            }
            _ => self.sign(),
        }
    }

    fn name(&self, text: &str, length: usize) -> Result<Symbol, Diagnostic> {
        if text.len() > MAX_NAME {
            let message = format!("this name is longer than the limit of {MAX_NAME} bytes");
            return Err(self.error(length, message).with_help("shorten it"));
        }
        Ok(composed(text).into())
    }

    fn backticked(&self) -> Lexed {
        match read_quoted(self.rest()) {
            Some((name, length)) if name.is_empty() => Err(self
                .error(length, "a name cannot be empty")
                .with_help("write the name between the backticks")),
            Some((name, length)) => Ok((TokenKind::Quoted(self.name(&name, length)?), length)),
            None => Err(self
                .error(1, "this backtick is never closed")
                .with_help("end the name with a backtick on the same line")),
        }
    }

    fn sign(&self) -> Lexed {
        let rest = self.rest();
        if let Some((foreign, ours)) = FOREIGN.iter().find(|(sign, _)| rest.starts_with(sign)) {
            let error = self.error(foreign.len(), format!("`{foreign}` is not part of nfer"));
            return Err(error.with_help(format!("write `{ours}`")));
        }
        if let Some(sign) = SIGNS.iter().find(|&sign| rest.starts_with(sign)) {
            return Ok((TokenKind::Sign(sign), sign.len()));
        }
        let c = rest.chars().next().unwrap_or_default();
        let help = match c {
            '‘' | '’' | '“' | '”' | '„' => {
                "a string goes in straight double quotes: \"text\""
            }
            _ if c.is_control() => "a specification is a text file; is this the right file?",
            _ => "remove it, or put the name that holds it in backticks",
        };
        let shown = if c.is_ascii_graphic() { c.to_string() } else { c.escape_debug().to_string() };
        let message = format!("unexpected character `{shown}` (U+{:04X})", u32::from(c));
        Err(self.error(c.len_utf8(), message).with_help(help))
    }

    fn number(&self) -> Lexed {
        let rest = self.rest();
        let digits_from =
            |at: usize| at + rest[at..].bytes().take_while(u8::is_ascii_digit).count();
        let mut length = digits_from(0);
        let is_real = rest[length..].starts_with('.');
        if is_real {
            length = digits_from(length + 1);
            length = match rest.as_bytes()[length..] {
                [b'e' | b'E', b'0'..=b'9', ..] => digits_from(length + 1),
                [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_from(length + 2),
                _ => length,
            };
        }
        if rest[length..].starts_with(continues_name) {
            return self.duration(length);
        }
        self.check_literal(length, length, "digits")?;
        let text = &rest[..length];
        let value = match is_real {
            true => text.parse().ok().and_then(Real::new).map(Value::Real),
            false => text.parse().ok().map(Value::Int),
        };
        let too_large = || {
            self.error(length, "this real does not fit in 64 bits")
                .with_help("reals end near 1.8e308; an integer may be larger")
        };
        Ok((TokenKind::Literal(value.ok_or_else(too_large)?), length))
    }

    /// A duration, whose number takes the first `digits` bytes and is followed by letters.
    fn duration(&self, digits: usize) -> Lexed {
        let (number, rest) = self.rest().split_at(digits);
        let unit = &rest[..rest.find(|c| !continues_name(c)).unwrap_or(rest.len())];
        if let Some(duration) = Duration::new(number, unit) {
            return Ok((TokenKind::Duration(duration), digits + unit.len()));
        }
        let error = self.error(digits + word_length(rest), "this is neither a number nor a name");
        Err(match unit {
            "d" | "D" | "f" | "F" | "L" => error.with_help(format!(
                "write `{number}` for the number, which needs no suffix, or `{number}days` for a duration"
            )),
            _ => error
                .with_help("numbers are decimal, and a real has a `.`: `1000`, `0.5`, `1.0e-5`")
                .with_help("a duration has one unit: `ns`, `us`, `ms`, `s`, `min`, `h` or `days`")
                .with_help("a name that starts with a digit goes in backticks"),
        })
    }

    /// A string of several lines, given the text from its first line on.
    fn lines(&self, rest: &str) -> Lexed {
        let (text, _) = rest.split_once(TRIPLE_QUOTE).ok_or_else(|| {
            self.error(TRIPLE_QUOTE.len(), "this string is never closed")
                .with_help(format!("end it with `{TRIPLE_QUOTE}`"))
        })?;
        let length = self.rest().len() - rest.len() + text.len() + TRIPLE_QUOTE.len();
        self.check_literal(length, text.len(), "bytes")?;
        Ok((string_literal(&unindented(text)), length))
    }

    fn raw_string(&self) -> Lexed {
        let (text, length) = read_quoted(self.rest()).ok_or_else(|| {
            self.error(1, "this string is never closed")
                .with_help("end it with `'` on the same line, and write a quote within it twice")
        })?;
        self.check_literal(length, length - 2, "bytes")?;
        Ok((string_literal(&text), length))
    }

    fn string(&self) -> Lexed {
        let rest = self.rest();
        let mut length = 1;
        loop {
            match rest.as_bytes()[length..] {
                [b'"', ..] => break,
                [b'\\', b'"' | b'\\', ..] => length += 2,
                [] | [b'\n', ..] => {
                    let error = self.error(1, "this string is never closed");
                    return Err(error.with_help("end it with `\"` on the same line"));
                }
                _ => length += 1,
            }
        }
        length += 1;
        self.check_literal(length, length - 2, "bytes")?;
        match serde_json::from_str::<String>(&rest[..length].replace('\t', "\\t")) {
            Ok(text) => Ok((string_literal(&text), length)),
            Err(_) => Err(self
                .error(length, "this string has a bad escape or a control character")
                .with_help(r#"the escapes are JSON's: `\\` for a backslash, `\"`, `\n`, `\u00e9`"#)
                .with_help(r"in single quotes a backslash is itself: 'C:\logs'")),
        }
    }

    fn check_literal(&self, length: usize, size: usize, unit: &str) -> Result<(), Diagnostic> {
        if size <= MAX_LITERAL {
            return Ok(());
        }
        let message = format!("this literal is longer than the limit of {MAX_LITERAL} {unit}");
        Err(self.error(length, message).with_help("shorten it, or let the trace hold the value"))
    }
}

fn string_literal(text: &str) -> TokenKind {
    TokenKind::Literal(Value::Str(composed(text).into()))
}

/// The lines that follow, if the text starts with three quotes that end their line.
fn after_opening_of_lines(text: &str) -> Option<&str> {
    text.strip_prefix(TRIPLE_QUOTE)?.trim_start_matches(INDENTATION).strip_prefix('\n')
}

/// The text without the indentation that its lines share. Blank lines do not count toward that, and
/// become empty.
fn unindented(text: &str) -> String {
    let depth = |line: &str| line.len() - line.trim_start_matches(INDENTATION).len();
    let is_blank = |line: &str| depth(line) == line.len();
    let written = || text.split('\n').filter(|line| !is_blank(line));
    let first = written().next().map_or("", |line| &line[..depth(line)]);
    let shared = |line: &str| first.bytes().zip(line.bytes()).take_while(|(a, b)| a == b).count();
    let cut = written().map(shared).min().unwrap_or(0);
    let lines = text.split('\n').map(|line| if is_blank(line) { "" } else { &line[cut..] });
    Vec::from_iter(lines).join("\n")
}
