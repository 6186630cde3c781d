//! Equality and order of what is stored, by which intervals form sets and minimality breaks ties.

use std::collections::BTreeSet;

use nfer_base::value::{Comparison, Int, Value};

use super::rules::Row;
use super::values::{Operation, Unknown, Values};
use crate::boolean::formula::Bit;
use crate::boolean::gates::{Form, Gates};

impl Values<'_> {
    /// Whether two values are stored alike, or are both undefined.
    pub fn are_identical(&mut self, a: Unknown, b: Unknown) -> Bit {
        if a == b { Bit::TRUE } else { self.test(Operation::Identical, a, b) }
    }

    pub(super) fn identical(&mut self, a: Unknown, b: Unknown) -> Bit {
        let neither = self.g.and(&!self.is_defined(a), &!self.is_defined(b));
        self.g.any(vec![
            neither,
            self.compare_stored(a, Comparison::Equal, b),
            self.identical_codes(a, b),
        ])
    }

    /// Whether both values are exact, and compare so in the order of stored values.
    pub(super) fn compare_stored(&self, a: Unknown, comparison: Comparison, b: Unknown) -> Bit {
        let (g, a, b) = (self.g, self.parts(a), self.parts(b));
        let sample = |form: &Form<Bit>| match form {
            Form::Value(value) => value.clone(),
            _ => Value::Int(Int::ZERO),
        };
        let mut ways = Vec::new();
        for a in a.exact.cases() {
            for b in b.exact.cases() {
                let holds = match (&a.form, &b.form) {
                    (Form::Value(a), Form::Value(b)) => g.constant(comparison.accepts(a.cmp(b))),
                    (a, b) => match a.word(g).zip(b.word(g)) {
                        Some((a, b)) => a.compare(g, comparison, &b),
                        None => g.constant(comparison.accepts(sample(a).cmp(&sample(b)))),
                    },
                };
                if holds != Bit::FALSE {
                    ways.push(g.all(vec![a.when, b.when, holds]));
                }
            }
        }
        g.any(ways)
    }

    fn have_same_period(&mut self, a: &Row, b: &Row) -> Bit {
        let [start, end] =
            [0, 1].map(|at| self.compares(a.period[at], Comparison::Equal, b.period[at]));
        self.g.and(&start, &end)
    }

    /// Whether two intervals of one name are the same.
    pub fn are_same_interval(&mut self, a: &Row, b: &Row) -> Bit {
        let mut all = self.have_same_period(a, b);
        for [a, b] in entries(a, b) {
            if all != Bit::FALSE {
                all = self.g.and(&all, &self.are_identical(a, b));
            }
        }
        all
    }

    /// Whether the period of `inner` lies within that of `outer`.
    pub(super) fn covers(&mut self, outer: &Row, inner: &Row) -> Bit {
        let starts = self.compares(outer.period[0], Comparison::LessOrEqual, inner.period[0]);
        self.g
            .and(&starts, &self.compares(inner.period[1], Comparison::LessOrEqual, outer.period[1]))
    }

    /// Whether minimality prefers `rival` to `candidate` when a rule proposes both at once.
    pub(super) fn supersedes(&mut self, rival: &Row, candidate: &Row) -> Bit {
        let g = self.g;
        // Maps compare as lists, so a key that one lacks is met by its next key, or by its end.
        let (mut less, mut goes_on) = (Bit::FALSE, [Bit::FALSE; 2]);
        for [a, b] in entries(rival, candidate).into_iter().rev() {
            let has = [a, b].map(|value| self.is_defined(value));
            if a != b {
                let by_value = self.test(Operation::Precedes, a, b);
                let here =
                    g.choose(&has[0], &g.choose(&has[1], &by_value, &goes_on[1]), &!goes_on[0]);
                less = g.choose(&self.are_identical(a, b), &less, &here);
            }
            goes_on = [0, 1].map(|side| g.or(&goes_on[side], &has[side]));
        }
        let wins = g.or(&!self.have_same_period(rival, candidate), &less);
        g.and(&self.covers(candidate, rival), &wins)
    }
}

/// The two values of each key that either map has, in the order of the keys.
fn entries(a: &Row, b: &Row) -> Vec<[Unknown; 2]> {
    let keys: BTreeSet<&str> = a.map.iter().chain(&b.map).map(|(key, _)| &**key).collect();
    keys.into_iter().map(|key| [a.get(key), b.get(key)]).collect()
}
