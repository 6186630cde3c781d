//! What a call means: a function, an aggregate, or a mistake.

use nfer_base::source::{Source, Span};
use nfer_base::suggest::did_you_mean;
use nfer_base::value::Value;
use nfer_base::wording::counted;

use super::kind::Kind;
use super::{Checked, regex};
use crate::program::{Expr, Function, Network, Percent, Statistic};
use crate::syntax::tree::{self, Name};

/// Each function's name, its number of arguments, and the kind of its value. `matches` and
/// `in_cidr` have no [`Function`] here, since [`call`] builds theirs from the last argument.
const FUNCTIONS: [(&str, usize, Option<Function>, Kind); 15] = [
    ("abs", 1, Some(Function::Abs), Kind::Number),
    ("min", 2, Some(Function::Min), Kind::Number),
    ("max", 2, Some(Function::Max), Kind::Number),
    ("defined", 1, Some(Function::Defined), Kind::Boolean),
    ("if", 3, Some(Function::If), Kind::Any),
    ("length", 1, Some(Function::Length), Kind::Number),
    ("lower", 1, Some(Function::Lower), Kind::String),
    ("contains", 2, Some(Function::Contains), Kind::Boolean),
    ("starts_with", 2, Some(Function::StartsWith), Kind::Boolean),
    ("ends_with", 2, Some(Function::EndsWith), Kind::Boolean),
    ("matches", 2, None, Kind::Boolean),
    ("in_cidr", 2, None, Kind::Boolean),
    ("int", 1, Some(Function::Int), Kind::Number),
    ("real", 1, Some(Function::Real), Kind::Real),
    ("text", 1, Some(Function::Text), Kind::String),
];

/// An aggregate as it is written.
#[derive(Clone, Copy)]
pub enum AggregateCall {
    Of(Statistic),
    /// `count_if(c)`, which abbreviates `sum(if(c, 1, 0))`.
    CountIf,
    /// `percentile(x, p)`, whose [`Statistic`] is known only once `p` has been evaluated.
    Percentile,
}

/// Each aggregate's name and its number of arguments.
const AGGREGATES: [(&str, usize, AggregateCall); 11] = [
    ("count", 1, AggregateCall::Of(Statistic::Count)),
    ("count_if", 1, AggregateCall::CountIf),
    ("distinct", 1, AggregateCall::Of(Statistic::Distinct)),
    ("sum", 1, AggregateCall::Of(Statistic::Sum)),
    ("mean", 1, AggregateCall::Of(Statistic::Mean)),
    ("min", 1, AggregateCall::Of(Statistic::Min)),
    ("max", 1, AggregateCall::Of(Statistic::Max)),
    ("median", 1, AggregateCall::Of(Statistic::Percentile(Percent::HALF))),
    ("percentile", 2, AggregateCall::Percentile),
    ("first", 1, AggregateCall::Of(Statistic::First)),
    ("last", 1, AggregateCall::Of(Statistic::Last)),
];

/// The aggregate that a call is, if it is one.
pub fn as_aggregate(written: &tree::Expr) -> Option<AggregateCall> {
    let tree::ExprKind::Call(name, arguments) = &written.kind else { return None };
    AGGREGATES.iter().find(|it| (it.0, it.1) == (&*name.text, arguments.len())).map(|it| it.2)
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
        None if let Some(&(_, wanted, _)) =
            AGGREGATES.iter().find(|aggregate| aggregate.0 == text) =>
        {
            Err(takes(wanted).with_help(
                "write `count(b)` for an operand `b`, `sum(b.key)`, or `percentile(b.key, 95)`",
            ))
        }
        None => {
            let (functions, aggregates) = (FUNCTIONS.map(|f| f.0), AGGREGATES.map(|a| a.0));
            let quoted = |name: &str| format!("`{name}`");
            let all = format!(
                "the functions are {}; `group` and `all` also have {}",
                functions.map(quoted).join(", "),
                aggregates.map(quoted).join(", ")
            );
            let near = match text {
                "avg" | "average" => Some("the average is `mean`".to_owned()),
                "quantile" | "p50" | "p90" | "p95" | "p99" => {
                    Some("write `percentile(b.key, 95)` for the 95th".to_owned())
                }
                _ => did_you_mean(text, functions.into_iter().chain(aggregates)),
            };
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
    let constant = match arguments.pop() {
        Some(Expr::Literal(Value::Str(text))) => Some(text),
        _ => None,
    };
    let refuse = |message, help| Err(source.error(last.clone(), message).with_help(help));
    let function = match (&*name.text, constant) {
        ("matches", Some(text)) => Function::Matches(regex::compile(source, &text, last)?),
        ("matches", None) => {
            return refuse(
                "`matches` needs a constant regular expression",
                r"write a string, as in `matches(x.path, '\.png$')`",
            );
        }
        (_, Some(text)) if let Some(network) = Network::parse(&text) => {
            Function::InNetwork(network)
        }
        _ => {
            return refuse(
                "`in_cidr` needs a constant network",
                "write a string such as '10.0.0.0/8' or '2001:db8::/32'",
            );
        }
    };
    Ok(Expr::Call(function, arguments))
}
