//! Ranges of integers, with arithmetic forward and in reverse.
//!
//! Every result is a superset of the true one, and `None` means that there is no solution.

use std::hash::{Hash, Hasher};

use nfer_base::value::{ArithmeticOp, share_of_heap_bytes, sketch};
use nfer_core::Int;

/// One end of a range.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum End {
    /// Below every integer.
    Below,
    At(Int),
    /// Above every integer.
    Above,
}

const ZERO: End = End::At(Int::ZERO);

#[derive(Clone, Copy)]
enum Rounding {
    Down,
    Up,
    TowardZero,
}

impl End {
    pub fn int(&self) -> Option<&Int> {
        match self {
            End::At(int) => Some(int),
            _ => None,
        }
    }

    pub fn shifted(&self, by: i64) -> End {
        self.plus(&End::At(by.into()))
    }

    fn negated(&self) -> End {
        match self {
            End::Below => End::Above,
            End::At(int) => End::At(-int),
            End::Above => End::Below,
        }
    }

    /// The sum of two lower ends or of two upper ends.
    fn plus(&self, other: &End) -> End {
        match (self, other) {
            (End::At(a), End::At(b)) => End::At(a + b),
            (End::At(_), endless) | (endless, _) => endless.clone(),
        }
    }

    /// The product, or `None` if it is too large to compute.
    fn times(&self, other: &End) -> Option<End> {
        Some(match (self, other) {
            (End::At(a), End::At(b)) => End::At(ArithmeticOp::Multiply.on_integers(a, b).ok()??),
            _ if *self == ZERO || *other == ZERO => ZERO,
            _ if (*self < ZERO) == (*other < ZERO) => End::Above,
            _ => End::Below,
        })
    }

    /// The quotient by a positive divisor. An infinite divisor acts as one that is larger than the
    /// dividend.
    fn over(&self, divisor: &End, rounding: Rounding) -> End {
        let End::At(dividend) = self else { return self.clone() };
        let (quotient, rest) = (divisor.int().and_then(|divisor| dividend.div_rem(divisor)))
            .unwrap_or_else(|| (Int::ZERO, dividend.clone()));
        End::At(match rounding {
            Rounding::Down if rest.is_negative() => &quotient - &Int::ONE,
            Rounding::Up if rest > Int::ZERO => &quotient + &Int::ONE,
            _ => quotient,
        })
    }
}

/// The integers from `lo` to `hi`, both included. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Range {
    pub lo: End,
    pub hi: End,
}

/// Range analysis may give an end millions of bits although the actual values are small, and
/// hashing those for each goal would be slow. So the digits are hashed only if both ends have about
/// the same length.
impl Hash for Range {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let [lo, hi] = [&self.lo, &self.hi].map(|end| end.int().map(sketch));
        (lo, hi).hash(state);
        if self.has_like_ends() {
            self.lo.hash(state);
        }
    }
}

impl Range {
    pub const ALL: Range = Range { lo: End::Below, hi: End::Above };
    const NATURAL: Range = Range { lo: ZERO, hi: End::Above };
    const POSITIVE: Range = Range { lo: End::At(Int::ONE), hi: End::Above };

    pub fn new(lo: End, hi: End) -> Option<Range> {
        (lo <= hi).then_some(Range { lo, hi })
    }

    pub fn point(int: &Int) -> Range {
        Range { lo: End::At(int.clone()), hi: End::At(int.clone()) }
    }

    /// The integers from 0 up to a positive one, which is left out.
    pub fn below(limit: &Int) -> Range {
        Range { lo: ZERO, hi: End::At(limit - &Int::ONE) }
    }

    pub fn at_most(hi: End) -> Range {
        Range { lo: End::Below, hi }
    }

    pub fn at_least(lo: End) -> Range {
        Range { lo, hi: End::Above }
    }

    pub fn as_point(&self) -> Option<&Int> {
        self.lo.int().filter(|_| self.lo == self.hi)
    }

    pub fn contains(&self, int: &Int) -> bool {
        self.lo.int().is_none_or(|lo| lo <= int) && self.hi.int().is_none_or(|hi| int <= hi)
    }

    pub fn covers(&self, inner: &Range) -> bool {
        self.lo <= inner.lo && inner.hi <= self.hi
    }

