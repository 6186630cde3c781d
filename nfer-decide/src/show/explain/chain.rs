//! A long chain of one cycle, such as a machine's run, as a table.

use std::collections::BTreeSet;

use nfer_check::phrases::{self, Voice, counted};
use nfer_lang::program::NameId;
use unicode_width::UnicodeWidthStr;

use super::line::{Line, LineKind};
use super::yes::{MOST_DEPTH, Need, Tree};

/// A longer table leaves out its middle.
const MOST_ROWS: usize = 2000;

impl Tree<'_> {
    /// The steps of the chain that ends in this one, first to last, if it is too long for a tree. Each step but
    /// the first has just one premise on the cycle, which is the step before.
    pub(super) fn chain(&self, last: usize) -> Option<Vec<usize>> {
        let (program, rule) = (self.program, self.steps[last].inference?.rule);
        let cycle = program.components().iter().find(|it| it.cyclic && it.rules.contains(&rule))?;
        let names =
            BTreeSet::<NameId>::from_iter(cycle.rules.iter().map(|&id| program.rule(id).head));
        let before = |&step: &usize| {
            let mut on_cycle =
                Vec::from_iter(self.needs(step).into_iter().filter_map(|need| match need {
                    Need::Premise(Some(operand), premise) if names.contains(&operand.name) => {
                        Some(premise)
                    }
                    _ => None,
                }));
            on_cycle.dedup();
            on_cycle.pop().filter(|_| on_cycle.is_empty())
        };
        let mut chain = Vec::from_iter(std::iter::successors(Some(last), before));
        chain.reverse();
        (chain.len() > MOST_DEPTH).then_some(chain)
    }

    /// A row for each step of a chain, and a column for each key.
    pub(super) fn table(&self, depth: usize, chain: &[usize]) -> Vec<Line> {
        let (voice, interval) = (self.voice, |step: usize| &*self.steps[step].interval);
        let omitted = MOST_ROWS / 2..chain.len().saturating_sub(MOST_ROWS / 2);
        let shown = Vec::from_iter((0..chain.len()).filter(|at| !omitted.contains(at)));
        let keys = BTreeSet::from_iter(
            shown.iter().flat_map(|&at| interval(chain[at]).map().iter()).map(|(key, _)| key),
        );
        let row = |&at: &usize| {
            let (own, inference) =
                (interval(chain[at]), self.steps[chain[at]].inference.filter(|_| at > 0));
            let needs = if at > 0 { self.needs(chain[at]) } else { Vec::new() };
            let others = needs.into_iter().filter_map(|need| match need {
                Need::Premise(_, premise) if premise == chain[at - 1] => None,
                Need::Premise(_, premise) => {
                    let remark = self.steps[premise].inference.map_or("", |_| " (derived)");
                    Some(voice.interval(interval(premise)) + remark)
                }
                Need::Others(part) => Some(self.others(0, part).first()?.text().to_owned()),
            });
            let rule =
                inference.map(|it| self.program.cite(it.rule).to_string()).unwrap_or_default();
            let values = keys
                .iter()
                .map(|key| own.map().get(key).map(phrases::value_text).unwrap_or_default());
            let first = [
                at.to_string(),
                rule,
                own.name().to_owned(),
                voice.time(own.start()),
                voice.time(own.end()),
            ];
            Vec::from_iter(
                first.into_iter().chain(values).chain([Vec::from_iter(others).join(", ")]),
            )
        };
        let mut rows = Vec::from_iter(shown.iter().map(row));
        let with = if rows.iter().any(|row| !row[row.len() - 1].is_empty()) { "with" } else { "" };
        let headings = ["step", "rule", "name", "start", "end"]
            .into_iter()
            .chain(keys.iter().copied())
            .chain([with]);
        rows.insert(0, headings.map(str::to_owned).collect());
        let widths = Vec::from_iter(
            (0..rows[0].len()).map(|at| rows.iter().map(|row| row[at].width()).max().unwrap_or(0)),
        );
        let spelt = |row: &Vec<String>| {
            let cells = row
                .iter()
                .zip(&widths)
                .map(|(cell, width)| format!("{cell}{}  ", " ".repeat(width - cell.width())));
            Line::new(depth + 1, LineKind::Detail, String::from_iter(cells).trim_end())
        };
        let mut lines = Vec::from_iter(rows.iter().map(spelt));
        if !omitted.is_empty() {
            lines.insert(
                1 + omitted.start,
                Line::new(
                    depth + 1,
                    LineKind::Note,
                    format!("… {}", counted(omitted.len(), "more step")),
                ),
            );
        }
        let heading = format!(
            "a chain of {} round a cycle, from the interval below",
            counted(chain.len() - 1, "step")
        );
        let rules = chain[1..].iter().filter_map(|&step| Some(self.steps[step].inference?.rule));
        let rules =
            BTreeSet::from_iter(rules).into_iter().map(|it| Line::rule(depth, self.program, it));
        rules.chain([Line::new(depth, LineKind::Detail, heading)]).chain(lines).collect()
    }
}
