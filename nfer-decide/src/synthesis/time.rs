//! What the rules do with timestamps, and so how many bits those need.

use nfer_base::value::{ArithmeticOp, Int, Value};
use nfer_lang::program::{Expr, Function, NameId, Reduction, Rule};

use super::subject::Subject;

impl Subject<'_> {
    /// Whether a name is hidden, and carries a timestamp up under this key.
    pub fn carries_time(self, name: NameId, key: &str) -> bool {
        self.program.names().is_hidden(name)
            && self
                .producers(name)
                .all(|rule| rule.stored(key).is_some_and(|e| self.is_time(rule, e)))
    }

    fn is_time(self, rule: &Rule, expr: &Expr) -> bool {
        match expr {
            Expr::Time(..) => true,
            Expr::Field(side, key) => {
                rule.operand(*side).is_some_and(|it| self.carries_time(it.name, key))
            }
            Expr::Call(Function::Min | Function::Max, all) => {
                all.iter().all(|e| self.is_time(rule, e))
            }
            _ => false,
        }
    }

    /// The greatest constant that the rules compare a difference of two timestamps with, if they
    /// do nothing else with time. A longer gap between timestamps is then as good as any other.
    pub fn horizon(self) -> Option<Int> {
        let mut horizon = Int::ZERO;
        for rule in self.rules() {
            let deadline = rule.guard.last().filter(|_| rule.deadline.is_some());
            let carried = rule.map.iter().map(|(_, expr)| expr).filter(|_| rule.is_hidden());
            let carried = Vec::from_iter(carried.chain(rule.endpoints.iter().flatten()));
            if !rule.endpoints.iter().flatten().all(|expr| self.is_time(rule, expr)) {
                return None;
            }
            for expr in rule.expressions() {
                if deadline.is_some_and(|last| std::ptr::eq(&last.expr, expr)) {
                    horizon =
                        horizon.max(self.terms(rule, &expr.children()[1], true, &mut [0, 0])?);
                } else if !(carried.iter().any(|&it| std::ptr::eq(it, expr))
                    && self.is_time(rule, expr))
                {
                    horizon = horizon.max(self.horizon_of(rule, expr)?);
                }
            }
        }
        Some(horizon)
    }

    fn horizon_of(self, rule: &Rule, expr: &Expr) -> Option<Int> {
        if let Expr::Compare(_, sides) = expr {
            let mut times = [0, 0];
            let left = self.terms(rule, &sides[0], true, &mut times);
            if let (Some(left), Some(right)) =
                (left, self.terms(rule, &sides[1], false, &mut times))
                && times == [1, 1]
            {
                return Some(&left + &right);
            }
        }
        match expr {
            Expr::Call(Function::Defined, all) if self.is_time(rule, &all[0]) => Some(Int::ZERO),
            _ if self.is_time(rule, expr) => None,
            _ => {
                let mut horizons = expr.children().iter().map(|expr| self.horizon_of(rule, expr));
                horizons.try_fold(Int::ZERO, |most, horizon| Some(most.max(horizon?)))
            }
        }
    }

    /// For a sum of timestamps and integers: counts the timestamps that it subtracts and those that
    /// it adds, and gives the sum of the integers' magnitudes.
    fn terms(self, rule: &Rule, expr: &Expr, adds: bool, times: &mut [usize; 2]) -> Option<Int> {
        match expr {
            _ if self.is_time(rule, expr) => {
                times[usize::from(adds)] += 1;
                Some(Int::ZERO)
            }
            Expr::Literal(Value::Int(int)) => Some(int.clone().max(-int)),
            Expr::Arithmetic(op @ (ArithmeticOp::Add | ArithmeticOp::Subtract), how, pair)
                if *how == Reduction::Exact || self.program.bound().is_none() =>
            {
                let first = self.terms(rule, &pair[0], adds, times)?;
                Some(
                    &first
                        + &self.terms(rule, &pair[1], adds == (*op == ArithmeticOp::Add), times)?,
                )
            }
            _ => None,
        }
    }
}

/// The bits in which so many timestamps can take every arrangement that rules with this
/// [horizon](Subject::horizon) tell apart.
pub fn time_bits(horizon: &Int, timestamps: usize) -> usize {
    let span = &(horizon + &Int::ONE) * &Int::from(timestamps.saturating_sub(1).max(1) as u64);
    span.bits().min(64) as usize
}
