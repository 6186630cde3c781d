//! Compiles Minsky machines, quantified Boolean formulas, Turing machines and Petri nets into nfer
//! instances.
//!
//! The constructions are the lower bounds of Kauffman and Zimmermann, *The Complexity of Evaluating
//! nfer*. A [`Problem`] compiles to an [`Instance`], and can also be answered without nfer, so each
//! side checks the other. [`generate`] makes random problems with a chosen answer.
//!
//! ```
//! use nfer_core::{Options, Source, Specification, Trace, TraceOptions};
//! use nfer_decide::{Query, Verdict, decide};
//! use nfer_reductions::{Problem, TuringMachine};
//!
//! // This machine halts after 6 steps, which is within 2^3.
//! let (beaver, _warnings) = TuringMachine::parse(&Source::new("beaver", "1RB1LB_1LA1RZ"))?;
//! let problem = Problem::ntm(beaver, "", 3)?;
//! assert_eq!(problem.simulate(), Some(true));
//!
//! let instance = problem.compile();
//! let rules = Source::new("spec.nfer", instance.specification());
//! let rules = Specification::parse(&rules, &Options::default())?;
//! let trace = Trace::parse("trace.events", instance.trace(), &TraceOptions::default())?;
//! let decision = decide(&rules, &trace, &Query::new(instance.target()))?;
//! assert_eq!(decision.verdict(), Verdict::Yes);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod error;
mod generate;
mod instance;
mod kind;
mod limits;
mod minsky;
mod net;
mod problem;
mod qbf;
mod record;
mod text;
mod turing;

pub use error::Error;
pub use generate::generate;
pub use instance::Instance;
pub use kind::Kind;
pub use minsky::machine::MinskyMachine;
pub use net::model::Net;
pub use problem::Problem;
pub use qbf::formula::Qbf;
pub use turing::machine::TuringMachine;

/// What `nfer-reduce` builds on. This is a seam between the toolkit's own crates, and may change in
/// any release.
pub mod internal {
    pub use crate::check::{Comparison, Trial};
    pub use crate::generate::Origin;
    pub use crate::record::{instance_files, verdict_word};
}
