//! Explanations of a *yes* and of a *no*, as trees of lines in the user's own terms.

mod causes;
mod chain;
mod dot;
mod exclusion;
mod failure;
mod group;
mod invariant;
mod line;
mod lost;
mod nearest;
mod no;
mod play;
mod pools;
mod provenance;
mod tally;
#[cfg(test)]
mod tests;
mod tree;
mod yes;

use std::fmt;

pub use dot::witness_dot;
pub use line::{Line, LineKind};
use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_check::steps::Stop;
use nfer_check::{Rejection, Witness};
use nfer_core::{Budget, OptionMention, Specification, Trace};
use nfer_lang::lowered::Lowered;
use nfer_trace::rows::Events;

use crate::engines::alternating;
use crate::show::narrator::{Narrator, Spelling};
use crate::{Decision, Engine, Verdict};

/// Why a target is derived, or why it is not. `Display` draws it as a tree, line by line.
///
/// It is for people to read: it is cut to a few screens, and its wording may change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    lines: Vec<Line>,
}

impl Explanation {
    /// The explanation of a no, or of a yes that has a witness. A no that an invariant proves is
    /// explained by that, and any other [as an absence](Self::of_absence).
    pub fn of_decision(
        specification: &Specification,
        trace: &Trace,
        decision: &Decision,
        budget: &Budget,
    ) -> Option<Explanation> {
        Explanation::spelt(specification, trace, decision, budget, Spelling::Pipe)
    }

    /// Like [`of_decision`](Self::of_decision), but the explanation of a no writes its intervals in
    /// the given spelling.
    pub(crate) fn spelt(
        specification: &Specification,
        trace: &Trace,
        decision: &Decision,
        budget: &Budget,
        spelling: Spelling,
    ) -> Option<Explanation> {
        let target = composed(decision.target());
        let mut explanation = match (decision.witness(), &decision.invariant) {
            (Some(witness), _) => Explanation::of_witness_in(specification, trace, witness)
                .unwrap_or_else(|why| {
                    Explanation::note(format!("the witness cannot be shown: {why}"))
                }),
            _ if decision.verdict() != Verdict::No => return None,
            (_, Some(statements)) if !statements.is_empty() => Explanation {
                lines: invariant::lines(specification.program(), &target, statements),
            },
            _ => Explanation::absence(specification, trace, &target, budget, spelling, true),
        };
        if decision.engine() == Engine::Alternating
            && let Ok(timed) = specification.timed_by(Events::of(trace).clock())
            && let Some(target) = timed.program().names().find(&target)
            && let Some(run) =
                alternating::play(timed.program(), trace, target, &Meter::start(budget))
        {
            let voice = Narrator { program: timed.program(), trace: Some(trace), spelling };
            explanation.lines.extend(play::lines(voice, run));
        }
        Some(explanation)
    }

    fn note(text: impl Into<String>) -> Explanation {
        Explanation { lines: vec![Line::new(0, LineKind::Note, text)] }
    }

    /// The tree of a witness, with each rule's source and each shared subtree shown once.
    ///
    /// It is an error if the steps do not follow by this specification's rules. The trace is not
    /// consulted: that takes [`verify`](crate::verify).
    pub fn of_witness(
        specification: &Specification,
        witness: &Witness,
    ) -> Result<Explanation, Rejection> {
        Explanation::of_steps(specification, None, witness)
    }

    /// Like [`of_witness`](Self::of_witness), but with the dates, durations and log lines of the
    /// trace, as far as it has them. The witness is still not checked against the trace.
    pub fn of_witness_in(
        specification: &Specification,
        trace: &Trace,
        witness: &Witness,
    ) -> Result<Explanation, Rejection> {
        Explanation::of_steps(specification, Some(trace), witness)
    }

    fn of_steps(
        specification: &Specification,
        trace: Option<&Trace>,
        witness: &Witness,
    ) -> Result<Explanation, Rejection> {
        match tree::with_tree(specification, trace, witness, yes::lines) {
            Ok(lines) => Ok(Explanation { lines }),
            Err(Stop::Rejected(rejection)) => Err(rejection),
            Err(Stop::Unknown(why)) => Ok(Explanation::note(why.to_string())),
        }
    }

    /// Where each rule that could derive the target fails, followed down to the cause.
    ///
    /// This evaluates the rules again, within the budget and within a cap of its own. What it
    /// could not look at, it says in a [`LineKind::Note`].
    pub fn of_absence(
        specification: &Specification,
        trace: &Trace,
        target: &str,
        budget: &Budget,
    ) -> Explanation {
        Explanation::absence(specification, trace, target, budget, Spelling::Pipe, false)
    }

    /// `is_decided` says that an engine has ruled the target out.
    fn absence(
        specification: &Specification,
        trace: &Trace,
        target: &str,
        budget: &Budget,
        spelling: Spelling,
        is_decided: bool,
    ) -> Explanation {
        match specification.timed_by(Events::of(trace).clock()) {
            Ok(timed) => Explanation {
                lines: no::lines(
                    timed.program(),
                    trace,
                    &composed(target),
                    budget,
                    spelling,
                    is_decided,
                ),
            },
            Err(error) => Explanation::note(error.message()),
        }
    }

    /// The same explanation with each option that it names spelt by `spell`, say as a flag.
    #[must_use]
    pub fn respelt(mut self, mut spell: impl FnMut(OptionMention) -> String) -> Explanation {
        self.lines.iter_mut().for_each(|line| line.respell(&mut spell));
        self
    }

    /// The lines, each before those below it in the tree.
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        line::draw(&self.lines, f)
    }
}
