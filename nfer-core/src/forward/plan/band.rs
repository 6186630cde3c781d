//! Band joins: turns an inequality between the two operands into a range that an index can search.
//!
//! `b.v - a.v < 5` is rearranged into a sum over each operand and a constant. The indexed operand's
//! sum becomes a *coordinate*, and the probe's sum gives an *edge*, which is a bound on those
//! coordinates. Where reals are rounded, an edge may let a few rows too many pass, but never too
//! few.

use nfer_base::budget::Limit;
use nfer_base::value::{ArithmeticOp, Comparison, Value};
use nfer_lang::program::{Expr, Function, Reduction, Side};

use crate::forward::code::{Code, Context};

/// Integers below this are added without rounding, also as reals, with bits to spare.
const SMALL: f64 = (1_u64 << 48) as f64;

/// One operand's term in a sum.
#[derive(Clone, Debug)]
struct Term {
    code: Code,
    negative: bool,
}

/// An inequality rearranged: the right operand's sum less the left one's, plus a constant, is
/// above 0 or below it.
#[derive(Clone, Debug)]
pub struct Band {
    /// The inequality itself.
    pub test: Code,
    sums: [Vec<Term>; 2],
    constant: Number,
    is_above: bool,
    is_strict: bool,
    /// The number of additions and subtractions, each of which may round.
    steps: u32,
    /// The sum of the constants' magnitudes.
    magnitude: f64,
}

/// The bands that a condition on both operands is equivalent to.
pub enum Bands {
    /// It holds just when all of these do.
    All(Vec<Band>),
    /// It holds just when a sum lies below one edge or above another, as `abs(a.v - b.v) > 5` does.
    Either(Box<[Band; 2]>),
}

/// A real, or an integer that is not huge.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    Int(i128),
    Real(f64),
}

/// What a row's sum says about the rows that it can match.
pub enum Reading {
    Sum(Number),
    /// A term is no number, so the comparison cannot be true.
    Hopeless,
    /// The sum is huge or may have a large rounding error, so the row may match anything.
    Unclear,
}

impl Bands {
    /// The bands of a condition, if it has any.
    pub fn of(condition: &Expr, context: &Context) -> Option<Bands> {
        match condition {
            Expr::Compare(op, sides) => Bands::comparing(&sides[0], *op, &sides[1], context),
            Expr::Not(inner) if let Expr::Compare(op, sides) = &**inner => {
                Bands::comparing(&sides[0], op.negated(), &sides[1], context)
            }
            Expr::Or(either) if let [one, other] = &either[..] => {
                let single = |part| match Bands::of(part, context)? {
                    Bands::All(mut bands) if bands.len() == 1 => bands.pop(),
                    _ => None,
                };
                Bands::either([single(one)?, single(other)?])
            }
            _ => None,
        }
    }

    fn comparing(a: &Expr, op: Comparison, b: &Expr, context: &Context) -> Option<Bands> {
        use Comparison::*;
        let is_distance = |side: &Expr| {
            matches!(side, Expr::Call(Function::Abs, _))
                && side.mentions(Side::Left)
                && side.mentions(Side::Right)
        };
        let band = |a: &Expr, op| Band::new(a, op, b, context);
        let signed = || {
            let inner = &a.children()[0];
            let parts = Box::new([Expr::Literal(0.into()), inner.clone()]);
            let negated = Expr::Arithmetic(ArithmeticOp::Subtract, Reduction::Exact, parts);
            Some([band(inner, op)?, band(&negated, op)?])
        };
        match (op, is_distance(a)) {
            (_, false) if is_distance(b) => Bands::comparing(b, op.mirrored(), a, context),
            (Less | LessOrEqual, true) => Some(Bands::All(signed()?.into())),
            (Greater | GreaterOrEqual, true) => Bands::either(signed()?),
            (Equal, _) => Some(Bands::All(vec![band(a, LessOrEqual)?, band(a, GreaterOrEqual)?])),
            (NotEqual, _) => Bands::either([band(a, Less)?, band(a, Greater)?]),
            _ => Some(Bands::All(vec![band(a, op)?])),
        }
    }

