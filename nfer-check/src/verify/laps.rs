//! Loop acceleration: takes a cycle of steps many times at once. One time round is a *lap*.
//!
//! If a lap only adds constants, then on lap k, counted from 0, each integer is its first value
//! plus k times a *stride*. That second term is its *gain*. Sums of such values have the same form,
//! and a comparison of two changes its answer at a lap that can be computed. So one pass over each
//! expression shows for how many laps it behaves as on the first.
//!
//! A lap may hold many laps of an inner cycle. An integer is then a linear form in one counter for
//! each cycle, so its extremes lie where each inner counter has its first or last value.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use foldhash::HashMap;
use nfer_base::interval::{Order, Period, Time, interval};
use nfer_base::value::{ArithmeticOp, Comparison, MAX_NUMBER_BITS};
use nfer_base::{Int, Interval, Value};
use nfer_lang::derivation::{Inference, Repeat};
use nfer_lang::program::{Endpoint, Expr, Function, Minimality, Program, Reduction, RuleId};
use nfer_lang::reference::Pair;

use crate::cover::Column;
use crate::evaluate::conditions;
use crate::linear::{Linear, floor, floor_plus_ceiling};

/// The most steps that are looked at for one cycle, so that a witness replays in linear time.
const MOST_STEPS: usize = 2048;
/// The most cycles within one another.
const DEEPEST: usize = 8;

/// The gain of each column that changes, as a linear form in the counters of laps. Variable 0
/// counts the laps of the outermost cycle, variable 1 those of a cycle within it, and so on.
type Gains = HashMap<Column, Linear>;

/// A step's interval, its inference, and its `repeat` if it stands for many laps of an inner cycle.
pub type Link<'a> = (&'a Interval, Option<Inference<usize>>, Option<&'a Repeat<usize>>);

/// A cycle of steps that adds the same constants on each lap.
#[derive(Debug)]
pub struct Laps {
    start: Interval,
    gains: Gains,
    /// How many laps are sure to behave like the first, that one included, and the rule that may
    /// behave otherwise after them. It is `None` if there is no limit.
    pub limit: Option<(Int, RuleId)>,
}

impl Laps {
    /// The cycle that leads from one step to a later one, unless it cannot be repeated. Each step must
    /// follow from its premises, which have lower numbers.
    pub fn of<'a>(
        program: &Program,
        [from, to]: [usize; 2],
        step: impl Fn(usize) -> Link<'a>,
    ) -> Option<Laps> {
        (program.minimality() == Minimality::Off && program.order() == Order::Time).then_some(())?;
        let mut walk =
            Walk { program, step: &|at| step(at), steps: 0, inner: Vec::new(), limit: None };
        let gains = walk.cycle([from, to], HashMap::default())?;
        Some(Laps { start: step(from).0.clone(), gains, limit: walk.limit })
    }

    /// The number of laps in the [`limit`](Self::limit).
    pub fn most(&self) -> Option<&Int> {
        self.limit.as_ref().map(|limit| &limit.0)
    }

    /// The interval after so many laps, unless they are not sure to be possible.
    pub fn after(&self, laps: &Int) -> Option<Interval> {
        if *laps < Int::ONE || self.most().is_some_and(|most| laps > most) {
            return None;
        }
        let moved = |column: Column, first: &Int| match self.gains.get(&column) {
            Some(gain) => first + &gain.at(std::slice::from_ref(laps)),
            None => first.clone(),
        };
        let start = moved(Column::Start, &self.start.start().into()).to_u64()?;
        let end = moved(Column::End, &self.start.end().into()).to_u64()?;
        let map = self.start.map().iter().map(|(key, value)| match value {
            Value::Int(first) => (key, moved(Column::Key(key.to_owned()), first).into()),
            _ => (key, value.clone()),
        });
        Some(interval(self.start.name().into(), Period { start, end }, map.collect()))
    }
}

/// Follows the gains through the steps of a cycle.
struct Walk<'a> {
    program: &'a Program,
    step: &'a dyn Fn(usize) -> Link<'a>,
    steps: usize,
    /// The last value of the counter of each inner cycle that the walk is in.
    inner: Vec<Int>,
    limit: Option<(Int, RuleId)>,
}

