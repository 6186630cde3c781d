//! The clock predicates as the paper's tables give them. The engines use another copy.

use nfer_base::interval::{Period, Place};

use crate::program::{Inclusive, TimeRelation};

/// The period of an inclusive rule's result, if the operands are in its relation.
pub fn combine(
    operator: Inclusive,
    left: Period<Place>,
    right: Period<Place>,
) -> Option<Period<Place>> {
    let (Period { start: s1, end: e1 }, Period { start: s2, end: e2 }) = (left, right);
    let (holds, start, end) = match operator {
        Inclusive::Before => (e1 < s2, s1, e2),
        Inclusive::Meet => (e1 == s2, s1, e2),
        Inclusive::During => (s1 >= s2 && e1 <= e2, s2, e2),
        Inclusive::Coincide => (s1 == s2 && e1 == e2, s1, e1),
        Inclusive::Start => (s1 == s2, s1, e1.max(e2)),
        Inclusive::Finish => (e1 == e2, s1.min(s2), e1),
        Inclusive::Overlap => (s1 < e2 && s2 < e1, s1.min(s2), e1.max(e2)),
        Inclusive::Slice => (s1 < e2 && s2 < e1, s1.max(s2), e1.min(e2)),
        Inclusive::Also => (true, s1.min(s2), e1.max(e2)),
    };
    holds.then_some(Period { start, end })
}

/// Whether two periods are in the relation of an `unless` or a `group`.
pub fn related(relation: TimeRelation, left: Period<Place>, right: Period<Place>) -> bool {
    match relation {
        TimeRelation::After => left.start > right.end,
        TimeRelation::Follow => left.start == right.end,
        TimeRelation::Contain => left.start <= right.start && right.end <= left.end,
        TimeRelation::Like(operator) => combine(operator, left, right).is_some(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four ticks give four timestamps every order.
    #[test]
    fn the_operators_as_data_agree_with_these() {
        let period = |start, end| Period { start: Place::first(start), end: Place::first(end) };
        let periods =
            || (0..4).flat_map(move |start| (start..4).map(move |end| period(start, end)));
        for (a, b) in periods().flat_map(|a| periods().map(move |b| (a, b))) {
            for operator in Inclusive::ALL {
                assert_eq!(operator.combine(a, b), combine(operator, a, b), "{operator:?}");
            }
            for relation in TimeRelation::all() {
                assert_eq!(relation.holds(a, b), related(relation, a, b), "{relation:?}");
            }
        }
    }
}
