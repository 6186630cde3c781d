//! Finding the events that meet a goal.

use std::ops::Range;

use super::index::Index;
use super::rows::{EventId, Rows};
use crate::engines::backward::charge::Charge;
use crate::engines::backward::constraint::{Domain, Effort, Slot};
use crate::engines::backward::relation::Relation;

/// With this few candidates, testing each is quicker than consulting another index.
const FEW: usize = 8;
/// The most candidates that one step rejects.
const STRIDE: usize = 64;

/// The summarised events of a name, with the indexes that goals have called for.
pub struct Source<'a> {
    pub rows: Rows<'a>,
    /// For each varying column: its place among all columns, its summary, and its index.
    columns: Vec<(usize, Domain, Option<Index>)>,
    charge: Charge,
}

/// A walk through the events that meet a goal.
pub struct Scan {
    goal: Box<[Domain]>,
    route: Option<Route>,
}

enum Route {
    /// Through every event, from this one on.
    Everything(Option<EventId>),
    /// Through these entries of a column's index.
    Indexed(usize, [Range<usize>; 2]),
}

/// What one step of a scan came to.
pub enum Scanned {
    Event(EventId),
    NothingYet,
    End,
}

impl Scan {
    pub fn new(goal: &[Domain]) -> Scan {
        Scan { goal: goal.into(), route: None }
    }

    /// Whether at most one fact can meet the goal, however often its event is repeated.
    pub fn is_for_point(&self) -> bool {
        self.goal.iter().all(Domain::is_point)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Scan>() + self.goal.iter().map(Domain::bytes).sum::<usize>()
    }
}

impl<'a> Source<'a> {
    pub fn new(rows: Rows<'a>, relation: &Relation) -> Source<'a> {
        let columns = relation.varying().map(|(at, summary)| (at, summary.clone(), None)).collect();
        Source { charge: Charge::new(rows.bytes()), rows, columns }
    }

    /// An event's varying columns.
    pub fn slots(&self, id: EventId) -> impl Iterator<Item = Slot> {
        self.columns.iter().map(move |(column, ..)| self.rows.slot(id, *column))
    }

    pub fn step(&mut self, scan: &mut Scan, effort: &Effort) -> Scanned {
        if scan.route.is_none() {
            scan.route = self.choose_route(&scan.goal, effort);
        }
        let Some(route) = &mut scan.route else { return Scanned::NothingYet };
        for _ in 0..STRIDE {
            let next = match route {
                Route::Everything(next) => next.inspect(|&id| *next = self.rows.after(id)),
                Route::Indexed(column, [first, second]) => {
                    let entry = first.next().or_else(|| second.next());
                    entry.zip(self.columns[*column].2.as_ref()).map(|(at, index)| index.event(at))
                }
            };
            let Some(id) = next else { return Scanned::End };
            effort.add(1);
            if self.slots(id).zip(&scan.goal).all(|(slot, domain)| domain.contains(&slot)) {
                return Scanned::Event(id);
            }
        }
        Scanned::NothingYet
    }

    /// The route with the fewest candidates, or `None` after working on an index that it needs.
    fn choose_route(&mut self, goal: &[Domain], effort: &Effort) -> Option<Route> {
        let (mut best, mut fewest) =
            (Route::Everything(Some(EventId::default())), self.rows.count());
        for points in [true, false] {
            for (at, (column, summary, index)) in self.columns.iter_mut().enumerate() {
                if fewest <= FEW || goal[at].is_point() != points || goal[at] == *summary {
                    continue;
                }
                let index = index.get_or_insert_with(|| {
                    self.charge.add(self.rows.count() * Index::ENTRY_BYTES);
                    Index::new(&self.rows)
                });
                if !index.is_ready() {
                    index.build(&self.rows, *column, effort);
                    return None;
                }
                effort.add(4);
                let stretches = index.find(&goal[at]);
                let count = stretches[0].len() + stretches[1].len();
                if count < fewest {
                    (best, fewest) = (Route::Indexed(at, stretches), count);
                }
            }
        }
        Some(best)
    }
}
