//! What the search knows of each name before it starts.

use foldhash::HashMap;
use nfer_base::interval::Symbol;
use nfer_lang::program::{Endpoint, NameId};

use super::constraint::Domain;

/// One part of an interval that the search keeps track of.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Tracked {
    Time(Endpoint),
    Key(Symbol),
    /// A number for the part of an event's map that no other column holds. Only a name that may
    /// exclude itself has this column, to tell two events apart.
    Rest,
}

/// What range analysis has found out about one name.
#[derive(Debug, Default)]
pub struct Relation {
    /// The parts that can affect the target. There are none if the name cannot.
    pub columns: Vec<Tracked>,
    /// For each column, a domain that holds all its values. It is `None` if the name has no
    /// interval.
    pub summary: Option<Vec<Domain>>,
    /// The index of the cyclic component that derives the name, if one does.
    pub cycle: Option<usize>,
    /// Whether the intervals are all events of the trace that start when they end.
    pub instantaneous: bool,
    /// Whether every combination of values in the summary is known to be an interval's.
    pub is_dense: bool,
}

impl Relation {
    /// The columns that have more than one value. Goals and facts hold only these, in this order.
    pub fn varying(&self) -> impl Iterator<Item = (usize, &Domain)> {
        self.summary.iter().flatten().enumerate().filter(|(_, domain)| !domain.is_point())
    }

    /// The goal that every interval of the name meets.
    pub fn widest_goal(&self) -> impl Iterator<Item = &Domain> {
        self.varying().map(|(_, domain)| domain)
    }

    /// Makes room for more intervals, given a domain for each column, and says whether it grew.
    pub fn absorb(&mut self, domains: &[Domain]) -> bool {
        let Some(summary) = &mut self.summary else {
            self.summary = Some(domains.to_vec());
            return true;
        };
        let columns = summary.iter_mut().zip(domains);
        let grew = columns.fold(false, |grew, (old, new)| old.absorb(new) | grew);
        self.is_dense &= !grew;
        grew
    }
}

/// The relation of each name.
#[derive(Debug)]
pub struct Relations {
    all: Vec<Relation>,
    places: HashMap<(NameId, Tracked), usize>,
}

impl Relations {
    pub fn new(name_count: usize) -> Relations {
        let all = std::iter::repeat_with(Relation::default).take(name_count).collect();
        Relations { all, places: HashMap::default() }
    }

    /// Adds a column to a name, and says whether it is new.
    pub fn add_column(&mut self, name: NameId, column: Tracked) -> bool {
        let columns = &mut self.all[name.0].columns;
        let is_new =
            *self.places.entry((name, column.clone())).or_insert(columns.len()) == columns.len();
        if is_new {
            columns.push(column);
        }
        is_new
    }

    /// The index of a column among those of a name.
    pub fn place(&self, name: NameId, column: Tracked) -> Option<usize> {
        self.places.get(&(name, column)).copied()
    }

    /// Roughly the memory held, apart from that of large numbers.
    pub fn bytes(&self) -> usize {
        let per_column = 3 * size_of::<(NameId, Tracked)>() + size_of::<Domain>();
        size_of_val(&*self.all) + self.places.len() * per_column
    }
}

impl std::ops::Index<NameId> for Relations {
    type Output = Relation;

    #[inline]
    fn index(&self, name: NameId) -> &Relation {
        &self.all[name.0]
    }
}

impl std::ops::IndexMut<NameId> for Relations {
    fn index_mut(&mut self, name: NameId) -> &mut Relation {
        &mut self.all[name.0]
    }
}
