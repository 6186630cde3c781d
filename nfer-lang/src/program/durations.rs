//! Solves a condition for the time between two timestamps: `(b.begin - a.end) / 2 < 2` holds just
//! when that time is at most 3.
//!
//! The range of that difference is cut into *stretches*. On a stretch a condition keeps its truth
//! value, and a number is monotone. The cuts are found by bisection, with the evaluator that
//! defines the language, so truncation and the rounding of reals need no rules of their own here.

use std::cmp::Ordering;

use nfer_base::interval::Period;
use nfer_base::value::ArithmeticOp::{Add, Divide, Multiply, Remainder, Subtract};
use nfer_base::value::{Bound, Comparison, Value};

use super::difference::{Difference, Timestamp, Zone};
use super::expr::{Endpoint, Expr, Operands, Reduction, Side};
use super::function::Function;

/// No two timestamps are further apart.
const FURTHEST: i128 = u64::MAX as i128;
/// A condition is left unsolved if it has more subexpressions than this, or an integer of more than
/// [`MOST_BITS`], since solving it would be slow.
const MOST_PARTS: usize = 200;
const MOST_BITS: u64 = 128;
/// It is also left unsolved if it has more stretches than this. Each `abs` may double their number.
const MOST_STRETCHES: usize = 64;
/// Adding a real to a timestamp rounds it, by less than this even near 2^64.
const ROUNDING: i128 = 1 << 13;

/// What a condition says about the differences of the operands' timestamps.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Durations {
    /// The bounds that hold whenever the condition does.
    pub bounds: Vec<Difference>,
    /// Whether the converse is true too, so that the bounds can replace the condition.
    pub is_exact: bool,
}

impl Durations {
    /// The bounds that a condition implies. If it cannot be solved, there are none.
    pub fn of(condition: &Expr, bound: Option<&Bound>) -> Durations {
        if !has_time(condition) || !is_small(condition) || condition.mentions_trace() {
            return Durations::default();
        }
        if let Some(solved) = Distance::of(condition, bound).and_then(|gap| gap.solve(condition)) {
            return solved;
        }
        let of = |part: &Expr| Durations::of(part, bound);
        match condition {
            Expr::And(all) => {
                let all = Vec::from_iter(all.iter().map(of));
                let is_exact = all.iter().all(|each| each.is_exact);
                Durations {
                    bounds: all.into_iter().flat_map(|each| each.bounds).collect(),
                    is_exact,
                }
            }
            Expr::Or(all) => Durations::any(all.iter().map(|each| of(each).bounds)),
            _ => Durations::by_extremes(condition, bound).unwrap_or_default(),
        }
    }

    /// What holds if the bounds of at least one case do.
    fn any(cases: impl Iterator<Item = Vec<Difference>>) -> Durations {
        let hull = cases.map(Zone::new).reduce(Zone::hull);
        Durations { bounds: hull.iter().flat_map(Zone::bounds).collect(), is_exact: false }
    }

    /// Splits into cases on a `max(a.end, b.end)` or a `min`: one case for each timestamp that it
    /// may equal.
    fn by_extremes(condition: &Expr, bound: Option<&Bound>) -> Option<Durations> {
        let extremes = Vec::from_iter(condition.descendants().filter_map(|part| match part {
            Expr::Call(which @ (Function::Min | Function::Max), times)
                if let [Expr::Time(a, first), Expr::Time(b, second)] = times[..] =>
            {
                Some((part, which, [(a, first), (b, second)]))
            }
            _ => None,
        }));
        // Each call doubles the number of cases, so at most two are split.
        let &(call, which, [a, b]) = extremes.first().filter(|_| extremes.len() <= 2)?;
        Some(Durations::any([(a, b), (b, a)].into_iter().map(|(taken, other)| {
            let case =
                condition.replacing(&|part| (part == call).then_some(Expr::Time(taken.0, taken.1)));
            let (from, to) = if *which == Function::Max { (taken, other) } else { (other, taken) };
            let mut bounds = Durations::of(&case, bound).bounds;
            bounds.push(Difference { from, to, most: 0 });
            bounds
        })))
    }

    /// For a condition that depends only on the difference of two timestamps, a number `h` such
    /// that its truth is the same for all differences above `h`, and the same for all below `−h`.
    pub fn horizon(condition: &Expr, bound: Option<&Bound>) -> Option<i128> {
        let gap =
            Distance::of(condition, bound).filter(|gap| is_small(condition) && !gap.is_rounded)?;
        let cuts = gap.stretches(condition)?.into_iter().skip(1);
        Some(cuts.map(|first| (first - 1).max(-first)).max().unwrap_or(0))
    }
}

