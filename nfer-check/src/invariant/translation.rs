//! Translates a rule to linear integer arithmetic, for operands that fit given slots.
//!
//! The translation may allow more results than the rule makes, but never fewer. What is not linear
//! becomes a value about which nothing is known, and exclusion is left aside. Stored proofs number the
//! variables and the conjuncts as they are made here, so a change needs a new version of the format.

use foldhash::{HashMap, HashSet};
use nfer_base::budget::Meter;
use nfer_base::value::{ArithmeticOp, Comparison, MAX_NUMBER_BITS};
use nfer_base::{Int, Limit, Value};
use nfer_lang::program::{Endpoint, Expr, Function, Program, Reduction, Rule, Side, is_number};

use super::cover::Slot;
use crate::cover::Column;
use crate::evaluate::conditions;
use crate::linear::{Formula, Linear, Variable, floor_plus_ceiling, magnitude};

/// Each condition that a rule stores as a Boolean doubles its outcomes, up to this many.
const MOST_OUTCOMES: usize = 64;

/// What is known of a value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// It is this constant. `None` means that it is undefined.
    Known(Option<Value>),
    /// It is the value of a linear form that is not constant.
    Integer(Linear),
    /// It may be anything, or undefined.
    Unknown,
}

/// One way in which a rule may make a result.
///
/// The first variables are the columns of the left premise, and the next those of the right one. The
/// rest stand for quotients and the like.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// What the variables must meet.
    pub condition: Formula,
    /// The result's value in each column.
    pub result: Vec<Term>,
    /// The first variable that is not used.
    pub unused: Variable,
}

/// The columns of a premise, and what they hold.
pub type Premise<'a> = (&'a [Column], &'a [Slot]);

/// The translation of an expression.
enum Meaning {
    Term(Term),
    /// A condition: the formulas under which it may be true and may be false, and whether it is
    /// sure to be defined.
    Truth([Formula; 2], bool),
}

const UNDEFINED: Meaning = Meaning::Term(Term::Known(None));
const UNKNOWN: Meaning = Meaning::Term(Term::Unknown);

struct Translation<'a> {
    program: &'a Program,
    rule: &'a Rule,
    meter: &'a Meter,
    /// The value of each column of each premise, under the expression that reads it.
    leaves: HashMap<Expr, Term>,
    /// The conjuncts of the outcome's condition so far. One that defines a new variable has a
    /// solution for any operands, so it rules none of them out.
    conjuncts: Vec<Formula>,
    unused: Variable,
    /// The forms that are known to lie below the bound.
    reduced: HashSet<Linear>,
    /// The variable for each dividend and divisor, so that `x / 2` and `x % 2` share one.
    quotients: HashMap<(Linear, Int), Linear>,
}

/// Every way in which a rule may make a result with these columns, from one premise or two.
pub fn outcomes(
    program: &Program,
    rule: &Rule,
    premises: &[Premise],
    columns: &[Column],
    meter: &Meter,
) -> Result<Vec<Outcome>, Limit> {
    let (leaves, conjuncts, reduced, quotients) = Default::default();
    let mut it =
        Translation { program, rule, meter, leaves, conjuncts, unused: 0, reduced, quotients };
    for (side, premise) in [Side::Left, Side::Right].into_iter().zip(premises) {
        it.declare(side, *premise);
    }
    let guard = program.guard(rule);
    let tests = guard.iter().chain(&rule.having).map(|conjunct| conjunct.expr.clone());
    for test in tests.chain(conditions(rule, program.order()).filter(|_| rule.is_monotone())) {
        match it.meaning(&test)?.truth() {
            ([holds, _], _) if holds == Formula::FALSE => return Ok(Vec::new()),
            ([holds, _], _) => it.conjuncts.push(holds),
        }
    }
    let (Some(start), Some(end)) = (it.timestamp(&Column::Start)?, it.timestamp(&Column::End)?)
    else {
        return Ok(Vec::new());
    };
    it.require_period(&start, &end);

    let mut ways = vec![(Formula::TRUE, Vec::new())];
    for column in columns {
        let meaning = match (column, column.made_by(rule)) {
            (Column::Start, _) => Meaning::Term(start.clone().into()),
            (Column::End, _) => Meaning::Term(end.clone().into()),
            (_, Some(expr)) => {
                it.meaning(&expr).map(|made| it.wrapped(made, rule.map_reduction()))?
            }
            (_, None) => UNDEFINED,
        };
        match meaning {
            Meaning::Truth(cases, true) if ways.len() < MOST_OUTCOMES => {
                let case = |(when, row): &(Formula, Vec<Term>), at: usize| {
                    let stored = Term::Known(Some((at == 0).into()));
                    (
                        Formula::all([when.clone(), cases[at].clone()]),
                        [&row[..], &[stored]].concat(),
                    )
                };
                ways = ways.iter().flat_map(|way| [case(way, 0), case(way, 1)]).collect();
            }
            Meaning::Truth(..) => ways.iter_mut().for_each(|way| way.1.push(Term::Unknown)),
            Meaning::Term(term) => ways.iter_mut().for_each(|way| way.1.push(term.clone())),
        }
    }
    let outcome = |(when, result)| {
        let condition = Formula::all(it.conjuncts.iter().cloned().chain([when]));
        (condition != Formula::FALSE).then_some(Outcome { condition, result, unused: it.unused })
    };
    Ok(ways.into_iter().filter_map(outcome).collect())
}

