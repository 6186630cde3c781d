//! Diagnostics as Python's exceptions and warnings, which name arguments.

use nfer_core::{
    Diagnostic, DiagnosticKind, EvaluationError, Exhausted, OptionMention, TraceError, respell,
};
use pyo3::prelude::*;

/// The module that has the classes of exceptions.
const ERRORS: &str = "nfer_decide._errors";

/// Why a call has no result. It can be made without the GIL.
pub enum Failure {
    Invalid(Diagnostic),
    Exhausted(Exhausted),
    /// An exception of the package, by the name of its class.
    Plain(&'static str, String),
}

impl Failure {
    pub fn usage(message: impl ToString) -> Failure {
        Failure::Plain("UsageError", message.to_string())
    }

    pub fn of_trace(message: impl ToString) -> Failure {
        Failure::Plain("TraceError", message.to_string())
    }

    /// The refusal of an argument's value.
    pub fn of_argument(name: &str, cause: &str) -> Failure {
        Failure::usage(format!("`{}`: {cause}", name.replace('-', "_")))
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Failure {
        Failure::Invalid(error)
    }
}

impl From<TraceError> for Failure {
    fn from(error: TraceError) -> Failure {
        match error {
            TraceError::Invalid(error) => Failure::Invalid(error),
            TraceError::Exhausted(limit) => Failure::Exhausted(limit),
            other => Failure::of_trace(other),
        }
    }
}

impl From<EvaluationError> for Failure {
    fn from(error: EvaluationError) -> Failure {
        match error {
            EvaluationError::Invalid(error) => Failure::Invalid(error),
            EvaluationError::Exhausted(limit) => Failure::Exhausted(limit),
            other => Failure::Plain("Error", other.to_string()),
        }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> PyErr {
        Python::attach(|py| {
            let plain = |class, text: &str| py.import(ERRORS)?.call_method1(class, (spelt(text),));
            let exception = match failure {
                Failure::Invalid(error) => exception(py, error),
                Failure::Exhausted(limit) => plain("Exhausted", &limit.to_string()),
                Failure::Plain(class, message) => plain(class, &message),
            };
            exception.map_or_else(|error| error, PyErr::from_value)
        })
    }
}

/// Diagnostics that reach Python as a list of warnings, for it to issue.
#[derive(Clone, Default)]
pub struct Warnings(pub Vec<Diagnostic>);

impl<'py> IntoPyObject<'py> for Warnings {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let warnings = self.0.into_iter().map(|warning| exception(py, warning));
        warnings.collect::<PyResult<Vec<_>>>()?.into_pyobject(py)
    }
}

fn exception(py: Python<'_>, diagnostic: Diagnostic) -> PyResult<Bound<'_, PyAny>> {
    use DiagnosticKind::*;
    let it = diagnostic.respelt(as_argument);
    let class = match it.kind() {
        _ if it.is_warning() => "NferWarning",
        Syntax | Specification | OutsideFragment => "SpecificationError",
        Trace | Mismatch | Late => "TraceError",
        Usage | UnknownName | Declined => "UsageError",
        _ => "InputError",
    };
    // Python puts the class before the text, where a terminal has the level.
    let text = it.to_string();
    let text = text.split_once(": ").map_or(&*text, |(_, rest)| rest);
    let parts = (text, it.message(), it.file(), it.line(), it.column(), it.help());
    py.import(ERRORS)?.call_method1(class, parts)
}

/// An option as a keyword argument: `time_unit="us"`.
pub fn as_argument(OptionMention { name, value, .. }: OptionMention) -> String {
    let is_switch = nfer_base::option::SWITCHES.contains(&name)
        || ["compat", "integers", "minimal"].contains(&name);
    let name = name.replace('-', "_");
    match value {
        None if is_switch => format!("`{name}=True`"),
        None => format!("`{name}`"),
        Some(value)
            if value.parse::<u64>().is_ok() || matches!(value.as_bytes(), [b'A'..=b'Z']) =>
        {
            format!("`{name}={value}`")
        }
        Some(value) => format!("`{name}={:?}`", value.trim_matches('\'')),
    }
}

/// A text with its options as keyword arguments.
pub fn spelt(text: impl ToString) -> String {
    respell(&text.to_string(), as_argument)
}
