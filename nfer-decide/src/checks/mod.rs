//! Judges a specification's expectations on a trace (a *gate*), and runs its tests.

mod gate;
mod judge;
mod junit;
mod large;
mod suite;
mod test_blocks;
mod text;

pub use gate::gate;
pub(crate) use gate::gate_by;
pub use large::gate_log;
use nfer_core::{Diagnostic, DiagnosticKind, Specification};
use nfer_lang::lowered::Lowered;
pub use suite::{Case, Outcome, Suite};
pub use test_blocks::run_tests;

/// The error for a specification that has nothing to check. `form` shows how to write a `noun`.
fn lacking(specification: &Specification, noun: &str, form: &str) -> Diagnostic {
    Diagnostic::error(format!("the specification has no {noun}"))
        .in_file(specification.program().source().name())
        .with_help(format!("write one as `{form}`"))
        .of_kind(DiagnosticKind::Specification)
}
