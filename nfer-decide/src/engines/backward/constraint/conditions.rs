//! A conjunction of conditions, propagated to a near fixed point or checked exactly.

use nfer_base::value::NumberTooLarge;

use super::domain::{Domain, Slot};
use super::narrow::{Narrower, variable_bit};
use super::term::{Effort, Term};

/// The limit on rounds of propagation. Without it, `x < y & y < x` would shrink the ranges by one
/// integer at a time.
const MOST_ROUNDS: usize = 8;

/// A term with the variables that it reads.
#[derive(Debug)]
pub struct Constraint {
    pub term: Term,
    variables: Box<[usize]>,
    /// The union of the [`variable_bit`]s of those variables.
    mask: u64,
}

impl Constraint {
    pub fn new(term: Term) -> Constraint {
        let mut variables = term.mentions();
        variables.sort_unstable();
        variables.dedup();
        let mask = variables.iter().fold(0, |mask, &variable| mask | variable_bit(variable));
        Constraint { term, variables: variables.into(), mask }
    }

    /// The variables that the term reads, in order.
    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    #[inline]
    fn is_decided(&self, variables: &[Domain]) -> bool {
        self.variables.iter().all(|&variable| variables[variable].is_point())
    }

    /// The term's value, if its variables are fixed and it is not too large.
    fn exact_value(&self, variables: &[Domain], effort: &Effort) -> Option<Slot> {
        let point = |variable: usize| variables[variable].as_point().unwrap_or(&None);
        let value = self.is_decided(variables).then(|| self.term.value(&point, effort))?;
        Some(value.ok()?.into_owned())
    }
}

/// How far propagation got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Propagated {
    /// The conditions have still to be checked on whatever is chosen from the domains.
    Narrowed,
    /// Every condition was evaluated exactly, and holds.
    Checked,
}

/// Terms that must all be true. One that fails moves to the front, as it is likely to fail again.
#[derive(Debug, Default)]
pub struct Conditions {
    all: Vec<Constraint>,
    order: Vec<u32>,
}

impl Conditions {
    pub fn new(terms: impl IntoIterator<Item = Term>) -> Conditions {
        let all: Vec<_> = terms.into_iter().map(Constraint::new).collect();
        Conditions { order: (0..all.len() as u32).collect(), all }
    }

    /// Narrows the variables so that the conditions may hold and each output may lie in its part
    /// of the goal, or gives `None` if they cannot. The first round looks only at the constraints
    /// on the variables in `changed`, or at all of them if that is `None`.
    pub fn propagate(
        &mut self,
        (outputs, goal): (&[Constraint], &[Domain]),
        variables: &mut [Domain],
        mut changed: Option<u64>,
        effort: &Effort,
    ) -> Option<Propagated> {
        let mut narrower = Narrower { variables, changed: 0, effort };
        let truth = Domain::boolean(true);
        for _ in 0..MOST_ROUNDS {
            let is_due = |constraint: &Constraint, lately: u64| {
                changed.is_none_or(|changed| (changed | lately) & constraint.mask != 0)
            };
            // Inverting arithmetic on a range is slow if its ends are huge. So such an output waits
            // until after the conditions, which may fix its variables and allow an exact test.
            let waits = |output: &Constraint, want: &Domain| {
                !want.is_point() && !matches!(output.term, Term::Variable(_))
            };
            let mut some_wait = false;
            for (output, want) in outputs.iter().zip(goal) {
                if waits(output, want) {
                    some_wait = true;
                } else if is_due(output, narrower.changed) {
                    narrower.narrow(&output.term, want)?;
                }
            }
            let mut all_checked = true;
            for place in 0..self.order.len() {
                let condition = &self.all[self.order[place] as usize];
                if !is_due(condition, narrower.changed) {
                    all_checked = false;
                    continue;
                }
                effort.add(1);
                let variables = &*narrower.variables;
                let point = |variable: usize| variables[variable].as_point().unwrap_or(&None);
                let exact =
                    condition.is_decided(variables).then(|| condition.term.truth(&point, effort));
                let holds = match exact {
                    Some(Ok(exact)) => exact == Some(true),
                    _ => {
                        all_checked = false;
                        narrower.narrow(&condition.term, &truth).is_some()
                    }
                };
                if !holds {
                    self.order[..=place].rotate_right(1);
                    return None;
                }
            }
            for (output, want) in outputs.iter().zip(goal).filter(|_| some_wait) {
                if waits(output, want) && is_due(output, narrower.changed) {
                    match output.exact_value(narrower.variables, effort) {
                        Some(value) => want.contains(&value).then_some(())?,
                        None => narrower.narrow(&output.term, want)?,
                    }
                }
            }
            let all_points = narrower.variables.iter().all(Domain::is_point);
            if all_checked && (all_points || narrower.changed == 0) {
                return Some(Propagated::Checked);
            }
            // If a single condition has just fixed all variables, it rarely fails, so another round
            // would be wasted.
            if narrower.changed == 0 || all_points && self.order.len() <= 1 {
                break;
            }
            changed = Some(std::mem::take(&mut narrower.changed));
        }
        Some(Propagated::Narrowed)
    }

    /// Whether every condition is true of these values.
    pub fn hold<'a>(
        &'a self,
        variable: &impl Fn(usize) -> &'a Slot,
        effort: &Effort,
    ) -> Result<bool, NumberTooLarge> {
        for &index in &self.order {
            effort.add(1);
            if self.all[index as usize].term.truth(variable, effort)? != Some(true) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
