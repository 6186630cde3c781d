//! The nfer rule language: parsing, classification and exact evaluation over event traces.
//!
//! Parse a [`Specification`], read a [`Trace`], and [`evaluate`] the one on the other:
//!
//! ```
//! use nfer_core::{Budget, Options, Source, Specification, Trace, TraceOptions, evaluate};
//!
//! let rules = "RUN :- s:START before e:STOP where s.id = e.id map { id -> s.id }";
//! let specification = Specification::parse(&Source::new("run.nfer", rules), &Options::default())?;
//! let events = "START|1|id|7\nSTART|2|id|8\nSTOP|4|id|7\n";
//! let trace = Trace::parse("log.events", events, &TraceOptions::default())?;
//!
//! let pool = evaluate(&specification, &trace, &Budget::default())?;
//! let runs: Vec<String> = pool.intervals().map(|run| run.to_string()).collect();
//! assert_eq!(runs, ["RUN|1|4|id|7"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod budget;
mod cell;
mod check;
mod classify;
mod derivation;
mod diagnostic;
mod evaluate;
mod forward;
mod interval;
mod lint;
mod options;
mod output;
mod pool;
mod program;
mod reference;
mod search;
mod source;
mod specification;
mod suggest;
mod syntax;
mod text;
mod trace;
mod value;
mod wording;

pub use budget::{Budget, Exhausted, Limit};
pub use classify::{Classification, Cycle, Extension, Fragment, ParseFragmentError, RuleRef};
pub use diagnostic::Diagnostic;
pub use evaluate::{EvaluationError, Selection, evaluate, evaluate_reference};
pub use interval::{Interval, Map};
pub use options::Options;
pub use output::OutputFormat;
pub use pool::Pool;
pub use source::Source;
pub use specification::Specification;
pub use text::Encoding;
pub use trace::{InputFormat, TimeUnit, Trace, TraceError, TraceOptions};
pub use value::{Bound, Int, ParseIntError, Real, Value};

/// What the toolkit's other crates build on. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::budget::{Account, Meter, Progress, exhausted, exhausted_in};
    pub use crate::cell::{Cell, Heap};
    pub use crate::classify::{extensions_of, fragment_of};
    pub use crate::derivation::{Derivation, Inference, Step};
    pub use crate::evaluate::{admit, check_borne, evaluate_tuned};
    pub use crate::forward::{Aim, Fact, Forward, Tuning};
    pub use crate::interval::{Period, Symbol, Time, interval};
    pub use crate::options::Settings;
    pub use crate::output::{Shape, Writer};
    pub use crate::program::*;
    pub use crate::search::{Outcome, Search};
    pub use crate::source::Span;
    pub use crate::specification::{options, program};
    pub use crate::suggest::{did_you_mean, near_names};
    pub use crate::syntax::quote_name;
    pub use crate::text::{cited, composed, counted, listed};
    pub use crate::trace::{Block, Events, trace_warnings};
    pub use crate::value::{ArithmeticOp, Comparison, MAX_NUMBER_BITS, NumberTooLarge, heap_bytes};

    /// The paper's semantics.
    pub mod reference {
        pub use crate::reference::*;
    }
}
