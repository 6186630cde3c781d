//! The steps of a witness in terms of the user's rules, for the text and the picture of a yes.

use nfer_base::budget::Meter;
use nfer_check::Witness;
use nfer_check::phrases::{self, Voice};
use nfer_check::steps::{Replayed, Stop, replay, timed};
use nfer_core::{Budget, Specification, Trace};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Operand, Program};

use super::line::{Line, LineKind};
use crate::show::narrator::{Narrator, Spelling};

/// One thing that a step by a user's rule rests on. The hidden steps of a nested rule are replaced
/// by what they rest on in turn.
#[derive(Clone, Copy)]
pub(super) enum Need<'a> {
    /// Another step, with the operand that it fills. There is no operand for the root of a tree, or
    /// for the first of many laps.
    Premise(Option<&'a Operand>, usize),
    /// A claim that the step with this index makes about other intervals: that none excludes its
    /// premise, or that its group is as the step says.
    Others(usize),
}

pub(super) struct Tree<'a> {
    pub program: &'a Program,
    pub voice: Narrator<'a>,
    pub steps: &'a [Replayed<'a>],
}

/// Replays a witness, and hands its tree to `show`. The trace only gives dates and log lines.
pub(super) fn with_tree<T>(
    specification: &Specification,
    trace: Option<&Trace>,
    witness: &Witness,
    show: impl FnOnce(&Tree) -> T,
) -> Result<T, Stop> {
    let specification = &*timed(specification, witness).map_err(Stop::Rejected)?;
    let steps = &replay(specification, witness, &Meter::start(&Budget::default()))?;
    let program = specification.program();
    Ok(show(&Tree { program, voice: Narrator { program, trace, spelling: Spelling::Pipe }, steps }))
}

impl<'a> Tree<'a> {
    /// What the rule of a step needs, in the order in which it is written.
    pub(super) fn needs(&self, index: usize) -> Vec<Need<'a>> {
        let mut needs = Vec::new();
        let mut pending = self.direct_needs(index);
        while let Some(need) = pending.pop() {
            match need {
                Need::Premise(Some(operand), part)
                    if self.program.names().is_hidden(operand.name) =>
                {
                    pending.extend(self.direct_needs(part));
                }
                _ => needs.push(need),
            }
        }
        needs
    }

    /// What the flat rule of a step needs, last first.
    fn direct_needs(&self, index: usize) -> Vec<Need<'a>> {
        let Some(inference) = self.steps[index].inference else { return Vec::new() };
        if self.steps[index].repeat.is_some() {
            return vec![Need::Premise(None, inference.left)];
        }
        let rule = self.program.rule(inference.rule);
        let second = rule.right.as_ref().map(|right| match inference.right {
            Some(premise) => Need::Premise(Some(right), premise),
            None => Need::Others(index),
        });
        second.into_iter().chain([Need::Premise(Some(&rule.left), inference.left)]).collect()
    }

    /// The lines for a [`Need::Others`].
    pub(super) fn others(&self, depth: usize, index: usize) -> Vec<Line> {
        let (program, voice, step) = (self.program, self.voice, &self.steps[index]);
        let inference = step.inference.expect("such a step has a rule");
        let (rule, left) = (program.rule(inference.rule), &self.steps[inference.left].interval);
        if let Some(group) = step.group {
            let size = usize::try_from(group.size).unwrap_or(usize::MAX);
            return voice.group(depth, rule, (size, &group.aggregates), group.members.iter());
        }
        let text = if let Some(clause) = rule.selection() {
            format!(
                "`{}` finds no shorter match within this one",
                phrases::source(program, &clause.span)
            )
        } else {
            let right = rule.right.as_ref().expect("an exclusive rule has two operands");
            let kept = phrases::member(&voice, rule.left.name, left);
            let deadline = rule.deadline.as_ref().map(|deadline| deadline.due(left.end()));
            let by = deadline.map(|time| format!(" by its deadline, {}", voice.time(time)));
            format!(
                "no {} excludes {kept}{}",
                phrases::name(program, right.name),
                by.unwrap_or_default()
            )
        };
        vec![Line::new(depth, LineKind::Detail, text)]
    }
}