    fn either([a, b]: [Band; 2]) -> Option<Bands> {
        let are_alike = a.shares_sum(&b, Side::Left)
            && a.shares_sum(&b, Side::Right)
            && a.real_limit() == b.real_limit();
        (are_alike && a.is_above != b.is_above).then(|| Bands::Either(Box::new([a, b])))
    }
}

impl Band {
    fn new(a: &Expr, op: Comparison, b: &Expr, context: &Context) -> Option<Band> {
        let mut band = Band {
            test: Code::new(&Expr::compare(a.clone(), op, b.clone()), context),
            sums: [Vec::new(), Vec::new()],
            constant: Number::Int(0),
            is_above: matches!(op, Comparison::Greater | Comparison::GreaterOrEqual),
            is_strict: matches!(op, Comparison::Less | Comparison::Greater),
            steps: 0,
            magnitude: 0.0,
        };
        band.add(a, false, context)?;
        band.add(b, true, context)?;
        // The sign is normalised, so that `a - b < 5` and `b - a < 5` have the same sums and can
        // share an axis.
        if band.sums[Side::Right as usize].first()?.negative {
            band.sums.iter_mut().flatten().for_each(|term| term.negative ^= true);
            (band.constant, band.is_above) = (band.constant.signed(true), !band.is_above);
        }
        (matches!(band.constant, Number::Int(_)) || band.real_limit() > 0.0).then_some(band)
    }

    /// Adds the terms of `expr` to the sums and the constant.
    fn add(&mut self, expr: &Expr, negative: bool, context: &Context) -> Option<()> {
        let [left, right] = [Side::Left, Side::Right].map(|side| expr.mentions(side));
        match expr {
            _ if !left && !right && !expr.mentions_trace() => {
                let number = Number::of(&expr.evaluate_closed(context.bound).ok()??)?;
                self.constant = self.constant.plus(number.signed(negative));
                self.magnitude += number.real().abs();
            }
            Expr::Arithmetic(
                op @ (ArithmeticOp::Add | ArithmeticOp::Subtract),
                reduction,
                pair,
            ) if (*reduction == Reduction::Exact || context.bound.is_none())
                && (left && right || pair.iter().any(|part| matches!(part, Expr::Literal(_)))) =>
            {
                self.steps += 1;
                self.add(&pair[0], negative, context)?;
                self.add(&pair[1], negative ^ (*op == ArithmeticOp::Subtract), context)?;
            }
            _ if left && right => return None,
            _ => {
                let term = Term { code: Code::new(expr, context), negative: negative ^ left };
                self.sums[usize::from(right)].push(term);
            }
        }
        Some(())
    }

    /// Whether both bands read the same sum from the rows of one side.
    pub fn shares_sum(&self, other: &Band, side: Side) -> bool {
        self.terms(side).eq(other.terms(side))
    }

    fn terms(&self, side: Side) -> impl Iterator<Item = (&Expr, bool)> {
        self.sums[side as usize].iter().map(|term| (term.code.expr(), term.negative))
    }

    /// The magnitude from which a real counts as [unclear](Reading::Unclear), because its rounding
    /// error has no small bound. If an operand's sum has several terms that is 0, since large terms
    /// may cancel.
    pub fn real_limit(&self) -> f64 {
        match self.steps {
            0 => f64::INFINITY,
            _ if self.sums.iter().all(|sum| sum.len() == 1) && self.magnitude < SMALL => SMALL,
            _ => 0.0,
        }
    }

