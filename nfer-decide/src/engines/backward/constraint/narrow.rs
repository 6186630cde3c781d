//! Pushing a wanted result down through a term to its variables.
//!
//! Narrowing never removes a solution. Where it cannot tell, it leaves a domain as it is.

use nfer_base::value::{ArithmeticOp, Comparison, MAX_NUMBER_BITS};
use nfer_core::{Bound, Int, Value};
use nfer_lang::program::Function;

use super::call;
use super::domain::{Domain, Kinds};
use super::image::around_numbers;
use super::range::{End, Range};
use super::term::{Effort, Term};

/// Narrows the domains of some variables. Its methods give `None` once no solution is left.
pub struct Narrower<'a> {
    pub variables: &'a mut [Domain],
    /// Bit `v % 64` is set when variable `v` narrows.
    pub changed: u64,
    pub effort: &'a Effort,
}

/// The bit that stands for a variable in a set of them.
#[inline]
pub fn variable_bit(variable: usize) -> u64 {
    1 << (variable % 64)
}

impl Narrower<'_> {
    /// Keeps only values with which the term may lie in `want`.
    pub fn narrow(&mut self, term: &Term, want: &Domain) -> Option<()> {
        let truth = match want {
            Domain::One(Some(Value::Bool(truth))) => Some(*truth),
            _ => None,
        };
        match (term, truth) {
            (Term::Variable(variable), _) => self.restrict(*variable, want),
            (Term::Constant(constant), _) => want.covers(constant).then_some(()),
            (Term::Wrap(bound, inner), _) => self.wrapped(bound, inner, want),
            (Term::Compare(op, pair), Some(truth)) => {
                let op = if truth { *op } else { op.negated() };
                self.compared(op, &pair[0], &pair[1])?;
                self.compared(op.mirrored(), &pair[1], &pair[0])
            }
            (Term::Not(inner), Some(truth)) => self.narrow(inner, &Domain::boolean(!truth)),
            (Term::Junction { decisive, operands }, Some(truth)) if truth == *decisive => {
                self.any_of(operands, want)
            }
            (Term::Junction { operands, .. }, Some(_)) => {
                operands.iter().try_for_each(|operand| self.narrow(operand, want))
            }
            (Term::Arithmetic(op, pair), _) if !want.admits(Kinds::ABSENT) => {
                self.arithmetic(*op, pair, want)
            }
            (Term::Extreme { latest, pair }, _) => self.extreme(*latest, pair, &want.ints()?),
            (Term::Truncate(inner), _) if !want.admits(Kinds::ABSENT) => {
                self.narrow(inner, &Domain::Many(Kinds::REAL, Some(want.ints()?)))
            }
            (Term::Call(function, arguments), _) => {
                let allowed = call::preimage(function, want)?;
                arguments.iter().try_for_each(|argument| self.narrow(argument, &allowed))?;
                term.image(self.variables, self.effort).meet(want).map(drop)
            }
            _ => term.image(self.variables, self.effort).meet(want).map(drop),
        }
    }

    #[inline]
    pub fn restrict(&mut self, variable: usize, want: &Domain) -> Option<()> {
        let domain = &mut self.variables[variable];
        if !want.covers(domain) {
            *domain = domain.meet(want)?;
            self.changed |= variable_bit(variable);
        }
        Some(())
    }

    fn ints_of(&self, term: &Term) -> Option<Range> {
        term.image(self.variables, self.effort).ints()
    }

    fn wrapped(&mut self, bound: &Bound, inner: &Term, want: &Domain) -> Option<()> {
        let Some(residues) = want.ints() else { return self.narrow(inner, want) };
        let ints = self.ints_of(inner).and_then(|ints| ints.with_residues(bound.get(), &residues));
        self.narrow(inner, &Domain::new(want.kinds(), ints)?)
    }

    fn arithmetic(&mut self, op: ArithmeticOp, pair: &[Term; 2], want: &Domain) -> Option<()> {
        if let (
            Term::Constant(Domain::One(Some(Value::Int(constant)))),
            Domain::One(Some(Value::Int(result))),
        ) = (&pair[1], want)
            && *constant > Int::ZERO
            && op != ArithmeticOp::Remainder
        {
            self.effort.add_arithmetic(result.bits());
            return self.narrow(&pair[0], &invert_constant(op, constant, result)?);
        }
        let left = pair[0].image(self.variables, self.effort);
        let right = pair[1].image(self.variables, self.effort);
        if want.admits(Kinds::REAL) && (left.kinds() | right.kinds()).overlaps(Kinds::REAL) {
            // Rounding keeps arithmetic on reals from being inverted.
            let numbers = Domain::Many(Kinds::REAL, Some(Range::ALL));
            return pair.iter().try_for_each(|term| self.narrow(term, &numbers));
        }
        let right_is_known = right.is_point();
        let (want, left, right) = (want.ints()?, left.ints()?, right.ints()?);
        self.effort.add(2);
        self.effort.add_arithmetic(want.end_bits().max(left.end_bits()));
        let left = want.solve_left(op, &left, &right)?;
        if right_is_known {
            return self.narrow(&pair[0], &Domain::of_ints(left));
        }
        self.narrow(&pair[0], &Domain::of_ints(left))?;
        let right = want.solve_right(op, &self.ints_of(&pair[0])?, &right)?;
        self.narrow(&pair[1], &Domain::of_ints(right))
    }

    /// Narrows `term` so that `term op other` may be true.
    fn compared(&mut self, op: Comparison, term: &Term, other: &Term) -> Option<()> {
        if matches!(term, Term::Constant(_)) && !matches!(other, Term::Constant(_)) {
            // Narrowing the other side finds out as much.
            return Some(());
        }
        let other = other.image(self.variables, self.effort);
        if op == Comparison::Equal && other.kinds() == Kinds::NONE && !self.may_be_real(term) {
            // The image may borrow from the variables that are about to change.
            let want = other.into_owned();
            return self.narrow(term, &want);
        }
        let ordered = |ints| Some(Domain::Many(Kinds::REAL, Some(ints)));
        let want = match op {
            Comparison::Equal => equal_to(&other, || self.may_be_int(term)),
            Comparison::NotEqual => unequal_to(&other, self.ints_of(term)),
            Comparison::Less => ordered(Range::at_most(around_numbers(&other)?.hi.shifted(-1))),
            Comparison::LessOrEqual => ordered(Range::at_most(around_numbers(&other)?.hi)),
            Comparison::Greater => ordered(Range::at_least(around_numbers(&other)?.lo.shifted(1))),
            Comparison::GreaterOrEqual => ordered(Range::at_least(around_numbers(&other)?.lo)),
        };
        self.narrow(term, &want?)
    }

    /// A test that is quicker than computing the term's image, and may wrongly say yes.
    fn may_be_real(&self, term: &Term) -> bool {
        match term {
            Term::Constant(constant) => constant.admits(Kinds::REAL),
            Term::Variable(variable) => self.variables[*variable].admits(Kinds::REAL),
            Term::Call(Function::Real, _) => true,
            _ => term.children().iter().any(|child| self.may_be_real(child)),
        }
    }

    fn may_be_int(&self, term: &Term) -> bool {
        term.image(self.variables, self.effort).admits_ints()
    }

    /// Keeps what at least one alternative allows.
    fn any_of(&mut self, alternatives: &[Term], want: &Domain) -> Option<()> {
        let mut allowed: Option<Vec<Domain>> = None;
        for alternative in alternatives {
            let mut variables = self.variables.to_vec();
            self.effort.add(1 + variables.len() / 4);
            let mut trial = Narrower { variables: &mut variables, changed: 0, effort: self.effort };
            match (trial.narrow(alternative, want), &mut allowed) {
                (None, _) => {}
                (Some(()), _) if trial.changed == 0 => return Some(()),
                (Some(()), None) => allowed = Some(variables),
                (Some(()), Some(allowed)) => {
                    for (hull, domain) in allowed.iter_mut().zip(&variables) {
                        hull.absorb(domain);
                    }
                }
            }
        }
        allowed?.iter().enumerate().try_for_each(|(variable, hull)| self.restrict(variable, hull))
    }

    /// Narrows the terms of a maximum, if `latest`, or of a minimum. Neither may go beyond the
    /// wanted range, and one must lie in it if the other cannot.
    fn extreme(&mut self, latest: bool, pair: &[Term; 2], want: &Range) -> Option<()> {
        for (term, other) in [(&pair[0], &pair[1]), (&pair[1], &pair[0])] {
            let allowed = match (self.ints_of(other)?.meet(want), latest) {
                (None, _) => want.clone(),
                (Some(_), true) => Range::at_most(want.hi.clone()),
                (Some(_), false) => Range::at_least(want.lo.clone()),
            };
            self.narrow(term, &Domain::of_ints(allowed))?;
        }
        Some(())
    }
}

