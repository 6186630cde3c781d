//! An index that finds the pairs in a rule's temporal relation, nearest first, in near-linear time.
//!
//! It hashes the right operand on the rule's equalities and sorts it by time. The *peers* of a left
//! interval are the right intervals with its hash, and its *partners* are the peers that are in the
//! relation with it. The work is capped, so a search says whether it saw every pair.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use foldhash::quality::FixedState;
use nfer_base::budget::Meter;
use nfer_base::interval::{Period, Place, Placed, Time};
use nfer_base::value::canonical;
use nfer_core::{Interval, Limit};
use nfer_lang::program::{Conjunct, Expr, Form, Inclusive, Program, Rule, Side, TimeRelation};
use nfer_lang::reference::{Pair, excludes};

use super::pool::Intervals;

/// How many conjuncts an explanation may evaluate in all. Once that is spent, each left interval is
/// still tried with `LEAST_PARTNERS` peers, or with `LEAST_MEMBERS` for its group.
const SPARE_WORK: usize = 1 << 22;
const LEAST_PARTNERS: usize = 2;
const LEAST_MEMBERS: usize = 8;

const FIRST_PLACE: Place = Place::first(0);
const LAST_PLACE: Place = Place::last(Time::MAX);

/// The first place after this one.
fn next(Place { time, rank }: Place) -> Place {
    rank.checked_add(1).map_or(Place::first(time.saturating_add(1)), |rank| Place { time, rank })
}

/// The work that one explanation may still do. Each search takes only a fraction of it, so that
/// some is left for the later ones.
pub(crate) struct Allowance<'a> {
    pub meter: &'a Arc<Meter>,
    spare: usize,
}

impl<'a> Allowance<'a> {
    pub fn new(meter: &'a Arc<Meter>) -> Self {
        Allowance { meter, spare: SPARE_WORK }
    }
}

/// How far apart two periods lie: the gap between them, then the difference of their starts.
pub(crate) fn distance(a: Period<Place>, b: Period<Place>) -> (Time, Time) {
    let (a, b) = (a.times(), b.times());
    (a.start.max(b.start).saturating_sub(a.end.min(b.end)), a.start.abs_diff(b.start))
}

#[derive(Clone, Copy)]
struct Entry {
    /// A hash of the values that the equalities read. A collision only adds pairs to try.
    group: u64,
    period: Period<Place>,
    index: usize,
    /// The position, within the group, of the entry that ends last among this one and those before
    /// it. This prefix maximum tells a backward scan when to stop.
    latest: usize,
}

/// A rule's right operand, sorted by the values that must be equal and then by time.
pub(crate) struct Partners<'a> {
    program: &'a Program,
    rule: &'a Rule,
    relation: TimeRelation,
    equalities: Vec<&'a [Expr; 2]>,
    rights: &'a dyn Intervals,
    entries: Vec<Entry>,
}

