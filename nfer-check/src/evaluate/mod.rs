//! The checker's own evaluator. The reference semantics says what a rule makes of given intervals.
//! This module adds only indexes, so that not every pair is tried, and semi-naive evaluation, so
//! that old pairs are not tried again.

mod effort;
mod index;
mod load;
mod minimal;
mod spans;

use std::cmp::Reverse;
use std::sync::Arc;

use effort::Effort;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use index::{Index, Wanted};
use indexmap::IndexSet;
pub use load::{ALWAYS, evaluated, events_of, first_derived, load, names_for, pool};
use minimal::{Innermost, keeps_only_innermost};
use nfer_base::budget::Meter;
use nfer_base::interval::{Order, Period, Place, Placed};
use nfer_base::value::Comparison;
use nfer_base::{Int, Interval, Limit};
use nfer_lang::program::{
    ClockTest, Component, Expr, Minimality, NameId, Operator, Program, Rule, RuleId, Side,
};
use nfer_lang::reference::{
    Pair, Summary, aggregates, apply, excludes, footprint, partition, summarise, summarise_all,
};

/// The intervals of a name, in the order in which they came.
pub type Intervals = IndexSet<Interval, RandomState>;

/// All that must be true of two intervals for them to match: the operator's tests and the `where`.
pub fn conditions(rule: &Rule, order: Order) -> impl Iterator<Item = Expr> {
    let clock = rule.operator.clock().iter().map(move |&ClockTest(left, op, right)| {
        // In line order, an earlier place may have the same timestamp.
        let op = match (op, order) {
            (Comparison::Less, Order::Line) => Comparison::LessOrEqual,
            (Comparison::Greater, Order::Line) => Comparison::GreaterOrEqual,
            _ => op,
        };
        Expr::compare(Expr::Time(Side::Left, left), op, Expr::Time(Side::Right, right))
    });
    clock.chain(rule.condition.iter().map(|conjunct| conjunct.expr.clone()))
}

/// How an `all` splits the rows of its operand.
struct Groups {
    /// The numbers of the rows in each group.
    members: Vec<Vec<usize>>,
    group_of_row: HashMap<usize, usize>,
}

/// Derives intervals from events. For a hidden name it may leave out intervals that cannot affect
/// the result of the rule that the user wrote.
pub struct Evaluator<'p> {
    program: &'p Program,
    pool: Vec<Intervals>,
    /// For each rule, how many intervals of each operand it has been applied to.
    seen: Vec<[usize; 2]>,
    /// For each name, the longest duration that its reader can use, if that is known.
    longest: Vec<Option<Int>>,
    indexes: HashMap<(RuleId, Side), Index<'p>>,
    /// The groups of each `all` that has been asked about.
    groups: HashMap<RuleId, Groups>,
    /// The periods that minimality compares candidates with. They are kept by name under
    /// `Minimality::Pool`, and by rule under `Minimality::PerRule`.
    innermost: HashMap<usize, Innermost>,
    /// The results of one pass of a rule, which wait for minimality to choose among them.
    candidates: Vec<Interval>,
    derived: u64,
    meter: Arc<Meter>,
    effort: Effort,
}

/// Freeing millions of intervals takes seconds, which would hold up the answer well past a timeout.
impl Drop for Evaluator<'_> {
    fn drop(&mut self) {
        if self.pool.iter().map(Intervals::len).sum::<usize>() > 500_000 {
            nfer_base::threads::drop_in_background(std::mem::take(&mut self.pool));
        }
    }
}

