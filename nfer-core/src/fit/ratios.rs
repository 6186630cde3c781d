//! Warns of a ratio that is taken in integers: `sum(b.bad) / count(b) > 0.05` compares 0.

use nfer_base::Diagnostic;
use nfer_base::value::ArithmeticOp::{Divide, Multiply, Subtract};
use nfer_base::value::Value;
use nfer_lang::program::{Endpoint, Expr, Program, Rule, RuleId, Statistic};

use super::kinds::KindsByKey;

const MOST_WARNINGS: usize = 5;

pub(super) fn warnings<'a>(
    program: &'a Program,
    rules: &[RuleId],
    kinds: &KindsByKey<'a>,
) -> Vec<Diagnostic> {
    let spans = rules.iter().map(|&id| program.rule(id)).filter_map(|rule| {
        let is_slip =
            |whole: &'a Expr| whole.descendants().any(|part| loses_fraction(rule, part, kinds));
        let mut conjuncts = rule.guard.iter().chain(&rule.condition).chain(&rule.having);
        let in_conjunct = conjuncts.find(|it| is_slip(&it.expr)).map(|it| &it.span);
        in_conjunct.or_else(|| rule.expressions().any(is_slip).then_some(&rule.origin.span))
    });
    let warnings = spans.take(MOST_WARNINGS).map(|span| {
        let message = "this takes a ratio of integers, and `/` rounds that down: 1 / 3 is 0";
        let help = "make the dividend a real, as in `real(sum(b.bad)) / count(b)`";
        program.source().warning(span.clone(), message).with_help(help)
    });
    warnings.collect()
}

/// Whether an operation makes sense only with the fraction that an integer division has dropped.
fn loses_fraction<'a>(rule: &'a Rule, expr: &'a Expr, kinds: &KindsByKey<'a>) -> bool {
    let with_constant = |[a, b]: &'a [Expr; 2], is_telling: fn(&Expr, &Value) -> bool| {
        [(a, b), (b, a)].into_iter().any(|(ratio, other)| {
            matches!(other, Expr::Literal(value) if is_telling(ratio, value))
                && kinds.of(rule, ratio).is_truncated()
        })
    };
    match expr {
        Expr::Compare(_, sides) => with_constant(
            sides,
            |_, value| matches!(value, Value::Real(real) if 0.0 < real.get() && real.get() < 1.0),
        ),
        // A percentage, but not `x / 100 * 100`, which rounds on purpose.
        Expr::Arithmetic(Multiply, _, sides) => with_constant(sides, |ratio, value| {
            matches!(ratio.children(), [_, divisor] if !matches!(divisor, Expr::Literal(_)))
                && nfer_base::value::canonical(value.clone()) == 100.into()
        }),
        Expr::Arithmetic(Divide, _, sides)
            if let [Expr::Aggregate(part), Expr::Aggregate(whole)] = **sides =>
        {
            let [part, whole] = [part, whole].map(|index| &rule.aggregates[index]);
            let is_count_if = part
                .argument
                .children()
                .first()
                .is_some_and(|it| it.clone().one_if() == part.argument);
            is_count_if && (part.statistic, whole.statistic) == (Statistic::Sum, Statistic::Count)
        }
        // A share of the whole trace's time, unless it has been scaled up first.
        Expr::Arithmetic(Divide, _, sides)
            if let [part, Expr::Arithmetic(Subtract, _, span)] = &**sides =>
        {
            **span == [Endpoint::End, Endpoint::Start].map(Expr::Trace)
                && !matches!(part, Expr::Arithmetic(Multiply, ..))
                && kinds.of(rule, expr).is_truncated()
        }
        _ => false,
    }
}
