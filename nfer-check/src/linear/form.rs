//! Sums of integer variables with integer coefficients.

use std::cmp::Ordering;
use std::ops::{Add, Neg, Sub};

use nfer_base::{Int, Real};
use serde::{Deserialize, Serialize};

use crate::json::Digits;

/// The number of an unknown integer.
pub type Variable = usize;

/// The most bits of a coefficient or a modulus. Finding a common divisor takes quadratic time and
/// cannot be interrupted, so these are capped. A form's constant may be larger.
pub const MOST_COEFFICIENT_BITS: u64 = 1 << 16;

/// A linear form, such as `2·x₀ − x₃ + 7`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Linear {
    /// In the order of the variables, with no coefficient 0.
    terms: Vec<(Variable, Int)>,
    constant: Int,
}

#[derive(Serialize, Deserialize)]
struct Stored(Vec<(Variable, Digits)>, Digits);

impl Linear {
    /// The form 0.
    pub const ZERO: Linear = Linear { terms: Vec::new(), constant: Int::ZERO };

    /// The sum of a constant and some terms, which may come in any order and repeat a variable.
    pub fn new(terms: impl IntoIterator<Item = (Variable, Int)>, constant: Int) -> Linear {
        let mut terms = Vec::from_iter(terms);
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            if is_same {
                earlier.1 = &earlier.1 + &later.1;
            }
            is_same
        });
        terms.retain(|term| !term.1.is_zero());
        Linear { terms, constant }
    }

    /// One variable alone.
    pub fn variable(variable: Variable) -> Linear {
        Linear { terms: vec![(variable, Int::ONE)], constant: Int::ZERO }
    }

    /// The variables in ascending order, each with its coefficient.
    pub fn terms(&self) -> &[(Variable, Int)] {
        &self.terms
    }

    /// The value where every variable is 0.
    pub fn constant(&self) -> &Int {
        &self.constant
    }

    /// The value, if there is no variable.
    pub fn as_constant(&self) -> Option<&Int> {
        self.terms.is_empty().then_some(&self.constant)
    }

    /// The coefficient of a variable, unless it is 0.
    pub fn coefficient(&self, variable: Variable) -> Option<&Int> {
        self.terms.binary_search_by_key(&variable, |term| term.0).ok().map(|at| &self.terms[at].1)
    }

    /// The bits of the largest number in the form.
    pub fn bits(&self) -> u64 {
        self.terms.iter().map(|term| term.1.bits()).fold(self.constant.bits(), u64::max)
    }

    /// Whether some coefficient has more than [`MOST_COEFFICIENT_BITS`].
    pub fn has_huge_coefficient(&self) -> bool {
        self.terms.iter().any(|term| term.1.bits() > MOST_COEFFICIENT_BITS)
    }

    /// The same terms with another constant.
    #[must_use]
    pub fn with_constant(self, constant: Int) -> Linear {
        Linear { constant, ..self }
    }

    /// `self + addend`
    #[must_use]
    pub fn plus(self, addend: impl Into<Int>) -> Linear {
        Linear { constant: &self.constant + &addend.into(), ..self }
    }

    /// `factor · self`
    #[must_use]
    pub fn times(&self, factor: &Int) -> Linear {
        self.combined(factor, &Linear::ZERO, &Int::ZERO)
    }

    /// `a · self + b · other`
    #[must_use]
    pub fn combined(&self, a: &Int, other: &Linear, b: &Int) -> Linear {
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        let (mut own, mut others) = (self.terms.iter().peekable(), other.terms.iter().peekable());
        loop {
            let order = match (own.peek(), others.peek()) {
                (Some(x), Some(y)) => x.0.cmp(&y.0),
                (Some(_), None) => Ordering::Less,
                (None, _) => Ordering::Greater,
            };
            let term = match (own.next_if(|_| order.is_le()), others.next_if(|_| order.is_ge())) {
                (Some(x), Some(y)) => (x.0, &(a * &x.1) + &(b * &y.1)),
                (Some(x), None) => (x.0, a * &x.1),
                (None, Some(y)) => (y.0, b * &y.1),
                (None, None) => break,
            };
            terms.extend(Some(term).filter(|term| !term.1.is_zero()));
        }
        Linear { terms, constant: &(a * &self.constant) + &(b * &other.constant) }
    }

    /// The form with each variable replaced by a form.
    #[must_use]
    pub fn substituted(&self, form_of: impl Fn(Variable) -> Linear) -> Linear {
        let (mut terms, mut constant) = (Vec::new(), self.constant.clone());
        for (variable, factor) in &self.terms {
            let form = form_of(*variable);
            terms.extend(form.terms.iter().map(|(other, by)| (*other, factor * by)));
            constant = &constant + &(factor * &form.constant);
        }
        Linear::new(terms, constant)
    }

    /// The value at a point. A variable that lies beyond the point's end is 0.
    pub fn at(&self, point: &[Int]) -> Int {
        let products = self.terms.iter().filter_map(|(at, factor)| Some(factor * point.get(*at)?));
        products.fold(self.constant.clone(), |sum, product| &sum + &product)
    }

    /// The greatest common divisor of a number and all the coefficients.
    pub fn divisor_with(&self, number: &Int) -> Int {
        self.terms.iter().fold(magnitude(number), |divisor, term| gcd(&divisor, &term.1))
    }

    /// The form divided by a positive common divisor of its coefficients, with the constant rounded
    /// down.
    #[must_use]
    pub fn over(mut self, divisor: &Int) -> Linear {
        if *divisor != Int::ONE {
            let numbers = self.terms.iter_mut().map(|term| &mut term.1).chain([&mut self.constant]);
            numbers.for_each(|number| *number = floor(number, divisor).0);
        }
        self
    }
}

