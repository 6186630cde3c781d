//! Decides whether an nfer specification derives a target, with witnesses and explanations.
//!
//! [`decide`] answers a [`Query`], and [`verify`] checks the [`Witness`] of a yes without trusting
//! the engine that found it:
//!
//! ```
//! use nfer_core::{Budget, Options, Source, Specification, Trace, TraceOptions};
//! use nfer_decide::{Query, Verdict, Verification, decide, verify};
//!
//! let rules = Source::new("boot.nfer", "BOOT :- ON before UP");
//! let specification = Specification::parse(&rules, &Options::default())?;
//! let trace = Trace::parse("log.events", "ON|1\nUP|6\n", &TraceOptions::default())?;
//!
//! let decision = decide(&specification, &trace, &Query::new("BOOT").witness(true))?;
//! assert_eq!(decision.verdict(), Verdict::Yes);
//!
//! let witness = decision.witness().expect("a yes has the witness that was asked for");
//! let verification = verify(&specification, &trace, witness, &Budget::default())?;
//! assert!(matches!(verification, Verification::Accepted));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod boolean;
mod checks;
mod count;
mod decide;
pub mod engines;
mod export;
mod show;
mod synthesis;
#[cfg(test)]
mod testing;

pub use checks::{Case, Outcome, Suite, gate, run_tests};
pub use count::{Counts, count};
pub use decide::{Answer, Check, Decision, Engine, Query, Stats, Verdict, decide};
pub use engines::portfolio::Attempt;
pub use export::{Language, export};
pub use nfer_check::{Certificate, Fault, Rejection, Unverified, Verification, Witness, verify};
pub use show::explain::{Explanation, Line, LineKind, witness_dot};
pub use show::report::{Page, Report};
pub use synthesis::{Example, Proof, Searched, TraceQuery, TraceSearch, compare, example};

/// Decisions, gates and counts on a [`Log`](nfer_core::large::Log) of any size.
///
/// This is a seam between the toolkit's own crates, and may change in any release.
pub mod large {
    pub use crate::checks::gate_log;
    pub use crate::count::count_log;
    pub use crate::decide::{decide_log, lacks_memory};
}
