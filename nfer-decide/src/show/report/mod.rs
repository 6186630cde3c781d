//! The report: one web page with the verdict, a timeline, the derivations and the rule graph.
//!
//! This side chooses the data and writes it into the page as JSON; the scripts in `assets/` draw it.

mod data;
mod facts;
mod lanes;
mod outline;
mod page;
mod selection;
mod table;
mod text;

use nfer_core::{Budget, Diagnostic, Fragment, Specification, Trace};
pub use page::Page;

use crate::decide::Decision;

/// What a web page about some rules and a trace is to show.
///
/// ```
/// use nfer_core::{Options, Source, Specification, Trace, TraceOptions};
/// use nfer_decide::{Query, Report, decide};
///
/// let rules = Source::new("boot.nfer", "BOOT :- ON before UP");
/// let specification = Specification::parse(&rules, &Options::default())?;
/// let trace = Trace::parse("log.events", "ON|1\nUP|6\n", &TraceOptions::default())?;
/// let decision = decide(&specification, &trace, &Query::new("BOOT"))?;
///
/// let html = Report::new(&specification, &trace).decision(&decision).page()?.to_html();
/// assert!(html.starts_with("<!doctype html>"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Report<'a> {
    specification: &'a Specification,
    trace: &'a Trace,
    decision: Option<&'a Decision>,
    expects_target: Option<bool>,
    fragment: Option<Fragment>,
    budget: Budget,
}

impl<'a> Report<'a> {
    /// A report of all that the rules derive, with no verdict.
    pub fn new(specification: &'a Specification, trace: &'a Trace) -> Report<'a> {
        Report {
            specification,
            trace,
            decision: None,
            expects_target: specification.expects_target(),
            fragment: None,
            budget: Budget::default(),
        }
    }

    /// Leads with a decision that was made of the same rules and trace. A *yes* needs a witness
    /// only if its interval is too hard to reach by evaluating forward.
    #[must_use]
    pub fn decision(self, decision: &'a Decision) -> Report<'a> {
        Report { decision: Some(decision), ..self }
    }

    /// Whether the target is expected to be derived, in place of the `//! expect:` line.
    #[must_use]
    pub fn expects_target(self, is_derived: bool) -> Report<'a> {
        Report { expects_target: Some(is_derived), ..self }
    }

    /// Shows this fragment in place of the decision's, or of the tightest.
    #[must_use]
    pub fn fragment(self, fragment: Fragment) -> Report<'a> {
        Report { fragment: Some(fragment), ..self }
    }

    /// Limits what making the page may spend. The page says what it then leaves out.
    #[must_use]
    pub fn budget(self, budget: Budget) -> Report<'a> {
        Report { budget, ..self }
    }

    /// Evaluates the rules for the timeline, and explains a *no*.
    ///
    /// It is an error if the rules cannot run on the trace, if they lie outside the fragment, or
    /// if the decision is plainly of other rules.
    pub fn page(&self) -> Result<Page, Diagnostic> {
        data::gather(self)
    }
}
