//! What a call means: a function, an aggregate, or a mistake.

use nfer_base::source::{Source, Span};
use nfer_base::suggest::did_you_mean;
use nfer_base::text::counted;
use nfer_base::value::Value;
use nfer_base::wording::list;

use super::kind::Kind;
use super::{Checked, regex};
use crate::program::{Expr, Function, Statistic};
use crate::syntax::tree::{self, Name};

/// Each function's name, its number of arguments, and the kind of its value.
const FUNCTIONS: [(&str, usize, Option<Function>, Kind); 13] = [
    ("abs", 1, Some(Function::Abs), Kind::Number),
    ("min", 2, Some(Function::Min), Kind::Number),
    ("max", 2, Some(Function::Max), Kind::Number),
    ("defined", 1, Some(Function::Defined), Kind::Boolean),
    ("length", 1, Some(Function::Length), Kind::Number),
    ("lower", 1, Some(Function::Lower), Kind::String),
    ("contains", 2, Some(Function::Contains), Kind::Boolean),
    ("starts_with", 2, Some(Function::StartsWith), Kind::Boolean),
    ("ends_with", 2, Some(Function::EndsWith), Kind::Boolean),
    // Its second argument is part of the function.
    ("matches", 2, None, Kind::Boolean),
    ("int", 1, Some(Function::Int), Kind::Number),
    ("real", 1, Some(Function::Real), Kind::Real),
    ("text", 1, Some(Function::Text), Kind::String),
];

const AGGREGATES: [(&str, Statistic); 6] = [
    ("count", Statistic::Count),
    ("distinct", Statistic::Distinct),
    ("sum", Statistic::Sum),
    ("mean", Statistic::Mean),
    ("min", Statistic::Min),
    ("max", Statistic::Max),
];

/// The aggregate that a call is, with its argument.
pub fn as_aggregate(written: &tree::Expr) -> Option<(Statistic, &tree::Expr)> {
    let tree::ExprKind::Call(name, arguments) = &written.kind else { return None };
    let [argument] = &arguments[..] else { return None };
    let &(_, statistic) = AGGREGATES.iter().find(|(other, _)| **other == *name.text)?;
    Some((statistic, argument))
}

/// Fails unless there is such a function, and gives the kind of its value.
pub fn kind_of(source: &Source, name: &Name, arguments: usize) -> Checked<Kind> {
    let text = &*name.text;
    let error = |message: String| source.error(name.span.clone(), message);
    let takes =
        |wanted| error(format!("`{text}` takes {}, not {arguments}", counted(wanted, "argument")));
    match FUNCTIONS.into_iter().find(|function| function.0 == text) {
        Some((_, wanted, _, kind)) if wanted == arguments => Ok(kind),
        Some((_, wanted, ..)) => Err(takes(wanted).with_help("add or remove an argument")),
        None if AGGREGATES.iter().any(|aggregate| aggregate.0 == text) => {
            Err(takes(1).with_help("write `count(b)` for an operand `b`, or `sum(b.key)`"))
        }
        None => {
            let (functions, aggregates) = (FUNCTIONS.map(|f| f.0), AGGREGATES.map(|a| a.0));
            let quoted = |name: &str| format!("`{name}`");
            let all = format!(
                "the functions are {}; a `group` also has {}",
                functions.map(quoted).join(", "),
                list(aggregates.map(quoted).into_iter())
            );
            let near = did_you_mean(text, functions.into_iter().chain(aggregates));
            let advice = near.unwrap_or_else(|| {
                "functions cannot be registered: write the expression out, or add a key to the trace"
                    .to_owned()
            });
            Err(error(format!("there is no function `{text}`")).with_help(all).with_help(advice))
        }
    }
}

/// The call of a function that [`kind_of`] has accepted, whose last argument stands at `last`.
pub fn call(source: &Source, name: &Name, mut arguments: Vec<Expr>, last: &Span) -> Checked<Expr> {
    let known = FUNCTIONS.into_iter().find(|function| *function.0 == *name.text);
    if let Some((_, _, Some(function), _)) = known {
        return Ok(Expr::Call(function, arguments));
    }
    match arguments.pop() {
        Some(Expr::Literal(Value::Str(text))) => {
            Ok(Expr::Call(Function::Matches(regex::compile(source, &text, last)?), arguments))
        }
        _ => Err(source
            .error(last.clone(), "`matches` needs a constant regular expression")
            .with_help(r"write a string, as in `matches(x.path, '\.png$')`")),
    }
}
