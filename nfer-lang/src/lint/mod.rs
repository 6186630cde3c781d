//! Finds rules that are allowed but do less, or something else, than they seem to.

mod dead;
mod impossible;
mod order;

use crate::program::Program;
use crate::syntax::Findings;

/// Adds what the flat rules show to the findings.
pub fn lint(program: &Program, findings: &mut Findings) {
    dead::report(program, findings);
    order::report(program, findings);
}
