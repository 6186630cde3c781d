//! Verdicts, their explanations, and the report.

use std::io;
use std::sync::Arc;

use nfer_core::{Diagnostic, Specification as Rules};
use nfer_decide::{Explanation, Query, Report};
use pyo3::prelude::*;

use crate::failure::{Failure, Warnings, as_argument, spelt};
use crate::set;
use crate::specification::Specification;
use crate::trace::Trace;
use crate::work::{Budget, without_limits};

/// A verdict, with the inputs that it is about.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Decision {
    decision: Arc<nfer_decide::Decision>,
    rules: Arc<Rules>,
    events: nfer_core::Trace,
}

/// What is asked, and with which evidence.
#[derive(FromPyObject)]
pub struct Question {
    target: String,
    engine: String,
    witness: bool,
    certificate: bool,
    check: bool,
}

#[pyfunction]
pub fn decide(
    py: Python,
    rules: &Specification,
    trace: &Trace,
    question: Question,
    budget: &Budget,
) -> PyResult<Decision> {
    let Question { target, engine, witness, certificate, check } = question;
    let refuse = |error: Diagnostic| Failure::of_argument("engine", error.message());
    let query = Query::new(target).engine(engine.parse().map_err(refuse)?);
    let query = query.witness(witness).certificate(certificate).check(check);
    let query = set(query, rules.fragment, Query::fragment);
    let (rules, events) = (rules.rules.clone(), trace.events.clone());
    budget.spend(py, move |limits| {
        let decision = Arc::new(nfer_decide::decide(&rules, &events, &query.budget(limits))?);
        Ok(Decision { decision, rules, events })
    })
}

#[pymethods]
impl Decision {
    /// The answer as JSON and as text.
    fn answer(&self) -> (String, String) {
        let warnings = self.decision.warnings().iter().map(|it| it.clone().respelt(as_argument));
        let answer = self.decision.answer().respelt(as_argument).with_warnings(warnings);
        (answer.to_json(), spelt(answer))
    }

    #[getter]
    fn warnings(&self) -> Warnings {
        Warnings(self.decision.warnings().to_vec())
    }

    fn witness(&self, py: Python) -> PyResult<Option<String>> {
        let decision = self.decision.clone();
        without_limits(py, move || {
            decision.witness().map(|it| written(|out| it.write(out))).transpose()
        })
    }

    fn certificate(&self, py: Python) -> PyResult<Option<String>> {
        let decision = self.decision.clone();
        without_limits(py, move || {
            decision.certificate().map(|it| written(|out| it.write(out))).transpose()
        })
    }

    /// The tree of a no, or of a yes that has a witness.
    fn explain(&self, py: Python, budget: &Budget) -> PyResult<Option<String>> {
        let decision = self.decision.clone();
        let (rules, events) = (self.rules.clone(), self.events.clone());
        budget.spend(py, move |limits| {
            Ok(Explanation::of_decision(&rules, &events, &decision, &limits).map(spelt))
        })
    }
}

pub fn written(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    write(&mut bytes).map_err(|error| Failure::Plain("Error", error.to_string()))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The report as one web page.
#[pyfunction]
pub fn page(
    py: Python,
    rules: &Specification,
    trace: &Trace,
    decision: Option<&Decision>,
    budget: &Budget,
) -> PyResult<String> {
    let decision = decision.map(|decision| decision.decision.clone());
    let (fragment, rules, events) = (rules.fragment, rules.rules.clone(), trace.events.clone());
    budget.spend(py, move |limits| {
        let report = set(Report::new(&rules, &events), decision.as_deref(), Report::decision);
        let page = set(report, fragment, Report::fragment).budget(limits).page()?;
        Ok(page.respelt(as_argument).to_html())
    })
}
