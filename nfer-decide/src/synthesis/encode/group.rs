//! The aggregates of a `group`, over members that depend on the solver's choices.

use nfer_base::value::{ArithmeticOp, Comparison, Value};
use nfer_lang::program::{Function, Statistic};

use super::values::{Operation, Unknown, Values};
use crate::boolean::formula::Bit;
use crate::boolean::gates::{Form, Gates, Word, in_pairs};

/// An interval that may belong to a group, with the value that an aggregate reads from it.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub when: Bit,
    pub value: Unknown,
    /// How many intervals it stands for, if it ends a [run](super::Run).
    pub copies: Option<Unknown>,
}

impl Values<'_> {
    /// A statistic of the members whose conditions hold.
    pub(super) fn aggregate(&mut self, statistic: Statistic, all: &[Member]) -> Unknown {
        let g = self.g;
        let numbers =
            all.iter().map(|it| Member { when: g.and(&it.when, &self.is_number(it.value)), ..*it });
        let mut numbers: Vec<_> = numbers.collect();
        match statistic {
            Statistic::Count => self.count(all),
            Statistic::Distinct => {
                let mut firsts = all.to_vec();
                for (place, Member { when, value, .. }) in firsts.iter_mut().enumerate() {
                    *when = g.and(when, &self.is_defined(*value));
                    for earlier in &all[..place] {
                        let equal = self.compares(earlier.value, Comparison::Equal, *value);
                        *when = g.and(when, &!g.and(&earlier.when, &equal));
                    }
                }
                self.count(&firsts)
            }
            Statistic::Sum => self.sum(&numbers),
            Statistic::Mean => {
                // Gates cannot divide wide numbers as reals, so the mean counts only the two ends of a run.
                numbers.iter_mut().for_each(|it| it.copies = None);
                let (sum, count) = (self.sum(&numbers), self.count(&numbers));
                let count = self.apply(Operation::Call(Function::Real), vec![count]);
                self.apply(Operation::Arithmetic(ArithmeticOp::Divide), vec![sum, count])
            }
            Statistic::Percentile(_) | Statistic::First | Statistic::Last => {
                unreachable!("rules with these aggregates are left out")
            }
            Statistic::Min | Statistic::Max => {
                let function =
                    if statistic == Statistic::Min { Function::Min } else { Function::Max };
                numbers.iter().fold(Values::UNDEFINED, |best, &Member { when, value, .. }| {
                    let better = self.apply(Operation::Call(function.clone()), vec![best, value]);
                    let better = self.choose(self.is_defined(best), better, value);
                    self.choose(when, better, best)
                })
            }
        }
    }

    fn count(&mut self, all: &[Member]) -> Unknown {
        let g = self.g;
        let ones = all.iter().filter(|it| it.copies.is_none());
        let ones = ones.map(|it| Word::unsigned(g, &[it.when])).collect();
        let ones = in_pairs(ones, |a, b| a.add(g, b)).unwrap_or_else(|| Word::unsigned(g, &[]));
        let ones = self.integer(ones);
        let runs = all.iter().filter_map(|it| Some((it.when, it.copies?)));
        runs.fold(ones, |count, (when, copies)| self.add_where(when, count, copies))
    }

    fn sum(&mut self, numbers: &[Member]) -> Unknown {
        let zero = self.count(&[]);
        numbers.iter().fold(zero, |sum, &Member { when, value, copies }| {
            let parts = self.parts(value);
            if parts
                .exact
                .cases()
                .iter()
                .any(|case| matches!(case.form, Form::Value(Value::Real(_))))
            {
                self.doubts.push("sums reals, which the search rounds after each addition");
            }
            let term = copies.map_or(value, |copies| {
                self.apply(Operation::Arithmetic(ArithmeticOp::Multiply), vec![value, copies])
            });
            self.add_where(when, sum, term)
        })
    }

    fn add_where(&mut self, when: Bit, sum: Unknown, term: Unknown) -> Unknown {
        let zero = self.count(&[]);
        let term = self.choose(when, term, zero);
        self.apply(Operation::Arithmetic(ArithmeticOp::Add), vec![sum, term])
    }
}