    /// One operand's sum.
    pub fn read(&self, side: Side, row: &[u64], context: &Context) -> Result<Reading, Limit> {
        let mut sum = Number::Int(0);
        for term in &self.sums[side as usize] {
            let cell = term.code.run(&[row, row], context)?;
            let number = match cell.as_small_int() {
                Some(int) => Some(Number::Int(int.into())),
                None => match context.heap.value(cell) {
                    Some(Value::Real(real)) if real.get().abs() >= self.real_limit() => None,
                    Some(number @ (Value::Int(_) | Value::Real(_))) => Number::of(&number),
                    _ => return Ok(Reading::Hopeless),
                },
            };
            let Some(number) = number else { return Ok(Reading::Unclear) };
            sum = sum.plus(number.signed(term.negative));
        }
        Ok(Reading::Sum(sum))
    }

    /// Whether the edge for a row on this side is a lower bound on its partners, and not an upper
    /// one.
    pub fn is_floor(&self, side: Side) -> bool {
        self.is_above == (side == Side::Left)
    }

    /// The bound on the coordinates of the partners of a row with this sum. It is inclusive, and
    /// [`is_floor`](Self::is_floor) tells its direction.
    pub fn edge(&self, side: Side, sum: Number) -> u64 {
        let (edge, inward) = (
            sum.plus(self.constant.signed(side == Side::Left)),
            if self.is_floor(side) { 1 } else { -1 },
        );
        let size = sum.real().abs() + self.magnitude;
        // Rounding never reverses an order. So if a partner on the edge is compared exactly, a
        // strict inequality fails for all that lie beyond it too.
        let is_exact = matches!(edge, Number::Int(_))
            || self.magnitude == 0.0 && (matches!(sum, Number::Real(_)) || size < SMALL);
        // Every real that has a coordinate is below `real_limit`, so none lies near an edge this
        // large, and no margin for rounding is needed.
        let is_far = matches!(edge, Number::Int(_)) && size >= 4.0 * self.real_limit();
        match edge.coordinate() {
            outermost @ (0 | u64::MAX) if is_exact => outermost,
            at if is_exact && self.is_strict => at.saturating_add_signed(inward),
            at if self.steps == 0 || is_far => at,
            _ => {
                let error = size * f64::from(self.steps + 1) * 4.0 * f64::EPSILON;
                Number::Real(edge.real() - error * inward as f64)
                    .coordinate()
                    .saturating_add_signed(-inward)
            }
        }
    }
}

impl Number {
    /// A value as a number, or `None` if it is not a number or is an integer beyond 64 bits.
    fn of(value: &Value) -> Option<Number> {
        match value {
            Value::Int(int) => Some(Number::Int(int.to_i64()?.into())),
            Value::Real(real) => Some(Number::Real(real.get())),
            _ => None,
        }
    }

    fn real(self) -> f64 {
        match self {
            Number::Int(int) => int as f64,
            Number::Real(real) => real,
        }
    }

    fn signed(self, negative: bool) -> Number {
        match self {
            Number::Int(int) if negative => Number::Int(-int),
            Number::Real(real) if negative => Number::Real(-real),
            same => same,
        }
    }

    fn plus(self, other: Number) -> Number {
        match (self, other) {
            (Number::Int(a), Number::Int(b)) => Number::Int(a + b),
            (a, b) => Number::Real(a.real() + b.real()),
        }
    }

    /// An order-preserving map from numbers to words. Different numbers get different words, except
    /// that those beyond about ±2^62 share the least or the greatest.
    pub fn coordinate(self) -> u64 {
        // Below 2^53 the word comes from the bits of the `f64`, which rise with its magnitude. From
        // there on all reals are whole, so each integer simply takes the next word.
        const WHOLE: u64 = 1 << f64::MANTISSA_DIGITS;
        let whole = match self {
            Number::Int(int) => int.unsigned_abs(),
            Number::Real(real) => real.abs() as u128,
        };
        let size = match whole.checked_sub(WHOLE.into()) {
            Some(beyond) => u128::from((WHOLE as f64).to_bits()) + beyond.min(u64::MAX.into()),
            None => self.real().abs().to_bits().into(),
        } as i128;
        ((1 << 63) + if self.real() < 0.0 { -size } else { size }).clamp(0, u64::MAX.into()) as u64
    }
}
