//! Functions on terms.

use nfer_base::value::{Comparison, Value};
use nfer_lang::program::Function;

use super::{Case, Circuit, Form, Gates, Term};

impl<B: Clone, G: Gates<Bit = B>> Circuit<'_, G> {
    /// A function's value.
    pub(super) fn call(&mut self, function: &Function, arguments: &[Term<B>]) -> Term<B> {
        let g = self.gates;
        match (function, arguments) {
            (Function::Defined, [term]) => {
                let defined = term.is_defined(g);
                Term::truth(g, defined.clone(), g.not(&defined))
            }
            (Function::Min | Function::Max, [first, rest @ ..]) => {
                let op =
                    if *function == Function::Min { Comparison::Less } else { Comparison::Greater };
                let numbers = first.numbers().into_iter();
                rest.iter().fold(Term::of(g, numbers.cloned()), |a, b| self.extreme(op, &a, b))
            }
            (Function::If, [condition, yes, no]) => {
                yes.or_else(g, [&condition.is(g, true), &condition.is(g, false)], no)
            }
            (_, [term]) => {
                let cases = term.cases().iter().flat_map(|case| self.on_case(function, case));
                Term::of(g, cases.collect::<Vec<_>>())
            }
            (_, [a, b]) => {
                let is_text = |case: &&Case<B>| matches!(case.form, Form::Value(Value::Str(_)));
                let [a, b] = [a, b].map(|term| Vec::from_iter(term.cases().iter().filter(is_text)));
                if self.are_too_many(&a, &b) {
                    return Term::undefined();
                }
                let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (a, b)));
                let case = |(a, b): (&&Case<B>, &&Case<B>)| {
                    let (Form::Value(x), Form::Value(y)) = (&a.form, &b.form) else { return None };
                    let value = function.apply(&[Some(x.clone()), Some(y.clone())]).ok()??;
                    Some(Case { when: g.and(&a.when, &b.when), form: Form::Value(value) })
                };
                Term::of(g, pairs.filter_map(case))
            }
            _ => Term::undefined(),
        }
    }

    /// The minimum of two numbers for `Less`, or their maximum for `Greater`. If an integer and a
    /// real are equal, it is the integer.
    fn extreme(&mut self, op: Comparison, a: &Term<B>, b: &Term<B>) -> Term<B> {
        let g = self.gates;
        let [ahead, level] = [op, Comparison::Equal].map(|op| self.compare(op, a, b));
        let reals =
            b.cases().iter().filter(|case| matches!(case.form, Form::Value(Value::Real(_))));
        let is_real = g.any(reals.map(|case| case.when.clone()).collect());
        let yields = g.and(&level.is(g, true), &is_real);
        let first = g.or(&ahead.is(g, true), &yields);
        a.or_else(g, [&first, &g.and(&ahead.is(g, false), &g.not(&yields))], b)
    }

    /// Applies a function of one argument to one case.
    fn on_case(&mut self, function: &Function, case: &Case<B>) -> Vec<Case<B>> {
        let (g, Case { when, form }) = (self.gates, case);
        match (function, form) {
            (_, Form::Value(_)) | (Function::Real | Function::Text, _) => {}
            (Function::Abs | Function::Int, _) => {
                let word = form.word(g).filter(|_| *function == Function::Abs);
                let form = word.map_or(form.clone(), |word| Form::Word(word.absolute(g)));
                return vec![Case { when: when.clone(), form }];
            }
            _ => return Vec::new(),
        }
        let Some(values) = form.enumerate(g) else {
            self.give_up(when.clone(), &[form], "converts a wide range of integers");
            return Vec::new();
        };
        let mut cases = Vec::new();
        for (is_it, value) in values {
            let when = g.and(when, &is_it);
            match function.apply(&[Some(value)]) {
                Ok(value) => {
                    cases.extend(value.map(|value| Case { when, form: Form::Value(value) }))
                }
                Err(_) => self.give_up(when, &[], "reads a number that is too large"),
            }
        }
        cases
    }
}