/// The number without its sign.
pub fn magnitude(number: &Int) -> Int {
    if number.is_negative() { -number } else { number.clone() }
}

/// The greatest common divisor, which is not negative.
pub fn gcd(a: &Int, b: &Int) -> Int {
    if let Some((a, b)) = a.to_i64().zip(b.to_i64()) {
        return num_integer::gcd(a.unsigned_abs(), b.unsigned_abs()).into();
    }
    let (mut a, mut b) = (b.clone(), a.clone());
    while let Some((_, remainder)) = a.div_rem(&b) {
        (a, b) = (b, remainder);
    }
    magnitude(&a)
}

/// The least common multiple of two positive numbers.
pub fn lcm(a: &Int, b: &Int) -> Int {
    a * &floor(b, &gcd(a, b)).0
}

/// The quotient by a positive divisor, rounded down, and the remainder, which is not negative.
pub fn floor(dividend: &Int, divisor: &Int) -> (Int, Int) {
    match dividend.div_rem(divisor).expect("the divisor is positive") {
        (quotient, rest) if rest.is_negative() => (&quotient - &Int::ONE, &rest + divisor),
        exact => exact,
    }
}

/// The sum of a real's floor and ceiling. An integer compares with the real as its double does with
/// this sum: `x < 2.7` exactly when `2x < 2 + 3`.
pub fn floor_plus_ceiling(real: Real) -> Int {
    let [floor, ceiling] = [real.get().floor(), real.get().ceil()]
        .map(|whole| Int::truncating(whole).expect("a real is finite"));
    &floor + &ceiling
}

impl From<Int> for Linear {
    fn from(constant: Int) -> Linear {
        Linear { terms: Vec::new(), constant }
    }
}

impl Add for &Linear {
    type Output = Linear;

    fn add(self, other: &Linear) -> Linear {
        self.combined(&Int::ONE, other, &Int::ONE)
    }
}

impl Sub for &Linear {
    type Output = Linear;

    fn sub(self, other: &Linear) -> Linear {
        self.combined(&Int::ONE, other, &(-1).into())
    }
}

impl Neg for &Linear {
    type Output = Linear;

    fn neg(self) -> Linear {
        &Linear::ZERO - self
    }
}

impl From<Stored> for Linear {
    fn from(Stored(terms, Digits(constant)): Stored) -> Linear {
        Linear::new(terms.into_iter().map(|(variable, Digits(by))| (variable, by)), constant)
    }
}

impl From<Linear> for Stored {
    fn from(Linear { terms, constant }: Linear) -> Stored {
        Stored(terms.into_iter().map(|(at, by)| (at, Digits(by))).collect(), Digits(constant))
    }
}
