//! Works out how many bits timestamps need.
//!
//! Suppose that the rules only copy timestamps, and compare their differences with constants. The
//! greatest such constant is the *horizon*. All gaps beyond the horizon look alike to the rules, so
//! it is enough to consider gaps of at most the horizon plus one.

use std::cell::Cell;

use nfer_base::value::Int;
use nfer_lang::program::{Durations, Endpoint, Expr, Function, NameId, Rule, Side};

use super::subject::Subject;

impl Subject<'_> {
    /// Whether a name is hidden, and its key always holds a timestamp. A nested rule passes the
    /// times of its operands up in such keys.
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

    /// The horizon of the rules, or `None` if they do anything else with timestamps.
    pub fn horizon(self) -> Option<Int> {
        let mut horizon = Int::ZERO;
        for rule in self.rules() {
            horizon = rule.deadline.iter().map(|it| it.ticks.clone()).fold(horizon, Int::max);
            let carried = rule.map.iter().map(|(_, expr)| expr).filter(|_| rule.is_hidden());
            let carried = Vec::from_iter(carried.chain(rule.endpoints.iter().flatten()));
            if !rule.endpoints.iter().flatten().all(|expr| self.is_time(rule, expr)) {
                return None;
            }
            for expr in rule.expressions() {
                if !(carried.iter().any(|&it| std::ptr::eq(it, expr)) && self.is_time(rule, expr)) {
                    horizon = horizon.max(self.horizon_of(rule, expr)?);
                }
            }
        }
        Some(horizon)
    }

    fn horizon_of(self, rule: &Rule, expr: &Expr) -> Option<Int> {
        if let Some(horizon) = self.horizon_of_gap(rule, expr) {
            return Some(horizon);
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

    /// The horizon of a comparison that depends only on the difference of two timestamps. A key
    /// that carries a timestamp, or a `min` or `max` of timestamps, counts as one.
    fn horizon_of_gap(self, rule: &Rule, expr: &Expr) -> Option<Int> {
        let Expr::Compare(..) = expr else { return None };
        let met = Cell::new(0);
        let plain = expr.replacing(&|part| {
            let earlier = self.is_time(rule, part).then(|| met.replace(met.get() + 1))?;
            Some(Expr::Time(if earlier == 0 { Side::Left } else { Side::Right }, Endpoint::Start))
        });
        let horizon =
            Durations::horizon(&plain, self.program.bound()).filter(|_| met.get() == 2)?;
        Some(u64::try_from(horizon).ok()?.into())
    }
}

/// The bits in which so many timestamps can take every arrangement that rules with this
/// [horizon](Subject::horizon) tell apart.
pub fn time_bits(horizon: &Int, timestamps: usize) -> usize {
    let span = &(horizon + &Int::ONE) * &Int::from(timestamps.saturating_sub(1).max(1) as u64);
    span.bits().min(64) as usize
}
