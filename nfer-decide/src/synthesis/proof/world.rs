//! Asks the solvers whether something is impossible for all intervals.
//!
//! Each question gets a fresh [`World`]: a formula in which it can make arbitrary intervals of any
//! name.

use std::cell::Cell;
use std::sync::Arc;

use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::interval::Symbol;
use nfer_base::value::{Comparison, Int, Value};
use nfer_lang::program::{Expr, Function, NameId, Rule, Statistic};

use super::Effort;
use crate::boolean::formula::{Bit, Formula, Halt};
use crate::synthesis::arithmetic;
use crate::synthesis::domains::Domains;
use crate::synthesis::encode::{Encoder, Row, Unknown, Values};
use crate::synthesis::subject::Subject;
use crate::synthesis::time::time_bits;

/// The most bits of a bound under which integers are encoded in binary. Under a wider one they are
/// opaque, as they are without a bound.
const WIDEST_BOUND: u64 = 128;
/// A *setback* is a question that was too hard. After this many, no more are asked.
const SETBACKS: usize = 4;

pub struct Solver<'a> {
    pub domains: &'a Domains,
    meter: &'a Arc<Meter>,
    conflicts: u64,
    /// The work that arithmetic may do on one question.
    steps: u64,
    setbacks: Cell<usize>,
    /// The setbacks of arithmetic. After too many, questions go to the SAT solver alone.
    arithmetic_setbacks: Cell<usize>,
}

impl<'a> Solver<'a> {
    pub fn new(domains: &'a Domains, meter: &'a Arc<Meter>) -> Solver<'a> {
        Solver {
            domains,
            meter,
            conflicts: 0,
            steps: 0,
            setbacks: 0.into(),
            arithmetic_setbacks: 0.into(),
        }
    }

    /// Sets the limits for a new attempt at a proof.
    pub fn start(&mut self, effort: Effort) {
        self.setbacks.set(0);
        self.arithmetic_setbacks.set(0);
        (self.conflicts, self.steps) = match effort {
            Effort::Quick => (10_000, 2_000_000),
            Effort::Thorough => (200_000, 40_000_000),
            Effort::Endless => (u64::MAX, 100_000_000),
        };
    }

    /// Whether the bit that `build` returns is shown never to hold.
    pub fn refutes(&self, build: impl Fn(&mut World) -> Result<Bit, Halt>) -> Result<bool, Limit> {
        let bits =
            |timestamps| self.domains.horizon.as_ref().map_or(64, |it| time_bits(it, timestamps));
        // The width of a timestamp depends on how many there are, which is known only after
        // building. So guess, and build again if the guess was too low.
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
                Ok(goal) => match g.solve(&[goal], self.conflicts)? {
                    Some(true) if self.arithmetic_setbacks.get() < SETBACKS => {
                        let values = &world.encoder.values;
                        let is_refuted =
                            arithmetic::refutes(values, goal, self.conflicts, self.steps)?;
                        self.arithmetic_setbacks
                            .update(|it| it + usize::from(is_refuted.is_none()));
                        return Ok(is_refuted == Some(true));
                    }
                    answer => answer,
                },
            };
            self.setbacks.set(self.setbacks.get() + usize::from(answer.is_none()));
            return Ok(answer == Some(false));
        }
        Ok(false)
    }
}

/// The formula of one question, while it is being built.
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

    /// Like [`interval`](Self::interval), but the caller says whether it must be an instant.
    pub fn row(&mut self, subject: Subject, name: NameId, is_instant: bool) -> Row {
        let start = self.timestamp();
        let end = if is_instant { start } else { self.timestamp() };
        let keys = match subject.is_event(name) {
            true => self.domains.events[subject.text(name)].clone(),
            false => subject.stored_keys(name),
        };
        let in_order = self.encoder.values.compares(start, Comparison::LessOrEqual, end);
        self.encoder.values.require(in_order);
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
        let (values, domains) = (&mut self.encoder.values, self.domains);
        let brings_real = |expr: &Expr| match expr {
            Expr::Field(_, key) => domains.may_be_real(key, false),
            _ => matches!(expr, Expr::Literal(Value::Real(_)) | Expr::Call(Function::Real, _)),
        };
        let all = Vec::from_iter(rule.aggregates.iter().map(|it| match it.statistic {
            Statistic::Count | Statistic::Distinct => values.integer(values.g.natural(64)),
            Statistic::Mean => values.anything(None, true),
            _ => values.anything(None, it.argument.descendants().any(brings_real)),
        }));
        for (a, &low) in rule.aggregates.iter().zip(&all) {
            for (b, &high) in rule.aggregates.iter().zip(&all) {
                let is_ordered = match (a.statistic, b.statistic) {
                    (Statistic::Min, Statistic::Max) => a.argument == b.argument,
                    pair => pair == (Statistic::Distinct, Statistic::Count),
                };
                if is_ordered {
                    let is_above = values.compares(low, Comparison::Greater, high);
                    values.require(!is_above);
                }
            }
        }
        all
    }
}
