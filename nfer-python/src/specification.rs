//! Texts, and the rules in them.

use std::path::PathBuf;
use std::sync::Arc;

use nfer_base::source::{files, of_file, restored};
use nfer_core::frame::{Lineage, lineages};
use nfer_core::{Bound as IntBound, Classification, Diagnostic, Fragment, Int, Options};
use nfer_lang::lowered::Lowered;
use pyo3::prelude::*;

use crate::evidence::Evidence;
use crate::failure::{Failure, Warnings, as_argument};
use crate::set;
use crate::trace::Trace;
use crate::work::without_limits;

/// A decoded text with the name that messages call it by.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Source(pub nfer_core::Source);

#[pymethods]
impl Source {
    /// Only a text that has a `path` can include others.
    #[new]
    fn new(
        name: &str,
        contents: &[u8],
        encoding: Option<&str>,
        path: Option<PathBuf>,
    ) -> Result<Source, Failure> {
        let refuse = |error: Diagnostic| Failure::of_argument("encoding", error.message());
        let encoding = encoding.map(str::parse).transpose().map_err(refuse)?;
        let source = nfer_core::Source::from_reader(name, contents, encoding)?;
        Ok(Source(path.iter().fold(source, |source, path| of_file(source, path, encoding))))
    }

    /// Rebuilds a pickled source from its [`files`](Specification::files). The first is the main
    /// one, and its includes are looked up among the others.
    #[staticmethod]
    fn restored(files: Vec<(String, String)>) -> Source {
        Source(restored(files))
    }

    #[getter]
    fn text(&self) -> &str {
        self.0.text()
    }

    #[getter]
    fn warnings(&self) -> Warnings {
        Warnings(self.0.warnings().to_vec())
    }
}

/// Checked rules, and the fragment that they were asked to lie in.
#[pyclass(frozen, module = "nfer_decide._native")]
pub struct Specification {
    pub rules: Arc<nfer_core::Specification>,
    pub fragment: Option<Fragment>,
    classification: Classification,
}

/// The arguments that say what rules mean. The bound is in decimal digits.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Semantics {
    bound: Option<String>,
    minimal: Option<bool>,
    compat: Option<bool>,
    module: Option<String>,
    fragment: Option<String>,
}

impl Semantics {
    fn over(&self, options: Options) -> Result<(Options, Option<Fragment>), Failure> {
        let bound = |digits: &str| {
            (digits.parse::<Int>().ok().and_then(IntBound::new))
                .ok_or_else(|| Failure::of_argument("bound", "give a whole number of at least 1"))
        };
        let fragment = self.fragment.as_deref().map(str::parse::<Fragment>).transpose();
        let fragment = fragment.map_err(|it| Failure::of_argument("fragment", &it.to_string()))?;
        let minimal = self.minimal.or(fragment.is_some_and(Fragment::is_minimal).then_some(true));
        let options = set(options, self.bound.as_deref().map(bound).transpose()?, Options::bound);
        let options = set(set(options, minimal, Options::minimal), self.compat, Options::compat);
        Ok((set(options, self.module.as_deref(), Options::module), fragment))
    }
}

#[pymethods]
impl Specification {
    /// Parses the rules. An option that `semantics` does not set comes from the evidence, if that
    /// is given.
    #[new]
    fn new(
        py: Python,
        source: &Source,
        semantics: Semantics,
        evidence: Option<&Evidence>,
    ) -> PyResult<Specification> {
        let (options, fragment) =
            semantics.over(evidence.map(Evidence::options).unwrap_or_default())?;
        let source = source.0.clone();
        without_limits(py, move || {
            let rules = nfer_core::Specification::parse(&source, &options)?;
            let classification = match fragment {
                Some(fragment) => rules.classify().require(fragment)?,
                None => rules.classify(),
            };
            let classification = classification.respelt(as_argument);
            Ok(Specification { rules: Arc::new(rules), fragment, classification })
        })
    }

    #[getter]
    fn target(&self) -> Option<&str> {
        self.rules.target()
    }

    #[getter]
    fn warnings(&self) -> Warnings {
        Warnings(self.rules.warnings().to_vec())
    }

    /// The classification as JSON and as text.
    fn classification(&self) -> (String, String) {
        (self.classification.to_json(), self.classification.to_string())
    }

    fn lints(&self, py: Python) -> PyResult<Warnings> {
        let rules = self.rules.clone();
        without_limits(py, move || Ok(Warnings(rules.lints())))
    }

    /// The name and the text of its file, and of each that it includes.
    fn files(&self) -> Vec<(String, String)> {
        files(self.rules.program().source())
    }

    fn dot(&self) -> String {
        self.rules.dot()
    }

    /// For each key that a result can have: its name, whether its values may be timestamps, and the
    /// keys of events that they may be copies of. A key that may be computed has false and an empty
    /// list.
    fn lineages(
        &self,
        trace: Option<&Trace>,
        only: Option<Vec<String>>,
        with_events: bool,
    ) -> Vec<(String, bool, Vec<String>)> {
        let is_wanted =
            |name: &str| only.as_ref().is_none_or(|only| only.iter().any(|it| it == name));
        let trace = trace.map(|trace| trace.events.clone()).unwrap_or_default();
        let mut keys = Vec::new();
        for (key, mut lineages) in lineages(&self.rules, &trace, is_wanted, with_events) {
            if lineages.contains(&Lineage::Computed) || lineages.contains(&Lineage::Duration) {
                lineages.clear();
            }
            let copied = lineages.iter().filter_map(|lineage| match lineage {
                Lineage::Key(key) => Some(key.to_string()),
                _ => None,
            });
            keys.push((key.to_string(), lineages.contains(&Lineage::Timestamp), copied.collect()));
        }
        keys
    }
}
