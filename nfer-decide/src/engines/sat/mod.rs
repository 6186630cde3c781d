//! The SAT engine: a search from the target down, which learns why a branch fails.
//!
//! Each rule becomes a [`template`] of gates, which is exact on all that its operands can be
//! ([`shape`], [`rules`]). An [`unfolding`] puts copies of them together into a formula that says
//! that an interval is derived. Where that stays small, one call of the solver decides. Where rules
//! share or exclude, it is a [`game`], and on a cycle there are [`cycles`]' two searches.

mod cycles;
mod facts;
mod game;
mod rules;
mod shape;
mod template;
mod unfolding;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use facts::{Fact, Facts, Reading};
use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::text::counted;
use nfer_check::cover::Diagrams;
use nfer_core::Trace;
use nfer_core::engine::Outcome;
use nfer_lang::program::{NameId, Program};
use rules::Rules;
use unfolding::Unfolding;

use crate::Engine;
use crate::boolean::formula::Formula;
use crate::boolean::layout::attempts::{Setback, attempts};
use crate::boolean::layout::export;
use crate::boolean::layout::scope::Scope;
use crate::boolean::layout::space::BANKS;
use crate::engines::portfolio::{Failure, Pace};

/// Binary can stand in for exponents while the constants' product, or the bound, has at most so many bits.
const AFFORDABLE_BITS: u64 = 256;
/// The checker takes no more.
const MOST_BITS: usize = 1 << 16;
/// The fuel for explaining the facts of a witness one by one, besides a multiple of the search's own.
const WITNESS_FUEL: u64 = 20_000_000;

/// What is asked of the engine beside the verdict.
#[derive(Clone, Copy)]
pub struct Wishes {
    /// Whether a yes is to have its derivation, if that takes no further search.
    pub derivation: bool,
    /// Whether to solve a further game for each premise that the first solution only grants.
    pub insists: bool,
    /// Whether a no is to have the layout and the covers from which the checker makes its clauses.
    pub layout: bool,
    /// Whether even a small premise is left to the game.
    pub forks_always: bool,
}

/// Decides the scope's one wanted name.
pub fn search(
    scope: &Scope,
    pace: &Rc<Pace>,
    wishes: Wishes,
) -> Result<(Outcome, Option<Diagrams>), Failure> {
    let (target, rule, restarts) = (scope.wanted[0], Cell::new(None), Cell::new(0));
    attempts((Engine::Sat, AFFORDABLE_BITS), scope, pace, &rule, |space| {
        if space.variables > BANKS * MOST_BITS {
            rule.set(None);
            return Err(Setback::Declined(format!(
                "its keys and timestamps need more than {MOST_BITS} bits"
            )));
        }
        let g = &Formula::new(pace);
        let mut rules = Rules::compile(g, scope, space, &rule, &restarts)?;
        rule.set(None);
        rules.forks_always = wishes.forks_always;
        let is_cyclic = scope.has_cycle();
        if is_cyclic && let Some(id) = rules.list_excluded()? {
            rule.set(Some(id));
            let cause = "excludes by a name that is too large to list, and there is a cycle";
            return Err(Setback::Declined(cause.to_owned()));
        }
        let (mut facts, mut invariant) = (Facts::new(pace), cycles::Invariant::default());
        let found = match is_cyclic {
            _ if rules.shape(target).is_empty() => {
                pace.tell("saw from the shapes of the operands that no rule applies".to_owned());
                None
            }
            true => cycles::search(&rules, target, &mut facts, &mut invariant)?,
            false => play(&rules, target, &mut facts, wishes.derivation && wishes.insists)?,
        };
        if let Some((name, code)) = found {
            let derivation =
                wishes.derivation.then(|| facts.derivation(&rules, &(name, code.clone())));
            return Ok((
                Outcome::Found(space.decode(scope, name, &code), derivation.flatten()),
                None,
            ));
        }
        pace.check()?;
        // The checker lists the excluded names too.
        let has_layout = wishes.layout && (is_cyclic || rules.list_excluded() == Ok(None));
        let cover = |name| scope.is_cyclic(name).then(|| invariant.cover(&rules, name));
        Ok((Outcome::Absent, has_layout.then(|| export::diagrams(scope.program, space, cover))))
    })
}

/// Finds an interval of the target where there is no cycle, and records its derivation in `facts` as far
/// as that is known.
fn play(
    rules: &Rules,
    target: NameId,
    facts: &mut Facts,
    insists: bool,
) -> Result<Option<Fact>, Limit> {
    let explain = |name: NameId, code: Option<&[bool]>| -> Result<Option<Reading>, Limit> {
        let unfolding = Unfolding::new(rules, name, code);
        if code.is_none() {
            let gates = counted(rules.g.len(), "gate");
            rules.g.pace().tell(match unfolding.turns() {
                1 => format!("worked on one formula of {gates}"),
                turns => format!("worked on a game of {turns} turns and {gates}"),
            });
        }
        let model = game::winning_move(rules.g, unfolding.holds(), unfolding.inputs())?;
        Ok(model.map(|mut model| unfolding.read(&mut model)))
    };
    let Some(reading) = explain(target, None)? else { return Ok(None) };
    let (found, mut open) = (reading.conclusion().clone(), vec![reading]);
    let pace = rules.g.pace();
    let last_fuel = if insists { WITNESS_FUEL + 5 * pace.fuel_spent() } else { 0 };
    while let Some(reading) = open.last() {
        let Some((name, code)) = facts.lacks(reading) else {
            open.pop().into_iter().for_each(|reading| facts.admit(reading));
            continue;
        };
        // The verdict stands, whatever becomes of its derivation.
        let Some(Ok(reading)) = (pace.fuel_spent() < last_fuel).then(|| explain(*name, Some(code)))
        else {
            break;
        };
        open.push(reading.expect("a winning move leaves only premises that are derived"));
    }
    Ok(Some(found))
}

/// The engine's outcome with every join left to the game, which small rules would never reach.
pub fn search_by_forks(
    program: &Program,
    trace: &Trace,
    target: NameId,
    meter: &Arc<Meter>,
) -> Option<Outcome> {
    let wishes = Wishes { derivation: true, insists: true, layout: false, forks_always: true };
    Some(search(&Scope::new(program, trace, &[target]), &Pace::alone(meter), wishes).ok()?.0)
}
