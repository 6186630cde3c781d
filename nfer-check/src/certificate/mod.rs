//! Certificates: the evidence for either verdict, with all that is needed to check it.

mod digest;
mod evidence;
mod stored;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use digest::Digests;
pub use evidence::Evidence;
use nfer_base::wording::counted;
use nfer_base::{Budget, Diagnostic, DiagnosticKind, Source};
use nfer_lang::lowered::{Lowered, Settings};
use nfer_lang::{Options, Specification};
use nfer_trace::rows::Events;
use nfer_trace::{Trace, TraceOptions};

use crate::json::CERTIFICATE;
use crate::phrases;
use crate::verify::{Fault, Stop, Verification, check_semantics, judge};

/// The evidence for a *yes* or a *no*, with the question that it answers.
///
/// Reading a certificate checks only its form; [`verify`](Self::verify) checks what it says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    is_derived: bool,
    target: String,
    semantics: Settings,
    /// The options that the trace was read with, by name.
    reading: BTreeMap<String, String>,
    digests: Digests,
    evidence: Evidence,
}

impl Certificate {
    /// Reads a stored certificate from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Certificate, Diagnostic> {
        Certificate::parse(&Source::read(path)?)
    }

    /// Reads a stored certificate.
    pub fn parse(source: &Source) -> Result<Certificate, Diagnostic> {
        stored::read(source).map_err(|error| error.of_kind(DiagnosticKind::Evidence))
    }

    /// Whether a file is meant as a certificate, and not as a witness.
    pub fn is_claimed_by(source: &Source) -> bool {
        CERTIFICATE.is_claimed_by(source.text())
    }

    /// Writes the certificate as JSON.
    pub fn write(&self, out: impl io::Write) -> io::Result<()> {
        stored::write(out, self)
    }

    /// The name that was asked for.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// Whether the verdict is *yes*.
    pub fn is_derived(&self) -> bool {
        self.is_derived
    }

    /// The options to read the specification with, so that it means what it did to the certificate.
    pub fn options(&self) -> Options {
        self.semantics.to_options()
    }

    /// Those options in words. An accepted certificate proves its verdict under them and no others.
    pub fn semantics(&self) -> String {
        phrases::semantics(&self.semantics)
    }

    /// The options to read the trace with, so that it holds the events that it did.
    pub fn trace_options(&self) -> TraceOptions {
        trace_options(&self.reading).expect("the options were checked when they were read")
    }

    /// How the verdict is checked, in words that follow it: "by a witness of 5 steps".
    pub fn method(&self) -> String {
        match &self.evidence {
            Evidence::Witness(witness) => {
                format!("by a witness of {}", counted(witness.steps(), "step"))
            }
            Evidence::Evaluation => "by evaluating the rules".to_owned(),
            Evidence::Ranges(_) => "by a cover made of ranges".to_owned(),
            Evidence::Invariant(_) => "by a linear invariant".to_owned(),
            Evidence::Diagrams(_) => "by decision diagrams".to_owned(),
            Evidence::Clauses(_, proof) => {
                format!("by an LRAT proof of {}", counted(proof.len(), "lemma"))
            }
        }
    }

    /// Checks the verdict on these inputs, within the budget, which by default allows a minute.
    ///
    /// The specification must have been read with [`options`](Self::options). It is an error if the
    /// trace holds an integer outside the bound.
    pub fn verify(
        &self,
        specification: &Specification,
        trace: &Trace,
        budget: &Budget,
    ) -> Result<Verification, Diagnostic> {
        judge(specification, trace, budget, |timed, meter| {
            check_semantics("certificate", &self.semantics, timed)?;
            self.check_digests(timed, trace)?;
            self.evidence.check(timed, trace, &self.target, self.is_derived, meter)
        })
    }

    fn check_digests(&self, specification: &Specification, trace: &Trace) -> Result<(), Stop> {
        let found = Digests::of(specification.program().source(), trace);
        let cause = if found.specification != self.digests.specification {
            "the certificate was made for another specification: the digests differ"
        } else if found.trace != self.digests.trace {
            "the certificate was made for another trace, or for one that was read in another way: \
             the digests differ"
        } else {
            return Ok(());
        };
        Err(Stop::rejected(None, Fault::OtherInputs, cause.to_owned()))
    }
}

fn trace_options(reading: &BTreeMap<String, String>) -> Result<TraceOptions, Diagnostic> {
    reading
        .iter()
        .try_fold(TraceOptions::default(), |options, (name, text)| options.set(name, text))
}

/// The certificate of an engine's verdict on these inputs.
pub fn certificate(
    specification: &Specification,
    trace: &Trace,
    target: &str,
    is_derived: bool,
    evidence: Evidence,
) -> Certificate {
    let reading = Events::of(trace).reading().iter();
    Certificate {
        is_derived,
        target: target.to_owned(),
        semantics: specification.settings().clone(),
        reading: reading.map(|(name, text)| (name.to_string(), text.clone())).collect(),
        digests: Digests::of(specification.program().source(), trace),
        evidence,
    }
}
