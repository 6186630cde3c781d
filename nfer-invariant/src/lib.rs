//! The invariant engine of `nfer-decide`, and its solver. Any release may change this crate.
//!
//! 1. `samples` derives some real intervals, and goes round a cycle many times at once.
//! 2. `graph` splits each name into parts, and turns the rules into linear steps between them.
//! 3. `hull` finds the equalities, congruences and bounds that hold in each part.
//! 4. If those do not rule out the target, `goals` searches back from it.
//! 5. `proof` cuts what was found down to what is needed, and proves that to the checker.
//!
//! The first four stages need not be trusted. Each step of a *yes* is made by the reference
//! semantics or by the checker's acceleration of cycles, and a *no* is given only once the checker
//! has accepted it.

mod cube;
mod goals;
mod graph;
mod hull;
mod lattice;
mod moves;
mod proof;
mod question;
mod rays;
mod samples;
pub mod solver;
mod wording;

use goals::{Goals, Progress};
use graph::{Grain, Graph};
use hull::Hulls;
use nfer_base::Limit;
use nfer_base::wording::counted;
use nfer_check::invariant::Invariant;
use nfer_lang::derivation::Derivation;
use question::Context;
pub use question::{Host, Question};
use samples::Samples;
pub use wording::statements;

/// The work for the first samples, and for the first turn of a search. Later turns are longer.
const FIRST_TURN: u64 = 200_000;
const LONGEST_TURN: u64 = 20_000_000;
/// A rough guess at the work of the fine analysis, for each rule and key.
const FINE_WORK: u64 = 20_000;
const FOUND: &str = ", and found an invariant";

/// What the engine finds.
#[derive(Debug)]
pub enum Finding {
    /// The target is derived.
    Derived(Derivation),
    /// It is not, as the checker has confirmed.
    Absent(Invariant),
}

/// Decides a question. If it has nothing left to try, it fails with [`Limit::Methods`].
pub fn search(question: &Question, host: &dyn Host) -> Result<Finding, Limit> {
    let context = &Context::new(question, host);
    let mut samples = Samples::of_events(context)?;
    let mut grains = vec![Grain::Fine, Grain::Coarse];
    let (mut searches, mut best) = (Vec::<Goals>::new(), String::new());
    let (mut turn, mut opened, mut last_parts) = (FIRST_TURN, 0, None);
    let tell = |samples: &Samples, opened: usize, found: &str| {
        let [derived, opened] = [counted(samples.derived(), "interval"), counted(opened, "goal")];
        host.tell(format!("derived {derived} and opened {opened}{found}"));
    };
    loop {
        let goes_on = samples.explore(turn / 4)?;
        if let Some(derivation) = samples.derivation_of_target() {
            tell(&samples, opened, "");
            return Ok(Finding::Derived(derivation));
        }
        tell(&samples, opened, &best);
        // The coarse graph is built at once. The fine one costs more, so it waits until no search
        // is left or as much work has been spent as it is likely to take.
        let is_due = |grain: &mut Grain| {
            *grain == Grain::Coarse
                || searches.is_empty()
                || context.spent() > FINE_WORK * context.size()
        };
        if let Some(grain) = grains.pop_if(is_due)
            && let Some(graph) = Graph::new(context, &samples, grain)?
            && last_parts.replace(graph.parts.len()) != Some(graph.parts.len())
        {
            let hulls = Hulls::of(context, &graph, &samples)?;
            let summaries = hulls.summaries(context, &graph, |_| Vec::new());
            if best.is_empty() {
                best = wording::brief(question, &summaries);
            }
            if !hulls.hold_target(context, &graph)
                && let Some(invariant) = proof::prove(context, summaries)?
            {
                tell(&samples, opened, FOUND);
                return Ok(Finding::Absent(invariant));
            }
            searches.push(Goals::new(context, graph, hulls)?);
        }
        let mut unfinished = Vec::new();
        for mut goals in searches {
            let before = goals.opened();
            let progress = goals.advance(&mut samples, turn);
            opened += goals.opened() - before;
            tell(&samples, opened, &best);
            match progress? {
                Progress::Unfinished => unfinished.push(goals),
                Progress::Closed
                    if let Some(invariant) = proof::prove(context, goals.summaries())? =>
                {
                    tell(&samples, opened, FOUND);
                    return Ok(Finding::Absent(invariant));
                }
                Progress::Closed | Progress::Over => {}
            }
        }
        (searches, turn) = (unfinished, LONGEST_TURN.min(2 * turn));
        if !goes_on && searches.is_empty() && grains.is_empty() && samples.of_target().is_none() {
            return Err(Limit::Methods);
        }
    }
}
