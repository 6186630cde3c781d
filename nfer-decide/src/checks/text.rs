//! A suite as text for people.

use std::fmt;

use nfer_base::wording::counted;
use nfer_check::phrases::printable;
use nfer_core::Diagnostic;

use super::suite::{Case, Kind, Outcome, Suite};

/// The word that a case's line starts with.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Outcome::Held => "held",
            Outcome::Unknown => "unknown",
            Outcome::Failed => "failed",
        })
    }
}

impl Case {
    /// What was counted, or which of a test's expectations did not hold.
    pub(crate) fn summary(&self) -> String {
        match (self.count, &self.reason) {
            (Some(count), None) => format!("found {count}"),
            (Some(count), Some(reason)) => format!("found {count}, and stopped: {reason}"),
            (None, Some(reason)) => reason.clone(),
            (None, None) => tally(&self.expectations, "expectation"),
        }
    }

    /// The lines that show why it has not held.
    pub(super) fn details(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for finding in &self.findings {
            lines.push(finding.text.clone());
            lines.extend(
                finding.lines.iter().map(|line| format!("  {}: {}", line.place, line.text)),
            );
            lines.extend(finding.has_more_lines.then(|| "  and more lines".to_owned()));
        }
        let more = self.count.unwrap_or(0) - self.findings.len() as u64;
        lines.extend((more > 0 && !self.findings.is_empty()).then(|| format!("and {more} more")));
        lines
            .extend(self.rejected.iter().map(|interval| format!("the `where` rejects {interval}")));
        lines.extend(
            self.explanation
                .iter()
                .flat_map(|it| Vec::from_iter(it.to_string().lines().map(str::to_owned))),
        );
        for case in self.expectations.iter().filter(|case| case.outcome != Outcome::Held) {
            lines.push(format!("{}: {}", case.title, case.summary()));
            lines.extend(case.details().iter().map(|line| format!("  {line}")));
        }
        lines.extend(self.hints.iter().flat_map(|hint| remark("note", hint)));
        lines
    }
}

impl Suite {
    /// The lines about the suite as a whole.
    pub(super) fn remarks(&self) -> Vec<String> {
        let unfired = self
            .unfired
            .iter()
            .map(|rule| format!("no test fires the rule for {} ({})", rule.name, rule.place));
        self.pending.iter().flat_map(|it| remark("pending", it)).chain(unfired).collect()
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Titles and log lines are users' text, and must not steer the terminal or start a line of their own.
        let mut say = |line: String| writeln!(f, "{}", printable(&line));
        for case in &self.cases {
            let Case { outcome, title, place, .. } = case;
            say(match outcome {
                Outcome::Held => format!("{outcome:7} {title}"),
                _ => format!("{outcome:7} {title} ({place}): {}", case.summary()),
            })?;
            case.details().iter().try_for_each(|line| say(format!("{:8}{line}", "")))?;
        }
        self.remarks().into_iter().try_for_each(&mut say)?;
        match self.kind {
            Kind::Expectations => say(tally(&self.cases, "expectation")),
            Kind::Tests => say(tally(&self.cases, "test")),
            Kind::Runs => Ok(()),
        }
    }
}

/// As in `3 tests: 2 held, 1 failed`.
fn tally(cases: &[Case], noun: &str) -> String {
    let counts =
        [Outcome::Held, Outcome::Failed, Outcome::Unknown].into_iter().filter_map(|outcome| {
            let count = cases.iter().filter(|case| case.outcome == outcome).count();
            (count > 0).then(|| format!("{count} {outcome}"))
        });
    format!("{}: {}", counted(cases.len(), noun), Vec::from_iter(counts).join(", "))
}

/// A diagnostic in brief, with its help below it.
pub(super) fn remark(word: &str, diagnostic: &Diagnostic) -> Vec<String> {
    let place =
        diagnostic.file().zip(diagnostic.line()).map(|(file, line)| format!(" ({file}:{line})"));
    let first = format!("{word}: {}{}", diagnostic.message(), place.unwrap_or_default());
    [first].into_iter().chain(diagnostic.help().iter().map(|help| format!("  {help}"))).collect()
}
