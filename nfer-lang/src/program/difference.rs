//! Bounds on the differences of a rule's four timestamps, and what follows from them.

use super::expr::{Endpoint, Side};

/// One of the timestamps of a rule's operands.
pub type Timestamp = (Side, Endpoint);

/// The difference constraint `to − from ≤ most`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Difference {
    /// The timestamp that is subtracted.
    pub from: Timestamp,
    /// The timestamp that it is subtracted from.
    pub to: Timestamp,
    /// The greatest difference.
    pub most: i128,
}

/// A difference-bound matrix: all the bounds that some constraints imply, given that no interval
/// ends before it starts. The entry `[from][to]` bounds `to − from`.
#[derive(Clone, Copy, Debug)]
pub struct Zone([[Option<i128>; 4]; 4]);

impl Zone {
    /// The closure of the constraints, by Floyd and Warshall's method.
    pub fn new(constraints: impl IntoIterator<Item = Difference>) -> Zone {
        let mut zone =
            Zone(std::array::from_fn(|from| std::array::from_fn(|to| (from == to).then_some(0))));
        let in_order = [Side::Left, Side::Right].map(|side| Difference {
            from: (side, Endpoint::End),
            to: (side, Endpoint::Start),
            most: 0,
        });
        for Difference { from, to, most } in constraints.into_iter().chain(in_order) {
            zone.tighten(index(from), index(to), most);
        }
        for via in 0..4 {
            for (from, to) in (0..16).map(|pair| (pair / 4, pair % 4)) {
                if let Some((first, second)) = zone.0[from][via].zip(zone.0[via][to]) {
                    zone.tighten(from, to, first + second);
                }
            }
        }
        zone
    }

    fn tighten(&mut self, from: usize, to: usize, most: i128) {
        let slot = &mut self.0[from][to];
        *slot = Some(slot.map_or(most, |known| known.min(most)));
    }

    /// The bounds that hold in both zones.
    #[must_use]
    pub fn hull(self, other: Zone) -> Zone {
        let looser = |from: usize, to: usize| Some(self.0[from][to]?.max(other.0[from][to]?));
        Zone(std::array::from_fn(|from| std::array::from_fn(|to| looser(from, to))))
    }

    /// Each bound between two different timestamps.
    pub fn bounds(&self) -> impl Iterator<Item = Difference> {
        let all = || {
            [Side::Left, Side::Right]
                .into_iter()
                .flat_map(|side| [(side, Endpoint::Start), (side, Endpoint::End)])
        };
        let pairs = all()
            .flat_map(move |from| all().filter(move |&to| to != from).map(move |to| (from, to)));
        pairs.filter_map(|(from, to)| Some(Difference { from, to, most: self.most(from, to)? }))
    }

    /// The greatest that `to − from` can be, if it is bounded.
    pub fn most(&self, from: Timestamp, to: Timestamp) -> Option<i128> {
        self.0[index(from)][index(to)]
    }
}

fn index((side, endpoint): Timestamp) -> usize {
    2 * side as usize + endpoint as usize
}
