//! The symbolic engine: each name's intervals as a Boolean function of their bits, held in binary
//! decision diagrams.
//!
//! Applying a rule is then a conjunction and a projection ([`join`]), exclusion is a complement,
//! and a cycle is iterated to its [`fixpoint`]. Whether the [layout](crate::boolean::layout) was
//! exact is checked against the sets that were derived ([`concern`]).

mod compile;
mod concern;
mod count;
mod demand;
mod diagram;
mod fixpoint;
mod join;
mod pool;
mod set;
mod witness;

use std::sync::Arc;

pub use count::count;
use demand::demands;
use diagram::{Diagrams, MOST_VARIABLES};
use fixpoint::{Fixpoint, Keep, Log};
use nfer_base::budget::{Limit, Meter};
use nfer_core::engine::Outcome;
use nfer_core::{Exhausted, Trace};
use nfer_lang::program::{NameId, Program};
pub use pool::{Factor, SymbolicPool};

use crate::Engine;
use crate::boolean::layout::refinement::{Capacity, refine};
use crate::boolean::layout::scope::Scope;
use crate::boolean::layout::space::BANKS;
use crate::engines::portfolio::{Failure, Pace, Work};

/// `affordable_bits` is low, since in binary the remainders by several moduli need about as many
/// nodes for each bit as the product of the moduli.
const CAPACITY: Capacity =
    Capacity { engine: Engine::Symbolic, most_bits: MOST_VARIABLES / BANKS, affordable_bits: 20 };

/// Reaches the fixed point and lets `conclude` read it. With `pushes_down`, names other than the
/// wanted ones may lack the intervals that cannot affect those.
fn evaluate<T>(
    scope: &Scope,
    pace: &Pace,
    keep: Keep,
    pushes_down: bool,
    conclude: impl Fn(&Fixpoint) -> Result<T, Limit>,
) -> Result<T, Failure> {
    let log = Log::default();
    refine(CAPACITY, scope, pace, &log.rule, |space| {
        let d = Diagrams::new(pace, space.variables);
        d.spend(space.variables + 64 * scope.names.len());
        let demands =
            if pushes_down { demands(scope, space) } else { vec![Vec::new(); scope.keys.len()] };
        Ok(conclude(&Fixpoint::reach(scope, space, &d, demands, keep, &log)?)?)
    })
}

/// The work of finding an interval of the target, with its derivation and the pool if they are
/// asked for.
pub fn search(
    target: NameId,
    record: bool,
    keeps_pool: bool,
) -> Work<(Outcome, Option<SymbolicPool>)> {
    let keep = match (record, keeps_pool) {
        (true, _) => Keep::History,
        (false, true) => Keep::Sets,
        (false, false) => Keep::Nothing,
    };
    Box::new(move |scope, pace| {
        evaluate(scope, pace, keep, !keeps_pool, |fixpoint| {
            let member = fixpoint.sets[target.0].clone().pick(fixpoint.d);
            let pool = keeps_pool.then(|| SymbolicPool::of(fixpoint));
            pace.check()?;
            let Some(values) = member else { return Ok((Outcome::Absent, pool)) };
            let derivation = record.then(|| witness::derive(fixpoint, target, &values)).flatten();
            let derivation = derivation.filter(|_| pace.check().is_ok());
            let code = Vec::from_iter(fixpoint.space.variables_of(target).map(|var| values[var]));
            Ok((Outcome::Found(fixpoint.space.decode(scope, target, &code), derivation), pool))
        })
    })
}

/// Decides a target on the calling thread and keeps the whole fixed point, for tests to compare
/// with the reference. There is no pool if the engine declines.
pub fn search_with_pool(
    program: &Program,
    trace: &Trace,
    target: NameId,
    meter: &Arc<Meter>,
) -> Result<(Outcome, Option<SymbolicPool>), Exhausted> {
    let work = search(target, false, true);
    match work(&Scope::new(program, trace, &[target]), &Pace::alone(meter)) {
        Ok(result) => Ok(result),
        Err(Failure::Declined(reason)) => Ok((Outcome::Declined(reason), None)),
        Err(Failure::Exhausted(exhausted)) => Err(exhausted),
    }
}
