//! Finds the intervals of one operand that may match a given interval of the other.
//!
//! The given interval is the *probe*, and a key or timestamp that a condition reads is a *leaf*. An
//! index only rules intervals out: the reference semantics judges each one that it offers.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use nfer_base::interval::{Period, Place, Placed};
use nfer_base::value::{Comparison, canonical};
use nfer_base::{Interval, Limit, Value};
use nfer_lang::program::{Endpoint, Expr, Program, Side};
use nfer_lang::reference::Pair;

use super::{Effort, Intervals};
use crate::ranges::{Domain, End, image};

/// A run of at most this many intervals is scanned, and not divided further.
const FEW: usize = 8;

/// Which further intervals the caller of a search wants, after each one that it is offered.
#[derive(Clone, Copy)]
pub enum Wanted {
    All,
    /// Only those whose hull with the probe does not strictly contain this period.
    NoneAround(Period<Place>),
    Nothing,
}

/// The intervals of one operand, hashed on the rule's equalities. Those with one hash are sorted
/// and form a binary tree, in which each subtree knows the range of each leaf. A search skips a
/// subtree if interval arithmetic shows that nothing in it can match.
pub struct Index<'p> {
    side: Side,
    program: &'p Program,
    /// For each side, the conditions on it alone.
    filters: [Vec<Expr>; 2],
    /// The two sides of each equality, and whether it holds when both are undefined.
    equalities: Vec<([Expr; 2], bool)>,
    /// The other conditions.
    tests: Vec<Expr>,
    /// For each side, its start, its end, and the keys that those read.
    leaves: [Vec<Expr>; 2],
    /// What the intervals are sorted by, unless it is their time.
    order: Option<Expr>,
    hasher: RandomState,
    /// The operand grows, so it is indexed in segments (the logarithmic method). Each is less than
    /// half as long as the one before it, so there are few.
    segments: Vec<Segment>,
}

/// An index of some consecutive intervals.
struct Segment {
    covers: Range<usize>,
    rows: Vec<usize>,
    trees: HashMap<u64, Tree>,
}

/// A range of a segment's `rows`. One with more than [`FEW`] also has the domain of each leaf over
/// those rows, and its two halves.
struct Tree(Range<usize>, Option<Box<(Vec<Domain>, [Tree; 2])>>);

