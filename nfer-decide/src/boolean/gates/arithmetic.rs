//! `+ - * / %` and the bound, on terms.

use nfer_base::value::{ArithmeticOp, Comparison, Int, Value};
use nfer_lang::program::Reduction;

use super::{Case, Cause, Circuit, Form, Gates, Powers, Term, Word};

/// The most bits that a number may have in binary.
const WIDEST: usize = 1 << 14;
const TOO_WIDE: &str = "computes with numbers of more than 16,384 bits";

impl<B: Clone, G: Gates<Bit = B>> Circuit<'_, G> {
    /// The exact result of an operation.
    pub(super) fn arithmetic(&mut self, op: ArithmeticOp, a: &Term<B>, b: &Term<B>) -> Term<B> {
        let [a, b] = [a, b].map(Term::numbers);
        let mut cases = Vec::new();
        if !self.are_too_many(&a, &b) {
            for (a, b) in a.iter().flat_map(|a| b.iter().map(move |b| (a, b))) {
                let when = self.gates.and(&a.when, &b.when);
                if self.gates.known(&when) != Some(false) {
                    cases.extend(self.on_forms(op, when, &a.form, &b.form));
                }
            }
        }
        Term::of(self.gates, cases)
    }

    fn on_forms(&mut self, op: ArithmeticOp, when: B, a: &Form<B>, b: &Form<B>) -> Vec<Case<B>> {
        let g = self.gates;
        let result = match (a, b) {
            (Form::Powers(powers), Form::Value(Value::Int(int))) => {
                self.on_powers(op, &when, powers, int)
            }
            (Form::Value(Value::Int(int)), Form::Powers(powers))
                if op == ArithmeticOp::Multiply =>
            {
                self.on_powers(op, &when, powers, int)
            }
            (Form::Value(_), Form::Value(_))
            | (Form::Value(Value::Real(_)), _)
            | (_, Form::Value(Value::Real(_))) => on_values(g, op, &when, a, b),
            _ => match a.word(g).zip(b.word(g)) {
                Some((a, b)) => on_words(g, op, &when, &a, &b).map(|case| vec![case]),
                None => Err(NOT_SCALING),
            },
        };
        result.unwrap_or_else(|what| {
            self.give_up(when, &[a, b], what);
            Vec::new()
        })
    }

    fn on_powers(
        &mut self,
        op: ArithmeticOp,
        when: &B,
        powers: &Powers<B>,
        int: &Int,
    ) -> Result<Vec<Case<B>>, &'static str> {
        let g = self.gates;
        let exponents = powers.base.exponents(int).ok_or(NOT_SCALING)?;
        if op == ArithmeticOp::Multiply {
            let product = powers.scaled(&exponents, 1);
            if self.bound.is_some() {
                self.doubt(when.clone(), Cause::Product(product.clone()));
            }
            return Ok(vec![Case { when: when.clone(), form: Form::Powers(product) }]);
        }
        let divides = powers.is_multiple(g, &exponents);
        let [exact, inexact] = [g.and(when, &divides), g.and(when, &g.not(&divides))];
        match op {
            ArithmeticOp::Divide => {
                let what = "divides a product of constants with a remainder";
                self.doubt(inexact, Cause::Exponents(powers.base.clone(), what));
                Ok(vec![Case { when: exact, form: Form::Powers(powers.scaled(&exponents, -1)) }])
            }
            ArithmeticOp::Remainder => {
                let form = match int - &Int::ONE {
                    most if most == Int::ONE => Form::Value(most.into()),
                    most => Form::Remainder(powers.base.clone(), most),
                };
                let zero = Case { when: exact, form: Form::Value(Int::ZERO.into()) };
                Ok(vec![zero, Case { when: inexact, form }])
            }
            _ => Err(NOT_SCALING),
        }
    }

    /// Reduces the term's integers modulo the bound, if there is one and `reduction` says to wrap.
    pub fn reduced(&mut self, term: Term<B>, reduction: Reduction) -> Term<B> {
        let g = self.gates;
        let Some(bound) = self.bound.filter(|_| reduction == Reduction::Wraps) else { return term };
        let mut reduce = |Case { when, form }: &Case<B>| {
            let form = match form {
                Form::Value(value) => Form::Value(reduction.apply(value.clone(), Some(bound))),
                Form::Rank(ints, _) if ints.iter().all(|int| bound.contains(int)) => form.clone(),
                // That it stays below the bound was recorded as a doubt where it was multiplied.
                Form::Powers(_) | Form::Remainder(..) => form.clone(),
                Form::Word(_) | Form::Rank(..) => {
                    let word = form.word(g)?;
                    if word.range().0.is_negative() && bound.get().bits() as usize > WIDEST {
                        self.doubt(when.clone(), Cause::Beyond(TOO_WIDE));
                        return None;
                    }
                    Form::Word(word.reduce(g, bound.get()))
                }
            };
            Some(Case { when: when.clone(), form })
        };
        Term::of(g, term.cases().iter().filter_map(&mut reduce))
    }
}

const NOT_SCALING: &str =
    "does more with a product of constants than to scale it and test its factors";

/// The result for each pair of values, as the reference computes it.
fn on_values<G: Gates>(
    g: &G,
    op: ArithmeticOp,
    when: &G::Bit,
    a: &Form<G::Bit>,
    b: &Form<G::Bit>,
) -> Result<Vec<Case<G::Bit>>, &'static str> {
    let (a, b) = a
        .enumerate(g)
        .zip(b.enumerate(g))
        .ok_or("computes with reals on a wide range of integers")?;
    let mut cases = Vec::new();
    for (a, b) in a.iter().flat_map(|a| b.iter().map(move |b| (a, b))) {
        if let Some(value) = op.apply(&a.1, &b.1).map_err(|_| TOO_WIDE)? {
            cases.push(Case { when: g.and(when, &g.and(&a.0, &b.0)), form: Form::Value(value) });
        }
    }
    Ok(cases)
}

fn on_words<G: Gates>(
    g: &G,
    op: ArithmeticOp,
    when: &G::Bit,
    a: &Word<G::Bit>,
    b: &Word<G::Bit>,
) -> Result<Case<G::Bit>, &'static str> {
    let mut when = when.clone();
    if a.width().max(b.width()) > WIDEST {
        return Err(TOO_WIDE);
    }
    let word = match op {
        ArithmeticOp::Add => a.add(g, b),
        ArithmeticOp::Subtract => a.subtract(g, b),
        _ if !g.affords_product([a, b].map(|word| word.unknown_bits(g))) => {
            return Err("multiplies or divides two keys whose ranges are wide");
        }
        ArithmeticOp::Multiply => a.multiply(g, b),
        ArithmeticOp::Divide | ArithmeticOp::Remainder => {
            when = g.and(&when, &b.compare_to(g, Comparison::NotEqual, &Int::ZERO));
            let [quotient, remainder] = a.divide(g, b);
            if op == ArithmeticOp::Divide { quotient } else { remainder }
        }
    };
    Ok(Case { when, form: Form::Word(word) })
}
