//! Exact fractions whose numerators are linear forms.

use nfer_base::value::{ArithmeticOp, Comparison, Int};
use nfer_check::linear::{Formula, Linear, floor, gcd, magnitude};

use crate::boolean::gates::number::two_to;

/// A linear form over a positive denominator, which is 1 for an integer.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Ratio {
    pub form: Linear,
    pub over: Int,
}

impl From<Linear> for Ratio {
    fn from(form: Linear) -> Ratio {
        Ratio { form, over: Int::ONE }
    }
}

impl Ratio {
    /// The fraction in its lowest terms.
    pub fn new(form: Linear, over: &Int) -> Ratio {
        let divisor = form.divisor_with(&gcd(form.constant(), over));
        Ratio { form: form.over(&divisor), over: floor(over, &divisor).0 }
    }

    /// The exact value of a float, unless it is infinite.
    pub fn of_float(mut float: f64) -> Option<Ratio> {
        let mut doublings = 0;
        while float.is_finite() && float.fract() != 0.0 {
            (float, doublings) = (2.0 * float, doublings + 1);
        }
        Some(Ratio { form: Int::truncating(float)?.into(), over: two_to(doublings) })
    }

    pub fn negated(&self) -> Ratio {
        Ratio { form: -&self.form, over: self.over.clone() }
    }

    pub fn plus(&self, other: &Ratio) -> Ratio {
        let form = self.form.combined(&other.over, &other.form, &self.over);
        Ratio::new(form, &(&self.over * &other.over))
    }

    /// The exact result of an operation, if it is linear.
    pub fn apply(&self, op: ArithmeticOp, other: &Ratio) -> Option<Ratio> {
        let (a, b, both) = (&self.form, &other.form, &self.over * &other.over);
        Some(match op {
            ArithmeticOp::Add => self.plus(other),
            ArithmeticOp::Subtract => self.plus(&other.negated()),
            ArithmeticOp::Multiply => match a.as_constant() {
                Some(factor) => Ratio::new(b.times(factor), &both),
                None => Ratio::new(a.times(b.as_constant()?), &both),
            },
            ArithmeticOp::Divide => {
                let divisor = b.as_constant().filter(|it| !it.is_zero())?;
                let size = Ratio::new(a.times(&other.over), &(&self.over * &magnitude(divisor)));
                if divisor.is_negative() { size.negated() } else { size }
            }
            ArithmeticOp::Remainder => return None,
        })
    }

    /// The formula for `self` compared with `other`.
    pub fn is(&self, comparison: Comparison, other: &Ratio) -> Formula {
        Formula::compare(&self.form.times(&other.over), comparison, &other.form.times(&self.over))
    }

    /// The formula for `|self| > limit`.
    pub fn exceeds(&self, limit: &Ratio) -> Formula {
        Formula::any([self, &self.negated()].map(|it| it.is(Comparison::Greater, limit)))
    }

    /// The formula for `|self| <= limit`.
    pub fn is_within(&self, limit: &Ratio) -> Formula {
        Formula::all([self, &self.negated()].map(|it| it.is(Comparison::LessOrEqual, limit)))
    }
}
