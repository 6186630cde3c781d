//! The pieces that the lexer cuts a specification into.

use nfer_base::interval::Symbol;
use nfer_base::source::Span;
use nfer_base::value::Value;

use super::duration::Duration;

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TokenKind {
    /// A name or a keyword.
    Word(Symbol),
    /// A name in backticks.
    Quoted(Symbol),
    /// A number without its sign, or a string.
    Literal(Value),
    /// A number with a unit of time.
    Duration(Duration),
    /// One of [`SIGNS`].
    Sign(&'static str),
    /// The end of the file.
    End,
}

/// The punctuation. The lexer takes the first match, so `<=` must come before `<`.
pub const SIGNS: [&str; 24] = [
    ":-", "->", "<=", ">=", "!=", ":", ".", ",", ";", "(", ")", "{", "}", "|", "&", "<", ">", "=",
    "+", "-", "*", "/", "%", "!",
];

impl Token {
    /// Whether this is that sign, or that word without backticks.
    pub fn is(&self, text: &str) -> bool {
        self.text() == Some(text)
    }

    /// The text of a sign or of a word without backticks.
    pub fn text(&self) -> Option<&str> {
        match &self.kind {
            TokenKind::Word(word) => Some(word),
            TokenKind::Sign(sign) => Some(sign),
            _ => None,
        }
    }

    /// The text of a word, reserved or not, or of a name in backticks.
    pub fn symbol(&self) -> Option<&Symbol> {
        match &self.kind {
            TokenKind::Word(symbol) | TokenKind::Quoted(symbol) => Some(symbol),
            _ => None,
        }
    }

    /// The text of a string.
    pub fn string(&self) -> Option<&Symbol> {
        match &self.kind {
            TokenKind::Literal(Value::Str(text)) => Some(text),
            _ => None,
        }
    }

    /// The token as a message calls it.
    pub fn describe(&self) -> String {
        match &self.kind {
            TokenKind::Word(name) | TokenKind::Quoted(name) => format!("`{name}`"),
            TokenKind::Sign(sign) => format!("`{sign}`"),
            TokenKind::Literal(Value::Str(_)) => "a string".into(),
            TokenKind::Literal(_) => "a number".into(),
            TokenKind::Duration(_) => "a duration".into(),
            TokenKind::End => "the end of the file".into(),
        }
    }
}
