//! Turns a written expression into a checked one, refusing what is visibly ill-typed.

use nfer_base::interval::Symbol;
use nfer_base::source::{Source, Span};
use nfer_base::value::{ArithmeticOp, Comparison, Value};

use super::calls::AggregateCall;
use super::kind::Kind;
use super::{Checked, calls};
use crate::program::{Expr, Function, Reduction};
use crate::syntax::duration::Duration;
use crate::syntax::tree::{self, Access, Connective, ExprKind};

/// A checked expression.
#[derive(Clone, Debug)]
pub struct Typed {
    pub expr: Expr,
    pub kind: Kind,
    /// Whether it mentions a timestamp or a duration. If so, a bound does not wrap the arithmetic
    /// that uses it.
    pub mentions_time: bool,
    /// Whether its value is measured in ticks, as `b.end - a.end` is and `(b.end - a.end) / 60` is
    /// not.
    pub is_ticks: bool,
    pub fixed: Fixed,
}

impl Typed {
    /// An expression on data.
    pub fn of(expr: Expr, kind: Kind) -> Typed {
        Typed { expr, kind, mentions_time: false, is_ticks: false, fixed: Fixed::No }
    }

    /// The same expression, as a time or a number of ticks.
    pub fn in_ticks(self) -> Typed {
        Typed { mentions_time: true, is_ticks: true, ..self }
    }
}

/// The value that an expression would have without a bound, if it is a constant integer that fits
/// an `i64`. The warnings use it, and need to know whether it is written out or computed.
#[derive(Clone, Copy, Debug)]
pub enum Fixed {
    No,
    Literal(i64),
    Computed(i64),
}

impl Fixed {
    fn of(value: &Value) -> Fixed {
        match value {
            Value::Int(int) => int.to_i64().map_or(Fixed::No, Fixed::Literal),
            _ => Fixed::No,
        }
    }

    pub fn value(self) -> Option<i64> {
        match self {
            Fixed::Literal(int) | Fixed::Computed(int) => Some(int),
            Fixed::No => None,
        }
    }

    fn apply(op: ArithmeticOp, operands: &[Typed]) -> Option<Fixed> {
        let (a, b) = (operands[0].fixed.value()?, operands[1].fixed.value()?);
        op.on_integers(&a.into(), &b.into()).ok()??.to_i64().map(Fixed::Computed)
    }
}

/// Where an expression stands, which decides what its names mean.
pub trait Context<'a> {
    fn source(&self) -> &Source;
    /// What a bound does to arithmetic that mentions no timestamp.
    fn reduction(&self) -> Reduction;
    fn constant(&mut self, name: &'a Symbol, span: &Span) -> Checked<Typed>;
    fn access(&mut self, access: &'a Access, span: &Span) -> Checked<Typed>;
    fn duration(&mut self, duration: &Duration, span: &Span) -> Checked<Typed>;

    fn aggregate(&mut self, call: AggregateCall, written: &'a tree::Expr) -> Checked<Typed>;

    /// Lets the context give a whole expression a meaning, so that its parts are not checked.
    fn as_whole(&mut self, _written: &tree::Expr) -> Option<Typed> {
        None
    }

    /// Sees each operation before it is built, to warn of what is probably not meant.
    fn inspect(&mut self, _written: &tree::Expr, _operands: &[Typed]) {}

    /// Sees each operation once its operands are done, and may replace it.
    fn operation(&mut self, expr: Expr, _span: &Span) -> Checked<Expr> {
        Ok(expr)
    }
}

/// Checks an expression, each operation after its operands and without recursion.
pub fn lower<'a>(context: &mut impl Context<'a>, root: &'a tree::Expr) -> Checked<Typed> {
    let mut path = vec![(root, Vec::new())];
    while let Some((written, mut operands)) = path.pop() {
        let whole = match calls::as_aggregate(written) {
            Some(call) => Some(context.aggregate(call, written)?),
            None if operands.is_empty() => {
                // A call is checked before its arguments. The error for `avg(b.x)` is then that
                // there is no `avg`, and not that `b` stands outside an aggregate.
                if let ExprKind::Call(name, arguments) = &written.kind {
                    calls::kind_of(context.source(), name, arguments.len())?;
                }
                context.as_whole(written)
            }
            None => None,
        };
        if let (None, Some(next)) = (&whole, written.kind.children().get(operands.len())) {
            path.extend([(written, operands), (next, Vec::new())]);
            continue;
        }
        let typed = match &written.kind {
            _ if let Some(whole) = whole => whole,
            ExprKind::Literal(value) => Typed {
                fixed: Fixed::of(value),
                ..Typed::of(Expr::Literal(value.clone()), Kind::of(value))
            },
            ExprKind::Constant(name) => context.constant(name, &written.span)?,
            ExprKind::Access(access) => context.access(access, &written.span)?,
            ExprKind::Duration(duration) => context.duration(duration, &written.span)?,
            _ => operation(context, written, std::mem::take(&mut operands))?,
        };
        match path.last_mut() {
            Some((_, siblings)) => siblings.push(typed),
            None => return Ok(typed),
        }
    }
    unreachable!("the root returns")
}

fn operation<'a>(
    context: &mut impl Context<'a>,
    written: &tree::Expr,
    operands: Vec<Typed>,
) -> Checked<Typed> {
    let kind = result_kind(context.source(), written, &operands)?;
    let mentions_time = operands.iter().any(|operand| operand.mentions_time);
    let reduction = if mentions_time { Reduction::Exact } else { context.reduction() };
    context.inspect(written, &operands);
    let has_ticks = operands.iter().any(|operand| operand.is_ticks);
    let fixed = match written.kind {
        ExprKind::Arithmetic(op, _) => Fixed::apply(op, &operands).unwrap_or(Fixed::No),
        _ => Fixed::No,
    };
    let mut operands = operands.into_iter().map(|operand| operand.expr);
    let mut next = || operands.next().expect("the parser gives each operator its operands");
    let expr = match written.kind {
        ExprKind::Call(ref name, ref arguments) => {
            let last = &arguments[arguments.len() - 1].span;
            calls::call(context.source(), name, operands.collect(), last)?
        }
        ExprKind::Arithmetic(op, _) => Expr::Arithmetic(op, reduction, Box::new([next(), next()])),
        ExprKind::Compare(op, _) => Expr::Compare(op, Box::new([next(), next()])),
        ExprKind::Logic(Connective::And, _) => Expr::And(operands.collect()),
        ExprKind::Logic(Connective::Or, _) => Expr::Or(operands.collect()),
        _ => Expr::Not(Box::new(next())),
    };
    let keeps_unit = matches!(
        expr,
        Expr::Arithmetic(ArithmeticOp::Add | ArithmeticOp::Subtract, ..)
            | Expr::Call(Function::Abs | Function::Min | Function::Max | Function::If, _)
    );
    let expr = context.operation(expr, &written.span)?;
    Ok(Typed { expr, kind, mentions_time, is_ticks: has_ticks && keeps_unit, fixed })
}

