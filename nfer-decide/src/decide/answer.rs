//! A decision as text and as JSON.

use std::fmt;

use nfer_core::{Classification, Diagnostic, Interval, OptionMention, OutputFormat, respell};
use nfer_trace::output::Writer;
use nfer_trace::people::{Calendar, inert};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::check::Check;
use super::decision::{Decision, Verdict};

/// The version of the JSON object. A new field does not change it.
const VERSION: u32 = 1;

/// A [`Decision`] in the forms that `nfer-decide` prints: `Display` gives the text, and
/// `Serialize`, with `serde_json`, the object.
///
/// A run that is cut short before there is a decision has an answer too, with less in it.
#[derive(Clone, Debug, Serialize)]
pub struct Answer {
    version: u32,
    #[serde(serialize_with = "as_word")]
    verdict: Verdict,
    target: Option<String>,
    fragment: Option<&'static str>,
    complexity: Option<&'static str>,
    theorem: Option<u32>,
    engine: Option<&'static str>,
    /// The interval's period for people, if the trace had dates.
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
    #[serde(serialize_with = "as_eval_writes_it")]
    interval: Option<Interval>,
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_outcome")]
    check: Option<Check>,
    stats: Stats,
    engines: Vec<Attempted>,
    warnings: Vec<Diagnostic>,
    #[serde(skip_serializing_if = "Option::is_none")]
    explanation: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
struct Stats {
    events: Option<usize>,
    intervals: Option<u64>,
    goals: Option<u64>,
    seconds: Option<f64>,
}

/// An [`Attempt`](crate::Attempt), as JSON has it.
#[derive(Clone, Debug, Serialize)]
struct Attempted {
    engine: &'static str,
    outcome: &'static str,
    work: String,
    reason: String,
}

impl Decision {
    /// The decision in a form to print or to store.
    pub fn answer(&self) -> Answer {
        Answer {
            verdict: self.verdict(),
            time: self.interval().zip(self.calendar).map(|(it, calendar)| dates(it, calendar)),
            warnings: self.warnings.clone(),
            engine: Some(self.engine.name()),
            interval: self.interval().cloned(),
            reason: match self.check() {
                Some(Check::Refused(reason)) => Some(reason.clone()),
                _ => self.reason().map(ToString::to_string),
            },
            check: self.check.clone(),
            stats: Stats {
                events: Some(self.events),
                intervals: Some(self.stats.intervals),
                goals: Some(self.stats.goals),
                seconds: Some(self.stats.elapsed.as_micros() as f64 / 1e6),
            },
            engines: Vec::from_iter(self.attempts.iter().map(|attempt| Attempted {
                engine: attempt.engine().name(),
                outcome: attempt.outcome(),
                work: attempt.work().to_owned(),
                reason: attempt.reason(),
            })),
            ..Answer::unknown().about(&self.target, &self.classification)
        }
    }
}

impl Answer {
    /// The answer before anything is read.
    pub fn unknown() -> Answer {
        Answer {
            version: VERSION,
            verdict: Verdict::Unknown,
            target: None,
            time: None,
            fragment: None,
            complexity: None,
            theorem: None,
            engine: None,
            interval: None,
            reason: None,
            check: None,
            stats: Stats::default(),
            engines: Vec::new(),
            warnings: Vec::new(),
            explanation: None,
        }
    }

    /// Adds what is known once the specification is read.
    #[must_use]
    pub fn about(self, target: &str, classification: &Classification) -> Answer {
        Answer {
            target: Some(target.to_owned()),
            fragment: Some(classification.fragment().name()),
            complexity: Some(classification.complexity()),
            theorem: classification.is_covered().then(|| classification.theorem()),
            ..self
        }
    }

    /// Gives the reason for an unknown.
    #[must_use]
    pub fn because(self, reason: impl ToString) -> Answer {
        Answer { reason: Some(reason.to_string()), ..self }
    }

    /// Adds the text of an [`Explanation`](crate::Explanation).
    #[must_use]
    pub fn explained(self, explanation: impl ToString) -> Answer {
        Answer { explanation: Some(explanation.to_string()), ..self }
    }

    /// Sets the warnings that the JSON object lists. The text has none.
    #[must_use]
    pub fn with_warnings(self, warnings: impl IntoIterator<Item = Diagnostic>) -> Answer {
        Answer { warnings: warnings.into_iter().collect(), ..self }
    }

    /// Spells the options that its reasons name, as [`Diagnostic::respelt`] does.
    #[must_use]
    pub fn respelt(mut self, mut spell: impl FnMut(OptionMention) -> String) -> Answer {
        let check = self.check.as_mut().map(|check| match check {
            Check::Certified(text) | Check::NotCertified(text) | Check::Refused(text) => text,
        });
        let reasons = self.engines.iter_mut().map(|attempt| &mut attempt.reason);
        reasons
            .chain(check)
            .chain(&mut self.reason)
            .for_each(|text| *text = respell(text, &mut spell));
        self
    }

    /// Yes, no or unknown.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// One JSON object on one line.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("an answer has only plain fields")
    }
}

/// The verdict, a line for each thing known, for an unknown a line for each engine, and the
/// explanation.
impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let theorem = self.theorem.map(|number| format!(" (Theorem {number})")).unwrap_or_default();
        let fields = [
            ("interval:", self.interval.as_ref().map(|it| inert(&it.to_string()))),
            ("time:", self.time.clone()),
            ("reason:", self.reason.clone()),
            ("fragment:", self.fragment.map(str::to_owned)),
            ("complexity:", self.complexity.map(|class| format!("{class}{theorem}"))),
            ("engine:", self.engine.map(str::to_owned)),
            (
                "check:",
                self.check.as_ref().map(|check| match check {
                    Check::Refused(_) => "refused".to_owned(),
                    _ => check.to_string(),
                }),
            ),
        ];
        write!(formatter, "{}", self.verdict)?;
        for (label, text) in fields {
            text.iter().try_for_each(|text| write!(formatter, "\n{label:<11} {text}"))?;
        }
        for Attempted { engine, work, reason, .. } in &self.engines {
            if self.verdict == Verdict::Unknown {
                let (label, separator) =
                    (format!("{engine}:"), if work.is_empty() { "" } else { "; " });
                write!(formatter, "\n{label:<11} {work}{separator}{}", inert(reason))?;
            }
        }
        self.explanation.iter().try_for_each(|tree| write!(formatter, "\n\n{}", tree.trim_end()))
    }
}

fn dates(interval: &Interval, calendar: Calendar) -> String {
    let [start, end] = [interval.start(), interval.end()].map(|time| calendar.date(time));
    match interval.end() - interval.start() {
        0 => start,
        length => format!("{start} to {end} ({})", calendar.duration(length)),
    }
}

fn as_word<S: Serializer>(verdict: &Verdict, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(verdict)
}

fn as_outcome<S: Serializer>(check: &Option<Check>, serializer: S) -> Result<S::Ok, S::Error> {
    let (outcome, detail) = check.as_ref().map_or(("", ""), Check::parts);
    serializer.collect_map([("outcome", outcome), ("detail", detail)])
}

pub(crate) fn as_eval_writes_it<'a, S: Serializer>(
    interval: impl Into<Option<&'a Interval>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let Some(interval) = interval.into() else { return serializer.serialize_none() };
    let mut line = Vec::new();
    Writer::new(OutputFormat::Jsonl, []).interval(&mut line, interval);
    let object: &RawValue = serde_json::from_slice(&line).map_err(serde::ser::Error::custom)?;
    object.serialize(serializer)
}
