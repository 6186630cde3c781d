//! The kinds of evidence, and which check each one gets.

use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::interval::Order;
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::Rule;
use nfer_trace::Trace;
use nfer_trace::rows::Events;

use crate::bits::layout::Diagrams;
use crate::clauses::{self, Lemma};
use crate::diagrams;
use crate::evaluate::first_derived;
use crate::invariant::{self, Invariant};
use crate::phrases::{self, quoted};
use crate::ranges::{self, Ranges};
use crate::verify::{Fault, Stop, check_witness};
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
    /// For a *no*, a way of writing intervals in bits, a cover of each name on a cycle, and a proof
    /// that refutes the [clauses](clauses::clauses) which the checker makes from those.
    Clauses(Diagrams, Vec<Lemma>),
    /// For a *no*, a cover made of linear facts, with the proofs that no rule leads out of it.
    Invariant(Invariant),
}

impl Evidence {
    /// Checks that this proves the verdict. The specification must already have the trace's clock.
    pub(super) fn check(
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
            // No rule mentions the target, so only an event can bear its name.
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
