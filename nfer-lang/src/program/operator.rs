//! The temporal operators, each defined once as data. Planners derive what they need from here.

use std::cmp::Ordering;

use nfer_base::interval::{Order, Period, Place};
use nfer_base::value::Comparison::{self, Equal, Greater, GreaterOrEqual, Less, LessOrEqual};

use super::difference::Difference;
use super::expr::Endpoint::{self, End, Start};
use super::expr::Side::{self, Left, Right};

/// One conjunct of a clock predicate: a timestamp of the left operand against one of the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClockTest(pub Endpoint, pub Comparison, pub Endpoint);

impl ClockTest {
    #[inline]
    fn all_hold(tests: &[ClockTest], left: Period<Place>, right: Period<Place>) -> bool {
        tests.iter().all(|&ClockTest(a, op, b)| op.accepts(a.of(left).cmp(&b.of(right))))
    }
}

/// Which operand a result takes its start from, or its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pick {
    /// Always this one.
    Of(Side),
    /// The one for which that timestamp is earlier.
    Earlier,
    /// The one for which that timestamp is later.
    Later,
}

impl Pick {
    #[inline]
    fn among(self, left: Place, right: Place) -> Place {
        match self {
            Pick::Of(Left) => left,
            Pick::Of(Right) => right,
            Pick::Earlier => left.min(right),
            Pick::Later => left.max(right),
        }
    }
}

/// The operator of an inclusive rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Inclusive {
    /// The left ends before the right starts.
    Before,
    /// The left ends as the right starts.
    Meet,
    /// The left lies within the right.
    During,
    /// Both have the same period.
    Coincide,
    /// Both start together.
    Start,
    /// Both end together.
    Finish,
    /// Each starts before the other ends; the result spans both.
    Overlap,
    /// Each starts before the other ends; the result is what they share.
    Slice,
    /// Any two; the rule gives the period itself.
    Also,
}

impl Inclusive {
    /// Every inclusive operator.
    pub const ALL: [Inclusive; 9] = [
        Self::Before,
        Self::Meet,
        Self::During,
        Self::Coincide,
        Self::Start,
        Self::Finish,
        Self::Overlap,
        Self::Slice,
        Self::Also,
    ];

    /// The keyword, the clock predicate, and the result's start and end.
    #[inline]
    fn definition(self) -> (&'static str, &'static [ClockTest], [Pick; 2]) {
        use ClockTest as Test;
        use Pick::{Earlier, Later, Of};
        const CROSSING: &[Test] = &[Test(Start, Less, End), Test(End, Greater, Start)];
        const INSIDE: &[Test] = &[Test(Start, GreaterOrEqual, Start), Test(End, LessOrEqual, End)];
        const ALIKE: &[Test] = &[Test(Start, Equal, Start), Test(End, Equal, End)];
        match self {
            Self::Before => ("before", &[Test(End, Less, Start)], [Of(Left), Of(Right)]),
            Self::Meet => ("meet", &[Test(End, Equal, Start)], [Of(Left), Of(Right)]),
            Self::During => ("during", INSIDE, [Of(Right), Of(Right)]),
            Self::Coincide => ("coincide", ALIKE, [Of(Left), Of(Left)]),
            Self::Start => ("start", &[Test(Start, Equal, Start)], [Of(Left), Later]),
            Self::Finish => ("finish", &[Test(End, Equal, End)], [Earlier, Of(Left)]),
            Self::Overlap => ("overlap", CROSSING, [Earlier, Later]),
            Self::Slice => ("slice", CROSSING, [Later, Earlier]),
            Self::Also => ("also", &[], [Earlier, Later]),
        }
    }

    /// The word that a specification uses.
    pub fn keyword(self) -> &'static str {
        self.definition().0
    }

    /// The clock predicate: all that must hold of the operands' timestamps.
    #[inline]
    pub fn clock(self) -> &'static [ClockTest] {
        self.definition().1
    }

    /// Where the result's start and end come from.
    #[inline]
    pub fn picks(self) -> [Pick; 2] {
        self.definition().2
    }

    /// The period of the result, if the operands are in this relation.
    #[inline]
    pub fn combine(self, left: Period<Place>, right: Period<Place>) -> Option<Period<Place>> {
        let [start, end] = self.picks();
        ClockTest::all_hold(self.clock(), left, right).then(|| Period {
            start: start.among(left.start, right.start),
            end: end.among(left.end, right.end),
        })
    }
}

