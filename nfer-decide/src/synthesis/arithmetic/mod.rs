//! Adds linear arithmetic to the SAT solver for proofs, in the manner of lazy SMT.
//!
//! The formula knows only the order of opaque numbers, so a solution may say that `x + 1 < x`. Each
//! solution is therefore read as linear constraints. If those contradict one another, the formula
//! gets a clause against the bits behind them, and is solved again.

mod ratio;
mod reading;
mod system;

use std::cell::Cell;

use nfer_base::Limit;
use reading::Reading;

use super::encode::Values;
use crate::boolean::formula::Bit;
use crate::boolean::gates::Gates;

/// What reading a solution and solving again cost at least, in steps.
const STEPS_PER_ROUND: u64 = 5_000;

/// Whether arithmetic refutes every solution in which `goal` holds, starting with the latest.
/// Returns `None` if that takes more than `steps`, or if the SAT solver meets more than `conflicts`
/// in one call.
pub fn refutes(
    values: &Values,
    goal: Bit,
    conflicts: u64,
    steps: u64,
) -> Result<Option<bool>, Limit> {
    let (g, left) = (values.g, Cell::new(steps));
    // The linear solver stops only on a `Limit`, so running out of steps is reported as `Cancelled`.
    let spend = |steps| {
        g.pace().work(steps);
        g.pace().check()?;
        left.get().checked_sub(steps).map(|rest| left.set(rest)).ok_or(Limit::Cancelled)
    };
    loop {
        let conflict =
            spend(STEPS_PER_ROUND).and_then(|()| Reading::of(values, goal, &spend)?.conflict());
        g.pace().check()?;
        let Ok(Some(bits)) = conflict else { return Ok(conflict.is_ok().then_some(false)) };
        g.require(!g.all(bits));
        match g.solve(&[goal], conflicts)? {
            Some(true) => {}
            answer => return Ok(answer.map(|is_met| !is_met)),
        }
    }
}
