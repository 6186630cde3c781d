//! Parses expressions by operator precedence.

use nfer_base::source::Span;
use nfer_base::value::{ArithmeticOp, Comparison, Real, Value};

use super::cursor::{Cursor, Parsed};
use super::token::{Token, TokenKind};
use super::tree::{Access, Connective, Expr, ExprKind, Member, Name};
use super::words::is_reserved;
use crate::program::Endpoint;

#[derive(Clone, Copy)]
enum Infix {
    Logic(Connective),
    Compare(Comparison),
    Arithmetic(ArithmeticOp),
}

/// The precedence of `!` and of a leading `-`, above that of every infix operator.
const PREFIX: u8 = 6;

/// The operator that a token stands for, and its precedence.
fn infix(token: &Token, compat: bool) -> Option<(Infix, u8)> {
    Some(match token.text()? {
        "|" => (Infix::Logic(Connective::Or), 1),
        "&" => (Infix::Logic(Connective::And), if compat { 1 } else { 2 }),
        "<" => (Infix::Compare(Comparison::Less), 3),
        "<=" => (Infix::Compare(Comparison::LessOrEqual), 3),
        ">" => (Infix::Compare(Comparison::Greater), 3),
        ">=" => (Infix::Compare(Comparison::GreaterOrEqual), 3),
        "=" => (Infix::Compare(Comparison::Equal), 3),
        "!=" => (Infix::Compare(Comparison::NotEqual), 3),
        "+" => (Infix::Arithmetic(ArithmeticOp::Add), 4),
        "-" => (Infix::Arithmetic(ArithmeticOp::Subtract), 4),
        "*" => (Infix::Arithmetic(ArithmeticOp::Multiply), 5),
        "/" => (Infix::Arithmetic(ArithmeticOp::Divide), 5),
        "%" => (Infix::Arithmetic(ArithmeticOp::Remainder), 5),
        _ => return None,
    })
}

/// What waits for the expression to its right. A stack of these stands in for recursion, so
/// that no input can overflow the parser's own stack.
enum Pending {
    Infix(Expr, Infix, u8),
    Not(usize),
    Negate(usize),
    /// An open parenthesis: its offset, and the value of `follows_or` to restore when it closes.
    Parenthesis(usize, bool),
    /// An open call: its name, the arguments so far, and the value of `follows_or` to restore.
    Call(Name, Vec<Expr>, bool),
}

pub fn expression(cursor: &mut Cursor) -> Parsed<Expr> {
    let mut pending = Vec::new();
    // Whether the last connective at this level of parentheses was `|`, for the warning about
    // `a | b & c`.
    let mut follows_or = false;
    'operands: loop {
        while let Some(prefix) = prefix(cursor, &mut follows_or) {
            pending.push(prefix);
        }
        let mut right = leaf(cursor)?;
        let (operator, precedence) = loop {
            let next = infix(cursor.peek(), cursor.compat);
            right = reduce(cursor, &mut pending, right, next.map_or(0, |(_, level)| level))?;
            if let Some(next) = next {
                break next;
            }
            match pending.pop() {
                Some(Pending::Parenthesis(start, outer)) => {
                    cursor.close(start)?;
                    (right.span, follows_or) = (cursor.since(start), outer);
                }
                Some(Pending::Call(name, mut arguments, outer)) => {
                    arguments.push(right);
                    if cursor.eat(",") {
                        follows_or = false;
                        pending.push(Pending::Call(name, arguments, outer));
                        continue 'operands;
                    }
                    cursor.close(name.span.start)?;
                    (right, follows_or) = (call(cursor, name, arguments)?, outer);
                }
                _ => return Ok(right),
            }
        };
        let span = cursor.advance().span.clone();
        if let Infix::Logic(connective) = operator {
            if connective == Connective::And && follows_or {
                note_mixed_logic(cursor, span);
            }
            follows_or = connective == Connective::Or;
        }
        pending.push(Pending::Infix(right, operator, precedence));
    }
}

fn prefix(cursor: &mut Cursor, follows_or: &mut bool) -> Option<Pending> {
    let start = cursor.peek().span.start;
    let prefix = match cursor.peek().text()? {
        word if cursor.peek().symbol().is_some()
            && !is_reserved(word)
            && cursor.ahead(1).is("(")
            && !cursor.ahead(2).is(")") =>
        {
            let name = Name { text: word.into(), span: cursor.advance().span.clone() };
            Pending::Call(name, Vec::new(), std::mem::take(follows_or))
        }
        "(" => Pending::Parenthesis(start, std::mem::take(follows_or)),
        "!" => Pending::Not(start),
        "-" if negative_literal(cursor).is_none() => Pending::Negate(start),
        _ => return None,
    };
    cursor.advance();
    Some(prefix)
}

/// A call whose `)` has just been taken.
fn call(cursor: &Cursor, name: Name, arguments: Vec<Expr>) -> Parsed<Expr> {
    let depth = arguments.iter().map(|argument| argument.depth).max().unwrap_or(0) + 1;
    cursor.check_depth(depth)?;
    let span = cursor.since(name.span.start);
    Ok(Expr { kind: ExprKind::Call(Box::new(name), arguments), span, depth })
}