impl Translation<'_> {
    /// Gives each column of a premise its variable and its term.
    fn declare(&mut self, side: Side, (columns, slots): Premise) {
        for (column, slot) in columns.iter().zip(slots) {
            let variable = self.fresh();
            let term = match slot {
                Slot::Is(value) => Term::Known(value.clone().map(|literal| literal.0)),
                Slot::Integer => Term::Integer(variable),
                Slot::Any => Term::Unknown,
            };
            self.leaves.insert(column.of(side), term);
        }
        let time = |at| self.leaves.get(&Expr::Time(side, at))?.form();
        if let Some((start, end)) = time(Endpoint::Start).zip(time(Endpoint::End)) {
            self.require_period(&start, &end);
        }
    }

    fn fresh(&mut self) -> Linear {
        self.unused += 1;
        Linear::variable(self.unused - 1)
    }

    fn require_period(&mut self, start: &Linear, end: &Linear) {
        self.conjuncts.extend([start.clone(), end - start].map(Formula::non_negative));
    }

    /// A timestamp of the result, unless it is sure to be no number.
    fn timestamp(&mut self, column: &Column) -> Result<Option<Linear>, Limit> {
        let expr = column.made_by(self.rule).expect("every result has timestamps");
        Ok(match self.meaning(&expr)? {
            Meaning::Term(term) if term.may_be_number() => {
                term.form().or_else(|| Some(self.fresh()))
            }
            _ => None,
        })
    }

    fn meaning(&mut self, expr: &Expr) -> Result<Meaning, Limit> {
        self.meter.check_time()?;
        let operands = expr.children().iter().map(|child| self.meaning(child));
        let mut operands = operands.collect::<Result<Vec<_>, _>>()?;
        Ok(match expr {
            Expr::Literal(value) => Meaning::Term(Term::Known(Some(value.clone()))),
            Expr::Field(..) | Expr::Time(..) | Expr::Aggregate(_) | Expr::Trace(_) => {
                Meaning::Term(self.leaf(expr))
            }
            Expr::Arithmetic(op, reduction, _) => match &operands[..] {
                [Meaning::Term(a), Meaning::Term(b)] if a.may_be_number() && b.may_be_number() => {
                    let exact = self.arithmetic(*op, a, b)?;
                    self.wrapped(Meaning::Term(exact), *reduction)
                }
                _ => UNDEFINED,
            },
            Expr::Compare(comparison, _) => {
                let right = operands.remove(1);
                compared(operands.remove(0), *comparison, right)
            }
            Expr::Not(_) => {
                let ([yes, no], is_defined) = operands.remove(0).truth();
                Meaning::condition([no, yes], is_defined)
            }
            Expr::And(_) | Expr::Or(_) => {
                let truths = operands.into_iter().map(Meaning::truth);
                let ((yes, no), defined): ((Vec<_>, Vec<_>), Vec<_>) =
                    truths.map(|([yes, no], is_defined)| ((yes, no), is_defined)).unzip();
                let cases = match expr {
                    Expr::And(_) => [Formula::all(yes), Formula::any(no)],
                    _ => [Formula::any(yes), Formula::all(no)],
                };
                Meaning::condition(cases, !defined.contains(&false))
            }
            Expr::Call(function, _) => Meaning::Term(self.call(function, &operands)?),
        })
    }

    fn leaf(&mut self, expr: &Expr) -> Term {
        let term = self.leaves.get(expr).cloned().unwrap_or(Term::Unknown);
        // The integers of a visible name lie below the bound: the trace is checked for that, and only
        // hidden rules store values without reducing them.
        if let (Expr::Field(side, _), Term::Integer(form)) = (expr, &term)
            && let Some((bound, operand)) = self.program.bound().zip(self.rule.operand(*side))
            && !self.program.names().is_hidden(operand.name)
            && self.reduced.insert(form.clone())
        {
            self.conjuncts.push(Formula::below(form, bound.get()));
        }
        term
    }

    fn arithmetic(&mut self, op: ArithmeticOp, a: &Term, b: &Term) -> Result<Term, Limit> {
        if let (Term::Known(Some(a)), Term::Known(Some(b))) = (a, b) {
            return Ok(Term::Known(op.apply(a, b)?));
        }
        let Some((a, b)) = a.form().zip(b.form()) else { return Ok(Term::Unknown) };
        let form = match (op, a.as_constant(), b.as_constant()) {
            (ArithmeticOp::Add, ..) => &a + &b,
            (ArithmeticOp::Subtract, ..) => &a - &b,
            (ArithmeticOp::Multiply, Some(factor), _) => b.times(factor),
            (ArithmeticOp::Multiply, _, Some(factor)) => a.times(factor),
            (ArithmeticOp::Multiply, ..) => self.fresh(),
            // A divisor that varies may be 0.
            (.., None) => return Ok(Term::Unknown),
            (.., Some(divisor)) if divisor.is_zero() => return Ok(Term::Known(None)),
            (ArithmeticOp::Divide, _, Some(divisor)) => self.quotient(&a, divisor),
            (ArithmeticOp::Remainder, _, Some(divisor)) => {
                &a - &self.quotient(&a, divisor).times(divisor)
            }
        };
        match form.has_huge_coefficient() || form.bits() > MAX_NUMBER_BITS {
            true => Ok(self.fresh().into()),
            false => Ok(form.into()),
        }
    }

    /// The quotient rounded toward zero, so that the remainder has the dividend's sign.
    fn quotient(&mut self, dividend: &Linear, divisor: &Int) -> Linear {
        let key = (dividend.clone(), divisor.clone());
        if let Some(known) = self.quotients.get(&key) {
            return known.clone();
        }
        let quotient = self.fresh();
        let (rest, size) = (dividend - &quotient.times(divisor), magnitude(divisor));
        let cases = [(dividend.clone(), rest.clone()), ((-dividend).plus(-1), -&rest)];
        self.conjuncts.push(Formula::any(cases.map(|(sign, rest)| {
            Formula::all([Formula::non_negative(sign), Formula::below(&rest, &size)])
        })));
        self.quotients.insert(key, quotient.clone());
        quotient
    }

    /// The value modulo the bound, if there is one and `reduction` wraps.
    fn wrapped(&mut self, meaning: Meaning, reduction: Reduction) -> Meaning {
        let bound = self.program.bound().filter(|_| reduction == Reduction::Wraps);
        match (meaning, bound) {
            (Meaning::Term(Term::Known(value)), _) => {
                Meaning::Term(Term::Known(value.map(|value| reduction.apply(value, bound))))
            }
            (Meaning::Term(Term::Integer(form)), Some(bound)) if !self.reduced.contains(&form) => {
                let wraps = self.fresh();
                let rest = &form - &wraps.times(bound.get());
                // This disjunction is always true. It lets a search treat the common cases, of no
                // wrap or one, separately.
                let few = [0, 1, -1].map(|count| Formula::zero(wraps.clone().plus(-count)));
                let many =
                    [wraps.clone(), -&wraps].map(|count| Formula::non_negative(count.plus(-2)));
                let cases = Formula::any(few.into_iter().chain(many));
                self.conjuncts.extend([Formula::below(&rest, bound.get()), cases]);
                self.reduced.insert(rest.clone());
                Meaning::Term(Term::Integer(rest))
            }
            (meaning, _) => meaning,
        }
    }

    fn call(&mut self, function: &Function, arguments: &[Meaning]) -> Result<Term, Limit> {
        let known = |argument: &Meaning| match argument {
            Meaning::Term(Term::Known(value)) => Some(value.clone()),
            _ => None,
        };
        if let Some(values) = arguments.iter().map(known).collect::<Option<Vec<_>>>() {
            return Ok(Term::Known(function.apply(&values)?));
        }
        let form = |argument: &Meaning| match argument {
            Meaning::Term(term) => term.form(),
            Meaning::Truth(..) => None,
        };
        if let (Function::If, [Meaning::Truth(cases, true), yes, no]) = (function, arguments)
            && let [Some(yes), Some(no)] = [yes, no].map(form)
        {
            let value = self.fresh();
            let taken = |(case, form)| {
                Formula::all([case, Formula::compare(&value, Comparison::Equal, &form)])
            };
            self.conjuncts.push(Formula::any(cases.clone().into_iter().zip([yes, no]).map(taken)));
            return Ok(value.into());
        }
        let Some(forms) = arguments.iter().map(form).collect::<Option<Vec<_>>>() else {
            return Ok(Term::Unknown);
        };
        Ok(match (function, &forms[..]) {
            (Function::Defined, _) => Term::Known(Some(true.into())),
            (Function::Int, [same]) => same.clone().into(),
            (Function::Abs, [form]) => {
                self.extreme(&[form.clone(), -form], Comparison::GreaterOrEqual)
            }
            (Function::Max, _) => self.extreme(&forms, Comparison::GreaterOrEqual),
            (Function::Min, _) => self.extreme(&forms, Comparison::LessOrEqual),
            _ => Term::Unknown,
        })
    }

    /// A new variable for the maximum of some forms if `comparison` is `>=`, or for their minimum
    /// if it is `<=`.
    fn extreme(&mut self, forms: &[Linear], comparison: Comparison) -> Term {
        let extreme = self.fresh();
        let each = |comparison| {
            Vec::from_iter(forms.iter().map(|it| Formula::compare(&extreme, comparison, it)))
        };
        self.conjuncts
            .extend([Formula::all(each(comparison)), Formula::any(each(Comparison::Equal))]);
        extreme.into()
    }
}

