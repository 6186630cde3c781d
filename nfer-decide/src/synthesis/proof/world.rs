//! Intervals about which nothing is known, and questions about all of them at once.

use std::cell::Cell;
use std::sync::Arc;

use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::interval::Symbol;
use nfer_base::value::{Comparison, Int};
use nfer_lang::program::{NameId, Rule, Statistic};

use super::Effort;
use crate::formula::{Bit, Formula, Halt};
use crate::synthesis::domains::Domains;
use crate::synthesis::encode::{Encoder, Row, Unknown, Values};
use crate::synthesis::subject::Subject;
use crate::synthesis::time::time_bits;

/// Under a wider bound integers are opaque, as they are under none.
const WIDEST_BOUND: u64 = 128;
/// After so many questions that were too hard, no more are asked.
const SETBACKS: usize = 4;

pub struct Solver<'a> {
    pub domains: &'a Domains,
    meter: &'a Arc<Meter>,
    conflicts: u64,
    setbacks: Cell<usize>,
}

impl<'a> Solver<'a> {
    pub fn new(domains: &'a Domains, meter: &'a Arc<Meter>) -> Solver<'a> {
        Solver { domains, meter, conflicts: 0, setbacks: Cell::new(0) }
    }

    pub fn start(&mut self, effort: Effort) {
        self.setbacks.set(0);
        self.conflicts = match effort {
            Effort::Quick => 10_000,
            Effort::Thorough => 200_000,
            Effort::Endless => u64::MAX,
        };
    }

    /// Whether what `build` describes is shown to be impossible.
    pub fn refutes(&self, build: impl Fn(&mut World) -> Result<Bit, Halt>) -> Result<bool, Limit> {
        let bits =
            |timestamps| self.domains.horizon.as_ref().map_or(64, |it| time_bits(it, timestamps));
        // The timestamps are counted as they are made, so a guess that is too low is corrected.
        let mut time_bits = bits(5);
        while self.setbacks.get() < SETBACKS {
            let g = &Formula::small(self.meter);
            let encoder = Encoder { values: Values::new(g, true), end: Values::UNDEFINED };
            let mut world = World { encoder, domains: self.domains, time_bits, timestamps: 0 };
            world.encoder.end = world.timestamp();
            let answer = match build(&mut world) {
                Err(Halt::Limit(limit)) => return Err(limit),
                Err(Halt::TooLarge) => None,
                Ok(_) if bits(world.timestamps) > time_bits => {
                    time_bits = bits(world.timestamps);
                    continue;
                }
                Ok(goal) => g.solve(&[goal], self.conflicts)?,
            };
            self.setbacks.set(self.setbacks.get() + usize::from(answer.is_none()));
            return Ok(answer == Some(false));
        }
        Ok(false)
    }
}

/// One question in the making.
pub struct World<'g> {
    pub encoder: Encoder<'g>,
    domains: &'g Domains,
    time_bits: usize,
    timestamps: usize,
}

impl World<'_> {
    fn timestamp(&mut self) -> Unknown {
        self.timestamps += 1;
        let values = &mut self.encoder.values;
        values.integer(values.g.natural(self.time_bits))
    }

    /// Any interval that a name could have, by what its events or its rules can store.
    pub fn interval(&mut self, subject: Subject, name: NameId) -> Row {
        self.row(subject, name, subject.is_event(name))
    }

    /// The same, with a period that is an instant or else any at all.
    pub fn row(&mut self, subject: Subject, name: NameId, is_instant: bool) -> Row {
        let start = self.timestamp();
        let end = if is_instant { start } else { self.timestamp() };
        let keys = match subject.is_event(name) {
            true => self.domains.events[subject.text(name)].clone(),
            false => subject.stored_keys(name),
        };
        let in_order = self.encoder.values.compares(start, Comparison::LessOrEqual, end);
        self.encoder.values.g.require(in_order);
        let map = keys.into_iter().map(|key| (key.clone(), self.value(subject, name, &key)));
        Row::new([start, end], map)
    }

    fn value(&mut self, subject: Subject, name: NameId, key: &Symbol) -> Unknown {
        if subject.carries_time(name, key) {
            return self.timestamp();
        }
        let (g, is_hidden) = (self.encoder.values.g, subject.program.names().is_hidden(name));
        // A hidden rule stores integers without reducing them.
        let bound =
            self.domains.bound.as_ref().filter(|bound| !is_hidden && bound.bits() <= WIDEST_BOUND);
        let integers = bound.map(|bound| {
            let most = bound - &Int::ONE;
            let word = g.natural(most.bits() as usize);
            g.require(word.compare_to(g, Comparison::LessOrEqual, &most));
            word.within(g, &Int::ZERO, &most)
        });
        let reals = self.domains.may_be_real(key, subject.is_event(name));
        self.encoder.values.anything(integers, reals)
    }

    /// Any values that the aggregates of a rule could have.
    pub fn aggregates(&mut self, rule: &Rule) -> Vec<Unknown> {
        let values = &mut self.encoder.values;
        let aggregates = rule.aggregates.iter().map(|aggregate| match aggregate.statistic {
            Statistic::Count | Statistic::Distinct => values.integer(values.g.natural(64)),
            _ => values.anything(None, true),
        });
        aggregates.collect()
    }
}
