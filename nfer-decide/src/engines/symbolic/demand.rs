//! Predicate pushdown: moves conditions to where a name is derived, so that its set need not hold
//! intervals that no rule can use. Such a condition is a *demand* on that name.

use nfer_lang::program::{Expr, Reduction, Rule, Side};

use crate::boolean::gates::Attribute;
use crate::boolean::layout::encoding::Encoding;
use crate::boolean::layout::scope::Scope;
use crate::boolean::layout::space::Space;

/// The most conditions kept for one name.
const MOST: usize = 64;

/// The demands on each name, as expressions that read its interval as the left operand.
///
/// A rule demands of an operand those of its conditions that read only that operand, and those
/// demands on its head that read only what it copies from that operand. A name keeps the demands
/// that all its uses share.
pub fn demands(scope: &Scope, space: &Space) -> Vec<Vec<Expr>> {
    // `None` means that no use has been seen yet. It is the identity of the intersection below.
    let mut demands: Vec<Option<Vec<Expr>>> = vec![None; scope.keys.len()];
    scope.wanted.iter().for_each(|name| demands[name.0] = Some(Vec::new()));
    for component in scope.components.iter().rev() {
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            for rule in component.rules.iter().map(|&id| scope.program.rule(id)) {
                let Some(on_result) = demands[rule.head.0].clone() else { continue };
                for (side, operand) in [Side::Left, Side::Right].into_iter().zip(rule.operands()) {
                    let is_result_part = side == Side::Left || rule.is_monotone();
                    let own = if is_result_part {
                        scope.program.requirements(rule)
                    } else {
                        rule.condition[..].into()
                    };
                    let own = own.iter().filter_map(|conjunct| {
                        rewritten(&conjunct.expr, &|from, column| (from == side).then_some(column))
                    });
                    let copied = |_, column| source(scope, space, rule, side, column);
                    let passed = on_result.iter().filter(|_| is_result_part);
                    let demanded = own.chain(passed.filter_map(|expr| rewritten(expr, &copied)));
                    let demanded: Vec<Expr> = demanded.take(MOST).collect();
                    let before = demands[operand.name.0].as_ref().map(Vec::len);
                    let all = demands[operand.name.0].get_or_insert_with(|| demanded.clone());
                    all.retain(|expr| demanded.contains(expr));
                    is_changed |= component.cyclic && before != Some(all.len());
                }
            }
        }
    }
    demands.into_iter().map(Option::unwrap_or_default).collect()
}

/// The column of an operand that a column of the result is always a copy of.
fn source(
    scope: &Scope,
    space: &Space,
    rule: &Rule,
    side: Side,
    column: Attribute,
) -> Option<Attribute> {
    let Attribute::Key(key) = &column else {
        let is_kept = |at| rule.endpoints.is_none() && rule.operator.keeps(side, at);
        return matches!(column, Attribute::Time(at) if is_kept(at)).then_some(column);
    };
    let Expr::Field(from, key) = rule.stored(key)? else { return None };
    let encoding: &Encoding = &space.encodings[space.field(rule.head, &column)?.class];
    let bound = scope.program.bound().filter(|_| rule.map_reduction() == Reduction::Wraps);
    (*from == side && bound.is_none_or(|bound| encoding.is_within(bound)))
        .then(|| Attribute::Key(key.clone()))
}

/// Rewrites an expression to read only a left operand, through a map of columns. It fails if the
/// expression reads a column that the map lacks.
fn rewritten(
    expr: &Expr,
    column_for: &impl Fn(Side, Attribute) -> Option<Attribute>,
) -> Option<Expr> {
    let read = |part: &Expr| match part {
        Expr::Field(side, key) => Some(column_for(*side, Attribute::Key(key.clone()))),
        Expr::Time(side, at) => Some(column_for(*side, Attribute::Time(*at))),
        _ => None,
    };
    let on_left = |column| match column {
        Attribute::Key(key) => Expr::Field(Side::Left, key),
        Attribute::Time(at) => Expr::Time(Side::Left, at),
    };
    let has_all = expr.descendants().filter_map(read).all(|column| column.is_some());
    has_all.then(|| expr.replacing(&|part| read(part)?.map(on_left)))
}