fn compared(left: Meaning, comparison: Comparison, right: Meaning) -> Meaning {
    use Meaning::Truth;
    let of_forms = |a: &Linear, b: &Linear| {
        Meaning::condition(
            [comparison, comparison.negated()].map(|so| Formula::compare(a, so, b)),
            true,
        )
    };
    match (left, right) {
        (Meaning::Term(Term::Known(a)), Meaning::Term(Term::Known(b))) => {
            let truth = a.zip(b).and_then(|(a, b)| comparison.apply(&a, &b));
            Meaning::Term(Term::Known(truth.map(Value::Bool)))
        }
        (known @ Meaning::Term(Term::Known(_)), other) => {
            compared(other, comparison.mirrored(), known)
        }
        (_, Meaning::Term(Term::Known(None))) => UNDEFINED,
        (Meaning::Term(Term::Integer(a)), Meaning::Term(b)) => match (b.form(), b) {
            (Some(b), _) => of_forms(&a, &b),
            (_, Term::Known(Some(Value::Real(real)))) => {
                of_forms(&(&a + &a), &floor_plus_ceiling(real).into())
            }
            (_, Term::Known(_)) => UNDEFINED,
            _ => UNKNOWN,
        },
        (Truth([yes, no], is_defined), Meaning::Term(Term::Known(Some(other)))) => {
            match comparison.apply(&true.into(), &other) {
                Some(true) => Truth([yes, no], is_defined),
                Some(false) => Truth([no, yes], is_defined),
                None => UNDEFINED,
            }
        }
        _ => UNKNOWN,
    }
}

