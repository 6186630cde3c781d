//! Checks a *no* by a SAT solver's proof, for clauses that the checker makes itself.
//!
//! The clauses say that the target is derived, or that a rule leads out of a cover, or that the
//! translation to bits may be wrong. A refutation rules out all three. The certificate chooses the
//! layout and the covers, and brings the proof.

mod circuit;
mod lrat;
mod unfolding;

use std::sync::Arc;

use circuit::Circuit;
pub use circuit::Clauses;
pub use lrat::Lemma;
use nfer_base::budget::Meter;
use nfer_base::interval::Order;
use nfer_lang::program::{Minimality, NameId, Program};
use nfer_trace::Trace;
use unfolding::Unfolding;

use crate::bits::layout::Diagrams;
use crate::bits::with_deep_stack;
use crate::cover::unfit;
use crate::verify::Stop;

/// The clauses that a proof must refute, to show that the target is not derived.
pub fn clauses(
    program: &Program,
    trace: &Trace,
    target: NameId,
    layout: &Diagrams,
    meter: &Arc<Meter>,
) -> Result<Clauses, Stop> {
    if program.minimality() != Minimality::Off || program.order() == Order::Line {
        return Err(unfit("is for clauses, which follow neither minimality nor line order".into()));
    }
    // Unfolding recurses once for each name.
    with_deep_stack(2 * program.names().ids().len(), || {
        let (d, codecs) = (Circuit::new(meter), layout.codecs(meter)?);
        let unfolding = Unfolding::new(&d, program, trace, target, (layout, &codecs), meter);
        let bits = unfolding.and_then(|unfolding| unfolding.failure(target));
        d.check()?;
        bits.map(|[failure, doubt]| d.clauses(failure, doubt))
    })
}

/// Checks that a proof refutes those clauses.
pub fn check(
    program: &Program,
    trace: &Trace,
    target: NameId,
    (layout, proof): (&Diagrams, &[Lemma]),
    meter: &Arc<Meter>,
) -> Result<(), Stop> {
    lrat::replay(&clauses(program, trace, target, layout, meter)?, proof, meter)
}
