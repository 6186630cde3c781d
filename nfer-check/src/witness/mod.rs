//! Witnesses: derivations in a form that can be stored, and checked without trusting an engine.

mod format;
mod read;
mod step;

mod write;

use std::io;
use std::path::Path;

use nfer_base::{Diagnostic, DiagnosticKind, Interval, Map, Source};
use nfer_lang::Settings;
use nfer_lang::derivation::Derivation;
use nfer_lang::{Options, Specification};
pub use step::{Reason, RuleAddress, Step, directory};

/// The proof of a *yes*: steps that lead from events of the trace to an interval of the target.
///
/// Reading a witness checks only its form; [`verify`](crate::verify) checks what it says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    target: String,
    pub(crate) semantics: Settings,
    /// Never empty; the last is the conclusion.
    pub(crate) steps: Vec<Step>,
}

impl Witness {
    /// The witness of a derivation that an engine found for this specification.
    #[doc(hidden)]
    pub fn new(specification: &Specification, derivation: &Derivation) -> Witness {
        let program = specification.program();
        let addresses = step::addresses(program);
        let id = |index: usize| index as u64 + 1;
        let store = |(index, step): (usize, &nfer_lang::derivation::Step)| {
            let interval = match step.inference.map(|inference| program.rule(inference.rule)) {
                // What a part carries upward follows from its premises, so it is not stored.
                Some(rule) if rule.is_hidden() => {
                    let name = program.names().text(rule.origin.name).clone();
                    nfer_base::interval::interval(name, (&step.interval).into(), Map::default())
                }
                _ => step.interval.clone(),
            };
            let reason = step.inference.map(|inference| Reason {
                rule: addresses[inference.rule.0],
                left: id(inference.left),
                right: inference.right.map(id),
            });
            Step { id: id(index), interval, reason }
        };
        let steps: Vec<Step> = derivation.steps.iter().enumerate().map(store).collect();
        let conclusion = steps.last().expect("a derivation has a conclusion");
        let target = conclusion.interval.name().to_owned();
        Witness { target, semantics: specification.settings().clone(), steps }
    }

    /// Reads a stored witness from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Witness, Diagnostic> {
        Witness::parse(&Source::read(path)?)
    }

    /// Reads a stored witness.
    pub fn parse(source: &Source) -> Result<Witness, Diagnostic> {
        let (target, semantics, steps) =
            read::document(source).map_err(|error| error.of_kind(DiagnosticKind::Evidence))?;
        Ok(Witness { target, semantics, steps })
    }

    /// Writes the witness as JSON, one step a line.
    pub fn write(&self, out: impl io::Write) -> io::Result<()> {
        write::document(out, &self.target, &self.semantics, &self.steps)
    }

    /// The name that the witness claims to derive.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// The interval of the last step.
    pub fn conclusion(&self) -> &Interval {
        &self.steps[self.steps.len() - 1].interval
    }

    /// The number of steps, events included.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The steps, each after its premises.
    #[doc(hidden)]
    pub fn step_list(&self) -> &[Step] {
        &self.steps
    }

    /// The options to read the specification with, so that it means what it did to the witness.
    pub fn options(&self) -> Options {
        self.semantics.to_options()
    }

    /// Those options in words. An accepted witness proves its target under them and no others.
    pub fn semantics(&self) -> String {
        crate::phrases::semantics(&self.semantics)
    }
}