impl Meaning {
    /// A condition, folded to a constant if it is sure to be defined and one case is impossible.
    fn condition(cases: [Formula; 2], is_defined: bool) -> Meaning {
        match cases.iter().position(|case| *case == Formula::FALSE) {
            Some(never) if is_defined => Meaning::Term(Term::Known(Some((never == 1).into()))),
            _ => Meaning::Truth(cases, is_defined),
        }
    }

    /// The meaning as a condition, in the form of [`Meaning::Truth`].
    fn truth(self) -> ([Formula; 2], bool) {
        match self {
            Meaning::Truth(cases, is_defined) => (cases, is_defined),
            Meaning::Term(Term::Known(Some(Value::Bool(truth)))) => {
                ([truth, !truth].map(Formula::constant), true)
            }
            Meaning::Term(term) => ([term == Term::Unknown; 2].map(Formula::constant), false),
        }
    }
}

impl Term {
    /// The value as a form, if it is sure to be an integer.
    pub fn form(&self) -> Option<Linear> {
        match self {
            Term::Known(Some(Value::Int(int))) => Some(int.clone().into()),
            Term::Integer(form) => Some(form.clone()),
            _ => None,
        }
    }

    fn may_be_number(&self) -> bool {
        !matches!(self, Term::Known(value) if !value.as_ref().is_some_and(is_number))
    }
}

impl From<Linear> for Term {
    fn from(form: Linear) -> Term {
        match form.as_constant() {
            Some(int) => Term::Known(Some(int.clone().into())),
            None => Term::Integer(form),
        }
    }
}