fn has_time(expr: &Expr) -> bool {
    expr.descendants().any(|part| matches!(part, Expr::Time(..)))
}

fn is_small(expr: &Expr) -> bool {
    let is_wide =
        |part: &Expr| matches!(part, Expr::Literal(Value::Int(int)) if int.bits() > MOST_BITS);
    expr.descendants().nth(MOST_PARTS).is_none() && !expr.descendants().any(is_wide)
}

/// The one difference of timestamps, `to − from`, that a condition reads.
struct Distance<'a> {
    from: Timestamp,
    to: Timestamp,
    bound: Option<&'a Bound>,
    /// Whether the condition is like `b.begin < a.end + 2.5`. That sum is rounded more coarsely for
    /// later times, so the bounds are widened by [`ROUNDING`].
    is_rounded: bool,
}

/// Made-up operands in which this timestamp lies so many ticks after the other three, or before
/// them if the number is negative.
struct Apart(Timestamp, i128);

impl Operands for Apart {
    fn field(&self, _: Side, _: &str) -> Option<Value> {
        None
    }

    fn period(&self, side: Side) -> Period {
        let Apart(to, ticks) = *self;
        let time = |at| (if (side, at) == to { ticks } else { -ticks }).max(0) as u64;
        Period { start: time(Endpoint::Start), end: time(Endpoint::End) }
    }
}

