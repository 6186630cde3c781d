//! Compiled expressions, and their exact values.

use std::borrow::Cow;
use std::cell::Cell;

use nfer_base::value::{ArithmeticOp, Comparison, NumberTooLarge, heap_bytes};
use nfer_core::{Bound, Int, Value};
use nfer_lang::program::Function;

use super::domain::{Domain, Slot, magnitude_bits};

/// An expression over numbered variables, in which wrapping and the clock are explicit.
#[derive(Clone, Debug)]
pub enum Term {
    /// Always a point.
    Constant(Domain),
    Variable(usize),
    /// Arithmetic that does not wrap.
    Arithmetic(ArithmeticOp, Box<[Term; 2]>),
    /// An integer reduced by the bound; any other value passes.
    Wrap(Bound, Box<Term>),
    Compare(Comparison, Box<[Term; 2]>),
    Not(Box<Term>),
    /// Kleene's `|` if `decisive` is true, and `&` if it is false. One operand with that value
    /// decides the result.
    Junction {
        decisive: bool,
        operands: Vec<Term>,
    },
    /// The greater or the lesser of two terms that are always integers, such as timestamps.
    Extreme {
        latest: bool,
        pair: Box<[Term; 2]>,
    },
    /// The integer part of a number.
    Truncate(Box<Term>),
    Call(Function, Vec<Term>),
}

/// Counts work in units of fuel.
#[derive(Debug, Default)]
pub struct Effort(Cell<u64>);

impl Effort {
    #[inline]
    pub fn add(&self, units: usize) {
        self.0.set(self.0.get() + units as u64);
    }

    /// Counts one operation on numbers of this many bits.
    #[inline]
    pub fn add_arithmetic(&self, bits: u64) {
        let blocks = (bits >> 8) as usize;
        self.add(if blocks == 0 { 1 } else { 3 + blocks * blocks.isqrt() / 4 });
    }

    #[inline]
    pub fn spent(&self) -> u64 {
        self.0.get()
    }
}

impl Term {
    pub fn children(&self) -> &[Term] {
        match self {
            Term::Constant(_) | Term::Variable(_) => &[],
            Term::Arithmetic(_, pair) | Term::Compare(_, pair) | Term::Extreme { pair, .. } => {
                &**pair
            }
            Term::Wrap(_, inner) | Term::Not(inner) | Term::Truncate(inner) => {
                std::slice::from_ref(inner)
            }
            Term::Junction { operands, .. } | Term::Call(_, operands) => operands,
        }
    }

    /// Each mention of a variable.
    pub fn mentions(&self) -> Vec<usize> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            pending.extend(term.children());
            if let Term::Variable(variable) = term {
                found.push(*variable);
            }
        }
        found
    }

    /// The value, given that of each variable.
    #[inline]
    pub fn value<'a>(
        &'a self,
        variable: &impl Fn(usize) -> &'a Slot,
        effort: &Effort,
    ) -> Result<Cow<'a, Slot>, NumberTooLarge> {
        match self {
            Term::Constant(Domain::One(slot)) => Ok(Cow::Borrowed(slot)),
            Term::Variable(index) => Ok(Cow::Borrowed(variable(*index))),
            _ => self.compute(variable, effort).map(Cow::Owned),
        }
    }

    fn compute<'a>(
        &'a self,
        variable: &impl Fn(usize) -> &'a Slot,
        effort: &Effort,
    ) -> Result<Slot, NumberTooLarge> {
        let value = |term: &'a Term| term.value(variable, effort);
        Ok(match self {
            Term::Constant(constant) => constant.as_point().cloned().flatten(),
            Term::Variable(index) => variable(*index).clone(),
            Term::Arithmetic(op, pair) => {
                let (left, right) = (value(&pair[0])?, value(&pair[1])?);
                effort.add_arithmetic(magnitude_bits(&left).max(magnitude_bits(&right)));
                match (&*left, &*right) {
                    (Some(left), Some(right)) => op.apply(left, right)?,
                    _ => None,
                }
            }
            Term::Wrap(bound, inner) => match value(inner)?.into_owned() {
                Some(Value::Int(int)) => Some(Value::Int(bound.reduce(int))),
                other => other,
            },
            Term::Compare(..) | Term::Not(_) | Term::Junction { .. } => {
                self.truth(variable, effort)?.map(Value::Bool)
            }
            Term::Extreme { latest, pair } => {
                let (left, right) = (value(&pair[0])?, value(&pair[1])?);
                if *latest { left.max(right) } else { left.min(right) }.into_owned()
            }
            Term::Truncate(inner) => match value(inner)?.into_owned() {
                Some(Value::Real(real)) => Int::truncating(real.get()).map(Value::Int),
                other => other.filter(|value| matches!(value, Value::Int(_))),
            },
            Term::Call(function, arguments) => {
                let arguments = arguments.iter().map(|each| value(each).map(Cow::into_owned));
                let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
                effort.add(1 + arguments.iter().flatten().map(heap_bytes).sum::<usize>() / 32);
                function.apply(&arguments)?
            }
        })
    }

    /// A fast path for a constant, a variable, or one operation on two of those, if the value fits
    /// an `i64`.
    #[inline]
    fn word<'a>(&'a self, variable: &impl Fn(usize) -> &'a Slot) -> Option<i64> {
        let leaf = |term: &'a Term| match term {
            Term::Constant(Domain::One(Some(Value::Int(int)))) => Some(int),
            Term::Variable(index) => match variable(*index) {
                Some(Value::Int(int)) => Some(int),
                _ => None,
            },
            _ => None,
        };
        let Term::Arithmetic(op, pair) = self else { return leaf(self)?.to_i64() };
        let (left, right) = (leaf(&pair[0])?, leaf(&pair[1])?);
        match op {
            ArithmeticOp::Add => left.to_i64()?.checked_add(right.to_i64()?),
            ArithmeticOp::Subtract => left.to_i64()?.checked_sub(right.to_i64()?),
            ArithmeticOp::Multiply => left.to_i64()?.checked_mul(right.to_i64()?),
            ArithmeticOp::Divide => left.to_i64()?.checked_div(right.to_i64()?),
            // Larger numbers go the long way, where their cost is counted.
            ArithmeticOp::Remainder if left.bits() < 256 => left.div_rem(right)?.1.to_i64(),
            ArithmeticOp::Remainder => None,
        }
    }

    /// The value if it is a Boolean.
    pub fn truth<'a>(
        &'a self,
        variable: &impl Fn(usize) -> &'a Slot,
        effort: &Effort,
    ) -> Result<Option<bool>, NumberTooLarge> {
        Ok(match self {
            Term::Compare(op, pair) => {
                if let Some(left) = pair[0].word(variable)
                    && let Some(right) = pair[1].word(variable)
                {
                    return Ok(Some(op.accepts(left.cmp(&right))));
                }
                let (left, right) =
                    (pair[0].value(variable, effort)?, pair[1].value(variable, effort)?);
                match (&*left, &*right) {
                    (Some(left), Some(right)) => op.apply(left, right),
                    _ => None,
                }
            }
            Term::Not(inner) => inner.truth(variable, effort)?.map(|truth| !truth),
            Term::Junction { decisive, operands } => {
                effort.add(operands.len() / 4);
                let mut result = Some(!decisive);
                for operand in operands {
                    match operand.truth(variable, effort)? {
                        Some(truth) if truth == *decisive => return Ok(Some(truth)),
                        Some(_) => {}
                        None => result = None,
                    }
                }
                result
            }
            _ => match *self.value(variable, effort)? {
                Some(Value::Bool(truth)) => Some(truth),
                _ => None,
            },
        })
    }
}
