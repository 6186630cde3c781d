//! Goes round a cycle of steps many times at once.
//!
//! If one lap only adds constants, then on lap k each value is its first plus k times a *stride*. Sums
//! of such values are of that form too, and a comparison of two changes its answer at one known lap.
//! So one look at each expression shows for how many laps it behaves as on the first.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use nfer_base::interval::{Order, Period, Symbol, Time, interval};
use nfer_base::value::{ArithmeticOp, Comparison};
use nfer_base::{Int, Interval, Value};
use nfer_lang::derivation::Inference;
use nfer_lang::program::{Expr, Function, Minimality, Program, Reduction, Rule};
use nfer_lang::reference::Pair;

use crate::cover::Column;
use crate::evaluate::conditions;
use crate::linear::floor;

/// The most steps in one lap. Each repeat looks at them all, and a witness should replay in linear time.
const LONGEST_LAP: usize = 1024;

/// What an interval gains on each lap.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Strides {
    times: [Int; 2],
    /// Only those that are not 0.
    keys: BTreeMap<Symbol, Int>,
}

/// A cycle of steps that adds the same constants on each lap.
#[derive(Debug)]
pub struct Laps {
    start: Interval,
    strides: Strides,
    /// How many laps are sure to go as the first does, that one included, unless all do.
    pub most: Option<Int>,
}

/// A step's interval, its inference, and whether it is itself the end of many laps.
pub type Link<'a> = (&'a Interval, Option<Inference<usize>>, bool);

impl Laps {
    /// The cycle that leads from one step to a later one, unless it cannot be repeated. Each step must
    /// follow from its premises, which have lower numbers.
    pub fn of<'a>(
        program: &Program,
        [from, to]: [usize; 2],
        step: impl Fn(usize) -> Link<'a>,
    ) -> Option<Laps> {
        // A witness leaves out the map of a nested part, so a lap cannot start or end in one.
        let is_part = |at| step(at).1.is_some_and(|it| program.rule(it.rule).is_hidden());
        if program.minimality() != Minimality::Off
            || program.order() == Order::Line
            || is_part(from)
            || is_part(to)
        {
            return None;
        }
        let (mut between, mut pending) = (BTreeSet::new(), vec![to]);
        while let Some(at) = pending.pop() {
            if at > from && between.insert(at) {
                pending.extend(step(at).1.iter().flat_map(Inference::premises));
            }
            (between.len() <= LONGEST_LAP).then_some(())?;
        }
        let strides = Strides::between(step(from).0, step(to).0)?;
        let (mut moving, mut most) = (BTreeMap::from([(from, strides.clone())]), None);
        for at in between {
            let (made, Some(Inference { rule, left, right }), is_repeat) = step(at) else {
                continue;
            };
            let (rule, premises) = (program.rule(rule), [left, right.unwrap_or(left)]);
            let given = premises.map(|premise| moving.get(&premise));
            if given != [None, None] {
                let pair = Pair(step(premises[0]).0, step(premises[1]).0);
                let mut lap = Lap { program, pair, given, most: &mut most };
                let gained =
                    (rule.is_monotone() && !is_repeat).then(|| lap.result(rule, made))??;
                moving.insert(at, gained);
            }
        }
        (to > from && moving.get(&to) == Some(&strides)).then(|| Laps {
            start: step(from).0.clone(),
            strides,
            most,
        })
    }

    /// The interval after so many laps, unless they are not sure to be possible.
    pub fn after(&self, laps: &Int) -> Option<Interval> {
        if *laps < Int::ONE || self.most.as_ref().is_some_and(|most| laps > most) {
            return None;
        }
        let moved = |first: &Int, stride: &Int| first + &(laps * stride);
        let time = |first: Time, at: usize| moved(&first.into(), &self.strides.times[at]).to_u64();
        let period =
            Period { start: time(self.start.start(), 0)?, end: time(self.start.end(), 1)? };
        let map =
            self.start.map().iter().map(|(key, value)| match (value, self.strides.keys.get(key)) {
                (Value::Int(first), Some(stride)) => (key, moved(first, stride).into()),
                _ => (key, value.clone()),
            });
        Some(interval(self.start.name().into(), period, map.collect()))
    }
}

impl Strides {
    /// The difference of two intervals, if they differ only in integers.
    fn between(first: &Interval, second: &Interval) -> Option<Strides> {
        let mut keys = BTreeMap::new();
        for ((key, a), (other, b)) in first.map().iter().zip(second.map().iter()) {
            match (a, b) {
                _ if key != other => return None,
                _ if a == b => {}
                (Value::Int(a), Value::Int(b)) => _ = keys.insert(key.into(), b - a),
                _ => return None,
            }
        }
        let times = [(first.start(), second.start()), (first.end(), second.end())];
        let times = times.map(|(a, b)| &Int::from(b) - &Int::from(a));
        let is_alike = first.name() == second.name() && first.map().len() == second.map().len();
        is_alike.then_some(Strides { times, keys })
    }
}

/// One step of a cycle.
struct Lap<'a> {
    program: &'a Program,
    /// The premises on the first lap, and their strides if they have any.
    pair: Pair<'a>,
    given: [Option<&'a Strides>; 2],
    most: &'a mut Option<Int>,
}

/// An integer on the first lap, and its stride.
type Moving = (Int, Int);

