//! Shows a long chain of steps round one cycle of rules, such as a machine's run, as a table.

use std::collections::BTreeSet;

use nfer_base::wording::counted;
use nfer_check::phrases::{self, Voice};
use nfer_check::steps::Replayed;
use nfer_lang::program::NameId;
use unicode_width::UnicodeWidthStr;

use super::line::{Line, LineKind};
use super::tree::{Need, Tree};
use super::yes::MOST_DEPTH;

/// A longer table leaves out its middle.
const MOST_ROWS: usize = 2000;

impl Tree<'_> {
    /// The steps of the chain that ends in this one, first to last, if it is too long for a tree.
    /// Each step but the first has just one premise on the cycle, which is the step before.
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

    /// The rules that a chain uses, and then its table.
    pub(super) fn table(&self, depth: usize, chain: &[usize]) -> Vec<Line> {
        let rules = chain[1..].iter().filter_map(|&step| Some(self.steps[step].inference?.rule));
        let rules = BTreeSet::from_iter(rules).into_iter();
        let mut lines: Vec<_> = rules.map(|id| Line::rule(depth, self.program, id)).collect();
        let length = counted(chain.len() - 1, "step");
        let title = format!("a chain of {length} round a cycle, from the interval below");
        lines.push(Line::new(depth, LineKind::Detail, title));

        let first_row = lines.len() + 1;
        let omitted = MOST_ROWS / 2..chain.len().saturating_sub(MOST_ROWS / 2);
        let shown: Vec<_> = (0..chain.len()).filter(|at| !omitted.contains(at)).collect();
        let rows = aligned(&self.cells(chain, &shown));
        lines.extend(rows.into_iter().map(|row| Line::new(depth + 1, LineKind::Detail, row)));
        if !omitted.is_empty() {
            let text = format!("… {}", counted(omitted.len(), "more step"));
            lines.insert(first_row + omitted.start, Line::new(depth + 1, LineKind::Note, text));
        }
        lines
    }

    /// The headings, and a row for each of these positions in the chain. Each key has a column.
    fn cells(&self, chain: &[usize], shown: &[usize]) -> Vec<Vec<String>> {
        let entries = shown.iter().flat_map(|&at| self.steps[chain[at]].interval.map().iter());
        let keys: BTreeSet<&str> = entries.map(|(key, _)| key).collect();
        let headings = ["step", "rule", "name", "start", "end"].iter().chain(&keys);
        let mut rows = vec![Vec::from_iter(headings.map(|&heading| heading.to_owned()))];
        let mut needs_more = false;
        for &at in shown {
            let Replayed { interval, inference, .. } = &self.steps[chain[at]];
            // The first interval's derivation is shown below the table.
            let (rule, with) = match inference.filter(|_| at > 0) {
                Some(inference) => (
                    self.program.cite(inference.rule).to_string(),
                    self.other_needs(chain[at], chain[at - 1]),
                ),
                None => Default::default(),
            };
            let [start, end] = [interval.start(), interval.end()].map(|time| self.voice.time(time));
            let mut row = vec![at.to_string(), rule, interval.name().to_owned(), start, end];
            let values = keys.iter().map(|key| interval.map().get(key).map(phrases::value_text));
            row.extend(values.map(Option::unwrap_or_default));
            needs_more |= !with.is_empty();
            row.push(with);
            rows.push(row);
        }
        rows[0].push(if needs_more { "with" } else { "" }.to_owned());
        rows
    }

    /// What a step needs besides the step before it in the chain, in one line.
    fn other_needs(&self, step: usize, previous: usize) -> String {
        let texts = self.needs(step).into_iter().filter_map(|need| match need {
            Need::Premise(_, premise) if premise == previous => None,
            Need::Premise(_, premise) => {
                let Replayed { interval, inference, .. } = &self.steps[premise];
                Some(self.voice.interval(interval) + inference.map_or("", |_| " (derived)"))
            }
            Need::Others(part) => Some(self.others(0, part).first()?.text().to_owned()),
        });
        Vec::from_iter(texts).join(", ")
    }
}

/// Each row as one line, with its cells padded so that the columns line up on a terminal.
fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    let widest = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows[0].len()).map(widest).collect();
    let padded =
        |(cell, width): (&String, &usize)| cell.clone() + &" ".repeat(width - cell.width());
    let line = |row: &Vec<String>| Vec::from_iter(row.iter().zip(&widths).map(padded)).join("  ");
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect()
}
