//! The clock predicates as bounds on differences of timestamps.

use Endpoint::{End, Start};
use nfer_lang::program::{Difference, Endpoint, Expr, Pick, Rule, Side};

/// Further than any two timestamps are apart, yet safe to add to.
pub const FAR: i128 = 1 << 100;

/// The integers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub low: i128,
    pub high: i128,
}

impl Gap {
    pub const ANY: Gap = Gap { low: -FAR, high: FAR };
    pub const ZERO: Gap = Gap { low: 0, high: 0 };

    pub fn at_least(low: i128) -> Gap {
        Gap { low, high: FAR }
    }

    pub fn at_most(high: i128) -> Gap {
        Gap { low: -FAR, high }
    }

    pub fn meet(self, other: Gap) -> Gap {
        Gap { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn negated(self) -> Gap {
        Gap { low: -self.high, high: -self.low }
    }

    pub fn has_floor(self) -> bool {
        self.low > -FAR
    }

    pub fn has_ceiling(self) -> bool {
        self.high < FAR
    }
}

/// For each endpoint of the left operand and each of the right, how much later the right one is: in
/// the words of the rows, or else in ticks.
#[derive(Clone, Copy, Debug)]
pub struct Gaps([[Gap; 2]; 2]);

impl Gaps {
    pub const ANY: Gaps = Gaps([[Gap::ANY; 2]; 2]);

    /// The gaps that these bounds give. Bounds within one operand are ignored.
    pub fn of(bounds: impl Iterator<Item = Difference>) -> Gaps {
        bounds.fold(Gaps::ANY, |gaps, Difference { from, to, most }| match (from.0, to.0) {
            (Side::Left, Side::Right) => gaps.with(from.1, to.1, Gap::at_most(most)),
            (Side::Right, Side::Left) => gaps.with(to.1, from.1, Gap::at_least(-most)),
            _ => gaps,
        })
    }

    /// These bounds and one more.
    #[must_use]
    pub fn with(mut self, left: Endpoint, right: Endpoint, gap: Gap) -> Gaps {
        let slot = &mut self.0[left as usize][right as usize];
        *slot = slot.meet(gap);
        self
    }

    /// How much later the other operand's `theirs` is than `side`'s `own`.
    pub fn seen_from(&self, side: Side, own: Endpoint, theirs: Endpoint) -> Gap {
        match side {
            Side::Left => self.0[own as usize][theirs as usize],
            Side::Right => self.0[theirs as usize][own as usize].negated(),
        }
    }

    fn is_satisfiable(&self) -> bool {
        self.0.as_flattened().iter().all(|gap| gap.low <= gap.high)
    }
}

/// A subset of a rule's pairs for which the result's start and end are fixed expressions. `slice`
/// starts at the later of two starts, for example, so which operand starts later divides its pairs
/// into cases.
#[derive(Clone, Debug)]
pub struct Case {
    pub gaps: Gaps,
    pub period: [Expr; 2],
}

/// Splits the pairs within `gaps` wherever the operator takes a minimum or a maximum. In each case
/// it is then plain which operand the result does not depend on.
pub fn cases(rule: &Rule, gaps: Gaps) -> Vec<Case> {
    use Pick::*;
    use Side::*;
    if let Some(period) = &rule.endpoints {
        let gaps = match period {
            _ if !rule.is_monotone() => gaps,
            [Expr::Time(Left, a), Expr::Time(Right, b)] => gaps.with(*a, *b, Gap::at_least(0)),
            [Expr::Time(Right, b), Expr::Time(Left, a)] => gaps.with(*a, *b, Gap::at_most(0)),
            _ => gaps,
        };
        return vec![Case { gaps, period: period.clone() }];
    }
    let [start, end] = rule.operator.picks();
    let options = |choice| match choice {
        Of(side) => vec![(side, Gap::ANY)],
        Earlier => vec![(Left, Gap::at_least(0)), (Right, Gap::at_most(-1))],
        Later => vec![(Left, Gap::at_most(0)), (Right, Gap::at_least(1))],
    };
    let mut cases = Vec::new();
    for (start_side, start_gap) in options(start) {
        for (end_side, end_gap) in options(end) {
            let gaps = gaps.with(Start, Start, start_gap).with(End, End, end_gap);
            // An exclusive rule or a group that nothing can match still yields its left operand.
            if gaps.is_satisfiable() || !rule.is_monotone() {
                cases.push(Case {
                    gaps,
                    period: [Expr::Time(start_side, Start), Expr::Time(end_side, End)],
                });
            }
        }
    }
    cases
}
