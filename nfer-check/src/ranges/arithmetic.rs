//! Interval arithmetic on ranges of integers. A result may be too wide, but never too narrow.

use nfer_base::value::ArithmeticOp;
use nfer_base::{Bound, Int};

use super::domain::{End, Range};

const ZERO: End = End::At(Int::ZERO);

impl End {
    fn negated(&self) -> End {
        match self {
            End::Below => End::Above,
            End::At(int) => End::At(-int),
            End::Above => End::Below,
        }
    }

    /// The sum of two low ends, or of two high ends.
    fn plus(&self, other: &End) -> End {
        match (self, other) {
            (End::At(a), End::At(b)) => End::At(a + b),
            (End::At(_), endless) | (endless, _) => endless.clone(),
        }
    }

    pub(super) fn shifted(&self, by: i64) -> End {
        self.plus(&End::At(by.into()))
    }

    /// The product or the quotient of two ends, taken as a limit if one is infinite. It is `None`
    /// if the product is too large.
    fn corner(&self, op: ArithmeticOp, other: &End) -> Option<End> {
        Some(match (self, other) {
            (End::At(a), End::At(b)) => End::At(op.on_integers(a, b).ok()??),
            (_, End::Below | End::Above) if op == ArithmeticOp::Divide => ZERO,
            _ if *self == ZERO || *other == ZERO => ZERO,
            _ if (*self < ZERO) == (*other < ZERO) => End::Above,
            _ => End::Below,
        })
    }
}

impl Range {
    pub(super) const NATURAL: Range = Range { low: ZERO, high: End::Above };

    pub(super) fn negated(&self) -> Range {
        Range { low: self.high.negated(), high: self.low.negated() }
    }

    /// The results of an operation on integers of two ranges, if there are any.
    pub(super) fn apply(&self, op: ArithmeticOp, other: &Range) -> Option<Range> {
        let positive = Range { low: ZERO.shifted(1), high: End::Above };
        let divisors = || {
            [positive.negated(), positive.clone()].into_iter().filter_map(|half| half.meet(other))
        };
        match op {
            ArithmeticOp::Add => Range::new(self.low.plus(&other.low), self.high.plus(&other.high)),
            ArithmeticOp::Subtract => self.apply(ArithmeticOp::Add, &other.negated()),
            ArithmeticOp::Multiply => Some(self.corners(op, other)),
            ArithmeticOp::Divide => {
                divisors().map(|half| self.corners(op, &half)).reduce(|a, b| a.hull(&b))
            }
            ArithmeticOp::Remainder => {
                divisors().map(|half| self.remainders(&half)).reduce(|a, b| a.hull(&b))
            }
        }
    }

    /// The range of a product, or of a quotient by numbers of one sign. Both are monotone in each
    /// operand, so the extremes lie at the four pairs of ends.
    fn corners(&self, op: ArithmeticOp, other: &Range) -> Range {
        let pairs =
            [&self.low, &self.high].into_iter().flat_map(|a| [(a, &other.low), (a, &other.high)]);
        let Some(mut ends) = pairs.map(|(a, b)| a.corner(op, b)).collect::<Option<Vec<End>>>()
        else {
            return Range::ALL;
        };
        ends.sort();
        Range { low: ends[0].clone(), high: ends[3].clone() }
    }

    /// The remainders by divisors of one sign.
    fn remainders(&self, divisors: &Range) -> Range {
        let quotients = self.corners(ArithmeticOp::Divide, divisors);
        if quotients.low == quotients.high && divisors.low == divisors.high {
            let multiple = quotients.corners(ArithmeticOp::Multiply, divisors);
            return self.apply(ArithmeticOp::Subtract, &multiple).unwrap_or(Range::ALL);
        }
        let most = divisors.low.negated().max(divisors.high.clone()).shifted(-1);
        Range {
            low: self.low.clone().min(ZERO).max(most.negated()),
            high: self.high.clone().max(ZERO).min(most),
        }
    }

    /// Whether a bound leaves the integers as they are.
    pub(super) fn is_within(&self, bound: &Bound) -> bool {
        self.low >= ZERO && self.high < End::At(bound.get().clone())
    }

    /// A range that holds the integers modulo a bound.
    pub(super) fn reduced(&self, bound: &Bound) -> Range {
        if let (End::At(low), End::At(high)) = (&self.low, &self.high) {
            let [first, last] = [low, high].map(|end| bound.reduce(end.clone()));
            if &last - &first == high - low {
                return Range { low: End::At(first), high: End::At(last) };
            }
        }
        Range { low: ZERO, high: End::At(bound.get() - &Int::ONE) }
    }
}
