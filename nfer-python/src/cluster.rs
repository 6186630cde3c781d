//! The steps of an evaluation that Dask spreads over its workers. `dask.py` describes the plan.

use std::collections::BTreeMap;
use std::sync::Arc;

use nfer_base::interval::Order;
use nfer_base::text::scalar::Kind;
use nfer_core::large;
use pyo3::prelude::*;

use crate::failure::Failure;
use crate::pool::Pool;
use crate::specification::Specification;
use crate::trace::Trace;
use crate::work::Budget;

/// How the rules split. Every worker works it out anew, and gets the same.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Cluster(Arc<large::Cluster>);

#[pymethods]
impl Cluster {
    #[new]
    fn new(
        rules: &Specification,
        only: Option<Vec<String>>,
        facts: Vec<String>,
        line_order: bool,
    ) -> Result<Cluster, Failure> {
        let order = if line_order { Order::Line } else { Order::Time };
        Ok(Cluster(Arc::new(large::Cluster::new(&rules.rules, (only, order), &facts)?)))
    }

    /// The names of the events that the rules read, each with the keys that it is dealt by.
    #[getter]
    fn events(&self) -> BTreeMap<&str, Vec<&str>> {
        let events = self.0.events().into_iter();
        events.map(|(name, keys)| (name, keys.iter().map(|key| &**key).collect())).collect()
    }

    #[getter]
    fn may_repeat(&self) -> bool {
        self.0.may_repeat()
    }

    /// The type in pandas of each key whose values have one kind, if the events are like these samples.
    fn dtypes(&self, samples: &Trace) -> BTreeMap<String, &'static str> {
        let dtype = |kind| match kind {
            Kind::Bool => "boolean",
            Kind::Int => "Int64",
            Kind::Real => "float64",
            Kind::Str => "string",
        };
        let kinds = self.0.kinds(&samples.events).into_iter();
        kinds.filter_map(|(key, kind)| Some((key.to_string(), dtype(kind?)))).collect()
    }

    fn deal(
        &self,
        py: Python,
        trace: &Trace,
        rows: usize,
        parts: u16,
        budget: &Budget,
    ) -> PyResult<Vec<Vec<u8>>> {
        let (cluster, events) = (self.0.clone(), trace.events.clone());
        budget.spend(py, move |_| Ok(cluster.deal(&events, rows, parts)?))
    }

    fn evaluate(
        &self,
        py: Python,
        shares: Vec<Vec<u8>>,
        is_first: bool,
        budget: &Budget,
    ) -> PyResult<Pool> {
        let cluster = self.0.clone();
        budget.spend(py, move |limits| Ok(cluster.evaluate(&shares, is_first, &limits)?.into()))
    }

    #[staticmethod]
    fn gathering(
        py: Python,
        results: &Pool,
        parts: u16,
        budget: &Budget,
    ) -> PyResult<Vec<Vec<u8>>> {
        let pool = results.0.clone();
        budget.spend(py, move |_| Ok(large::Cluster::gathering(&pool, parts)?))
    }

    #[staticmethod]
    fn gathered(py: Python, shares: Vec<Vec<u8>>, budget: &Budget) -> PyResult<Pool> {
        budget.spend(py, move |limits| Ok(large::Cluster::gathered(&shares, &limits)?.into()))
    }
}
