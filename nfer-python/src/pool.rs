//! The intervals of an evaluation.

use std::sync::Arc;

use arrow_array::RecordBatchIterator;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use nfer_base::interval::Order;
use nfer_core::frame::{Columns, Datum};
use nfer_core::large::pool_of;
use nfer_core::{OutputFormat, Selection, TraceOptions};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyString};

use crate::arrow_out::{Dating, Export, KeyColumn, export};
use crate::failure::{Failure, Warnings};
use crate::set;
use crate::specification::Specification;
use crate::trace::Trace;
use crate::work::Budget;

/// Sorted intervals.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Pool(pub Arc<nfer_core::Pool>);

impl From<nfer_core::Pool> for Pool {
    fn from(pool: nfer_core::Pool) -> Pool {
        Pool(Arc::new(pool))
    }
}

#[pyfunction]
pub fn evaluate(
    py: Python,
    rules: &Specification,
    trace: &Trace,
    only: Option<Vec<String>>,
    with_events: bool,
    budget: &Budget,
) -> PyResult<Pool> {
    let selection = set(Selection::default().with_events(with_events), only, Selection::only);
    let (rules, events) = (rules.rules.clone(), trace.events.clone());
    budget.spend(py, move |limits| Ok(selection.evaluate(&rules, &events, &limits)?.into()))
}

#[pymethods]
impl Pool {
    /// The intervals in the pipe format, which every release reads.
    fn text(&self) -> PyResult<Vec<u8>> {
        let mut text = Vec::new();
        self.0.write(OutputFormat::Pipe, &mut text)?;
        Ok(text)
    }

    /// Reads back what `text` wrote. It keeps duplicates, which results in line order can have.
    #[staticmethod]
    fn of_text(py: Python, text: Vec<u8>, budget: &Budget) -> PyResult<Pool> {
        budget.spend(py, move |limits| {
            let options = TraceOptions::default().set("input-format", "pipe")?.budget(&limits);
            Ok(pool_of(
                &nfer_core::Trace::parse("<pickle>", text, &options)?,
                Order::Line,
                &limits,
            )?
            .into())
        })
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    #[getter]
    fn warnings(&self) -> Warnings {
        Warnings(self.0.warnings().to_vec())
    }

    /// The name, the start and the end of each interval in a range.
    fn spans<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        stop: usize,
    ) -> Vec<(Bound<'py, PyString>, u64, u64)> {
        let names: Vec<_> =
            Columns::all_names(&self.0).map(|name| PyString::new(py, name)).collect();
        let rows = Columns::of(&self.0, start..stop);
        let span = rows.names().zip(rows.periods());
        span.map(|(name, period)| (names[name].clone(), period.start, period.end)).collect()
    }

    /// The value of a key in each interval of a range.
    fn values<'py>(
        &self,
        py: Python<'py>,
        key: &str,
        start: usize,
        stop: usize,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let mut values = Vec::new();
        Columns::of(&self.0, start..stop).values(key, |datum| values.push(object(py, datum)));
        values.into_iter().collect()
    }

    /// A capsule with an Arrow stream, and the headings of the columns that had to become text.
    fn stream<'py>(
        &self,
        py: Python<'py>,
        clock: Option<Dating>,
        keys: Vec<KeyColumn>,
        as_views: bool,
        budget: &Budget,
    ) -> PyResult<(Bound<'py, PyCapsule>, Vec<String>)> {
        let pool = self.0.clone();
        let Export { schema, batches, stringified } = budget.spend(py, move |_| {
            let exported = export(&pool, clock.as_ref(), &keys, as_views);
            exported.map_err(|error| Failure::Plain("Error", error.to_string()))
        })?;
        let batches = RecordBatchIterator::new(batches.into_iter().map(Ok), schema);
        let stream = FFI_ArrowArrayStream::new(Box::new(batches));
        Ok((PyCapsule::new_with_value(py, stream, c"arrow_array_stream")?, stringified))
    }
}

/// A value of a result as Python's.
pub fn object<'py>(py: Python<'py>, datum: Datum) -> PyResult<Bound<'py, PyAny>> {
    match datum {
        Datum::Bool(truth) => truth.into_bound_py_any(py),
        Datum::Int(int) => int.into_bound_py_any(py),
        Datum::Real(real) => real.into_bound_py_any(py),
        Datum::Text(text) => text.into_bound_py_any(py),
        // Python's `int` limits the digits that it parses from a string, but not from a `Decimal`.
        Datum::Digits(digits) => {
            py.import("decimal")?.call_method1("Decimal", (digits,))?.call_method0("__int__")
        }
        _ => Ok(py.None().into_bound(py)),
    }
}
