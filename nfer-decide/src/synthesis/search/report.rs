//! Says what a search has covered.

use nfer_base::wording::{cited, counted};
use nfer_base::{Diagnostic, Limit};

use super::SearchBySize;
use crate::synthesis::{Example, Searched};

impl SearchBySize<'_> {
    /// The example, with a warning if shorter traces were not all ruled out.
    pub(super) fn with_size_warning(&self, mut example: Example) -> Example {
        example.is_smallest = example.events.len() <= self.covered + 1;
        if !example.is_smallest {
            let warning = Diagnostic::warning("a trace with fewer events may exist");
            example.warnings.push(self.notes.iter().fold(warning, Diagnostic::with_help));
        }
        example
    }

    /// Describes a search that found nothing.
    pub fn report(&self, remark: Option<&str>, limit: Option<Limit>) -> Searched {
        let target = cited(self.plans[0].subject.text(self.plans[0].subject.target));
        let does = match self.plans.len() {
            1 => format!("derives {target}"),
            _ => format!("tells the two apart on {target}"),
        };
        let mut lines =
            vec![format!("found no trace that {does}, and no proof that there is none")];
        if self.covered > 0 {
            let events = counted(self.covered, "event");
            lines.push(format!(
                "searched every trace of up to {events}, {}",
                self.values(self.covered)
            ));
        }
        if self.tried > self.covered {
            let events = counted(self.tried, "event");
            lines.push(format!(
                "searched some traces of up to {events}, {}",
                self.values(self.tried)
            ));
        }
        lines.extend(self.notes.iter().cloned().chain(remark.map(str::to_owned)));
        lines.extend(limit.map(|limit| limit.to_string()));
        if self.covered == self.most_events {
            lines.push("a larger ‹events› searches longer traces".to_owned());
        }
        Searched { events: self.covered, limit, text: lines.join("\n  ") }
    }

    /// A phrase for the times and values that are tried in traces of `events` events.
    fn values(&self, events: usize) -> String {
        let (widths, classes) = (self.alphabet.widths(events), self.alphabet.classes());
        let mut text = match self.alphabet.has_all_times() {
            true => "at any times".to_owned(),
            false => format!("with times below 2^{}", widths.time),
        };
        if !classes.is_empty() {
            text += &format!(", with integers of up to {}", counted(widths.data, "bit"));
        }
        let kinds = [
            ("strings", classes.values().any(|class| class.has_strings)),
            ("reals", classes.values().any(|class| class.has_reals)),
        ];
        for (kind, _) in kinds.iter().filter(|(_, occurs)| *occurs) {
            text += &format!(", with {kind} that the rules suggest");
        }
        text
    }
}
