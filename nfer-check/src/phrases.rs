//! Intervals and rules in the user's own terms, for rejections and explanations.

use std::cmp::Ordering;

use nfer_base::interval::{Place, Placed, Rank, Time};
use nfer_base::source::Span;
use nfer_base::text::steers_terminal;
use nfer_base::{Interval, Limit, Value};
use nfer_lang::lowered::Settings;
use nfer_lang::program::{Conjunct, Endpoint, Expr, NameId, Operands, Program, Rule, Side};
use nfer_lang::reference::Pair;

/// How many characters of a value, and of an interval or a piece of source, are shown.
const VALUE_WIDTH: usize = 60;
const TEXT_WIDTH: usize = 240;
const MOST_VALUES: usize = 8;

/// Why a rule with its own `begin` and `end` makes nothing of a pair that it matches.
pub const NO_PERIOD: &str = "its `begin` and `end` do not satisfy 0 <= begin <= end";

/// A program, together with a way to print times and intervals. A bare [`Program`] prints times in
/// ticks.
pub trait Voice {
    /// The rules that are spoken of.
    fn program(&self) -> &Program;

    /// A timestamp.
    fn time(&self, time: Time) -> String {
        time.to_string()
    }

    /// An interval of a name that the user wrote.
    fn interval(&self, of: &Interval) -> String {
        interval(of)
    }
}

impl Voice for Program {
    fn program(&self) -> &Program {
        self
    }
}

/// The text with nothing that a terminal would act on, or that would reorder what follows it.
pub fn printable(text: &str) -> String {
    text.replace('\t', " ").replace(steers_terminal, "\u{fffd}")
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

/// A user's text, unless it is very long.
pub fn excerpt(text: &str) -> String {
    shortened(text, TEXT_WIDTH)
}

/// An interval as `eval` prints it, unless it is very long.
pub fn interval(interval: &Interval) -> String {
    excerpt(&interval.to_string())
}

/// A name in backticks.
pub fn quoted(name: &str) -> String {
    format!("`{}`", excerpt(name))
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
            '"' | '`' | '\'' => (quoted_length(rest, first), false),
            _ => (first.len_utf8(), first.is_whitespace()),
        };
        if !is_blank {
            text.push_str(&rest[..length]);
        } else if !text.ends_with(' ') {
            text.push(' ');
        }
        rest = &rest[length..];
    }
    excerpt(text.trim())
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
pub fn member(voice: &impl Voice, of: NameId, member: &Interval) -> String {
    let program = voice.program();
    match program.names().is_hidden(of) {
        true => format!(
            "the match of {} from {} to {}",
            name(program, of),
            voice.time(member.start()),
            voice.time(member.end())
        ),
        false => voice.interval(member),
    }
}

/// The operands that a rule is applied to.
pub fn pair(voice: &impl Voice, rule: &Rule, Pair(left, right): Pair) -> String {
    let first = member(voice, rule.left.name, left);
    let Some(operand) = rule.right.as_ref().filter(|_| rule.is_monotone()) else { return first };
    // In line order two intervals can share a timestamp and still be ordered. Their printed forms
    // do not show that order, so it is added in words.
    let (ours, theirs) = (left.places(), right.places());
    let ends = [
        (ours.end, theirs.start),
        (ours.start, theirs.start),
        (ours.end, theirs.end),
        (ours.start, theirs.end),
    ];
    let is_of_line = |place: Place| (1..Rank::MAX).contains(&place.rank);
    let tie = ends.into_iter().find(|&(a, b)| a.time == b.time && is_of_line(a) && is_of_line(b));
    let order = tie.map_or("", |(a, b)| match a.cmp(&b) {
        Ordering::Less => " (at their shared time, the first has the earlier line)",
        Ordering::Equal => " (which share a line)",
        Ordering::Greater => " (at their shared time, the second has the earlier line)",
    });
    format!("{first} and {}{order}", member(voice, operand.name, right))
}