impl<'a> Distance<'a> {
    fn of(condition: &Expr, bound: Option<&'a Bound>) -> Option<Distance<'a>> {
        let mut times = Vec::new();
        for part in condition.descendants() {
            match *part {
                Expr::Field(..) | Expr::Aggregate(_) => return None,
                Expr::Time(side, at) if !times.contains(&(side, at)) => times.push((side, at)),
                _ => {}
            }
        }
        let [from, to] = times[..] else { return None };
        let is_moved_by_real = |side: &Expr| {
            matches!(side, Expr::Arithmetic(Add | Subtract, _, pair)
                if matches!(pair[0], Expr::Time(..)) && !has_time(&pair[1])
                    && matches!(pair[1].evaluate_closed(bound), Ok(Some(Value::Real(real))) if real.get().abs() < 1e18))
        };
        let is_rounded = matches!(condition, Expr::Compare(_, sides)
            if sides.iter().any(is_moved_by_real)
                && sides.iter().all(|side| is_moved_by_real(side) || matches!(side, Expr::Time(..))));
        Some(Distance { from, to, bound, is_rounded })
    }

    fn value(&self, expr: &Expr, ticks: i128) -> Option<Value> {
        expr.evaluate(&Apart(self.to, ticks), self.bound).ok()?
    }

    /// The bounds from the first to the last stretch on which the condition holds.
    fn solve(&self, condition: &Expr) -> Option<Durations> {
        let firsts = self.stretches(condition)?;
        let holds = |&first: &i128| self.value(condition, first) == Some(Value::Bool(true));
        let (low, high) = (firsts.iter().position(holds)?, firsts.iter().rposition(holds)?);
        let (from, to, slack) = (self.from, self.to, if self.is_rounded { ROUNDING } else { 0 });
        let at_least =
            (low > 0).then(|| Difference { from: to, to: from, most: slack - firsts[low] });
        let at_most =
            firsts.get(high + 1).map(|next| Difference { from, to, most: next - 1 + slack });
        let is_exact = !self.is_rounded && firsts[low..high].iter().all(holds);
        Some(Durations { bounds: at_most.into_iter().chain(at_least).collect(), is_exact })
    }

    /// The least difference in each of the expression's stretches, in ascending order. It is `None`
    /// if they cannot be found.
    fn stretches(&self, expr: &Expr) -> Option<Vec<i128>> {
        let varying = Vec::from_iter(expr.children().iter().filter(|child| has_time(child)));
        let whole = || vec![-FURTHEST];
        match (expr, &varying[..]) {
            _ if self.coefficient_sum(expr) == Some(0) => Some(whole()),
            (Expr::Compare(_, sides), [one]) => {
                self.cut(self.stretches(one)?, &sides[0], &sides[1])
            }
            (Expr::Compare(_, sides), [a, b])
                if self.is_rounded || self.coefficient_sum(a)? == self.coefficient_sum(b)? =>
            {
                self.cut(whole(), &sides[0], &sides[1])
            }
            (Expr::Call(Function::Abs, _), [one]) => {
                self.cut(self.stretches(one)?, one, &Expr::Literal(0.into()))
            }
            (Expr::Arithmetic(Divide, _, pair), _) if has_time(&pair[1]) => None,
            (Expr::Arithmetic(op, reduction, _), [one])
                if *op != Remainder && self.is_exact(*reduction) =>
            {
                self.stretches(one)
            }
            (Expr::Call(Function::Int | Function::Real, _), [one]) => self.stretches(one),
            // A `min` or `max` is monotone, but is still cut where its argument crosses a constant.
            // There it may turn from a real to an integer, which `/` then truncates.
            (Expr::Call(Function::Min | Function::Max, all), [one]) => {
                let mut constants = all.iter().filter(|each| !has_time(each));
                constants.try_fold(self.stretches(one)?, |firsts, constant| {
                    self.cut(firsts, one, constant)
                })
            }
            (Expr::Not(_) | Expr::And(_) | Expr::Or(_), all) => {
                let mut firsts = all
                    .iter()
                    .map(|each| self.stretches(each))
                    .collect::<Option<Vec<_>>>()?
                    .concat();
                firsts.sort_unstable();
                firsts.dedup();
                Some(firsts)
            }
            _ => None,
        }
    }

    /// The sum of the timestamps' coefficients, if the expression is linear and has only integers.
    /// It is 0 for `b.begin - a.end`, and 0 means that only the difference of the timestamps
    /// matters.
    fn coefficient_sum(&self, expr: &Expr) -> Option<i128> {
        let constant = |expr: &Expr| match (!has_time(expr)).then(|| self.value(expr, 0))?? {
            Value::Int(int) => Some(int),
            _ => None,
        };
        match expr {
            Expr::Time(..) => Some(1),
            Expr::Arithmetic(op, reduction, pair)
                if has_time(expr) && self.is_exact(*reduction) =>
            {
                let (a, b) = (self.coefficient_sum(&pair[0])?, self.coefficient_sum(&pair[1])?);
                match op {
                    Add => a.checked_add(b),
                    Subtract => a.checked_sub(b),
                    // One factor must be a constant. Its sum is 0, so `a + b` is the other's.
                    Multiply => a
                        .checked_add(b)?
                        .checked_mul(pair.iter().find_map(constant)?.to_i64()?.into()),
                    Divide | Remainder => None,
                }
            }
            _ => constant(expr).map(|_| 0),
        }
    }

    fn is_exact(&self, reduction: Reduction) -> bool {
        reduction == Reduction::Exact || self.bound.is_none()
    }

    /// Cuts stretches further, wherever the order of `a` and `b` changes. On each of the given
    /// stretches, `a − b` must be monotone.
    fn cut(&self, firsts: Vec<i128>, a: &Expr, b: &Expr) -> Option<Vec<i128>> {
        let order = |ticks| {
            let (a, b) = (self.value(a, ticks)?, self.value(b, ticks)?);
            Some(Comparison::Greater.apply(&a, &b)?.cmp(&Comparison::Less.apply(&a, &b)?))
        };
        let lasts = firsts.iter().skip(1).map(|next| next - 1).chain([FURTHEST]);
        let mut cuts = Vec::new();
        for (mut first, last) in firsts.iter().copied().zip(lasts) {
            cuts.push(first);
            while order(first)? != order(last)? {
                first = first_change(first, last, order)?;
                cuts.push(first);
            }
        }
        (cuts.len() <= MOST_STRETCHES).then_some(cuts)
    }
}

/// Finds by bisection the first difference in `low + 1..=high` whose order is not that of `low`.
fn first_change(
    mut low: i128,
    mut high: i128,
    order: impl Fn(i128) -> Option<Ordering>,
) -> Option<i128> {
    let same = order(low)?;
    // Most cuts lie near 0 or just after the last one, and these guesses then save most steps.
    let mut guesses = [low + 1, 0, 1 << 8, -1 << 8, 1 << 20, -1 << 20].into_iter();
    while high - low > 1 {
        let middle =
            guesses.find(|&guess| low < guess && guess < high).unwrap_or(low.midpoint(high));
        *if order(middle)? == same { &mut low } else { &mut high } = middle;
    }
    Some(high)
}
