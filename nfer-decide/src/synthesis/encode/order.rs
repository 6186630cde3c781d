//! Equality and order of stored values and intervals. Equality decides whether two intervals are
//! one, and order breaks ties under minimality.
//!
//! This differs from a comparison in a rule: `1` equals `1.0` there, but the two are stored as
//! different values.

use std::collections::BTreeSet;

use nfer_base::value::{Comparison, Int, Value};

use super::rules::Row;
use super::values::{Operation, Unknown, Values};
use crate::boolean::formula::Bit;
use crate::boolean::gates::{Form, Gates};

impl Values<'_> {
    /// Whether two values have the same kind and value, or are both undefined.
    pub fn are_identical(&mut self, a: Unknown, b: Unknown) -> Bit {
        if a == b { Bit::TRUE } else { self.test(Operation::Identical, a, b) }
    }

    /// Builds the gates for [`are_identical`](Self::are_identical), which caches them.
    pub(super) fn identical(&mut self, a: Unknown, b: Unknown) -> Bit {
        let neither = self.g.and(&!self.is_defined(a), &!self.is_defined(b));
        self.g.any(vec![
            neither,
            self.compare_stored(a, Comparison::Equal, b),
            self.identical_codes(a, b),
        ])
    }

    /// Whether both values are exact, and the comparison holds in the order of stored values. Only
    /// the search asks for more than equality, and it has no opaque values.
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
        // Maps compare lexicographically, as sorted lists of entries. At a key that only one map
        // has, that map is less if the other has a later key, and greater if the other ends.
        // `goes_on` says whether each map has a later key.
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
