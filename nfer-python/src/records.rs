//! Python's own values as a frame.

use std::ops::Range;

use nfer_core::frame::{Count, Datum, Frame};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyString};

/// A number of rows, and columns of that length.
#[derive(FromPyObject)]
pub struct Records(usize, Vec<Vec<Plain>>);

/// One value from `_records.py`: `None`, a `bool`, an `int` of 64 bits, a `float` or a `str`. Any
/// other number comes as `(digits,)`, and a time as `(kind, count, nanoseconds in each unit)`.
struct Plain(Datum<'static>);

impl FromPyObject<'_, '_> for Plain {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Plain> {
        Ok(Plain(if value.is_none() {
            Datum::Missing
        } else if value.is_instance_of::<PyBool>() {
            Datum::Bool(value.extract()?)
        } else if value.is_instance_of::<PyInt>() {
            Datum::Int(value.extract()?)
        } else if value.is_instance_of::<PyString>() {
            Datum::Text(value.extract::<String>()?.into())
        } else if value.is_instance_of::<PyFloat>() {
            Datum::Real(value.extract()?)
        } else if value.len()? == 1 {
            Datum::Digits(value.get_item(0)?.extract()?)
        } else {
            let (kind, units, unit): (String, i64, u64) = value.extract()?;
            match &*kind {
                "instant" => Datum::Instant(Count { units, unit }),
                "local" => Datum::Local(Count { units, unit }),
                _ => Datum::Elapsed(Count { units, unit }),
            }
        }))
    }
}

impl Frame for Records {
    fn height(&self) -> usize {
        self.0
    }

    fn has_times(&self, _: usize) -> bool {
        true
    }

    fn visit<'a>(&'a self, column: usize, rows: Range<usize>, mut each: impl FnMut(Datum<'a>)) {
        for Plain(datum) in &self.1[column][rows] {
            each(match datum {
                Datum::Text(text) => Datum::Text((&**text).into()),
                other => other.clone(),
            });
        }
    }
}
