//! Lowers `minimal per` to two rules. A hidden one makes all the matches. The other is an
//! `unless contain` among those, which drops a match if a shorter one within it has the same `per`
//! values.

use nfer_base::interval::{Order, Symbol};
use nfer_base::source::Span;
use nfer_base::value::Comparison;

use crate::program::{
    Conjunct, Expr, MinimalPer, NameId, Operand, Operator, Rule, Side, TimeRelation,
};

/// Makes `rule` derive the hidden name `matches`, with the values of `per` among its keys, and
/// returns the rule that selects the minimal ones.
pub fn select(
    rule: &mut Rule,
    matches: NameId,
    per: Vec<(Expr, Span)>,
    clause: MinimalPer,
    order: Order,
) -> Rule {
    let copy = |(key, _): &(Symbol, Expr)| (key.clone(), Expr::Field(Side::Left, key.clone()));
    let map = rule.map.iter().map(copy).collect();
    let mut condition = vec![Conjunct::new(Expr::periods_differ(order), clause.span.clone(), None)];
    rule.origin.minimal_per = Some(clause);
    for (number, (expr, span)) in (1..).zip(per) {
        let is_time = matches!(expr, Expr::Time(..));
        let key = key_for(&mut rule.map, expr, number);
        let [own, other] = [Side::Left, Side::Right].map(|side| Expr::Field(side, key.clone()));
        let expr = match is_time {
            true => Expr::compare(own, Comparison::Equal, other),
            false => Expr::not_distinct(own, other),
        };
        condition.push(Conjunct::new(expr, span, None));
    }
    rule.map.sort_by(|a, b| a.0.cmp(&b.0));
    let operand = |label: &str| Operand {
        name: matches,
        label: label.into(),
        span: rule.origin.body.clone(),
    };
    Rule {
        head: std::mem::replace(&mut rule.head, matches),
        operator: Operator::Exclusive(TimeRelation::Contain),
        left: operand("match"),
        right: Some(operand("other")),
        guard: Vec::new(),
        deadline: None,
        condition,
        partition: None,
        aggregates: Vec::new(),
        having: Vec::new(),
        map,
        endpoints: None,
        origin: rule.origin.clone(),
    }
}

/// A key under which the map holds an expression, which is added if there is none.
fn key_for(map: &mut Vec<(Symbol, Expr)>, expr: Expr, number: usize) -> Symbol {
    if let Some((key, _)) = map.iter().find(|(_, stored)| *stored == expr) {
        return key.clone();
    }
    let mut key = format!("per {number}");
    while map.iter().any(|(other, _)| **other == *key) {
        key.push('\'');
    }
    map.push((key.as_str().into(), expr));
    key.into()
}