impl Walk<'_> {
    /// The gains of a cycle's first step, provided that its last step has the same gains, so that
    /// each lap can start where the one before it ended. `moving` has the gains that earlier steps
    /// get from the enclosing cycles. A step that is not in it is the same on every lap.
    fn cycle(
        &mut self,
        [from, to]: [usize; 2],
        mut moving: HashMap<usize, Gains>,
    ) -> Option<Gains> {
        let step = self.step;
        // A witness leaves out the map of a nested part, so a lap cannot start or end in one.
        let is_part = |at| step(at).1.is_some_and(|it| self.program.rule(it.rule).is_hidden());
        (from < to && !is_part(from) && !is_part(to) && self.inner.len() < DEEPEST).then_some(())?;
        let (mut between, mut pending) = (BTreeSet::new(), vec![to]);
        while let Some(at) = pending.pop() {
            if at > from && between.insert(at) {
                pending.extend(step(at).1.iter().flat_map(Inference::premises));
                self.steps += 1;
                (self.steps <= MOST_STEPS).then_some(())?;
            }
        }
        let mut gains = moving.remove(&from).unwrap_or_default();
        for (column, stride) in strides(step(from).0, step(to).0)? {
            let gain = gains.entry(column).or_insert(Linear::ZERO);
            *gain = &*gain + &Linear::variable(self.inner.len()).times(&stride);
        }
        moving.retain(|&at, _| at < from);
        moving.insert(from, gains.clone());
        for at in between {
            let (made, Some(Inference { rule, left, right }), repeat) = step(at) else { continue };
            let premises = [left, right.unwrap_or(left)];
            let given = premises.map(|premise| moving.get(&premise));
            let gained = match repeat {
                _ if given == [None, None] => continue,
                Some(Repeat { from: start, times }) => {
                    let outer = moving.get(start)?.clone();
                    self.inner.push(times - &Int::ONE);
                    self.cycle([*start, left], moving.clone())?;
                    self.inner.pop();
                    outer
                }
                None => {
                    let pair = Pair(step(premises[0]).0, step(premises[1]).0);
                    Application { walk: self, rule, pair, given }.result(made)?
                }
            };
            moving.insert(at, gained);
        }
        (moving.get(&to) == Some(&gains)).then_some(gains)
    }
}

/// The columns in which two intervals differ, and by how much, if they differ only in integers.
fn strides(first: &Interval, second: &Interval) -> Option<Vec<(Column, Int)>> {
    let keys = first.map().iter().map(|(key, _)| Column::Key(key.to_owned()));
    let mut strides = Vec::new();
    for column in [Column::Start, Column::End].into_iter().chain(keys) {
        match (column.value_in(first), column.value_in(second)) {
            (a, b) if a == b => {}
            (Some(Value::Int(a)), Some(Value::Int(b))) => strides.push((column, &b - &a)),
            _ => return None,
        }
    }
    (first.name() == second.name() && first.map().len() == second.map().len()).then_some(strides)
}

/// One step of a cycle. Its methods return `None` if the step may behave differently on some lap of
/// an inner cycle. If it may do so on a later lap of the outermost cycle, they lower the limit.
struct Application<'a, 'w> {
    walk: &'a mut Walk<'w>,
    rule: RuleId,
    /// The premises on the first lap, and their gains if they have any.
    pair: Pair<'a>,
    given: [Option<&'a Gains>; 2],
}

impl Application<'_, '_> {
    /// The gains of the interval that the rule makes.
    fn result(mut self, made: &Interval) -> Option<Gains> {
        let rule = Some(self.walk.program.rule(self.rule)).filter(|rule| rule.is_monotone())?;
        for condition in conditions(rule, Order::Time) {
            self.gain(&condition)?;
        }
        let mut gains = Gains::default();
        for (key, expr) in &rule.map {
            let gain = self.gain(expr)?;
            if let Some(Value::Int(first)) = made.map().get(key) {
                self.stay_below_bound(&gain.clone().plus(first.clone()), rule.map_reduction())?;
                gains.insert(Column::Key(key.to_string()), gain);
            }
        }
        let mut earlier = Linear::ZERO;
        for (column, first) in [(Column::Start, made.start()), (Column::End, made.end())] {
            let gain = self.gain(&column.made_by(rule)?)?;
            let time = gain.clone().plus(first);
            self.stay_non_negative(&time - &earlier)?;
            gains.insert(column, gain);
            earlier = time;
        }
        self.stay_non_negative((-&earlier).plus(Time::MAX))?;
        gains.retain(|_, gain| *gain != Linear::ZERO);
        Some(gains)
    }

    /// The gain of an expression, or `None` if it is not linear in the counters. A value that is
    /// not an integer must stay the same.
    fn gain(&mut self, expr: &Expr) -> Option<Linear> {
        let gains =
            expr.children().iter().map(|child| self.gain(child)).collect::<Option<Vec<_>>>()?;
        let given =
            |side: usize, column| self.given[side].and_then(|gains| gains.get(&column)).cloned();
        let gain = match expr {
            Expr::Field(side, key) => given(*side as usize, Column::Key(key.to_string())),
            Expr::Time(side, Endpoint::Start) => given(*side as usize, Column::Start),
            Expr::Time(side, Endpoint::End) => given(*side as usize, Column::End),
            Expr::Call(Function::Defined, _) => None,
            _ if gains.iter().all(|gain| *gain == Linear::ZERO) => None,
            _ => Some(self.operation(expr, gains)?.with_constant(Int::ZERO)),
        };
        Some(gain.unwrap_or(Linear::ZERO))
    }

