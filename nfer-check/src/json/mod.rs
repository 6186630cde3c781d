//! What the stored forms of witnesses and certificates have in common.

mod reader;

use nfer_base::text::composed;
use nfer_base::{Int, Real, Value};
pub use reader::{Entries, Reader, Text};
use serde::{Deserialize, Serialize};

/// More than any integer that arithmetic can make.
const MAX_DIGITS: usize = 3_000_000;

/// A kind of stored file.
pub struct Format {
    /// What its `format` field says.
    pub name: &'static str,
    /// What messages call it.
    pub noun: &'static str,
    /// The newest version that is read.
    pub version: u64,
}

/// Version 2 adds `clock` and `group`, version 3 line order, version 4 `repeat`, and version 5
/// spans. A witness is written in the oldest version that can hold it.
pub const WITNESS: Format = Format { name: "nfer-witness", noun: "witness", version: 5 };
/// Version 2 adds clauses and some options for reading, version 3 invariants and `repeat`, and
/// version 4 spans. A certificate is written in the oldest version that can hold it.
pub const CERTIFICATE: Format =
    Format { name: "nfer-certificate", noun: "certificate", version: 4 };

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// An integer, which is stored as a string since most JSON readers round numbers.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Digits(pub Int);

impl TryFrom<String> for Digits {
    type Error = String;

    fn try_from(text: String) -> Result<Digits, String> {
        let int =
            Some(text).filter(|text| text.len() <= MAX_DIGITS).and_then(|text| text.parse().ok());
        int.map(Digits).ok_or(format!("expected a whole number of at most {MAX_DIGITS} digits"))
    }
}

impl From<Digits> for String {
    fn from(Digits(int): Digits) -> String {
        int.to_string()
    }
}

/// A value, stored as in the map of a witness's step.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
pub struct Literal(pub Value);

#[derive(Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "this is not a value")]
enum Written {
    Bool(bool),
    Str(String),
    Int { int: Digits },
    Real { real: String },
}

impl TryFrom<Written> for Literal {
    type Error = &'static str;

    fn try_from(written: Written) -> Result<Literal, &'static str> {
        Ok(Literal(match written {
            Written::Bool(truth) => truth.into(),
            Written::Str(text) => Value::from(&*composed(&text)),
            Written::Int { int } => int.0.into(),
            Written::Real { real } => {
                Value::Real(real.parse().ok().and_then(Real::new).ok_or("expected a finite real")?)
            }
        }))
    }
}

impl From<Literal> for Written {
    fn from(Literal(value): Literal) -> Written {
        match value {
            Value::Bool(truth) => Written::Bool(truth),
            Value::Int(int) => Written::Int { int: Digits(int) },
            Value::Real(real) => Written::Real { real: format!("{:?}", real.get()) },
            Value::Str(text) => Written::Str(text.to_string()),
            other => Written::Str(other.to_string()),
        }
    }
}
