//! Explains a yes, by laying out its witness as a tree of lines.
//!
//! A large tree is cut, a shared subtree is shown once, and a long chain becomes a table.

use std::collections::{BTreeSet, VecDeque};

use foldhash::HashMap;
use nfer_base::wording::counted;
use nfer_check::phrases::{self, Voice};
use nfer_check::steps::Replayed;
use nfer_lang::derivation::Repeat;

use super::line::{Line, LineKind, with_log_lines};
use super::tree::{Need, Tree};

/// A tree shows the derivations of this many intervals, the nearest to its root, and to this depth.
const MOST_UNFOLDED: usize = 50;
pub(super) const MOST_DEPTH: usize = 16;
/// How many events are listed under a tree that is cut.
const MOST_EVENTS: usize = 5;

pub(super) fn lines(tree: &Tree) -> Vec<Line> {
    let &Tree { program, voice, steps } = tree;
    let root = steps.len() - 1;
    let uses = tree.unfolded(root);
    let heights = tree.heights();
    let mut lines = Vec::new();
    let mut marks = HashMap::<usize, usize>::default();
    let mut is_cut = false;
    let mut pending = vec![(0, Need::Premise(None, root))];
    while let Some((depth, need)) = pending.pop() {
        let (label, index) = match need {
            Need::Premise(operand, index) => {
                (operand.map(|operand| voice.alias(operand)).unwrap_or_default(), index)
            }
            Need::Others(index) => {
                lines.extend(tree.others(depth, index));
                continue;
            }
        };
        let step = &steps[index];
        let (remark, unfold) = match (step.inference, marks.get(&index), uses.get(&index)) {
            (None, ..) => ("  (in the trace)".to_owned(), None),
            (_, Some(mark), _) => (format!("  (see [{mark}] above)"), None),
            (inference, _, Some(1)) => (String::new(), inference),
            (inference, _, Some(_)) => {
                marks.insert(index, marks.len() + 1);
                (format!("  [{}]", marks.len()), inference)
            }
            (_, _, None) => {
                is_cut = true;
                (format!("  (… {} deep, not shown)", counted(heights[index], "rule")), None)
            }
        };
        let text = format!("{label}{}{remark}", voice.interval(&step.interval));
        lines.push(Line::new(depth, LineKind::Interval, text).about([(*step.interval).clone()]));
        if let Some(chain) = unfold.and_then(|_| tree.chain(index)) {
            lines.extend(tree.table(depth + 1, &chain));
            pending.push((depth + 1, Need::Premise(None, chain[0])));
        } else if let Some(inference) = unfold {
            lines.push(match step.repeat.as_deref() {
                Some(Repeat { from, times }) => {
                    let (start, times) =
                        (&*steps[*from].interval, phrases::value_text(&times.clone().into()));
                    let text = format!(
                        "{times} laps from {}, the first of which makes",
                        voice.interval(start)
                    );
                    Line::new(depth + 1, LineKind::Detail, text).about([start.clone()])
                }
                None => Line::rule(depth + 1, program, inference.rule),
            });
            pending.extend(tree.needs(index).into_iter().rev().map(|need| (depth + 1, need)));
        }
    }
    if is_cut {
        tree.summarise(uses.len(), &mut lines);
    }
    with_log_lines(lines, voice.trace)
}

impl Tree<'_> {
    /// The steps whose derivations are shown, each with the number of times that it appears.
    fn unfolded(&self, root: usize) -> HashMap<usize, usize> {
        let mut uses = HashMap::default();
        let mut queue = VecDeque::from([(root, 0)]);
        while let Some((index, depth)) = queue.pop_front() {
            if let Some(count) = uses.get_mut(&index) {
                *count += 1;
            } else if self.steps[index].inference.is_some()
                && uses.len() < MOST_UNFOLDED
                && depth < MOST_DEPTH
            {
                uses.insert(index, 1);
                let start = self.chain(index).map(|chain| vec![Need::Premise(None, chain[0])]);
                queue.extend(start.unwrap_or_else(|| self.needs(index)).into_iter().filter_map(
                    |need| match need {
                        Need::Premise(_, premise) => Some((premise, depth + 1)),
                        Need::Others(_) => None,
                    },
                ));
            }
        }
        uses
    }

    /// The height of each step: the greatest number of the user's rules on a path down to an event.
    fn heights(&self) -> Vec<usize> {
        let mut heights = Vec::with_capacity(self.steps.len());
        for step in self.steps {
            let premises = step.inference.iter().flat_map(|inference| inference.premises());
            let below = premises.map(|premise| heights[premise]).max().unwrap_or(0);
            heights.push(below + usize::from(self.applies_users_rule(step)));
        }
        heights
    }

    fn applies_users_rule(&self, step: &Replayed) -> bool {
        step.inference.is_some_and(|inference| !self.program.rule(inference.rule).is_hidden())
    }

    /// Says how much is left out, and shows the events at the bottom of it.
    fn summarise(&self, shown: usize, lines: &mut Vec<Line>) {
        let derived = self.steps.iter().filter(|step| self.applies_users_rule(step)).count();
        let events = self.steps.iter().filter(|step| step.inference.is_none());
        let events: BTreeSet<_> = events.map(|step| &*step.interval).collect();
        let text = format!(
            "the tree shows {shown} of {derived} derivations, and `‹witness: FILE›` writes them all; \
             they rest on {}",
            counted(events.len(), "event")
        );
        lines.push(Line::new(0, LineKind::Note, text));
        for &event in events.iter().take(MOST_EVENTS) {
            lines.push(
                Line::new(1, LineKind::Interval, self.voice.interval(event)).about([event.clone()]),
            );
        }
        if events.len() > MOST_EVENTS {
            lines.push(Line::new(
                1,
                LineKind::Note,
                format!("and {} more", events.len() - MOST_EVENTS),
            ));
        }
    }
}
