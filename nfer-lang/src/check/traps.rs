//! Warns of what is allowed, but silently means something else than it seems to.

use nfer_base::source::{Source, Span};
use nfer_base::value::{ArithmeticOp, Bound, Comparison, Int, Value};

use super::kind::Kind;
use super::lower::{Fixed, Typed};
use crate::program::{Across, Expr, Reduction, Rule};
use crate::syntax::Findings;
use crate::syntax::tree::{self, ExprKind};

/// A number with no unit that an operation adds to ticks or compares with them.
pub fn bare_ticks(written: &tree::Expr, operands: &[Typed]) -> Option<(i64, Span)> {
    let (ExprKind::Compare(_, sides)
    | ExprKind::Arithmetic(ArithmeticOp::Add | ArithmeticOp::Subtract, sides)) = &written.kind
    else {
        return None;
    };
    (0..2).find_map(|side| {
        let ticks = operands[side].fixed.value()?;
        operands[1 - side].is_ticks.then(|| (ticks, sides[side].span.clone()))
    })
}

/// Warns of arithmetic on constants that the bound wraps although it is used as time, such as the
/// `5 * 60` in `x.end - x.begin < 5 * 60`.
pub fn wrapped_time(
    source: &Source,
    bound: &Bound,
    written: &tree::Expr,
    operands: &[Typed],
    warnings: &mut Findings,
) {
    let mentions_time = operands.iter().any(|operand| operand.mentions_time);
    for (operand, child) in operands.iter().zip(written.kind.children()) {
        if let (true, Fixed::Computed(unreduced)) = (mentions_time, operand.fixed)
            && !bound.contains(&unreduced.into())
        {
            warnings.add(|| {
                let message =
                    format!("the bound wraps this {unreduced}, though it is used as time");
                source.warning(child.span.clone(), message).with_help(format!(
                    "arithmetic that mentions no timestamp is data; write the literal `{unreduced}`"
                ))
            });
        }
    }
}

/// Warns of a comparison that no integer under the bound meets, such as `x.v > 12` with a bound of
/// 10.
pub fn beyond_bound(
    source: &Source,
    bound: &Bound,
    written: &tree::Expr,
    operands: &[Typed],
    warnings: &mut Findings,
) {
    let is_data = |typed: &Typed| {
        !typed.mentions_time
            && typed.kind != Kind::Real
            && matches!(typed.expr, Expr::Field(..) | Expr::Arithmetic(_, Reduction::Wraps, _))
    };
    let (comparison, limit) = match (&written.kind, operands) {
        (ExprKind::Compare(op, _), [data, other]) if is_data(data) => (*op, &other.expr),
        (ExprKind::Compare(op, _), [other, data]) if is_data(data) => (op.mirrored(), &other.expr),
        _ => return,
    };
    let Expr::Literal(Value::Int(limit)) = limit else { return };
    let greatest = bound.get() - &Int::ONE;
    let can_hold = match comparison {
        Comparison::Equal => bound.contains(limit),
        _ => [&Int::ZERO, &greatest].iter().any(|int| comparison.accepts((*int).cmp(limit))),
    };
    if !can_hold {
        warnings.add(|| {
            source
                .warning(written.span.clone(), "no integer under the bound meets this comparison")
                .with_help(
                    "data runs from 0 to one below the bound; give a larger ‹bound›, or none",
                )
        });
    }
}

/// Warns of minimality in a rule that joins by key, since it compares intervals of different keys
/// too.
pub fn minimality_across_keys(source: &Source, rules: &[Rule], warnings: &mut Findings) {
    let reads_key = |side: &Expr| side.descendants().any(|part| matches!(part, Expr::Field(..)));
    let joins_by_key = |equality: &Across| equality.sides.iter().all(reads_key);
    let mut conjuncts =
        rules.iter().filter(|rule| rule.is_monotone()).flat_map(|rule| &rule.condition);
    if let Some(conjunct) = conjuncts.find(|conjunct| conjunct.equality().is_some_and(joins_by_key))
    {
        warnings.add(|| {
            source
                .warning(
                    conjunct.span.clone(),
                    "this rule joins by key, but minimality ignores keys",
                )
                .with_help(
                    "a match is dropped for a shorter one with another key; to pair by key, \
                     turn minimality off and end the rule with `minimal per KEY`",
                )
        });
    }
}

/// Warns of minimality in an `all` with `per`, which would keep only one key's result for each
/// window.
pub fn minimality_across_groups(source: &Source, body: &Span, warnings: &mut Findings) {
    warnings.add(|| {
        source.warning(body.clone(), "this rule groups by key, but minimality ignores keys").with_help(
            "a result is dropped for another key's that lies within it; turn minimality off with ‹minimal: false›",
        )
    });
}

/// Warns of `percentile(x, 0.95)`, which many other tools would take for the 95th.
pub fn share_as_percent(source: &Source, percent: f64, span: &Span, warnings: &mut Findings) {
    if (0.5..1.0).contains(&percent) {
        warnings.add(|| {
            let message =
                format!("a percentile runs from 0 to 100, so {percent} is nearly the least value");
            source.warning(span.clone(), message).with_help("write `95` for the 95th")
        });
    }
}
