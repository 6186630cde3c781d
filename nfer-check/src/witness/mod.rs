//! Witnesses: derivations in a form that can be stored, and checked without trusting an engine.

pub(crate) mod read;
mod step;
pub(crate) mod write;

use std::io;
use std::path::Path;
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::interval::{Clock, Order, Placed};
use nfer_base::{Diagnostic, DiagnosticKind, Interval, Limit, Source};
use nfer_lang::derivation::{Derivation, Repeat};
use nfer_lang::lowered::{Lowered, Settings};
use nfer_lang::{Options, Specification};
use nfer_trace::Trace;
use nfer_trace::rows::Events;
pub use step::{Group, Reason, RuleAddress, Step, directory};
pub(crate) use step::{addresses, stored};

/// The proof of a *yes*: steps that lead from events of the trace to an interval of the target.
///
/// Reading a witness checks only its form; [`verify`](crate::verify) checks what it says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    target: String,
    pub(crate) semantics: Settings,
    /// What the durations and deadlines of the rules depend on; the default if there are none.
    pub(crate) clock: Clock,
    /// Never empty; the last is the conclusion.
    pub(crate) steps: Vec<Step>,
}

impl Witness {
    /// Reads a stored witness from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Witness, Diagnostic> {
        Witness::parse(&Source::read(path)?)
    }

    /// Reads a stored witness.
    pub fn parse(source: &Source) -> Result<Witness, Diagnostic> {
        read::document(source).map_err(|error| error.of_kind(DiagnosticKind::Evidence))
    }

    /// Writes the witness as JSON, one step a line.
    pub fn write(&self, out: impl io::Write) -> io::Result<()> {
        write::document(out, self)
    }

    /// The oldest version of the stored format that can hold the witness.
    fn version(&self) -> u64 {
        let is_plain =
            self.clock == Clock::default() && self.steps.iter().all(|step| step.group.is_none());
        let has_ranks =
            |interval: &Interval| interval.places() != Order::Time.around(interval.into());
        let mut members =
            self.steps.iter().flat_map(|step| &step.group).flat_map(|group| &group.members);
        let is_ranked =
            self.steps.iter().any(|step| has_ranks(&step.interval)) || members.any(has_ranks);
        if self.has_spans() {
            5
        } else if self.has_repeat() {
            4
        } else if self.clock.order == Order::Line || is_ranked {
            3
        } else if is_plain {
            1
        } else {
            2
        }
    }

    /// Whether it records the span of the trace, or that of a group of an `all`.
    pub(crate) fn has_spans(&self) -> bool {
        self.clock.begin.is_some()
            || self.steps.iter().flat_map(|step| &step.group).any(|it| it.span.is_some())
    }

    pub(crate) fn has_repeat(&self) -> bool {
        self.steps.iter().any(|step| step.repeat.is_some())
    }

    /// The name that the witness claims to derive.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// The interval of the last step.
    pub fn conclusion(&self) -> &Interval {
        &self.steps[self.steps.len() - 1].interval
    }

    /// The number of steps, events included. Many laps of a cycle count as one.
    pub fn steps(&self) -> usize {
        self.steps.len()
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

/// The witness of a derivation that an engine found for this specification, which is timed by
/// the trace. A derivation does not say what its groups hold, so they are gathered here.
pub fn witness(
    specification: &Specification,
    trace: &Trace,
    derivation: &Derivation,
    meter: &Arc<Meter>,
) -> Result<Witness, Limit> {
    let program = specification.program();
    let addresses = addresses(program);
    let id = |index: usize| index as u64 + 1;
    let mut groups = crate::verify::groups(program, trace, derivation, meter)?;
    let store = |(index, step): (usize, &nfer_lang::derivation::Step)| {
        let interval = match step.inference {
            Some(inference) => stored(program, program.rule(inference.rule).head, &step.interval),
            None => step.interval.clone(),
        };
        let reason = step.inference.map(|inference| Reason {
            rule: addresses[inference.rule.0],
            left: id(inference.left),
            right: inference.right.map(id),
        });
        let repeat = step
            .repeat
            .as_ref()
            .map(|it| Box::new(Repeat { from: id(it.from), times: it.times.clone() }));
        Step { id: id(index), interval, reason, group: groups.remove(&index).map(Box::new), repeat }
    };
    let steps: Vec<Step> = derivation.steps.iter().enumerate().map(store).collect();
    let conclusion = steps.last().expect("a derivation has a conclusion");
    Ok(Witness {
        target: conclusion.interval.name().to_owned(),
        semantics: specification.settings().clone(),
        clock: program.needs_of(Events::of(trace).clock()),
        steps,
    })
}