/// Applies the waiting operators that bind at least as tightly as the one that comes next.
fn reduce(cursor: &Cursor, pending: &mut Vec<Pending>, mut right: Expr, next: u8) -> Parsed<Expr> {
    let binds = |waiting: &mut Pending| match waiting {
        Pending::Infix(_, _, precedence) => *precedence >= next,
        Pending::Not(_) | Pending::Negate(_) => PREFIX >= next,
        Pending::Parenthesis(..) | Pending::Call(..) => false,
    };
    while let Some(waiting) = pending.pop_if(binds) {
        right = match waiting {
            Pending::Infix(left, operator, _) => join(left, operator, right),
            Pending::Not(start) => {
                let (span, depth) = (start..right.span.end, right.depth + 1);
                Expr { kind: ExprKind::Not(Box::new(right)), span, depth }
            }
            Pending::Negate(start) => {
                let zero = Expr { kind: ExprKind::Literal(0.into()), span: start..start, depth: 0 };
                join(zero, Infix::Arithmetic(ArithmeticOp::Subtract), right)
            }
            Pending::Parenthesis(..) | Pending::Call(..) => {
                unreachable!("a parenthesis does not bind")
            }
        };
        cursor.check_depth(right.depth)?;
    }
    Ok(right)
}

fn join(mut left: Expr, operator: Infix, right: Expr) -> Expr {
    let span = left.span.start..right.span.end;
    if let (Infix::Logic(next), ExprKind::Logic(same, operands)) = (operator, &mut left.kind)
        && next == *same
    {
        let depth = left.depth.max(right.depth + 1);
        operands.push(right);
        return Expr { kind: left.kind, span, depth };
    }
    let depth = left.depth.max(right.depth) + 1;
    let kind = match operator {
        Infix::Logic(connective) => ExprKind::Logic(connective, vec![left, right]),
        Infix::Compare(op) => ExprKind::Compare(op, Box::new([left, right])),
        Infix::Arithmetic(op) => ExprKind::Arithmetic(op, Box::new([left, right])),
    };
    Expr { kind, span, depth }
}

fn note_mixed_logic(cursor: &mut Cursor, span: Span) {
    let source = cursor.source;
    cursor.notes.dialect(cursor.compat).add(|| {
        source
            .warning(
                span,
                "`&` follows `|` without parentheses, which `‹compat›` reads differently",
            )
            .with_help("`a | b & c` is `a | (b & c)`, but `(a | b) & c` with `‹compat›`")
            .with_help("add parentheses to say which you mean")
    });
}

/// The value of the next two tokens, if they are a `-` directly before a number.
fn negative_literal(cursor: &Cursor) -> Option<Value> {
    let (minus, number) = (cursor.peek(), cursor.ahead(1));
    match &number.kind {
        _ if !minus.is("-") || minus.span.end != number.span.start => None,
        TokenKind::Literal(Value::Int(int)) => Some(Value::Int(-int)),
        TokenKind::Literal(Value::Real(real)) => Real::new(-real.get()).map(Value::Real),
        _ => None,
    }
}

fn leaf(cursor: &mut Cursor) -> Parsed<Expr> {
    let start = cursor.peek().span.start;
    let kind = match literal(cursor) {
        Some(value) => ExprKind::Literal(value),
        None if let TokenKind::Duration(duration) = &cursor.peek().kind => {
            cursor.advance();
            ExprKind::Duration(Box::new(duration.clone()))
        }
        None => named(cursor)?,
    };
    Ok(Expr { kind, span: cursor.since(start), depth: 0 })
}

fn literal(cursor: &mut Cursor) -> Option<Value> {
    let token = cursor.peek();
    let value = match &token.kind {
        TokenKind::Literal(value) => value.clone(),
        _ if token.is("true") || token.is("false") => Value::Bool(token.is("true")),
        _ => negative_literal(cursor).inspect(|_| _ = cursor.advance())?,
    };
    cursor.advance();
    Some(value)
}

/// A constant, a member of an operand, or a call with no arguments.
fn named(cursor: &mut Cursor) -> Parsed<ExprKind> {
    cursor.refuse_next_rule("an expression")?;
    let name = cursor.name("an expression")?;
    if cursor.peek().is("(") && cursor.ahead(1).is(")") {
        cursor.advance();
        cursor.advance();
        return Ok(ExprKind::Call(Box::new(name), Vec::new()));
    }
    if !cursor.eat(".") {
        return Ok(ExprKind::Constant(name.text));
    }
    cursor.refuse_next_rule("a key")?;
    let token = cursor.peek();
    let key = cursor.key("a key, `begin` or `end`")?;
    if cursor.peek().is(".") {
        let help = match key.text.contains('-') {
            true => "a `-` within a word is part of the key; to subtract, put spaces around it",
            false => "a key that holds a `.` goes in backticks: x.`a.b`",
        };
        let span = key.span.start..cursor.peek().span.end;
        let message = format!("the key `{}` is followed by another `.`", key.text);
        return Err(cursor.source.error(span, message).with_help(help));
    }
    let member = match token.text() {
        Some("begin") => Member::Time(Endpoint::Start),
        Some("end") => Member::Time(Endpoint::End),
        _ => Member::Key(key.text),
    };
    Ok(ExprKind::Access(Box::new(Access { operand: name, member, quoted: token.text().is_none() })))
}
