//! A decision as text and as JSON.

use clap::builder::styling::AnsiColor;
use nfer_core::{Classification, Interval, OutputFormat};
use nfer_decide::shell::Status;
use nfer_decide::{Decision, Verdict};
use nfer_trace::output::Writer;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::json;

/// What is known of a decision. A run that is cut short leaves some of it out.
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
    #[serde(serialize_with = "as_eval_writes_it")]
    interval: Option<Interval>,
    pub reason: Option<String>,
    stats: Stats,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explanation: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
struct Stats {
    events: Option<usize>,
    intervals: Option<u64>,
    goals: Option<u64>,
    seconds: Option<f64>,
}

impl Answer {
    /// The answer before anything is read.
    pub fn unknown() -> Answer {
        Answer {
            version: json::VERSION,
            verdict: Verdict::Unknown,
            target: None,
            fragment: None,
            complexity: None,
            theorem: None,
            engine: None,
            interval: None,
            reason: None,
            stats: Stats::default(),
            explanation: None,
        }
    }

    /// The answer once the specification is read.
    pub fn asked(target: &str, classification: &Classification) -> Answer {
        Answer {
            target: Some(target.to_owned()),
            fragment: Some(classification.fragment().name()),
            complexity: Some(classification.complexity()),
            theorem: Some(classification.theorem()),
            ..Answer::unknown()
        }
    }

    pub fn decided(target: &str, decision: &Decision, events: usize) -> Answer {
        let spent = decision.stats();
        Answer {
            verdict: decision.verdict(),
            engine: Some(decision.engine().name()),
            interval: decision.interval().cloned(),
            reason: decision.reason().map(ToString::to_string),
            stats: Stats {
                events: Some(events),
                intervals: Some(spent.intervals),
                goals: Some(spent.goals),
                seconds: Some(spent.elapsed.as_micros() as f64 / 1e6),
            },
            ..Answer::asked(target, decision.classification())
        }
    }

    pub fn status(&self) -> Status {
        match self.verdict {
            Verdict::Yes => Status::Success,
            Verdict::No => Status::No,
            Verdict::Unknown => Status::Unknown,
        }
    }

    /// The verdict, a line for each thing known, and the explanation, with ANSI colours.
    pub fn text(&self) -> String {
        let complexity = self.complexity.zip(self.theorem);
        let fields = [
            ("interval:", self.interval.as_ref().map(Interval::to_string)),
            ("reason:", self.reason.clone()),
            ("fragment:", self.fragment.map(str::to_owned)),
            (
                "complexity:",
                complexity.map(|(class, theorem)| format!("{class} (Theorem {theorem})")),
            ),
            ("engine:", self.engine.map(str::to_owned)),
        ];
        let mut lines = vec![headline(&self.verdict.to_string(), self.status())];
        lines.extend(
            fields.into_iter().filter_map(|(label, text)| Some(format!("{label:<11} {}", text?))),
        );
        lines.extend(self.explanation.iter().map(|tree| format!("\n{}", tree.trim_end())));
        lines.join("\n")
    }
}

/// The first word of a result, in the colour of its status.
pub fn headline(word: &str, status: Status) -> String {
    let colour = match status {
        Status::Success => AnsiColor::Green,
        Status::No | Status::BadInput => AnsiColor::Red,
        Status::Unknown => AnsiColor::Yellow,
    };
    let style = colour.on_default().bold();
    format!("{style}{word}{style:#}")
}

fn as_word<S: Serializer>(verdict: &Verdict, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(verdict)
}

fn as_eval_writes_it<S: Serializer>(
    interval: &Option<Interval>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let Some(interval) = interval else { return serializer.serialize_none() };
    let mut line = Vec::new();
    Writer::new(OutputFormat::Jsonl, []).interval(&mut line, interval);
    let object: &RawValue = serde_json::from_slice(&line).map_err(serde::ser::Error::custom)?;
    object.serialize(serializer)
}
