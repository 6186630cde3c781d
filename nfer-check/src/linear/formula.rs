//! Formulas of linear integer arithmetic.

use nfer_base::Int;
use nfer_base::value::Comparison;

use super::form::{Linear, floor};

/// A condition on integer variables. The constructors fold constants, and divide each form by the
/// greatest common divisor of its coefficients, so `2x − 1 ≥ 0` becomes `x − 1 ≥ 0`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    /// The form is at least 0.
    NonNegative(Linear),
    /// The form is 0.
    Zero(Linear),
    /// Each of these holds.
    All(Vec<Formula>),
    /// At least one of these holds.
    Any(Vec<Formula>),
}

impl Formula {
    /// What always holds.
    pub const TRUE: Formula = Formula::All(Vec::new());
    /// What never holds.
    pub const FALSE: Formula = Formula::Any(Vec::new());

    /// [`TRUE`](Self::TRUE) or [`FALSE`](Self::FALSE).
    pub fn constant(truth: bool) -> Formula {
        if truth { Formula::TRUE } else { Formula::FALSE }
    }

    /// `form ≥ 0`
    pub fn non_negative(form: Linear) -> Formula {
        match form.divisor_with(&Int::ZERO) {
            divisor if divisor.is_zero() => Formula::constant(!form.constant().is_negative()),
            divisor => Formula::NonNegative(form.over(&divisor)),
        }
    }

    /// `form = 0`
    pub fn zero(form: Linear) -> Formula {
        match form.divisor_with(&Int::ZERO) {
            divisor if divisor.is_zero() => Formula::constant(form.constant().is_zero()),
            divisor if !floor(form.constant(), &divisor).1.is_zero() => Formula::FALSE,
            divisor => Formula::Zero(form.over(&divisor)),
        }
    }

    /// The formula for a comparison of two forms over the integers.
    pub fn compare(left: &Linear, comparison: Comparison, right: &Linear) -> Formula {
        match comparison {
            Comparison::Equal => Formula::zero(left - right),
            Comparison::GreaterOrEqual => Formula::non_negative(left - right),
            Comparison::Greater => Formula::non_negative((left - right).plus(-1)),
            Comparison::Less | Comparison::LessOrEqual => {
                Formula::compare(right, comparison.mirrored(), left)
            }
            Comparison::NotEqual => Formula::any(
                [Comparison::Less, Comparison::Greater].map(|so| Formula::compare(left, so, right)),
            ),
        }
    }

    /// `0 ≤ form < limit`
    pub fn below(form: &Linear, limit: &Int) -> Formula {
        let under = Formula::compare(form, Comparison::Less, &limit.clone().into());
        Formula::all([Formula::non_negative(form.clone()), under])
    }

    /// The conjunction.
    pub fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::joined(parts, true)
    }

    /// The disjunction.
    pub fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::joined(parts, false)
    }

    fn joined(parts: impl IntoIterator<Item = Formula>, is_conjunction: bool) -> Formula {
        let mut flat = Vec::new();
        for part in parts {
            match (part, is_conjunction) {
                (Formula::All(inner), true) | (Formula::Any(inner), false) => flat.extend(inner),
                (part, _) if part == Formula::constant(!is_conjunction) => return part,
                (part, _) => flat.push(part),
            }
        }
        match <[Formula; 1]>::try_from(flat) {
            Ok([only]) => only,
            Err(flat) if is_conjunction => Formula::All(flat),
            Err(flat) => Formula::Any(flat),
        }
    }

    /// The hypotheses that the formula adds to a proof: its conjuncts, or else itself.
    pub fn conjuncts(&self) -> &[Formula] {
        match self {
            Formula::All(parts) => parts,
            _ => std::slice::from_ref(self),
        }
    }

    /// The forms that the formula tests.
    pub fn forms(&self) -> Vec<&Linear> {
        match self {
            Formula::NonNegative(form) | Formula::Zero(form) => vec![form],
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter().flat_map(Formula::forms).collect()
            }
        }
    }

    /// Whether the formula is true, given the value of each form, or a positive multiple of that.
    pub fn holds(&self, value: &impl Fn(&Linear) -> Int) -> bool {
        match self {
            Formula::NonNegative(form) => !value(form).is_negative(),
            Formula::Zero(form) => value(form).is_zero(),
            Formula::All(parts) => parts.iter().all(|part| part.holds(value)),
            Formula::Any(parts) => parts.iter().any(|part| part.holds(value)),
        }
    }
}
