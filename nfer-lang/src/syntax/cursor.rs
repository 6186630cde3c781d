//! The parser's place among the tokens.

use nfer_base::Diagnostic;
use nfer_base::source::{Source, Span};

use super::includes::Included;
use super::limits::MAX_DEPTH;
use super::notes::Notes;
use super::token::{Token, TokenKind};
use super::tree::Name;
use super::words::{backticked, is_reserved};

pub type Parsed<T> = Result<T, Diagnostic>;

pub struct Cursor<'a> {
    pub source: &'a Source,
    pub compat: bool,
    pub notes: &'a mut Notes,
    included: &'a Included,
    tokens: &'a [Token],
    next: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(
        source: &'a Source,
        included: &'a Included,
        tokens: &'a [Token],
        compat: bool,
        notes: &'a mut Notes,
    ) -> Cursor<'a> {
        Cursor { source, compat, notes, included, tokens, next: 0 }
    }

    /// A cursor at the start of the file that the `include` at this offset names. It is `None` if
    /// an earlier `include` has named the same file.
    pub fn of_included(&mut self, offset: usize) -> Option<Cursor<'_>> {
        let tokens = self.included.get(&offset)?;
        Some(Cursor::new(self.source, self.included, tokens, self.compat, self.notes))
    }

    /// Takes the next two tokens if they are this word and a string, and gives the string.
    pub fn eat_with_string(&mut self, word: &str) -> Option<Name> {
        let text = self.ahead(1).string().filter(|_| self.peek().is(word))?.clone();
        self.advance();
        Some(Name { text, span: self.advance().span.clone() })
    }

    /// Takes a string, or fails with the advice.
    pub fn string(&mut self, help: &str) -> Parsed<Name> {
        let text = self.peek().string().ok_or_else(|| self.expected("a string").with_help(help))?;
        Ok(Name { text: text.clone(), span: self.advance().span.clone() })
    }

    /// The token so many places after the next one; past the last, the end of the file.
    pub fn ahead(&self, distance: usize) -> &'a Token {
        &self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> &'a Token {
        self.ahead(0)
    }

    /// Whether the last token taken is this word.
    pub fn follows(&self, word: &str) -> bool {
        self.tokens[..self.next].last().is_some_and(|last| last.is(word))
    }

    pub fn at_end(&self) -> bool {
        self.peek().kind == TokenKind::End
    }

    pub fn advance(&mut self) -> &'a Token {
        let token = self.peek();
        self.next += 1;
        token
    }

    /// From an offset to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        start..self.tokens[self.next - 1].span.end
    }

    /// Takes the next token if it is this sign or word.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().is(text);
        self.next += usize::from(found);
        found
    }

    /// Takes this sign or word, or fails with the advice.
    pub fn expect(&mut self, text: &str, help: &str) -> Parsed<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")).with_help(help))
        }
    }

    /// Takes the `)` that closes the `(` at an offset.
    pub fn close(&mut self, opened: usize) -> Parsed<()> {
        if self.eat(")") {
            return Ok(());
        }
        let help = format!("the `(` on line {} is still open", self.source.line_of(opened));
        Err(self.expected("an operator or `)`").with_help(help))
    }

    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let found = self.peek();
        let message = format!("expected {wanted}, found {}", found.describe());
        self.source.error(found.span.clone(), message)
    }

    /// Takes a name; `role` says in an error what it was to be.
    pub fn name(&mut self, role: &str) -> Parsed<Name> {
        match &self.peek().kind {
            TokenKind::Word(word) if is_reserved(word) => {
                Err(self.expected(role).with_help(format!(
                    "{word} is a keyword; as a name it goes in backticks: {}",
                    backticked(word)
                )))
            }
            _ => self.key(role),
        }
    }

    /// Takes a name, which may also be a reserved word.
    pub fn key(&mut self, role: &str) -> Parsed<Name> {
        let text = self.peek().symbol().ok_or_else(|| {
            let error = self.expected(role);
            match self.peek().kind {
                TokenKind::Literal(_) => error.with_help("any text is a name in backticks: `404`"),
                _ => error,
            }
        })?;
        Ok(Name { text: text.clone(), span: self.advance().span.clone() })
    }

    /// Fails if the next rule starts where the last one still needs something.
    pub fn refuse_next_rule(&self, wanted: &str) -> Parsed<()> {
        if self.peek().symbol().is_none() || !self.ahead(1).is(":-") {
            return Ok(());
        }
        let last = &self.tokens[self.next - 1];
        let message = format!("expected {wanted} after {}", last.describe());
        let help = format!("finish this before the rule for {} starts", self.peek().describe());
        Err(self.source.error(last.span.clone(), message).with_help(help))
    }

    /// Fails if something nests deeper than the limit.
    pub fn check_depth(&self, depth: usize) -> Parsed<()> {
        if depth <= MAX_DEPTH {
            return Ok(());
        }
        let message = format!("this nests deeper than the limit of {MAX_DEPTH} levels");
        Err(self.source.error(self.tokens[self.next - 1].span.clone(), message).with_help(
            "each operator of a chain such as `a + b + c` is a level; \
             group a long chain with parentheses, or split it among several rules",
        ))
    }
}
