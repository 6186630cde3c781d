//! The labels in the page's header, each with what it means to a reader who has not seen the paper.

use nfer_base::interval::Order;
use nfer_check::phrases;
use nfer_core::{Classification, Fragment};
use nfer_lang::lowered::Lowered;
use nfer_trace::rows::Events;

use super::{Report, text};

/// A label and its meaning.
pub(super) type Fact = (String, String);

pub(super) fn facts(report: &Report, classification: &Classification) -> Vec<Fact> {
    let semantics = text::clipped(&phrases::semantics(report.specification.settings()));
    let settings = "The settings that the rules ran under. A bound K makes integers wrap around at K. \
        Minimality keeps an interval only if no other of its name lies within it.";
    let mut facts = vec![
        fragment(classification.fragment()),
        complexity(classification),
        (semantics, settings.into()),
    ];
    facts.extend(report.decision.map(|decision| {
        let meaning = "The method of search that worked on the verdict. Engines differ in what they can \
            settle and how fast, and not in their verdicts.";
        (format!("{} engine", decision.engine()), meaning.into())
    }));
    let events = Events::of(report.trace);
    facts.extend(events.date_unit().map(|unit| {
        let meaning = format!(
            "Dates are shown in UTC. To the rules a time is a whole number of ticks, of one {unit} each."
        );
        (format!("UTC, in ticks of {unit}"), meaning)
    }));
    if events.clock().order == Order::Line {
        let meaning =
            "Of two events with the same time, the one on the earlier line is `before` the other.";
        facts.push(("events of one timestamp in line order".into(), meaning.into()));
    }
    facts
}

fn fragment(fragment: Fragment) -> Fact {
    let rules = match (fragment.is_minimal(), fragment.is_cycle_free()) {
        (true, _) => "minimality is on",
        (false, true) => "no rule depends on its own results",
        (false, false) => "rules may depend on their own results",
    };
    let data = if fragment.is_finite() { "have a bound" } else { "may grow without bound" };
    (
        fragment.to_string(),
        format!("The fragment, or class of specifications: {rules}, and numbers {data}."),
    )
}

fn complexity(classification: &Classification) -> Fact {
    let (class, theorem) = (classification.complexity(), classification.theorem());
    let (label, meaning) = match classification.is_covered() {
        true => (
            format!("{class} (Theorem {theorem})"),
            "How hard the worst specifications of this fragment are to decide, by that theorem of the \
             paper The Complexity of Evaluating nfer.",
        ),
        false => (
            class.to_owned(),
            "The rules use `group` or `all`, which the paper The Complexity of Evaluating nfer does not \
             cover, so it does not say how hard they are to decide.",
        ),
    };
    (label, format!("{meaning} That has no bearing on whether the results on this page are exact."))
}
