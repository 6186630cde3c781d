//! Intervals and rules in the user's own terms, for rejections and explanations.

use nfer_base::source::Span;
pub use nfer_base::text::counted;
use nfer_base::{Interval, Limit, Value};
use nfer_lang::Settings;
use nfer_lang::program::{Conjunct, Endpoint, Expr, NameId, Operands, Program, Rule, Side};
use nfer_lang::reference::Pair;

/// How many characters of a value, and of an interval or a piece of source, are shown.
const VALUE_WIDTH: usize = 60;
const TEXT_WIDTH: usize = 240;
const MOST_VALUES: usize = 8;

/// Why a rule with its own `begin` and `end` makes nothing of a pair that it matches.
pub const NO_PERIOD: &str = "its `begin` and `end` do not satisfy 0 <= begin <= end";

/// The text with nothing that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// The text with its middle left out if it is long, and with no control characters.
fn shortened(text: &str, width: usize) -> String {
    let mut starts = text.char_indices().map(|(at, _)| at);
    match (starts.nth(width * 2 / 3), starts.nth_back(width / 3)) {
        (Some(head), Some(tail)) => {
            format!("{}…{}", printable(&text[..head]), printable(&text[tail..]))
        }
        _ => printable(text),
    }
}

/// An interval as `eval` prints it, unless it is very long.
pub fn interval(interval: &Interval) -> String {
    shortened(&interval.to_string(), TEXT_WIDTH)
}

/// A name in backticks.
pub fn quoted(name: &str) -> String {
    format!("`{}`", shortened(name, TEXT_WIDTH))
}

/// A piece of the specification on one line, without its comments.
pub fn source(program: &Program, span: &Span) -> String {
    let mut rest = &program.source().text()[span.clone()];
    let mut text = String::new();
    while let Some(first) = rest.chars().next() {
        let past = |end: &str| rest[2..].find(end).map_or(rest.len(), |at| 2 + at + end.len());
        let (length, is_blank) = match first {
            '/' if rest.starts_with("//") => (past("\n"), true),
            '/' if rest.starts_with("/*") => (past("*/"), true),
            '"' | '`' => (quoted_length(rest, first), false),
            _ => (first.len_utf8(), first.is_whitespace()),
        };
        if !is_blank {
            text.push_str(&rest[..length]);
        } else if !text.ends_with(' ') {
            text.push(' ');
        }
        rest = &rest[length..];
    }
    shortened(text.trim(), TEXT_WIDTH)
}

/// The length of the string or quoted name that the text starts with.
fn quoted_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    let closes = |next: char| {
        !std::mem::replace(&mut escaped, false) && {
            escaped = next == '\\' && quote == '"';
            next == quote
        }
    };
    text[1..].find(closes).map_or(text.len(), |at| at + 2)
}

/// A name, or the nested body that a hidden name stands for.
pub fn name(program: &Program, name: NameId) -> String {
    match program.producers(name) {
        &[rule] if program.names().is_hidden(name) => {
            format!("`{}`", source(program, &program.rule(rule).origin.body))
        }
        _ => quoted(program.names().text(name)),
    }
}

/// An interval of a name. That of a hidden name is called a match of its nested body.
pub fn member(program: &Program, of: NameId, member: &Interval) -> String {
    match program.names().is_hidden(of) {
        true => format!(
            "the match of {} from {} to {}",
            name(program, of),
            member.start(),
            member.end()
        ),
        false => interval(member),
    }
}

/// The operands that a rule is applied to.
pub fn pair(program: &Program, rule: &Rule, Pair(left, right): Pair) -> String {
    let left = member(program, rule.left.name, left);
    match rule.right.as_ref().filter(|_| !rule.is_exclusive()) {
        Some(operand) => format!("{left} and {}", member(program, operand.name, right)),
        None => left,
    }
}

/// What a rule's operands must meet for it to make an interval of them, exclusion aside.
pub fn requirements(rule: &Rule) -> &[Conjunct] {
    if rule.is_exclusive() { &rule.guard } else { &rule.condition }
}

/// Says that a conjunct is false or undefined of a pair, unless it is true.
pub fn failure(
    program: &Program,
    conjunct: &Conjunct,
    pair: Pair,
) -> Result<Option<String>, Limit> {
    let outcome = match conjunct.expr.truth(&pair, program.bound())? {
        Some(true) => return Ok(None),
        Some(false) => "false",
        None => "undefined",
    };
    // Someone who works it out by hand would otherwise find it true.
    let wraps = program.bound().is_some() && conjunct.expr.truth(&pair, None) == Ok(Some(true));
    let cause = if wraps { " since it wraps around the bound" } else { "" };
    Ok(Some(format!("`{}` is {outcome}{cause}", source(program, &conjunct.span))))
}

/// The keys and timestamps that some expressions read, with their values in a pair.
pub fn values<'a>(
    program: &Program,
    rule: &Rule,
    expressions: impl IntoIterator<Item = &'a Expr>,
    pair: Pair,
) -> Vec<String> {
    let mut shown = Vec::new();
    for leaf in expressions.into_iter().flat_map(Expr::descendants) {
        let text = match leaf {
            Expr::Field(side, key) => reading(program, rule, *side, key, pair.field(*side, key)),
            Expr::Time(side, endpoint) => timestamp(program, rule, *side, *endpoint, pair),
            _ => continue,
        };
        if !shown.contains(&text) {
            shown.push(text);
        }
        if shown.len() == MOST_VALUES {
            break;
        }
    }
    shown
}

fn timestamp(program: &Program, rule: &Rule, side: Side, endpoint: Endpoint, pair: Pair) -> String {
    let (operand, time) =
        (rule.operand(side).unwrap_or(&rule.left), endpoint.of(pair.period(side)));
    let key = if endpoint == Endpoint::Start { "begin" } else { "end" };
    // A nested body's own timestamp stands in for that of the operand which gives it.
    match program.names().is_hidden(operand.name) {
        true => format!("the {key} of {} = {time}", name(program, operand.name)),
        false => reading(program, rule, side, key, Some(Value::Int(time.into()))),
    }
}

fn reading(program: &Program, rule: &Rule, side: Side, key: &str, value: Option<Value>) -> String {
    let operand = rule.operand(side).unwrap_or(&rule.left);
    // What a nested body carries upward is already called `operand.key`.
    let path = match program.names().is_hidden(operand.name) {
        true => shortened(key, VALUE_WIDTH),
        false => shortened(&format!("{}.{key}", operand.label), VALUE_WIDTH),
    };
    match value {
        Some(Value::Str(text)) => format!("{path} = {:?}", shortened(&text, VALUE_WIDTH)),
        Some(value) => format!("{path} = {}", shortened(&value.to_string(), VALUE_WIDTH)),
        None => format!("{path} missing"),
    }
}

/// A failure, followed by the values that led to it.
pub fn with_values(failure: &str, values: &[String]) -> String {
    let with = if values.is_empty() { "" } else { ", with " };
    format!("{failure}{with}{}", values.join(", "))
}

/// Every option that changes what a specification means.
pub fn semantics(Settings { bound, minimal, compat, module }: &Settings) -> String {
    let bound = bound.as_ref().map(|bound| shortened(&bound.get().to_string(), VALUE_WIDTH));
    let parts = [
        Some(bound.map_or("no bound".to_owned(), |bound| format!("bound {bound}"))),
        Some(if *minimal { "minimality" } else { "no minimality" }.to_owned()),
        compat.then(|| "the C tool's reading".to_owned()),
        module.as_ref().map(|module| format!("module {}", quoted(module))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