fn result_kind(source: &Source, written: &tree::Expr, operands: &[Typed]) -> Checked<Kind> {
    let each = || written.kind.children().iter().zip(operands.iter().map(|operand| operand.kind));
    let require_all = |wanted, user| {
        each().try_for_each(|(operand, kind)| require(source, operand, kind, wanted, user))
    };
    match written.kind {
        ExprKind::Arithmetic(op, _) => {
            require_all(Kind::Number, "arithmetic")?;
            return match each().find(|&(_, kind)| kind == Kind::Real) {
                Some((real, _)) if op == ArithmeticOp::Remainder => Err(source
                    .error(real.span.clone(), "`%` needs integers, but this is a real")
                    .with_help("write the number without a `.`")),
                Some(_) => Ok(Kind::Real),
                None => Ok(Kind::Number),
            };
        }
        ExprKind::Compare(Comparison::Equal | Comparison::NotEqual, _) => {
            let (left, right) = (operands[0].kind, operands[1].kind);
            if !left.suits(right) {
                let message =
                    format!("cannot compare {} with {}", left.describe(), right.describe());
                return Err(source.error(written.span.clone(), message).with_help(
                    "both sides must be numbers, strings or Booleans; `!a = b` is `(!a) = b`",
                ));
            }
        }
        ExprKind::Call(ref name, ref arguments)
            if let ("if", [condition, yes, no]) = (&*name.text, operands) =>
        {
            require(source, &arguments[0], condition.kind, Kind::Boolean, "`if`")?;
            return Ok(if yes.kind == no.kind { yes.kind } else { Kind::Any });
        }
        ExprKind::Call(ref name, _) => return calls::kind_of(source, name, operands.len()),
        ExprKind::Compare(..) => require_all(Kind::Number, "an ordering")?,
        ExprKind::Logic(Connective::And, _) => require_all(Kind::Boolean, "`&`")?,
        ExprKind::Logic(Connective::Or, _) => require_all(Kind::Boolean, "`|`")?,
        _ => require_all(Kind::Boolean, "`!`")?,
    }
    Ok(Kind::Boolean)
}

/// Fails if an expression of the kind `found` cannot serve a `user` that wants another kind.
pub fn require(
    source: &Source,
    written: &tree::Expr,
    found: Kind,
    wanted: Kind,
    user: &str,
) -> Checked<()> {
    if found.suits(wanted) {
        return Ok(());
    }
    let help = match (found, wanted, &written.kind) {
        (_, Kind::Boolean, _) => "compare it with something, as in `x.n != 0`",
        (Kind::String, ..) => "strings have `=`, `!=` and functions; a number has no quotes",
        (_, _, ExprKind::Compare(..)) => "comparisons do not chain: write `a < b & b < c`",
        (_, _, ExprKind::Not(_)) => "`!` binds tightest: write `!(a < b)`",
        _ => "Booleans have only `=`, `!=`, `!`, `&` and `|`",
    };
    let message = format!("{user} needs {}, but this is {}", wanted.describe(), found.describe());
    Err(source.error(written.span.clone(), message).with_help(help))
}