/// How a right interval must lie to exclude a left one, or to be in its group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TimeRelation {
    /// The left starts after the right ends.
    After,
    /// The left starts as the right ends.
    Follow,
    /// The right lies within the left.
    Contain,
    /// As an inclusive operator asks. The paper has only the other three.
    Like(Inclusive),
}

impl TimeRelation {
    /// Every relation, the paper's three first.
    pub fn all() -> impl Iterator<Item = TimeRelation> {
        [Self::After, Self::Follow, Self::Contain].into_iter().chain(Inclusive::ALL.map(Self::Like))
    }

    /// The word that follows `unless` or `group` in a specification.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::After => "after",
            Self::Follow => "follow",
            Self::Contain => "contain",
            Self::Like(operator) => operator.keyword(),
        }
    }

    /// The clock predicate: all that must hold of the operands' timestamps.
    #[inline]
    pub fn clock(self) -> &'static [ClockTest] {
        use ClockTest as Test;
        match self {
            Self::After => &[Test(Start, Greater, End)],
            Self::Follow => &[Test(Start, Equal, End)],
            Self::Contain => &[Test(Start, LessOrEqual, Start), Test(End, GreaterOrEqual, End)],
            Self::Like(operator) => operator.clock(),
        }
    }

    /// Whether the two periods are in this relation.
    #[inline]
    pub fn holds(self, left: Period<Place>, right: Period<Place>) -> bool {
        ClockTest::all_hold(self.clock(), left, right)
    }
}

/// How a rule combines its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// There is one operand, whose period is copied.
    Atomic,
    /// Each matching pair makes an interval.
    Inclusive(Inclusive),
    /// Each left interval that no other matches makes an interval.
    Exclusive(TimeRelation),
    /// Each left interval makes an interval from the aggregates of the others that match it.
    Group(TimeRelation),
    /// Each group of the rule's [`Partition`](super::Partition) makes an interval from its
    /// aggregates.
    ///
    /// Both operands bear the members' name. In expressions the right one is a member, and the left
    /// one is the group's span. In a derivation the one premise is any member, which identifies the
    /// group.
    All,
}

impl Operator {
    /// The clock predicate: all that must hold of the operands' timestamps.
    pub fn clock(self) -> &'static [ClockTest] {
        match self {
            Operator::Atomic | Operator::All => &[],
            Operator::Inclusive(operator) => operator.clock(),
            Operator::Exclusive(relation) | Operator::Group(relation) => relation.clock(),
        }
    }

    /// The clock predicate as bounds on differences of places, such as
    /// `left.end − right.begin ≤ −1` for `before`.
    pub fn order(self) -> impl Iterator<Item = Difference> + Clone {
        self.clock().iter().flat_map(|&ClockTest(left, comparison, right)| {
            let (left, right) = ((Left, left), (Right, right));
            let most = if comparison.accepts(Ordering::Equal) { 0 } else { -1 };
            let bound = move |from, to, order| {
                (!comparison.accepts(order)).then_some(Difference { from, to, most })
            };
            let not_later = bound(right, left, Ordering::Greater);
            let not_earlier = bound(left, right, Ordering::Less);
            not_later.into_iter().chain(not_earlier)
        })
    }

    /// The same bounds on timestamps. In line order none is strict, since a later place may have
    /// the same timestamp.
    pub fn order_in_time(self, order: Order) -> impl Iterator<Item = Difference> + Clone {
        self.order().map(
            move |bound| if order == Order::Line { Difference { most: 0, ..bound } } else { bound },
        )
    }

    /// Where the result's start and end come from, unless the rule gives its own.
    pub fn picks(self) -> [Pick; 2] {
        match self {
            Operator::Inclusive(operator) => operator.picks(),
            _ => [Pick::Of(Left); 2],
        }
    }

    /// Whether the result always has this timestamp of the operand on that side.
    pub fn keeps(self, side: Side, endpoint: Endpoint) -> bool {
        let is_shared = matches!(self, Operator::Inclusive(_))
            && self.clock().contains(&ClockTest(endpoint, Equal, endpoint));
        is_shared || self.picks()[endpoint as usize] == Pick::Of(side)
    }
}
