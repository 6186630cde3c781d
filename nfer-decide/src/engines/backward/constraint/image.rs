//! What a term may come to while its variables range over their domains.

use std::borrow::Cow;
use std::cmp::Ordering;

use nfer_base::value::{ArithmeticOp, Comparison};
use nfer_core::{Bound, Int, Value};

use super::call;
use super::domain::{Domain, Kinds};
use super::range::{End, Range};
use super::term::{Effort, Term};

impl Term {
    /// A domain that holds every value of the term.
    #[inline]
    pub fn image<'a>(&'a self, variables: &'a [Domain], effort: &Effort) -> Cow<'a, Domain> {
        match self {
            Term::Constant(constant) => Cow::Borrowed(constant),
            Term::Variable(index) => Cow::Borrowed(&variables[*index]),
            _ => Cow::Owned(self.compute_image(variables, effort)),
        }
    }

    fn compute_image<'a>(&'a self, variables: &'a [Domain], effort: &Effort) -> Domain {
        let of = |term: &'a Term| term.image(variables, effort);
        effort.add(1);
        let image = match self {
            Term::Constant(_) | Term::Variable(_) => Some(of(self).into_owned()),
            Term::Arithmetic(op, pair) => arithmetic(*op, &of(&pair[0]), &of(&pair[1]), effort),
            Term::Wrap(bound, inner) => wrapped(bound, of(inner).into_owned()),
            Term::Compare(op, pair) => comparison(*op, &of(&pair[0]), &of(&pair[1])),
            Term::Not(inner) => {
                let inner = truths(&of(inner));
                let opposite = Kinds::TRUE.when(inner.overlaps(Kinds::FALSE))
                    | Kinds::FALSE.when(inner.overlaps(Kinds::TRUE));
                Domain::new(opposite | inner & Kinds::ABSENT, None)
            }
            Term::Junction { decisive, operands } => {
                junction(*decisive, operands.iter().map(|operand| truths(&of(operand))))
            }
            Term::Extreme { latest, pair } => {
                let pick = if *latest { End::max } else { End::min };
                let both = of(&pair[0]).ints().zip(of(&pair[1]).ints());
                both.map(|(a, b)| {
                    Domain::of_ints(Range { lo: pick(a.lo, b.lo), hi: pick(a.hi, b.hi) })
                })
            }
            Term::Truncate(inner) => {
                let inner = of(inner);
                let undefined = inner.admits(Kinds::ABSENT | Kinds::BOOLEAN | Kinds::STRING);
                Domain::new(Kinds::ABSENT.when(undefined), around_numbers(&inner))
            }
            Term::Call(function, arguments) => {
                let arguments: Vec<_> =
                    arguments.iter().map(|each| of(each).into_owned()).collect();
                call::image(function, &arguments)
            }
        };
        image.unwrap_or(Domain::ABSENT)
    }
}

/// A range whose ends enclose every number of a domain, reals included.
pub fn around_numbers(domain: &Domain) -> Option<Range> {
    match domain {
        Domain::One(Some(Value::Real(real))) => {
            let whole = |real| Int::truncating(real).map(End::At);
            Range::new(whole(real.get().floor())?, whole(real.get().ceil())?)
        }
        _ if domain.admits(Kinds::REAL) => Some(Range::ALL),
        _ => domain.ints(),
    }
}

fn arithmetic(op: ArithmeticOp, left: &Domain, right: &Domain, effort: &Effort) -> Option<Domain> {
    effort.add_arithmetic(left.magnitude_bits().max(right.magnitude_bits()));
    if let (Domain::One(Some(left)), Domain::One(Some(right))) = (left, right)
        && let Ok(exact) = op.apply(left, right)
    {
        return Some(Domain::One(exact));
    }
    let ints = left.ints().zip(right.ints());
    let divides = matches!(op, ArithmeticOp::Divide | ArithmeticOp::Remainder);
    let by_zero = divides && ints.as_ref().is_some_and(|(_, right)| right.contains(&Int::ZERO));
    // Arithmetic on reals can overflow, so any kind but an integer may leave it undefined.
    let others = left.kinds() | right.kinds();
    let kinds = others & Kinds::REAL | Kinds::ABSENT.when(by_zero || others != Kinds::NONE);
    Domain::new(kinds, ints.and_then(|(left, right)| Range::apply(op, &left, &right)))
}

fn wrapped(bound: &Bound, inner: Domain) -> Option<Domain> {
    match inner {
        Domain::One(Some(Value::Int(int))) => Some(Domain::One(Some(bound.reduce(int).into()))),
        Domain::Many(kinds, Some(range)) => {
            let residues = Range::below(bound.get());
            Domain::new(kinds, Some(if residues.covers(&range) { range } else { residues }))
        }
        other => Some(other),
    }
}

fn comparison(op: Comparison, left: &Domain, right: &Domain) -> Option<Domain> {
    if let (Domain::One(left), Domain::One(right)) = (left, right) {
        let truth = left.as_ref().zip(right.as_ref()).and_then(|(a, b)| op.apply(a, b));
        return Some(Domain::One(truth.map(Value::Bool)));
    }
    let (Kinds::NONE, Some(left), Some(right)) =
        (left.kinds() | right.kinds(), left.ints(), right.ints())
    else {
        return Domain::new(Kinds::BOOLEAN | Kinds::ABSENT, None);
    };
    let outcome = |ordering, possible| Kinds::boolean(op.accepts(ordering)).when(possible);
    let kinds = outcome(Ordering::Less, left.lo < right.hi)
        | outcome(Ordering::Equal, left.lo <= right.hi && right.lo <= left.hi)
        | outcome(Ordering::Greater, left.hi > right.lo);
    Domain::new(kinds, None)
}

/// A domain as Kleene's logic reads it: true, false or undefined.
fn truths(domain: &Domain) -> Kinds {
    let others = Kinds::ABSENT | Kinds::REAL | Kinds::STRING;
    let undefined = domain.admits_ints() || domain.admits(others);
    domain.kinds() & Kinds::BOOLEAN | Kinds::ABSENT.when(undefined)
}

fn junction(decisive: bool, operands: impl Iterator<Item = Kinds>) -> Option<Domain> {
    let (deciding, neutral) = (Kinds::boolean(decisive), Kinds::boolean(!decisive));
    let (mut some, mut all) = (Kinds::NONE, neutral);
    for operand in operands {
        if operand == deciding {
            return Some(Domain::boolean(decisive));
        }
        (some, all) = (some | operand, all & operand);
    }
    Domain::new(some & (deciding | Kinds::ABSENT) | all, None)
}
