//! The values that maps hold, and what operators make of them.

mod arithmetic;
mod int;
mod sum;
mod wide;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use arithmetic::{ArithmeticOp, Bound, Comparison, MAX_NUMBER_BITS, NumberTooLarge};
pub use int::{Int, ParseIntError, share_of_heap_bytes, sketch};
pub use sum::ExactSum;

/// A value in an interval's map.
///
/// Equality and order are those of stored values: `1` and `1.0` differ, and
/// Boolean < integer < real < string.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Value {
    /// `true` or `false`.
    Bool(bool),
    /// An integer of any size.
    Int(Int),
    /// A finite 64-bit real.
    Real(Real),
    /// A string.
    Str(Arc<str>),
}

/// The bytes that a value holds outside itself, for budgets.
#[inline]
pub fn heap_bytes(value: &Value) -> usize {
    match value {
        Value::Int(int) => int.heap_bytes(),
        Value::Str(text) => 16 + text.len(),
        Value::Bool(_) | Value::Real(_) => 0,
    }
}

/// A normal form in which values that are equal under the language's `=` are identical: a whole
/// real such as `1.0` becomes an integer.
pub fn canonical(value: Value) -> Value {
    match value {
        Value::Real(real) if real.get().fract() == 0.0 => {
            Int::truncating(real.get()).map_or(value, Value::Int)
        }
        _ => value,
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        Value::Bool(truth)
    }
}

impl From<Int> for Value {
    fn from(int: Int) -> Value {
        Value::Int(int)
    }
}

impl From<i64> for Value {
    fn from(int: i64) -> Value {
        Value::Int(int.into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::Str(text.into())
    }
}

/// A 64-bit real that is finite and not −0.0, so that reals are totally ordered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Real(f64);

impl Real {
    /// The real, with −0.0 read as 0.0, or `None` if it is infinite or not a number.
    #[inline]
    pub fn new(real: f64) -> Option<Real> {
        real.is_finite().then_some(Real(real + 0.0))
    }

    /// The real as a float.
    #[inline]
    pub fn get(self) -> f64 {
        self.0
    }
}

impl Eq for Real {}

impl Ord for Real {
    fn cmp(&self, other: &Real) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Real) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Real {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}
