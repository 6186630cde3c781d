//! Decides rules with cycles, by two searches that get equal fuel. Unrolling (bounded model
//! checking) finds a yes sooner, and only IC3 can find a no.

mod ic3;

use foldhash::HashMap;
use ic3::Ic3;
use nfer_base::Limit;
use nfer_base::wording::counted;
use nfer_check::cover::Diagram;
use nfer_lang::program::NameId;

use super::facts::{Fact, Facts, PartialDerivation};
use super::rules::Rules;
use super::shape::{Clause, codes};
use super::unfolding::Unfolding;
use crate::boolean::formula::Solver;
use crate::boolean::layout::evidence::place;

/// The most conflicts in one step of unrolling.
const CONFLICTS: u64 = 4000;
/// Unrolling stops at this much memory, or at a quarter of the limit, and leaves the rest to IC3.
const MOST_BYTES: usize = 512 << 20;

/// What one step of a search has come to.
enum Progress {
    Unsettled,
    Derived(Fact),
    Refuted(Invariant),
}

/// An inductive invariant: for each name, clauses that its events meet and that every rule
/// preserves.
#[derive(Default)]
pub struct Invariant(HashMap<NameId, Vec<Clause>>);

impl Invariant {
    /// A name's clauses as diagrams, for a certificate. They were learnt assuming that the bits are
    /// a valid code of the name's shape, so the clauses that say so are included.
    pub fn cover(&self, rules: &Rules, name: NameId) -> Vec<Diagram> {
        let places = Vec::from_iter(rules.space.variables_of(name).map(place));
        let diagram = |clause: &Clause| {
            let mut diagram = Diagram { nodes: Vec::new(), root: 0 };
            for &(at, value) in clause {
                let [low, high] = if value { [diagram.root, 1] } else { [1, diagram.root] };
                diagram.nodes.push([places[at], low, high]);
                diagram.root = 1 + diagram.nodes.len() as u32;
            }
            diagram
        };
        let given = [rules.shape(name).clauses(), codes(rules.space, name)].concat();
        given.iter().chain(self.0.get(&name).into_iter().flatten()).map(diagram).collect()
    }
}

/// Bounded model checking: is there a derivation that goes round the cycles at most so many times?
struct Unrolling<'a> {
    unfolding: Unfolding<'a>,
    solver: Solver,
    depth: usize,
    /// The depth to solve at next. It grows by a quarter each time, since a depth covers all
    /// smaller ones.
    wanted: usize,
}

impl Unrolling<'_> {
    fn step(&mut self, Rules { g, .. }: &Rules) -> Result<Option<PartialDerivation>, Limit> {
        if self.depth < self.wanted {
            self.unfolding.deepen().into_iter().for_each(|bit| self.solver.require(g, bit));
            self.depth += 1;
            return g.pace().check().map(|()| None);
        }
        let are_unused = Vec::from_iter(self.unfolding.open().map(|place| !place.holds));
        let answer = self.solver.solve_within(g, &are_unused, CONFLICTS)?;
        self.wanted += if answer == Some(false) { 1 + self.depth / 4 } else { 0 };
        Ok((answer == Some(true)).then(|| self.unfolding.read(&mut self.solver.model())))
    }
}

/// Finds an interval of the target and adds its derivation to `facts`. If there is none, it sets
/// the `invariant` that shows so.
pub fn search(
    rules: &Rules,
    target: NameId,
    facts: &mut Facts,
    invariant: &mut Invariant,
) -> Result<Option<Fact>, Limit> {
    let (g, pace, mut ic3) = (rules.g, rules.g.pace(), Ic3::new(rules, target));
    let most_bytes = pace.held() + MOST_BYTES.min(pace.meter().memory_limit() / 4);
    let (unfolding, mut solver) = (Unfolding::new(rules, target, None), Solver::new(pace));
    solver.require(g, unfolding.holds());
    let mut unrolling = Unrolling { unfolding, solver, depth: 0, wanted: 0 };
    let (mut unrolled, mut learnt) = (0, 0);
    loop {
        let (frames, clauses) = ic3.size();
        pace.tell(format!(
            "unrolled to depth {}, and learnt {} in {}",
            unrolling.depth,
            counted(clauses, "clause"),
            counted(frames, "frame")
        ));
        let (before, has_room) =
            (pace.fuel_spent(), pace.held() < most_bytes || unrolling.depth == unrolling.wanted);
        if unrolled < learnt && has_room {
            if let Some(partial) = unrolling.step(rules)? {
                let found = partial.conclusion().clone();
                facts.admit(partial);
                return Ok(Some(found));
            }
            unrolled += 1 + pace.fuel_spent() - before;
            continue;
        }
        match ic3.step(facts)? {
            Progress::Unsettled => learnt += 1 + pace.fuel_spent() - before,
            Progress::Derived(fact) => return Ok(Some(fact)),
            Progress::Refuted(found) => {
                *invariant = found;
                return Ok(None);
            }
        }
    }
}
