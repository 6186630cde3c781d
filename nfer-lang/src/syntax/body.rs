//! Parses the body of a rule: its operands and temporal operators.

use nfer_base::source::Span;

use super::cursor::{Cursor, Parsed};
use super::tree::{Body, Part, PartKind};
use crate::program::{Inclusive, Operator, TimeRelation};

/// A part of the body that is complete.
struct Done {
    index: usize,
    /// Where it starts, with any parentheses around it.
    start: usize,
    depth: usize,
}

/// What waits for the operand to its right.
enum Pending {
    Join(Done, Operator, Span),
    Parenthesis(usize),
}

/// Parses a body. Operators associate to the left, and an explicit stack takes the place of
/// recursion.
pub fn body(cursor: &mut Cursor) -> Parsed<Body> {
    let mut body = Body::new();
    let mut pending = Vec::new();
    loop {
        while cursor.peek().is("(") {
            pending.push(Pending::Parenthesis(cursor.advance().span.start));
        }
        let part = operand(cursor)?;
        let mut right = Done { index: body.len(), start: part.span.start, depth: 0 };
        body.push(part);
        loop {
            if let Some(Pending::Join(left, operator, keyword)) =
                pending.pop_if(|waiting| matches!(waiting, Pending::Join(..)))
            {
                let kind = PartKind::Join { operator, keyword, sides: [left.index, right.index] };
                right = Done { index: body.len(), depth: left.depth.max(right.depth) + 1, ..left };
                cursor.check_depth(right.depth)?;
                body.push(Part { kind, span: cursor.since(right.start) });
            }
            let start = cursor.peek().span.start;
            if let Some(operator) = operator(cursor)? {
                pending.push(Pending::Join(right, operator, cursor.since(start)));
                break;
            }
            let Some(Pending::Parenthesis(start)) = pending.pop() else { return Ok(body) };
            cursor.close(start)?;
            right.start = start;
        }
    }
}

pub fn operand(cursor: &mut Cursor) -> Parsed<Part> {
    cursor.refuse_next_rule("an operand")?;
    let start = cursor.peek().span.start;
    let (mut alias, mut name) = (None, cursor.name("an operand")?);
    if cursor.eat(":") {
        if cursor.peek().is("(") {
            let help = "only a name can have an alias; give this part a rule of its own";
            return Err(cursor.expected("a name").with_help(help));
        }
        alias = Some(std::mem::replace(&mut name, cursor.name("a name")?));
    }
    Ok(Part { kind: PartKind::Operand { alias, name }, span: cursor.since(start) })
}

fn operator(cursor: &mut Cursor) -> Parsed<Option<Operator>> {
    // A keyword before `:-` is meant as the next rule's name, and gets its error there.
    if cursor.ahead(1).is(":-") {
        return Ok(None);
    }
    let is_group = !cursor.ahead(1).is("=") && cursor.eat("group");
    if !is_group && !cursor.eat("unless") {
        let inclusive = Inclusive::ALL.into_iter().find(|op| cursor.eat(op.keyword()));
        return Ok(inclusive.map(Operator::Inclusive));
    }
    match TimeRelation::all().find(|relation| cursor.eat(relation.keyword())) {
        Some(relation) if is_group => Ok(Some(Operator::Group(relation))),
        Some(relation) => Ok(Some(Operator::Exclusive(relation))),
        None => Err(cursor
            .expected("`after`, `follow`, `contain` or an inclusive operator")
            .with_help(match is_group {
                true => "a group is written `X :- A group contain b:B having count(b) > 2`",
                false => "an exclusive rule is written `X :- A unless contain B`",
            })),
    }
}
