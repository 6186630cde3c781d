//! What a rule's operator and conditions say about the differences of its four timestamps.

use nfer_base::value::{ArithmeticOp, Comparison, Value};

use super::expr::{Endpoint, Expr, Reduction, Side};
use super::operator::ClockTest;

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

impl Difference {
    /// The constraints that are equivalent to a condition, if it is just a comparison of two
    /// timestamps and a constant.
    pub fn of(condition: &Expr) -> Option<Vec<Difference>> {
        let Expr::Compare(comparison, sides) = condition else { return None };
        let (mut terms, mut constant) = (Vec::new(), 0_i128);
        let mut pending = vec![(&sides[0], true), (&sides[1], false)];
        while let Some((expr, adds)) = pending.pop() {
            match expr {
                Expr::Time(side, endpoint) => terms.push((adds, (*side, *endpoint))),
                Expr::Literal(Value::Int(int)) => {
                    constant += i128::from(int.to_i64()?) * if adds { 1 } else { -1 };
                }
                Expr::Arithmetic(
                    op @ (ArithmeticOp::Add | ArithmeticOp::Subtract),
                    Reduction::Exact,
                    pair,
                ) => {
                    pending
                        .extend([(&pair[0], adds), (&pair[1], adds == (*op == ArithmeticOp::Add))]);
                }
                _ => return None,
            }
        }
        terms.sort_unstable();
        let [(false, from), (true, to)] = terms[..] else { return None };
        Difference::compare(from, to, *comparison, -constant)
    }

    /// The constraints of a clock predicate.
    pub fn of_clock(clock: &[ClockTest]) -> impl Iterator<Item = Difference> {
        clock.iter().flat_map(|&ClockTest(left, comparison, right)| {
            Difference::compare((Side::Right, right), (Side::Left, left), comparison, 0)
                .unwrap_or_default()
        })
    }

    fn compare(
        from: Timestamp,
        to: Timestamp,
        comparison: Comparison,
        limit: i128,
    ) -> Option<Vec<Difference>> {
        let at_most = |most| Difference { from, to, most };
        let at_least = |least: i128| Difference { from: to, to: from, most: -least };
        Some(match comparison {
            Comparison::Less => vec![at_most(limit - 1)],
            Comparison::LessOrEqual => vec![at_most(limit)],
            Comparison::Greater => vec![at_least(limit + 1)],
            Comparison::GreaterOrEqual => vec![at_least(limit)],
            Comparison::Equal => vec![at_most(limit), at_least(limit)],
            Comparison::NotEqual => return None,
        })
    }
}

/// All the bounds on differences that some constraints imply, given that no interval ends before
/// it starts.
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
            zone.tighten(place(from), place(to), most);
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

    /// The greatest that `to − from` can be, if it is bounded.
    pub fn most(&self, from: Timestamp, to: Timestamp) -> Option<i128> {
        self.0[place(from)][place(to)]
    }
}

fn place((side, endpoint): Timestamp) -> usize {
    2 * side as usize + endpoint as usize
}
