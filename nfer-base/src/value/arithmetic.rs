//! Arithmetic and comparison on values. `None` stands for *undefined*.

use std::cmp::Ordering;

use super::{Int, Real, Value};

/// The largest integer that arithmetic may make, in bits: about 2.5 million digits.
pub const MAX_NUMBER_BITS: u64 = 1 << 23;

/// An operation would have made an integer of more than [`MAX_NUMBER_BITS`] bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NumberTooLarge;

/// The bound K of finite data: integers are reduced into 0 … K−1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound(Int);

impl Bound {
    /// The bound, or `None` if it is less than 1.
    pub fn new(bound: impl Into<Int>) -> Option<Bound> {
        Some(Bound(bound.into())).filter(|bound| bound.0 > Int::ZERO)
    }

    /// The number K.
    #[inline]
    pub fn get(&self) -> &Int {
        &self.0
    }

    /// Whether the integer lies in 0 … K−1.
    #[inline]
    pub fn contains(&self, int: &Int) -> bool {
        !int.is_negative() && *int < self.0
    }

    /// The member of 0 … K−1 that is congruent to the integer.
    #[inline]
    pub fn reduce(&self, int: Int) -> Int {
        if self.contains(&int) {
            return int;
        }
        let (_, remainder) = int.div_rem(&self.0).expect("a bound is not zero");
        if remainder.is_negative() { &remainder + &self.0 } else { remainder }
    }
}

/// One of `+ - * / %`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithmeticOp {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`, which truncates integers toward zero.
    Divide,
    /// `%`, which takes the dividend's sign.
    Remainder,
}

impl ArithmeticOp {
    /// The exact result on two values.
    #[inline]
    pub fn apply(self, left: &Value, right: &Value) -> Result<Option<Value>, NumberTooLarge> {
        match (left, right) {
            (Value::Int(a), Value::Int(b)) => Ok(self.on_integers(a, b)?.map(Value::Int)),
            _ => Ok(self.on_reals(left, right)),
        }
    }

    /// The exact result on two integers.
    #[inline]
    pub fn on_integers(self, a: &Int, b: &Int) -> Result<Option<Int>, NumberTooLarge> {
        Ok(match self {
            Self::Add => Some(a + b),
            Self::Subtract => Some(a - b),
            Self::Multiply if a.bits() + b.bits() > MAX_NUMBER_BITS => return Err(NumberTooLarge),
            Self::Multiply => Some(a * b),
            Self::Divide => a.div_rem(b).map(|(quotient, _)| quotient),
            Self::Remainder => a.div_rem(b).map(|(_, remainder)| remainder),
        })
    }

    fn on_reals(self, left: &Value, right: &Value) -> Option<Value> {
        let real = |value: &Value| match value {
            Value::Int(int) => Real::new(int.to_f64()).map(Real::get),
            Value::Real(real) => Some(real.get()),
            _ => None,
        };
        let (a, b) = (real(left)?, real(right)?);
        let result = match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Remainder => return None,
        };
        Real::new(result).map(Value::Real)
    }
}

/// One of `< <= > >= = !=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
    /// `=`
    Equal,
    /// `!=`
    NotEqual,
}

impl Comparison {
    /// Compares numbers by value; Booleans and strings have only `=` and `!=`.
    #[inline]
    pub fn apply(self, left: &Value, right: &Value) -> Option<bool> {
        let ordering = match (left, right) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Real(a), Value::Real(b)) => a.cmp(b),
            (Value::Int(a), Value::Real(b)) => compare_exactly(a, *b),
            (Value::Real(a), Value::Int(b)) => compare_exactly(b, *a).reverse(),
            (Value::Bool(_), Value::Bool(_)) | (Value::Str(_), Value::Str(_))
                if matches!(self, Self::Equal | Self::NotEqual) =>
            {
                left.cmp(right)
            }
            _ => return None,
        };
        Some(self.accepts(ordering))
    }

    /// Whether the comparison holds of two numbers so ordered.
    #[inline]
    pub fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
        }
    }

    /// The same comparison with its operands exchanged.
    pub fn mirrored(self) -> Comparison {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::Equal | Self::NotEqual => self,
        }
    }

    /// The comparison that is true where this one is false.
    pub fn negated(self) -> Comparison {
        match self {
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
        }
    }
}

/// Compares without converting the integer to a real, which would make 2^53 + 1 equal to 2^53.
fn compare_exactly(int: &Int, real: Real) -> Ordering {
    let whole = Int::truncating(real.get()).expect("a real is finite");
    int.cmp(&whole).then(0.0_f64.total_cmp(&(real.get().fract() + 0.0)))
}

#[cfg(test)]
mod tests {
    use super::ArithmeticOp::*;
    use super::Comparison::*;
    use super::*;

    fn real(real: f64) -> Value {
        Value::Real(Real::new(real).unwrap())
    }

    #[test]
    fn division_truncates_and_the_remainder_follows_the_dividend() {
        assert_eq!(Divide.apply(&(-7).into(), &2.into()), Ok(Some((-3).into())));
        assert_eq!(Remainder.apply(&(-7).into(), &2.into()), Ok(Some((-1).into())));
        assert_eq!(Divide.apply(&7.into(), &real(2.0)), Ok(Some(real(3.5))));
    }

    #[test]
    fn senseless_operations_are_undefined() {
        assert_eq!(Divide.apply(&1.into(), &0.into()), Ok(None));
        assert_eq!(Divide.apply(&real(1.0), &0.into()), Ok(None));
        assert_eq!(Remainder.apply(&real(5.0), &2.into()), Ok(None));
        assert_eq!(Multiply.apply(&real(1e308), &10.into()), Ok(None));
        assert_eq!(Add.apply(&"a".into(), &"b".into()), Ok(None));
        assert_eq!(Equal.apply(&"a".into(), &1.into()), None);
        assert_eq!(Less.apply(&"a".into(), &"b".into()), None);
    }

    #[test]
    fn integers_and_reals_compare_without_rounding() {
        assert_eq!(Equal.apply(&1.into(), &real(1.0)), Some(true));
        assert_eq!(Equal.apply(&(-1).into(), &real(-1.0)), Some(true));
        assert_eq!(Greater.apply(&0.into(), &real(-0.5)), Some(true));
        assert_eq!(Greater.apply(&((1 << 53) + 1).into(), &real(2f64.powi(53))), Some(true));
    }

    #[test]
    fn a_bound_reduces_into_its_range() {
        let bound = Bound::new(7).unwrap();
        assert_eq!([-8, -7, 6, 7].map(|int| bound.reduce(int.into())), [6, 0, 6, 0].map(Int::from));
        assert_eq!(Bound::new(0), None);
    }
}
