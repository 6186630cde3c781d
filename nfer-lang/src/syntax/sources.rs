//! Parses `source 'GLOB' { … }`, which says how some files are read.

use nfer_base::Value;
use nfer_base::interval::Symbol;
use nfer_base::option::READING;
use nfer_base::source::Span;
use nfer_base::suggest::did_you_mean;
use nfer_base::wording::cited;

use super::checks::TEST_FORM;
use super::cursor::{Cursor, Parsed};
use super::directives::ReadingLine;
use super::items::{at_pattern, pattern};
use super::token::TokenKind;
use super::tree::{Name, Pattern};

/// The options that all files of a trace share.
const OF_WHOLE_TRACE: [&str; 4] = ["time-unit", "trace-end", "sequence", "line-order"];

const FORM: &str =
    "a source is written `source '*.log' { timezone = \"Europe/Paris\"  event NAME = 'pattern' }`";

/// A `source` block without its patterns.
#[derive(Clone, Debug)]
pub struct SourceHead {
    /// What the names of its files match.
    pub glob: Symbol,
    /// Where that stands.
    pub span: Span,
    /// Its options for reading.
    pub settings: Vec<ReadingLine>,
}

/// The block that starts here, if one does.
pub fn source(cursor: &mut Cursor) -> Parsed<Option<(SourceHead, Vec<Pattern>)>> {
    let Some(Name { text: glob, span }) = cursor.eat_with_string("source") else { return Ok(None) };
    let mut head = SourceHead { glob, span, settings: Vec::new() };
    cursor.expect("{", FORM)?;
    let mut patterns = Vec::new();
    while !cursor.eat("}") {
        if at_pattern(cursor) {
            patterns.push(pattern(cursor)?);
            continue;
        }
        setting(cursor, &mut head.settings, Block::Source)?;
    }
    Ok(Some((head, patterns)))
}

/// What a setting stands in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Block {
    Source,
    Test,
}

/// Adds `NAME = VALUE` to the settings of a block.
pub fn setting(cursor: &mut Cursor, settings: &mut Vec<ReadingLine>, block: Block) -> Parsed<()> {
    let (wanted, form) = match block {
        Block::Source => ("a setting, a pattern or `}`", FORM),
        Block::Test => ("`trace`, `expect`, a setting or `}`", TEST_FORM),
    };
    let (source, start) = (cursor.source, cursor.peek().span.start);
    if cursor.peek().symbol().is_none() || cursor.ahead(1).is(":-") {
        return Err(cursor.expected(wanted).with_help(form));
    }
    // A name such as `time - unit` is taken whole, so that the error can suggest `time-unit`.
    cursor.advance();
    while cursor.peek().is("-") && cursor.ahead(1).symbol().is_some() {
        cursor.advance();
        cursor.advance();
    }
    let (span, name) = (cursor.since(start), &source.text()[cursor.since(start)]);
    let Some(&option) = READING.iter().find(|&&option| option == name) else {
        let error = source.error(span, format!("{} is no flag for reading", cited(name)));
        return Err(did_you_mean(name, READING.iter().copied())
            .into_iter()
            .fold(error, |it, help| it.with_help(help)));
    };
    if block == Block::Source && OF_WHOLE_TRACE.contains(&option) {
        let error = source
            .error(span, format!("`{option}` belongs to the whole trace, and not to one source"));
        return Err(error
            .with_help(format!("give it as a flag, or in a line `//! {option}: …` at the top")));
    }
    cursor.expect("=", form)?;
    let value = match &cursor.peek().kind {
        TokenKind::Literal(Value::Str(text)) => text.to_string(),
        TokenKind::Literal(Value::Int(int)) => int.to_string(),
        TokenKind::Word(word) if ["true", "false"].contains(&&**word) => word.to_string(),
        _ => {
            return Err(cursor.expected("a string, an integer, `true` or `false`").with_help(form));
        }
    };
    cursor.advance();
    let span = cursor.since(start);
    if settings.iter().any(|earlier| earlier.option == option) {
        return Err(source.error(span, format!("`{option}` is set twice in this block")));
    }
    settings.push(ReadingLine { option, value, span });
    Ok(())
}
