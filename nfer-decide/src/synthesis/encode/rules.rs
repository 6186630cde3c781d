//! One application of a rule to intervals that depend on the solver's choices.

use std::rc::Rc;

use nfer_base::interval::Symbol;
use nfer_base::value::{ArithmeticOp, Comparison};
use nfer_lang::program::{ClockTest, Conjunct, Expr, Function, Pick, Program, Rule};

use super::group::Member;
use super::run::Run;
use super::values::{Operation, Unknown, Values};
use crate::boolean::formula::{Bit, Halt};
use crate::boolean::gates::Gates;

/// An interval without its name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub period: [Unknown; 2],
    pub map: Vec<(Symbol, Unknown)>,
    pub run: Option<Rc<Run>>,
}

impl Row {
    pub fn new(period: [Unknown; 2], map: impl Iterator<Item = (Symbol, Unknown)>) -> Row {
        Row { period, map: map.collect(), run: None }
    }

    pub fn get(&self, key: &str) -> Unknown {
        self.map
            .iter()
            .find(|(other, _)| **other == *key)
            .map_or(Values::UNDEFINED, |entry| entry.1)
    }
}

/// An interval, and the condition under which it exists.
#[derive(Clone, Debug)]
pub struct Item {
    pub when: Bit,
    pub row: Row,
}

/// Encodes expressions and rules. Their durations must be in ticks already. Deadlines are held
/// against `end`, and not against the end that the program was timed for.
pub struct Encoder<'g> {
    pub values: Values<'g>,
    /// When the trace ends.
    pub end: Unknown,
}

impl Encoder<'_> {
    /// The value of an expression on a left and a right operand.
    pub fn value(
        &mut self,
        program: &Program,
        expr: &Expr,
        rows: [&Row; 2],
        aggregates: &[Unknown],
    ) -> Unknown {
        let g = self.values.g;
        let operands =
            expr.children().iter().map(|expr| self.value(program, expr, rows, aggregates));
        let operands: Vec<Unknown> = operands.collect();
        let values = &mut self.values;
        match expr {
            Expr::Literal(value) => values.constant(value),
            Expr::Field(side, key) => rows[*side as usize].get(key),
            Expr::Time(side, at) => rows[*side as usize].period[*at as usize],
            Expr::Aggregate(index) => aggregates[*index],
            Expr::Arithmetic(op, reduction, _) => {
                let exact = values.apply(Operation::Arithmetic(*op), operands);
                values.reduced(exact, *reduction, program.bound())
            }
            Expr::Compare(comparison, _) => values.apply(Operation::Compare(*comparison), operands),
            Expr::Trace(_) => unreachable!("rules that read the trace's span are left out"),
            Expr::Call(Function::If, _) => {
                let [yes, no] = values.truth(operands[0]);
                let otherwise = values.choose(no, operands[2], Values::UNDEFINED);
                values.choose(yes, operands[1], otherwise)
            }
            Expr::Call(function, _) => values.apply(Operation::Call(function.clone()), operands),
            Expr::Not(_) | Expr::And(_) | Expr::Or(_) => {
                let [yes, no] =
                    [0, 1].map(|at| operands.iter().map(|&v| values.truth(v)[at]).collect());
                values.boolean(match expr {
                    Expr::And(_) => [g.all(yes), g.any(no)],
                    Expr::Or(_) => [g.any(yes), g.all(no)],
                    _ => [no[0], yes[0]],
                })
            }
        }
    }

    fn all_hold(
        &mut self,
        program: &Program,
        mut all: Bit,
        conjuncts: &[Conjunct],
        (rows, aggregates): ([&Row; 2], &[Unknown]),
    ) -> Bit {
        for conjunct in conjuncts {
            if all != Bit::FALSE {
                let value = self.value(program, &conjunct.expr, rows, aggregates);
                all = self.values.g.and(&all, &self.values.truth(value)[0]);
            }
        }
        all
    }

    /// Whether a pair is in the rule's relation and meets its `where`.
    pub fn matches(&mut self, program: &Program, rule: &Rule, rows: [&Row; 2]) -> Bit {
        let mut all = Bit::TRUE;
        for &ClockTest(left, comparison, right) in rule.operator.clock() {
            let [left, right] = [rows[0].period[left as usize], rows[1].period[right as usize]];
            all = self.values.g.and(&all, &self.values.compares(left, comparison, right));
        }
        self.all_hold(program, all, &rule.condition, (rows, &[]))
    }

    /// A rule's result for its operands, before exclusion and minimality, or `None` if there can be
    /// none. Its map has only the keys that `is_kept` accepts. A rule that is not inclusive reads
    /// only the left operand.
    pub fn result(
        &mut self,
        program: &Program,
        rule: &Rule,
        given @ (rows, aggregates): ([&Row; 2], &[Unknown]),
        is_kept: impl Fn(&Symbol) -> bool,
    ) -> Option<Item> {
        let g = self.values.g;
        let mut when = match &rule.deadline {
            _ if rule.is_monotone() => self.matches(program, rule, rows),
            Some(deadline) => {
                let early =
                    self.value(program, &Expr::Literal((-&deadline.ticks).into()), rows, &[]);
                let add = Operation::Arithmetic(ArithmeticOp::Add);
                let latest = self.values.apply(add, vec![self.end, early]);
                let is_due =
                    self.values.compares(rows[0].period[1], Comparison::LessOrEqual, latest);
                self.all_hold(program, is_due, &rule.guard, given)
            }
            None => self.all_hold(program, Bit::TRUE, &rule.guard, given),
        };
        when = self.all_hold(program, when, &rule.having, given);
        if when == Bit::FALSE {
            return None;
        }
        let period = [0, 1].map(|at| match &rule.endpoints {
            Some(own) => {
                let number = self.value(program, &own[at], rows, aggregates);
                self.values.apply(Operation::Truncate, vec![number])
            }
            None => self.pick(rule.operator.picks()[at], rows.map(|row| row.period[at])),
        });
        if rule.endpoints.is_some() {
            let zero = self.values.constant(&0.into());
            for [a, b] in [[zero, period[0]], period] {
                when = g.and(&when, &self.values.compares(a, Comparison::LessOrEqual, b));
            }
        }
        let map = rule.map.iter().filter(|(key, _)| is_kept(key)).map(|(key, expr)| {
            let value = self.value(program, expr, rows, aggregates);
            (key.clone(), self.values.reduced(value, rule.map_reduction(), program.bound()))
        });
        Some(Item { when, row: Row::new(period, map) })
    }

    /// Picks an endpoint of the result. If the order of the two is already known, as among a
    /// trace's events, it returns one of them and makes no new value. That keeps the number of
    /// different periods quadratic.
    fn pick(&mut self, pick: Pick, [a, b]: [Unknown; 2]) -> Unknown {
        let comparison = match pick {
            Pick::Of(side) => return [a, b][side as usize],
            Pick::Earlier => Comparison::Less,
            Pick::Later => Comparison::Greater,
        };
        let [a_wins, b_wins] =
            [(a, b), (b, a)].map(|(a, b)| self.values.compares(a, comparison, b));
        if b_wins == Bit::FALSE { a } else { self.values.choose(a_wins, a, b) }
    }
}

