//! Evaluates an expression symbolically, for all operands at once.
//!
//! Some operations have no circuit, or one that is right only for some operands. The translator
//! then records a *doubt*: the condition under which its result may be wrong. The evidence is
//! accepted only if no operands that the rule can meet satisfy a doubt.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use nfer_base::value::{ArithmeticOp, Comparison, NumberTooLarge};
use nfer_base::{Bound, Int, Value};
use nfer_lang::program::{Expr, Function, Reduction, Rule};

use super::codec::MOST_BITS;
use super::form::{Form, MOST_LISTED, Term};
use super::powers::{Powers, factorised};
use super::word::Word;
use super::{Bit, FALSE, Gates, Logic, TRUE};
use crate::cover::Column;
use crate::linear::floor_plus_ceiling;

/// Pairs of functions. As a condition, it says that those of each pair are equal.
pub type Pairs = Vec<(Bit, Bit)>;

/// A condition on the operands under which a translation may be wrong.
pub struct Doubt {
    pub when: Bit,
    /// If set, the doubt is that this product wraps around the bound. It does not apply where the
    /// product lies below the bound.
    pub unless_small: Option<Powers>,
}

/// Translates the expressions of one rule.
pub struct Translator<'a> {
    pub d: &'a dyn Gates,
    pub bound: Option<&'a Bound>,
    /// The term of each key and timestamp, or `None` for a key that the layout leaves out.
    pub leaves: HashMap<Expr, Option<Term>>,
    pub doubts: Vec<Doubt>,
}

fn boolean(yes: Bit, no: Bit) -> Term {
    vec![(yes, Form::Value(true.into())), (no, Form::Value(false.into()))]
}

