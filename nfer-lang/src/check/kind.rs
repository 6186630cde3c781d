//! What can be seen of an expression's value without a trace.

use nfer_base::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The value of a key, which only the trace knows.
    Any,
    Boolean,
    /// A number that may be an integer.
    Number,
    Real,
    String,
}

impl Kind {
    pub fn of(value: &Value) -> Kind {
        match value {
            Value::Bool(_) => Kind::Boolean,
            Value::Int(_) => Kind::Number,
            Value::Real(_) => Kind::Real,
            Value::Str(_) => Kind::String,
            _ => Kind::Any,
        }
    }

    /// Whether a value of this kind can be compared with, or stand for, one of the other.
    pub fn suits(self, other: Kind) -> bool {
        use Kind::{Any, Number, Real};
        self == other
            || matches!((self, other), (Any, _) | (_, Any) | (Number | Real, Number | Real))
    }

    pub fn describe(self) -> &'static str {
        match self {
            Kind::Any => "a value",
            Kind::Boolean => "a Boolean",
            Kind::Number => "a number",
            Kind::Real => "a real",
            Kind::String => "a string",
        }
    }
}
