//! Why a problem cannot be posed or generated.

use nfer_core::{Diagnostic, DiagnosticKind};

use crate::kind::Kind;

/// Parameters that do not make a problem. Faults in a file are diagnostics instead.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A size parameter is past its limit.
    #[error("{} is {found}, over the limit of {limit}", as_option(what))]
    OverLimit {
        /// The parameter.
        what: &'static str,
        /// Its value.
        found: usize,
        /// Its greatest value.
        limit: usize,
    },
    /// The bounded tape has no room for the input, or no cell for the head.
    #[error("‹space: {space}› cannot hold the input and the head; give ‹space: {needed}› or more")]
    TapeTooShort {
        /// The cells given.
        space: usize,
        /// The cells needed.
        needed: usize,
    },
    /// Theorem 4 is about machines without universal states.
    #[error(
        "the state `{0}` is universal, but `ntm` takes nondeterministic machines; \
         use `aexp` or `atm` for an alternating one"
    )]
    UniversalState(String),
    /// No random candidate had the wanted answer.
    #[error("found no {kind} problem of size {size} with that answer; try another seed or size")]
    NothingGenerated {
        /// The family.
        kind: Kind,
        /// The size asked for.
        size: usize,
    },
}

/// Rewrites a flag such as `--space` as `‹space›`, which each front end spells in its own way.
fn as_option(what: &str) -> String {
    what.split_once("--").map_or(what.to_owned(), |(start, name)| format!("{start}‹{name}›"))
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Diagnostic {
        let kind = match error {
            Error::UniversalState(_) => DiagnosticKind::Problem,
            _ => DiagnosticKind::Usage,
        };
        Diagnostic::error(error.to_string()).of_kind(kind)
    }
}
