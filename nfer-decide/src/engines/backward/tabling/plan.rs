//! A rule made ready for goals: narrowing its operands, and checking a step exactly.

use std::ops::Range;

use nfer_core::{Limit, Value};
use nfer_lang::program::{Program, RuleId, Side};

use super::fact::Slots;
use crate::engines::backward::compile::compile;
use crate::engines::backward::constraint::{
    Conditions, Constraint, Domain, Effort, Narrower, Propagated, Slot, Term,
};
use crate::engines::backward::relation::Relations;
use crate::engines::relevance::may_meet_itself;

/// The varying columns of the left and the right premise.
pub type Premises<'a> = [&'a [Slot]; 2];

/// One rule, compiled against the final summaries.
pub struct GoalPlan {
    /// The domain of each variable, whatever the goal.
    widest: Vec<Domain>,
    left_width: usize,
    conditions: Conditions,
    exclusion: Option<Conditions>,
    /// The value of each varying column of the head.
    outputs: Vec<Constraint>,
    own_end: Option<Term>,
    may_meet_itself: bool,
    /// For each side, whether the result depends on it.
    shapes_result: [bool; 2],
}

impl GoalPlan {
    /// The plan, unless the rule can make nothing.
    pub fn new(
        program: &Program,
        relations: &Relations,
        id: RuleId,
        effort: &Effort,
    ) -> Option<GoalPlan> {
        let rule = program.rule(id);
        let compiled = compile(program, relations, rule, effort)?;
        let (mut widest, left_width) = (compiled.variables, compiled.left_width);
        let mut conditions = Conditions::new(compiled.conditions);
        conditions.propagate((&[], &[]), &mut widest, None, effort)?;
        let outputs = compiled.outputs.into_iter().zip(relations[rule.head].summary.as_ref()?);
        let outputs = outputs.filter(|(_, summary)| !summary.is_point());
        let outputs: Vec<_> = outputs.map(|(term, _)| Constraint::new(term)).collect();
        let read = || outputs.iter().flat_map(Constraint::variables);
        Some(GoalPlan {
            shapes_result: [read().any(|&v| v < left_width), read().any(|&v| v >= left_width)],
            widest,
            left_width,
            conditions,
            exclusion: compiled.exclusion.map(Conditions::new),
            outputs,
            own_end: compiled.own_end,
            may_meet_itself: may_meet_itself(rule),
        })
    }

    /// The variables of one operand.
    #[inline]
    pub fn span(&self, side: Side) -> Range<usize> {
        match side {
            Side::Left => 0..self.left_width,
            Side::Right => self.left_width..self.widest.len(),
        }
    }

    /// Whether two premises on this side can give different results.
    pub fn shapes_result(&self, side: Side) -> bool {
        self.shapes_result[side as usize]
    }

    /// Sets the variables to what the operands must be for the result to meet a goal.
    pub fn narrow(
        &mut self,
        goal: &[Domain],
        variables: &mut Vec<Domain>,
        effort: &Effort,
    ) -> Option<Propagated> {
        effort.add(1 + self.widest.len() / 2);
        variables.clone_from(&self.widest);
        self.conditions.propagate((&self.outputs, goal), variables, None, effort)
    }

    /// Narrows further, now that the premise on one side is known.
    pub fn narrow_with(
        &mut self,
        goal: &[Domain],
        (side, premise): (Side, &[Slot]),
        variables: &mut [Domain],
        effort: &Effort,
    ) -> Option<Propagated> {
        match assign(variables, self.span(side), premise, effort)? {
            0 => Some(Propagated::Narrowed),
            changed => {
                self.conditions.propagate((&self.outputs, goal), variables, Some(changed), effort)
            }
        }
    }

    /// Sets the variables to what could exclude a left premise, unless nothing could.
    pub fn narrow_excluders(
        &mut self,
        left: &[Slot],
        variables: &mut Vec<Domain>,
        effort: &Effort,
    ) -> Option<Propagated> {
        variables.clone_from(&self.widest);
        assign(variables, self.span(Side::Left), left, effort)?;
        self.exclusion.as_mut()?.propagate((&[], &[]), variables, None, effort)
    }

    /// What the rule makes of its premises, exclusion aside, if that meets the goal.
    pub fn conclude(
        &self,
        goal: &[Domain],
        premises: Premises,
        propagated: Propagated,
        effort: &Effort,
    ) -> Result<Option<Slots>, Limit> {
        let variable = reader(premises);
        if propagated != Propagated::Checked && !self.conditions.hold(&variable, effort)? {
            return Ok(None);
        }
        effort.add(1 + goal.len() / 2);
        let mut slots = Slots::with_capacity(goal.len());
        for (output, want) in self.outputs.iter().zip(goal) {
            let slot = output.term.value(&variable, effort)?;
            if !want.contains(&slot) {
                return Ok(None);
            }
            slots.push(slot.into_owned());
        }
        Ok(Some(slots))
    }

    /// Fails if the result of a step that is otherwise sound would end too late to be stored.
    pub fn check_end(&self, premises: Premises, effort: &Effort) -> Result<(), Limit> {
        let Some(end) = &self.own_end else { return Ok(()) };
        match &*end.value(&reader(premises), effort)? {
            Some(Value::Int(end)) if end.to_u64().is_some() => Ok(()),
            _ => Err(Limit::Timestamp),
        }
    }

    /// Whether the right premise keeps the rule from using the left one.
    pub fn excludes(&self, premises: Premises, effort: &Effort) -> Result<bool, Limit> {
        match &self.exclusion {
            Some(_) if self.may_meet_itself && premises[0] == premises[1] => Ok(false),
            Some(exclusion) => Ok(exclusion.hold(&reader(premises), effort)?),
            None => Ok(false),
        }
    }
}

#[inline]
fn reader<'a>([left, right]: Premises<'a>) -> impl Fn(usize) -> &'a Slot {
    move |variable| left.get(variable).unwrap_or_else(|| &right[variable - left.len()])
}

/// Fixes some variables, if their domains allow it, and returns the mask of those that changed.
fn assign(
    variables: &mut [Domain],
    span: Range<usize>,
    slots: &[Slot],
    effort: &Effort,
) -> Option<u64> {
    effort.add(1 + slots.len() / 2);
    let mut narrower = Narrower { variables, changed: 0, effort };
    for (variable, slot) in span.zip(slots) {
        narrower.restrict(variable, &Domain::One(slot.clone()))?;
    }
    Some(narrower.changed)
}
