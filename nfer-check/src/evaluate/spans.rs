//! A bound on the span of a nested rule also bounds each of its inner joins.

use nfer_base::value::{ArithmeticOp, Comparison};
use nfer_base::{Int, Value};
use nfer_lang::program::{
    Endpoint, Expr, Inclusive, Minimality, Operator, Program, Reduction, Rule,
};

use crate::cover::Column;

/// Whether the period of each result is exactly the hull of its two operands.
pub fn spans_operands(rule: &Rule) -> bool {
    rule.endpoints.is_none()
        && matches!(rule.operator, Operator::Inclusive(op) if op != Inclusive::Slice)
}

/// For each hidden name, the longest duration that its one reader can use, if that is known. In
/// `(A before B) before C within 10`, no match of `A before B` that lasts over 10 ticks matters.
pub fn longest(program: &Program) -> Vec<Option<Int>> {
    let mut longest = vec![None; program.names().ids().len()];
    let mut readers = vec![0; longest.len()];
    program
        .rules()
        .iter()
        .flat_map(Rule::operands)
        .for_each(|operand| readers[operand.name.0] += 1);
    // An inner rule comes before the rule that reads it.
    let rules = program.rules().iter().rev().filter(|_| program.minimality() == Minimality::Off);
    for rule in rules.filter(|rule| spans_operands(rule)) {
        let own = rule.condition.iter().filter_map(|conjunct| span_limit(rule, &conjunct.expr));
        let limit = own.chain(longest[rule.head.0].clone()).min();
        for name in rule.operands().map(|operand| operand.name) {
            if program.names().is_hidden(name) && readers[name.0] == 1 {
                longest[name.0].clone_from(&limit);
            }
        }
    }
    longest
}

/// D, if the condition is `end - start <= D` or `end - start < D` on the rule's result.
fn span_limit(rule: &Rule, condition: &Expr) -> Option<Int> {
    let Expr::Compare(Comparison::LessOrEqual | Comparison::Less, sides) = condition else {
        return None;
    };
    let [
        Expr::Arithmetic(ArithmeticOp::Subtract, Reduction::Exact, times),
        Expr::Literal(Value::Int(most)),
    ] = &**sides
    else {
        return None;
    };
    (**times == [Column::End.made_by(rule)?, Column::Start.made_by(rule)?]).then(|| most.clone())
}

/// The conditions that two operands together last no longer than this.
pub fn at_most(ticks: &Int) -> [Expr; 2] {
    use nfer_lang::program::Side::{Left, Right};
    [(Left, Right), (Right, Left)].map(|(first, last)| {
        Expr::at_most_apart(
            Expr::Time(first, Endpoint::Start),
            Expr::Time(last, Endpoint::End),
            ticks.clone(),
        )
    })
}