impl Translator<'_> {
    /// Records a doubt, and returns an undefined term to stand for the result.
    pub fn doubt(&mut self, when: Bit) -> Term {
        self.doubts.extend((when != FALSE).then_some(Doubt { when, unless_small: None }));
        Term::new()
    }

    /// Where a term is this Boolean.
    pub fn is(&self, term: &Term, truth: bool) -> Bit {
        let cases = term
            .iter()
            .filter(|case| matches!(case.1, Form::Value(Value::Bool(own)) if own == truth));
        self.d.any(cases.map(|case| case.0))
    }

    /// A condition that holds exactly where the expression is true. An equality gives one pair for
    /// each bit, so that a caller can substitute one side for the other.
    fn condition(&mut self, expr: &Expr) -> Pairs {
        let term = match expr {
            Expr::And(all) => return all.iter().flat_map(|each| self.condition(each)).collect(),
            Expr::Compare(Comparison::Equal, sides) => {
                let [a, b] = sides.each_ref().map(|side| self.term(side));
                if let ([a], [b]) = (&a[..], &b[..])
                    && let Some(pairs) = self.equal(&a.1, &b.1)
                {
                    return [vec![(a.0, TRUE), (b.0, TRUE)], pairs].concat();
                }
                self.compare(Comparison::Equal, &a, &b)
            }
            _ => self.term(expr),
        };
        vec![(self.is(&term, true), TRUE)]
    }

    /// Translates conditions, each with its doubts. Those with no doubts come first, since they may
    /// rule out the operands that the others are in doubt about.
    pub fn conditions(&mut self, all: impl Iterator<Item = Expr>) -> Vec<(Pairs, Vec<Doubt>)> {
        let translated = all.map(|each| (self.condition(&each), std::mem::take(&mut self.doubts)));
        let mut translated = Vec::from_iter(translated);
        translated.sort_by_key(|(_, doubts)| !doubts.is_empty());
        translated
    }

    /// The start and the end of a rule's result; the conditions `0 <= start` and `start <= end`;
    /// and the condition that the end is not a valid timestamp.
    pub fn period(&mut self, rule: &Rule) -> ([Term; 2], [Bit; 2], Bit) {
        let whole = |(when, form): (Bit, Form)| match form {
            Form::Value(Value::Real(real)) => {
                Some((when, Form::Value(Int::truncating(real.get())?.into())))
            }
            _ => form.is_number().then_some((when, form)),
        };
        let [start, end] = [Column::Start, Column::End].map(|column| {
            let expr = column.made_by(rule).expect("a result has timestamps");
            self.term(&expr).into_iter().filter_map(whole).collect()
        });
        if rule.endpoints.is_none() {
            return ([start, end], [TRUE; 2], FALSE);
        }
        let [zero, last] =
            [0, u64::MAX].map(|time| vec![(TRUE, Form::Value(Value::Int(time.into())))]);
        let [from_zero, in_order, fits] =
            [(&zero, &start), (&start, &end), (&end, &last)].map(|(a, b)| {
                let holds = self.compare(Comparison::LessOrEqual, a, b);
                self.is(&holds, true)
            });
        ([start, end], [from_zero, in_order], self.d.not(fits))
    }

    /// The term of one column of a rule's result, given its start and end.
    pub fn column(&mut self, rule: &Rule, column: &Column, [start, end]: &[Term; 2]) -> Term {
        match column {
            Column::Start => start.clone(),
            Column::End => end.clone(),
            key => {
                let exact = key.made_by(rule).map(|expr| self.term(&expr));
                self.reduced(exact.unwrap_or_default(), rule.map_reduction())
            }
        }
    }

    pub fn term(&mut self, expr: &Expr) -> Term {
        let d = self.d;
        let mut operands: Vec<Term> =
            expr.children().iter().map(|child| self.term(child)).collect();
        let term = match expr {
            Expr::Literal(value) => vec![(TRUE, Form::Value(value.clone()))],
            Expr::Field(..) | Expr::Time(..) | Expr::Aggregate(_) | Expr::Trace(_) => {
                self.leaves.get(expr).cloned().flatten().unwrap_or_else(|| self.doubt(TRUE))
            }
            Expr::Arithmetic(op, reduction, _) => {
                let exact = self.by_pairs(&operands[0], &operands[1], |this, when, a, b| {
                    this.arithmetic(*op, when, a, b)
                });
                self.reduced(exact, *reduction)
            }
            Expr::Compare(op, _) => self.compare(*op, &operands[0], &operands[1]),
            Expr::Not(_) => boolean(self.is(&operands[0], false), self.is(&operands[0], true)),
            Expr::And(_) | Expr::Or(_) => {
                let [yes, no] = [true, false]
                    .map(|truth| Vec::from_iter(operands.iter().map(|each| self.is(each, truth))));
                match expr {
                    Expr::And(_) => boolean(d.all(yes), d.any(no)),
                    _ => boolean(d.any(yes), d.all(no)),
                }
            }
            Expr::Call(Function::Defined, _) => {
                let is_defined = d.any(operands[0].iter().map(|case| case.0));
                boolean(is_defined, d.not(is_defined))
            }
            Expr::Call(Function::If, _) => {
                let taken = [true, false].map(|truth| self.is(&operands[0], truth));
                let branches = operands.drain(1..).zip(taken);
                let under = |(cases, taken): (Term, Bit)| {
                    cases.into_iter().map(move |(when, form)| (d.all([taken, when]), form))
                };
                branches.flat_map(under).collect()
            }
            Expr::Call(function @ (Function::Min | Function::Max), _) => {
                let first = operands.remove(0);
                operands.iter().fold(first, |a, b| {
                    self.by_pairs(&a, b, |this, when, a, b| this.extreme(function, when, a, b))
                })
            }
            Expr::Call(function, _) => match &operands[..] {
                [only] => {
                    only.iter().flat_map(|(when, form)| self.call(function, *when, form)).collect()
                }
                [a, b] => self.by_pairs(a, b, |this, when, a, b| {
                    this.by_values(when, a, b, |a, b| {
                        function.apply(&[Some(a.clone()), Some(b.clone())])
                    })
                }),
                _ => self.doubt(TRUE),
            },
        };
        self.merged(term)
    }

    /// The same term, with one case for each known value, and none that never applies.
    fn merged(&self, term: Term) -> Term {
        let (mut values, mut others) = (BTreeMap::<Value, Vec<Bit>>::new(), Term::new());
        for (when, form) in term.into_iter().filter(|case| case.0 != FALSE) {
            match form {
                Form::Value(value) => values.entry(value).or_default().push(when),
                _ => others.push((when, form)),
            }
        }
        others.extend(
            values.into_iter().map(|(value, whens)| (self.d.any(whens), Form::Value(value))),
        );
        others
    }

    /// Applies an operation to each pair of cases, one from each term, that can hold together.
    fn by_pairs(
        &mut self,
        a: &Term,
        b: &Term,
        of: impl Fn(&mut Self, Bit, &Form, &Form) -> Term,
    ) -> Term {
        let mut cases = Term::new();
        for (a, b) in a.iter().flat_map(|a| b.iter().map(move |b| (a, b))) {
            match self.d.and(a.0, b.0) {
                _ if cases.len() > MOST_LISTED || !self.d.step() => return self.doubt(TRUE),
                FALSE => {}
                when => cases.extend(of(self, when, &a.1, &b.1)),
            }
        }
        cases
    }

    /// Applies an operation by enumerating the values of two forms. It raises a doubt if there are
    /// too many.
    fn by_values(
        &mut self,
        when: Bit,
        a: &Form,
        b: &Form,
        of: impl Fn(&Value, &Value) -> Result<Option<Value>, NumberTooLarge>,
    ) -> Term {
        let Some(firsts) = a.listed(self.d, when) else { return self.doubt(when) };
        let mut cases = Term::new();
        for (when, a) in firsts {
            let Some(seconds) = b.listed(self.d, when).filter(|_| cases.len() <= MOST_LISTED)
            else {
                return self.doubt(TRUE);
            };
            for (when, b) in seconds {
                match of(&a, &b) {
                    Ok(value) => cases.extend(value.map(|value| (when, Form::Value(value)))),
                    Err(NumberTooLarge) => cases.extend(self.doubt(when)),
                }
            }
        }
        cases
    }

    fn arithmetic(&mut self, op: ArithmeticOp, when: Bit, a: &Form, b: &Form) -> Term {
        let d = self.d;
        match (a, b) {
            _ if !a.is_number() || !b.is_number() => Term::new(),
            (Form::Value(_), Form::Value(_)) => self.by_values(when, a, b, |a, b| op.apply(a, b)),
            (Form::Value(_), Form::Powers(_) | Form::Word(_)) if op == ArithmeticOp::Multiply => {
                self.arithmetic(op, when, b, a)
            }
            (Form::Powers(powers), Form::Value(Value::Int(int)))
                if !matches!(op, ArithmeticOp::Add | ArithmeticOp::Subtract)
                    && let Some(exponents) = factorised(&powers.base, int) =>
            {
                if op == ArithmeticOp::Multiply {
                    return vec![(when, Form::Powers(powers.scaled(&exponents, 1)))];
                }
                let exact = d.and(when, powers.is_multiple(d, &exponents));
                let inexact = d.and(when, d.not(exact));
                if op == ArithmeticOp::Divide {
                    self.doubt(inexact);
                    return vec![(exact, Form::Powers(powers.scaled(&exponents, -1)))];
                }
                vec![(exact, Form::Value(0.into())), (inexact, Form::Remainder(int - &Int::ONE))]
            }
            _ if let Some((a, b)) = a.word(d).zip(b.word(d)) => {
                let divides = matches!(op, ArithmeticOp::Divide | ArithmeticOp::Remainder);
                let is_defined = if divides { d.any(b.bits().iter().copied()) } else { TRUE };
                vec![(d.and(when, is_defined), Form::Word(d.arithmetic(op, &a, &b)))]
            }
            _ => self.by_values(when, a, b, |a, b| op.apply(a, b)),
        }
    }

    /// The term modulo the bound, if there is one and `reduction` wraps.
    pub fn reduced(&mut self, term: Term, reduction: Reduction) -> Term {
        let Some(bound) = self.bound.filter(|_| reduction == Reduction::Wraps) else { return term };
        let reduce = |(when, form): (Bit, Form)| match form {
            Form::Value(value) => (when, Form::Value(reduction.apply(value, Some(bound)))),
            Form::Rank(ref ints, _) if ints.iter().all(|int| bound.contains(int)) => (when, form),
            Form::Word(_) | Form::Rank(..) if bound.get().bits() > MOST_BITS.into() => {
                self.doubt(when);
                (when, form)
            }
            Form::Word(_) | Form::Rank(..) => {
                let word = form.word(self.d).expect("it is an integer");
                (when, Form::Word(self.d.reduced(&word, &Word::constant(bound.get()))))
            }
            Form::Powers(ref powers) => {
                // Exponents cannot express wrapping, so a product that may reach the bound raises a
                // doubt.
                if !powers.is_reduced || powers.shifts.values().any(|&shift| shift > 0) {
                    self.doubts.push(Doubt { when, unless_small: Some(powers.clone()) });
                }
                (when, form)
            }
            Form::Remainder(ref most) => {
                self.doubt(if bound.contains(most) { FALSE } else { when });
                (when, form)
            }
        };
        term.into_iter().map(reduce).collect()
    }

    /// Pairs of bits that are all equal exactly where two integers are, if their forms allow that.
    fn equal(&self, a: &Form, b: &Form) -> Option<Pairs> {
        match (a, b) {
            (Form::Rank(ints, a), Form::Rank(same, b)) if Rc::ptr_eq(ints, same) => {
                Some(a.paired(b))
            }
            (Form::Powers(a), Form::Powers(b)) if Rc::ptr_eq(&a.base, &b.base) => {
                Some(a.paired(self.d, |member| b.exponent(self.d, member)))
            }
            (Form::Powers(powers), Form::Value(Value::Int(int)))
            | (Form::Value(Value::Int(int)), Form::Powers(powers)) => {
                let Some(exponents) = factorised(&powers.base, int) else {
                    return Some(vec![(FALSE, TRUE)]);
                };
                let exponent = |member| exponents.get(&member).copied().unwrap_or(0);
                Some(powers.paired(self.d, |member| Word::constant(&exponent(member).into())))
            }
            _ => Some(a.word(self.d)?.paired(&b.word(self.d)?)),
        }
    }

    pub fn compare(&mut self, op: Comparison, a: &Term, b: &Term) -> Term {
        self.by_pairs(a, b, |this, when, a, b| match this.compare_numbers(op, a, b) {
            Some(holds) => boolean(this.d.and(when, holds), this.d.and(when, this.d.not(holds))),
            None if a.is_number() != b.is_number() => Term::new(),
            None => this.by_values(when, a, b, |a, b| Ok(op.apply(a, b).map(Value::Bool))),
        })
    }

    /// Where a comparison of two numbers holds, if their forms allow a circuit for it.
    fn compare_numbers(&self, op: Comparison, a: &Form, b: &Form) -> Option<Bit> {
        let d = self.d;
        let asks_equality = matches!(op, Comparison::Equal | Comparison::NotEqual);
        match (a, b) {
            (Form::Value(_), Form::Value(_)) => None,
            (Form::Value(_), _) => self.compare_numbers(op.mirrored(), b, a),
            (Form::Rank(ints, a), Form::Rank(same, b)) if Rc::ptr_eq(ints, same) => {
                Some(d.compare(op, a, b))
            }
            (Form::Powers(_) | Form::Remainder(_), Form::Value(value))
                if Comparison::Less.apply(value, &1.into()) == Some(true) =>
            {
                Some(op.accepts(std::cmp::Ordering::Greater).into())
            }
            (Form::Remainder(most), Form::Value(value)) => {
                let [first, last] =
                    [Int::ONE, most.clone()].map(|end| op.apply(&end.into(), value));
                let is_beyond = Comparison::Greater.apply(value, &most.clone().into())?;
                (first == last && (!asks_equality || is_beyond || *most == Int::ONE))
                    .then_some(first?.into())
            }
            (_, Form::Value(Value::Real(real))) => {
                let doubled = Word::signed([&[FALSE], a.word(d)?.bits()].concat());
                Some(d.compare(op, &doubled, &Word::constant(&floor_plus_ceiling(*real))))
            }
            _ if asks_equality => {
                let is_equal = d.all(self.equal(a, b)?.into_iter().map(|(a, b)| d.same(a, b)));
                Some(d.same(is_equal, (op == Comparison::Equal).into()))
            }
            _ => Some(d.compare(op, &a.word(d)?, &b.word(d)?)),
        }
    }

    /// `min` or `max` of two forms.
    fn extreme(&mut self, function: &Function, when: Bit, a: &Form, b: &Form) -> Term {
        // Of an integer and a real that are equal, the integer is taken.
        let (a, b) = if matches!(a, Form::Value(Value::Real(_))) { (b, a) } else { (a, b) };
        let op = if *function == Function::Min {
            Comparison::LessOrEqual
        } else {
            Comparison::GreaterOrEqual
        };
        let holds = self.compare(op, &vec![(when, a.clone())], &vec![(TRUE, b.clone())]);
        vec![(self.is(&holds, true), a.clone()), (self.is(&holds, false), b.clone())]
    }

    /// Applies a function of one argument to one case of a term.
    fn call(&mut self, function: &Function, when: Bit, form: &Form) -> Term {
        match (function, form) {
            (_, Form::Value(_)) | (Function::Real | Function::Text, _) => {
                self.by_values(when, form, &Form::Value(true.into()), |value, _| {
                    function.apply(&[Some(value.clone())])
                })
            }
            (Function::Abs, _) if let Some(word) = form.word(self.d) => {
                vec![(when, Form::Word(self.d.negated_where(word.is_negative(), &word)))]
            }
            (Function::Abs | Function::Int, _) => vec![(when, form.clone())],
            // The others take a string, and this is an integer.
            _ => Term::new(),
        }
    }
}
