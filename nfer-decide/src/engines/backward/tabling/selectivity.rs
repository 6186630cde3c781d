//! Which operand of a rule to solve first.

use std::cmp::Reverse;

use crate::engines::backward::constraint::Domain;
use crate::engines::backward::relation::Relation;

/// A goal has few events if at most about 2 to this power are expected to meet it.
const FEW_EVENTS_BITS: u64 = 4;

/// How good an operand is to start with; the least is best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Selectivity {
    /// Only one fact can meet the goal.
    Point,
    /// The name has only events, and few of them are likely to meet the goal.
    FewEvents,
    /// Any other goal. The one that rules out more bits is better, and in a tie the one with no
    /// rules.
    Open { narrowed_bits: Reverse<u64>, is_derived: bool },
}

impl Selectivity {
    /// Rates a goal. `events` is the number of its name's events, if that name has no rules.
    pub fn of(domains: &[Domain], relation: &Relation, events: Option<usize>) -> Selectivity {
        if domains.iter().all(Domain::is_point) {
            return Selectivity::Point;
        }
        let gain = |(domain, widest): (&Domain, &Domain)| match domain {
            Domain::One(_) => widest.size_bits(),
            // Trimming the ends of a range can cross a power of two and still mean nothing.
            Domain::Many(..) => widest.size_bits().saturating_sub(domain.size_bits() + 2),
        };
        let bits: u64 = domains.iter().zip(relation.widest_goal()).map(gain).sum();
        match events {
            Some(count) if u64::from(count.max(1).ilog2()) <= bits + FEW_EVENTS_BITS => {
                Selectivity::FewEvents
            }
            _ => Selectivity::Open { narrowed_bits: Reverse(bits), is_derived: events.is_none() },
        }
    }
}
