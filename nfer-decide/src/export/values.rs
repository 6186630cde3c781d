//! Translates expressions to terms and formulas over integers.
//!
//! The target languages have no dynamic types or undefined values, so an expression's value is
//! [`Encoded`] as a formula for each kind that it may have, and a term for its number. Division,
//! the bound and Kleene's logic are written out, so that they mean what they do in nfer.

use std::collections::BTreeMap;

use nfer_base::value::ArithmeticOp::{self, Add, Divide, Remainder};
use nfer_base::value::Comparison::{self, Equal, GreaterOrEqual, Less, NotEqual};
use nfer_base::value::{Bound, Int, Value};
use nfer_lang::program::{Expr, Function, Reduction};

use super::layout::{BOOLEAN, Content, FAR, INTEGER, Range, STRING};
use super::logic::{Formula, Term};

/// Why a rule cannot be exported, as the end of a sentence that starts with the rule.
pub type Cause = &'static str;

/// The value of an expression, in terms of a clause's variables.
#[derive(Clone, Debug)]
pub struct Encoded {
    /// The condition under which it has each kind, indexed by [`INTEGER`], [`BOOLEAN`] and
    /// [`STRING`]. Entry 0 is always false. If none holds, the value is undefined.
    pub is: [Formula; 4],
    /// Its value if it is an integer, or its number if it is a string.
    pub number: Term,
    /// Its value if it is a Boolean.
    pub truth: Formula,
    pub range: Range,
}

impl Encoded {
    pub const UNDEFINED: Encoded = Encoded {
        is: [const { Formula::FALSE }; 4],
        number: Term::Number(Int::ZERO),
        truth: Formula::FALSE,
        range: Range::EMPTY,
    };

    pub fn integer(is: Formula, number: Term, range: Range) -> Encoded {
        Encoded {
            is: [Formula::FALSE, is, Formula::FALSE, Formula::FALSE],
            number,
            range,
            truth: Formula::FALSE,
        }
    }

    fn boolean(is: Formula, truth: Formula) -> Encoded {
        Encoded {
            is: [Formula::FALSE, Formula::FALSE, is, Formula::FALSE],
            truth,
            ..Encoded::UNDEFINED
        }
    }

    fn is_defined(&self) -> Formula {
        Formula::any(self.is.clone())
    }

    /// The condition under which it is this Boolean.
    pub fn is_boolean(&self, truth: bool) -> Formula {
        self.is[BOOLEAN].and(&if truth { self.truth.clone() } else { self.truth.clone().not() })
    }

    pub fn content(&self) -> Content {
        let mut kinds = self.is.each_ref().map(|is| *is != Formula::FALSE);
        kinds[0] = self.is_defined() != Formula::TRUE;
        Content { kinds, range: if kinds[INTEGER] { self.range } else { Range::EMPTY } }
    }

    /// The one or two arguments that store it in a key with this content. Equal values give equal
    /// arguments.
    pub fn arguments(&self, content: Content) -> impl Iterator<Item = Term> + use<> {
        let has_number = Formula::any([self.is[INTEGER].clone(), self.is[STRING].clone()]);
        let number = has_number.then(
            self.number.clone(),
            self.is_boolean(true).then(Term::number(1), Term::number(0)),
        );
        let kind = (1..4).fold(Term::number(0), |other, kind| {
            self.is[kind].then(Term::number(kind as i64), other)
        });
        [number].into_iter().chain(content.needs_kind().then_some(kind))
    }
}

/// The number that stands for each string.
#[derive(Default)]
pub struct Strings(pub BTreeMap<String, usize>);

impl Strings {
    pub fn literal(&mut self, value: &Value) -> Result<Encoded, Cause> {
        Ok(match value {
            Value::Int(int) => {
                Encoded::integer(Formula::TRUE, Term::Number(int.clone()), Range::of(int))
            }
            Value::Bool(truth) => Encoded::boolean(Formula::TRUE, Formula::constant(*truth)),
            Value::Str(text) => {
                let next = self.0.len();
                let number = Term::number(*self.0.entry(text.to_string()).or_insert(next) as i64);
                Encoded {
                    is: [Formula::FALSE, Formula::FALSE, Formula::FALSE, Formula::TRUE],
                    number,
                    ..Encoded::UNDEFINED
                }
            }
            _ => return Err("has a real number"),
        })
    }
}

/// The variables of one clause.
pub struct Scope<'a> {
    pub bound: Option<&'a Bound>,
    pub strings: &'a mut Strings,
    /// The value of each key and timestamp of the operands.
    pub leaves: Vec<(Expr, Encoded)>,
    pub variables: usize,
    pub definitions: Vec<(usize, Term)>,
    /// The range of all the integers that the clause meets.
    pub extent: Range,
}

