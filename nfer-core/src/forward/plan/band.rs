//! Comparisons that keep a sum over the right operand near a sum over the left one.
//!
//! Sums are measured in halves: an integer n is 2n, and any real between n and n + 1 is 2n + 1.
//! That orders reals against integers exactly.

use super::clock::{FAR, Gap};
use crate::forward::code::{Code, Context};
use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_base::value::{ArithmeticOp, Comparison, Value};
use nfer_lang::program::{Endpoint, Expr, Reduction, Side};

/// One operand's term in a sum.
#[derive(Clone, Debug)]
struct Term {
    code: Code,
    negative: bool,
    /// The term is one whole side of the comparison, so no rounding touches it if it is a real.
    alone: bool,
}

/// A comparison rearranged: the right operand's sum less the left one's lies in `gap`.
#[derive(Clone, Debug)]
pub struct Band {
    sums: [Vec<Term>; 2],
    gap: Gap,
}

/// What a row's sum says about the rows that it can match.
pub enum Reading {
    /// The sum, in halves.
    Halves(i128),
    /// The comparison cannot be true.
    Hopeless,
    /// Nothing: the sum is rounded or huge.
    Unclear,
}

impl Band {
    /// The band of a conjunct that mentions both operands, if it has one.
    pub fn of(conjunct: &Expr, context: &Context) -> Option<Band> {
        let Expr::Compare(op, sides) = conjunct else { return None };
        let mut band = Band { sums: [Vec::new(), Vec::new()], gap: Gap::ANY };
        let constant = band.add(&sides[0], false, true, context)?
            + band.add(&sides[1], true, true, context)?;
        band.gap = match op {
            Comparison::Less => Gap::at_most(-constant - 1),
            Comparison::LessOrEqual => Gap::at_most(-constant),
            Comparison::Greater => Gap::at_least(-constant + 1),
            Comparison::GreaterOrEqual => Gap::at_least(-constant),
            Comparison::Equal => Gap { low: -constant, high: -constant },
            Comparison::NotEqual => return None,
        };
        // One spelling for `a - b < 5` and `b - a < 5`, so that they can share a band.
        if band.sums[Side::Right as usize].first()?.negative {
            band.sums.iter_mut().flatten().for_each(|term| term.negative ^= true);
            band.gap = band.gap.negated();
        }
        Some(band)
    }

    /// Adds the terms of `expr` to the sums, and returns its constant part.
    fn add(&mut self, expr: &Expr, negative: bool, alone: bool, context: &Context) -> Option<i128> {
        let [left, right] = [Side::Left, Side::Right].map(|side| expr.mentions(side));
        match expr {
            Expr::Literal(value) => match halves(value, alone) {
                Reading::Halves(halves) => Some(if negative { -halves } else { halves }),
                _ => None,
            },
            Expr::Arithmetic(
                op @ (ArithmeticOp::Add | ArithmeticOp::Subtract),
                reduction,
                pair,
            ) if (*reduction == Reduction::Exact || context.bound.is_none())
                && (left && right
                    || pair.iter().any(|part| matches!(part, Expr::Literal(Value::Int(_))))) =>
            {
                let first = self.add(&pair[0], negative, false, context)?;
                Some(
                    first
                        + self.add(
                            &pair[1],
                            negative ^ (*op == ArithmeticOp::Subtract),
                            false,
                            context,
                        )?,
                )
            }
            _ if left && right => None,
            _ if !left && !right => {
                self.add(&Expr::Literal(constant_value(expr, context)?), negative, alone, context)
            }
            _ => {
                let term =
                    Term { code: Code::new(expr, context), negative: negative ^ left, alone };
                self.sums[usize::from(right)].push(term);
                Some(0)
            }
        }
    }

    /// The band as an exact bound on the difference of two timestamps, if that is all it is.
    pub fn as_time_gap(&self) -> Option<(Endpoint, Endpoint, Gap)> {
        let endpoint = |sum: &[Term]| match sum {
            [Term { code, negative: false, .. }] if let Expr::Time(_, endpoint) = code.expr() => {
                Some(*endpoint)
            }
            _ => None,
        };
        let low = if self.gap.has_floor() { (self.gap.low + 1).div_euclid(2) } else { -FAR };
        let high = if self.gap.has_ceiling() { self.gap.high.div_euclid(2) } else { FAR };
        Some((endpoint(&self.sums[0])?, endpoint(&self.sums[1])?, Gap { low, high }))
    }

    /// Takes on another band's bounds if it has the same sums, and says whether it did.
    pub fn absorb(&mut self, other: &Band) -> bool {
        let same = [Side::Left, Side::Right]
            .into_iter()
            .all(|side| self.same_terms(other, side, |_, _| true));
        if same {
            self.gap = self.gap.meet(other.gap);
            let terms = self.sums.iter_mut().flatten().zip(other.sums.iter().flatten());
            terms.for_each(|(ours, theirs)| ours.alone &= theirs.alone);
        }
        same
    }

    /// Whether both bands read the same sum from the rows of one side.
    pub fn shares_sum(&self, other: &Band, side: Side) -> bool {
        self.same_terms(other, side, |a, b| a.alone == b.alone)
    }

    fn same_terms(&self, other: &Band, side: Side, also: fn(&Term, &Term) -> bool) -> bool {
        let (ours, theirs) = (&self.sums[side as usize], &other.sums[side as usize]);
        let same = |(a, b): (&Term, &Term)| {
            a.negative == b.negative && a.code.expr() == b.code.expr() && also(a, b)
        };
        ours.len() == theirs.len() && ours.iter().zip(theirs).all(same)
    }

    /// Whether the band is bounded both above and below.
    pub fn is_closed(&self) -> bool {
        self.gap.has_floor() && self.gap.has_ceiling()
    }

    /// One operand's sum.
    pub fn read(&self, side: Side, row: &[u64], context: &Context) -> Result<Reading, Limit> {
        let mut sum = 0;
        for term in &self.sums[side as usize] {
            let cell = term.code.run(&[row, row], context)?;
            let reading = match cell.as_small_int() {
                Some(int) => Reading::Halves(2 * i128::from(int)),
                None if cell == Cell::ABSENT => Reading::Hopeless,
                None => context
                    .heap
                    .value(cell)
                    .map_or(Reading::Hopeless, |value| halves(&value, term.alone)),
            };
            let Reading::Halves(halves) = reading else { return Ok(reading) };
            sum += if term.negative { -halves } else { halves };
        }
        Ok(Reading::Halves(sum))
    }

    /// The sums of the other operand that may match this sum of `side`.
    pub fn partners(&self, side: Side, halves: i128) -> Gap {
        let gap = if side == Side::Left { self.gap } else { self.gap.negated() };
        // Two reals between the same integers may be in either order.
        let slack = halves & 1;
        Gap { low: halves + gap.low - slack, high: halves + gap.high + slack }
    }
}

fn halves(value: &Value, alone: bool) -> Reading {
    match value {
        Value::Int(int) if let Some(int) = int.to_i64() => Reading::Halves(2 * i128::from(int)),
        Value::Real(real) if alone && real.get().abs() < 9e18 => {
            Reading::Halves(real.get().floor() as i128 + real.get().ceil() as i128)
        }
        _ => Reading::Unclear,
    }
}

fn constant_value(expr: &Expr, context: &Context) -> Option<Value> {
    context.heap.value(Code::new(expr, context).run(&[&[], &[]], context).ok()?)
}
