//! Parses `expect` and `test`, which say what must be derived.

use nfer_base::Value;
use nfer_base::interval::Symbol;
use nfer_base::source::Span;

use super::cursor::{Cursor, Parsed};
use super::directives::ReadingLine;
use super::items::{clause, expression_after};
use super::sources::{Block, setting};
use super::token::TokenKind;
use super::tree::{Expectation, Part, PartKind, Partition, Rule, Test};

const FORM: &str =
    "an expectation is written `expect no NAME`, `expect yes NAME` or `expect 3 NAME`";
pub const TEST_FORM: &str =
    "a test is written `test \"what it shows\" { trace = 'A|1'  expect 1 X }`";

/// How many intervals an expectation asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// `yes`
    AtLeastOne,
    /// A number, or 0 for `no`.
    Exactly(u64),
}

/// A `test` without its expectations.
#[derive(Clone, Debug)]
pub struct TestHead {
    /// What the test is called.
    pub title: Symbol,
    /// Where the whole test stands.
    pub span: Span,
    /// The text of each trace, after the name of its file if it has one.
    pub traces: Vec<(Option<Symbol>, Symbol)>,
    /// Its options for reading.
    pub settings: Vec<ReadingLine>,
}

/// The expectation that starts here, if one does.
pub fn expectation(cursor: &mut Cursor) -> Parsed<Option<Expectation>> {
    let start = cursor.peek().span.start;
    if !clause(cursor, "expect") {
        return Ok(None);
    }
    let quantity = match &cursor.peek().kind {
        _ if cursor.peek().is("yes") => Quantity::AtLeastOne,
        _ if cursor.peek().is("no") => Quantity::Exactly(0),
        TokenKind::Literal(Value::Int(int)) if let Some(count) = int.to_u64() => {
            Quantity::Exactly(count)
        }
        _ => return Err(cursor.expected("`no`, `yes` or a count below 2^64").with_help(FORM)),
    };
    cursor.advance();
    cursor.refuse_next_rule("a name")?;
    let name = cursor.name("a name")?;
    let condition = expression_after(cursor, "where")?;
    let operand = Part {
        span: name.span.clone(),
        kind: PartKind::Operand { alias: None, name: name.clone() },
    };
    let rule = Rule {
        head: name,
        body: vec![operand],
        partition: Some(Partition::default()),
        within: None,
        condition,
        having: None,
        map: Vec::new(),
        endpoints: None,
        minimal: None,
        span: cursor.since(start),
    };
    Ok(Some(Expectation { quantity, rule }))
}

/// The test that starts here, if one does.
pub fn test(cursor: &mut Cursor) -> Parsed<Option<Test>> {
    let start = cursor.peek().span.start;
    let Some(title) = cursor.eat_with_string("test") else { return Ok(None) };
    cursor.expect("{", TEST_FORM)?;
    let (mut traces, mut settings, mut expectations) = (Vec::new(), Vec::new(), Vec::new());
    while !cursor.eat("}") {
        let file = cursor.eat_with_string("trace");
        if file.is_some() || cursor.eat("trace") {
            cursor.expect("=", TEST_FORM)?;
            traces.push((file.map(|file| file.text), cursor.string(TEST_FORM)?.text));
        } else if let Some(expectation) = expectation(cursor)? {
            expectations.push(expectation);
        } else {
            setting(cursor, &mut settings, Block::Test)?;
        }
    }
    let head = TestHead { title: title.text, span: cursor.since(start), traces, settings };
    Ok(Some(Test { head, expectations }))
}