    /// Whether the ends are finite, on one side of zero, and within a bit of the same length.
    fn has_like_ends(&self) -> bool {
        self.lo.int().zip(self.hi.int()).is_some_and(|(lo, hi)| {
            lo.is_negative() == hi.is_negative() && lo.bits().abs_diff(hi.bits()) <= 1
        })
    }

    /// About the logarithm of the number of members, or `None` if that is infinite.
    pub fn width_bits(&self) -> Option<u64> {
        let (lo, hi) = (self.lo.int()?, self.hi.int()?);
        let is_wide = self.end_bits() > 64 && !self.has_like_ends();
        Some(if is_wide { self.end_bits() } else { (hi - lo).bits() })
    }

    /// This range's share of the memory of its ends, whose digits many goals have in common.
    pub fn heap_bytes(&self) -> usize {
        [&self.lo, &self.hi].into_iter().filter_map(End::int).map(share_of_heap_bytes).sum()
    }

    /// The bits of the larger finite end.
    pub fn end_bits(&self) -> u64 {
        self.lo.int().map_or(0, Int::bits).max(self.hi.int().map_or(0, Int::bits))
    }

    pub fn meet(&self, other: &Range) -> Option<Range> {
        let (lo, hi) = ((&self.lo).max(&other.lo), (&self.hi).min(&other.hi));
        (lo <= hi).then(|| Range { lo: lo.clone(), hi: hi.clone() })
    }

    /// The least range around two, either of which may be empty.
    pub fn hull(a: Option<Range>, b: Option<Range>) -> Option<Range> {
        match (a, b) {
            (Some(a), Some(b)) => Some(Range { lo: a.lo.min(b.lo), hi: a.hi.max(b.hi) }),
            (a, b) => a.or(b),
        }
    }

    fn negated(&self) -> Range {
        Range { lo: self.hi.negated(), hi: self.lo.negated() }
    }

    /// The least range around the members and their negatives.
    pub fn mirrored(&self) -> Range {
        let hi = self.lo.negated().max(self.hi.clone());
        Range { lo: hi.negated(), hi }
    }

    fn plus(&self, other: &Range) -> Range {
        Range { lo: self.lo.plus(&other.lo), hi: self.hi.plus(&other.hi) }
    }

    fn times(&self, other: &Range) -> Option<Range> {
        let (low, high) = (self.lo.times(&other.lo)?, self.hi.times(&other.hi)?);
        if self.lo >= ZERO && other.lo >= ZERO {
            return Some(Range { lo: low, hi: high });
        }
        let corners = [low, high, self.lo.times(&other.hi)?, self.hi.times(&other.lo)?];
        Some(Range { lo: corners.iter().min()?.clone(), hi: corners.iter().max()?.clone() })
    }

    /// Extends an operation from positive second operands to all but zero, given that negating
    /// both operands leaves its result alone.
    fn by_sign(&self, other: &Range, op: fn(&Range, &Range) -> Option<Range>) -> Option<Range> {
        if other.lo > ZERO {
            return op(self, other);
        }
        let positive = other.meet(&Range::POSITIVE).and_then(|part| op(self, &part));
        let negative = other.negated().meet(&Range::POSITIVE);
        Range::hull(positive, negative.and_then(|part| op(&self.negated(), &part)))
    }

    fn over(&self, divisor: &Range, [low, high]: [Rounding; 2]) -> Option<Range> {
        Range::new(
            self.lo.over(if self.lo >= ZERO { &divisor.hi } else { &divisor.lo }, low),
            self.hi.over(if self.hi >= ZERO { &divisor.lo } else { &divisor.hi }, high),
        )
    }

    /// The dividends whose quotient by a positive divisor can lie in this range.
    fn dividends(&self, divisor: &Range) -> Option<Range> {
        let lo = match self.lo > ZERO {
            true => self.lo.times(&divisor.lo),
            false => self.lo.shifted(-1).times(&divisor.hi).map(|end| end.shifted(1)),
        };
        let hi = match self.hi < ZERO {
            true => self.hi.times(&divisor.lo),
            false => self.hi.shifted(1).times(&divisor.hi).map(|end| end.shifted(-1)),
        };
        Range::new(lo.unwrap_or(End::Below), hi.unwrap_or(End::Above))
    }

