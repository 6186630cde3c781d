//! Gathers what a page shows.

use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_check::phrases::{self, Voice};
use nfer_check::steps::replay;
use nfer_core::engine::require_name;
use nfer_core::{Budget, Diagnostic};
use nfer_lang::lowered::Lowered;
use nfer_trace::rows::Events;
use serde::Serialize;

use super::facts::{Fact, facts};
use super::lanes::{self, Finding, Lane};
use super::outline::{Outline, UserRule};
use super::selection::{Entry, Selection};
use super::{Page, Report, table};
use crate::checks::{Case, Outcome, Suite, gate_by};
use crate::decide::{Decision, Verdict};
use crate::show::explain::{Explanation, Line, LineKind};
use crate::show::narrator::{Narrator, Spelling};

/// The data of a page. Names are given as the numbers of their lanes, and times as text, since a
/// script would round them.
#[derive(Debug, Serialize)]
pub(super) struct Data {
    version: u32,
    specification: String,
    trace: String,
    decision: Option<Answer>,
    expectations: Vec<Expected>,
    facts: Vec<Fact>,
    pub reasons: Vec<String>,
    table: [table::Row; 10],
    pub warnings: Vec<String>,
    pub stopped: Option<String>,
    rules: Vec<UserRule>,
    names: Vec<Lane>,
    earliest: String,
    end: String,
    /// The nanoseconds in a tick, if that is known.
    tick: Option<String>,
    dates: Option<Dates>,
    intervals: Vec<Entry>,
}

#[derive(Debug, Serialize)]
struct Dates {
    has_years: bool,
}

#[derive(Debug, Serialize)]
struct Answer {
    verdict: String,
    expected: Option<&'static str>,
    target: usize,
    interval: Option<usize>,
    reason: Option<String>,
    explanation: Vec<Cause>,
}

/// How an expectation has fared.
#[derive(Debug, Serialize)]
struct Expected {
    text: String,
    outcome: Outcome,
    summary: String,
    /// The first intervals that it counts, if it has failed.
    findings: Vec<usize>,
}

/// A line of the explanation of a *no*.
#[derive(Debug, Serialize)]
struct Cause {
    depth: usize,
    style: &'static str,
    text: String,
    /// Each interval that the text mentions and the page holds: how it is spelt there, and its number.
    mentions: Vec<(String, usize)>,
}

impl Cause {
    /// `numbers` gives the page's number for each of the line's intervals in turn.
    fn new(line: &Line, voice: Narrator, numbers: impl Iterator<Item = Option<usize>>) -> Cause {
        let style = match line.kind() {
            LineKind::Cause => "cause",
            LineKind::Note => "aside",
            LineKind::Log => "aside verbatim",
            LineKind::Rule => "verbatim",
            _ => "",
        };
        let mentions = (line.intervals().iter().zip(numbers))
            .filter_map(|(interval, number)| {
                Some((phrases::printable(&voice.interval(interval)), number?))
            })
            .collect();
        Cause { depth: line.depth(), style, text: line.text().to_owned(), mentions }
    }
}

pub(super) fn gather(report: &Report) -> Result<Page, Diagnostic> {
    let &Report { trace, decision, ref budget, .. } = report;
    let events = Events::of(trace);
    let specification = &*report.specification.timed_by(events.clock())?;
    let program = specification.program();
    events.check_bound(program.bound(), &program.keys_read())?;
    let classification = match (report.fragment, decision) {
        (Some(fragment), _) => specification.classify().require(fragment)?,
        (None, Some(decision)) => decision.classification().clone(),
        (None, None) => specification.classify(),
    };
    let target = decision.map(|decision| composed(decision.target()));
    target.iter().try_for_each(|target| require_name(target, program, trace))?;
    let steps = (decision.and_then(Decision::witness))
        .and_then(|witness| replay(specification, witness, &Meter::start(&Budget::default())).ok());
    let explanation = (decision.filter(|decision| decision.verdict() == Verdict::No))
        .and_then(|no| Explanation::spelt(specification, trace, no, budget, Spelling::Words));

    let outline = Outline::new(program, trace);
    let mut selection = Selection::new(&outline, events);
    let finding = Finding {
        target: target.as_deref().and_then(|target| program.names().find(target)),
        interval: decision.and_then(Decision::interval),
        steps: steps.as_deref(),
    };
    // What `gate` would refuse does not keep the rules from being shown.
    let judged = gate_by(report.specification, trace, budget, lanes::evaluate).transpose();
    let suite = judged.as_ref().ok().and_then(Option::as_ref);
    let cases = suite.map_or(&[][..], Suite::cases);
    let lines = explanation.as_ref().map_or(&[][..], Explanation::lines);
    let cited = Vec::from_iter(
        lines.iter().flat_map(Line::intervals).chain(cases.iter().flat_map(Case::findings)),
    );
    let timeline = lanes::fill(&mut selection, trace, (finding, &cited), budget);
    let mut numbers = timeline.cited.iter().copied();
    let voice = Narrator { program, trace: Some(trace), spelling: Spelling::Words };
    let causes = lines.iter().map(|line| Cause::new(line, voice, &mut numbers)).collect();
    let expected = |case: &Case| Expected {
        text: case.title().to_owned(),
        outcome: case.outcome(),
        summary: case.summary(),
        findings: numbers.by_ref().take(case.findings().count()).flatten().collect(),
    };

    let refusal = judged.as_ref().err().map(|error| Expected {
        text: "none could be judged".to_owned(),
        outcome: Outcome::Unknown,
        summary: error.message().to_owned(),
        findings: Vec::new(),
    });

    // A gate looks for the same mismatches, and for those of its expectations too.
    let mismatches = suite.map_or_else(
        || nfer_core::trace_warnings(report.specification, trace),
        |it| it.warnings().to_vec(),
    );
    let of_inputs =
        [program.source().warnings(), specification.warnings(), trace.warnings(), &mismatches];
    let warnings =
        of_inputs.into_iter().flatten().chain(&timeline.warnings).chain(judged.as_ref().err());
    let reasons = classification.to_string();
    let earliest = selection.entries.iter().map(|entry| entry.start).min();
    let data = Data {
        version: 3,
        specification: program.source().name().to_owned(),
        trace: events.file().to_owned(),
        decision: decision.zip(target.as_deref()).map(|(decision, target)| Answer {
            verdict: decision.verdict().to_string(),
            expected: report.expects_target.map(|is_derived| if is_derived { "yes" } else { "no" }),
            target: outline.lane(target),
            interval: timeline.finding,
            reason: match decision.interval().filter(|_| timeline.finding.is_none()) {
                Some(found) => {
                    Some(format!("{}, whose derivation is out of reach", voice.interval(found)))
                }
                None => decision.reason().map(ToString::to_string),
            },
            explanation: causes,
        }),
        expectations: cases.iter().map(expected).chain(refusal).collect(),
        facts: facts(report, &classification),
        reasons: reasons.lines().skip(1).map(|line| line.trim().into()).collect(),
        table: table::rows(&classification),
        warnings: warnings.map(ToString::to_string).collect(),
        stopped: timeline.stopped,
        rules: outline.rules(),
        names: timeline.lanes,
        earliest: earliest.unwrap_or(0).to_string(),
        end: events.end().to_string(),
        tick: events.tick().map(|unit| unit.duration().as_nanos().to_string()),
        dates: events.calendar().map(|calendar| Dates { has_years: calendar.has_years() }),
        intervals: selection.entries,
    };
    Ok(Page { data, warnings: timeline.warnings })
}