impl<'p> Evaluator<'p> {
    /// An empty pool.
    pub fn new(program: &'p Program, meter: &Arc<Meter>) -> Evaluator<'p> {
        Evaluator {
            program,
            pool: program.names().ids().map(|_| Intervals::default()).collect(),
            seen: vec![[0; 2]; program.rules().len()],
            longest: spans::longest(program),
            indexes: HashMap::default(),
            groups: HashMap::default(),
            innermost: HashMap::default(),
            candidates: Vec::new(),
            derived: 0,
            meter: meter.clone(),
            effort: Effort::new(meter),
        }
    }

    /// Adds events of one name. All must be added before any rule runs.
    pub fn add(
        &mut self,
        name: NameId,
        events: impl Iterator<Item = Interval>,
    ) -> Result<(), Limit> {
        for event in events {
            self.effort.step()?;
            self.insert(name, event);
        }
        Ok(())
    }

    fn insert(&mut self, name: NameId, interval: Interval) -> bool {
        let (row, is_new) = self.pool[name.0].insert_full(interval);
        if is_new {
            self.effort.hold(&self.pool[name.0][row]);
        }
        is_new
    }

    /// The intervals of a name so far, events included.
    pub fn named(&self, name: NameId) -> &Intervals {
        &self.pool[name.0]
    }

    /// Takes a component to its fixed point, but stops once there is an interval of `until`.
    pub fn run(&mut self, component: &Component, until: Option<NameId>) -> Result<(), Limit> {
        loop {
            let before = self.derived;
            for &id in &component.rules {
                self.pass(id, until)?;
            }
            if self.derived == before || !component.cyclic || self.has(until) {
                self.indexes.clear();
                return Ok(());
            }
        }
    }

    fn has(&self, name: Option<NameId>) -> bool {
        name.is_some_and(|name| !self.named(name).is_empty())
    }

    /// Applies a rule to all that it has not yet been applied to.
    fn pass(&mut self, id: RuleId, until: Option<NameId>) -> Result<(), Limit> {
        let (program, rule) = (self.program, self.program.rule(id));
        let count = |side| rule.operand(side).map_or(0, |operand| self.named(operand.name).len());
        let now = [Side::Left, Side::Right].map(count);
        let old = std::mem::replace(&mut self.seen[id.0], now);
        if old == now || self.has(until) {
            return Ok(());
        }
        if rule.is_all() {
            let mut made = Vec::new();
            for members in partition(program, rule, self.named(rule.left.name))? {
                self.effort.step()?;
                made.extend(summarise_all(program, rule, &members)?);
            }
            self.propose(rule.head, made)?;
            return self.keep_minimal(id);
        }
        // Semi-naive evaluation: the new intervals of the first side are joined with all of the
        // second, and then the new ones of the second with the old ones of the first.
        let is_join = matches!(rule.operator, Operator::Inclusive(_));
        let prunes = |side| keeps_only_innermost(program, rule, side);
        let first =
            if !prunes(Side::Left) && prunes(Side::Right) { Side::Right } else { Side::Left };
        for (side, partners) in [(first, now), (first.other(), old)] {
            let (partners, prunes) = (partners[side.other() as usize], prunes(side));
            if side != first && !is_join || is_join && partners == 0 {
                continue;
            }
            for row in old[side as usize]..now[side as usize] {
                self.effort.step()?;
                self.index(id, side.other(), partners)?;
                let probe = &self.named(name_on(rule, side))[row];
                let made = match is_join {
                    true => self.join(id, side, probe, prunes)?,
                    false => Vec::from_iter(self.alone(id, probe)?),
                };
                self.propose(rule.head, made)?;
                if self.has(until) {
                    return Ok(());
                }
            }
        }
        self.keep_minimal(id)
    }

    /// Derives a rule's results, or under minimality takes them as candidates.
    fn propose(&mut self, name: NameId, made: Vec<Interval>) -> Result<(), Limit> {
        for interval in made {
            if self.program.minimality() == Minimality::Off {
                self.derive(name, interval)?;
            } else {
                self.effort.hold(&interval);
                self.candidates.push(interval);
            }
        }
        Ok(())
    }

    fn derive(&mut self, name: NameId, interval: Interval) -> Result<(), Limit> {
        self.derived += u64::from(self.insert(name, interval));
        self.meter.check_intervals(self.derived)?;
        self.effort.step()
    }

    /// Brings the index of a rule's operand, if it has one there, up to so many intervals.
    fn index(&mut self, id: RuleId, side: Side, count: usize) -> Result<(), Limit> {
        let (program, rule) = (self.program, self.program.rule(id));
        let Some(operand) = rule.operand(side) else { return Ok(()) };
        let index = self.indexes.entry((id, side));
        let index = index.or_insert_with(|| {
            let limit = self.longest[rule.head.0].as_ref().filter(|_| spans::spans_operands(rule));
            Index::new(
                conditions(rule, program.order()).chain(limit.into_iter().flat_map(spans::at_most)),
                side,
                program,
            )
        });
        index.extend(&self.pool[operand.name.0], count, &self.effort)
    }

    /// The results of an inclusive rule with `probe` as its operand on `side`. With `prunes`, a
    /// result that strictly contains the shortest one so far may be skipped.
    fn join(
        &self,
        id: RuleId,
        side: Side,
        probe: &Interval,
        prunes: bool,
    ) -> Result<Vec<Interval>, Limit> {
        let rule = self.program.rule(id);
        let (mut made, mut shortest) = (Vec::new(), None::<Period<Place>>);
        let (others, mut bytes) = (self.named(name_on(rule, side.other())), 0);
        self.indexes[&(id, side.other())].search(others, probe, &self.effort, |other| {
            let pair = if side == Side::Left { Pair(probe, other) } else { Pair(other, probe) };
            let is_of_use = |made: &Interval| {
                self.longest[rule.head.0]
                    .as_ref()
                    .is_none_or(|most| Int::from(made.end() - made.start()) <= *most)
            };
            if let Some(interval) = apply(self.program, rule, pair)?.filter(is_of_use) {
                let periods = shortest.into_iter().chain([interval.places()]);
                shortest = periods
                    .min_by_key(|period| {
                        (period.end.time - period.start.time, period.end, Reverse(period.start))
                    })
                    .filter(|_| prunes);
                bytes += footprint(&interval);
                self.meter.check_room(bytes)?;
                made.push(interval);
            }
            Ok(shortest.map_or(Wanted::All, Wanted::NoneAround))
        })?;
        Ok(made)
    }

    /// The result of an atomic rule, an `unless` or a `group` on one interval of its left operand.
    fn alone(&self, id: RuleId, left: &Interval) -> Result<Option<Interval>, Limit> {
        let (program, rule) = (self.program, self.program.rule(id));
        if !Pair(left, left).satisfies(program, &rule.guard)? {
            Ok(None)
        } else if rule.is_group() {
            let values = aggregates(program, rule, left, &self.matching(id, left, usize::MAX)?)?;
            summarise(program, rule, Summary(left, &values))
        } else if rule.is_exclusive() && !self.matching(id, left, 1)?.is_empty() {
            Ok(None)
        } else {
            apply(program, rule, Pair(left, left))
        }
    }

    /// At most so many of the intervals that exclude `left`, or that are in its group.
    pub fn members(
        &mut self,
        id: RuleId,
        left: &Interval,
        most: usize,
    ) -> Result<Vec<&Interval>, Limit> {
        let rule = self.program.rule(id);
        if rule.is_all() {
            return self.members_of_all(id, left, most);
        }
        self.index(id, Side::Right, self.named(name_on(rule, Side::Right)).len())?;
        self.matching(id, left, most)
    }

    /// At most so many members of the group of an `all` that an interval is in.
    fn members_of_all(
        &mut self,
        id: RuleId,
        member: &Interval,
        most: usize,
    ) -> Result<Vec<&Interval>, Limit> {
        let rule = self.program.rule(id);
        let pool = &self.pool[rule.left.name.0];
        if !self.groups.contains_key(&id) {
            let rows = |group: Vec<&Interval>| {
                Vec::from_iter(group.into_iter().flat_map(|it| pool.get_index_of(it)))
            };
            let groups = Vec::from_iter(partition(self.program, rule, pool)?.into_iter().map(rows));
            let numbered = groups
                .iter()
                .enumerate()
                .flat_map(|(at, rows)| rows.iter().map(move |&row| (row, at)));
            let group_of_row = numbered.collect();
            self.groups.insert(id, Groups { members: groups, group_of_row });
        }
        let Groups { members, group_of_row } = &self.groups[&id];
        let own = pool.get_index_of(member).and_then(|row| group_of_row.get(&row));
        Ok(own.into_iter().flat_map(|&at| &members[at]).take(most).map(|&row| &pool[row]).collect())
    }

    fn matching(&self, id: RuleId, left: &Interval, most: usize) -> Result<Vec<&Interval>, Limit> {
        let (rule, mut found) = (self.program.rule(id), Vec::new());
        let others = self.named(name_on(rule, Side::Right));
        self.indexes[&(id, Side::Right)].search(others, left, &self.effort, |other| {
            found.extend(excludes(self.program, rule, Pair(left, other))?.then_some(other));
            Ok(if found.len() < most { Wanted::All } else { Wanted::Nothing })
        })?;
        Ok(found)
    }

    /// Derives the candidates that are minimal. They are sorted so that each comes after all that
    /// could displace it.
    fn keep_minimal(&mut self, id: RuleId) -> Result<(), Limit> {
        let head = self.program.rule(id).head;
        let mut candidates = std::mem::take(&mut self.candidates);
        if candidates.is_empty() {
            return Ok(());
        }
        let place = |interval: &Interval| (interval.places().end, Reverse(interval.places().start));
        candidates.sort_unstable_by(|a, b| (place(a), a.map()).cmp(&(place(b), b.map())));
        let of_pool = self.program.minimality() == Minimality::Pool;
        let owner = if of_pool { head.0 } else { id.0 };
        let mut innermost = self.innermost.remove(&owner).unwrap_or_else(|| {
            let mut events = Innermost::default();
            for event in self.named(head).iter().filter(|_| of_pool) {
                events.admit(event.places());
            }
            events
        });
        for candidate in candidates {
            self.effort.release(&candidate);
            if innermost.admit(candidate.places()) {
                self.derive(head, candidate)?;
            }
        }
        self.innermost.insert(owner, innermost);
        Ok(())
    }
}

fn name_on(rule: &Rule, side: Side) -> NameId {
    rule.operand(side).expect("the rule has an operand on that side").name
}
