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

mod evaluate;
mod fit;
mod forward;
pub mod large;
mod lineage;
mod monitor;
mod pending;
mod pool;
mod reading;
mod search;

pub use evaluate::{EvaluationError, Selection, evaluate, evaluate_reference};
pub use fit::{target_warnings, trace_warnings};
pub use forward::stream::{Kept, Retention};
pub use monitor::{Lateness, Monitor, MonitorOptions, Printer};
pub use nfer_base::{
    Bound, Budget, Canceller, Diagnostic, DiagnosticKind, Encoding, Exhausted, Int, Interval,
    Limit, Map, OptionMention, ParseIntError, Progress, Real, Source, Value, respell,
};
pub use nfer_lang::{
    Classification, Cycle, Extension, Fragment, Options, ParseFragmentError, RuleRef, Sharper,
    Specification,
};
pub use nfer_trace::{
    Batches, InputFormat, OutputFormat, TimeFormat, TimeUnit, Trace, TraceError, TraceOptions, Zone,
};
pub use pool::Pool;
pub use reading::trace_options;

/// Traces from typed columns, and results as such, for those who bind a library of data frames.
///
/// This is a seam between the toolkit's own crates, and may change in any release.
pub mod frame {
    pub use nfer_trace::frame::{Count, Datum, Frame, Framed, read};

    pub use crate::lineage::{Lineage, lineages};
    pub use crate::pool::Columns;
}

/// Other orders for a [`Pool`] than its own.
///
/// This is a seam between the toolkit's own crates, and may change in any release.
pub mod sorting {
    pub use crate::pool::{Column, SortKey, arrange};
}

/// What a [`Monitor`] needs to run as a service: several sources, and a state that can be stored.
///
/// This is a seam between the toolkit's own crates, and may change in any release.
pub mod service {
    pub use crate::monitor::{Among, Precedence, SavedMonitor, Service};
}

/// The forward engine, and what any engine must offer to take turns with it.
///
/// This is a seam between the toolkit's own crates, and may change in any release.
pub mod engine {
    pub use crate::evaluate::{admit, derived_names, evaluate_tuned, event_names, require_name};
    pub use crate::forward::{Aim, Fact, Forward, Tuning};
    pub use crate::monitor::tuned;
    pub use crate::pending::{pending_deadlines, warnings as pending_warnings};
    pub use crate::search::{Outcome, Search};
}
