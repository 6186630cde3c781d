//! The aggregates of a `group` or an `all`, such as `count(b)` and `percentile(b.key, 95)`.

use nfer_base::source::Span;

use super::expr::Expr;
use super::function::Function;

/// What an aggregate makes of the values that its argument takes on a group's members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Statistic {
    /// The number of members.
    Count,
    /// The number of different values, as `=` compares them.
    Distinct,
    /// The sum of the numbers.
    Sum,
    /// The mean of the numbers.
    Mean,
    /// The least number.
    Min,
    /// The greatest number.
    Max,
    /// The least of the numbers that at least this share of them do not exceed.
    Percentile(Percent),
    /// The value of the member that starts first. Ties go to the earlier end, and then to the
    /// lesser value.
    First,
    /// The value of the member that starts last. Ties go to the later end, and then to the greater
    /// value.
    Last,
}

impl Statistic {
    /// Whether it skips the values that are not numbers.
    pub fn takes_numbers(self) -> bool {
        !matches!(self, Self::Count | Self::Distinct | Self::First | Self::Last)
    }

    /// Whether its value is one of those that it is given.
    pub fn selects(self) -> bool {
        !matches!(self, Self::Count | Self::Distinct | Self::Sum | Self::Mean)
    }
}

/// A share in billionths of a percent. It is an integer so that 99.9% of 1,000 numbers are exactly
/// 999: the real nearest to 99.9 is a little more, and would round up to 1,000.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Percent(u64);

impl Percent {
    /// 100%
    const WHOLE: Percent = Percent(100_000_000_000);
    /// 50%
    pub const HALF: Percent = Percent(Percent::WHOLE.0 / 2);

    /// The share, if it is from 0 to 100.
    pub fn new(percent: f64) -> Option<Percent> {
        (0.0..=100.0).contains(&percent).then(|| Percent((percent * 1e9).round() as u64))
    }

    /// This share of `count`, rounded up.
    pub fn of(self, count: usize) -> usize {
        (u128::from(self.0) * count as u128).div_ceil(Percent::WHOLE.0.into()) as usize
    }
}

impl Expr {
    /// `if(self, 1, 0)`, whose sum is `count_if(self)`.
    #[must_use]
    pub fn one_if(self) -> Expr {
        Expr::Call(Function::If, vec![self, Expr::Literal(1.into()), Expr::Literal(0.into())])
    }
}

/// One aggregate of a `group` or an `all`.
#[derive(Clone, Debug)]
pub struct Aggregate {
    /// What it computes.
    pub statistic: Statistic,
    /// The expression that is evaluated for each member, with the member as the right operand. For
    /// `count` it is `true`.
    pub argument: Expr,
    /// Where it is first written.
    pub span: Span,
}