    /// An operation's value as a linear form, given that some operand has a gain. Only the terms
    /// are meaningful, and not the constant.
    fn operation(&mut self, expr: &Expr, gains: Vec<Linear>) -> Option<Linear> {
        let first =
            |expr: &Expr| expr.evaluate(&self.pair, self.walk.program.bound()).ok().flatten();
        let is_comparison = matches!(expr, Expr::Compare(..));
        let operand = |(child, gain): (&Expr, Linear)| match first(child)? {
            // Both sides of a comparison are doubled, so that a real has an integer to stand for it.
            Value::Real(real) if is_comparison => Some(floor_plus_ceiling(real).into()),
            Value::Int(int) => Some(gain.plus(int).times(&(1 + i64::from(is_comparison)).into())),
            _ => None,
        };
        let operands =
            expr.children().iter().zip(gains).map(operand).collect::<Option<Vec<Linear>>>()?;
        match (expr, &operands[..]) {
            (Expr::Arithmetic(op, reduction, _), [a, b]) => {
                let Value::Int(first) = first(expr)? else { return None };
                let value = self.arithmetic(*op, a, b)?.with_constant(first);
                self.stay_below_bound(&value, *reduction).map(|()| value)
            }
            (Expr::Compare(comparison, _), [a, b]) => {
                self.stay_compared(a - b, *comparison).map(|()| Linear::ZERO)
            }
            (Expr::Call(Function::Int, _), [same]) => Some(same.clone()),
            (Expr::Call(Function::Abs, _), [a]) => self.greatest(&[a.clone(), -a]),
            (Expr::Call(Function::Max, _), _) => self.greatest(&operands),
            (Expr::Call(Function::Min, _), _) => {
                Some(-&self.greatest(&Vec::from_iter(operands.iter().map(|it| -it)))?)
            }
            _ => None,
        }
    }

    /// The result as a linear form. Only the terms are meaningful, and not the constant.
    fn arithmetic(&mut self, op: ArithmeticOp, a: &Linear, b: &Linear) -> Option<Linear> {
        let result = match (op, a.as_constant(), b.as_constant()) {
            (ArithmeticOp::Add, ..) => a + b,
            (ArithmeticOp::Subtract, ..) => a - b,
            (ArithmeticOp::Multiply, Some(factor), _) => b.times(factor),
            (ArithmeticOp::Multiply, _, Some(factor)) => a.times(factor),
            (.., None) => return None,
            // The remainder stays the same if the dividend gains multiples of the divisor, and keeps its sign.
            (.., Some(divisor)) => {
                let exact = |(counter, stride): &(usize, Int)| {
                    Some((*counter, stride.div_rem(divisor).filter(|(_, rest)| rest.is_zero())?.0))
                };
                let quotient = Linear::new(
                    a.terms().iter().map(exact).collect::<Option<Vec<_>>>()?,
                    Int::ZERO,
                );
                self.greatest(&[a.clone(), -a])?;
                if op == ArithmeticOp::Divide { quotient } else { Linear::ZERO }
            }
        };
        Some(result).filter(|result| result.bits() <= MAX_NUMBER_BITS)
    }

    /// The greatest of some integers on the first lap, which is required to stay the greatest.
    fn greatest(&mut self, numbers: &[Linear]) -> Option<Linear> {
        let rank = |it: &&Linear| (it.constant().clone(), it.at(&[Int::ONE; DEEPEST]));
        let greatest = numbers.iter().max_by_key(rank)?;
        numbers.iter().try_for_each(|other| self.stay_non_negative(greatest - other))?;
        Some(greatest.clone())
    }

    /// Requires that the comparison of `difference` with 0 keeps the answer that it has on the
    /// first lap.
    fn stay_compared(&mut self, difference: Linear, comparison: Comparison) -> Option<()> {
        let now = difference.constant().cmp(&Int::ZERO);
        let is_kept = |sign| comparison.accepts(sign) == comparison.accepts(now);
        for (sign, away) in
            [(Ordering::Less, difference.clone()), (Ordering::Greater, -&difference)]
        {
            if now != sign && !(is_kept(sign) && is_kept(Ordering::Equal)) {
                self.stay_non_negative(away.plus(-i64::from(!is_kept(Ordering::Equal))))?;
            }
        }
        Some(())
    }

    /// Requires that a number does not wrap around the bound.
    fn stay_below_bound(&mut self, number: &Linear, reduction: Reduction) -> Option<()> {
        if let Some(bound) = self.walk.program.bound().filter(|_| reduction == Reduction::Wraps) {
            self.stay_non_negative(number.clone())?;
            self.stay_non_negative((-number).plus(bound.get() - &Int::ONE))?;
        }
        Some(())
    }

    /// Requires that a number is at least 0 on every lap of the inner cycles, and limits the laps
    /// of the outermost cycle to those on which it still is.
    fn stay_non_negative(&mut self, number: Linear) -> Option<()> {
        let falling = number.terms().iter().filter(|(_, stride)| stride.is_negative());
        let inner = falling.filter_map(|(counter, stride)| {
            Some(stride * &self.walk.inner[counter.checked_sub(1)?])
        });
        let least = Some(inner.fold(number.constant().clone(), |sum, fall| &sum + &fall))
            .filter(|it| !it.is_negative())?;
        if let Some(stride) = number.coefficient(0).filter(|stride| stride.is_negative()) {
            let laps = &floor(&least, &-stride).0 + &Int::ONE;
            self.walk.limit = self.walk.limit.take().into_iter().chain([(laps, self.rule)]).min();
        }
        Some(())
    }
}
