//! Traces from files, bytes, Arrow streams and lists of values.

use std::path::PathBuf;
use std::sync::Arc;

use nfer_core::frame::{self, Frame};
use nfer_core::{Diagnostic, TraceOptions, target_warnings, trace_options};
use nfer_trace::rows::Events;
use pyo3::prelude::*;

use crate::arrow_in::{self, TimeType};
use crate::failure::{Failure, Warnings};
use crate::records::Records;
use crate::specification::Specification;
use crate::work::Budget;

/// Events, with what is needed to convert their times back to the original types.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Trace {
    pub events: nfer_core::Trace,
    /// The heading of a frame's times.
    #[pyo3(get)]
    time_column: Option<String>,
    /// The columns of an Arrow frame that hold dates or lengths of time.
    #[pyo3(get)]
    time_types: Vec<(String, TimeType)>,
    /// The length of a tick in nanoseconds, if it is known.
    #[pyo3(get)]
    tick: Option<u128>,
}

impl Trace {
    pub fn of(events: nfer_core::Trace) -> Trace {
        let tick = Events::of(&events).clock().tick.map(|tick| tick.as_nanos());
        Trace { events, time_column: None, time_types: Vec::new(), tick }
    }

    fn of_frames(
        name: &str,
        headings: &[String],
        frames: &[impl Frame],
        options: &TraceOptions,
    ) -> Result<Trace, Failure> {
        let framed = frame::read(name, headings, frames, options)?;
        Ok(Trace {
            time_column: framed.time_column.map(|column| headings[column].clone()),
            tick: Some(framed.tick.as_nanos()),
            ..Trace::of(framed.trace)
        })
    }
}

#[pymethods]
impl Trace {
    #[getter]
    fn has_dates(&self) -> bool {
        Events::of(&self.events).calendar().is_some()
    }

    #[getter]
    fn names(&self) -> Vec<&str> {
        self.events.names().collect()
    }

    #[getter]
    fn warnings(&self) -> Warnings {
        Warnings(self.events.warnings().to_vec())
    }

    fn __len__(&self) -> usize {
        self.events.len()
    }

    /// The ways in which the rules do not fit these events.
    fn misfits(
        &self,
        py: Python,
        rules: &Specification,
        targets: Vec<String>,
        budget: &Budget,
    ) -> PyResult<Warnings> {
        let (rules, events) = (rules.rules.clone(), self.events.clone());
        budget.spend(py, move |limits| {
            Ok(Warnings(target_warnings(&rules, &events, &targets, &limits)))
        })
    }
}

/// The options for reading, from the arguments and from the rules.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Reader {
    options: TraceOptions,
    #[pyo3(get)]
    warnings: Warnings,
}

#[pymethods]
impl Reader {
    /// The settings are named as flags are.
    #[new]
    fn new(
        settings: Vec<(String, String)>,
        rules: Option<&Specification>,
    ) -> Result<Reader, Failure> {
        let mut options = TraceOptions::default();
        for (name, text) in &settings {
            let refuse = |error: Diagnostic| Failure::of_argument(name, error.message());
            options = options.set(name, text).map_err(refuse)?;
        }
        let (options, warnings) = match rules {
            Some(rules) => trace_options(&rules.rules, options),
            None => (options, Vec::new()),
        };
        Ok(Reader { options, warnings: Warnings(warnings) })
    }

    #[getter]
    fn settings(&self) -> Vec<(&'static str, String)> {
        self.options.settings()
    }

    fn files(&self, py: Python, paths: Vec<PathBuf>, budget: &Budget) -> PyResult<Trace> {
        self.read(py, budget, |options| Ok(Trace::of(nfer_core::Trace::read_all(paths, options)?)))
    }

    fn contents(
        &self,
        py: Python,
        name: String,
        contents: &[u8],
        budget: &Budget,
    ) -> PyResult<Trace> {
        let contents = Arc::<[u8]>::from(contents);
        self.read(py, budget, move |options| {
            Ok(Trace::of(nfer_core::Trace::parse(&name, contents, options)?))
        })
    }

    fn arrow(&self, frame: &Bound<PyAny>, budget: &Budget) -> PyResult<Trace> {
        let table = arrow_in::Table::import(frame)?;
        self.read(frame.py(), budget, move |options| {
            let trace = Trace::of_frames("<frame>", &table.headings, &table.batches()?, options)?;
            Ok(Trace { time_types: table.time_types, ..trace })
        })
    }

    fn records(
        &self,
        py: Python,
        headings: Vec<String>,
        records: Records,
        budget: &Budget,
    ) -> PyResult<Trace> {
        self.read(py, budget, move |options| {
            Trace::of_frames("<records>", &headings, &[records], options)
        })
    }
}

impl Reader {
    fn read(
        &self,
        py: Python,
        budget: &Budget,
        read: impl FnOnce(&TraceOptions) -> Result<Trace, Failure> + Send + 'static,
    ) -> PyResult<Trace> {
        let options = self.options.clone();
        budget.spend(py, move |limits| read(&options.budget(&limits)))
    }
}