/// The values of x for which `x op constant` is `result`, given a positive constant. This is by far
/// the commonest inversion, and it mostly needs no arithmetic on ranges.
fn invert_constant(op: ArithmeticOp, constant: &Int, result: &Int) -> Option<Domain> {
    let point = |int: Int| Domain::One(Some(Value::Int(int)));
    Some(match op {
        ArithmeticOp::Add => point(result - constant),
        ArithmeticOp::Subtract => point(result + constant),
        ArithmeticOp::Multiply => {
            point(result.div_rem(constant).filter(|(_, rest)| rest.is_zero())?.0)
        }
        ArithmeticOp::Divide
            if *result > Int::ZERO && result.bits() + constant.bits() < MAX_NUMBER_BITS =>
        {
            let least = result * constant;
            let most = &least + &(constant - &Int::ONE);
            Domain::between(least, most)
        }
        _ => Domain::of_ints(Range::point(result).solve_left(
            op,
            &Range::ALL,
            &Range::point(constant),
        )?),
    })
}

/// What may equal a member of a domain. Integers and reals compare by value.
fn equal_to(other: &Domain, may_be_int: impl FnOnce() -> bool) -> Option<Domain> {
    match other {
        Domain::One(Some(Value::Real(real))) if real.get().fract() != 0.0 || !may_be_int() => {
            Some(other.clone())
        }
        Domain::One(Some(Value::Bool(_) | Value::Str(_))) => Some(other.clone()),
        _ => {
            let ints = around_numbers(other);
            Domain::new(other.kinds() & Kinds::PRESENT | Kinds::REAL.when(ints.is_some()), ints)
        }
    }
}

/// What may differ from a member of a domain, among `ints` and the other kinds.
fn unequal_to(other: &Domain, ints: Option<Range>) -> Option<Domain> {
    match other {
        Domain::One(None) => None,
        Domain::One(Some(Value::Bool(truth))) => Some(Domain::boolean(!truth)),
        Domain::One(Some(Value::Int(int))) => {
            let trimmed = ints.and_then(|Range { lo, hi }| {
                let step = |end: &End| i64::from(end.int() == Some(int));
                Range::new(lo.shifted(step(&lo)), hi.shifted(-step(&hi)))
            });
            Domain::new(Kinds::REAL, trimmed)
        }
        _ => Domain::new(Kinds::PRESENT, ints),
    }
}
