//! Says how conditions fail, with the values that they read and compare.

use nfer_base::value::ArithmeticOp::{Add, Subtract};
use nfer_check::phrases::{self, Voice};
use nfer_core::{Limit, Value};
use nfer_lang::program::{Conjunct, Expr, Form, Function, Operands, Rule, Statistic};

use crate::show::narrator::Narrator;

/// How many failed conjuncts are shown.
const MOST_FAILURES: usize = 3;

/// A conjunct that is not true.
pub(super) struct Failure<'r> {
    pub conjunct: &'r Conjunct,
    pub text: String,
    /// The two sides of a comparison, unless the text makes them plain.
    pub compared: Option<String>,
}

/// What a number stands for, which decides whether it is shown as a duration or a date. When two
/// are added or compared, the later variant applies to both.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Measure {
    Data,
    Length,
    Instant,
}

impl Narrator<'_> {
    /// The first few of these conjuncts that are not true.
    pub(super) fn failures<'r>(
        &self,
        rule: &Rule,
        conjuncts: &'r [Conjunct],
        operands: impl Operands + Copy,
    ) -> Result<Vec<Failure<'r>>, Limit> {
        let mut failures = Vec::new();
        // One `within` may stand for several conjuncts.
        for clause in conjuncts.chunk_by(|a, b| a.span == b.span) {
            let mut failed = None;
            for conjunct in clause {
                let text = phrases::failure(self.program, conjunct, operands)?;
                failed = failed.or(text.map(|text| (conjunct, text)));
            }
            let Some((conjunct, text)) = failed else { continue };
            failures.push(match self.excess(rule, clause, operands)? {
                Some(text) => Failure { conjunct, text, compared: None },
                None => Failure {
                    conjunct,
                    text: phrases::with_values(
                        &text,
                        &phrases::values(self, rule, [&conjunct.expr], operands),
                    ),
                    compared: self.compared(rule, conjunct, operands)?,
                },
            });
            if failures.len() == MOST_FAILURES {
                break;
            }
        }
        Ok(failures)
    }

    /// If the clause is a `within`, says how long the span or gap that exceeds it is.
    fn excess(
        &self,
        rule: &Rule,
        clause: &[Conjunct],
        operands: impl Operands,
    ) -> Result<Option<String>, Limit> {
        let mut longest = None;
        for part in clause {
            if let Form::Within(within) = &part.form
                && let Some(Value::Int(ticks)) = within.gap.evaluate(&operands, None)?
            {
                longest = longest.max(ticks.to_u64());
            }
        }
        let noun = if rule.is_monotone() { "span" } else { "gap" };
        let written = phrases::source(self.program, &clause[0].span);
        Ok(longest
            .map(|ticks| format!("`{written}` is exceeded: the {noun} is {}", self.length(ticks))))
    }

    /// Says which two values a comparison compared, unless the failure's text already shows them.
    fn compared(
        &self,
        rule: &Rule,
        Conjunct { expr, span, .. }: &Conjunct,
        operands: impl Operands,
    ) -> Result<Option<String>, Limit> {
        let Expr::Compare(_, sides) = expr else { return Ok(None) };
        let is_plain = sides.iter().all(|side| side.children().is_empty());
        // A key that is compared with a duration, as in `a.latency > 5s`, is shown as a duration.
        let mut durations = self.program.time_uses().durations.iter();
        let measure = match is_plain && durations.any(|duration| span.contains(&duration.start)) {
            true => self.widest(rule, &**sides).max(Measure::Length),
            false => self.widest(rule, &**sides),
        };
        if is_plain && measure != Measure::Length {
            return Ok(None);
        }
        let [a, b] = [0, 1].map(|side| sides[side].evaluate(&operands, self.program.bound()));
        Ok(a?.zip(b?).map(|(a, b)| {
            format!(
                "it compares {} with {}",
                self.quantity(measure, &a),
                self.quantity(measure, &b)
            )
        }))
    }

    /// A value, as a date or a duration if it is one.
    pub(super) fn quantity(&self, measure: Measure, value: &Value) -> String {
        let ticks = if let Value::Int(int) = value { int.to_u64() } else { None };
        match (measure, ticks) {
            (Measure::Instant, Some(time)) => self.time(time),
            (Measure::Length, Some(ticks)) if self.tick().is_some() => self.length(ticks),
            (Measure::Length, None) if self.tick().is_some() => {
                format!("{} ticks", phrases::value_text(value))
            }
            _ => phrases::value_text(value),
        }
    }

    /// Infers what an expression stands for. For example, the difference of two instants is a
    /// length.
    pub(super) fn measure(&self, rule: &Rule, expr: &Expr) -> Measure {
        match expr {
            Expr::Time(..) => Measure::Instant,
            Expr::Field(side, key) if phrases::is_carried_time(self.program, rule, *side, key) => {
                Measure::Instant
            }
            Expr::Arithmetic(op @ (Add | Subtract), _, sides) => {
                match (op, sides.each_ref().map(|side| self.measure(rule, side))) {
                    (Subtract, [Measure::Instant, Measure::Instant]) => Measure::Length,
                    (_, [Measure::Instant, Measure::Instant]) => Measure::Data,
                    (_, [a, b]) => a.max(b),
                }
            }
            Expr::Call(Function::Abs | Function::Min | Function::Max, all) => {
                self.widest(rule, all)
            }
            Expr::Call(Function::If, all) => self.widest(rule, &all[1..]),
            Expr::Aggregate(index) => {
                let aggregate = &rule.aggregates[*index];
                match (aggregate.statistic, self.measure(rule, &aggregate.argument)) {
                    (Statistic::Count | Statistic::Distinct, _) => Measure::Data,
                    (Statistic::Sum, Measure::Instant) => Measure::Data,
                    (_, measure) => measure,
                }
            }
            _ => Measure::Data,
        }
    }

    fn widest(&self, rule: &Rule, all: &[Expr]) -> Measure {
        all.iter().map(|expr| self.measure(rule, expr)).max().unwrap_or(Measure::Data)
    }
}
