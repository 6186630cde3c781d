//! The clock predicates, as the paper's tables define them.

use crate::interval::Period;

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

    /// The word that a specification uses.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Before => "before",
            Self::Meet => "meet",
            Self::During => "during",
            Self::Coincide => "coincide",
            Self::Start => "start",
            Self::Finish => "finish",
            Self::Overlap => "overlap",
            Self::Slice => "slice",
            Self::Also => "also",
        }
    }

    /// The period of the result, if the operands are in this relation.
    #[inline]
    pub fn combine(self, left: Period, right: Period) -> Option<Period> {
        let (Period { start: s1, end: e1 }, Period { start: s2, end: e2 }) = (left, right);
        let (holds, start, end) = match self {
            Self::Before => (e1 < s2, s1, e2),
            Self::Meet => (e1 == s2, s1, e2),
            Self::During => (s1 >= s2 && e1 <= e2, s2, e2),
            Self::Coincide => (s1 == s2 && e1 == e2, s1, e1),
            Self::Start => (s1 == s2, s1, e1.max(e2)),
            Self::Finish => (e1 == e2, s1.min(s2), e1),
            Self::Overlap => (s1 < e2 && s2 < e1, s1.min(s2), e1.max(e2)),
            Self::Slice => (s1 < e2 && s2 < e1, s1.max(s2), e1.min(e2)),
            Self::Also => (true, s1.min(s2), e1.max(e2)),
        };
        holds.then_some(Period { start, end })
    }
}

/// The operator of an exclusive rule, which follows `unless`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Exclusive {
    /// The left starts after the right ends.
    After,
    /// The left starts as the right ends.
    Follow,
    /// The right lies within the left.
    Contain,
}

impl Exclusive {
    /// Every exclusive operator.
    pub const ALL: [Exclusive; 3] = [Self::After, Self::Follow, Self::Contain];

    /// The word that follows `unless` in a specification.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::After => "after",
            Self::Follow => "follow",
            Self::Contain => "contain",
        }
    }

    /// Whether `right` is placed so as to exclude `left`.
    #[inline]
    pub fn holds(self, left: Period, right: Period) -> bool {
        match self {
            Self::After => left.start > right.end,
            Self::Follow => left.start == right.end,
            Self::Contain => left.covers(right),
        }
    }
}
