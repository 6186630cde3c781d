//! The report: one web page with the verdict, a timeline, the derivations and the rule graph.
//!
//! This side chooses the data and writes it into the page as JSON; the scripts in `assets/` draw it.

mod lanes;
mod outline;
mod page;
mod selection;
mod table;
mod text;
mod witnessed;

use std::io;

use nfer_core::{Budget, Classification, Diagnostic, Specification, Trace};
use nfer_trace::rows::Events;
use serde::Serialize;

use crate::decide::{Decision, Verdict};
use crate::explain::Explanation;
use lanes::Lane;
use nfer_check::phrases;
use outline::{Outline, UserRule};
use selection::{Entry, Selection};
use witnessed::Witnessed;

/// What a report is about.
#[derive(Clone, Copy, Debug)]
pub struct Subject<'a> {
    /// The rules.
    pub specification: &'a Specification,
    /// The events.
    pub trace: &'a Trace,
    /// The fragment to show.
    pub classification: &'a Classification,
    /// The target with its decision, which should have a witness. Without one there is no verdict.
    pub decided: Option<(&'a str, &'a Decision)>,
}

/// The data of a page. Names are given as the numbers of their lanes.
#[derive(Debug, Serialize)]
pub struct Report {
    version: u32,
    specification: String,
    trace: String,
    decision: Option<Answer>,
    facts: Vec<String>,
    reasons: Vec<String>,
    table: [table::Row; 10],
    warnings: Vec<String>,
    stopped: Option<String>,
    rules: Vec<UserRule>,
    names: Vec<Lane>,
    earliest: String,
    /// The nanoseconds in a tick, if the trace's times were dates.
    tick: Option<String>,
    intervals: Vec<Entry>,
}

#[derive(Debug, Serialize)]
struct Answer {
    verdict: String,
    target: usize,
    interval: Option<usize>,
    reason: Option<String>,
    explanation: Option<String>,
}

impl Report {
    /// Evaluates the rules for the timeline, and explains a *no*, within the budget.
    ///
    /// It is an error if the trace breaks the bound.
    pub fn new(subject: Subject, budget: &Budget) -> Result<Report, Diagnostic> {
        let Subject { specification, trace, classification, decided } = subject;
        let specification = &*specification.timed_by(Events::of(trace).clock())?;
        let program = specification.program();
        Events::of(trace).check_bound(program.bound(), &program.keys_read())?;
        let outline = Outline::new(program, trace);
        let mut selection = Selection::new(&outline);
        // The witness goes in first, so that it has room and its own steps are the ones shown.
        let decision = decided.map(|(target, decision)| Answer {
            verdict: decision.verdict().to_string(),
            target: outline.lane(&nfer_base::text::composed(target)),
            interval: decision.witness().and_then(|witness| {
                selection.add_derived(&Witnessed::new(program, witness), witness.steps() - 1)
            }),
            reason: decision.reason().map(ToString::to_string),
            explanation: (decision.verdict() == Verdict::No)
                .then(|| Explanation::of_absence(specification, trace, target, budget).to_string()),
        });
        let (names, stopped) = lanes::fill(&mut selection, &outline, trace, budget);
        let earliest = selection.entries.iter().map(|entry| entry.start).min();
        Ok(Report {
            version: 1,
            specification: program.source().name().to_owned(),
            trace: Events::of(trace).file().to_owned(),
            decision,
            facts: facts(subject),
            reasons: classification
                .to_string()
                .lines()
                .skip(1)
                .map(|line| line.trim().into())
                .collect(),
            table: table::rows(classification),
            warnings: warnings(subject),
            stopped,
            rules: outline.rules(),
            names,
            earliest: earliest.unwrap_or(0).to_string(),
            tick: Events::of(trace).date_unit().map(|unit| unit.duration().as_nanos().to_string()),
            intervals: selection.entries,
        })
    }

    /// Why the timeline's evaluation ended before the fixed point, if it did.
    pub fn stopped(&self) -> Option<&str> {
        self.stopped.as_deref()
    }

    /// Writes the page, which needs no other file and no network.
    pub fn write(&self, out: impl io::Write) -> io::Result<()> {
        page::write(out, self)
    }
}

fn facts(Subject { specification, trace, classification, decided }: Subject) -> Vec<String> {
    let mut facts = vec![
        classification.fragment().to_string(),
        format!("{} (Theorem {})", classification.complexity(), classification.theorem()),
        text::clipped(&phrases::semantics(specification.settings())),
    ];
    facts.extend(decided.map(|(_, decision)| format!("{} engine", decision.engine())));
    facts.extend(Events::of(trace).date_unit().map(|unit| format!("UTC, in ticks of {unit}")));
    facts
}

fn warnings(Subject { specification, trace, .. }: Subject) -> Vec<String> {
    let program = specification.program();
    let mismatches = nfer_core::trace_warnings(specification, trace);
    let all =
        [program.source().warnings(), specification.warnings(), trace.warnings(), &mismatches];
    all.into_iter().flatten().map(ToString::to_string).collect()
}