impl<'a> Partners<'a> {
    /// With `matching` set, only pairs that meet the equalities between the operands are found.
    pub fn new(
        program: &'a Program,
        (rule, relation): (&'a Rule, TimeRelation),
        rights: &'a dyn Intervals,
        matching: bool,
    ) -> Result<Self, Limit> {
        let conjuncts = rule.condition.iter().filter(|_| matching);
        let equalities = conjuncts
            .filter_map(Conjunct::equality)
            .filter(|it| !it.or_undefined)
            .map(|it| &it.sides)
            .collect();
        let mut partners =
            Partners { program, rule, relation, equalities, rights, entries: Vec::new() };
        let mut entries = Vec::new();
        for index in 0..rights.len() {
            if let Some(group) = partners.group(Side::Right, &rights.interval(index))? {
                entries.push(Entry { group, period: rights.places(index), index, latest: 0 });
            }
        }
        entries.sort_by_key(|entry| (entry.group, partners.order(entry.period)));
        for group in entries.chunk_by_mut(|a, b| a.group == b.group) {
            let mut latest = 0;
            for at in 0..group.len() {
                latest = if group[at].period.end >= group[latest].period.end { at } else { latest };
                group[at].latest = latest;
            }
        }
        partners.entries = entries;
        Ok(partners)
    }

    /// Whether any equality narrows the pairs.
    pub fn is_matching(&self) -> bool {
        !self.equalities.is_empty()
    }

    /// The sort key of a period. It starts with the endpoint that the relation constrains.
    fn order(&self, period: Period<Place>) -> (Place, Place) {
        match self.relation {
            TimeRelation::After | TimeRelation::Follow | TimeRelation::Like(Inclusive::Finish) => {
                (period.end, period.start)
            }
            _ => (period.start, period.end),
        }
    }

    /// Hashes the values of this operand's side of each equality. It is `None` if one of them is
    /// undefined, since the interval then has no partner.
    fn group(&self, side: Side, interval: &Interval) -> Result<Option<u64>, Limit> {
        let mut hasher = FixedState::default().build_hasher();
        for sides in &self.equalities {
            match sides[side as usize].evaluate(&Pair(interval, interval), self.program.bound())? {
                Some(value) => canonical(value).hash(&mut hasher),
                None => return Ok(None),
            }
        }
        Ok(Some(hasher.finish()))
    }

    fn peers(&self, left: &Interval) -> Result<&[Entry], Limit> {
        let Some(group) = self.group(Side::Left, left)? else { return Ok(&[]) };
        let rest = &self.entries[self.entries.partition_point(|entry| entry.group < group)..];
        Ok(&rest[..rest.partition_point(|entry| entry.group == group)])
    }

    /// The peers that may be in the relation with `left`. If any of them is, then so is the first,
    /// except for `contain`.
    fn candidates<'e>(
        &self,
        peers: &'e [Entry],
        left: Period<Place>,
    ) -> Box<dyn Iterator<Item = &'e Entry> + 'e> {
        let from = |key| peers.partition_point(|entry| self.order(entry.period) < key);
        let past = |key| peers.partition_point(|entry| self.order(entry.period) <= key);
        let at = |time| peers[from((time, FIRST_PLACE))..past((time, LAST_PLACE))].iter();
        // The first `count` peers start early enough, but must also end at `least_end` or later.
        // The one that ends last is tried first.
        let reaching = |count: usize, least_end: Place| {
            let latest = peers[..count].last().map(|last| &peers[last.latest]);
            let rest = peers[..count].iter().rev();
            let rest = rest.take_while(move |entry| peers[entry.latest].period.end >= least_end);
            let others = rest.filter(move |entry| Some(entry.index) != latest.map(|it| it.index));
            latest.filter(|entry| entry.period.end >= least_end).into_iter().chain(others)
        };
        let op = match self.relation {
            TimeRelation::After => {
                return Box::new(peers[..from((left.start, FIRST_PLACE))].iter().rev());
            }
            TimeRelation::Follow => return Box::new(at(left.start)),
            TimeRelation::Contain => {
                return Box::new(
                    peers[from((left.start, FIRST_PLACE))..past((left.end, LAST_PLACE))].iter(),
                );
            }
            TimeRelation::Like(op) => op,
        };
        match op {
            Inclusive::Before => Box::new(peers[past((left.end, LAST_PLACE))..].iter()),
            Inclusive::Meet => Box::new(at(left.end)),
            Inclusive::Start => Box::new(at(left.start)),
            Inclusive::Finish => Box::new(at(left.end).rev()),
            Inclusive::Coincide => {
                Box::new(peers[from(self.order(left))..past(self.order(left))].iter())
            }
            Inclusive::During => Box::new(reaching(past((left.start, LAST_PLACE)), left.end)),
            Inclusive::Overlap | Inclusive::Slice => {
                Box::new(reaching(from((left.end, FIRST_PLACE)), next(left.start)))
            }
            Inclusive::Also => {
                let (earlier, later) = peers.split_at(from((left.start, FIRST_PLACE)));
                let outward = move |step: usize| {
                    later.get(step).into_iter().chain(earlier.iter().nth_back(step))
                };
                Box::new((0..earlier.len().max(later.len())).flat_map(outward))
            }
        }
    }

