//! Gates and tests.

use pyo3::prelude::*;

use crate::decision::written;
use crate::failure::{Warnings, as_argument};
use crate::specification::Specification;
use crate::trace::Trace;
use crate::work::Budget;

/// A suite as JSON, as text and as JUnit XML, with its warnings.
type Forms = (String, String, String, Warnings);

/// Judges the expectations on a trace, or with no trace runs the tests.
#[pyfunction]
pub fn suite(
    py: Python,
    rules: &Specification,
    trace: Option<&Trace>,
    budget: &Budget,
) -> PyResult<Forms> {
    let (rules, events) = (rules.rules.clone(), trace.map(|trace| trace.events.clone()));
    budget.spend(py, move |limits| {
        let suite = match events {
            Some(events) => nfer_decide::gate(&rules, &events, &limits)?,
            None => nfer_decide::run_tests(&rules, &limits)?,
        };
        let warnings = Warnings(suite.warnings().to_vec());
        let suite = suite.respelt(as_argument);
        Ok((suite.to_json(), suite.to_string(), written(|out| suite.write_junit(out))?, warnings))
    })
}
