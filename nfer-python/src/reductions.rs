//! Formulas, machines and nets, and the instances that they compile to.

use std::sync::Arc;

use nfer_core::Diagnostic;
use nfer_reductions::{Error, Kind, MinskyMachine, Net, Qbf, TuringMachine};
use pyo3::prelude::*;

use crate::failure::{Failure, Warnings};
use crate::specification::Source;
use crate::work::without_limits;

/// A question that can be compiled, or answered without nfer.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Problem {
    problem: Arc<nfer_reductions::Problem>,
    #[pyo3(get)]
    warnings: Warnings,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Diagnostic::from(error).into()
    }
}

fn kind_named(name: &str) -> Result<Kind, Failure> {
    Kind::ALL.iter().copied().find(|kind| kind.name() == name).ok_or_else(|| {
        let names: Vec<_> = Kind::ALL.iter().map(|kind| kind.name()).collect();
        Failure::of_argument("kind", &format!("the kinds are {}", names.join(", ")))
    })
}

#[pymethods]
impl Problem {
    /// `size` is the space for `atm`, and the logarithm of the steps for `ntm` and `aexp`. Each
    /// kind ignores the arguments that it does not take.
    #[new]
    fn new(
        py: Python,
        kind: &str,
        source: &Source,
        input: String,
        size: usize,
        alternations: usize,
    ) -> PyResult<Problem> {
        use nfer_reductions::Problem as Posed;
        let (kind, source) = (kind_named(kind)?, source.0.clone());
        without_limits(py, move || {
            let (problem, warnings) = match kind {
                Kind::Minsky => (Posed::minsky(MinskyMachine::parse(&source)?), Vec::new()),
                Kind::Net => (Posed::net(Net::parse(&source)?), Vec::new()),
                Kind::Tqbf => Qbf::parse(&source).map(|(it, doubts)| (Posed::tqbf(it), doubts))?,
                Kind::Minimal => {
                    Qbf::parse(&source).map(|(it, doubts)| (Posed::minimal(it), doubts))?
                }
                _ => {
                    let (machine, warnings) = TuringMachine::parse(&source)?;
                    let problem = match kind {
                        Kind::Atm => Posed::atm(machine, &input, size),
                        Kind::Ntm => Posed::ntm(machine, &input, size),
                        _ => Posed::aexp(machine, &input, size, alternations),
                    };
                    (problem?, warnings)
                }
            };
            Ok(Problem { problem: Arc::new(problem), warnings: Warnings(warnings) })
        })
    }

    #[staticmethod]
    fn generate(py: Python, kind: &str, size: usize, seed: u64, answer: bool) -> PyResult<Problem> {
        let kind = kind_named(kind)?;
        without_limits(py, move || {
            let problem = Arc::new(nfer_reductions::generate(kind, size, seed, answer)?);
            Ok(Problem { problem, warnings: Warnings::default() })
        })
    }

    /// The rules, the trace and the target.
    fn compile(&self, py: Python) -> PyResult<(String, String, String)> {
        let problem = self.problem.clone();
        without_limits(py, move || {
            let instance = problem.compile();
            Ok((instance.specification().into(), instance.trace().into(), instance.target().into()))
        })
    }

    fn simulate(&self, py: Python) -> PyResult<Option<bool>> {
        let problem = self.problem.clone();
        without_limits(py, move || Ok(problem.simulate()))
    }
}
