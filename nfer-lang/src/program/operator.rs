//! The temporal operators, each defined once as data. Planners derive what they need from here.

use nfer_base::interval::{Period, Place};
use nfer_base::value::Comparison::{self, Equal, Greater, GreaterOrEqual, Less, LessOrEqual};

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

    #[inline]
    fn definition(self) -> (&'static str, &'static [ClockTest]) {
        use ClockTest as Test;
        const AROUND: &[Test] = &[Test(Start, LessOrEqual, Start), Test(End, GreaterOrEqual, End)];
        match self {
            Self::After => ("after", &[Test(Start, Greater, End)]),
            Self::Follow => ("follow", &[Test(Start, Equal, End)]),
            Self::Contain => ("contain", AROUND),
            Self::Like(operator) => (operator.keyword(), operator.clock()),
        }
    }

    /// The word that follows `unless` or `group` in a specification.
    pub fn keyword(self) -> &'static str {
        self.definition().0
    }

    /// The clock predicate: all that must hold of the operands' timestamps.
    #[inline]
    pub fn clock(self) -> &'static [ClockTest] {
        self.definition().1
    }

    /// Whether the two periods are in this relation.
    #[inline]
    pub fn holds(self, left: Period<Place>, right: Period<Place>) -> bool {
        ClockTest::all_hold(self.clock(), left, right)
    }
}
