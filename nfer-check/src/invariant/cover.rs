//! What an invariant says of the intervals of one name.
//!
//! The name is split into *parts*. A part's *slots* say what kind of value each column holds, such
//! as "`pc` is 3 and `x` is an integer". Its *claims* are linear conditions on the integer columns.

use nfer_base::{Int, Interval, Value};
use serde::{Deserialize, Serialize};

use super::translation::Term;
use crate::cover::{Column, Digits, Literal, Name};
use crate::linear::{Formula, Linear, MOST_COEFFICIENT_BITS, Variable, floor};

/// A name that may be derived. Each of its intervals lies in one of the parts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Summary {
    /// The name.
    pub of: Name,
    /// The columns that the parts speak of. Any other may hold anything.
    pub columns: Vec<Column>,
    /// An event, or a rule's result, belongs to the first part whose slots admit it.
    pub parts: Vec<Part>,
}

/// The intervals that fit the slots and satisfy all the claims.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    /// One for each column.
    pub slots: Vec<Slot>,
    /// Variable n of a claim is column n, whose slot must be [`Slot::Integer`].
    pub claims: Vec<Claim>,
}

/// What a column holds in a part.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Slot {
    /// Exactly this value. `None` means that the key is absent.
    Is(Option<Literal>),
    /// Some integer.
    Integer,
    /// Any value, or an absent key.
    Any,
}

/// A disjunction of facts.
pub type Claim = Vec<Fact>;

/// The statement that the value of a linear form passes a test.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fact(pub Linear, pub Test);

/// A property of an integer.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Test {
    /// It is at least 0.
    NonNegative,
    /// It is 0.
    Zero,
    /// It is a multiple of this positive number.
    Multiple(Digits),
    /// It is no multiple of this positive number.
    NoMultiple(Digits),
}

impl Summary {
    /// The index of the first part whose slots admit a row, which has one term for each column.
    pub fn part_for(&self, row: &[Term]) -> Option<usize> {
        self.parts.iter().position(|part| admit(&part.slots, row))
    }

    /// Whether an interval lies in the part with this number.
    pub fn holds(&self, part: usize, interval: &Interval) -> bool {
        let (row, Part { slots, claims }) = (row_of(&self.columns, interval), &self.parts[part]);
        let point = point_of(&row);
        admit(slots, &row) && claims.iter().all(|claim| claim.iter().any(|it| it.holds(&point)))
    }

    /// Whether each part has a slot for each column, and claims that mention only its integer
    /// columns, with coefficients and moduli in range.
    pub(super) fn is_well_formed(&self) -> bool {
        self.parts.iter().all(|Part { slots, claims }| {
            let is_sound = |Fact(form, test): &Fact| {
                form.terms().iter().all(|term| slots.get(term.0) == Some(&Slot::Integer))
                    && !form.has_huge_coefficient()
                    && test
                        .modulus()
                        .is_none_or(|it| *it > Int::ZERO && it.bits() <= MOST_COEFFICIENT_BITS)
            };
            slots.len() == self.columns.len() && claims.iter().flatten().all(is_sound)
        })
    }
}

/// The values of an interval in some columns.
pub fn row_of(columns: &[Column], interval: &Interval) -> Vec<Term> {
    columns.iter().map(|column| Term::Known(column.value_in(interval))).collect()
}

/// The known integers of a row, with 0 in place of anything else.
pub fn point_of(row: &[Term]) -> Vec<Int> {
    let integer = |term: &Term| match term {
        Term::Known(Some(Value::Int(int))) => int.clone(),
        _ => Int::ZERO,
    };
    row.iter().map(integer).collect()
}

/// Whether each value of a row is sure to fit its slot.
pub fn admit(slots: &[Slot], row: &[Term]) -> bool {
    slots.iter().zip(row).all(|pair| match pair {
        (Slot::Is(wanted), Term::Known(value)) => wanted.as_ref().map(|it| &it.0) == value.as_ref(),
        (Slot::Integer, Term::Known(Some(Value::Int(_))) | Term::Integer(_)) | (Slot::Any, _) => {
            true
        }
        _ => false,
    })
}

impl Test {
    /// The number whose multiples the test is about.
    pub fn modulus(&self) -> Option<&Int> {
        match self {
            Test::Multiple(modulus) | Test::NoMultiple(modulus) => Some(&modulus.0),
            _ => None,
        }
    }
}

impl Fact {
    /// Whether the fact is true at a point.
    pub fn holds(&self, point: &[Int]) -> bool {
        let value = self.0.at(point);
        match &self.1 {
            Test::NonNegative => !value.is_negative(),
            Test::Zero => value.is_zero(),
            Test::Multiple(modulus) => floor(&value, &modulus.0).1.is_zero(),
            Test::NoMultiple(modulus) => !floor(&value, &modulus.0).1.is_zero(),
        }
    }

    /// The negation, as a disjunction of facts.
    pub fn negated(&self) -> Claim {
        let Fact(form, test) = self;
        let negative = |form: &Linear| Fact((-form).plus(-1), Test::NonNegative);
        match test {
            Test::NonNegative => vec![negative(form)],
            Test::Zero => vec![negative(form), negative(&-form)],
            Test::Multiple(modulus) => vec![Fact(form.clone(), Test::NoMultiple(modulus.clone()))],
            Test::NoMultiple(modulus) => vec![Fact(form.clone(), Test::Multiple(modulus.clone()))],
        }
    }

    /// The fact with each variable replaced by a form.
    #[must_use]
    pub fn substituted(&self, form_of: impl Fn(Variable) -> Linear) -> Fact {
        Fact(self.0.substituted(form_of), self.1.clone())
    }

    /// The fact as a formula. A test of divisibility needs a variable for the quotient, so it takes
    /// the variable `unused` and increments that.
    pub fn formula(&self, unused: &mut Variable) -> Formula {
        let Fact(form, test) = self;
        let mut remainder = |modulus: &Int| {
            *unused += 1;
            form - &Linear::variable(*unused - 1).times(modulus)
        };
        match test {
            Test::NonNegative => Formula::non_negative(form.clone()),
            Test::Zero => Formula::zero(form.clone()),
            Test::Multiple(Digits(modulus)) => Formula::zero(remainder(modulus)),
            Test::NoMultiple(Digits(modulus)) => {
                Formula::below(&remainder(modulus).plus(-1), &(modulus - &Int::ONE))
            }
        }
    }
}

/// The disjunction of some facts. `unused` is as in [`Fact::formula`].
pub fn any_of(facts: &[Fact], unused: &mut Variable) -> Formula {
    Formula::any(facts.iter().map(|fact| fact.formula(unused)))
}

/// The formula that says that each of some facts is false.
pub fn none_of(facts: &[Fact], unused: &mut Variable) -> Formula {
    Formula::all(facts.iter().map(|fact| any_of(&fact.negated(), unused)))
}
