//! Stored witnesses and certificates, and their checker.

use std::sync::Arc;

use nfer_core::Options;
use nfer_decide::{Certificate, Fault, Verification, Witness};
use pyo3::prelude::*;

use crate::failure::spelt;
use crate::specification::{Source, Specification};
use crate::trace::Trace;
use crate::work::{Budget, without_limits};

/// A witness or a certificate.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Evidence(Arc<Stored>);

enum Stored {
    Witness(Witness),
    Certificate(Certificate),
}

impl Evidence {
    pub fn options(&self) -> Options {
        match &*self.0 {
            Stored::Witness(witness) => witness.options(),
            Stored::Certificate(certificate) => certificate.options(),
        }
    }
}

#[pymethods]
impl Evidence {
    #[new]
    fn new(py: Python, source: &Source) -> PyResult<Evidence> {
        let source = source.0.clone();
        without_limits(py, move || {
            Ok(Evidence(Arc::new(match Certificate::is_claimed_by(&source) {
                true => Stored::Certificate(Certificate::parse(&source)?),
                false => Stored::Witness(Witness::parse(&source)?),
            })))
        })
    }

    /// The target, whether it is said to be derived, and under which semantics.
    #[getter]
    fn claim(&self) -> (&str, bool, String) {
        match &*self.0 {
            Stored::Witness(it) => (it.target(), true, spelt(it.semantics())),
            Stored::Certificate(it) => (it.target(), it.is_derived(), spelt(it.semantics())),
        }
    }

    /// The options that the trace was read with, named as flags are.
    #[getter]
    fn reading(&self) -> Vec<(&'static str, String)> {
        match &*self.0 {
            Stored::Witness(_) => Vec::new(),
            Stored::Certificate(certificate) => certificate.trace_options().settings(),
        }
    }

    /// The outcome, its reason, and whether the evidence was rejected for having other semantics
    /// than the rules.
    fn verify(
        &self,
        py: Python,
        rules: &Specification,
        trace: &Trace,
        budget: &Budget,
    ) -> PyResult<(&'static str, Option<String>, bool)> {
        let (stored, rules, events) = (self.0.clone(), rules.rules.clone(), trace.events.clone());
        budget.spend(py, move |limits| {
            let verification = match &*stored {
                Stored::Witness(witness) => nfer_decide::verify(&rules, &events, witness, &limits),
                Stored::Certificate(certificate) => certificate.verify(&rules, &events, &limits),
            };
            Ok(match verification? {
                Verification::Accepted => ("accepted", None, false),
                Verification::Rejected(rejection) => (
                    "rejected",
                    Some(spelt(&rejection)),
                    rejection.fault() == Fault::OtherSemantics,
                ),
                Verification::Unknown(cause) => ("unknown", Some(spelt(cause)), false),
            })
        })
    }
}