impl Scope<'_> {
    pub fn fresh(&mut self) -> Term {
        self.variables += 1;
        Term::Variable(self.variables - 1)
    }

    /// A variable for a term, so that using it twice does not double its text.
    pub fn named(&mut self, term: Term) -> Term {
        if matches!(term, Term::Number(_) | Term::Variable(_)) {
            return term;
        }
        self.definitions.push((self.variables, term));
        self.fresh()
    }

    /// As [`named`](Self::named), for a formula. Its variable is 0 or 1.
    fn shared(&mut self, formula: Formula) -> Formula {
        match formula {
            Formula::All(ref parts) | Formula::Any(ref parts) if !parts.is_empty() => self
                .named(formula.then(Term::number(1), Term::number(0)))
                .is(Equal, Term::number(1)),
            simple => simple,
        }
    }

    /// Makes variables for the arguments of a key, and returns the value that they hold with them.
    pub fn read(&mut self, content: Content) -> (Encoded, Vec<Term>) {
        let (number, kind) = (self.fresh(), content.needs_kind().then(|| self.fresh()));
        let is = [0, 1, 2, 3].map(|at| match &kind {
            _ if at == 0 || !content.kinds[at] => Formula::FALSE,
            Some(kind) => kind.clone().is(Equal, Term::number(at as i64)),
            None => Formula::TRUE,
        });
        let truth = number.clone().is(Equal, Term::number(1));
        // A key with just one value is a constant, so that dividing by it stays linear.
        let known = match content.range {
            Range(least, most) if least == most && most.abs() < FAR && kind.is_none() => {
                Term::number(most as i64)
            }
            _ => number.clone(),
        };
        (
            Encoded { is, number: known, truth, range: content.range },
            [number].into_iter().chain(kind).collect(),
        )
    }

    pub fn value(&mut self, expr: &Expr) -> Result<Encoded, Cause> {
        let parts = expr.children().iter().map(|child| self.value(child));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let value = match (expr, &parts[..]) {
            (Expr::Literal(value), _) => self.strings.literal(value)?,
            (Expr::Field(..) | Expr::Time(..), _) => self
                .leaves
                .iter()
                .find(|(leaf, _)| leaf == expr)
                .expect("what is read has an argument")
                .1
                .clone(),
            (&Expr::Arithmetic(op, reduction, _), [a, b]) => {
                let exact = self.arithmetic(op, a, b);
                self.reduced(exact, reduction)
            }
            (&Expr::Compare(comparison, _), [a, b]) => {
                // A comparison of Booleans uses each side twice, so nested ones would double the
                // text at each level.
                let [a, b] = [a, b].map(|side| Encoded {
                    is: side.is.clone().map(|is| self.shared(is)),
                    truth: self.shared(side.truth.clone()),
                    ..side.clone()
                });
                compared(comparison, &a, &b)
            }
            (Expr::Not(_), [a]) => Encoded::boolean(a.is[BOOLEAN].clone(), a.truth.clone().not()),
            (Expr::And(_) | Expr::Or(_), _) => {
                // Kleene's logic: one true part decides an `|`, and one false part an `&`.
                // Otherwise the result is defined only if all parts are Booleans.
                let decisive = matches!(expr, Expr::Or(_));
                let mut is_settled = Formula::any(parts.iter().map(|it| it.is_boolean(decisive)));
                let mut is_boolean = Formula::all(parts.iter().map(|it| it.is[BOOLEAN].clone()));
                if is_boolean != Formula::TRUE {
                    is_settled = self.shared(is_settled);
                    is_boolean = self.shared(Formula::any([is_settled.clone(), is_boolean]));
                }
                Encoded::boolean(is_boolean, if decisive { is_settled } else { is_settled.not() })
            }
            (Expr::Call(function, _), _) => self.call(function, parts)?,
            _ => return Err("has a `group` or an `all`"),
        };
        self.extent = self.extent.hull(value.range);
        Ok(value)
    }

    fn arithmetic(&mut self, op: ArithmeticOp, a: &Encoded, b: &Encoded) -> Encoded {
        let (mut is, range) = (a.is[INTEGER].and(&b.is[INTEGER]), a.range.apply(op, b.range));
        let (dividend, mut divisor) = (a.number.clone(), b.number.clone());
        self.extent = self.extent.hull(range);
        let number = if let Divide | Remainder = op {
            let is_nonzero = divisor.clone().is(NotEqual, Term::number(0));
            (is, divisor) =
                (is.and(&is_nonzero), self.named(is_nonzero.then(divisor, Term::number(1))));
            // Both round toward zero, which SMT-LIB does not. So divide the absolute value, and
            // give the result the dividend's sign.
            let is_natural = natural(a);
            let size = self.named(is_natural.then(dividend.clone(), dividend.negated()));
            let result = self.named(size.with(op, divisor));
            is_natural.then(result.clone(), result.negated())
        } else {
            dividend.with(op, divisor)
        };
        Encoded::integer(self.shared(is), self.named(number), range)
    }

    /// A value after the bound has wrapped it, if it is an integer.
    pub fn reduced(&mut self, value: Encoded, reduction: Reduction) -> Encoded {
        let Some(bound) = self.bound.filter(|_| reduction == Reduction::Wraps) else {
            return value;
        };
        let (k, Range(size, _)) = (Term::Number(bound.get().clone()), Range::of(bound.get()));
        if value.range.is_empty() || value.range.0 >= 0 && value.range.1 < size {
            return value;
        }
        let modulus = Encoded::integer(Formula::TRUE, k.clone(), Range(size, size));
        let rest = self.arithmetic(Remainder, &value, &modulus);
        let wrapped = natural(&rest).then(rest.number.clone(), rest.number.with(Add, k));
        self.extent = self.extent.hull(modulus.range);
        let number = self.named(value.is[INTEGER].then(wrapped, value.number.clone()));
        Encoded { number, range: Range(0, if size >= FAR { size } else { size - 1 }), ..value }
    }

    fn call(&mut self, function: &Function, parts: Vec<Encoded>) -> Result<Encoded, Cause> {
        let are_integers = Formula::all(parts.iter().map(|it| it.is[INTEGER].clone()));
        let range = parts.iter().fold(Range::EMPTY, |all, it| all.hull(it.range));
        Ok(match (function, &parts[..]) {
            (Function::Defined, [a]) => Encoded::boolean(Formula::TRUE, a.is_defined()),
            (Function::Abs, [a]) => {
                let number =
                    self.named(natural(a).then(a.number.clone(), a.number.clone().negated()));
                Encoded::integer(
                    are_integers,
                    number,
                    if range.is_empty() { range } else { Range(0, range.1.max(-range.0)) },
                )
            }
            (Function::Min | Function::Max, [first, others @ ..]) => {
                let beats = if *function == Function::Min { Less } else { Less.mirrored() };
                let extreme = others.iter().fold(first.number.clone(), |best, it| {
                    self.named(
                        it.number.clone().is(beats, best.clone()).then(it.number.clone(), best),
                    )
                });
                Encoded::integer(are_integers, extreme, range)
            }
            (Function::If, [condition, yes, no]) => {
                let [holds, fails] =
                    [true, false].map(|truth| self.shared(condition.is_boolean(truth)));
                let mut either = |a: &Formula, b: &Formula| match (a == b, &condition.is[BOOLEAN]) {
                    (true, is_boolean) => is_boolean.and(a),
                    _ => self.shared(Formula::any([holds.and(a), fails.and(b)])),
                };
                let (is, truth) = (
                    [0, 1, 2, 3].map(|kind| either(&yes.is[kind], &no.is[kind])),
                    either(&yes.truth, &no.truth),
                );
                let number = self.named(holds.then(yes.number.clone(), no.number.clone()));
                Encoded { is, truth, number, range: yes.range.hull(no.range) }
            }
            _ => return Err("calls a function on strings, or one that converts a value"),
        })
    }
}

/// The condition under which a value's number is not negative. That always holds for a string.
fn natural(value: &Encoded) -> Formula {
    if value.range.0 >= 0 {
        Formula::TRUE
    } else {
        value.number.clone().is(GreaterOrEqual, Term::number(0))
    }
}

fn compared(comparison: Comparison, a: &Encoded, b: &Encoded) -> Encoded {
    let both = |kind: usize| a.is[kind].and(&b.is[kind]);
    let by_number = a.number.clone().is(comparison, b.number.clone());
    if !matches!(comparison, Equal | NotEqual) {
        return Encoded::boolean(both(INTEGER), by_number);
    }
    let have_numbers = Formula::any([both(INTEGER), both(STRING)]);
    let agree =
        Formula::any([true, false].map(|truth| a.is_boolean(truth).and(&b.is_boolean(truth))));
    let by_truth = both(BOOLEAN).and(&if comparison == Equal { agree } else { agree.not() });
    let truth = if both(BOOLEAN) == Formula::FALSE {
        by_number
    } else {
        Formula::any([have_numbers.and(&by_number), by_truth])
    };
    Encoded::boolean(Formula::any([have_numbers, both(BOOLEAN)]), truth)
}
