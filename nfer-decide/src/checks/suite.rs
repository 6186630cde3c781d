//! The outcomes of expectations or tests, and their JSON form.

use std::fmt;

use nfer_base::source::{Source, Span, file_at};
use nfer_core::{Diagnostic, Interval, OptionMention, respell};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::decide::as_eval_writes_it;
use crate::show::explain::Explanation;

/// The version of the JSON object. A new field does not change it.
const VERSION: u32 = 1;

/// Whether an expectation or a test holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// It does.
    Held,
    /// A budget was spent before that was known.
    Unknown,
    /// It does not.
    Failed,
}

impl Outcome {
    /// The worst outcome among some cases.
    pub(super) fn of_all(cases: &[Case]) -> Outcome {
        cases.iter().map(Case::outcome).max().unwrap_or(Outcome::Held)
    }
}

/// What the cases of a suite are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Expectations,
    Tests,
    /// A single case that stands for a run which ended before it had any outcome.
    Runs,
}

/// The result of [`gate`](crate::gate) or [`run_tests`](crate::run_tests).
///
/// `Display` gives the text that `nfer-decide` prints, and `Serialize`, with `serde_json`, its object.
#[derive(Clone, Debug)]
pub struct Suite {
    pub(super) kind: Kind,
    /// The specification's file, or a list of them.
    pub(super) name: String,
    pub(super) cases: Vec<Case>,
    /// The warnings about deadlines that lie beyond the end of the trace.
    pub(super) pending: Vec<Diagnostic>,
    pub(super) unfired: Vec<Unfired>,
    pub(super) warnings: Vec<Diagnostic>,
}

/// One expectation of a gate, or one test.
#[derive(Clone, Debug, Serialize)]
pub struct Case {
    pub(super) title: String,
    #[serde(flatten)]
    pub(super) place: Place,
    pub(super) outcome: Outcome,
    pub(super) count: Option<u64>,
    /// Why the count may be too low, or why there is none.
    pub(super) reason: Option<String>,
    pub(super) findings: Vec<Finding>,
    /// The name that is counted.
    #[serde(skip)]
    pub(super) name: String,
    /// If it fails with a count of 0, the first intervals of that name, all of which its `where`
    /// rejects.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) rejected: Vec<String>,
    /// In a test, why the name has no interval at all.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_text")]
    pub(super) explanation: Option<Explanation>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) expectations: Vec<Case>,
    /// What may have made a test fail.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) hints: Vec<Diagnostic>,
}

/// A line of a file.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Place {
    pub file: String,
    pub line: usize,
}

/// An interval that a failed expectation has counted.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Finding {
    #[serde(serialize_with = "as_eval_writes_it")]
    pub interval: Interval,
    /// The interval for people, with dates if the trace has them.
    pub text: String,
    pub lines: Vec<LogLine>,
    pub has_more_lines: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct LogLine {
    #[serde(flatten)]
    pub place: Place,
    pub text: String,
}

/// A rule that derived nothing in any test.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Unfired {
    pub name: String,
    #[serde(flatten)]
    pub place: Place,
}

impl Place {
    pub fn of(source: &Source, span: &Span) -> Place {
        Place { file: file_at(source, span.start).1.to_owned(), line: source.line_of(span.start) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

impl Suite {
    pub(super) fn new(kind: Kind, name: &str) -> Suite {
        let (cases, pending, unfired, warnings) = Default::default();
        Suite { kind, name: name.to_owned(), cases, pending, unfired, warnings }
    }

    /// Adds each warning that the suite does not have yet.
    pub(super) fn warn(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// A suite of one unknown case, for a run that has come to nothing for this reason.
    pub fn cut_short(specification: &str, reason: &str) -> Suite {
        let case =
            Case::new("the run as a whole", Place { file: specification.to_owned(), line: 1 });
        let cases = vec![Case { reason: Some(reason.to_owned()), ..case }];
        Suite { cases, ..Suite::new(Kind::Runs, specification) }
    }

    /// Failed if a case has failed, and else unknown if one is.
    pub fn outcome(&self) -> Outcome {
        Outcome::of_all(&self.cases)
    }

    /// The expectations or the tests, in the order in which they are written.
    pub fn cases(&self) -> &[Case] {
        &self.cases
    }

    /// What in the expectations, or between the rules and the trace, is probably a slip.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The same suite with these warnings in place of its own, say with those of reading the trace added.
    #[must_use]
    pub fn with_warnings(self, warnings: impl IntoIterator<Item = Diagnostic>) -> Suite {
        Suite { warnings: warnings.into_iter().collect(), ..self }
    }

    /// The JSON object, on one line.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a suite has only plain fields")
    }

    /// One suite with the cases of two.
    #[must_use]
    pub fn followed_by(mut self, other: Suite) -> Suite {
        if other.kind != Kind::Runs {
            self.name = format!("{}, {}", self.name, other.name);
        }
        self.cases.extend(other.cases);
        self.pending.extend(other.pending);
        self.unfired.extend(other.unfired);
        self.warn(other.warnings);
        self
    }

    /// The same suite with each option that it names spelt by `spell`, say as a flag.
    #[must_use]
    pub fn respelt(mut self, mut spell: impl FnMut(OptionMention) -> String) -> Suite {
        for diagnostic in self.pending.iter_mut().chain(&mut self.warnings) {
            *diagnostic = diagnostic.clone().respelt(&mut spell);
        }
        self.cases.iter_mut().for_each(|case| case.respell(&mut spell));
        self
    }
}

impl Case {
    /// A case of which nothing is known yet.
    pub(super) fn new(title: &str, place: Place) -> Case {
        Case {
            title: title.to_owned(),
            place,
            outcome: Outcome::Unknown,
            count: None,
            reason: None,
            findings: Vec::new(),
            name: String::new(),
            rejected: Vec::new(),
            explanation: None,
            expectations: Vec::new(),
            hints: Vec::new(),
        }
    }

    /// The expectation as it is written, or the test's title.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Whether it holds.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// How many intervals an expectation has counted. If a budget was spent, there may be more.
    pub fn count(&self) -> Option<u64> {
        self.count
    }

    /// The first few of those, if it has failed.
    pub fn findings(&self) -> impl Iterator<Item = &Interval> {
        self.findings.iter().map(|finding| &finding.interval)
    }

    /// The expectations of a test.
    pub fn expectations(&self) -> &[Case] {
        &self.expectations
    }

    fn respell(&mut self, spell: &mut dyn FnMut(OptionMention) -> String) {
        self.reason = self.reason.take().map(|reason| respell(&reason, &mut *spell));
        self.explanation = self.explanation.take().map(|it| it.respelt(&mut *spell));
        self.hints = self.hints.drain(..).map(|it| it.respelt(&mut *spell)).collect();
        self.expectations.iter_mut().for_each(|case| case.respell(spell));
    }
}

fn as_text<S: Serializer>(
    explanation: &Option<Explanation>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    explanation.as_ref().map(Explanation::to_string).serialize(serializer)
}

impl Serialize for Suite {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("version", &VERSION)?;
        object.serialize_entry("outcome", &self.outcome())?;
        object.serialize_entry("cases", &self.cases)?;
        object.serialize_entry("pending", &self.pending)?;
        object.serialize_entry("unfired", &self.unfired)?;
        object.serialize_entry("warnings", &self.warnings)?;
        object.end()
    }
}
