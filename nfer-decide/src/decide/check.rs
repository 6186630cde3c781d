//! The outcome of having the checker confirm a verdict.

use std::fmt;

use nfer_check::{Certificate, Verification};

use super::query::Engine;

/// The outcome of checking a verdict. `Display` prints it in full, as in "certified by …".
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// The checker confirms the verdict, by this method.
    Certified(String),
    /// The verdict stands on the engine's word alone, for this reason.
    NotCertified(String),
    /// The verdict is withdrawn, for this reason. It is a fault in this library.
    Refused(String),
}

impl Check {
    /// The outcome as one word, and its method or reason.
    pub(super) fn parts(&self) -> (&'static str, &str) {
        match self {
            Check::Certified(method) => ("certified", method),
            Check::NotCertified(reason) => ("not-certified", reason),
            Check::Refused(reason) => ("refused", reason),
        }
    }

    pub(super) fn refused(cause: impl fmt::Display) -> Check {
        Check::Refused(format!(
            "{cause}. This is a fault in nfer-decide: please report it, with both inputs"
        ))
    }

    /// Turns the checker's result on an engine's certificate into an outcome.
    pub(super) fn of(
        verification: Verification,
        certificate: &Certificate,
        engine: Engine,
    ) -> Check {
        match verification {
            Verification::Accepted => Check::Certified(certificate.method()),
            Verification::Unknown(cause) => Check::NotCertified(cause.to_string()),
            Verification::Rejected(rejection) => {
                let verdict = if certificate.is_derived() { "yes" } else { "no" };
                Check::refused(format!(
                    "the checker disagrees with the {engine} engine's {verdict}: {rejection}"
                ))
            }
        }
    }
}

impl fmt::Display for Check {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Check::Certified(method) => write!(formatter, "certified {method}"),
            Check::NotCertified(reason) => write!(formatter, "not certified: {reason}"),
            Check::Refused(reason) => write!(formatter, "refused: {reason}"),
        }
    }
}
