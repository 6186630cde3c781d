//! A single value as it is written in a monitor's state.

use std::fmt;

use nfer_base::{Int, Real, Value};
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A value as it is stored. JSON's numbers serve only for integers of 64 bits, so the other numbers
/// are written out, as `{"integer": "…"}` or `{"real": "…"}`.
#[derive(Clone, Debug)]
pub struct Stored(pub Value);

impl Serialize for Stored {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Value::Bool(truth) => serializer.serialize_bool(*truth),
            Value::Str(text) => serializer.serialize_str(text),
            Value::Int(int) if let Some(small) = int.to_i64() => serializer.serialize_i64(small),
            Value::Real(real) => serializer.collect_map([("real", real.to_string())]),
            integer => serializer.collect_map([("integer", integer.to_string())]),
        }
    }
}

impl<'de> Deserialize<'de> for Stored {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Stored, D::Error> {
        deserializer.deserialize_any(ValueVisitor).map(Stored)
    }
}

struct ValueVisitor;

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(truth.into())
    }

    fn visit_i64<E>(self, int: i64) -> Result<Value, E> {
        Ok(int.into())
    }

    fn visit_u64<E>(self, int: u64) -> Result<Value, E> {
        Ok(Int::from(int).into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let number = map.next_entry::<String, String>()?.and_then(|(kind, text)| match &*kind {
            "integer" => text.parse().ok().map(Value::Int),
            "real" => text.parse().ok().and_then(Real::new).map(Value::Real),
            _ => None,
        });
        number.ok_or_else(|| de::Error::custom("a number is malformed"))
    }
}
