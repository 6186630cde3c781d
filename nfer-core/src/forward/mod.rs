//! The indexed evaluator: stratified, semi-naive, and never trying every pair where an index helps.
//!
//! `schedule` picks a rule, `join` finds its new pairs through the indexes that `plan` chose, and
//! `store` adds the results to the relations, through `selection` where only some are kept. Before
//! that, `pushdown` narrows the rules to what is asked for. `group` is the join for `group` and
//! `all`, and `innermost` the one for `minimal per`.
//!
//! These terms are used throughout:
//!
//! - A *row* is an interval as words: its start, its end, and a one-word *cell* for each key.
//! - A *probe* is a row of one operand that is looked up in an index of the other. The rows that it
//!   matches are its *partners*.
//! - A *candidate* is a result before repeats and non-minimal results have been dropped.
//! - An *application* of a rule joins all the pairs that are new since its last one. It may take
//!   several *steps*, each with an *allowance* of work.

mod block;
mod candidates;
mod code;
mod grid;
mod group;
mod index;
mod innermost;
mod join;
mod minimal;
mod needs;
mod plan;
mod pushdown;
mod relation;
mod repeats;
pub mod rows;
mod schedule;
mod selection;
pub mod sort;
mod store;
pub mod stream;
pub mod times;
mod tuning;
pub mod tuples;

use std::sync::Arc;

use nfer_base::budget::{Account, Exhausted, Limit, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::{Interval, Period, Place};
use nfer_base::value::{Int, Value};
use nfer_lang::derivation::{Derivation, Inference};
use nfer_lang::program::{Expr, Minimality, NameId, Program, Rule, RuleId, exhausted_in};
use nfer_trace::Trace;
use nfer_trace::people::{Calendar, Origin};
use nfer_trace::rows::Events;
use rows::Rows;
use schedule::{Next, Schedule, Turns};
use store::Store;
pub use tuning::Tuning;

use crate::search::{Outcome, Search};

/// How much more a unit of work costs on numbers that do not fit in a machine word.
const WIDE_SURCHARGE: u64 = 4;
/// Allocating this many bytes costs one unit of fuel.
const BYTES_PER_FUEL: u64 = 128;

/// Whether the bound or a constant is too large for a machine word, in which case most values
/// probably are too.
fn has_wide_numbers(program: &Program) -> bool {
    let is_wide = |int: &Int| int.bits() > 65;
    let mut exprs = program.rules().iter().flat_map(Rule::expressions).flat_map(Expr::descendants);
    program.bound().is_some_and(|bound| is_wide(bound.get()))
        || exprs.any(|expr| matches!(expr, Expr::Literal(Value::Int(int)) if is_wide(int)))
}

/// What a forward run is for.
#[derive(Clone, Copy, Debug)]
pub enum Aim<'a> {
    /// One interval of this name.
    Target(NameId),
    /// Every interval of these names. Of the names that they depend on, only the intervals that
    /// matter to them are sure to be derived.
    Complete(&'a [NameId]),
}

/// An interval of the pool. The rows of a name are numbered from 0, events first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fact {
    /// The interval's name.
    pub name: NameId,
    /// Its number among the intervals of that name.
    pub row: u32,
}

/// A forward evaluation. Its pool can be read at any time, also after a budget is spent.
#[derive(Debug)]
pub struct Forward<'a> {
    program: &'a Program,
    target: Option<NameId>,
    record: bool,
    /// How the trace's times are spelt, if they are dates.
    pub(crate) calendar: Option<Calendar>,
    schedule: Schedule<'a>,
    store: Store<'a>,
    account: Account,
    /// How many intervals each rule has added, and their sum.
    counts: Vec<u64>,
    derived: u64,
    fuel_spent: u64,
    /// For each rule, the fuel that a new interval costs. It grows with the rule's expressions.
    prices: Vec<u64>,
    /// Fuel that was used beyond what `advance` was given, including the surcharge for wide
    /// numbers. It is taken off the fuel of later calls.
    debt: u64,
    surcharge: u64,
    /// A limit that stopped one rule while the others went on looking for the target.
    fault: Option<(RuleId, Limit)>,
}

