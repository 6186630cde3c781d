//! The lines of an explanation, and how they are drawn as a tree.

use std::fmt;

use foldhash::HashSet;
use nfer_base::wording::counted;
use nfer_check::phrases;
use nfer_core::{Interval, OptionMention, Trace, respell};
use nfer_lang::program::{NameId, Program, RuleId};
use nfer_trace::people::Origin;
use nfer_trace::rows::Events;

/// What a [`Line`] says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineKind {
    /// An interval of a derivation.
    Interval,
    /// A rule, with its source.
    Rule,
    /// Why something is not derived.
    Cause,
    /// Evidence for the line above it.
    Detail,
    /// What the explanation leaves out, or is not sure of.
    Note,
    /// The file, number and text of the line of a raw log that an event above it comes from.
    Log,
}

/// One node of an [`Explanation`](crate::Explanation).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    depth: usize,
    kind: LineKind,
    text: String,
    source_line: Option<usize>,
    intervals: Vec<Interval>,
}

impl Line {
    /// The number of lines above this one in the tree. Its parent is the last line less deep.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// What the line says.
    pub fn kind(&self) -> LineKind {
        self.kind
    }

    /// Plain text with no line break.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// If the text cites a rule, the line of the specification on which it starts.
    pub fn source_line(&self) -> Option<usize> {
        self.source_line
    }

    /// The intervals that the text mentions, apart from matches of a nested rule's parts.
    pub fn intervals(&self) -> &[Interval] {
        &self.intervals
    }

    pub(super) fn new(depth: usize, kind: LineKind, text: impl Into<String>) -> Line {
        let text = phrases::printable(&text.into());
        Line { depth, kind, text, source_line: None, intervals: Vec::new() }
    }

    /// The whole of the user's rule that a flat rule comes from.
    pub(super) fn rule(depth: usize, program: &Program, id: RuleId) -> Line {
        let line = program.line_of(id);
        let text = format!(
            "{}: {}",
            program.cite(id),
            phrases::source(program, &program.rule(id).origin.span)
        );
        Line { source_line: Some(line), ..Line::new(depth, LineKind::Rule, text) }
    }

    /// A note such as "and 3 more rules", unless the count is 0.
    pub(super) fn omitted(depth: usize, count: usize, noun: &str) -> Option<Line> {
        (count > 0)
            .then(|| Line::new(depth, LineKind::Note, format!("and {}", counted(count, noun))))
    }

    /// Puts some words before the text, and makes the line a detail of the one above.
    pub(super) fn led_by(self, words: &str) -> Line {
        Line { kind: LineKind::Detail, text: phrases::printable(words) + &self.text, ..self }
    }

    /// Records that the line mentions these intervals, leaving out those of hidden names.
    pub(super) fn citing(self, program: &Program, cited: &[(NameId, &Interval)]) -> Line {
        let visible = cited.iter().filter(|(name, _)| !program.names().is_hidden(*name));
        let mut intervals: Vec<Interval> = visible.map(|&(_, interval)| interval.clone()).collect();
        intervals.dedup();
        self.about(intervals)
    }

    /// Spells the options that the line names. Only a note at depth 0 names any. Other lines are
    /// left alone, since they may quote a log whose text looks like an option.
    pub(super) fn respell(&mut self, spell: impl FnMut(OptionMention) -> String) {
        if (self.kind, self.depth) == (LineKind::Note, 0) {
            self.text = respell(&self.text, spell);
        }
    }

    pub(super) fn about(mut self, intervals: impl IntoIterator<Item = Interval>) -> Line {
        self.intervals.extend(intervals);
        self
    }
}

/// Puts under each line the lines of the log that its events come from, each only once.
pub(super) fn with_log_lines(lines: Vec<Line>, trace: Option<&Trace>) -> Vec<Line> {
    let Some(events) = trace.map(Events::of) else { return lines };
    let (mut all, mut shown) = (Vec::new(), HashSet::default());
    for line in lines {
        let origins = line.intervals.iter().filter_map(|event| events.origin(event));
        let texts = origins.map(|Origin { file, line, text, .. }| match text {
            Some(text) => format!("{file}:{line}: {text}"),
            None => format!("{file}:{line}"),
        });
        let below: Vec<_> = texts
            .filter(|text| shown.insert(text.clone()))
            .map(|text| Line::new(line.depth + 1, LineKind::Log, text))
            .collect();
        all.push(line);
        all.extend(below);
    }
    all
}

/// Draws lines that are in pre-order.
pub(super) fn draw(lines: &[Line], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    // Going up from the end, `open[d]` says that a later line at depth d shares this one's parent.
    let mut open: Vec<bool> = Vec::new();
    let mut margins = Vec::with_capacity(lines.len());
    for line in lines.iter().rev() {
        open.resize(line.depth + 1, false);
        let piece = |depth: usize| match (depth == line.depth, open[depth]) {
            (true, true) => "├─ ",
            (true, false) => "└─ ",
            (false, true) => "│  ",
            (false, false) => "   ",
        };
        margins.push((1..=line.depth).map(piece).collect::<String>());
        open[line.depth] = true;
    }
    let mut drawn = lines.iter().zip(margins.iter().rev());
    drawn.try_for_each(|(line, margin)| writeln!(f, "{margin}{}", line.text))
}
