//! Explanations of a *yes* and of a *no*, as trees of lines in the user's own terms.

mod causes;
mod line;
mod lost;
mod nearest;
mod no;
mod pairs;
mod pools;
#[cfg(test)]
mod tests;
mod yes;

use std::fmt;

pub use line::{Line, LineKind};
use nfer_base::budget::Meter;
use nfer_core::{Budget, Specification, Trace};

use nfer_check::Rejection;
use nfer_check::Witness;
use nfer_check::steps::{Stop, replay};

/// Why a target is derived, or why it is not. `Display` draws it as a tree, line by line.
///
/// It is for people to read: it is cut to a few screens, and its wording may change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    lines: Vec<Line>,
}

impl Explanation {
    /// The tree of a witness, with each rule's source and each shared subtree shown once.
    ///
    /// It is an error if the steps do not follow by this specification's rules. The trace is not
    /// consulted: that takes [`verify`](crate::verify).
    pub fn of_witness(
        specification: &Specification,
        witness: &Witness,
    ) -> Result<Explanation, Rejection> {
        let lines = match replay(specification, witness, &Meter::start(&Budget::default())) {
            Ok(steps) => yes::lines(specification.program(), &steps),
            Err(Stop::Rejected(rejection)) => return Err(rejection),
            Err(Stop::Unknown(why)) => vec![Line::new(0, LineKind::Note, why.to_string())],
        };
        Ok(Explanation { lines })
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
        let (program, target) = (specification.program(), nfer_base::text::composed(target));
        Explanation { lines: no::lines(program, trace, &target, budget) }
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