impl<'p> Index<'p> {
    /// An empty index of the operand on that side, for pairs that meet these conditions.
    pub fn new(
        conditions: impl Iterator<Item = Expr>,
        side: Side,
        program: &'p Program,
    ) -> Index<'p> {
        let (mut filters, mut equalities, mut tests) = ([vec![], vec![]], vec![], vec![]);
        for condition in conditions {
            match [Side::Left, Side::Right].map(|side| condition.mentions(side)) {
                [_, false] => filters[0].push(condition),
                [false, _] => filters[1].push(condition),
                _ if let Some(equality) = equality(&condition) => equalities.push(equality),
                _ => tests.push(condition),
            }
        }
        let read = || tests.iter().flat_map(Expr::descendants);
        let leaves = [Side::Left, Side::Right].map(|side| {
            let mut leaves =
                vec![Expr::Time(side, Endpoint::Start), Expr::Time(side, Endpoint::End)];
            for leaf in read().filter(|leaf| matches!(leaf, Expr::Field(of, _) if *of == side)) {
                leaves.extend((!leaves.contains(leaf)).then(|| leaf.clone()));
            }
            leaves
        });
        // A single comparison of timestamps bounds time on one side only, so sorting by a key is
        // likely to skip more.
        let is_time_open = read().filter(|leaf| matches!(leaf, Expr::Time(..))).count() <= 2;
        let order = leaves[side as usize].get(2).filter(|_| is_time_open).cloned();
        let (hasher, segments) = (RandomState::default(), Vec::new());
        Index { side, program, filters, equalities, tests, leaves, order, hasher, segments }
    }

    /// Extends the index to the first `count` intervals of the operand.
    pub fn extend(&mut self, all: &Intervals, count: usize, effort: &Effort) -> Result<(), Limit> {
        let mut covers = self.segments.last().map_or(0, |last| last.covers.end)..count;
        if covers.is_empty() {
            return Ok(());
        }
        while let Some(last) = self.segments.pop_if(|last| last.covers.len() <= 2 * covers.len()) {
            covers.start = last.covers.start;
        }
        let mut entries = Vec::with_capacity(covers.len());
        for row in covers.clone() {
            effort.step()?;
            let interval = &all[row];
            if let Some(hash) = self.hash(self.side, interval)? {
                let key = self.order.as_ref().and_then(|key| value(key, interval));
                // Left operands go from late to early and right ones from early to late, so that
                // the shortest matches tend to come first.
                let time = if self.side == Side::Left { !interval.start() } else { interval.end() };
                entries.push((hash, key.map(rank), time, row));
            }
        }
        entries.sort_unstable();
        let rows: Vec<usize> = entries.iter().map(|entry| entry.3).collect();
        let (mut trees, mut first) = (HashMap::default(), 0);
        for alike in entries.chunk_by(|a, b| a.0 == b.0) {
            trees.insert(alike[0].0, self.tree(all, &rows, first..first + alike.len(), effort)?);
            first += alike.len();
        }
        self.segments.push(Segment { covers, rows, trees });
        Ok(())
    }

    /// The hash of an interval's sides of the equalities, unless it can match nothing.
    fn hash(&self, side: Side, interval: &Interval) -> Result<Option<u64>, Limit> {
        let alone = Pair(interval, interval);
        for filter in &self.filters[side as usize] {
            if filter.truth(&alone, self.program.bound())? != Some(true) {
                return Ok(None);
            }
        }
        let mut hasher = self.hasher.build_hasher();
        for (sides, undefined_too) in &self.equalities {
            match sides[side as usize].evaluate(&alone, self.program.bound())? {
                None if !undefined_too => return Ok(None),
                value => value.map(canonical).hash(&mut hasher),
            }
        }
        Ok(Some(hasher.finish()))
    }

    fn tree(
        &self,
        all: &Intervals,
        rows: &[usize],
        part: Range<usize>,
        effort: &Effort,
    ) -> Result<Tree, Limit> {
        effort.step()?;
        if part.len() <= FEW {
            return Ok(Tree(part, None));
        }
        let middle = part.start.midpoint(part.end);
        let half = |part| self.tree(all, rows, part, effort);
        let halves = [half(part.start..middle)?, half(middle..part.end)?];
        let leaves = &self.leaves[self.side as usize];
        let mut domains = vec![Domain::default(); leaves.len()];
        for (place, domain) in domains.iter_mut().enumerate() {
            for Tree(part, inner) in &halves {
                *domain = match inner {
                    Some(inner) => domain.hull(&inner.0[place]),
                    None => rows[part.clone()].iter().fold(domain.clone(), |domain, &row| {
                        domain.hull(&Domain::of(value(&leaves[place], &all[row]).as_ref()))
                    }),
                };
            }
        }
        Ok(Tree(part, Some(Box::new((domains, halves)))))
    }

    /// Offers each interval that may match the probe, for as long as it is wanted.
    pub fn search<'a>(
        &self,
        all: &'a Intervals,
        probe: &Interval,
        effort: &Effort,
        mut offer: impl FnMut(&'a Interval) -> Result<Wanted, Limit>,
    ) -> Result<(), Limit> {
        let Some(hash) = self.hash(self.side.other(), probe)? else { return Ok(()) };
        let mut wanted = Wanted::All;
        let spans_too_much = |wanted, Period { start, end }: Period<Place>| {
            let least =
                Period { start: start.min(probe.places().start), end: end.max(probe.places().end) };
            matches!(wanted, Wanted::NoneAround(inner) if least.covers(inner) && least != inner)
        };
        let mut pending = Vec::new();
        for Segment { rows, trees, .. } in &self.segments {
            let mut next = trees.get(&hash);
            while let Some(Tree(part, inner)) = next.take().or_else(|| pending.pop()) {
                effort.step()?;
                if let Some((domains, [first, second])) = inner.as_deref() {
                    // The domains hold only timestamps. In line order, the latest start is taken to
                    // follow all the events of its timestamp, and the earliest end to precede all
                    // of its own.
                    let (latest_start, earliest_end) = innermost(domains);
                    let Period { start: end, end: start } = self
                        .program
                        .order()
                        .around(Period { start: earliest_end, end: latest_start });
                    if !spans_too_much(wanted, Period { start, end })
                        && self.may_match(domains, probe)
                    {
                        pending.extend([second, first]);
                    }
                    continue;
                }
                for other in rows[part.clone()].iter().map(|&row| &all[row]) {
                    if !spans_too_much(wanted, other.places()) {
                        wanted = offer(other)?;
                    }
                    if matches!(wanted, Wanted::Nothing) {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    fn may_match(&self, domains: &[Domain], probe: &Interval) -> bool {
        let leaves = &self.leaves[self.side as usize];
        let leaf = |leaf: &Expr| match leaves.iter().position(|own| own == leaf) {
            Some(place) => domains[place].clone(),
            None => Domain::of(value(leaf, probe).as_ref()),
        };
        self.tests.iter().all(|test| image(test, &leaf, self.program.bound()).may_be(true))
    }
}

/// If a condition equates an expression of the left operand with one of the right: those two in
/// that order, and whether it also holds when both are undefined.
pub fn equality(condition: &Expr) -> Option<([Expr; 2], bool)> {
    let ([a, b], undefined_too) = match condition {
        Expr::Compare(Comparison::Equal, sides) => (&**sides, false),
        Expr::Or(either)
            if let [Expr::Compare(_, sides), _] = &either[..]
                && *condition == Expr::not_distinct(sides[0].clone(), sides[1].clone()) =>
        {
            (&**sides, true)
        }
        _ => return None,
    };
    let apart = |(a, b): &(&Expr, &Expr)| !a.mentions(Side::Right) && !b.mentions(Side::Left);
    let (left, right) = [(a, b), (b, a)].into_iter().find(apart)?;
    Some(([left.clone(), right.clone()], undefined_too))
}

/// The value of a key or a timestamp.
fn value(leaf: &Expr, interval: &Interval) -> Option<Value> {
    leaf.evaluate(&Pair(interval, interval), None).ok().flatten()
}

/// A sort key that roughly follows the order of numbers. It affects only speed.
fn rank(value: Value) -> i64 {
    match value {
        Value::Int(int) => {
            int.to_i64().unwrap_or(if int.is_negative() { i64::MIN } else { i64::MAX })
        }
        Value::Real(real) => real.get() as i64,
        _ => i64::MIN,
    }
}

/// The latest start and the earliest end in a tree.
fn innermost(domains: &[Domain]) -> (u64, u64) {
    let time = |end: Option<&End>| match end {
        Some(End::At(time)) => time.to_u64(),
        _ => None,
    };
    let [starts, ends] = [0, 1].map(|place| domains[place].numbers.as_ref());
    let (start, end) = (time(starts.map(|range| &range.high)), time(ends.map(|range| &range.low)));
    (start.unwrap_or(u64::MAX), end.unwrap_or(0))
}