/// Questions about sets of intervals.
impl Encoder<'_> {
    /// Matches a left interval against all right ones. Returns the condition that none excludes it,
    /// and the aggregates of its group.
    pub(super) fn scan_rights<'a>(
        &mut self,
        program: &Program,
        rule: &Rule,
        left: &Row,
        rights: impl Iterator<Item = &'a Item>,
    ) -> Result<(Bit, Vec<Unknown>), Halt> {
        let g = self.values.g;
        let mut members = Vec::new();
        for right in rights {
            g.step()?;
            let mut when = g.and(&right.when, &self.matches(program, rule, [left, &right.row]));
            if when != Bit::FALSE && rule.reads_one_name_twice() {
                when = g.and(&when, &!self.values.are_same_interval(left, &right.row));
            }
            if when != Bit::FALSE {
                let copies = right.row.run.as_ref().filter(|_| rule.is_group()).map(|run| {
                    let holds = self.matches(program, rule, [left, &run.first]);
                    self.values.copies_where(holds, run.copies)
                });
                members.push((when, &right.row, copies));
            }
        }
        let mut aggregates = Vec::new();
        for aggregate in &rule.aggregates {
            g.step()?;
            let argument = |&(when, row, copies)| {
                let value = self.value(program, &aggregate.argument, [left, row], &[]);
                Member { when, value, copies }
            };
            let arguments: Vec<_> = members.iter().map(argument).collect();
            aggregates.push(self.values.aggregate(aggregate.statistic, &arguments));
        }
        let excluders = members.iter().filter(|_| rule.is_exclusive()).map(|(when, ..)| *when);
        Ok((!g.any(excluders.collect()), aggregates))
    }

    /// Whether an item exists, and differs from each of the others that exists.
    fn is_new<'a>(
        &mut self,
        item: &Item,
        others: impl Iterator<Item = &'a Item>,
    ) -> Result<Bit, Halt> {
        let (g, mut is_new) = (self.values.g, item.when);
        for other in others {
            g.step()?;
            is_new = g.and(
                &is_new,
                &!g.and(&other.when, &self.values.are_same_interval(&item.row, &other.row)),
            );
        }
        Ok(is_new)
    }

    /// Whether some of the items is not among the others.
    pub fn has_more<'a>(
        &mut self,
        items: impl IntoIterator<Item = &'a Item>,
        others: impl IntoIterator<Item = &'a Item>,
    ) -> Result<Bit, Halt> {
        let others = Vec::from_iter(others);
        let new = items.into_iter().map(|item| self.is_new(item, others.iter().copied()));
        let new = new.collect::<Result<_, _>>()?;
        Ok(self.values.g.any(new))
    }

    /// The same items, with conditions such that no two that exist are the same interval.
    pub(super) fn without_repeats<'a>(
        &mut self,
        items: impl Iterator<Item = &'a Item>,
    ) -> Result<Vec<Item>, Halt> {
        let items = Vec::from_iter(items);
        let first = |(place, &item): (usize, &&Item)| {
            let when = self.is_new(item, items[..place].iter().copied())?;
            Ok(Item { when, row: item.row.clone() })
        };
        items.iter().enumerate().map(first).collect()
    }
}
