//! The semantics to read a specification under.

use nfer_base::value::Bound;

use crate::program::Minimality;

/// How to read a specification. What is left unset is taken from the specification's `//!`
/// lines, and otherwise is the paper's default: infinite data and no minimality.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub(crate) bound: Option<Bound>,
    pub(crate) minimal: Option<bool>,
    pub(crate) compat: bool,
    pub(crate) module: Option<String>,
}

impl Options {
    /// Options with nothing set.
    pub fn new() -> Options {
        Options::default()
    }

    /// Makes data finite: integers are reduced modulo the bound.
    #[must_use]
    pub fn bound(self, bound: Bound) -> Options {
        Options { bound: Some(bound), ..self }
    }

    /// Turns minimality on or off.
    #[must_use]
    pub fn minimal(self, minimal: bool) -> Options {
        Options { minimal: Some(minimal), ..self }
    }

    /// Reads the specification as the C tool does, which also makes minimality the default.
    #[must_use]
    pub fn compat(self, compat: bool) -> Options {
        Options { compat, ..self }
    }

    /// Loads this module in place of the first.
    #[must_use]
    pub fn module(self, name: &str) -> Options {
        Options { module: Some(name.to_owned()), ..self }
    }
}

/// The semantics in force, once the options, the `//!` lines and the defaults are combined.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// The bound, if data is finite.
    pub bound: Option<Bound>,
    /// Whether minimality is on.
    pub minimal: bool,
    /// Whether the specification is read as the C tool reads it.
    pub compat: bool,
    /// The module that was asked for, if any.
    pub module: Option<String>,
}

impl Settings {
    /// Options under which the same text resolves to these settings again.
    pub fn to_options(&self) -> Options {
        let Settings { bound, minimal, compat, module } = self.clone();
        Options { bound, minimal: Some(minimal), compat, module }
    }

    pub(crate) fn minimality(&self) -> Minimality {
        match (self.minimal, self.compat) {
            (false, _) => Minimality::Off,
            (true, false) => Minimality::Pool,
            (true, true) => Minimality::PerRule,
        }
    }
}
