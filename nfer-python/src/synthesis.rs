//! Searches for a trace on which a name is derived, or on which two specifications differ.

use nfer_core::frame::Datum;
use nfer_core::{Diagnostic, Interval, Value};
use nfer_decide::{TraceQuery, TraceSearch};
use pyo3::prelude::*;

use crate::failure::{Failure, Warnings, spelt};
use crate::pool::object;
use crate::set;
use crate::specification::Specification;
use crate::trace::Trace;
use crate::work::Budget;

/// A name, a start, an end and a map.
type Parts<'py> = (String, u64, u64, Vec<(String, Bound<'py, PyAny>)>);

/// A trace, its warnings, and three lists: its events and what each side derives.
type Found<'py> = (Trace, Warnings, [Vec<Parts<'py>>; 3]);

/// What a search came to.
#[pyclass(frozen, name = "Search", module = "nfer_decide._native")]
pub struct Synthesis(TraceSearch);

#[pymethods]
impl Synthesis {
    /// With `new` rules it looks for a difference.
    #[new]
    fn new(
        py: Python,
        rules: (PyRef<Specification>, Option<PyRef<Specification>>),
        target: &str,
        scope: (Option<usize>, bool),
        reading: (Option<&str>, Option<bool>),
        budget: &Budget,
    ) -> PyResult<Synthesis> {
        let ((events, integers), (time_unit, line_order)) = (scope, reading);
        let refuse = |error: Diagnostic| Failure::of_argument("time_unit", error.message());
        let unit = time_unit.map(str::parse).transpose().map_err(refuse)?;
        let query = set(TraceQuery::new(target).integers(integers), events, TraceQuery::events);
        let query = set(query, unit, TraceQuery::time_unit);
        let query = set(query, line_order, TraceQuery::line_order);
        let (old, new) = (rules.0.rules.clone(), rules.1.map(|new| new.rules.clone()));
        budget.spend(py, move |limits| {
            Ok(Synthesis(match new {
                Some(new) => nfer_decide::compare(&old, &new, &query.budget(limits))?,
                None => nfer_decide::example(&old, &query.budget(limits))?,
            }))
        })
    }

    /// Whether there is such a trace, if that is known, and its text or else the reason.
    #[getter]
    fn outcome(&self) -> (Option<bool>, String) {
        match &self.0 {
            TraceSearch::Found(example) => (Some(true), example.to_string()),
            TraceSearch::Impossible(proof) => (Some(false), spelt(proof)),
            TraceSearch::Unknown(searched) => (None, spelt(searched)),
            _ => (None, "the search has no answer".to_owned()),
        }
    }

    fn found<'py>(&self, py: Python<'py>) -> PyResult<Option<Found<'py>>> {
        let TraceSearch::Found(example) = &self.0 else { return Ok(None) };
        let listed = |intervals: &[Interval]| {
            intervals.iter().map(|interval| parts(py, interval)).collect::<PyResult<_>>()
        };
        let lists = [
            listed(example.events())?,
            listed(example.derived())?,
            listed(example.derived_by_new())?,
        ];
        Ok(Some((Trace::of(example.trace().clone()), Warnings(example.warnings().to_vec()), lists)))
    }
}

fn parts<'py>(py: Python<'py>, interval: &Interval) -> PyResult<Parts<'py>> {
    let entry = |(key, value): (&str, &Value)| {
        let datum = match value {
            Value::Bool(truth) => Datum::Bool(*truth),
            Value::Int(int) => Datum::Digits(int.to_string()),
            Value::Real(real) => Datum::Real(real.get()),
            Value::Str(text) => Datum::Text((&**text).into()),
            _ => Datum::Missing,
        };
        Ok((key.to_owned(), object(py, datum)?))
    };
    let map = interval.map().iter().map(entry).collect::<PyResult<_>>()?;
    Ok((interval.name().to_owned(), interval.start(), interval.end(), map))
}