impl Lap<'_> {
    /// The strides of the interval that a rule makes.
    fn result(&mut self, rule: &Rule, made: &Interval) -> Option<Strides> {
        for condition in conditions(rule, Order::Time) {
            self.stride(&condition)?;
        }
        let mut keys = BTreeMap::new();
        for (key, expr) in &rule.map {
            let stride = self.stride(expr)?;
            if let Some(Value::Int(first)) = made.map().get(key).filter(|_| !stride.is_zero()) {
                self.stay_below_bound((first.clone(), stride.clone()), rule.map_reduction());
                keys.insert(key.clone(), stride);
            }
        }
        let [start, end] = [Column::Start, Column::End].map(|at| self.stride(&at.made_by(rule)?));
        let (start, end) = ((made.start().into(), start?), (made.end().into(), end?));
        let [zero, latest] = [0, Time::MAX].map(|time| (time.into(), Int::ZERO));
        for [early, late] in [[&zero, &start], [&start, &end], [&end, &latest]] {
            self.stay_at_least(late, early);
        }
        Some(Strides { times: [start.1, end.1], keys })
    }

    /// What an expression gains on each lap, unless that is not constant. Only an integer gains anything.
    fn stride(&mut self, expr: &Expr) -> Option<Int> {
        let strides =
            expr.children().iter().map(|child| self.stride(child)).collect::<Option<Vec<_>>>()?;
        match expr {
            Expr::Field(side, key) => {
                let stride = self.given[*side as usize].and_then(|it| it.keys.get(key));
                return Some(stride.cloned().unwrap_or(Int::ZERO));
            }
            Expr::Time(side, at) => {
                return Some(
                    self.given[*side as usize]
                        .map_or(Int::ZERO, |it| it.times[*at as usize].clone()),
                );
            }
            Expr::Call(Function::Defined, _) => return Some(Int::ZERO),
            _ if strides.iter().all(Int::is_zero) => return Some(Int::ZERO),
            _ => {}
        }
        let firsts =
            expr.children().iter().map(|child| self.first(child)).collect::<Option<Vec<_>>>()?;
        let operands = Vec::from_iter(firsts.into_iter().zip(strides));
        match (expr, &operands[..]) {
            (Expr::Arithmetic(op, reduction, _), [a, b]) => {
                let stride = self.arithmetic(*op, a, b)?;
                self.stay_below_bound((self.first(expr)?, stride.clone()), *reduction);
                Some(stride)
            }
            (Expr::Compare(comparison, _), [a, b]) => {
                self.stay_compared(a, *comparison, b);
                Some(Int::ZERO)
            }
            (Expr::Call(Function::Int, _), [same]) => Some(same.1.clone()),
            (Expr::Call(Function::Abs, _), [a]) => Some(self.greatest(&[a.clone(), negated(a)])),
            (Expr::Call(Function::Max, _), _) => Some(self.greatest(&operands)),
            (Expr::Call(Function::Min, _), _) => {
                Some(-&self.greatest(&Vec::from_iter(operands.iter().map(negated))))
            }
            _ => None,
        }
    }

    /// The value on the first lap, if it is an integer.
    fn first(&self, expr: &Expr) -> Option<Int> {
        match expr.evaluate(&self.pair, self.program.bound()) {
            Ok(Some(Value::Int(int))) => Some(int),
            _ => None,
        }
    }

    fn arithmetic(&mut self, op: ArithmeticOp, a: &Moving, b: &Moving) -> Option<Int> {
        match op {
            ArithmeticOp::Add => Some(&a.1 + &b.1),
            ArithmeticOp::Subtract => Some(&a.1 - &b.1),
            ArithmeticOp::Multiply if a.1.is_zero() => op.on_integers(&a.0, &b.1).ok()?,
            _ if !b.1.is_zero() => None,
            ArithmeticOp::Multiply => op.on_integers(&a.1, &b.0).ok()?,
            // The remainder stays the same if the dividend gains a multiple of the divisor, and keeps its sign.
            ArithmeticOp::Divide | ArithmeticOp::Remainder => {
                let (quotient, _) = a.1.div_rem(&b.0).filter(|(_, rest)| rest.is_zero())?;
                self.greatest(&[a.clone(), negated(a)]);
                Some(if op == ArithmeticOp::Divide { quotient } else { Int::ZERO })
            }
        }
    }

    /// The stride of the greatest of some numbers, for as long as it stays the greatest.
    fn greatest(&mut self, numbers: &[Moving]) -> Int {
        let greatest = numbers.iter().max().expect("a function has an argument");
        numbers.iter().for_each(|other| self.stay_at_least(greatest, other));
        greatest.1.clone()
    }

    fn stay_compared(&mut self, a: &Moving, comparison: Comparison, b: &Moving) {
        let (now, later) = (a.0.cmp(&b.0), a.1.cmp(&b.1));
        let is_kept = |order| comparison.accepts(order) == comparison.accepts(now);
        if later != now && !(now.is_eq() && is_kept(later)) {
            let [above, below] = if later == Ordering::Greater { [b, a] } else { [a, b] };
            let gap = Int::from(i64::from(!is_kept(Ordering::Equal)));
            self.stay_at_least(above, &(&below.0 + &gap, below.1.clone()));
        }
    }

    fn stay_below_bound(&mut self, number: Moving, reduction: Reduction) {
        if let Some(bound) = self.program.bound().filter(|_| reduction == Reduction::Wraps) {
            self.stay_at_least(&number, &(Int::ZERO, Int::ZERO));
            self.stay_at_least(&(bound.get() - &Int::ONE, Int::ZERO), &number);
        }
    }

    /// Allows only the laps on which `a ≥ b`, given that the first is one.
    fn stay_at_least(&mut self, a: &Moving, b: &Moving) {
        if a.1 < b.1 {
            let laps = &floor(&(&a.0 - &b.0), &(&b.1 - &a.1)).0 + &Int::ONE;
            *self.most = self.most.take().into_iter().chain([laps]).min();
        }
    }
}

fn negated((first, stride): &Moving) -> Moving {
    (-first, -stride)
}
