//! The SAT engine: a search from the target down, which learns why a branch fails.
//!
//! Each rule is compiled once to a [`template`] of gates ([`rules`]), which is exact for all
//! operands of their names' [`shape`]s. An [`unfolding`] joins copies of the templates into a
//! formula that says that an interval is derived.
//!
//! If the whole derivation fits in the formula, one call of the solver decides. If it would be too
//! large, or a rule excludes by a derived name, the formula is a quantified one, and is solved as a
//! [`game`]. Rules with [`cycles`] are decided by unrolling and by IC3.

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

use facts::{Fact, Facts, PartialDerivation};
use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::wording::counted;
use nfer_check::cover::Diagrams;
use nfer_core::Trace;
use nfer_core::engine::Outcome;
use nfer_lang::program::{NameId, Program};
use rules::Rules;
use unfolding::Unfolding;

use crate::Engine;
use crate::boolean::formula::Formula;
use crate::boolean::layout::evidence;
use crate::boolean::layout::refinement::{Capacity, Setback, refine};
use crate::boolean::layout::scope::Scope;
use crate::engines::portfolio::{Failure, Pace};

/// `most_bits` is the checker's own limit.
const CAPACITY: Capacity =
    Capacity { engine: Engine::Sat, most_bits: 1 << 16, affordable_bits: 256 };

/// The fuel for proving a witness's premises one by one, on top of five times that of the search.
const WITNESS_FUEL: u64 = 20_000_000;

/// What is asked of the engine beside the verdict.
#[derive(Clone, Copy)]
pub struct Options {
    /// Whether a yes is to have its derivation, if that takes no further search.
    pub derivation: bool,
    /// Whether to complete the derivation, by solving a further game for each premise that the
    /// first solution only assumes.
    pub proves_premises: bool,
    /// Whether a no is to have the layout and the covers from which the checker makes its clauses.
    pub layout: bool,
    /// Whether to fork even at a small premise. This is for tests.
    pub forks_always: bool,
}

/// Decides the scope's one wanted name.
pub fn search(
    scope: &Scope,
    pace: &Rc<Pace>,
    options: Options,
) -> Result<(Outcome, Option<Diagrams>), Failure> {
    let (target, rule, restarts) = (scope.wanted[0], Cell::new(None), Cell::new(0));
    refine(CAPACITY, scope, pace, &rule, |space| {
        let g = &Formula::new(pace);
        let mut rules = Rules::compile(g, scope, space, &rule, &restarts)?;
        rule.set(None);
        rules.forks_always = options.forks_always;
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
            false => {
                play(&rules, target, &mut facts, options.derivation && options.proves_premises)?
            }
        };
        if let Some((name, code)) = found {
            let derivation =
                options.derivation.then(|| facts.derivation(&rules, &(name, code.clone())));
            return Ok((
                Outcome::Found(space.decode(scope, name, &code), derivation.flatten()),
                None,
            ));
        }
        pace.check()?;
        // The checker lists the excluded names too.
        let has_layout = options.layout && (is_cyclic || rules.list_excluded() == Ok(None));
        let cover = |name| scope.is_cyclic(name).then(|| invariant.cover(&rules, name));
        Ok((Outcome::Absent, has_layout.then(|| evidence::diagrams(scope.program, space, cover))))
    })
}

/// Finds an interval of the target where there is no cycle, and records its derivation in `facts`
/// as far as that is known.
fn play(
    rules: &Rules,
    target: NameId,
    facts: &mut Facts,
    proves_premises: bool,
) -> Result<Option<Fact>, Limit> {
    let explain =
        |name: NameId, code: Option<&[bool]>| -> Result<Option<PartialDerivation>, Limit> {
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
    let Some(partial) = explain(target, None)? else { return Ok(None) };
    let (found, mut open) = (partial.conclusion().clone(), vec![partial]);
    let pace = rules.g.pace();
    let last_fuel = if proves_premises { WITNESS_FUEL + 5 * pace.fuel_spent() } else { 0 };
    while let Some(partial) = open.last() {
        let Some((name, code)) = facts.first_unproved(partial) else {
            open.pop().into_iter().for_each(|partial| facts.admit(partial));
            continue;
        };
        // A limit that is reached here loses only the derivation, and not the verdict.
        let Some(Ok(partial)) = (pace.fuel_spent() < last_fuel).then(|| explain(*name, Some(code)))
        else {
            break;
        };
        open.push(partial.expect("a winning move leaves only premises that are derived"));
    }
    Ok(Some(found))
}

/// Decides a target with a fork at every join, so that tests can exercise games on small rules.
/// Returns `None` if the engine declines or reaches a limit.
pub fn search_by_forks(
    program: &Program,
    trace: &Trace,
    target: NameId,
    meter: &Arc<Meter>,
) -> Option<Outcome> {
    let options =
        Options { derivation: true, proves_premises: true, layout: false, forks_always: true };
    Some(search(&Scope::new(program, trace, &[target]), &Pace::alone(meter), options).ok()?.0)
}