    /// Moves both ends inward to the nearest numbers whose residue lies in `residues`. A residue is
    /// never negative.
    pub fn with_residues(&self, modulus: &Int, residues: &Range) -> Option<Range> {
        let (first, last) = (Int::ZERO, modulus - &Int::ONE);
        let least = residues.lo.int().map_or(&first, |lo| lo.max(&first));
        let most = residues.hi.int().map_or(&last, |hi| hi.min(&last));
        if least > most {
            return None;
        }
        let residue = |int: &Int| {
            if !int.is_negative() && int < modulus {
                return int.clone();
            }
            let (_, rest) = int.div_rem(modulus).expect("a modulus is positive");
            if rest.is_negative() { &rest + modulus } else { rest }
        };
        let lo = self.lo.int().map_or(End::Below, |lo| match residue(lo) {
            rest if rest < *least => End::At(lo + &(least - &rest)),
            rest if rest > *most => End::At(lo + &(&(modulus - &rest) + least)),
            _ => End::At(lo.clone()),
        });
        let hi = self.hi.int().map_or(End::Above, |hi| match residue(hi) {
            rest if rest > *most => End::At(hi - &(&rest - most)),
            rest if rest < *least => End::At(hi - &(&(modulus - most) + &rest)),
            _ => End::At(hi.clone()),
        });
        Range::new(lo, hi)
    }

    /// The members that leave one of these remainders.
    fn with_remainders(&self, divisor: &Range, remainders: &Range) -> Option<Range> {
        let natural = |dividends: &Range, remainders: &Range| match divisor.as_point() {
            Some(divisor) if divisor.is_zero() => None,
            Some(divisor) if divisor.is_negative() => {
                dividends.with_residues(&-divisor, remainders)
            }
            Some(divisor) => dividends.with_residues(divisor, remainders),
            None => dividends.meet(&Range::at_least(remainders.meet(&Range::NATURAL)?.lo)),
        };
        if self.lo >= ZERO {
            return natural(self, remainders);
        }
        let above = self.meet(&Range::NATURAL).and_then(|part| natural(&part, remainders));
        let below = natural(&self.negated().meet(&Range::NATURAL)?, &remainders.negated());
        Range::hull(above, below.map(|part| part.negated()))
    }

    /// The values of `left op right`.
    pub fn apply(op: ArithmeticOp, left: &Range, right: &Range) -> Option<Range> {
        match op {
            ArithmeticOp::Add => Some(left.plus(right)),
            ArithmeticOp::Subtract => Some(left.plus(&right.negated())),
            ArithmeticOp::Multiply => Some(left.times(right).unwrap_or(Range::ALL)),
            ArithmeticOp::Divide => {
                left.by_sign(right, |a, b| a.over(b, [Rounding::TowardZero; 2]))
            }
            ArithmeticOp::Remainder => {
                let most = right.lo.negated().max(right.hi.clone()).shifted(-1);
                let signs = Range { lo: left.lo.clone().min(ZERO), hi: left.hi.clone().max(ZERO) };
                Range::new(most.negated(), most)?.meet(&signs)
            }
        }
    }

    /// The left operands with which `left op right` can lie in this range.
    pub fn solve_left(&self, op: ArithmeticOp, left: &Range, right: &Range) -> Option<Range> {
        let solutions = match op {
            ArithmeticOp::Add => self.plus(&right.negated()),
            ArithmeticOp::Subtract => self.plus(right),
            ArithmeticOp::Multiply if self.contains(&Int::ZERO) && right.contains(&Int::ZERO) => {
                Range::ALL
            }
            ArithmeticOp::Multiply => {
                self.by_sign(right, |a, b| a.over(b, [Rounding::Up, Rounding::Down]))?
            }
            ArithmeticOp::Divide => self.by_sign(right, Range::dividends)?,
            ArithmeticOp::Remainder => return left.with_remainders(right, self),
        };
        solutions.meet(left)
    }

    /// The right operands with which `left op right` can lie in this range.
    pub fn solve_right(&self, op: ArithmeticOp, left: &Range, right: &Range) -> Option<Range> {
        match op {
            ArithmeticOp::Add | ArithmeticOp::Multiply => self.solve_left(op, right, left),
            ArithmeticOp::Subtract => left.plus(&self.negated()).meet(right),
            ArithmeticOp::Divide | ArithmeticOp::Remainder => Some(right.clone()),
        }
    }
}
