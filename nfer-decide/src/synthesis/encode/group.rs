//! The aggregates of a `group`, over members that depend on the solver's choices.

use nfer_base::value::{ArithmeticOp, Comparison, Value};
use nfer_lang::program::{Function, Statistic};

use super::values::{Operation, Unknown, Values};
use crate::formula::Bit;
use crate::gates::{Form, Gates, Word, in_pairs};

impl Values<'_> {
    /// A statistic of the values whose conditions hold.
    pub(super) fn aggregate(&mut self, statistic: Statistic, all: &[(Bit, Unknown)]) -> Unknown {
        let g = self.g;
        let numbers =
            all.iter().map(|&(when, value)| (g.and(&when, &self.is_number(value)), value));
        let numbers: Vec<_> = numbers.collect();
        match statistic {
            Statistic::Count => self.count(all),
            Statistic::Distinct => {
                let mut firsts = all.to_vec();
                for (place, (is_first, value)) in firsts.iter_mut().enumerate() {
                    *is_first = g.and(is_first, &self.is_defined(*value));
                    for (when, earlier) in &all[..place] {
                        let equal = self.compares(*earlier, Comparison::Equal, *value);
                        *is_first = g.and(is_first, &!g.and(when, &equal));
                    }
                }
                self.count(&firsts)
            }
            Statistic::Sum => self.sum(&numbers),
            Statistic::Mean => {
                let (sum, count) = (self.sum(&numbers), self.count(&numbers));
                let count = self.apply(Operation::Call(Function::Real), vec![count]);
                self.apply(Operation::Arithmetic(ArithmeticOp::Divide), vec![sum, count])
            }
            Statistic::Min | Statistic::Max => {
                let function =
                    if statistic == Statistic::Min { Function::Min } else { Function::Max };
                numbers.iter().fold(Values::UNDEFINED, |best, &(when, value)| {
                    let better = self.apply(Operation::Call(function.clone()), vec![best, value]);
                    let better = self.choose(self.is_defined(best), better, value);
                    self.choose(when, better, best)
                })
            }
        }
    }

    fn count(&mut self, all: &[(Bit, Unknown)]) -> Unknown {
        let g = self.g;
        let ones = all.iter().map(|(when, _)| Word::unsigned(g, &[*when])).collect();
        self.integer(in_pairs(ones, |a, b| a.add(g, b)).unwrap_or_else(|| Word::unsigned(g, &[])))
    }

    fn sum(&mut self, numbers: &[(Bit, Unknown)]) -> Unknown {
        let zero = self.count(&[]);
        numbers.iter().fold(zero, |sum, &(when, value)| {
            let parts = self.parts(value);
            if parts
                .exact
                .cases()
                .iter()
                .any(|case| matches!(case.form, Form::Value(Value::Real(_))))
            {
                self.doubts.push("sums reals, which the search rounds after each addition");
            }
            let term = self.choose(when, value, zero);
            self.apply(Operation::Arithmetic(ArithmeticOp::Add), vec![sum, term])
        })
    }
}