impl<'a> Forward<'a> {
    /// Loads the trace. If `record` is set, each interval's inference is kept.
    pub fn new(
        program: &'a Program,
        trace: &Trace,
        aim: Aim,
        record: bool,
        meter: &Arc<Meter>,
    ) -> Forward<'a> {
        Forward::tuned(program, trace, aim, record, meter, Tuning::USUAL)
    }

    /// Like `new`, with other thresholds.
    pub fn tuned(
        program: &'a Program,
        trace: &Trace,
        aim: Aim,
        record: bool,
        meter: &Arc<Meter>,
        tuning: Tuning,
    ) -> Forward<'a> {
        let (target, wanted) = match &aim {
            Aim::Target(name) => (Some(*name), std::slice::from_ref(name)),
            Aim::Complete(names) => (None, *names),
        };
        let components = program.components_for(wanted.iter().copied());
        let turns = match (target, program.minimality()) {
            (Some(_), Minimality::Off) => Turns::Doubling(tuning.turn * (trace.len() as u64 + 16)),
            _ => Turns::Whole,
        };
        let store = Store::new(program, trace, (&components, wanted), record, meter, tuning);
        let runs_once = store.rules.iter().map(|rule| rule.innermost_per.is_some()).collect();
        let price = |rule: &Rule| {
            rule.expressions().flat_map(Expr::descendants).count().min(256) as u64 / 8
        };
        Forward {
            program,
            target,
            record,
            calendar: Events::of(trace).calendar(),
            schedule: Schedule::new(program, &components, turns, runs_once),
            store,
            account: Account::open(meter),
            counts: vec![0; program.rules().len()],
            derived: 0,
            fuel_spent: 0,
            prices: program.rules().iter().map(price).collect(),
            debt: 0,
            surcharge: if has_wide_numbers(program) { WIDE_SURCHARGE } else { 0 },
            fault: None,
        }
    }

    /// Drops the reference to the trace, and frees each name that is not `wanted` as soon as no
    /// rule needs it. Afterwards only the derived rows of the wanted names may be read.
    pub(crate) fn keep_only(&mut self, wanted: &[NameId]) {
        self.store.keep_only(&self.program.components_for(wanted.iter().copied()), wanted);
    }

    /// Works until the aim is reached.
    pub fn run(&mut self) -> Result<(), Exhausted> {
        self.work(u64::MAX).map(drop)
    }

    /// Works until the aim is reached or the fuel is spent, and returns whether the aim was
    /// reached.
    fn work(&mut self, fuel: u64) -> Result<bool, Exhausted> {
        let until = self.fuel_spent.saturating_add(fuel);
        while self.found().is_none() {
            if self.fuel_spent >= until {
                return Ok(false);
            }
            let result = match self.schedule.next() {
                Next::Work(rule, allowance) => {
                    let work = self.step(rule, allowance).map_err(|limit| (rule, limit));
                    work.map(|work| self.fuel_spent += 4 + work / 2)
                }
                Next::Retire(stage) => {
                    for &rule in &self.schedule.component(stage).rules {
                        self.store
                            .retire(rule, self.schedule.is_complete(self.program.rule(rule).head));
                    }
                    Ok(())
                }
                Next::Stop if let Some(fault) = self.fault => Err(fault),
                Next::Stop => break,
            };
            let counts = self.counts.iter().copied();
            result.map_err(|(rule, limit)| exhausted_in(rule, limit, self.program, counts))?;
        }
        Ok(true)
    }

    fn step(&mut self, rule: RuleId, allowance: u64) -> Result<u64, Limit> {
        let others_may_succeed =
            self.target.is_some() && self.program.minimality() == Minimality::Off;
        let head = self.program.rule(rule).head;
        let before = self.facts(head).len();
        let advance = self.store.step(rule, allowance, self.schedule.in_cycle());
        let added = (self.facts(head).len() - before) as u64;
        if added > 0 {
            self.counts[rule.0] += added;
            self.derived += added;
            self.fuel_spent += added * self.prices[rule.0];
            self.account.meter().count_intervals(self.derived);
        }
        let work = match advance {
            Ok(advance) => {
                self.schedule.worked(rule, advance.work, advance.finished);
                advance.work
            }
            Err(limit) if limit.is_of_one_value() && others_may_succeed => {
                self.fault = Some((rule, limit));
                self.schedule.failed(rule);
                0
            }
            Err(limit) => return Err(limit),
        };
        if added > 0 {
            self.schedule.grew(head);
        }
        if self.found().is_none() {
            self.account.meter().check_intervals(self.derived)?;
            // Touching fresh memory can take longer than the work that fills it.
            let bytes = self.store.bytes();
            self.fuel_spent += bytes.saturating_sub(self.account.bytes()) as u64 / BYTES_PER_FUEL;
            self.account.report(bytes)?;
        }
        Ok(work)
    }

    fn found(&self) -> Option<Fact> {
        self.facts(self.target?).next()
    }

    /// The intervals of a name so far. An event that the trace repeats may come more than once.
    pub fn facts(&self, name: NameId) -> impl ExactSizeIterator<Item = Fact> + use<> {
        (0..self.store.relations[name.0].rows.len()).map(move |row| Fact { name, row })
    }

    /// Whether a name that the aim depends on has all its intervals.
    pub fn is_complete(&self, name: NameId) -> bool {
        self.schedule.is_complete(name)
    }

    /// Whether a fact is in the trace.
    pub fn is_event(&self, fact: Fact) -> bool {
        fact.row < self.store.relations[fact.name.0].event_count()
    }

    /// Where a fact was read, if it is in the trace.
    pub fn origin(&self, fact: Fact) -> Option<Origin<'_>> {
        self.store.relations[fact.name.0].origin(fact.row)
    }

    /// Whether `eval` prints a fact: it is derived, and by a rule neither hidden nor silent.
    pub fn is_printed(&self, fact: Fact) -> bool {
        self.program.prints(fact.name) && self.store.relations[fact.name.0].is_loud(fact.row)
    }

    /// A fact's start and end, which are cheaper to get than its whole interval.
    pub fn places(&self, fact: Fact) -> Period<Place> {
        self.store.times().places(self.store.relations[fact.name.0].rows.get(fact.row))
    }

    /// A fact as an interval.
    pub fn interval(&self, fact: Fact) -> Interval {
        self.store.relations[fact.name.0].interval(
            self.program.names().text(fact.name),
            fact.row,
            &self.store.heap,
            self.store.times(),
        )
    }

    /// How a fact was first derived; `None` for an event, or if nothing is recorded.
    pub fn inference(&self, fact: Fact) -> Option<Inference<Fact>> {
        let Inference { rule, left, right } =
            self.store.relations[fact.name.0].inference(fact.row)?;
        let operands = self.program.rule(rule);
        let right = right
            .zip(operands.right.as_ref())
            .map(|(row, operand)| Fact { name: operand.name, row });
        Some(Inference { rule, left: Fact { name: operands.left.name, row: left }, right })
    }

    /// All that a fact rests on, if inferences are recorded.
    pub fn derivation(&self, fact: Fact) -> Option<Derivation> {
        self.record.then(|| {
            Derivation::gather(fact, |fact| self.inference(fact), |fact| self.interval(fact))
        })
    }

    /// The groups that an `all` among the rules makes of the intervals so far, each in order of
    /// time. The work counts against `meter`, so that it can be done after the run's own budget is
    /// spent.
    pub fn groups(&self, rule: RuleId, meter: &Meter) -> Result<Vec<Vec<Fact>>, Limit> {
        let name = self.program.rule(rule).left.name;
        let facts = |rows: Vec<u32>| rows.into_iter().map(|row| Fact { name, row }).collect();
        Ok(self.store.groups(rule, meter)?.into_iter().map(facts).collect())
    }

    /// How many intervals the [groups](Self::groups) of an `all` have in total, and the first `few`
    /// of them in order of time.
    pub fn count_members(
        &self,
        rule: RuleId,
        few: usize,
        meter: &Meter,
    ) -> Result<(u64, Vec<Fact>), Limit> {
        let (name, mut count, mut first) = (self.program.rule(rule).left.name, 0, Vec::new());
        self.store.visit_members(rule, meter, |words, row| {
            count += 1;
            let member = (words[0], words[1], row);
            if first.len() < few || first.last().is_some_and(|last| member < *last) {
                first.insert(first.partition_point(|earlier| *earlier < member), member);
                first.truncate(few);
            }
        })?;
        Ok((count, first.into_iter().map(|(.., row)| Fact { name, row }).collect()))
    }

    /// The left operands of a rule that nothing excludes, but whose deadlines lie beyond the trace.
    pub fn pending(&self, rule: RuleId) -> impl Iterator<Item = Fact> {
        let name = self.program.rule(rule).left.name;
        self.store.pending[rule.0].iter().map(move |&row| Fact { name, row })
    }

    /// The work done so far, in the units of [`Search::advance`].
    pub fn fuel_spent(&self) -> u64 {
        self.fuel_spent
    }

    /// How many intervals each rule has added.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// The printed rows of each of these names, and the heap that their cells belong to.
    pub(crate) fn into_printed(mut self, names: &[NameId]) -> (Vec<Rows>, Heap) {
        let rows =
            |name: &NameId| std::mem::take(&mut self.store.relations[name.0]).into_loud_rows();
        (names.iter().map(rows).collect(), self.store.heap)
    }
}

impl Search for Forward<'_> {
    fn advance(&mut self, fuel: u64) -> Result<Option<Outcome>, Exhausted> {
        let paid = self.debt.min(fuel);
        self.debt -= paid;
        let (before, fuel) = (self.fuel_spent, fuel - paid);
        let is_done = self.work(fuel)?;
        self.debt += ((1 + self.surcharge) * (self.fuel_spent - before)).saturating_sub(fuel);
        Ok(is_done.then(|| match self.found() {
            Some(fact) => Outcome::Found(self.interval(fact), self.derivation(fact)),
            None => Outcome::Absent,
        }))
    }

    fn bytes(&self) -> usize {
        self.store.bytes()
    }

    fn count(&self) -> u64 {
        self.derived
    }
}
