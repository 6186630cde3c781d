//! Certificates: the evidence for either verdict, with all that is needed to check it.

mod digest;
mod stored;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

use digest::Digests;
use nfer_base::budget::Meter;
use nfer_base::interval::Order;
use nfer_base::{Budget, Diagnostic, DiagnosticKind, Source};
use nfer_lang::lowered::Lowered;
use nfer_lang::lowered::Settings;
use nfer_lang::program::Rule;
use nfer_lang::{Options, Specification};
use nfer_trace::rows::Events;
use nfer_trace::{Trace, TraceOptions};

use crate::bits::layout::Diagrams;
use crate::clauses::{self, Lemma};
use crate::diagrams;
use crate::evaluate::first_derived;
use crate::invariant::{self, Invariant};
use crate::json::CERTIFICATE;
use crate::phrases::{self, quoted};
use crate::ranges::{self, Ranges};
use crate::verify::{Fault, Stop, Verification, check_semantics, check_witness, judge};
use crate::witness::Witness;

/// What a verdict rests on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// For a *yes*, a derivation.
    Witness(Witness),
    /// Nothing: the checker evaluates the rules itself.
    Evaluation,
    /// For a *no*, a cover made of ranges.
    Ranges(Vec<Ranges>),
    /// A way of writing intervals in bits, and for a *no* a cover made of diagrams.
    Diagrams(Diagrams),
    /// For a *no*, the same with a cover of each name on a cycle, and a proof that refutes the
    /// [clauses](clauses::clauses) which the checker makes of it.
    Clauses(Diagrams, Vec<Lemma>),
    /// For a *no*, a cover made of linear facts, with the proofs that no rule leads out of it.
    Invariant(Invariant),
}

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
                format!("by a witness of {}", phrases::counted(witness.steps(), "step"))
            }
            Evidence::Evaluation => "by evaluating the rules".to_owned(),
            Evidence::Ranges(_) => "by a cover made of ranges".to_owned(),
            Evidence::Invariant(_) => "by a linear invariant".to_owned(),
            Evidence::Diagrams(_) => "by decision diagrams".to_owned(),
            Evidence::Clauses(_, proof) => {
                format!("by an LRAT proof of {}", phrases::counted(proof.len(), "lemma"))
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

impl Evidence {
    /// Checks that this proves the verdict, under a specification that the trace has timed.
    fn check(
        &self,
        timed: &Specification,
        trace: &Trace,
        target: &str,
        is_derived: bool,
        meter: &Arc<Meter>,
    ) -> Result<(), Stop> {
        let program = timed.program();
        let shown = |interval| phrases::interval(&interval);
        let found = match (self, program.names().find(target)) {
            (Evidence::Witness(witness), _) => {
                check_witness(timed, trace, witness, meter)?;
                if witness.target() != target {
                    let cause = format!("the witness is not for {}", quoted(target));
                    return Err(Stop::rejected(None, Fault::WrongTarget, cause));
                }
                Some(shown(witness.conclusion().clone()))
            }
            (_, None) => Events::of(trace).named(target).next().map(shown),
            (Evidence::Diagrams(_) | Evidence::Ranges(_) | Evidence::Invariant(_), _)
                if program.order() == Order::Line =>
            {
                let cause = "a cover knows no places, so it proves nothing under ‹line-order›";
                return Err(Stop::rejected(None, Fault::OtherClock, cause.to_owned()));
            }
            (Evidence::Ranges(_) | Evidence::Invariant(_), Some(name))
                if let Some(id) = program.first_for(name, Rule::is_all) =>
            {
                let cause = format!("a cover cannot follow the `all` on {}", program.cite(id));
                return Err(Stop::rejected(None, Fault::WrongRule, cause));
            }
            (Evidence::Evaluation, Some(name)) => {
                first_derived(program, trace, name, meter)?.map(shown)
            }
            (Evidence::Diagrams(diagrams), Some(name)) => {
                diagrams::derives(program, trace, (name, is_derived), diagrams, meter)?
                    .then(|| quoted(target))
            }
            (Evidence::Clauses(layout, proof), Some(name)) => {
                clauses::check(program, trace, name, (layout, proof), meter)?;
                None
            }
            (Evidence::Invariant(invariant), Some(name)) => {
                invariant::check(program, trace, name, invariant, meter)?;
                None
            }
            (Evidence::Ranges(cover), Some(name)) => {
                ranges::check(program, trace, name, cover, meter)?;
                None
            }
        };
        let cause = match (found, is_derived) {
            (Some(interval), false) => format!("the verdict is no, but {interval} is derived"),
            (None, true) => format!("the verdict is yes, but no {} is derived", quoted(target)),
            _ => return Ok(()),
        };
        Err(Stop::rejected(None, Fault::OtherVerdict, cause))
    }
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
