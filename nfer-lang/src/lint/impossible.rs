//! Recognises conditions that no pair of intervals can meet. It may miss one, but every one that it
//! reports is impossible.

use std::cmp::Ordering;

use foldhash::HashMap;
use nfer_base::interval::{Order, Period, Place};
use nfer_base::value::{Bound, Comparison, Value, heap_bytes};

use crate::program::{Conjunct, Endpoint, Expr, Operator, Program, Side};

/// Larger values count as unknown, so that linting never does long arithmetic.
const MAX_FOLDED_BYTES: usize = 1024;

/// The first conjunct that cannot hold together with those before it, and why.
pub fn impossible<'a>(
    program: &Program,
    operator: Operator,
    mut conjuncts: impl Iterator<Item = &'a Conjunct>,
) -> Option<(&'a Conjunct, &'static str)> {
    let (bound, order) = (program.bound(), program.order());
    let mut ranges: HashMap<&Expr, Range> = HashMap::default();
    let mut placements = None;
    conjuncts.find_map(|conjunct| {
        if !may_be(true, &conjunct.expr, bound) {
            return Some((conjunct, "this condition is never true"));
        }
        let Expr::Compare(comparison, pair) = &conjunct.expr else { return None };
        if let [Expr::Time(s1, e1), Expr::Time(s2, e2)] = **pair {
            let possible = placements.get_or_insert_with(|| placements_of(operator, order));
            let time = |pair: &[Period; 2], side: Side, at: Endpoint| at.of(pair[side as usize]);
            possible.retain(|pair| comparison.accepts(time(pair, s1, e1).cmp(&time(pair, s2, e2))));
            let why = "the operator and the conditions leave the timestamps no such order";
            return possible.is_empty().then_some((conjunct, why));
        }
        let (term, comparison, value) = match &**pair {
            [term @ (Expr::Field(..) | Expr::Time(..)), other] => (term, *comparison, other),
            [other, term @ (Expr::Field(..) | Expr::Time(..))] => {
                (term, comparison.mirrored(), other)
            }
            _ => return None,
        };
        let is_possible = ranges.entry(term).or_default().narrow(comparison, fold(value, bound)??);
        (!is_possible).then_some((conjunct, "this condition contradicts an earlier one"))
    })
}

/// Whether a condition might have this truth value.
fn may_be(truth: bool, expr: &Expr, bound: Option<&Bound>) -> bool {
    match expr {
        Expr::Not(operand) => may_be(!truth, operand, bound),
        Expr::And(all) | Expr::Or(all) => {
            let mut answers = all.iter().map(|operand| may_be(truth, operand, bound));
            let needs_all = truth == matches!(expr, Expr::And(_));
            if needs_all { answers.all(|may| may) } else { answers.any(|may| may) }
        }
        Expr::Compare(op, pair) if matches!(pair[0], Expr::Field(..)) && pair[0] == pair[1] => {
            op.accepts(Ordering::Equal) == truth
        }
        _ => fold(expr, bound).is_none_or(|value| value == Some(Value::Bool(truth))),
    }
}

/// Constant folding of arithmetic and comparisons. It gives `None` if the value is not known, and
/// `Some(None)` if it is known to be undefined.
pub fn fold(expr: &Expr, bound: Option<&Bound>) -> Option<Option<Value>> {
    let value = match expr {
        Expr::Literal(value) => Some(value.clone()),
        Expr::Arithmetic(_, _, pair) | Expr::Compare(_, pair) => {
            match (fold(&pair[0], bound), fold(&pair[1], bound), expr) {
                (Some(None), ..) | (_, Some(None), _) => None,
                (a, b, Expr::Arithmetic(op, reduction, _)) => {
                    op.apply(&a??, &b??).ok()?.map(|value| reduction.apply(value, bound))
                }
                (a, b, Expr::Compare(op, _)) => op.apply(&a??, &b??).map(Value::Bool),
                _ => return None,
            }
        }
        _ => return None,
    };
    value.iter().all(|value| heap_bytes(value) <= MAX_FOLDED_BYTES).then_some(value)
}

/// The pairs of periods within four ticks that an operator accepts. That is enough to put the four
/// timestamps in every possible order.
fn placements_of(operator: Operator, order: Order) -> Vec<[Period; 2]> {
    let ranks = if order == Order::Line { 4 } else { 1 };
    let places =
        Vec::from_iter((0..4).flat_map(|time| (0..ranks).map(move |rank| Place { time, rank })));
    let from =
        |(at, &start): (usize, &Place)| places[at..].iter().map(move |&end| Period { start, end });
    let periods = || places.iter().enumerate().flat_map(from);
    let pairs = periods().flat_map(|left| periods().map(move |right| [left, right]));
    let accepted = pairs.filter(|&[left, right]| match operator {
        Operator::Atomic | Operator::All => true,
        Operator::Inclusive(op) => op.combine(left, right).is_some(),
        Operator::Exclusive(op) | Operator::Group(op) => op.holds(left, right),
    });
    accepted.map(|pair| pair.map(Period::times)).collect()
}

/// The values that one key or timestamp may still have after some comparisons with constants. They
/// need not be integers, so `x > 1 & x < 2` is possible.
#[derive(Default)]
struct Range {
    equal: Option<Value>,
    /// The tightest lower limit, the tightest upper limit, and a value that `!=` rules out.
    limits: [Option<(Comparison, Value)>; 3],
}

impl Range {
    /// Adds a comparison, and says whether some value may still meet all of them.
    fn narrow(&mut self, comparison: Comparison, value: Value) -> bool {
        let meets = |value: &Value, (comparison, limit): &(Comparison, Value)| {
            comparison.apply(value, limit) == Some(true)
        };
        let slot = match comparison {
            Comparison::Greater | Comparison::GreaterOrEqual => Some(0),
            Comparison::Less | Comparison::LessOrEqual => Some(1),
            Comparison::NotEqual => Some(2),
            Comparison::Equal => None,
        };
        match slot.map(|slot| &mut self.limits[slot]) {
            Some(Some(old)) if !meets(&value, old) => {}
            Some(limit) => *limit = Some((comparison, value)),
            None => {
                let earlier = self.equal.replace(value.clone());
                if earlier.is_some_and(|earlier| !meets(&earlier, &(comparison, value))) {
                    return false;
                }
            }
        }
        match (&self.equal, &self.limits) {
            (Some(value), limits) => limits.iter().flatten().all(|limit| meets(value, limit)),
            (None, [Some(low), Some(high), _]) => meets(&low.1, high) && meets(&high.1, low),
            (None, _) => true,
        }
    }
}