    /// Visits pairs that are in the relation, with their indices, and says whether that was all of
    /// them. Each left interval that has any partner is visited with at least one.
    pub fn visit(
        &self,
        lefts: &dyn Intervals,
        allowance: &mut Allowance,
        mut visit: impl FnMut([usize; 2], Pair) -> Result<(), Limit>,
    ) -> Result<bool, Limit> {
        let cost = 1 + self.rule.condition.len();
        let most = (allowance.spare / 2 / cost / lefts.len().max(1)).max(LEAST_PARTNERS);
        let mut all = true;
        for index in 0..lefts.len() {
            allowance.meter.check_time()?;
            let left = lefts.interval(index);
            let mut candidates = self.candidates(self.peers(&left)?, left.places());
            for entry in candidates.by_ref().take(most) {
                allowance.spare = allowance.spare.saturating_sub(cost);
                if self.relation.holds(left.places(), entry.period) {
                    visit([index, entry.index], Pair(&left, &self.rights.interval(entry.index)))?;
                }
            }
            all &= candidates.next().is_none();
        }
        Ok(all)
    }

    /// The indices of up to `most` intervals in the group of `left`, nearest
    /// first, and whether there are surely no others.
    pub fn members(
        &self,
        left: &Interval,
        most: usize,
        allowance: &mut Allowance,
    ) -> Result<(Vec<usize>, bool), Limit> {
        allowance.meter.check_time()?;
        let limits = self.rule.condition.iter().filter_map(|conjunct| match &conjunct.form {
            Form::Within(within) => within.ticks.to_u64(),
            _ => None,
        });
        let reach = limits.min().unwrap_or(Time::MAX);
        let mut candidates = (self.candidates(self.peers(left)?, left.places()))
            .take_while(|entry| distance(left.places(), entry.period).0 <= reach);
        let mut found = Vec::new();
        for entry in candidates.by_ref().take((allowance.spare / 8).max(LEAST_MEMBERS)) {
            allowance.spare = allowance.spare.saturating_sub(1);
            if excludes(self.program, self.rule, Pair(left, &self.rights.interval(entry.index)))? {
                found.push(entry.index);
            }
            if found.len() == most {
                break;
            }
        }
        Ok((found, candidates.next().is_none()))
    }

    /// Two peers that lie close in time, whatever their relation.
    pub fn closest(&self, lefts: &dyn Intervals) -> Result<Option<[Interval; 2]>, Limit> {
        let mut closest = None;
        for index in 0..lefts.len() {
            let (peers, left) = (self.peers(&lefts.interval(index))?, lefts.places(index));
            let at = peers.partition_point(|entry| self.order(entry.period) < self.order(left));
            for entry in &peers[at.saturating_sub(1)..peers.len().min(at + 1)] {
                let found = (distance(left, entry.period), index, entry.index);
                closest = Some(closest.map_or(found, |best| found.min(best)));
            }
        }
        Ok(closest.map(|(_, left, right)| [lefts.interval(left), self.rights.interval(right)]))
    }
}

#[cfg(test)]
mod tests {
    use nfer_base::interval::{Order, placed};
    use nfer_core::{Budget, Map};
    use nfer_lang::lowered::Lowered;

    use super::*;
    use crate::testing::rules;

    impl Intervals for Vec<Period<Place>> {
        fn len(&self) -> usize {
            self.len()
        }

        fn places(&self, index: usize) -> Period<Place> {
            self[index]
        }

        fn interval(&self, index: usize) -> Interval {
            placed("A".into(), self[index], Map::default())
        }
    }

    #[test]
    fn the_index_finds_the_pairs_that_a_nested_loop_does() {
        let all = (0..4).flat_map(|end| (0..=end).map(move |start| Period { start, end }));
        let all: Vec<_> = all.map(|period| Order::Time.around(period)).collect();
        let (specification, meter) = (rules("T :- A meet B"), Meter::start(&Budget::default()));
        let program = specification.program();
        for (op, subset) in
            TimeRelation::all().flat_map(|op| (0..1 << all.len()).map(move |bits| (op, bits)))
        {
            let rights: Vec<_> =
                (0..all.len()).filter(|at| subset >> at & 1 == 1).map(|at| all[at]).collect();
            let partners =
                Partners::new(program, (&program.rules()[0], op), &rights, true).unwrap();
            let mut visited = Vec::new();
            let complete = partners.visit(&all, &mut Allowance::new(&meter), |indices, _| {
                visited.push(indices);
                Ok(())
            });
            visited.sort_unstable();
            let pairs =
                (0..all.len()).flat_map(|left| (0..rights.len()).map(move |right| [left, right]));
            let related: Vec<_> =
                pairs.filter(|&[left, right]| op.holds(all[left], rights[right])).collect();
            assert_eq!((complete, visited), (Ok(true), related), "{op:?} with {rights:?}");
        }
    }
}