/// Says in words that a conjunct is false or undefined for a pair. It is `None` if the conjunct is
/// true.
pub fn failure(
    program: &Program,
    conjunct: &Conjunct,
    pair: impl Operands,
) -> Result<Option<String>, Limit> {
    let outcome = match conjunct.expr.truth(&pair, program.bound())? {
        Some(true) => return Ok(None),
        Some(false) => "false",
        None => "undefined",
    };
    // If the conjunct fails only through the bound, the message says so, or it would look wrong.
    let wraps = program.bound().is_some() && conjunct.expr.truth(&pair, None) == Ok(Some(true));
    let cause = if wraps { " since it wraps around the bound" } else { "" };
    Ok(Some(format!("`{}` is {outcome}{cause}", source(program, &conjunct.span))))
}

/// The keys, timestamps and aggregates that some expressions read, with their values in a pair.
pub fn values<'a>(
    voice: &impl Voice,
    rule: &Rule,
    expressions: impl IntoIterator<Item = &'a Expr>,
    pair: impl Operands,
) -> Vec<String> {
    let mut shown = Vec::new();
    for leaf in expressions.into_iter().flat_map(Expr::descendants) {
        let text = match leaf {
            Expr::Field(side, key) => reading(voice, rule, *side, key, pair.field(*side, key)),
            Expr::Time(side, endpoint) => timestamp(voice, rule, *side, *endpoint, &pair),
            Expr::Aggregate(index) => {
                let written = source(voice.program(), &rule.aggregates[*index].span);
                let value = pair.aggregate(*index).map(|value| value_text(&value));
                value.map_or(format!("{written} undefined"), |value| format!("{written} = {value}"))
            }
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

fn timestamp(
    voice: &impl Voice,
    rule: &Rule,
    side: Side,
    endpoint: Endpoint,
    pair: &impl Operands,
) -> String {
    let (program, operand) = (voice.program(), rule.operand(side).unwrap_or(&rule.left));
    let time = voice.time(endpoint.of(pair.period(side)));
    let key = if endpoint == Endpoint::Start { "begin" } else { "end" };
    // A timestamp of a nested body has no label, so it is named by that body.
    match program.names().is_hidden(operand.name) {
        _ if rule.is_all() && side == Side::Left => format!("this.{key} = {time}"),
        true => format!("the {key} of {} = {time}", name(program, operand.name)),
        false => format!("{}.{key} = {time}", shortened(&operand.label, VALUE_WIDTH)),
    }
}

/// Whether a key of a nested operand holds a timestamp of one of its inner operands, such as
/// `a.begin`.
pub fn is_carried_time(program: &Program, rule: &Rule, side: Side, key: &str) -> bool {
    let is_nested = rule.operand(side).is_some_and(|part| program.names().is_hidden(part.name));
    is_nested && (key.ends_with(".begin") || key.ends_with(".end"))
}

/// A key with its value, as in `a.x = 3` or `a.x missing`.
fn reading(voice: &impl Voice, rule: &Rule, side: Side, key: &str, value: Option<Value>) -> String {
    let (program, operand) = (voice.program(), rule.operand(side).unwrap_or(&rule.left));
    // The keys of a nested body already have the form `operand.key`.
    let path = match program.names().is_hidden(operand.name) {
        true => shortened(key, VALUE_WIDTH),
        false => shortened(&format!("{}.{key}", operand.label), VALUE_WIDTH),
    };
    match value {
        Some(Value::Int(int))
            if is_carried_time(program, rule, side, key)
                && let Some(time) = int.to_u64() =>
        {
            format!("{path} = {}", voice.time(time))
        }
        Some(value) => format!("{path} = {}", value_text(&value)),
        None => format!("{path} missing"),
    }
}

/// A value as a rule would write it, unless it is very long.
pub fn value_text(value: &Value) -> String {
    match value {
        Value::Str(text) => format!("{:?}", shortened(text, VALUE_WIDTH)),
        _ => shortened(&value.to_string(), VALUE_WIDTH),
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

#[cfg(test)]
mod tests {
    #[test]
    fn nothing_that_steers_a_terminal_is_printable() {
        let shown = super::printable("é\t\x1b\u{9b}\u{2028}\u{2029}\u{202e}\u{2066}");
        assert_eq!(shown, format!("é {}", "\u{fffd}".repeat(6)));
    }
}
